//! Jackknife errors over bins and over units.
//!
//! The variance of covariances is a sum over pairs of bins and pairs of units. A jackknife counts
//! the noise of single pairs twice, and with weak coupling that noise is all there is. Its size is
//! known for Gaussian counts, so the surplus is taken off.

use rayon::prelude::*;

use super::moments::{Moments, PairMeans, PairStatistics, Sums};
use crate::science::model::population_pairs;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    Bins,
    Units,
    /// The noise of single pairs, which is part of `Bins`.
    Floor,
}

/// A change to one population's statistics. Changes with the same source and index belong
/// together, and their squared effects add up to the variance from that source.
#[derive(Clone, Copy, Debug)]
pub struct Change {
    pub source: Source,
    pub index: usize,
    pub population: usize,
    pub auto: f64,
    pub variance: f64,
}

/// The variance that the noise of single pairs gives to the estimate for block ab.
fn floor(whole: &Moments, a: usize, b: usize) -> f64 {
    let v = whole.bins - 1.0;
    // The squared norm of a population's true covariance matrix.
    let norm = |p: usize| {
        let of = &whole.populations[p];
        of.diagonal_squares * v / (v + 2.0)
            + of.size * (of.size - 1.0) * whole.pair_means(p, p).variance(v).max(0.0)
    };
    let [size_a, size_b] = [a, b].map(|p| whole.populations[p].size);
    let (pairs, copies) = if a == b {
        (size_a * (size_a - 1.0), 4.0)
    } else {
        (size_a * size_b, 2.0)
    };
    copies * norm(a) * norm(b) / (pairs * pairs * v * (v - 1.0))
}

/// Deviations from the mean, scaled so that their squares add up to the jackknife variance.
fn deviations(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let values: Vec<f64> = values.collect();
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    values
        .iter()
        .map(|x| (x - mean) * ((count - 1.0) / count).sqrt())
        .collect()
}

fn squares(deviations: &[f64]) -> f64 {
    deviations.iter().map(|x| x * x).sum()
}

fn rescale(deviations: &mut [f64], variance: f64) {
    let present = squares(deviations);
    if present > 0.0 {
        deviations
            .iter_mut()
            .for_each(|x| *x *= (variance / present).sqrt());
    }
}

/// The standard errors of `blocks`, and the changes behind them.
pub fn over_bins(
    sums: &Sums,
    whole: &Moments,
    blocks: &[PairStatistics],
) -> (Vec<PairStatistics>, Vec<Change>) {
    let pairs = population_pairs(whole.populations.len());
    let without = |fold| {
        let moments = sums.moments(Some(fold));
        pairs
            .iter()
            .map(|&(a, b)| moments.block(a, b))
            .collect::<Vec<_>>()
    };
    let replicates: Vec<_> = (0..sums.folds.len()).into_par_iter().map(without).collect();
    let (mut errors, mut changes) = (Vec::new(), Vec::new());
    for (pair, &(a, b)) in pairs.iter().enumerate() {
        let of = |field: fn(&PairStatistics) -> f64| {
            deviations(replicates.iter().map(|blocks| field(&blocks[pair])))
        };
        let error = |field| squares(&of(field)).sqrt();
        let floor = floor(whole, a, b);
        let corrected = |field| {
            if blocks[pair].variance.is_nan() {
                f64::NAN
            } else {
                (squares(&of(field)) - floor).max(floor)
            }
        };
        errors.push(PairStatistics {
            auto_a: error(|block| block.auto_a),
            auto_b: error(|block| block.auto_b),
            mean: error(|block| block.mean),
            raw: corrected(|block| block.raw).sqrt(),
            published: corrected(|block| block.published).sqrt(),
            variance: corrected(|block| block.variance).sqrt(),
        });
        if a == b {
            let mut variances = of(|block| block.variance);
            rescale(&mut variances, corrected(|block| block.variance));
            let folds = of(|block| block.auto_a)
                .into_iter()
                .zip(variances)
                .enumerate();
            changes.extend(folds.map(|(index, (auto, variance))| Change {
                source: Source::Bins,
                index,
                population: a,
                auto,
                variance,
            }));
            changes.push(Change {
                source: Source::Floor,
                index: a,
                population: a,
                auto: 0.0,
                variance: floor.sqrt(),
            });
        }
    }
    (errors, changes)
}

/// The changes from leaving out each unit in turn, less the noise that the bins account for.
pub fn over_units(sums: &Sums, whole: &Moments) -> Vec<Change> {
    let mut changes = Vec::new();
    for (a, neurons) in sums
        .counts
        .populations()
        .iter()
        .enumerate()
        .filter(|(_, neurons)| neurons.len() > 2)
    {
        let (all, of) = (whole.pair_means(a, a), &whole.populations[a]);
        let (pairs, left) = (of.size * (of.size - 1.0), (of.size - 1.0) * (of.size - 2.0));
        let without = |neuron: usize| {
            let own = whole.diagonal[neuron];
            let drop = |mean: f64, row: f64| (mean * pairs - 2.0 * row) / left;
            let m = drop(all.m, whole.row_sums[neuron] - own);
            let (q, p) = (
                drop(all.q, sums.products.by_neuron[neuron] - own * own),
                drop(all.p, own * (of.trace - own)),
            );
            PairMeans {
                m,
                q,
                p,
                t: all.t - all.m * all.m + m * m,
            }
            .variance(whole.bins - 1.0)
        };
        let mut variances = deviations(neurons.clone().map(without));
        let own_part = (squares(&variances) - 2.0 * floor(whole, a, a)).max(0.0);
        rescale(&mut variances, own_part);
        let autos = deviations(
            neurons
                .clone()
                .map(|neuron| (of.trace - whole.diagonal[neuron]) / (of.size - 1.0)),
        );
        let units = neurons.clone().zip(autos).zip(variances);
        changes.extend(units.map(|((index, auto), variance)| Change {
            source: Source::Units,
            index,
            population: a,
            auto,
            variance,
        }));
    }
    changes
}
