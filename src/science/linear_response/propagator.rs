//! The dense response of every neuron to every other, and the covariances that follow from it.

use std::ops::Range;

use faer::Mat;
use rayon::prelude::*;

use super::sparse::Sparse;
use crate::science::dense::{Lu, PANEL, dot, product, sum_of};
use crate::science::krylov;
use crate::science::model::{pieces, population_pairs};
use crate::science::parts::{Part, parts};
use crate::science::totals::Totals;

/// `A = (1 - W)^-1`.
pub struct Propagator(Mat<f64>);

/// What the covariances of some neurons of one population add to the statistics.
struct PanelSummary {
    population: usize,
    autocovariances: Vec<f64>,
    /// By population, over the pairs with its later neurons.
    cross: Vec<Totals>,
}

impl Propagator {
    /// `None` if `stopped` returned true on the way.
    pub fn new(effective: &Sparse, stopped: &(dyn Fn() -> bool + Sync)) -> Option<Self> {
        let mut matrix = Mat::<f64>::identity(effective.size(), effective.size());
        for (target, source, weight) in effective.entries() {
            matrix[(target, source)] -= weight;
        }
        Lu::new(matrix).inverse(stopped).map(Self)
    }

    /// `(A o A) noise`.
    fn autocovariances(&self, noise: &[f64]) -> Vec<f64> {
        let of_panel = |columns: Range<usize>| {
            let mut sums = vec![0.0; noise.len()];
            for j in columns {
                let noise = noise[j];
                for (sum, a) in sums.iter_mut().zip(self.0.col_as_slice(j)) {
                    *sum += a * a * noise;
                }
            }
            sums
        };
        let panels = pieces(0..noise.len(), PANEL);
        let by_panel: Vec<_> = panels.into_par_iter().map(of_panel).collect();
        (0..noise.len())
            .map(|i| by_panel.iter().map(|sums| sums[i]).sum())
            .collect()
    }

    /// The noise strengths that give the autocovariances `auto`: the solution of `(A o A) D = a`.
    pub fn noise_for(&self, auto: &[f64]) -> Vec<f64> {
        // A o A is the identity plus small entries of nearly rank one, which GMRES solves in a
        // few products. A factorisation remains for the networks where it does not.
        let noise = krylov::gmres(|noise| self.autocovariances(noise), auto, 1e-13);
        let tolerance = 1e-10 * auto.iter().copied().fold(0.0, f64::max);
        let is_close = |(found, wanted): (&f64, &f64)| (found - wanted).abs() <= tolerance;
        if self.autocovariances(&noise).iter().zip(auto).all(is_close) {
            return noise;
        }
        let square = |i, j| self.0[(i, j)] * self.0[(i, j)];
        Lu::new(Mat::from_fn(auto.len(), auto.len(), square)).solve(auto)
    }

    /// The covariances of the neurons `columns` with every neuron from `columns.start` on.
    pub fn covariance_panel(&self, noise: &[f64], columns: Range<usize>) -> Mat<f64> {
        let weighted = Mat::from_fn(columns.len(), noise.len(), |i, k| {
            self.0[(columns.start + i, k)] * noise[k]
        });
        product(self.0.get(columns.start.., ..), weighted.transpose())
    }

    /// The covariances among `neurons`.
    pub fn covariances_among(&self, noise: &[f64], neurons: &[usize]) -> Mat<f64> {
        let rows = Mat::from_fn(neurons.len(), noise.len(), |i, k| self.0[(neurons[i], k)]);
        let weighted = Mat::from_fn(neurons.len(), noise.len(), |i, k| rows[(i, k)] * noise[k]);
        product(rows.as_ref(), weighted.transpose())
    }

    fn summarise(&self, noise: &[f64], populations: &[Range<usize>], part: Part) -> PanelSummary {
        let panel = self.covariance_panel(noise, part.neurons.clone());
        let first = part.neurons.start;
        let mut cross = vec![Totals::default(); populations.len()];
        for (j, neuron) in part.neurons.enumerate() {
            for (others, totals) in populations.iter().zip(&mut cross).skip(part.population) {
                let later = others.start.max(neuron + 1)..others.end;
                let covariances = &panel.col_as_slice(j)[later.start - first..later.end - first];
                totals.count += covariances.len() as f64;
                totals.sum += sum_of(covariances, covariances, |c, _| c);
                totals.squares += dot(covariances, covariances);
            }
        }
        PanelSummary {
            population: part.population,
            autocovariances: (0..panel.ncols()).map(|j| panel[(j, j)]).collect(),
            cross,
        }
    }

    /// Each neuron's autocovariance, and the mean and variance of the cross-covariances for each
    /// pair of populations. `None` if `stopped` returned true on the way.
    pub fn statistics(
        &self,
        noise: &[f64],
        populations: &[Range<usize>],
        stopped: &(dyn Fn() -> bool + Sync),
    ) -> Option<(Vec<f64>, Vec<[f64; 2]>)> {
        let panels: Vec<PanelSummary> = parts(populations, PANEL)
            .into_par_iter()
            .with_max_len(1)
            .map(|part| (!stopped()).then(|| self.summarise(noise, populations, part)))
            .collect::<Option<_>>()?;
        let mut blocks = Vec::new();
        for (a, b) in population_pairs(populations.len()) {
            let mut totals = Totals::default();
            for panel in panels.iter().filter(|panel| panel.population == a) {
                totals.merge(&panel.cross[b]);
            }
            blocks.push([totals.mean(), totals.variance()]);
        }
        let auto = panels.into_iter().flat_map(|panel| panel.autocovariances);
        Some((auto.collect(), blocks))
    }
}
