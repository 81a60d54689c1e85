//! The rightmost eigenvalue, by the Arnoldi iteration with thick restarts.
//!
//! The eigenvalues of a random network fill a disc, so many compete at its edge. The Krylov space
//! is therefore large, a restart keeps many Ritz vectors, and several must converge.

use faer::{Mat, c64};
use rand::RngExt;

use super::basis::{combine, orthonormalize};
use crate::science::dense::{self, dot, norm};
use crate::science::random::{Purpose, stream};

/// Of the Krylov space.
const DIMENSION: usize = 80;
/// The dimensions that a restart keeps, at least.
const KEPT: usize = 24;
/// The Ritz values that must have roughly converged.
const CONVERGED: usize = 4;
const MOST_RESTARTS: usize = 500;

/// An approximate eigenvalue with its vector in the basis. It stands for its conjugate too.
struct RitzPair {
    value: c64,
    vector: Vec<c64>,
    residual: f64,
}

struct KrylovSpace {
    basis: Vec<Vec<f64>>,
    /// Invariant: `apply(basis[j])` is the sum over i of `projected[(i, j)] basis[i]`.
    projected: Mat<f64>,
}

impl KrylovSpace {
    fn from_random_vector(size: usize) -> Self {
        let mut random = stream(0, Purpose::StartVector, 0);
        let mut start: Vec<f64> = (0..size).map(|_| random.random::<f64>() - 0.5).collect();
        orthonormalize(&mut start, &[]);
        Self {
            basis: vec![start],
            projected: Mat::zeros(DIMENSION + 1, DIMENSION),
        }
    }

    /// Grows to full dimension. If the space proves invariant first, returns the operator on it.
    fn grow(&mut self, apply: impl Fn(&[f64]) -> Vec<f64>) -> Option<Mat<f64>> {
        for j in self.basis.len() - 1..DIMENSION {
            let mut next = apply(&self.basis[j]);
            let column = orthonormalize(&mut next, &self.basis);
            self.projected.col_as_slice_mut(j)[..column.len()].copy_from_slice(&column);
            if column[j + 1] <= 1e-12 * norm(&column) {
                return Some(self.projected.submatrix(0, 0, j + 1, j + 1).to_owned());
            }
            self.basis.push(next);
        }
        None
    }

    /// How much of the last direction's image leaves the space.
    fn leak(&self) -> f64 {
        self.projected[(DIMENSION, DIMENSION - 1)]
    }

    /// From right to left.
    fn ritz_pairs(&self) -> Option<Vec<RitzPair>> {
        let eigen = self.projected.subrows(0, DIMENSION).eigen().ok()?;
        let mut pairs = Vec::new();
        for (&value, vector) in eigen.S().column_vector().iter().zip(eigen.U().col_iter()) {
            if value.im >= 0.0 {
                pairs.push(RitzPair {
                    value,
                    vector: vector.iter().copied().collect(),
                    residual: self.leak() * vector[DIMENSION - 1].norm() / vector.norm_l2(),
                });
            }
        }
        pairs.sort_by(|a, b| b.value.re.total_cmp(&a.value.re));
        Some(pairs)
    }

    /// The projected operator's product with `vector`.
    fn image(&self, vector: &[f64]) -> Vec<f64> {
        let entry = |i| {
            (0..DIMENSION)
                .map(|j| self.projected[(i, j)] * vector[j])
                .sum()
        };
        (0..DIMENSION).map(entry).collect()
    }

    /// Shrinks to an invariant subspace of the projected operator, with the basis `kept`.
    fn restart(&mut self, kept: &[Vec<f64>]) {
        let mut projected = Mat::zeros(DIMENSION + 1, DIMENSION);
        for (j, column) in kept.iter().enumerate() {
            let image = self.image(column);
            for (i, row) in kept.iter().enumerate() {
                projected[(i, j)] = dot(row, &image);
            }
            projected[(kept.len(), j)] = self.leak() * column[DIMENSION - 1];
        }
        let mut basis: Vec<_> = kept.iter().map(|kept| combine(&self.basis, kept)).collect();
        basis.extend(self.basis.pop());
        self.basis = basis;
        self.projected = projected;
    }
}

/// A real, orthonormal basis for the first Ritz vectors and their conjugates.
fn real_basis(pairs: &[RitzPair]) -> Vec<Vec<f64>> {
    let mut basis = Vec::new();
    for pair in pairs {
        let mut parts: Vec<Vec<f64>> = vec![pair.vector.iter().map(|z| z.re).collect()];
        if pair.value.im != 0.0 {
            parts.push(pair.vector.iter().map(|z| z.im).collect());
        }
        for mut part in parts {
            orthonormalize(&mut part, &basis);
            basis.push(part);
        }
        if basis.len() >= KEPT {
            break;
        }
    }
    basis
}

fn matrix_of(apply: impl Fn(&[f64]) -> Vec<f64>, size: usize) -> Mat<f64> {
    let mut matrix = Mat::zeros(size, size);
    for j in 0..size {
        let mut unit = vec![0.0; size];
        unit[j] = 1.0;
        matrix.col_as_slice_mut(j).copy_from_slice(&apply(&unit));
    }
    matrix
}

/// The largest real part among the eigenvalues of the operator `apply` on `size` dimensions, or
/// `None` if the iteration does not converge.
pub fn spectral_bound(apply: impl Fn(&[f64]) -> Vec<f64>, size: usize) -> Option<f64> {
    dense::keep_sequential();
    if size <= 3 * DIMENSION {
        return dense::spectral_bound(&matrix_of(apply, size));
    }
    let mut space = KrylovSpace::from_random_vector(size);
    for _ in 0..MOST_RESTARTS {
        if let Some(operator) = space.grow(&apply) {
            // A random start reaches every eigenvalue.
            return dense::spectral_bound(&operator);
        }
        let pairs = space.ritz_pairs()?;
        let rightmost = pairs.first()?;
        let rivals_settled = pairs
            .iter()
            .take(CONVERGED)
            .all(|pair| pair.residual < 1e-4);
        if rightmost.residual < 1e-9 && rivals_settled {
            return Some(rightmost.value.re);
        }
        space.restart(&real_basis(&pairs));
    }
    None
}
