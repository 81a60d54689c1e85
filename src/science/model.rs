//! A network model at the level of populations.

use std::ops::Range;

/// A leaky integrate-and-fire neuron with delta synapses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Neuron {
    pub tau_m: f64,
    pub tau_ref: f64,
    pub threshold: f64,
    pub reset: f64,
    pub initial: f64,
    pub capacitance: f64,
}

impl Neuron {
    /// The voltage at which a constant current would hold the membrane.
    pub fn voltage_from(&self, current: f64) -> f64 {
        // pA / pF is mV / ms.
        1000.0 * self.tau_m * current / self.capacitance
    }
}

/// Poisson input, independent for each neuron that receives it.
#[derive(Clone, Copy, Debug)]
pub struct PoissonDrive {
    pub rate: f64,
    pub weight: f64,
}

#[derive(Clone, Debug)]
pub struct Population {
    pub name: String,
    pub size: usize,
    pub neuron: Neuron,
    pub current: f64,
    pub poisson: Vec<PoissonDrive>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    Indegree(usize),
    Probability(f64),
}

/// Random synapses from one population to another, with normally distributed weights.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Connection {
    pub source: usize,
    pub target: usize,
    pub rule: Rule,
    pub weight: f64,
    pub weight_sd: f64,
    pub delay: f64,
}

#[derive(Clone, Debug)]
pub struct Model {
    pub populations: Vec<Population>,
    pub connections: Vec<Connection>,
}

impl Model {
    pub fn neurons(&self) -> usize {
        self.populations.iter().map(|p| p.size).sum()
    }

    /// The neurons of each population.
    pub fn ranges(&self) -> Vec<Range<usize>> {
        ranges(self.populations.iter().map(|p| p.size))
    }

    /// The mean number of synapses that a target neuron gets from `connection`.
    pub fn indegree(&self, connection: &Connection) -> f64 {
        match connection.rule {
            Rule::Indegree(count) => count as f64,
            Rule::Probability(p) => p * self.populations[connection.source].size as f64,
        }
    }
}

/// Consecutive ranges of the given lengths, from 0.
pub fn ranges(lengths: impl IntoIterator<Item = usize>) -> Vec<Range<usize>> {
    let mut end = 0;
    let next = |length| {
        end += length;
        end - length..end
    };
    lengths.into_iter().map(next).collect()
}

/// `range` cut into pieces of at most `length`.
pub fn pieces(range: Range<usize>, length: usize) -> Vec<Range<usize>> {
    let end = range.end;
    range
        .step_by(length)
        .map(|start| start..end.min(start + length))
        .collect()
}

/// The pairs of populations (a, b) with a <= b, in the order of every statistics table.
pub fn population_pairs(populations: usize) -> Vec<(usize, usize)> {
    (0..populations)
        .flat_map(|a| (a..populations).map(move |b| (a, b)))
        .collect()
}
