# Theory against simulation, neuron by neuron and pair by pair, at three radii.
# Measured covariances carry noise of about 35 Hz / sqrt(bins); the paper ran 10,000 s.
name: paper_pairs

params:
  duration: 1000 s
  neurons: 10000

sweep:
  - r: [0.1, 0.49, 0.9]  # the radius that the paper states
    j: [0.04 mV, 0.2 mV, 0.38 mV]
    current: [125 pA, 20 pA, 5 pA]
    nu_e: [315049.84 Hz, 13335.56 Hz, 800.73 Hz]
    nu_i: [572214.84 Hz, 17262.46 Hz, 640.42 Hz]

stages:
  model:
    neuron: {tau_m: 20 ms, tau_ref: 2 ms, v_threshold: 15 mV, v_reset: 0 mV, capacitance: 1 pF}
    populations:
      - {name: E, size: 0.8 * $neurons}
      - {name: I, size: 0.2 * $neurons}
    connections:
      - {from: E, to: [E, I], indegree: 0.08 * $neurons, weight: $j, weight_sd: 0.2 * $j, delay: 1 ms}
      - {from: I, to: [E, I], indegree: 0.02 * $neurons, weight: -6 * $j, weight_sd: 0.2 * $j, delay: 1 ms}
    drives:
      - {to: [E, I], current: $current}
      - {to: [E, I], rate: $nu_e, weight: $j}
      - {to: [E, I], rate: $nu_i, weight: -6 * $j}
  network: {inputs: [model]}
  simulate: {inputs: [model, network], duration: $duration, warmup: 1 s}
  covariance: {inputs: [simulate], bin: 1 s}
  linear_response: {inputs: [model, network]}

  neurons:
    kind: compare
    inputs: {predicted: linear_response.neurons, measured: covariance.neurons}
    columns: [rate_hz]

  pairs:
    kind: compare
    inputs: {predicted: linear_response.pairs, measured: covariance.pairs}

  figure:
    kind: plot
    inputs: {neurons: neurons.rows, pairs: pairs.rows}
    gather: all
    facet: r
    identity: true
    panels:
      - layers: [{data: neurons, x: measured_rate_hz, y: predicted_rate_hz, color: population}]
      - layers: [{data: pairs, x: measured_covariance_hz, y: predicted_covariance_hz, color: [a, b]}]
      - layers: [{data: pairs, x: measured_correlation, y: predicted_correlation, color: [a, b]}]
