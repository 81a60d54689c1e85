//! From sums over counts to the estimators, with or without one fold of the bins.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use rayon::prelude::*;

use super::Counts;
use super::products::{Products, Route, widen};
use crate::science::dense::{dot, sum_of};
use crate::science::model::pieces;

/// Statistics of the covariances between distinct neurons of two populations, in Hz and Hz^2.
/// They are NaN where there is no such pair.
#[derive(Clone, Copy, Debug)]
pub struct PairStatistics {
    pub auto_a: f64,
    pub auto_b: f64,
    pub mean: f64,
    /// The variance of the measured covariances, which includes their measurement noise.
    pub raw: f64,
    /// With the correction of Layer, Helias & Dahmen.
    pub published: f64,
    /// Unbiased for Gaussian counts in independent bins.
    pub variance: f64,
}

/// Means over the pairs i != j of a block, named as in the estimator's formula.
#[derive(Clone, Copy)]
pub struct PairMeans {
    /// Of `c_ij`.
    pub m: f64,
    /// Of `c_ij^2`.
    pub q: f64,
    /// Of `c_ii c_jj`.
    pub p: f64,
    /// Of `(c_ik c_jl + c_il c_jk) / 2` over two pairs, which gives the noise of `m`.
    pub t: f64,
}

impl PairMeans {
    /// The unbiased variance, for `v` bins less one.
    pub fn variance(self, v: f64) -> f64 {
        let Self { m, q, p, t } = self;
        v * (v * q - p - (v + 1.0) * m * m + 2.0 * t) / ((v + 2.0) * (v - 1.0))
    }
}

/// Everything that the estimators need from the counts, by fold.
pub struct Sums<'a> {
    pub counts: &'a Counts,
    pub folds: Vec<Range<usize>>,
    pub products: Products,
    /// By population and bin: the summed counts z.
    totals: Vec<Vec<f64>>,
    /// By neuron and fold: the sums of x, x^2 and x z. The last entry covers all folds.
    by_neuron: Vec<Vec<[f64; 3]>>,
    /// By population, with a row for each bin and a column for each fold left out (the last for
    /// none): the counts' inner product with their sums over the remaining bins.
    projections: Vec<Mat<f64>>,
}

/// The sums of `by_neuron` without one fold.
fn remaining(sums: &[[f64; 3]], left_out: Option<usize>) -> [f64; 3] {
    [0, 1, 2].map(|k| sums[sums.len() - 1][k] - left_out.map_or(0.0, |fold| sums[fold][k]))
}

/// The sums of x and of x^2 over `neurons`, for each bin.
fn sums_by_bin(counts: &Counts, neurons: &Range<usize>) -> (Vec<f64>, Vec<f64>) {
    let add = |(mut totals, mut norms): (Vec<f64>, Vec<f64>), neuron| {
        for ((total, norm), &x) in totals.iter_mut().zip(&mut norms).zip(counts.of(neuron)) {
            *total += f64::from(x);
            *norm += f64::from(x) * f64::from(x);
        }
        (totals, norms)
    };
    let zero = || (vec![0.0; counts.bins()], vec![0.0; counts.bins()]);
    let plus = |a: Vec<f64>, b: Vec<f64>| a.iter().zip(b).map(|(a, b)| a + b).collect();
    // Sums of integers are exact, so their order is free.
    neurons
        .clone()
        .into_par_iter()
        .with_min_len(256)
        .fold(zero, add)
        .reduce(zero, |a, b| (plus(a.0, b.0), plus(a.1, b.1)))
}

impl<'a> Sums<'a> {
    pub fn new(counts: &'a Counts, folds: usize, route: Route) -> Self {
        let folds: Vec<_> = (0..folds)
            .map(|k| k * counts.bins() / folds..(k + 1) * counts.bins() / folds)
            .collect();
        let (totals, bin_norms): (Vec<_>, Vec<_>) = counts
            .populations()
            .iter()
            .map(|neurons| sums_by_bin(counts, neurons))
            .unzip();
        let mut by_neuron = Vec::new();
        for (neurons, totals) in counts.populations().iter().zip(&totals) {
            by_neuron.par_extend(neurons.clone().into_par_iter().map(|neuron| {
                let of_fold = |fold: &Range<usize>| {
                    let (x, z) = (&counts.of(neuron)[fold.clone()], &totals[fold.clone()]);
                    [
                        sum_of(x, x, |x, _| f64::from(x)),
                        sum_of(x, x, |x, _| f64::from(x) * f64::from(x)),
                        sum_of(x, z, |x, z| f64::from(x) * z),
                    ]
                };
                let mut sums: Vec<_> = folds.iter().map(of_fold).collect();
                sums.push([0, 1, 2].map(|k| sums.iter().map(|sum| sum[k]).sum()));
                sums
            }));
        }
        let largest_norm = match route {
            Route::Bins => bin_norms
                .iter()
                .flatten()
                .fold(0.0, |largest, norm| norm.max(largest)),
            Route::Neurons => by_neuron
                .iter()
                .flat_map(|sums| &sums[..folds.len()])
                .fold(0.0, |largest, sum| sum[1].max(largest)),
        };
        let project = |neurons: &Range<usize>| {
            let left_out = |k| (k < folds.len()).then_some(k);
            let sums = Mat::from_fn(neurons.len(), folds.len() + 1, |i, k| {
                remaining(&by_neuron[neurons.start + i], left_out(k))[0]
            });
            let mut projection = Mat::zeros(counts.bins(), folds.len() + 1);
            projection
                .par_row_chunks_mut(256)
                .enumerate()
                .for_each(|(index, mut rows)| {
                    for part in pieces(0..neurons.len(), 128) {
                        let x = widen(counts.matrix().submatrix(
                            index * 256,
                            neurons.start + part.start,
                            rows.nrows(),
                            part.len(),
                        ));
                        matmul(&mut rows, Accum::Add, x, sums.get(part, ..), 1.0, Par::Seq);
                    }
                });
            projection
        };
        let projections = counts.populations().iter().map(project).collect();
        Self {
            counts,
            products: Products::new(counts, &folds, route, largest_norm),
            folds,
            totals,
            by_neuron,
            projections,
        }
    }

