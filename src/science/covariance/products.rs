//! Sums of squared products of counts, in tiles, without ever holding the N x N matrix.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use rayon::prelude::*;

use super::Counts;
use crate::science::dense::dot;
use crate::science::model::pieces;

/// Which of two equal sums to compute.
#[derive(Clone, Copy, PartialEq)]
pub enum Route {
    /// Products of pairs of neurons, over bins. Only this route gives sums for single neurons.
    Neurons,
    /// Products of pairs of bins, over neurons: the Gram matrices of the populations.
    Bins,
}

impl Route {
    pub fn cheaper(counts: &Counts) -> Self {
        let [neurons, bins, populations] =
            [counts.neurons(), counts.bins(), counts.populations().len()].map(|x| x as f64);
        // In multiply-adds of a matrix kernel; the constants stand for the work outside it.
        let (by_neurons, by_bins) = (
            neurons * neurons * (bins + 1000.0),
            bins * bins * (neurons + 10.0 * populations * populations),
        );
        if by_neurons < by_bins {
            Self::Neurons
        } else {
            Self::Bins
        }
    }
}

pub fn widen(matrix: MatRef<f32>) -> Mat<f64> {
    if matrix.row_stride() != 1 {
        return Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| {
            f64::from(matrix[(i, j)])
        });
    }
    let mut wide = Mat::zeros(matrix.nrows(), matrix.ncols());
    faer::zip!(&mut wide, matrix).for_each(|faer::unzip!(wide, narrow)| *wide = f64::from(*narrow));
    wide
}

/// The product of two matrices of integers. `small` promises that no partial sum reaches 2^24,
/// which makes single precision exact.
pub fn exact_product(left: MatRef<f32>, right: MatRef<f32>, small: bool) -> Mat<f64> {
    if small {
        let mut product = Mat::<f32>::zeros(left.nrows(), right.ncols());
        matmul(&mut product, Accum::Replace, left, right, 1.0, Par::Seq);
        return widen(product.as_ref());
    }
    let mut product = Mat::zeros(left.nrows(), right.ncols());
    for part in pieces(0..left.ncols(), 512) {
        matmul(
            &mut product,
            Accum::Add,
            widen(left.get(.., part.clone())),
            widen(right.get(part, ..)),
            1.0,
            Par::Seq,
        );
    }
    product
}

/// With `S_k` the matrix of products summed over the bins of fold k, and `S` the sum of all
/// `S_k`: inner products over one block of neurons.
#[derive(Clone)]
pub struct Squares {
    /// `<S_k, S>`.
    with_all: Vec<f64>,
    /// `<S_k, S_k>`.
    with_self: Vec<f64>,
}

impl Squares {
    fn zero(folds: usize) -> Self {
        Self {
            with_all: vec![0.0; folds],
            with_self: vec![0.0; folds],
        }
    }

    fn add(&mut self, other: &Self, factor: f64) {
        self.with_all
            .iter_mut()
            .zip(&other.with_all)
            .for_each(|(sum, x)| *sum += factor * x);
        self.with_self
            .iter_mut()
            .zip(&other.with_self)
            .for_each(|(sum, x)| *sum += factor * x);
    }

    /// `|S - S_k|^2` for a fold k that is left out, else `|S|^2`.
    pub fn without(&self, fold: Option<usize>) -> f64 {
        self.with_all.iter().sum::<f64>()
            + fold.map_or(0.0, |k| self.with_self[k] - 2.0 * self.with_all[k])
    }
}

pub struct Products {
    /// By pair of populations `[a][b]`, for a <= b.
    pub squares: Vec<Vec<Squares>>,
    /// For each neuron, the sum of its squared covariances within its population, its own
    /// included. Empty on the route over bins.
    pub by_neuron: Vec<f64>,
}

/// The pairs `(tiles[i], tiles[j])` with i <= j.
fn upper_pairs<T>(tiles: &[T]) -> Vec<(&T, &T)> {
    tiles
        .iter()
        .enumerate()
        .flat_map(|(i, first)| tiles[i..].iter().map(move |second| (first, second)))
        .collect()
}

/// Maps `items` in parallel and hands the results to `merge` in order, holding only some at a time.
fn in_order<T: Sync, R: Send>(
    items: &[T],
    map: impl Fn(&T) -> R + Sync,
    mut merge: impl FnMut(&T, R),
) {
    for batch in items.chunks(256) {
        let results: Vec<R> = batch.par_iter().with_max_len(1).map(&map).collect();
        batch
            .iter()
            .zip(results)
            .for_each(|(item, result)| merge(item, result));
    }
}

impl Products {
    /// `largest_norm` bounds the squared norm of each vector that `route` multiplies. By Cauchy
    /// and Schwarz it also bounds every partial sum.
    pub fn new(counts: &Counts, folds: &[Range<usize>], route: Route, largest_norm: f64) -> Self {
        let populations = counts.populations().len();
        let mut products = Self {
            squares: vec![vec![Squares::zero(folds.len()); populations]; populations],
            by_neuron: Vec::new(),
        };
        let small = largest_norm <= f64::from(Counts::MAX);
        match route {
            Route::Neurons => products.add_by_neurons(counts, folds, small),
            Route::Bins => products.add_by_bins(counts, folds, small),
        }
        products
    }

