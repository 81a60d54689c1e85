//! Signs that covariances come from something other than recurrent connections.

use rayon::prelude::*;

use super::Counts;
use crate::science::dense::{dot, sum_of};

/// The mean rate in the first and in the last third of the bins, if they differ by
/// more than 20% and by more than four standard errors.
pub fn drift(counts: &Counts) -> Option<[f64; 2]> {
    let (bins, third) = (counts.bins(), counts.bins() / 3);
    let mut summed = vec![0.0; bins];
    (0..counts.neurons()).for_each(|neuron| {
        summed
            .iter_mut()
            .zip(counts.of(neuron))
            .for_each(|(sum, &x)| *sum += f64::from(x))
    });
    let offset = (counts.totals().iter().sum::<f64>() - summed.iter().sum::<f64>()) / bins as f64;
    let [(early, early_error), (late, late_error)] = [&summed[..third], &summed[bins - third..]]
        .map(|part| {
            let mean = part.iter().sum::<f64>() / third as f64;
            (
                mean + offset,
                sum_of(part, part, |x, _| (x - mean) * (x - mean))
                    / (third as f64 * (third as f64 - 1.0)),
            )
        });
    let change = (late - early).abs();
    (change > 0.2 * early.max(late) && change > 4.0 * (early_error + late_error).sqrt())
        .then(|| [early, late].map(|sum| sum / (counts.neurons() as f64 * counts.width())))
}

/// The share of the standardised counts' variance that their first principal component holds, if
/// it is above 10% and more than twice what independent units would show.
pub fn dominant_component(counts: &Counts, autocovariances: &[f64]) -> Option<f64> {
    let active: Vec<usize> = (0..counts.neurons())
        .filter(|&neuron| autocovariances[neuron] > 0.0)
        .collect();
    let (units, bins) = (active.len() as f64, counts.bins());
    // Power iteration on the correlation matrix, as a course over bins.
    let (mut loadings, mut eigenvalue) = (
        active
            .iter()
            .map(|&neuron| 1.0 + libm::sin(neuron as f64))
            .collect::<Vec<_>>(),
        0.0,
    );
    let scale = |neuron: usize| (counts.normalisation() / autocovariances[neuron]).sqrt();
    for _ in 0..12 {
        let (norm, mut course) = (dot(&loadings, &loadings).sqrt(), vec![0.0; bins]);
        for (&neuron, loading) in active.iter().zip(&loadings) {
            let weight = loading / norm * scale(neuron);
            course
                .iter_mut()
                .zip(counts.of(neuron))
                .for_each(|(sum, &x)| *sum += weight * f64::from(x));
        }
        let mean = course.iter().sum::<f64>() / bins as f64;
        course.iter_mut().for_each(|x| *x -= mean);
        eigenvalue = dot(&course, &course);
        loadings = active
            .par_iter()
            .map(|&neuron| {
                scale(neuron) * sum_of(counts.of(neuron), &course, |x, c| f64::from(x) * c)
            })
            .collect();
    }
    // The upper edge of the Marchenko-Pastur law.
    let chance = 1.0 + (units / bins as f64).sqrt();
    (eigenvalue > 0.1 * units && eigenvalue > 2.0 * chance * chance).then(|| eigenvalue / units)
}
