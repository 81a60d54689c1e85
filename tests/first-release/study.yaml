# The quickstart at a small size. The first release wrote the cache beside this file.
# Never write it again.
name: study
params: {duration: 2 s}
stages:
  model:
    neuron: {tau_m: 20 ms, tau_ref: 2 ms, v_threshold: 15 mV, v_reset: 0 mV, capacitance: 1 pF}
    populations: [{name: E, size: 32}, {name: I, size: 8}]
    connections:
      - {from: E, to: [E, I], indegree: 8, weight: 0.2 mV, weight_sd: 0.04 mV, delay: 1 ms}
      - {from: I, to: [E, I], indegree: 2, weight: -1.2 mV, weight_sd: 0.04 mV, delay: 1 ms}
    drives:
      - {to: [E, I], current: 5 pA}
      - {to: [E, I], weight: 0.2 mV}
      - {to: [E, I], weight: -1.2 mV}
  calibrate: {inputs: [model], mu: -3 mV, sigma: 26 mV, radius: 0.1}
  working_point: {inputs: [calibrate]}
  theory: {inputs: [calibrate, working_point]}
  network: {inputs: [calibrate]}
  simulate: {inputs: [calibrate, network], duration: $duration, record: {counts: 0.1 s}}
  covariance: {inputs: [simulate], paired: 4}
  inference: {inputs: [covariance]}
  radii:
    kind: compare
    inputs: {predicted: theory.summary, inferred: inference.summary}
    columns: [radius]
