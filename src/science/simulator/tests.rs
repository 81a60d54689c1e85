//! Kernels, threads and checkpoints against each other, and single neurons against formulas.

use proptest::prelude::*;

use super::calendar::Arrivals;
use super::delivery::Incoming;
use super::list::INPUT_SLACK;
use super::*;
use crate::science::connectivity::{Synapses, Wiring};
use crate::science::model::{Population, Rule};
use crate::science::testing::{assert_close, balanced, drive, population, seeded};

const DT: f64 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Layout {
    Narrow,
    Wide,
    Bitmap,
}

fn layout(tile: &Tile) -> Layout {
    match tile.incoming {
        Incoming::Narrow(_) => Layout::Narrow,
        Incoming::Wide(_) => Layout::Wide,
        #[cfg(target_arch = "x86_64")]
        Incoming::Bitmap(_) => Layout::Bitmap,
    }
}

/// The layout that `kernel` must choose for dense rows of 16-bit weights.
fn dense_layout(kernel: Kernel) -> Layout {
    #[cfg(target_arch = "x86_64")]
    let can_expand =
        is_x86_feature_detected!("avx512vbmi2") && is_x86_feature_detected!("avx512vnni");
    #[cfg(not(target_arch = "x86_64"))]
    let can_expand = false;
    if kernel.name() == "avx512" && can_expand {
        Layout::Bitmap
    } else {
        Layout::Narrow
    }
}

fn portable() -> Kernel {
    Kernel::available()[0]
}

fn fastest() -> Kernel {
    *Kernel::available().last().unwrap()
}

struct Case {
    model: Model,
    synapses: Synapses,
}

/// All that a run leaves.
#[derive(PartialEq)]
struct Outcome {
    recorded: Recorded,
    state: Vec<u64>,
}

impl Case {
    fn drawn(model: Model) -> Self {
        let synapses = Wiring::draw(&model, 1).synapses(0..model.neurons());
        Self { model, synapses }
    }

    /// Two delays, and between its drives, alias tables of 32 to 256 entries.
    fn dense() -> Self {
        let mut model = balanced(501);
        let strong = [drive(1.4e5, 0.01), drive(5.7e5, -0.01), drive(3e6, 0.002)];
        model.populations[0].poisson.extend(strong);
        model.connections[1].delay = 7e-4;
        Self::drawn(model)
    }

    fn simulator(&self, kernel: Kernel, cores: usize) -> Simulator {
        let neurons = self.model.neurons();
        let mut builder = NetworkBuilder::new(neurons, DT, cores);
        builder.add(&self.synapses).unwrap();
        let network = builder.finish(kernel).unwrap();
        let recording = RecordingPlan {
            warmup: 13,
            bin: 70,
            watched: vec![true; neurons],
            watched_until: u64::MAX,
        };
        Simulator::new(&self.model, network, DT, 7, recording, kernel).unwrap()
    }

    #[track_caller]
    fn run(&self, kernel: Kernel, threads: usize, expected: Layout) -> Outcome {
        let mut simulator = self.simulator(kernel, threads);
        for tile in &simulator.tiles {
            assert_eq!(layout(tile), expected, "with {}", kernel.name());
        }
        let recorded = simulator.advance(800, threads);
        assert!(recorded.spikes.len() > self.model.neurons());
        let state = simulator.save();
        Outcome { recorded, state }
    }

    #[track_caller]
    fn assert_kernels_and_threads_agree(&self, layout_for: impl Fn(Kernel) -> Layout) {
        let expected = self.run(portable(), 1, layout_for(portable()));
        for kernel in Kernel::available() {
            for threads in [1, 2, 3] {
                let found = self.run(kernel, threads, layout_for(kernel));
                assert!(found == expected, "{} on {threads} threads", kernel.name());
            }
        }
    }

    /// The weight in mV that each synapse really delivers. All must have one delay.
    fn delivered_weights(&self, kernel: Kernel, expected: Layout) -> Vec<f64> {
        let simulator = self.simulator(kernel, 1);
        let tile = &simulator.tiles[0];
        assert_eq!(tile.neurons.len(), self.model.neurons());
        assert_eq!(layout(tile), expected);
        let mut input = vec![0; INPUT_SLACK];
        let mut targets = self.synapses.targets.iter();
        let mut weights = Vec::new();
        for run in self.synapses.sources.chunk_by(|a, b| a == b) {
            let one_spike = Arrivals {
                rows: vec![simulator.rows.first[run[0] as usize]],
                ends: vec![1],
            };
            let stride = tile.neurons.len().next_multiple_of(256);
            tile.incoming.deliver(&one_spike, &mut input, stride);
            for &target in targets.by_ref().take(run.len()) {
                weights.push(f64::from(input[target as usize]) * f64::from(simulator.quantum));
            }
        }
        assert_eq!(weights.len(), self.synapses.len());
        weights
    }

    /// `bound` gives the most that the weights of a source may move.
    #[track_caller]
    fn assert_weights_within(&self, layout: Layout, bound: impl Fn(u32) -> f64) {
        let delivered = self.delivered_weights(fastest(), layout);
        for (k, found) in delivered.into_iter().enumerate() {
            let weight = self.synapses.weights[k];
            let bound = bound(self.synapses.sources[k]);
            assert!(
                (found - weight).abs() <= bound,
                "{weight} became {found}, which is more than {bound} away"
            );
        }
    }
}

fn unconnected(population: Population) -> Simulator {
    let model = Model {
        populations: vec![population],
        connections: vec![],
    };
    Case::drawn(model).simulator(fastest(), 1)
}

