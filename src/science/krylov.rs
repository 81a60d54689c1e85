//! Matrix-free linear algebra: GMRES, and the rightmost eigenvalue by restarted Arnoldi.

use faer::Mat;
use rand::RngExt;

use super::dense::dot;
use super::random::{Purpose, stream};

fn add_scaled(to: &mut [f64], factor: f64, from: &[f64]) {
    to.iter_mut().zip(from).for_each(|(t, f)| *t += factor * f);
}

/// Makes `vector` orthonormal to `basis`. Returns its coefficients, the remaining norm last.
fn orthonormalize(vector: &mut [f64], basis: &[Vec<f64>]) -> Vec<f64> {
    let mut coefficients = vec![0.0; basis.len()];
    let mut norm = dot(vector, vector).sqrt();
    // A second sweep is needed only if the first cancelled most of the vector.
    for _ in 0..2 {
        for (direction, coefficient) in basis.iter().zip(&mut coefficients) {
            let overlap = dot(vector, direction);
            add_scaled(vector, -overlap, direction);
            *coefficient += overlap;
        }
        let before = std::mem::replace(&mut norm, dot(vector, vector).sqrt());
        if norm > 0.7 * before {
            break;
        }
    }
    if norm > 0.0 {
        vector.iter_mut().for_each(|x| *x /= norm);
    }
    coefficients.push(norm);
    coefficients
}

fn combine(basis: &[Vec<f64>], coefficients: &[f64]) -> Vec<f64> {
    let mut sum = vec![0.0; basis[0].len()];
    basis
        .iter()
        .zip(coefficients)
        .for_each(|(direction, &c)| add_scaled(&mut sum, c, direction));
    sum
}

/// An approximate solution of `apply(x) = rhs`, to a relative residual of `tolerance` if 200
/// iterations reach it. The caller judges the result.
pub fn gmres(apply: impl Fn(&[f64]) -> Vec<f64>, rhs: &[f64], tolerance: f64) -> Vec<f64> {
    let mut basis = vec![rhs.to_vec()];
    let mut residual = orthonormalize(&mut basis[0], &[]);
    let goal = tolerance * residual[0];
    let (mut columns, mut rotations) = (Vec::new(), Vec::<(f64, f64)>::new());
    for k in 0..rhs.len().min(200) {
        let mut next = apply(&basis[k]);
        let mut column = orthonormalize(&mut next, &basis);
        for (i, (cos, sin)) in rotations.iter().enumerate() {
            (column[i], column[i + 1]) = (
                cos * column[i] + sin * column[i + 1],
                cos * column[i + 1] - sin * column[i],
            );
        }
        let length = libm::hypot(column[k], column[k + 1]);
        if length == 0.0 {
            break;
        }
        let (cos, sin) = (column[k] / length, column[k + 1] / length);
        column[k] = length;
        residual.push(-sin * residual[k]);
        residual[k] *= cos;
        rotations.push((cos, sin));
        columns.push(column);
        basis.push(next);
        if residual[k + 1].abs() <= goal {
            break;
        }
    }
    residual.truncate(columns.len());
    for (k, column) in columns.iter().enumerate().rev() {
        residual[k] /= column[k];
        let solved = residual[k];
        add_scaled(&mut residual[..k], -solved, column);
    }
    combine(&basis, &residual)
}

/// The largest real part among the eigenvalues of a small matrix.
pub fn dense_spectral_bound(matrix: &Mat<f64>) -> Option<f64> {
    super::dense::keep_sequential();
    matrix
        .eigenvalues()
        .ok()?
        .iter()
        .map(|value| value.re)
        .reduce(f64::max)
}

