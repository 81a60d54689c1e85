//! Plain statistics of lists of numbers. Cached results depend on them, to the last bit.

pub struct MeanAndSd {
    pub mean: f64,
    /// With n - 1 in the denominator.
    pub sd: f64,
    pub count: usize,
}

/// Missing values are left out.
pub fn mean_and_sd(values: impl Iterator<Item = f64>) -> MeanAndSd {
    let values: Vec<f64> = values.filter(|value| !value.is_nan()).collect();
    let count = values.len();
    let mean = mean(&values);
    let squares: f64 = values.iter().map(|x| (x - mean) * (x - mean)).sum();
    let sd = match count {
        0 | 1 => f64::NAN,
        _ => (squares / (count - 1) as f64).sqrt(),
    };
    MeanAndSd { mean, sd, count }
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Pearson's coefficient; NaN if either side is constant.
pub fn correlation(pairs: &[(f64, f64)]) -> f64 {
    let sum = |term: &dyn Fn(f64, f64) -> f64| pairs.iter().map(|&(a, b)| term(a, b)).sum::<f64>();
    let mean_a = sum(&|a, _| a) / pairs.len() as f64;
    let mean_b = sum(&|_, b| b) / pairs.len() as f64;
    let squares_a = sum(&|a, _| (a - mean_a) * (a - mean_a));
    let squares_b = sum(&|_, b| (b - mean_b) * (b - mean_b));
    sum(&|a, b| (a - mean_a) * (b - mean_b)) / (squares_a * squares_b).sqrt()
}

/// The edges of about `bins` equal bins over the finite `values`. Values on a grid, such as rates
/// from counts, get a whole number of grid points in each bin, so that no comb appears.
pub fn histogram_edges(values: &[f64], bins: usize) -> Vec<f64> {
    let mut sorted: Vec<f64> = values.iter().copied().filter(|x| x.is_finite()).collect();
    sorted.sort_by(f64::total_cmp);
    let low = sorted.first().copied().unwrap_or(0.0);
    let span = sorted.last().copied().unwrap_or(0.0) - low;
    let grid = sorted
        .windows(2)
        .map(|pair| pair[1] - pair[0])
        .filter(|&gap| gap > 1e-9 * span)
        .reduce(f64::min)
        .unwrap_or(1.0);
    let width = ((span + grid) / bins as f64 / grid).ceil() * grid;
    let count = ((span + grid / 2.0) / width).ceil().clamp(1.0, bins as f64);
    (0..=count as usize)
        .map(|edge| low - grid / 2.0 + edge as f64 * width)
        .collect()
}

/// The probability density in each bin. Values outside the edges count towards the total.
pub fn densities(values: impl Iterator<Item = f64>, edges: &[f64]) -> Vec<f64> {
    let mut counts = vec![0.0; edges.len() - 1];
    let mut total = 0.0f64;
    for value in values.filter(|value| value.is_finite()) {
        total += 1.0;
        let edges_below = edges.partition_point(|&edge| edge <= value);
        if (1..edges.len()).contains(&edges_below) {
            counts[edges_below - 1] += 1.0;
        }
    }
    counts
        .iter()
        .zip(edges.windows(2))
        .map(|(count, edges)| count / total.max(1.0) / (edges[1] - edges[0]))
        .collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn values() -> impl Strategy<Value = Vec<f64>> {
        let value = prop_oneof![-50.0..50.0, (0..9).prop_map(f64::from)];
        prop::collection::vec(value, 1..200)
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn densities_integrate_to_one(values in values(), bins in 1..60usize) {
            let edges = histogram_edges(&values, bins);
            let total: f64 = densities(values.iter().copied(), &edges)
                .iter()
                .zip(edges.windows(2))
                .map(|(density, edges)| density * (edges[1] - edges[0]))
                .sum();
            prop_assert!((total - 1.0).abs() < 1e-9);
        }
    }
}
