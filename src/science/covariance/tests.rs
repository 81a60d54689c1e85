//! The estimators against their definitions, and against counts of known covariance.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use proptest::prelude::*;
use rand::RngExt;
use rand_distr::StandardNormal;

use super::*;
use crate::science::inference::{self, Observed, Uncertainty};
use crate::science::model::ranges;
use crate::science::random::{Purpose, Stream, stream};
use crate::science::testing::{assert_close, seeded};

fn normal(random: &mut Stream, rows: usize, columns: usize) -> Mat<f64> {
    Mat::from_fn(rows, columns, |_, _| random.sample(StandardNormal))
}

/// Counts with covariance `mixing mixing^T`, in bins of 1e4 s. The wide bins make the counts
/// large, and their rounding negligible.
fn gaussian_counts(random: &mut Stream, mixing: &Mat<f64>, bins: usize, sizes: &[usize]) -> Counts {
    let x = normal(random, bins, mixing.ncols()) * mixing.transpose();
    let values = (0..mixing.nrows())
        .flat_map(|i| {
            x.col_as_slice(i)
                .iter()
                .map(|x| (1e4 + 100.0 * x).round() as f32)
        })
        .collect();
    Counts::new(values, bins, 1e4, ranges(sizes.iter().copied()))
}

/// `(1 - W)^-1` for a Gaussian W whose eigenvalues fill a disc of `radius`.
fn propagator(random: &mut Stream, size: usize, radius: f64) -> Mat<f64> {
    (Mat::<f64>::identity(size, size)
        - normal(random, size, size) * (radius / (size as f64).sqrt()))
    .partial_piv_lu()
    .inverse()
}

/// The mean and variance of the entries i != j of a block.
fn block_moments(
    c: &Mat<f64>,
    a: &std::ops::Range<usize>,
    b: &std::ops::Range<usize>,
) -> (f64, f64) {
    let entries: Vec<f64> = a
        .clone()
        .flat_map(|i| b.clone().filter(move |&j| j != i).map(move |j| c[(i, j)]))
        .collect();
    mean_and_variance(&entries)
}

fn mean_and_variance(x: &[f64]) -> (f64, f64) {
    let mean = x.iter().sum::<f64>() / x.len() as f64;
    (
        mean,
        x.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / x.len() as f64,
    )
}

#[test]
fn the_variance_is_unbiased_with_15_bins_and_its_error_is_right() {
    const TRIALS: usize = 6000;
    let mut random = stream(1, Purpose::Sample, 0);
    let mixing = propagator(&mut random, 30, 0.5)
        + Mat::from_fn(30, 30, |_, j| if j == 0 { 0.4 } else { 0.0 });
    let (truth, populations) = (&mixing * mixing.transpose(), ranges([20, 10]));
    let estimates: Vec<_> = (0..TRIALS)
        .map(|_| estimate(&gaussian_counts(&mut random, &mixing, 15, &[20, 10]), false))
        .collect();
    for (pair, (a, b)) in population_pairs(2).into_iter().enumerate() {
        let (_, expected) = block_moments(&truth, &populations[a], &populations[b]);
        let over_trials = |value: &dyn Fn(&Estimate) -> f64| {
            mean_and_variance(&estimates.iter().map(value).collect::<Vec<_>>())
        };
        let (mean, spread) = over_trials(&|e| e.blocks[pair].variance);
        let error = (spread / TRIALS as f64).sqrt();
        assert!(
            (mean - expected).abs() < 3.5 * error && error < 0.025 * expected,
            "{mean} +- {error} against {expected}"
        );
        assert!(
            over_trials(&|e| e.blocks[pair].published).0 > expected + 10.0 * error,
            "the test must be able to see a bias"
        );
        assert_close(
            over_trials(&|e| e.errors[pair].variance.powi(2)).0.sqrt(),
            spread.sqrt(),
            0.25,
        );
        assert_close(
            over_trials(&|e| e.errors[pair].mean.powi(2)).0.sqrt(),
            over_trials(&|e| e.blocks[pair].mean).1.sqrt(),
            0.1,
        );
    }
}

fn radius_interval(counts: &Counts, size: usize, sample: bool) -> [f64; 2] {
    let estimate = estimate(counts, sample);
    let observed = Observed {
        size: size as f64,
        auto: estimate.blocks[0].auto_a,
        variance: estimate.blocks[0].variance,
    };
    let copies = |source| {
        let changes = estimate
            .changes
            .iter()
            .filter(|change| change.source == source);
        changes
            .map(|c| {
                vec![Observed {
                    auto: observed.auto + c.auto,
                    variance: observed.variance + c.variance,
                    ..observed
                }]
            })
            .collect()
    };
    let uncertainty = Uncertainty {
        bins: copies(Source::Bins),
        units: copies(Source::Units),
        floor: copies(Source::Floor),
    };
    inference::interval(&[observed], &uncertainty)
        .map(|excess| inference::radius(excess).unwrap_or(0.0))
}

/// The share of 400 intervals that hold `radius`.
fn coverage(radius: f64, mut interval: impl FnMut() -> [f64; 2]) -> f64 {
    (0..400)
        .map(|_| interval())
        .filter(|[low, high]| (*low..=*high).contains(&radius))
        .count() as f64
        / 400.0
}

