//! Covariances of one given network, neuron by neuron, in linear response.
//!
//! With the effective connectivity W and `A = (1 - W)^-1`, the covariances are `C = A diag(D) A^T`.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use rayon::prelude::*;

use super::connectivity::Synapses;
use super::covariance::Counts;
use super::dense::{Lu, PANEL, dot, sum_of};
use super::krylov;
use super::model::{pieces, population_pairs};
use super::working_point::State;

/// A sparse square matrix by rows: row i holds the synapses onto neuron i.
#[derive(Clone)]
pub struct Sparse {
    rows: Vec<(Vec<u32>, Vec<f64>)>,
}

impl Sparse {
    pub fn empty(size: usize) -> Self {
        Self {
            rows: vec![Default::default(); size],
        }
    }

    pub fn add(&mut self, synapses: &Synapses) {
        for ((&source, &target), &weight) in synapses
            .sources
            .iter()
            .zip(&synapses.targets)
            .zip(&synapses.weights)
        {
            let (sources, weights) = &mut self.rows[target as usize];
            sources.push(source);
            weights.push(weight);
        }
    }

    /// The sums of `J x` and `J^2 x` over each neuron's synapses.
    pub fn input(&self, x: &[f64]) -> Vec<[f64; 2]> {
        let sums = |(sources, weights): &(Vec<u32>, Vec<f64>)| {
            sources
                .iter()
                .zip(weights)
                .fold([0.0; 2], |[mean, variance], (&source, weight)| {
                    let term = weight * x[source as usize];
                    [mean + term, variance + weight * term]
                })
        };
        self.rows.par_iter().with_min_len(256).map(sums).collect()
    }

    /// Turns weights into the effective connectivity `W = alpha J + beta J^2`.
    pub fn into_effective(mut self, states: &[State]) -> Self {
        for ((_, weights), state) in self.rows.iter_mut().zip(states) {
            weights
                .iter_mut()
                .for_each(|weight| *weight *= state.alpha + state.beta * *weight);
        }
        self
    }

    /// Every entry as (row, column, value).
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.rows
            .iter()
            .enumerate()
            .flat_map(|(i, (sources, weights))| {
                sources
                    .iter()
                    .zip(weights)
                    .map(move |(&j, &w)| (i, j as usize, w))
            })
    }

    /// The largest real part of the eigenvalues.
    pub fn spectral_bound(&self) -> Option<f64> {
        let apply = |x: &[f64]| {
            let row = |(sources, weights): &(Vec<u32>, Vec<f64>)| {
                sum_of(sources, weights, |source, weight| {
                    weight * x[source as usize]
                })
            };
            self.rows.par_iter().with_min_len(256).map(row).collect()
        };
        krylov::spectral_bound(apply, self.rows.len())
    }

    /// `D = (1 - S) a`, where S is the variance of the entries within each block.
    pub fn ensemble_noise(&self, populations: &[Range<usize>], auto: &[f64]) -> Vec<f64> {
        let of: Vec<usize> = populations
            .iter()
            .enumerate()
            .flat_map(|(a, range)| range.clone().map(move |_| a))
            .collect();
        let mut sums = vec![vec![[0.0; 2]; populations.len()]; populations.len()];
        for (i, j, w) in self.entries() {
            let [sum, squares] = &mut sums[of[i]][of[j]];
            (*sum, *squares) = (*sum + w, *squares + w * w);
        }
        let feedback = |(row, targets): (&Vec<[f64; 2]>, &Range<usize>)| {
            let from = |([sum, squares], sources): (&[f64; 2], &Range<usize>)| {
                let entries = (targets.len() * sources.len()) as f64;
                (squares - sum * sum / entries) / entries
                    * auto[sources.clone()].iter().sum::<f64>()
            };
            row.iter().zip(populations).map(from).sum()
        };
        let feedback: Vec<f64> = sums.iter().zip(populations).map(feedback).collect();
        auto.iter()
            .zip(of)
            .map(|(auto, a)| auto - feedback[a])
            .collect()
    }

    /// `D_full = (1 - W) C_measured (1 - W)^T`, which is the covariance of `(1 - W) counts`: its
    /// diagonal, and its entries among the first `corner` neurons.
    pub fn measured_noise(&self, counts: &Counts, corner: usize) -> (Vec<f64>, Mat<f64>) {
        let residual = |i: usize| {
            let (sources, weights) = &self.rows[i];
            let mut series: Vec<f64> = counts.of(i).iter().map(|&x| f64::from(x)).collect();
            for (&source, weight) in sources.iter().zip(weights) {
                series
                    .iter_mut()
                    .zip(counts.of(source as usize))
                    .for_each(|(r, &x)| *r -= weight * f64::from(x));
            }
            let mean = series.iter().sum::<f64>() / series.len() as f64;
            series.iter().map(|x| x - mean).collect::<Vec<_>>()
        };
        let covariance = |a: &[f64], b: &[f64]| dot(a, b) * counts.normalisation();
        let first: Vec<_> = (0..corner.min(self.rows.len())).map(residual).collect();
        let diagonal = (0..self.rows.len())
            .into_par_iter()
            .map(residual)
            .map(|series| covariance(&series, &series));
        (
            diagonal.collect(),
            Mat::from_fn(first.len(), first.len(), |i, j| {
                covariance(&first[i], &first[j])
            }),
        )
    }
}

