//! The iterations against dense algebra.

use faer::{ColRef, Mat};
use rand::RngExt;

use super::*;
use crate::science::dense;
use crate::science::random::{Purpose, stream};

fn random_matrix(size: usize, seed: u64) -> Mat<f64> {
    let mut random = stream(seed, Purpose::Weights, 0);
    Mat::from_fn(size, size, |_, _| {
        (random.random::<f64>() - 0.6) * 2.0 / (size as f64).sqrt()
    })
}

fn times(matrix: &Mat<f64>, x: &[f64]) -> Vec<f64> {
    (matrix * ColRef::from_slice(x)).iter().copied().collect()
}

#[test]
fn arnoldi_finds_the_bound_of_the_full_spectrum() {
    for seed in 0..8 {
        let matrix = random_matrix(400, seed);
        let bound = spectral_bound(|x| times(&matrix, x), 400).unwrap();
        assert!((bound - dense::spectral_bound(&matrix).unwrap()).abs() < 1e-7);
    }
}

#[test]
fn an_unconnected_network_has_bound_zero() {
    assert_eq!(spectral_bound(|x| vec![0.0; x.len()], 1000), Some(0.0));
}

#[test]
fn gmres_solves_a_system() {
    let matrix = Mat::<f64>::identity(50, 50) - random_matrix(50, 1);
    let solution: Vec<_> = (0..50).map(f64::from).collect();
    let found = gmres(|x| times(&matrix, x), &times(&matrix, &solution), 1e-12);
    assert_eq!(found.len(), solution.len());
    for (found, expected) in found.iter().zip(&solution) {
        assert!((found - expected).abs() < 1e-8);
    }
}
