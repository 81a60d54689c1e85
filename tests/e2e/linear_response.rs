//! Linear response where pairs repeat, and where other draws of a network are unstable.

use crate::expected::*;
use crate::project::*;

const SOURCES: usize = 200;
const TARGETS: usize = 50;

/// Each target gets every source, half of them with either sign. A pair's synapses have the given
/// delays, and share 1 mV.
fn feedforward(delays_ms: &[u32], stages: &str) -> Project {
    let project = Project::new(&format!(
        "name: study
stages:
  model:
    neuron: {NEURON}
    populations: [{{name: sources, size: {SOURCES}}}, {{name: targets, size: {TARGETS}}}]
    drives:
      - {{to: [sources, targets], current: 0.1 pA}}
      - {{to: sources, rate: 202500 Hz, weight: 0.2 mV}}
      - {{to: sources, rate: 202500 Hz, weight: -0.2 mV}}
      - {{to: targets, rate: 62500 Hz, weight: 0.2 mV}}
      - {{to: targets, rate: 62500 Hz, weight: -0.2 mV}}
  network: {{inputs: [model], file: synapses.csv}}
  linear_response: {{inputs: [model, network], dt: 0.1 ms, noise: neuron, connectivity: true}}
{stages}"
    ));
    let mut file = String::from("source,target,weight_mv,delay_ms\n");
    for delay in delays_ms {
        for source in 0..SOURCES {
            for target in SOURCES..SOURCES + TARGETS {
                let weight = sign(source, target) / delays_ms.len() as f64;
                file += &format!("{source},{target},{weight},{delay}\n");
            }
        }
    }
    project.write("synapses.csv", file);
    project.run("");
    project
}

fn sign(source: usize, target: usize) -> f64 {
    if (source + 4 * target) % SOURCES < SOURCES / 2 {
        1.0
    } else {
        -1.0
    }
}

#[test]
fn synapses_of_one_pair_and_delay_act_as_their_sum() {
    let repeated = feedforward(&[1, 1, 1, 1], "");
    let merged = feedforward(&[1], "");
    for table in ["neurons", "statistics", "summary", "connectivity"] {
        let table = format!("linear_response.{table}");
        for (found, expected) in side_by_side(&repeated.show(&table), &merged.show(&table)) {
            assert_eq!(found, expected);
        }
    }
}

#[test]
fn the_rates_with_repeated_pairs_are_the_simulated_ones() {
    let stage = "  simulate: {inputs: [model, network], duration: 60 s, warmup: 0.2 s}";
    let project = feedforward(&[1, 1, 1, 1], stage);
    let summed_rate = |table| {
        let targets = rows_with(&project.show(table), "population", "targets");
        assert_eq!(targets.len(), TARGETS);
        values(&targets, "rate_hz").iter().sum()
    };
    // Squaring each weight on its own would predict a third less.
    assert_close(
        summed_rate("linear_response.neurons"),
        summed_rate("simulate.neurons"),
        0.1,
    );
}

#[test]
fn synapses_of_one_pair_with_different_delays_are_squared_apart_and_share_a_row() {
    let project = feedforward(&[1, 1, 30, 30], "");
    let neurons = project.show("linear_response.neurons");
    let entries = project.show("linear_response.connectivity");
    assert_eq!(entries.len(), SOURCES * TARGETS);
    for entry in &entries {
        let target = number(entry, "target") as usize;
        let jump = 0.5 * sign(number(entry, "source") as usize, target);
        let alpha = number(&neurons[target], "alpha_per_mv");
        let beta = number(&neurons[target], "beta_per_mv2");
        let expected = 2.0 * (alpha * jump + beta * jump * jump);
        assert_close(number(entry, "effective_weight"), expected, 1e-12);
    }
}

/// One neuron without synapses, whose other draws connect it to itself with some probability.
fn autapse(probability: f64, weight_mv: f64) -> Project {
    let project = Project::new(&format!(
        "stages:
  model:
    neuron: {NEURON}
    populations: [{{name: a, size: 1}}]
    connections: [{{from: a, to: a, probability: {probability}, weight: {weight_mv} mV}}]
    drives: [{{to: a, rate: 1500 Hz, weight: 0.6 mV}}]
  network: {{inputs: [model], file: none.csv}}
  linear_response: {{inputs: [model, network], noise: resampled, realizations: 20}}"
    ));
    project.write("none.csv", "source,target,weight_mv,delay_ms\n");
    project
}

/// The noise strength as a share of the autocovariance. A draw gives `(1 - W)^2`.
fn noise_share(neuron: &Row) -> f64 {
    let auto = number(neuron, "cv").powi(2) * number(neuron, "rate_hz");
    number(neuron, "noise_hz") / auto
}

#[test]
fn unstable_draws_are_left_out_and_counted() {
    // With a weak synapse every draw is stable, and the average tells how many have it.
    let weak = autapse(0.5, 1.0);
    assert!(!weak.run("").stderr.contains("unstable"));
    let neuron = &weak.show("linear_response.neurons")[0];
    let w = number(neuron, "alpha_per_mv") + number(neuron, "beta_per_mv2");
    let connected = 20.0 * (1.0 - noise_share(neuron)) / (1.0 - (1.0 - w).powi(2));
    assert_close(connected, connected.round(), 1e-6);
    assert!((1.0..20.0).contains(&connected));

    let strong = autapse(0.5, 100.0);
    let warning = format!("leaves out {connected:.0} of its 20 draws as unstable");
    assert_has(&strong.run("").stderr, &[&warning]);
    let neuron = &strong.show("linear_response.neurons")[0];
    assert_close(noise_share(neuron), 1.0, 1e-9);
}

#[test]
fn resampling_fails_if_no_draw_is_stable() {
    let failure = autapse(1.0, 100.0).covary("run study.yaml").expect(1);
    assert_has(&failure.stderr, &["no stable network in 20 draws"]);
}
