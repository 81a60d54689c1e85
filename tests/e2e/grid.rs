//! The correction for a grid of time steps, against a simulation on that grid.

use crate::project::*;

/// Unconnected neurons at mu = 2 mV and sigma = 18 mV, from jumps small enough to be a diffusion.
fn diffusing_neurons(stages: &str) -> Project {
    Project::new(&format!(
        "stages:
  model:
    neuron: {NEURON}
    populations: [{{name: a, size: 2000}}]
    drives:
      - {{to: a, rate: 810500 Hz, weight: 0.1 mV}}
      - {{to: a, rate: 809500 Hz, weight: -0.1 mV}}
  on_grid: {{kind: working_point, inputs: [model], dt: 0.1 ms}}
{stages}"
    ))
}

#[test]
fn the_corrected_rate_and_cv_are_scipys() {
    let project = diffusing_neurons("");
    project.run("");
    let state = &project.show("on_grid")[0];
    assert_close(number(state, "rate_hz"), 18.802_431_68, 1e-8);
    assert_close(number(state, "cv"), 1.021_003_14, 1e-6);
}

#[test]
fn the_corrected_rate_and_cv_are_the_simulated_ones() {
    let project = diffusing_neurons(
        "  network: {inputs: [model]}
  simulate: {inputs: [model, network], duration: 20 s, warmup: 0.2 s}",
    );
    project.run("");
    let predicted = &project.show("on_grid")[0];
    let simulated = &project.show("simulate.populations")[0];
    // 750,000 spikes give the rate to 0.12%. Shifting the reset too would raise it by 2.6%.
    assert_close(
        number(simulated, "rate_hz"),
        number(predicted, "rate_hz"),
        0.005,
    );
    assert_close(number(simulated, "cv"), number(predicted, "cv"), 0.01);
}
