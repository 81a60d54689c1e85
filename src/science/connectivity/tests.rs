//! Drawn networks against the distributions that their models state.

use proptest::prelude::*;

use super::*;
use crate::science::model::{Model, Rule};
use crate::science::testing::{
    assert_close, balanced, connection, mean, population, seeded, variance,
};

#[test]
fn weights_and_outdegrees_have_the_models_distribution() {
    let model = balanced(400);
    let wiring = Wiring::draw(&model, 1);
    let inhibitory = wiring.synapses(1600..2000).weights;
    assert_close(mean(&inhibitory), -3.6, 1e-3);
    assert_close(variance(&inhibitory).sqrt(), 0.12, 0.01);
    let outdegree = |source| wiring.outdegree(source) as f64;
    let outdegrees: Vec<f64> = (0..2000).map(outdegree).collect();
    assert_close(variance(&outdegrees), 2000.0 * 0.1 * 0.9, 0.1);
}

#[test]
fn a_probability_gives_the_binomial_count() {
    for (probability, tolerance) in [(0.0, 0.0), (0.2, 0.012), (1.0, 0.0)] {
        let mut model = Model {
            populations: vec![population(700, 0.0, &[])],
            connections: vec![connection(0, 0, 0, 1.0)],
        };
        model.connections[0].rule = Rule::Probability(probability);
        let count = Wiring::draw(&model, 3).synapses(0..700).len();
        assert_close(count as f64, probability * 490_000.0, tolerance);
    }
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn every_target_gets_its_indegree_without_repeats(
        seed: u64,
        sources in 1..40usize,
        targets in 1..600usize,
        share in 0.0..=1.0f64,
    ) {
        let indegree = (share * sources as f64).round() as usize;
        let model = Model {
            populations: vec![population(targets, 0.0, &[]), population(sources, 0.0, &[])],
            connections: vec![connection(1, 0, indegree, 1.0)],
        };
        let drawn = Wiring::draw(&model, seed).synapses(0..model.neurons());
        let pairs = drawn.sources.iter().zip(&drawn.targets);
        prop_assert!(pairs.is_sorted_by(|a, b| a < b));
        prop_assert!(drawn.sources.iter().all(|&source| source as usize >= targets));
        let mut indegrees = vec![0; targets];
        for &target in &drawn.targets {
            indegrees[target as usize] += 1;
        }
        prop_assert_eq!(indegrees, vec![indegree; targets]);
    }
}
