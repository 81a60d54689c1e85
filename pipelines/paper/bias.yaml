# The variance and mean of covariances against the length of the data, all from one simulation for each
# radius: without correction, with the published one, and with ours.
name: paper_bias

params:
  duration: 1000 s
  neurons: 10000

sweep:
  - r: [0.1, 0.49, 0.9]  # the radius that the paper states
    j: [0.04 mV, 0.2 mV, 0.38 mV]
    current: [125 pA, 20 pA, 5 pA]
    nu_e: [315049.84 Hz, 13335.56 Hz, 800.73 Hz]
    nu_i: [572214.84 Hz, 17262.46 Hz, 640.42 Hz]
  - length: [0.02 * $duration, 0.05 * $duration, 0.1 * $duration, 0.2 * $duration, 0.5 * $duration, $duration]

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
  covariance: {inputs: [simulate], bin: 1 s, duration: $length, paired: 0}

  variance:
    kind: plot
    inputs: [covariance.statistics]
    gather: all
    facet: [r, a, b]
    axes: {x: {log: true}, y: {label: variance of covariances (Hz²), log: true}}
    layers:
      - {mark: line, x: length_s, y: variance_raw_hz2, label: raw}
      - {mark: line, x: length_s, y: variance_published_hz2, label: published}
      - {x: length_s, y: variance_hz2, error: variance_se_hz2, label: unbiased}

  mean:
    kind: plot
    inputs: [covariance.statistics]
    gather: all
    facet: r
    axes: {x: {log: true}, y: {label: mean of covariances (Hz)}}
    layers: [{mark: line, x: length_s, y: mean_hz, error: mean_se_hz, color: [a, b]}]