/// The largest real part among the eigenvalues of the operator `apply` on `size` dimensions, or
/// `None` if the iteration does not converge.
///
/// The eigenvalues of a random network fill a disc, so many compete at its edge. The Krylov space
/// is therefore large, a restart keeps many Ritz vectors, and several must converge.
pub fn spectral_bound(apply: impl Fn(&[f64]) -> Vec<f64>, size: usize) -> Option<f64> {
    const DIMENSION: usize = 80;
    const KEPT: usize = 24;
    const CONVERGED: usize = 4;
    super::dense::keep_sequential();
    if size <= 3 * DIMENSION {
        let column = |j| apply(&(0..size).map(|i| f64::from(i == j)).collect::<Vec<_>>());
        let columns: Vec<_> = (0..size).map(column).collect();
        return dense_spectral_bound(&Mat::from_fn(size, size, |i, j| columns[j][i]));
    }
    let mut random = stream(0, Purpose::StartVector, 0);
    let mut basis = vec![
        (0..size)
            .map(|_| random.random::<f64>() - 0.5)
            .collect::<Vec<_>>(),
    ];
    orthonormalize(&mut basis[0], &[]);
    // Invariant: apply(basis[j]) = sum over i of projected[(i, j)] basis[i].
    let mut projected = Mat::<f64>::zeros(DIMENSION + 1, DIMENSION);
    for _ in 0..500 {
        for j in basis.len() - 1..DIMENSION {
            let mut next = apply(&basis[j]);
            let column = orthonormalize(&mut next, &basis);
            column
                .iter()
                .enumerate()
                .for_each(|(i, &c)| projected[(i, j)] = c);
            if column[j + 1] <= 1e-12 * dot(&column, &column).sqrt() {
                // The space is invariant, and a random start reaches every eigenvalue.
                return dense_spectral_bound(&projected.submatrix(0, 0, j + 1, j + 1).to_owned());
            }
            basis.push(next);
        }
        let square = projected.subrows(0, DIMENSION);
        let eigen = square.eigen().ok()?;
        let (values, vectors) = (eigen.S().column_vector(), eigen.U());
        let mut order: Vec<_> = (0..DIMENSION).filter(|&k| values[k].im >= 0.0).collect();
        order.sort_by(|&a, &b| values[b].re.total_cmp(&values[a].re));
        let coupling = projected[(DIMENSION, DIMENSION - 1)];
        let error =
            |k: usize| coupling * vectors[(DIMENSION - 1, k)].norm() / vectors.col(k).norm_l2();
        if error(order[0]) < 1e-9 && order.iter().take(CONVERGED).all(|&k| error(k) < 1e-4) {
            return Some(values[order[0]].re);
        }
        // The real and imaginary parts of the best Ritz vectors span a real invariant subspace.
        let mut kept: Vec<Vec<f64>> = Vec::new();
        for &k in &order {
            let (real, imaginary): (Vec<f64>, Vec<f64>) =
                vectors.col(k).iter().map(|z| (z.re, z.im)).unzip();
            for mut part in
                [real, imaginary]
                    .into_iter()
                    .take(if values[k].im == 0.0 { 1 } else { 2 })
            {
                orthonormalize(&mut part, &kept);
                kept.push(part);
            }
            if kept.len() >= KEPT {
                break;
            }
        }
        let images: Vec<Vec<f64>> = kept
            .iter()
            .map(|q| {
                (0..DIMENSION)
                    .map(|i| q.iter().enumerate().map(|(j, x)| square[(i, j)] * x).sum())
                    .collect()
            })
            .collect();
        projected = Mat::from_fn(DIMENSION + 1, DIMENSION, |i, j| {
            match (kept.get(i), kept.get(j)) {
                (Some(row), Some(_)) => dot(row, &images[j]),
                (None, Some(column)) if i == kept.len() => coupling * column[DIMENSION - 1],
                _ => 0.0,
            }
        });
        let last = basis.pop()?;
        basis = kept
            .iter()
            .map(|q| combine(&basis, q))
            .chain([last])
            .collect();
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_matrix(size: usize, seed: u64) -> Mat<f64> {
        let mut random = stream(seed, Purpose::Weights, 0);
        Mat::from_fn(size, size, |_, _| {
            (random.random::<f64>() - 0.6) * 2.0 / (size as f64).sqrt()
        })
    }

    fn times(matrix: &Mat<f64>) -> impl Fn(&[f64]) -> Vec<f64> {
        move |x| {
            (matrix * faer::ColRef::from_slice(x))
                .iter()
                .copied()
                .collect()
        }
    }

    #[test]
    fn arnoldi_finds_the_bound_of_the_full_spectrum() {
        for seed in 0..8 {
            let matrix = random_matrix(400, seed);
            let bound = spectral_bound(times(&matrix), 400).unwrap();
            assert!((bound - dense_spectral_bound(&matrix).unwrap()).abs() < 1e-7);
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
        let found = gmres(times(&matrix), &times(&matrix)(&solution), 1e-12);
        assert!(
            found
                .iter()
                .zip(&solution)
                .all(|(a, b)| (a - b).abs() < 1e-8)
        );
    }
}
