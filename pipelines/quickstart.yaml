# Can the spread of covariances tell how close a network is to instability?
# Three networks are set to known radii and simulated, and the radius is inferred from their spikes.
name: quickstart

params:                  # change one for a run with --set duration=100s
  duration: 150 s
  seed: 1

sweep:                   # add a value, and only the new point is computed
  - target: [0.3, 0.5, 0.7]

stages:
  model:                 # a stage's name is its kind, unless `kind` says otherwise
    neuron: {tau_m: 20 ms, tau_ref: 2 ms, v_threshold: 15 mV, v_reset: 0 mV, capacitance: 1 pF}
    populations:
      - {name: E, size: 3200}
      - {name: I, size: 800}
    connections:
      - {from: E, to: [E, I], indegree: 320, weight: 0.2 mV, weight_sd: 0.04 mV, delay: 1 ms}
      - {from: I, to: [E, I], indegree: 80, weight: -1.2 mV, weight_sd: 0.04 mV, delay: 1 ms}
    drives:
      - {to: [E, I], current: 5 pA}
      - {to: [E, I], weight: 0.2 mV}      # Poisson input, whose rates `calibrate` finds
      - {to: [E, I], weight: -1.2 mV}

  calibrate:             # scales the weights to the radius, at the same mean and spread of input
    inputs: [model]
    mu: -3 mV
    sigma: 26 mV
    radius: $target

  working_point:
    inputs: [calibrate]

  theory:
    inputs: [calibrate, working_point]

  network:
    inputs: [calibrate]
    seed: $seed

  simulate:
    inputs: [calibrate, network]
    duration: $duration
    warmup: 1 s
    seed: $seed

  covariance:
    inputs: [simulate]
    bin: 1 s

  inference:
    inputs: [covariance]

  radii:                 # the last stage's table ends the run
    kind: compare
    inputs: {predicted: theory.summary, inferred: inference.summary}
    columns: [radius]
    reference: predicted
    keep: [radius_low, radius_high]
