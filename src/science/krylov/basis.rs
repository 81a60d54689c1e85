//! Orthonormal bases, held as lists of vectors.

use crate::science::dense::{add_scaled, dot, norm};

/// Makes `vector` orthonormal to `basis`. Returns its coefficients, the remaining norm last.
pub fn orthonormalize(vector: &mut [f64], basis: &[Vec<f64>]) -> Vec<f64> {
    let mut coefficients = vec![0.0; basis.len()];
    let mut length = norm(vector);
    for _sweep in 0..2 {
        for (direction, coefficient) in basis.iter().zip(&mut coefficients) {
            let overlap = dot(vector, direction);
            add_scaled(vector, -overlap, direction);
            *coefficient += overlap;
        }
        let before = length;
        length = norm(vector);
        // A second sweep is needed only if the first cancelled most of the vector.
        if length > 0.7 * before {
            break;
        }
    }
    if length > 0.0 {
        for x in vector {
            *x /= length;
        }
    }
    coefficients.push(length);
    coefficients
}

/// The vector that has `coefficients` in `basis`.
pub fn combine(basis: &[Vec<f64>], coefficients: &[f64]) -> Vec<f64> {
    let mut sum = vec![0.0; basis[0].len()];
    for (direction, &coefficient) in basis.iter().zip(coefficients) {
        add_scaled(&mut sum, coefficient, direction);
    }
    sum
}
