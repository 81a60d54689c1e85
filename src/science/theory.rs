//! The mean and variance of covariances, averaged over realizations of the connectivity.

use nalgebra::{DMatrix, DVector};

use super::blocks::{BlockMatrix, perron_root};
use super::dense::spectral_bound;
use super::model::{Connection, Model};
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
        let sizes = model
            .populations
            .iter()
            .map(|population| population.size as f64);
        let sizes = DVector::from_iterator(states.len(), sizes);
        let mut mean = DMatrix::zeros(states.len(), states.len());
        let mut variance = mean.clone();
        for connection in &model.connections {
            let Connection {
                source,
                target,
                weight,
                weight_sd,
                ..
            } = *connection;
            let State { alpha, beta, .. } = states[target];
            let p = model.indegree(connection) / sizes[source];
            let weight_variance = weight_sd * weight_sd;
            let w_mean = alpha * weight + beta * (weight * weight + weight_variance);
            let slope = alpha + 2.0 * beta * weight;
            let w_variance = slope * slope * weight_variance
                + 2.0 * beta * beta * weight_variance * weight_variance;
            mean[(target, source)] += p * w_mean;
            variance[(target, source)] += p * w_variance + p * (1.0 - p) * w_mean * w_mean;
        }
        Self {
            sizes,
            mean,
            variance,
        }
    }

    fn mean(&self) -> BlockMatrix<'_> {
        BlockMatrix::from_blocks(&self.sizes, self.mean.clone())
    }

    fn variance(&self) -> BlockMatrix<'_> {
        BlockMatrix::from_blocks(&self.sizes, self.variance.clone())
    }

    /// The radius of the bulk of eigenvalues: the root of S's largest eigenvalue.
    pub fn radius(&self) -> f64 {
        perron_root(self.variance().reduced()).sqrt()
    }

    /// The largest real part among the eigenvalues of M.
    fn outlier(&self) -> Option<f64> {
        let reduced = self.mean().reduced();
        let size = reduced.nrows();
        spectral_bound(&faer::Mat::from_fn(size, size, |a, b| reduced[(a, b)]))
    }

    /// `D + Q = (1 - S (R o R))^-1 (1 - S) a`, or `None` if that series diverges.
    fn noise(&self, r: &BlockMatrix, auto: &DVector<f64>) -> Option<DVector<f64>> {
        let s = self.variance();
        let feedback = s.times(&r.squared());
        if perron_root(feedback.reduced()) >= 1.0 {
            return None;
        }
        Some(feedback.resolvent()?.reduced() * (auto - s.reduced() * auto))
    }

    /// The statistics for the autocovariances of `states`, or `None` if the network is unstable.
    ///
    /// With `R = (1 - M)^-1`, the mean is `<C> = R diag(noise) R^T`.
    pub fn predict(&self, states: &[State], order: Order) -> Option<Prediction> {
        if self.outlier()? >= 1.0 || self.radius() >= 1.0 {
            return None;
        }
        let r = self.mean().resolvent()?;
        let auto = DVector::from_iterator(states.len(), states.iter().map(State::autocovariance));
        let noise = match order {
            Order::Leading => auto.clone(),
            Order::Standard | Order::Full => self.noise(&r, &auto)?,
        };
        let noise = BlockMatrix::from_diagonal(&self.sizes, noise);
        let mean = r.around(&noise);
        let variance = match order {
            // U diag(noise)^2 U^T, with U = (1 - S)^-1.
            Order::Leading | Order::Standard => {
                let u = self.variance().resolvent()?;
                u.around(&noise.squared()).blocks
            }
            // V (<C> o <C>) V^T - <C> o <C>, with V = (1 - (R o R) S)^-1.
            Order::Full => {
                let v = r.squared().times(&self.variance()).resolvent()?;
                v.around(&mean.squared()).blocks - mean.squared().blocks
            }
        };
        Some(Prediction {
            auto,
            mean: mean.blocks,
            variance,
        })
    }
}
