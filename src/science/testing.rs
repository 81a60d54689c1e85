//! Fixtures that the tests of the numerics share.

use std::collections::HashMap;

use super::model::{Connection, Model, Neuron, PoissonDrive, Population, Rule};
pub use crate::testing::seeded;

pub const NEURON: Neuron = Neuron {
    tau_m: 0.02,
    tau_ref: 0.002,
    threshold: 15.0,
    reset: 0.0,
    initial: 0.0,
    capacitance: 1.0,
};

/// The numeric cells of a file in tests/reference, by row and column name.
pub fn reference(name: &str) -> Vec<HashMap<String, f64>> {
    let path = format!("{}/tests/reference/{name}", env!("CARGO_MANIFEST_DIR"));
    let rows = csv::Reader::from_path(path)
        .unwrap()
        .into_deserialize::<HashMap<String, String>>();
    rows.map(|row| {
        row.unwrap()
            .into_iter()
            .filter_map(|(name, cell)| Some((name, cell.parse().ok()?)))
            .collect()
    })
    .collect()
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, relative: f64) {
    assert!(
        (actual - expected).abs() <= relative * expected.abs(),
        "{actual} is not within {relative} of {expected}"
    );
}

pub fn population(size: usize, current: f64, poisson: &[(f64, f64)]) -> Population {
    let poisson = poisson
        .iter()
        .map(|&(rate, weight)| PoissonDrive { rate, weight })
        .collect();
    Population {
        name: format!("P{size}"),
        size,
        neuron: NEURON,
        current,
        poisson,
    }
}

pub fn connection(source: usize, target: usize, indegree: usize, weight: f64) -> Connection {
    Connection {
        source,
        target,
        rule: Rule::Indegree(indegree),
        weight,
        weight_sd: 0.0,
        delay: 0.001,
    }
}

/// An inhibition-dominated network of `5 * inhibitory` neurons at 10% connectivity.
pub fn balanced(inhibitory: usize) -> Model {
    let drives = [(2600.0, 0.6), (1600.0, -3.6)];
    let connect = |target| {
        [
            connection(0, target, 4 * inhibitory / 10, 0.6),
            connection(1, target, inhibitory / 10, -3.6),
        ]
        .map(|c| Connection {
            weight_sd: 0.12,
            ..c
        })
    };
    Model {
        populations: vec![
            population(4 * inhibitory, 5.0, &drives),
            population(inhibitory, 5.0, &drives),
        ],
        connections: [connect(0), connect(1)].concat(),
    }
}
