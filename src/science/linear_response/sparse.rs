//! A network's weights, or its effective connectivity, as a sparse matrix.

use std::ops::Range;

use faer::Mat;
use rayon::prelude::*;

use crate::science::connectivity::Synapses;
use crate::science::covariance::Counts;
use crate::science::dense::{dot, subtract_mean, sum_of};
use crate::science::krylov;
use crate::science::totals::Totals;
use crate::science::working_point::{InputSums, State};

/// The synapses onto one neuron, by source.
#[derive(Clone, Default)]
struct Row {
    sources: Vec<u32>,
    weights: Vec<f64>,
}

impl Row {
    fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        let sources = self.sources.iter().map(|&source| source as usize);
        sources.zip(self.weights.iter().copied())
    }

    fn times(&self, x: &[f64]) -> f64 {
        sum_of(&self.sources, &self.weights, |source, weight| {
            weight * x[source as usize]
        })
    }

    fn input(&self, rates: &[f64]) -> InputSums {
        let mut sums = InputSums::default();
        for (source, weight) in self.entries() {
            let term = weight * rates[source];
            sums.mean += term;
            sums.variance += weight * term;
        }
        sums
    }
}

/// A square matrix whose row i holds the synapses onto neuron i.
#[derive(Clone)]
pub struct Sparse {
    rows: Vec<Row>,
}

impl Sparse {
    pub fn empty(size: usize) -> Self {
        Self {
            rows: vec![Row::default(); size],
        }
    }

    pub fn size(&self) -> usize {
        self.rows.len()
    }

    pub fn add(&mut self, synapses: &Synapses) {
        let pairs = synapses.sources.iter().zip(&synapses.targets);
        for ((&source, &target), &weight) in pairs.zip(&synapses.weights) {
            let row = &mut self.rows[target as usize];
            row.sources.push(source);
            row.weights.push(weight);
        }
    }

    fn map_rows<T: Send>(&self, map: impl Fn(&Row) -> T + Send + Sync) -> Vec<T> {
        self.rows.par_iter().with_min_len(256).map(map).collect()
    }

    /// The recurrent input to each neuron.
    pub fn input(&self, rates: &[f64]) -> Vec<InputSums> {
        self.map_rows(|row| row.input(rates))
    }

    /// Turns weights into the effective connectivity `W = alpha J + beta J^2`.
    pub fn into_effective(mut self, states: &[State]) -> Self {
        for (row, state) in self.rows.iter_mut().zip(states) {
            for weight in &mut row.weights {
                *weight *= state.alpha + state.beta * *weight;
            }
        }
        self
    }

    /// Every entry as (target, source, value).
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.rows.iter().enumerate().flat_map(|(target, row)| {
            row.entries()
                .map(move |(source, weight)| (target, source, weight))
        })
    }

    /// The largest real part of the eigenvalues.
    pub fn spectral_bound(&self) -> Option<f64> {
        krylov::spectral_bound(|x| self.map_rows(|row| row.times(x)), self.size())
    }

    /// The variance of the entries, zeros included, from each population to `targets`.
    fn block_variances(&self, targets: &Range<usize>, populations: &[Range<usize>]) -> Vec<f64> {
        let mut blocks: Vec<Totals> = populations
            .iter()
            .map(|sources| Totals {
                count: (targets.len() * sources.len()) as f64,
                ..Totals::default()
            })
            .collect();
        for row in &self.rows[targets.clone()] {
            for (source, weight) in row.entries() {
                let block = &mut blocks[populations.partition_point(|range| range.end <= source)];
                block.sum += weight;
                block.squares += weight * weight;
            }
        }
        blocks.iter().map(Totals::variance).collect()
    }

    /// `D = (1 - S) a`, where S is the variance of the entries within each block.
    pub fn ensemble_noise(&self, populations: &[Range<usize>], auto: &[f64]) -> Vec<f64> {
        let summed = |range: &Range<usize>| auto[range.clone()].iter().sum::<f64>();
        let summed_auto: Vec<f64> = populations.iter().map(summed).collect();
        let mut noise = Vec::new();
        for targets in populations {
            let variances = self.block_variances(targets, populations);
            let feedback: f64 = variances.iter().zip(&summed_auto).map(|(s, a)| s * a).sum();
            noise.extend(auto[targets.clone()].iter().map(|auto| auto - feedback));
        }
        noise
    }

    /// One neuron's part of `(1 - W) counts`, less its mean.
    fn unexplained(&self, counts: &Counts, neuron: usize) -> Vec<f64> {
        let mut series: Vec<f64> = counts.of(neuron).iter().copied().map(f64::from).collect();
        for (source, weight) in self.rows[neuron].entries() {
            for (rest, &count) in series.iter_mut().zip(counts.of(source)) {
                *rest -= weight * f64::from(count);
            }
        }
        subtract_mean(&mut series);
        series
    }

    /// `D_full = (1 - W) C_measured (1 - W)^T`, which is the covariance of `(1 - W) counts`: its
    /// diagonal, and its entries among the first `corner` neurons.
    pub fn measured_noise(&self, counts: &Counts, corner: usize) -> (Vec<f64>, Mat<f64>) {
        let unexplained = |neuron| self.unexplained(counts, neuron);
        let covariance = |a: &[f64], b: &[f64]| dot(a, b) * counts.normalisation();
        let diagonal = (0..self.size())
            .into_par_iter()
            .map(unexplained)
            .map(|series| covariance(&series, &series))
            .collect();
        let corner = corner.min(self.size());
        let first: Vec<_> = (0..corner).map(unexplained).collect();
        let among_first = Mat::from_fn(corner, corner, |i, j| covariance(&first[i], &first[j]));
        (diagonal, among_first)
    }
}
