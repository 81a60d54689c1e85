//! Networks small enough to be worked out by hand.

use proptest::prelude::*;

use super::*;
use crate::science::connectivity::Synapses;
use crate::science::covariance::Counts;
use crate::science::testing::{assert_close, seeded, variance};
use crate::science::working_point::State;

/// Neuron 0 drives neuron 1 with an effective weight of 0.5.
fn chain() -> Sparse {
    let mut chain = Sparse::empty(2);
    chain.add(&Synapses {
        sources: vec![0],
        targets: vec![1],
        weights: vec![0.5],
        delays: vec![1e-3],
    });
    chain
}

#[test]
fn a_chain_of_two_has_the_covariance_worked_out_by_hand() {
    let never = || false;
    let propagator = Propagator::new(&chain(), &never).unwrap();
    let noise = propagator.noise_for(&[8.0, 3.0]);
    assert_close(noise[1], 3.0 - 0.25 * 8.0, 1e-12);
    let (auto, blocks) = propagator
        .statistics(&noise, &[0..1, 1..2], &never)
        .unwrap();
    assert_close(auto[1], 3.0, 1e-12);
    let [mean_between, _] = blocks[1];
    assert_close(mean_between, 0.5 * 8.0, 1e-12);
    let swapped = propagator.covariances_among(&noise, &[1, 0]);
    assert_close(swapped[(0, 1)], 0.5 * 8.0, 1e-12);
}

#[test]
fn measured_noise_is_what_the_connections_do_not_explain() {
    // Neuron 1 fires half of neuron 0's count, plus 1, 0, 0, 1.
    let by_neuron = [[0.0, 2.0, 4.0, 6.0], [1.0, 1.0, 2.0, 4.0]];
    let counts = Counts::new(by_neuron.concat(), 4, 1.0, vec![0..1, 1..2]);
    let (diagonal, corner) = chain().measured_noise(&counts, 2);
    assert_close(diagonal[1], 1.0 / 3.0, 1e-12);
    assert!(corner[(0, 1)].abs() < 1e-12);
}

const NEURONS: usize = 3;
const DELAYS: usize = 2;
const STATE: State = State {
    rate: 1.0,
    mu: 0.0,
    sigma: 1.0,
    cv: 1.0,
    alpha: 0.5,
    beta: 0.25,
};

/// Weights are whole numbers, so that all sums are exact.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Synapse {
    source: usize,
    target: usize,
    delay: usize,
    weight: i32,
}

/// So many for so few neurons that most pairs repeat.
fn sorted_synapses() -> impl Strategy<Value = Vec<Synapse>> {
    let synapse = (0..NEURONS, 0..NEURONS, 0..DELAYS, -9..9);
    let synapse = synapse.prop_map(|(source, target, delay, weight)| Synapse {
        source,
        target,
        delay,
        weight,
    });
    prop::collection::vec(synapse, 1..40).prop_map(|mut synapses| {
        synapses.sort();
        synapses
    })
}

fn add_in_batches(synapses: &[Synapse], length: usize) -> Sparse {
    let mut sparse = Sparse::empty(NEURONS);
    for batch in synapses.chunks(length) {
        let mut columns = Synapses::default();
        for synapse in batch {
            columns.sources.push(synapse.source as u32);
            columns.targets.push(synapse.target as u32);
            columns.weights.push(synapse.weight.into());
            columns.delays.push((1 + synapse.delay) as f64 * 1e-3);
        }
        sparse.add(&columns);
    }
    sparse
}

/// By target, source and delay.
fn summed_weights(synapses: &[Synapse]) -> [[[f64; DELAYS]; NEURONS]; NEURONS] {
    let mut sums = [[[0.0; DELAYS]; NEURONS]; NEURONS];
    for synapse in synapses {
        sums[synapse.target][synapse.source][synapse.delay] += f64::from(synapse.weight);
    }
    sums
}

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn the_input_squares_the_sum_for_each_pair_and_delay(
        synapses in sorted_synapses(),
        batch in 1..8usize,
    ) {
        let input = add_in_batches(&synapses, batch).input(&[1.0; NEURONS]);
        for (target, by_source) in summed_weights(&synapses).iter().enumerate() {
            let jumps = by_source.as_flattened();
            prop_assert_eq!(input[target].mean, jumps.iter().sum::<f64>());
            prop_assert_eq!(input[target].variance, jumps.iter().map(|j| j * j).sum::<f64>());
        }
    }

    #[test]
    fn the_effective_connectivity_has_one_entry_for_each_pair(
        synapses in sorted_synapses(),
        batch in 1..8usize,
    ) {
        let effective = add_in_batches(&synapses, batch).into_effective(&[STATE; NEURONS]);
        let of_jump = |j: f64| STATE.alpha * j + STATE.beta * j * j;
        let of_pair = |jumps: [f64; DELAYS]| jumps.map(of_jump).iter().sum::<f64>();
        let expected = summed_weights(&synapses).map(|by_source| by_source.map(of_pair));

        let mut found = [[None; NEURONS]; NEURONS];
        for (target, source, weight) in effective.entries() {
            prop_assert_eq!(found[target][source].replace(weight), None);
        }
        prop_assert_eq!(found.map(|row| row.map(Option::unwrap_or_default)), expected);

        let everyone = 0..NEURONS;
        let noise = effective.ensemble_noise(&[everyone], &[1.0; NEURONS]);
        let feedback = NEURONS as f64 * variance(expected.as_flattened());
        prop_assert!((noise[0] - (1.0 - feedback)).abs() < 1e-9);
    }
}