    fn add_by_neurons(&mut self, counts: &Counts, folds: &[Range<usize>], small: bool) {
        type Tile = (usize, Range<usize>);
        let tiles: Vec<Tile> = counts
            .populations()
            .iter()
            .enumerate()
            .flat_map(|(a, range)| pieces(range.clone(), 192).into_iter().map(move |p| (a, p)))
            .collect();
        let x = counts.matrix();
        let multiply = |((_, rows), (_, columns)): &(&Tile, &Tile)| {
            let of_fold = |fold: &Range<usize>| {
                exact_product(
                    x.get(fold.clone(), rows.clone()).transpose(),
                    x.get(fold.clone(), columns.clone()),
                    small,
                )
            };
            let parts: Vec<_> = folds.iter().map(of_fold).collect();
            let (mut squares, mut by_row, mut by_column) = (
                Squares::zero(folds.len()),
                vec![0.0; rows.len()],
                vec![0.0; columns.len()],
            );
            for (j, column_sum) in by_column.iter_mut().enumerate() {
                let mut all = vec![0.0; rows.len()];
                parts.iter().for_each(|part| {
                    all.iter_mut()
                        .zip(part.col_as_slice(j))
                        .for_each(|(sum, x)| *sum += x)
                });
                for (k, part) in parts.iter().enumerate() {
                    squares.with_all[k] += dot(part.col_as_slice(j), &all);
                    squares.with_self[k] += dot(part.col_as_slice(j), part.col_as_slice(j));
                }
                for (i, row_sum) in by_row.iter_mut().enumerate() {
                    let covariance = counts.covariance(rows.start + i, columns.start + j, all[i]);
                    *row_sum += covariance * covariance;
                    *column_sum += covariance * covariance;
                }
            }
            (squares, by_row, by_column)
        };
        self.by_neuron = vec![0.0; counts.neurons()];
        in_order(
            &upper_pairs(&tiles),
            multiply,
            |((a, rows), (b, columns)), (squares, by_row, by_column)| {
                let mirrored = a == b && rows != columns;
                self.squares[*a][*b].add(&squares, if mirrored { 2.0 } else { 1.0 });
                if a == b {
                    self.by_neuron[rows.clone()]
                        .iter_mut()
                        .zip(by_row)
                        .for_each(|(sum, x)| *sum += x);
                }
                if mirrored {
                    self.by_neuron[columns.clone()]
                        .iter_mut()
                        .zip(by_column)
                        .for_each(|(sum, x)| *sum += x);
                }
            },
        );
    }

    fn add_by_bins(&mut self, counts: &Counts, folds: &[Range<usize>], small: bool) {
        let (x, pairs) = (
            counts.matrix(),
            crate::science::model::population_pairs(counts.populations().len()),
        );
        let multiply = |(rows, columns): &(&Range<usize>, &Range<usize>)| {
            let gram = |neurons: &Range<usize>| {
                exact_product(
                    x.get((*rows).clone(), neurons.clone()),
                    x.get((*columns).clone(), neurons.clone()).transpose(),
                    small,
                )
            };
            let grams: Vec<_> = counts.populations().iter().map(gram).collect();
            let mut squares = vec![Squares::zero(folds.len()); pairs.len()];
            for (j, bin) in (*columns).clone().enumerate() {
                let l = folds.partition_point(|fold| fold.end <= bin);
                for (k, fold) in folds
                    .iter()
                    .enumerate()
                    .filter(|(_, fold)| fold.start < rows.end && rows.start < fold.end)
                {
                    let within = fold.start.max(rows.start) - rows.start
                        ..fold.end.min(rows.end) - rows.start;
                    for (&(a, b), squares) in pairs.iter().zip(&mut squares) {
                        let sum = dot(
                            &grams[a].col_as_slice(j)[within.clone()],
                            &grams[b].col_as_slice(j)[within.clone()],
                        );
                        // A tile off the diagonal also stands for its mirror image.
                        for fold in [k, l].into_iter().take(if rows == columns { 1 } else { 2 }) {
                            squares.with_all[fold] += sum;
                            squares.with_self[fold] += if k == l { sum } else { 0.0 };
                        }
                    }
                }
            }
            squares
        };
        // Multiples of 96 rows suit the widest matrix kernel.
        let tiles = pieces(
            0..counts.bins(),
            if counts.bins() > 4000 { 576 } else { 192 },
        );
        in_order(&upper_pairs(&tiles), multiply, |_, squares| {
            pairs
                .iter()
                .zip(&squares)
                .for_each(|(&(a, b), squares)| self.squares[a][b].add(squares, 1.0));
        });
    }
}
