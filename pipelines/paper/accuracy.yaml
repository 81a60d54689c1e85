# Predicted against measured rate, CV and radius. The measured radius is the spectral bound of the
# effective connectivity at the simulated rates.
name: paper_accuracy

params:
  duration: 100 s
  neurons: 10000

sweep:
  - r: [0.1, 0.2, 0.29, 0.39, 0.49, 0.6, 0.7, 0.79, 0.86, 0.9]  # the radius that the paper states
    j: [0.04 mV, 0.08 mV, 0.12 mV, 0.16 mV, 0.2 mV, 0.25 mV, 0.29 mV, 0.33 mV, 0.36 mV, 0.38 mV]
    current: [125 pA, 65 pA, 40 pA, 25 pA, 20 pA, 15 pA, 10 pA, 8 pA, 6 pA, 5 pA]
    nu_e: [315049.84 Hz, 35406.98 Hz, 27510.16 Hz, 32862.34 Hz, 13335.56 Hz, 4292.7 Hz, 6393.05 Hz, 2149.08 Hz, 1593.05 Hz, 800.73 Hz]
    nu_i: [572214.84 Hz, 139878.53 Hz, 58597.12 Hz, 29923.17 Hz, 17262.46 Hz, 9063.65 Hz, 5147.04 Hz, 2722.54 Hz, 1360.93 Hz, 640.42 Hz]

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
  working_point: {inputs: [model]}
  on_grid: {kind: working_point, inputs: [model], dt: 0.1 ms}
  realized: {kind: linear_response, inputs: [model, network, simulate], covariances: false}

  figure:
    kind: plot
    inputs: {theory: working_point, grid: on_grid, measured: simulate.populations, realized: realized.summary}
    gather: all
    panels:
      - axes: {x: {label: set radius}, y: {label: rate (Hz), min: 0}}
        layers:
          - {data: theory, mark: line, x: r, y: rate_hz, where: {population: E}, label: theory}
          - {data: grid, mark: line, dashed: true, x: r, y: rate_hz, where: {population: E}, label: grid-corrected}
          - {data: measured, x: r, y: rate_hz, where: {population: E}, label: simulation}
      - axes: {x: {label: set radius}, y: {label: CV, min: 1}}
        layers:
          - {data: theory, mark: line, x: r, y: cv, where: {population: E}, label: theory}
          - {data: grid, mark: line, dashed: true, x: r, y: cv, where: {population: E}, label: grid-corrected}
          - {data: measured, x: r, y: cv, where: {population: E}, label: simulation}
      - identity: true
        axes: {x: {label: set radius, min: 0, max: 1}, y: {min: 0, max: 1}}
        layers: [{data: realized, x: r, y: spectral_bound}]
