//! Networks small enough to be worked out by hand.

use super::*;
use crate::science::connectivity::Synapses;
use crate::science::covariance::Counts;
use crate::science::testing::assert_close;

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
