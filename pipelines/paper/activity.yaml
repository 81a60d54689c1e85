# Spikes, and the distributions of rates, CVs, variances, covariances and correlations, at radius 0.49.
name: paper_activity

params:
  duration: 1000 s
  neurons: 10000
  j: 0.2 mV
  current: 20 pA
  nu_e: 13335.56 Hz
  nu_i: 17262.46 Hz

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

  figure:
    kind: plot
    inputs: {spikes: simulate.spikes, neurons: simulate.neurons, counts: covariance.neurons, pairs: covariance.pairs}
    panels:
      - layers:
          - {data: spikes, mark: raster, x: time_s, y: neuron, where: {neuron: {max: 19}}, label: E}
          - {data: spikes, mark: raster, x: time_s, y: neuron, where: {neuron: {min: 0.8 * $neurons, max: 0.8 * $neurons + 4}}, label: I}
      - layers: [{data: neurons, mark: histogram, x: rate_hz, color: population}]
      - layers: [{data: neurons, mark: histogram, x: cv, color: population}]
      - layers: [{data: counts, mark: histogram, x: auto_hz, color: population}]
        axes: {x: {label: variance (Hz)}}
      - layers: [{data: pairs, mark: histogram, x: covariance_hz, color: [a, b]}]
      - layers: [{data: pairs, mark: histogram, x: correlation, color: [a, b]}]
