//! Exact products of matrices of integers that are held as floats.

use faer::{Mat, MatRef};

use crate::science::dense::{add_product, product};
use crate::science::model::pieces;

#[derive(Clone, Copy)]
pub enum Precision {
    /// Exact only if no partial sum reaches 2^24.
    Single,
    Double,
}

pub fn widen(matrix: MatRef<f32>) -> Mat<f64> {
    if matrix.row_stride() != 1 {
        return Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| {
            f64::from(matrix[(i, j)])
        });
    }
    let mut wide = Mat::zeros(matrix.nrows(), matrix.ncols());
    // A loop over entries would check bounds, and not be vectorised.
    faer::zip!(&mut wide, matrix).for_each(|faer::unzip!(wide, narrow)| *wide = f64::from(*narrow));
    wide
}

pub fn exact_product(left: MatRef<f32>, right: MatRef<f32>, precision: Precision) -> Mat<f64> {
    match precision {
        Precision::Single => widen(product(left, right).as_ref()),
        Precision::Double => {
            let mut product = Mat::zeros(left.nrows(), right.ncols());
            for part in pieces(0..left.ncols(), 512) {
                let left = widen(left.get(.., part.clone()));
                let right = widen(right.get(part, ..));
                add_product(product.as_mut(), left.as_ref(), right.as_ref());
            }
            product
        }
    }
}