/// The response `A = (1 - W)^-1` of every neuron to every other.
pub struct Propagator(Mat<f64>);

impl Propagator {
    /// `None` if `stopped` returned true on the way.
    pub fn new(effective: &Sparse, stopped: &(dyn Fn() -> bool + Sync)) -> Option<Self> {
        let mut matrix = Mat::<f64>::identity(effective.rows.len(), effective.rows.len());
        effective
            .entries()
            .for_each(|(i, j, w)| matrix[(i, j)] -= w);
        Lu::new(matrix).inverse(stopped).map(Self)
    }

    /// The noise strengths that give the autocovariances `auto`: the solution of `(A o A) D = auto`.
    pub fn noise_for(&self, auto: &[f64]) -> Vec<f64> {
        // A o A is the identity plus small entries of nearly rank one, which GMRES solves in a
        // few products. A factorisation remains for the networks where it does not.
        let apply = |x: &[f64]| {
            let partial = |columns: Range<usize>| {
                let mut sum = vec![0.0; x.len()];
                columns.for_each(|j| {
                    sum.iter_mut()
                        .zip(self.0.col_as_slice(j))
                        .for_each(|(s, a)| *s += a * a * x[j])
                });
                sum
            };
            let parts: Vec<_> = pieces(0..x.len(), PANEL)
                .into_par_iter()
                .map(partial)
                .collect();
            (0..x.len())
                .map(|i| parts.iter().map(|part| part[i]).sum())
                .collect::<Vec<f64>>()
        };
        let noise = krylov::gmres(apply, auto, 1e-13);
        let scale = auto.iter().fold(0.0, |largest, a| a.max(largest));
        if apply(&noise)
            .iter()
            .zip(auto)
            .all(|(found, auto)| (found - auto).abs() <= 1e-10 * scale)
        {
            return noise;
        }
        Lu::new(Mat::from_fn(auto.len(), auto.len(), |i, j| {
            self.0[(i, j)] * self.0[(i, j)]
        }))
        .solve(auto)
    }

    /// The covariances of the neurons `columns` with every neuron from `columns.start` on.
    pub fn covariance_panel(&self, noise: &[f64], columns: Range<usize>) -> Mat<f64> {
        let weighted = Mat::from_fn(columns.len(), noise.len(), |i, k| {
            self.0[(columns.start + i, k)] * noise[k]
        });
        let mut panel = Mat::zeros(noise.len() - columns.start, columns.len());
        matmul(
            &mut panel,
            Accum::Replace,
            self.0.get(columns.start.., ..),
            weighted.transpose(),
            1.0,
            Par::Seq,
        );
        panel
    }

