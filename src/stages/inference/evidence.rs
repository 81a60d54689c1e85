//! What measured statistics say about the radius, and how sure that is.

use std::collections::BTreeMap;

use super::tables::{InferredPopulation, InferredRadius};
use crate::science::inference::{self, Observed, Uncertainty};
use crate::stages::artifacts::statistics::{Resampling, UncertaintyRow};

pub struct Evidence {
    pub names: Vec<String>,
    pub observed: Vec<Observed>,
    /// Predicted statistics have none.
    pub uncertainty: Option<Vec<UncertaintyRow>>,
    /// The shuffles that belong to the estimator in use.
    pub shuffles: Resampling,
}

/// On the scale of `inference::excess`.
struct Excess {
    estimate: f64,
    interval: Option<[f64; 2]>,
    largest_shuffled: Option<f64>,
}

impl Evidence {
    /// A changed copy of the observations for each resampling from `source`.
    fn copies(&self, source: Resampling) -> Vec<Vec<Observed>> {
        let mut copies = BTreeMap::new();
        let rows = self.uncertainty.iter().flatten();
        for row in rows.filter(|row| row.source == source.name()) {
            let copy = copies
                .entry(row.index)
                .or_insert_with(|| self.observed.clone());
            let Some(place) = self.names.iter().position(|name| *name == row.population) else {
                continue;
            };
            let population = &mut copy[place];
            if source.gives_changes() {
                population.auto += row.auto_hz;
                population.variance += row.variance_hz2;
            } else {
                population.auto = row.auto_hz;
                population.variance = row.variance_hz2;
            }
        }
        copies.into_values().collect()
    }

    fn interval(&self) -> [f64; 2] {
        let uncertainty = Uncertainty {
            bins: self.copies(Resampling::Bins),
            units: self.copies(Resampling::Units),
            floor: self.copies(Resampling::Floor),
        };
        inference::interval(&self.observed, &uncertainty)
    }

    fn why_unresolved(&self, excess: &Excess) -> Option<String> {
        let is_positive = |value: f64| value > 0.0;
        for (name, population) in self.names.iter().zip(&self.observed) {
            if population.variance.is_nan() || !is_positive(population.auto) {
                return Some(format!(
                    "population {name} has no covariances: it is silent, unstable, or has one unit"
                ));
            }
        }
        let reason = if !is_positive(excess.estimate) {
            "the covariances spread no more than measurement noise explains"
        } else if excess.interval.is_some_and(|[low, _]| !is_positive(low)) {
            "its interval reaches zero; more bins or units would narrow it"
        } else if excess.largest_shuffled >= Some(excess.estimate) {
            "shuffled counts give as large a value"
        } else {
            return None;
        };
        Some(reason.into())
    }

    /// The radius, and why it is not resolved if it is not.
    pub fn radius(&self) -> (InferredRadius, Option<String>) {
        let shuffled = self.copies(self.shuffles);
        let excess = Excess {
            estimate: inference::excess(&self.observed),
            interval: self.uncertainty.as_ref().map(|_| self.interval()),
            largest_shuffled: shuffled
                .iter()
                .map(|copy| inference::excess(copy))
                .reduce(f64::max),
        };
        let why_unresolved = self.why_unresolved(&excess);
        // A bound below chance is a radius of zero.
        let bound =
            |excess: f64| (!excess.is_nan()).then(|| inference::radius(excess).unwrap_or(0.0));
        let radius = InferredRadius {
            radius: inference::radius(excess.estimate),
            radius_low: excess.interval.and_then(|[low, _]| bound(low)),
            radius_high: excess.interval.and_then(|[_, high]| bound(high)),
            resolved: why_unresolved.is_none(),
            radius_shuffled: excess.largest_shuffled.and_then(bound),
        };
        (radius, why_unresolved)
    }

    pub fn populations(&self) -> impl Iterator<Item = InferredPopulation> {
        let weight_variances = inference::weight_variances(&self.observed);
        self.observed
            .iter()
            .enumerate()
            .map(move |(place, observed)| InferredPopulation {
                population: self.names[place].clone(),
                network_size: observed.size as usize,
                auto_hz: observed.auto,
                variance_hz2: observed.variance,
                weight_variance: weight_variances.as_ref().map(|all| all[place]),
            })
    }
}