#[test]
fn kernels_and_threads_agree_on_dense_rows() {
    Case::dense().assert_kernels_and_threads_agree(dense_layout);
}

#[test]
fn kernels_and_threads_agree_on_sparse_rows() {
    let mut model = balanced(650);
    for connection in &mut model.connections {
        connection.rule = Rule::Probability(0.03);
    }
    Case::drawn(model).assert_kernels_and_threads_agree(|_| Layout::Narrow);
}

#[test]
fn kernels_agree_on_a_small_network_with_many_delays() {
    let mut case = Case::drawn(balanced(101));
    for (k, delay) in case.synapses.delays.iter_mut().enumerate() {
        *delay = (1 + k % 37) as f64 * DT;
    }
    case.assert_kernels_and_threads_agree(|_| Layout::Wide);
}

#[test]
fn a_run_goes_on_without_the_threads_that_cannot_be_started() {
    let refused = || Builder::new().stack_size(usize::MAX / 4);
    assert!(refused().spawn(|| ()).is_err());
    let case = Case::dense();
    let expected = case.simulator(fastest(), 1).advance(200, 1);
    assert!(!expected.spikes.is_empty());
    for helpers in [[Builder::new(), refused()], [refused(), refused()]] {
        let mut simulator = case.simulator(fastest(), 3);
        assert_eq!(simulator.tiles.len(), 3);
        assert!(simulator.advance_with(200, helpers.into_iter()) == expected);
    }
}

/// The tests above compare whatever kernels the processor has. This one insists on the last.
#[test]
#[ignore = "needs AVX-512 with VBMI2 and VNNI"]
fn avx512_with_bitmaps_gives_the_portable_kernels_spikes() {
    let case = Case::dense();
    assert_eq!(fastest().name(), "avx512");
    assert!(case.run(fastest(), 2, Layout::Bitmap) == case.run(portable(), 1, Layout::Narrow));
}

#[test]
fn a_16_bit_weight_moves_by_at_most_a_thousandth_of_its_sources_weights() {
    let mut case = Case::drawn(balanced(400));
    // Just small enough for 16 bits, so that the bound is nearly reached.
    case.synapses.weights[case.synapses.sources.len() - 1] = -31.875;
    let mut squares = vec![0.0; case.model.neurons()];
    let mut outdegrees = squares.clone();
    for (&source, weight) in case.synapses.sources.iter().zip(&case.synapses.weights) {
        squares[source as usize] += weight * weight;
        outdegrees[source as usize] += 1.0;
    }
    case.assert_weights_within(dense_layout(fastest()), |source| {
        1e-3 * (squares[source as usize] / outdegrees[source as usize]).sqrt()
    });
}

#[test]
fn an_outlier_brings_32_bits_and_their_bound() {
    let mut case = Case::drawn(balanced(400));
    case.synapses.weights[case.synapses.sources.len() - 1] = -32.125;
    let mut loads = vec![0.0; case.model.neurons()];
    for (&target, weight) in case.synapses.targets.iter().zip(&case.synapses.weights) {
        loads[target as usize] += weight.abs();
    }
    let heaviest = loads.into_iter().fold(0.0, f64::max);
    case.assert_weights_within(Layout::Wide, |_| heaviest / 2f64.powi(30));
}

#[test]
fn a_saturated_neuron_has_equal_intervals_late_in_a_run() {
    let mut simulator = unconnected(population(1, 1e4, &[]));
    let mut state = simulator.save();
    // The first word is the step.
    state[0] = 1 << 40;
    simulator.restore(&state).unwrap();
    let spikes = simulator.advance(2100, 1).spikes;
    assert_eq!(spikes.len(), 100);
    for pair in spikes.windows(2) {
        assert_eq!(pair[1].step - pair[0].step, 21);
    }
    assert_eq!(simulator.tallies().next().unwrap().cv(), 0.0);
}

#[test]
fn poisson_input_has_the_right_tail() {
    for (mean, needed) in [(0.3f64, 2), (57.0, 72), (400.0, 430)] {
        // Without memory or refractory time, a neuron fires whenever `needed` spikes arrive.
        let mut counters = population(500, 0.0, &[drive(mean / DT, 1.0)]);
        counters.neuron.tau_m = 1e-9;
        counters.neuron.tau_ref = 0.0;
        counters.neuron.threshold = f64::from(needed) - 0.5;
        let spikes = unconnected(counters).advance(4013, 1).spikes;
        let probability = |k: f64| libm::exp(k * mean.ln() - mean - libm::lgamma(k + 1.0));
        let too_few: f64 = (0..needed).map(f64::from).map(probability).sum();
        assert_close(spikes.len() as f64 / (500.0 * 4000.0), 1.0 - too_few, 0.015);
    }
}

proptest! {
    #![proptest_config(seeded(16))]

    #[test]
    fn stopping_and_restoring_changes_nothing(stops in prop::collection::vec(1..150u64, 1..6)) {
        let mut model = balanced(40);
        model.connections[0].delay = 4.3e-3;
        let case = Case::drawn(model);
        let mut whole = case.simulator(portable(), 1);
        let mut state = whole.save();
        let mut recorded = Recorded::default();
        for &steps in &stops {
            let mut resumed = case.simulator(portable(), 1);
            resumed.restore(&state).unwrap();
            let part = resumed.advance(steps, 1);
            recorded.counts.extend(part.counts);
            recorded.spikes.extend(part.spikes);
            state = resumed.save();
        }
        prop_assert_eq!(whole.advance(stops.iter().sum(), 1), recorded);
        prop_assert_eq!(whole.save(), state);
    }
}
