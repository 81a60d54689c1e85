# Version 1 of `working_point` and `linear_response` wrote the cache beside this file.
# Never write it again.
name: study
stages:
  model:
    neuron: {tau_m: 20 ms, tau_ref: 2 ms, v_threshold: 15 mV, v_reset: 0 mV, capacitance: 1 pF}
    populations: [{name: a, size: 4}]
    connections: [{from: a, to: a, indegree: 2, weight: -1 mV}]
    drives: [{to: a, rate: 1500 Hz, weight: 0.6 mV}]
  network: {inputs: [model]}
  with_repeats: {kind: network, inputs: [model], file: repeats.csv}
  working_point: {inputs: [model]}
  linear_response: {inputs: [model, network]}
  point_on_grid: {kind: working_point, inputs: [model], dt: 0.1 ms}
  response_on_grid: {kind: linear_response, inputs: [model, network], dt: 0.1 ms}
  resampled: {kind: linear_response, inputs: [model, network], noise: resampled}
  repeated: {kind: linear_response, inputs: [model, with_repeats]}
