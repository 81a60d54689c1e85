//! N x N matrices that are a diagonal plus constant blocks, at the cost of P x P ones.

use nalgebra::{DMatrix, DVector};

/// For i in population a and j in b, entry (i, j) is `blocks[(a, b)]`, plus `diagonal[a]` if i = j.
#[derive(Clone)]
pub struct BlockMatrix<'a> {
    pub sizes: &'a DVector<f64>,
    pub diagonal: DVector<f64>,
    pub blocks: DMatrix<f64>,
}

impl<'a> BlockMatrix<'a> {
    pub fn from_blocks(sizes: &'a DVector<f64>, blocks: DMatrix<f64>) -> Self {
        Self {
            sizes,
            diagonal: DVector::zeros(sizes.len()),
            blocks,
        }
    }

    pub fn from_diagonal(sizes: &'a DVector<f64>, diagonal: DVector<f64>) -> Self {
        Self {
            sizes,
            diagonal,
            blocks: DMatrix::zeros(sizes.len(), sizes.len()),
        }
    }

    /// The P x P matrix that acts as this one does on vectors that are constant within populations.
    pub fn reduced(&self) -> DMatrix<f64> {
        DMatrix::from_diagonal(&self.diagonal) + &self.blocks * DMatrix::from_diagonal(self.sizes)
    }

    pub fn times(&self, other: &Self) -> Self {
        let blocks =
            self.reduced() * &other.blocks + &self.blocks * DMatrix::from_diagonal(&other.diagonal);
        Self {
            sizes: self.sizes,
            diagonal: self.diagonal.component_mul(&other.diagonal),
            blocks,
        }
    }

    /// `self inner self^T`.
    pub fn around(&self, inner: &Self) -> Self {
        let transposed = Self {
            blocks: self.blocks.transpose(),
            ..self.clone()
        };
        self.times(inner).times(&transposed)
    }

    /// The element-wise square.
    pub fn squared(&self) -> Self {
        // On the diagonal, (d + b)^2 = d (d + 2b) + b^2.
        let factor = &self.diagonal + 2.0 * self.blocks.diagonal();
        let diagonal = self.diagonal.component_mul(&factor);
        Self {
            sizes: self.sizes,
            diagonal,
            blocks: self.blocks.component_mul(&self.blocks),
        }
    }

    /// `(1 - self)^-1`, if it exists.
    pub fn resolvent(&self) -> Option<Self> {
        let diagonal = self.diagonal.map(|d| 1.0 / (1.0 - d));
        let complement = DMatrix::identity(self.sizes.len(), self.sizes.len()) - self.reduced();
        let scaled = &self.blocks * DMatrix::from_diagonal(&diagonal);
        let blocks = complement.lu().solve(&scaled)?;
        Some(Self {
            sizes: self.sizes,
            diagonal,
            blocks,
        })
    }
}

/// The largest eigenvalue of a matrix without negative entries, as the limit of `|A^n|^(1/n)`.
/// Unlike power iteration, repeated squaring also copes with rings and feed-forward chains.
pub fn perron_root(mut matrix: DMatrix<f64>) -> f64 {
    let mut logarithm = 0.0;
    // 1/n, for the power that `matrix` has reached.
    let mut share = 1.0;
    for _ in 0..60 {
        let norm = matrix.amax();
        if norm == 0.0 {
            break;
        }
        logarithm += share * libm::log(norm);
        share /= 2.0;
        matrix /= norm;
        matrix = &matrix * &matrix;
    }
    // A vanishing power means a nilpotent matrix, unless the norm has only underflowed late.
    if share > 1e-6 {
        0.0
    } else {
        libm::exp(logarithm)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::science::testing::{assert_close, seeded};

    /// For populations of 2, 1 and 3 neurons.
    fn dense(matrix: &BlockMatrix) -> DMatrix<f64> {
        let population = [0, 0, 1, 2, 2, 2];
        let mut dense =
            DMatrix::from_fn(6, 6, |i, j| matrix.blocks[(population[i], population[j])]);
        for (i, a) in population.into_iter().enumerate() {
            dense[(i, i)] += matrix.diagonal[a];
        }
        dense
    }

    fn from_entries<'a>(sizes: &'a DVector<f64>, entries: &[f64]) -> BlockMatrix<'a> {
        BlockMatrix {
            sizes,
            diagonal: DVector::from_row_slice(&entries[..3]),
            blocks: DMatrix::from_row_slice(3, 3, &entries[3..]),
        }
    }

    #[test]
    fn perron_root_of_a_ring_and_of_a_chain() {
        let ring = DMatrix::from_row_slice(3, 3, &[0., 1., 0., 0., 0., 2., 4., 0., 0.]);
        assert_close(perron_root(ring), 2.0, 1e-12);
        let chain = DMatrix::from_row_slice(2, 2, &[0., 5., 0., 0.]);
        assert_eq!(perron_root(chain), 0.0);
    }

    proptest! {
        #![proptest_config(seeded(64))]

        #[test]
        fn algebra_equals_that_of_dense_matrices(entries in prop::collection::vec(-0.1..0.1, 24)) {
            let sizes = DVector::from_vec(vec![2.0, 1.0, 3.0]);
            let a = from_entries(&sizes, &entries[..12]);
            let b = from_entries(&sizes, &entries[12..]);
            let around = dense(&a) * dense(&b) * dense(&a).transpose();
            prop_assert!((dense(&a.around(&b)) - around).amax() < 1e-14);
            let squared = dense(&a).map(|x| x * x);
            prop_assert!((dense(&a.squared()) - squared).amax() < 1e-14);
            let inverse = (DMatrix::identity(6, 6) - dense(&a)).try_inverse().unwrap();
            prop_assert!((dense(&a.resolvent().unwrap()) - inverse).amax() < 1e-13);
        }
    }
}
