//! Populations cut into parts, each of which is a unit of parallel work.

use std::ops::Range;

use super::model::pieces;

/// Consecutive neurons of one population.
#[derive(PartialEq)]
pub struct Part {
    pub population: usize,
    pub neurons: Range<usize>,
}

/// `populations` in order, in parts of at most `length` neurons.
pub fn parts(populations: &[Range<usize>], length: usize) -> Vec<Part> {
    let mut parts = Vec::new();
    for (population, range) in populations.iter().enumerate() {
        for neurons in pieces(range.clone(), length) {
            parts.push(Part {
                population,
                neurons,
            });
        }
    }
    parts
}