    /// The covariances among `neurons`.
    pub fn covariances_among(&self, noise: &[f64], neurons: &[usize]) -> Mat<f64> {
        let rows = Mat::from_fn(neurons.len(), noise.len(), |i, k| self.0[(neurons[i], k)]);
        let weighted = Mat::from_fn(neurons.len(), noise.len(), |i, k| rows[(i, k)] * noise[k]);
        let mut product = Mat::zeros(neurons.len(), neurons.len());
        matmul(
            &mut product,
            Accum::Replace,
            &rows,
            weighted.transpose(),
            1.0,
            Par::Seq,
        );
        product
    }

    /// Each neuron's autocovariance, and the mean and variance of the cross-covariances for each
    /// pair of populations. `None` if `stopped` returned true on the way.
    pub fn statistics(
        &self,
        noise: &[f64],
        populations: &[Range<usize>],
        stopped: &(dyn Fn() -> bool + Sync),
    ) -> Option<(Vec<f64>, Vec<[f64; 2]>)> {
        let panels = populations.iter().enumerate().flat_map(|(a, range)| {
            pieces(range.clone(), PANEL)
                .into_iter()
                .map(move |p| (a, p))
        });
        let summarise = |(a, columns): (usize, Range<usize>)| {
            let panel = (!stopped()).then(|| self.covariance_panel(noise, columns.clone()))?;
            let mut sums = vec![[0.0; 3]; populations.len()];
            for (j, neuron) in columns.clone().enumerate() {
                for (rows, [count, sum, squares]) in populations.iter().zip(&mut sums).skip(a) {
                    let below = &panel.col_as_slice(j)
                        [rows.start.max(neuron + 1) - columns.start..rows.end - columns.start];
                    *count += below.len() as f64;
                    *sum += sum_of(below, below, |c, _| c);
                    *squares += sum_of(below, below, |c, _| c * c);
                }
            }
            Some((
                a,
                (0..columns.len())
                    .map(|j| panel[(j, j)])
                    .collect::<Vec<_>>(),
                sums,
            ))
        };
        let parts: Vec<_> = panels
            .collect::<Vec<_>>()
            .into_par_iter()
            .with_max_len(1)
            .map(summarise)
            .collect::<Option<_>>()?;
        let moments = |(a, b): (usize, usize)| {
            let [count, sum, squares] = [0, 1, 2].map(|k| {
                parts
                    .iter()
                    .filter(|part| part.0 == a)
                    .map(|part| part.2[b][k])
                    .sum::<f64>()
            });
            [sum / count, (squares - sum * sum / count) / count]
        };
        let blocks = population_pairs(populations.len())
            .into_iter()
            .map(moments)
            .collect();
        Some((
            parts.iter().flat_map(|part| part.1.clone()).collect(),
            blocks,
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::science::testing::assert_close;

    /// Neuron 0 drives neuron 1 with an effective weight of 0.5.
    fn chain() -> Sparse {
        Sparse {
            rows: vec![(vec![], vec![]), (vec![0], vec![0.5])],
        }
    }

    #[test]
    fn a_chain_of_two_has_the_covariance_worked_out_by_hand() {
        let propagator = Propagator::new(&chain(), &|| false).unwrap();
        let noise = propagator.noise_for(&[8.0, 3.0]);
        assert_close(noise[1], 3.0 - 0.25 * 8.0, 1e-12);
        let (auto, blocks) = propagator
            .statistics(&noise, &[0..1, 1..2], &|| false)
            .unwrap();
        assert_close(auto[1], 3.0, 1e-12);
        assert_close(blocks[1][0], 0.5 * 8.0, 1e-12);
        assert_close(
            propagator.covariances_among(&noise, &[1, 0])[(0, 1)],
            4.0,
            1e-12,
        );
    }

    #[test]
    fn measured_noise_is_what_the_connections_do_not_explain() {
        // Neuron 1 fires half of neuron 0's count, plus 1, 0, 0, 1.
        let counts = Counts::new(
            vec![0.0, 2.0, 4.0, 6.0, 1.0, 1.0, 2.0, 4.0],
            4,
            1.0,
            vec![0..1, 1..2],
        );
        let (diagonal, corner) = chain().measured_noise(&counts, 2);
        assert_close(diagonal[1], 1.0 / 3.0, 1e-12);
        assert!(corner[(0, 1)].abs() < 1e-12);
    }
}
