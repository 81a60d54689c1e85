//! Kernels, threads and checkpoints against each other, and single neurons against formulas.

use proptest::prelude::*;

use super::*;
use crate::science::connectivity::{Synapses, Wiring};
use crate::science::model::Rule;
use crate::science::testing::{assert_close, balanced, population, seeded};

const DT: f64 = 1e-4;

fn simulator(model: &Model, synapses: &Synapses, kernel: Kernel, cores: usize) -> Simulator {
    let mut builder = NetworkBuilder::new(model.neurons(), DT, cores);
    builder.add(synapses).unwrap();
    let recording = RecordingPlan {
        warmup: 13,
        bin: 70,
        watched: vec![true; model.neurons()],
        watched_until: u64::MAX,
    };
    Simulator::new(
        model,
        builder.finish(kernel).unwrap(),
        DT,
        7,
        recording,
        kernel,
    )
    .unwrap()
}

fn unconnected(model: &Model) -> Simulator {
    simulator(
        model,
        &Synapses::default(),
        *Kernel::available().last().unwrap(),
        1,
    )
}

fn drawn(model: &Model) -> Synapses {
    Wiring::draw(model, 1).synapses(0..model.neurons())
}

#[test]
fn every_kernel_and_thread_count_gives_the_same_spikes_and_state() {
    // Between them: tables of 32 to 256 entries, bitmaps, lists of both widths, and mixed delays.
    let (mut dense, mut sparse) = (balanced(501), balanced(650));
    dense.populations[0]
        .poisson
        .extend(population(1, 0.0, &[(1.4e5, 0.01), (5.7e5, -0.01), (3e6, 0.002)]).poisson);
    dense.connections[1].delay = 7e-4;
    sparse
        .connections
        .iter_mut()
        .for_each(|c| c.rule = Rule::Probability(0.03));
    let mut scattered = drawn(&balanced(101));
    scattered
        .delays
        .iter_mut()
        .enumerate()
        .for_each(|(k, delay)| *delay = (1 + k % 37) as f64 * DT);
    for (model, synapses) in [
        (&dense, drawn(&dense)),
        (&sparse, drawn(&sparse)),
        (&balanced(101), scattered),
    ] {
        let run = |kernel, threads| {
            let mut simulator = simulator(model, &synapses, kernel, threads);
            (simulator.advance(800, threads), simulator.save())
        };
        let expected = run(Kernel::available()[0], 1);
        assert!(expected.0.spikes.len() > model.neurons());
        for kernel in Kernel::available() {
            for threads in [1, 2, 3] {
                assert!(
                    run(kernel, threads) == expected,
                    "{} on {threads} threads",
                    kernel.name()
                );
            }
        }
    }
}

#[test]
fn rounded_weights_stay_within_the_stated_bound() {
    let model = balanced(400);
    let mut synapses = drawn(&model);
    let rounding = |synapses: &Synapses| {
        f64::from(simulator(&model, synapses, Kernel::available()[0], 1).quantum) / 2.0
    };
    // 16 bits: at most a thousandth of the weakest source's weights, here 0.6 mV.
    assert!((1e-5..=0.6e-3).contains(&rounding(&synapses)));
    // One outlier would make 16 bits too coarse. 32 bits: at most 2^-30 of a neuron's summed weights.
    synapses.weights[0] = 500.0;
    assert!(rounding(&synapses) <= 800.0 / 2f64.powi(30));
}

#[test]
fn a_saturated_neuron_has_equal_intervals_late_in_a_run() {
    let model = Model {
        populations: vec![population(1, 1e4, &[])],
        connections: vec![],
    };
    let mut simulator = unconnected(&model);
    let mut state = simulator.save();
    state[0] = 1 << 40;
    simulator.restore(&state).unwrap();
    let spikes = simulator.advance(2100, 1).spikes;
    assert_eq!(spikes.len(), 100);
    assert!(
        spikes
            .windows(2)
            .all(|pair| pair[1].step - pair[0].step == 21)
    );
    assert_eq!(simulator.tallies().next().unwrap().cv(), 0.0);
}

#[test]
fn poisson_input_has_the_right_tail() {
    // Without memory or refractory time, a neuron fires in the steps that bring at least `needed` spikes.
    for (mean, needed) in [(0.3f64, 2), (57.0, 72), (400.0, 430)] {
        let mut model = Model {
            populations: vec![population(500, 0.0, &[(mean / DT, 1.0)])],
            connections: vec![],
        };
        let neuron = &mut model.populations[0].neuron;
        (neuron.tau_m, neuron.tau_ref, neuron.threshold) = (1e-9, 0.0, f64::from(needed) - 0.5);
        let below: f64 = (0..needed)
            .map(f64::from)
            .map(|k| libm::exp(k * mean.ln() - mean - libm::lgamma(k + 1.0)))
            .sum();
        assert_close(
            unconnected(&model).advance(4013, 1).spikes.len() as f64 / 2e6,
            1.0 - below,
            0.015,
        );
    }
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn stopping_and_restoring_changes_nothing(stops in prop::collection::vec(1..150u64, 1..6)) {
        let mut model = balanced(40);
        model.connections[0].delay = 4.3e-3;
        let fresh = || simulator(&model, &drawn(&model), Kernel::available()[0], 1);
        let (mut whole, mut state, mut output) = (fresh(), fresh().save(), Recorded::default());
        for &steps in &stops {
            let mut resumed = fresh();
            resumed.restore(&state).unwrap();
            let part = resumed.advance(steps, 1);
            output.counts.extend(part.counts);
            output.spikes.extend(part.spikes);
            state = resumed.save();
        }
        prop_assert_eq!(whole.advance(stops.iter().sum(), 1), output);
        prop_assert_eq!(whole.save(), state);
    }
}
