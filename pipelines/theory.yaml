# How do the covariances of a balanced network grow with its weights? Theory only, so it takes no time.
name: theory

params:                  # change one for a run with --set g=-5
  g: -6                  # inhibitory weight over excitatory weight

sweep:
  - j: {linspace: [0.04 mV, 0.36 mV, 9]}

stages:
  model:                 # a stage's name is its kind, unless `kind` says otherwise
    neuron: {tau_m: 20 ms, tau_ref: 2 ms, v_threshold: 15 mV, v_reset: 0 mV, capacitance: 1 pF}
    populations:
      - {name: E, size: 8000}
      - {name: I, size: 2000}
    connections:
      - {from: E, to: [E, I], indegree: 800, weight: $j, weight_sd: 0.2 * $j}
      - {from: I, to: [E, I], indegree: 200, weight: $g * $j, weight_sd: 0.2 * $j}
    drives:
      - {to: [E, I], current: 4 pA}
      - {to: [E, I], rate: 5 kHz, weight: 0.2 mV}

  working_point:         # the self-consistent rates
    inputs: [model]

  theory:                # the radius, and the mean and variance of covariances
    inputs: [model, working_point]

  figure:
    kind: plot
    inputs: [theory.summary]
    gather: all          # one figure for the whole sweep
    layers: [{mark: line, x: j_mv, y: radius}]