#[test]
fn the_interval_covers_the_radius_of_a_whole_network() {
    let mut random = stream(2, Purpose::Sample, 0);
    for (set, bins) in [(0.0, 50), (0.3, 100), (0.6, 30), (0.8, 300)] {
        let mixing = propagator(&mut random, 150, set);
        // What unlimited time would give for this realization, by the formula for one population.
        let c = &mixing * mixing.transpose();
        let auto = (0..150).map(|i| c[(i, i)]).sum::<f64>() / 150.0;
        let radius = (1.0
            - (1.0 + 150.0 * block_moments(&c, &(0..150), &(0..150)).1 / (auto * auto)).powf(-0.5))
        .sqrt();
        assert!((radius - set).abs() < 0.05);
        let covered = coverage(radius, || {
            radius_interval(
                &gaussian_counts(&mut random, &mixing, bins, &[150]),
                150,
                false,
            )
        });
        assert!(
            (0.92..=0.995).contains(&covered),
            "{covered} at radius {set}"
        );
    }
}

#[test]
fn the_interval_covers_the_set_radius_from_a_sample_of_units() {
    let mut random = stream(3, Purpose::Sample, 0);
    for (set, bins) in [(0.5, 2000), (0.8, 200), (0.8, 2000)] {
        let mixing = propagator(&mut random, 800, set);
        let covered = coverage(set, || {
            let mut units: Vec<usize> = (0..800).collect();
            (0..30).for_each(|k| units.swap(k, random.random_range(k..800)));
            let rows = Mat::from_fn(30, 800, |i, j| mixing[(units[i], j)]);
            let factor = (&rows * rows.transpose())
                .llt(faer::Side::Lower)
                .unwrap()
                .L()
                .to_owned();
            radius_interval(
                &gaussian_counts(&mut random, &factor, bins, &[30]),
                800,
                true,
            )
        });
        assert!(
            covered >= 0.92,
            "{covered} at radius {set} with {bins} bins"
        );
    }
}

#[test]
fn shuffling_removes_covariances() {
    let mut random = stream(4, Purpose::Sample, 0);
    let mixing = propagator(&mut random, 100, 0.8);
    let counts = gaussian_counts(&mut random, &mixing, 500, &[100]);
    let (real, baseline) = (
        estimate(&counts, true).blocks[0],
        shuffled(&counts, 1, 0)[0],
    );
    assert!(baseline.variance.abs() < 0.02 * real.variance);
    assert_close(baseline.auto_a, real.auto_a, 1e-12);
}

#[test]
fn diagnostics_tell_a_shared_drive_and_a_drift_from_independent_units() {
    let mut random = stream(5, Purpose::Sample, 0);
    let shared = |counts: &Counts| {
        diagnostics::dominant_component(counts, &estimate(counts, false).autocovariances)
    };
    let independent = gaussian_counts(&mut random, &Mat::identity(40, 40), 300, &[40]);
    assert_eq!(
        (shared(&independent), diagnostics::drift(&independent)),
        (None, None)
    );
    // Equal private and shared variance gives correlations of a half.
    let mixing = Mat::from_fn(40, 41, |i, j| f64::from(i == j || j == 40));
    assert_close(
        shared(&gaussian_counts(&mut random, &mixing, 3000, &[40])).unwrap(),
        20.5 / 40.0,
        0.05,
    );
    let doubling = Counts::new(
        (0..60)
            .map(|bin| (10 + bin / 30 * 10 + bin % 2) as f32)
            .collect(),
        60,
        1.0,
        ranges([1]),
    );
    assert_eq!(diagnostics::drift(&doubling), Some([10.5, 20.5]));
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn both_routes_equal_the_definition(
        seed: u64,
        sizes in prop::collection::vec(2..150usize, 1..4),
        bins in prop_oneof![4..40usize, 250..300usize],
        largest in prop_oneof![Just(9), Just(30_000)],
    ) {
        let mut random = stream(seed, Purpose::Sample, 0);
        let (neurons, populations) = (sizes.iter().sum(), ranges(sizes.iter().copied()));
        let x = Mat::from_fn(bins, neurons, |_, _| f64::from(random.random_range(0..=largest)));
        let build = |skip: usize| {
            let values = (0..neurons).flat_map(|i| x.col_as_slice(i)[skip..].iter().map(|&x| x as f32)).collect();
            Counts::new(values, bins - skip, 0.5, populations.clone())
        };
        let means: Vec<f64> = (0..neurons).map(|i| x.col(i).sum() / bins as f64).collect();
        let centred = Mat::from_fn(bins, neurons, |t, i| x[(t, i)] - means[i]);
        let c = centred.transpose() * &centred * (2.0 / (bins - 1) as f64);
        let counts = build(0);
        for route in [Route::Neurons, Route::Bins] {
            let sums = Sums::new(&counts, bins.min(FOLDS), route);
            let shorter = build(sums.folds[0].end);
            let shorter = Sums::new(&shorter, 1, route);
            for (a, b) in population_pairs(sizes.len()) {
                let (block, (mean, raw)) = (sums.moments(None).block(a, b), block_moments(&c, &populations[a], &populations[b]));
                let scale = block.auto_a * block.auto_b;
                prop_assert!((block.mean - mean).abs() < 1e-10 * scale.sqrt() && (block.raw - raw).abs() < 1e-10 * scale);
                let (left_out, cut) = (sums.moments(Some(0)).block(a, b), shorter.moments(None).block(a, b));
                prop_assert!((left_out.variance - cut.variance).abs() < 1e-10 * scale);
            }
        }
    }
}
