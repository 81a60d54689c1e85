//! Linear systems, by GMRES.

use super::basis::{combine, orthonormalize};
use crate::science::dense::add_scaled;

const MOST_ITERATIONS: usize = 200;

/// A Givens rotation.
struct Rotation {
    cos: f64,
    sin: f64,
}

impl Rotation {
    /// Rotates the entries `i` and `i + 1`.
    fn apply(&self, column: &mut [f64], i: usize) {
        let upper = column[i];
        let lower = column[i + 1];
        column[i] = self.cos * upper + self.sin * lower;
        column[i + 1] = self.cos * lower - self.sin * upper;
    }
}

/// Solves the upper triangular system that has these columns.
fn back_substitute(columns: &[Vec<f64>], mut rhs: Vec<f64>) -> Vec<f64> {
    rhs.truncate(columns.len());
    for (k, column) in columns.iter().enumerate().rev() {
        let solved = rhs[k] / column[k];
        rhs[k] = solved;
        add_scaled(&mut rhs[..k], -solved, column);
    }
    rhs
}

/// An approximate solution of `apply(x) = rhs`, to a relative residual of `tolerance` if
/// `MOST_ITERATIONS` reach it. The caller judges the result.
pub fn gmres(apply: impl Fn(&[f64]) -> Vec<f64>, rhs: &[f64], tolerance: f64) -> Vec<f64> {
    let mut basis = vec![rhs.to_vec()];
    // The right-hand side in the basis, rotated as the columns are. Its last entry is the residual.
    let mut rotated = orthonormalize(&mut basis[0], &[]);
    let goal = tolerance * rotated[0];
    let mut columns = Vec::new();
    let mut rotations: Vec<Rotation> = Vec::new();
    for k in 0..rhs.len().min(MOST_ITERATIONS) {
        let mut next = apply(&basis[k]);
        let mut column = orthonormalize(&mut next, &basis);
        for (i, rotation) in rotations.iter().enumerate() {
            rotation.apply(&mut column, i);
        }
        let length = libm::hypot(column[k], column[k + 1]);
        if length == 0.0 {
            break;
        }
        let cos = column[k] / length;
        let sin = column[k + 1] / length;
        column[k] = length;
        rotated.push(-sin * rotated[k]);
        rotated[k] *= cos;
        rotations.push(Rotation { cos, sin });
        columns.push(column);
        basis.push(next);
        if rotated[k + 1].abs() <= goal {
            break;
        }
    }
    combine(&basis, &back_substitute(&columns, rotated))
}