    /// The moments of the covariance matrix that the bins outside fold `left_out` give.
    pub fn moments(&self, left_out: Option<usize>) -> Moments<'_> {
        let gap = left_out.map_or(0..0, |k| self.folds[k].clone());
        let bins = (self.counts.bins() - gap.len()) as f64;
        let scale = 1.0 / ((bins - 1.0) * self.counts.width());
        let (mut diagonal, mut row_sums, mut populations) = (Vec::new(), Vec::new(), Vec::new());
        for neurons in self.counts.populations() {
            let sums: Vec<_> = neurons
                .clone()
                .map(|neuron| remaining(&self.by_neuron[neuron], left_out))
                .collect();
            let total: f64 = sums.iter().map(|[x, ..]| x).sum();
            diagonal.extend(sums.iter().map(|[x, xx, _]| (xx - x * x / bins) * scale));
            row_sums.extend(
                sums.iter()
                    .map(|[x, _, xz]| (xz - x * total / bins) * scale),
            );
            let (own, rows) = (&diagonal[neurons.clone()], &row_sums[neurons.clone()]);
            populations.push(PopulationMoments {
                size: neurons.len() as f64,
                total,
                norm: sums.iter().map(|[x, ..]| x * x).sum(),
                trace: own.iter().sum(),
                diagonal_squares: dot(own, own),
                row_squares: dot(rows, rows),
            });
        }
        Moments {
            sums: self,
            left_out,
            gap,
            bins,
            scale,
            diagonal,
            row_sums,
            populations,
        }
    }
}

pub struct PopulationMoments {
    pub size: f64,
    /// The sum, and the sum of squares, of the neurons' summed counts.
    total: f64,
    norm: f64,
    pub trace: f64,
    pub diagonal_squares: f64,
    row_squares: f64,
}

pub struct Moments<'a> {
    sums: &'a Sums<'a>,
    left_out: Option<usize>,
    gap: Range<usize>,
    pub bins: f64,
    scale: f64,
    /// Each neuron's autocovariance.
    pub diagonal: Vec<f64>,
    /// The sum of each neuron's covariances within its population, its own included.
    pub row_sums: Vec<f64>,
    pub populations: Vec<PopulationMoments>,
}

impl Moments<'_> {
    fn dot_outside_gap(&self, a: &[f64], b: &[f64]) -> f64 {
        dot(&a[..self.gap.start], b) + dot(&a[self.gap.end..], &b[self.gap.end..])
    }

    /// The sum of all entries of block ab.
    fn sum(&self, a: usize, b: usize) -> f64 {
        let product = self.dot_outside_gap(&self.sums.totals[a], &self.sums.totals[b]);
        (product - self.populations[a].total * self.populations[b].total / self.bins) * self.scale
    }

    /// The sum of all squared entries of block ab.
    fn squares(&self, a: usize, b: usize) -> f64 {
        let [along_a, along_b] = [a, b].map(|p| {
            self.sums.projections[p].col_as_slice(self.left_out.unwrap_or(self.sums.folds.len()))
        });
        let uncentred = self.sums.products.squares[a][b].without(self.left_out);
        let means = self.populations[a].norm * self.populations[b].norm / (self.bins * self.bins);
        (uncentred - 2.0 * self.dot_outside_gap(along_a, along_b) / self.bins + means)
            * self.scale
            * self.scale
    }

    pub fn pair_means(&self, a: usize, b: usize) -> PairMeans {
        let (of_a, of_b, sum, squares) = (
            &self.populations[a],
            &self.populations[b],
            self.sum(a, b),
            self.squares(a, b),
        );
        if a != b {
            let pairs = of_a.size * of_b.size;
            let t = (sum * sum + self.sum(a, a) * self.sum(b, b)) / (2.0 * pairs * pairs);
            return PairMeans {
                m: sum / pairs,
                q: squares / pairs,
                p: of_a.trace * of_b.trace / pairs,
                t,
            };
        }
        let pairs = if of_a.size > 1.0 {
            of_a.size * (of_a.size - 1.0)
        } else {
            f64::NAN
        };
        PairMeans {
            m: (sum - of_a.trace) / pairs,
            q: (squares - of_a.diagonal_squares) / pairs,
            p: (of_a.trace * of_a.trace - of_a.diagonal_squares) / pairs,
            t: (sum * sum - 2.0 * of_a.row_squares + squares) / (pairs * pairs),
        }
    }

    pub fn block(&self, a: usize, b: usize) -> PairStatistics {
        let means = self.pair_means(a, b);
        let [auto_a, auto_b] = [a, b].map(|p| self.populations[p].trace / self.populations[p].size);
        let raw = means.q - means.m * means.m;
        let published = raw - (auto_a * auto_b - means.m * means.m) / (self.bins + 1.0);
        PairStatistics {
            auto_a,
            auto_b,
            mean: means.m,
            raw,
            published,
            variance: means.variance(self.bins - 1.0),
        }
    }
}
