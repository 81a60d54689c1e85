//! A stage takes no working point or network that was made for another model.

use crate::project::*;

const MODEL: &str = "kind: model, neuron: $neuron, populations: {name: I, size: 100},
    connections: {from: I, to: I, indegree: 10, weight: -1 mV},
    drives: [{to: I, rate: 2 kHz, weight: 1 mV}, {to: I, rate: 1 kHz, weight: -1 mV}]";

/// The model `a`, and `b` with one change.
fn two_models(from: &str, to: &str, stages: &str) -> Project {
    let first = MODEL.replace("$neuron", NEURON);
    assert_has(&first, &[from]);
    let second = first.replacen(from, to, 1);
    Project::new(&format!(
        "stages:\n  a: {{{first}}}\n  b: {{{second}}}\n{stages}"
    ))
}

const THEORY: &str = "  working_point: {inputs: [a]}\n  theory: {inputs: [b, working_point]}";
const SIMULATION: &str =
    "  network: {inputs: [a]}\n  simulate: {inputs: [b, network], duration: 1 s}";

#[test]
fn theory_refuses_the_working_point_of_another_model() {
    for (from, to, cause) in [
        ("indegree: 10", "indegree: 20", "their connections differ"),
        ("tau_m: 20 ms", "tau_m: 10 ms", "their neurons differ"),
    ] {
        assert_has(
            &two_models(from, to, THEORY).mistakes(),
            &["`theory` takes its model from `b`", cause],
        );
    }
}

#[test]
fn a_network_can_be_simulated_with_other_drives_but_not_for_other_connections() {
    two_models("2 kHz", "3 kHz", SIMULATION).run("");
    let mistakes = two_models("weight: -1 mV", "weight: -2 mV", SIMULATION).mistakes();
    assert_has(&mistakes, &["their connections differ"]);
}

#[test]
fn a_network_of_another_calibration_is_refused() {
    let stages = "  low: {kind: calibrate, inputs: [a], mu: 5 mV, sigma: 20 mV, radius: 0.1}
  high: {kind: calibrate, inputs: [a], mu: 5 mV, sigma: 20 mV, radius: 0.2}
  network: {inputs: [low]}
  simulate: {inputs: [high, network], duration: 1 s}";
    let project = two_models("I", "I", stages);
    assert_has(
        &project.mistakes(),
        &["a calibration scales the weights of one differently"],
    );
    project.edit("radius: 0.2", "radius: 0.1");
    project.covary("check").expect(0);
}
