//! The mean and variance of covariances, averaged over realizations of the connectivity.

use nalgebra::{DMatrix, DVector};

use super::blocks::{BlockMatrix, perron_root};
use super::krylov::dense_spectral_bound;
use super::model::Model;
use super::working_point::State;

#[derive(Clone, Copy)]
pub enum Order {
    Leading,
    Standard,
    Full,
}

/// Statistics of covariances by population (Hz) or pair of populations (Hz and Hz^2).
pub struct Prediction {
    pub auto: DVector<f64>,
    pub mean: DMatrix<f64>,
    pub variance: DMatrix<f64>,
}

/// The mean M and the variance S of the entries of the effective connectivity, by block.
pub struct Ensemble {
    sizes: DVector<f64>,
    mean: DMatrix<f64>,
    variance: DMatrix<f64>,
}

impl Ensemble {
    /// With `w = alpha J + beta J^2` for a normal weight J: `M = p E[w]` and `S = p E[w^2] - M^2`.
    pub fn new(model: &Model, states: &[State]) -> Self {
        let sizes = DVector::from_iterator(
            states.len(),
            model.populations.iter().map(|p| p.size as f64),
        );
        let mut mean = DMatrix::zeros(states.len(), states.len());
        let mut variance = mean.clone();
        for c in &model.connections {
            let State { alpha, beta, .. } = states[c.target];
            let (p, spread) = (
                model.indegree(c) / sizes[c.source],
                c.weight_sd * c.weight_sd,
            );
            let expected = alpha * c.weight + beta * (c.weight * c.weight + spread);
            let slope = alpha + 2.0 * beta * c.weight;
            let scatter = slope * slope * spread + 2.0 * beta * beta * spread * spread;
            mean[(c.target, c.source)] += p * expected;
            variance[(c.target, c.source)] += p * scatter + p * (1.0 - p) * expected * expected;
        }
        Self {
            sizes,
            mean,
            variance,
        }
    }

    /// The radius of the bulk of eigenvalues: the root of S's largest eigenvalue.
    pub fn radius(&self) -> f64 {
        perron_root(BlockMatrix::from_blocks(&self.sizes, self.variance.clone()).reduced()).sqrt()
    }

    /// The statistics for the autocovariances of `states`, or `None` if the network is unstable.
    pub fn predict(&self, states: &[State], order: Order) -> Option<Prediction> {
        let sizes = &self.sizes;
        let [m, s] = [&self.mean, &self.variance]
            .map(|blocks| BlockMatrix::from_blocks(sizes, blocks.clone()));
        let reduced = m.reduced();
        let outlier =
            dense_spectral_bound(&faer::Mat::from_fn(sizes.len(), sizes.len(), |a, b| {
                reduced[(a, b)]
            }))?;
        if outlier >= 1.0 || self.radius() >= 1.0 {
            return None;
        }
        let r = m.resolvent()?;
        let auto = DVector::from_iterator(states.len(), states.iter().map(State::autocovariance));
        let noise = match order {
            Order::Leading => auto.clone(),
            Order::Standard | Order::Full => {
                // D + Q = (1 - S (R o R))^-1 D, a series that must converge.
                let feedback = s.times(&r.squared());
                if perron_root(feedback.reduced()) >= 1.0 {
                    return None;
                }
                feedback.resolvent()?.reduced() * (&auto - s.reduced() * &auto)
            }
        };
        let noise = BlockMatrix::from_diagonal(sizes, noise);
        let mean = r.around(&noise);
        let variance = match order {
            Order::Leading | Order::Standard => s.resolvent()?.around(&noise.squared()).blocks,
            Order::Full => {
                r.squared()
                    .times(&s)
                    .resolvent()?
                    .around(&mean.squared())
                    .blocks
                    - mean.squared().blocks
            }
        };
        Some(Prediction {
            auto,
            mean: mean.blocks,
            variance,
        })
    }
}
