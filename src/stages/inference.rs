//! The `inference` kind: the spectral radius that the spread of covariances implies.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::artifacts::activity::ACTIVITY;
use super::artifacts::model::rows;
use super::artifacts::statistics::STATISTICS;
use crate::engine::{Stage, Task};
use crate::error::{Error, Result};
use crate::pipeline::{Check, Interface};
use crate::science::inference::{self, Observed, Uncertainty};
use crate::store::Table;
use crate::text::{listed, suggest};

/// Infers the radius of the connectivity's eigenvalues from the variance of covariances, with a 95% interval.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Inference {
    /// The number of neurons in the whole network, not of recorded units: one number, or one for
    /// each population. A recording must state it.
    network_size: Option<NetworkSize>,
    /// The variance that is used: ours, the paper's, or the one without correction.
    #[serde(default)]
    estimator: Estimator,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum NetworkSize {
    Whole(Size),
    ByPopulation(BTreeMap<String, Size>),
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct Size(#[schemars(range(min = 2))] u64);

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Estimator {
    #[default]
    Unbiased,
    Published,
    Raw,
}

const SIZE_HINT: &str = "the radius depends on the size of the network that the units belong to, which no recording shows; sweep it to see how";

impl Inference {
    fn sizes(&self, names: &[String], known: &[[f64; 2]]) -> Result<Vec<f64>> {
        let example = || {
            format!(
                "network_size: {{{}}}",
                listed(names.iter().map(|name| format!("{name}: ...")), 6)
            )
        };
        let sizes: Vec<f64> = match &self.network_size {
            None => known.iter().map(|[_, size]| *size).collect(),
            Some(NetworkSize::Whole(Size(size))) if names.len() == 1 => vec![*size as f64],
            Some(NetworkSize::Whole(_)) => {
                return Err(Error::new(format!(
                    "there are {} populations, so each needs its size: `{}`",
                    names.len(),
                    example()
                )));
            }
            Some(NetworkSize::ByPopulation(sizes)) => {
                match sizes.keys().find(|name| !names.contains(name)) {
                    Some(unknown) => {
                        return Err(Error::new(format!(
                            "`network_size`: there is no population `{unknown}`; {}",
                            suggest(unknown, names)
                        )));
                    }
                    None => names
                        .iter()
                        .map(|name| sizes.get(name).map_or(f64::NAN, |Size(size)| *size as f64))
                        .collect(),
                }
            }
        };
        match names
            .iter()
            .zip(known)
            .zip(&sizes)
            .find(|((_, [units, _]), size)| size.is_nan() || *size < units)
        {
            Some(((name, _), size)) if size.is_nan() => Err(Error::new(format!(
                "`network_size` is missing for population `{name}`; {SIZE_HINT}"
            ))),
            Some(((name, [units, _]), size)) => Err(Error::new(format!(
                "`network_size` is {size} for population `{name}`, which is below its {units} recorded units"
            ))),
            None => Ok(sizes),
        }
    }
}

/// Copies of `observed` from the rows of `uncertainty` that have the given source.
fn copies(
    uncertainty: &Table,
    source: &str,
    names: &[String],
    observed: &[Observed],
) -> Result<Vec<Vec<Observed>>> {
    let (populations, values) = (
        uncertainty.texts("population")?,
        rows(uncertainty, ["auto_hz", "variance_hz2"])?,
    );
    let groups = uncertainty
        .groups(&["source", "index"])?
        .into_iter()
        .filter(|group| group.values[0].as_deref() == Some(source));
    let copy = |group: Vec<usize>| {
        let mut copy = observed.to_vec();
        for (place, [auto, variance]) in group.into_iter().filter_map(|row| {
            Some((
                names.iter().position(|name| *name == populations[row])?,
                values[row],
            ))
        }) {
            // A shuffle gives values; a jackknife gives changes.
            let base = if source.starts_with("shuffle") {
                (0.0, 0.0)
            } else {
                (copy[place].auto, copy[place].variance)
            };
            (copy[place].auto, copy[place].variance) = (base.0 + auto, base.1 + variance);
        }
        copy
    };
    Ok(groups.map(|group| copy(group.rows)).collect())
}

impl Stage for Inference {
    const KIND: &str = "inference";
    const VERSION: u32 = 1;

    fn interface() -> Interface {
        Interface::tables()
            .input(STATISTICS, &["statistics", "populations", "uncertainty"])
            .table("summary", "radius, radius_low, radius_high, resolved, radius_shuffled (the largest that a shuffle gave). The radius is empty if covariances spread less than by chance")
            .table("populations", "population, network_size, auto_hz, variance_hz2, weight_variance (of the effective weights that leave it)")
    }

    fn check(&self, check: &mut Check) {
        let source = check
            .task
            .input(STATISTICS)
            .and_then(|statistics| statistics.input(ACTIVITY));
        if self.network_size.is_none()
            && source.is_some_and(|activity| activity.kind() == "recording")
        {
            check.fail(
                "",
                "inference from a recording needs `network_size`",
                SIZE_HINT,
            );
        }
    }

    fn run(&self, task: &Task) -> Result {
        let (statistics, populations) = (
            task.table(STATISTICS, "statistics")?,
            task.table(STATISTICS, "populations")?,
        );
        let names = populations.texts("population")?;
        let (column, shuffle) = match self.estimator {
            Estimator::Unbiased => ("variance_hz2", "shuffle"),
            Estimator::Published => ("variance_published_hz2", "shuffle_published"),
            Estimator::Raw => ("variance_raw_hz2", "shuffle_raw"),
        };
        let values = rows(&statistics, ["auto_a_hz", column]).map_err(|_| {
            Error::new("only measured covariances have a `published` and a `raw` estimator")
        })?;
        let within = statistics
            .texts("a")?
            .into_iter()
            .zip(statistics.texts("b")?)
            .zip(values)
            .filter(|((a, b), _)| a == b);
        let sizes = self.sizes(&names, &rows(&populations, ["units", "network_size"])?)?;
        let observed: Vec<_> = within
            .zip(sizes)
            .map(|((_, [auto, variance]), size)| Observed {
                size,
                auto,
                variance,
            })
            .collect();

        let measured = task
            .has_table(STATISTICS, "uncertainty")
            .then(|| task.table(STATISTICS, "uncertainty"))
            .transpose()?;
        let of = |source| {
            measured.as_ref().map_or(Ok(Vec::new()), |table| {
                copies(table, source, &names, &observed)
            })
        };
        let uncertainty = Uncertainty {
            bins: of("bins")?,
            units: of("units")?,
            floor: of("floor")?,
        };
        let excess = inference::excess(&observed);
        let [low, high] = if measured.is_some() {
            inference::interval(&observed, &uncertainty)
        } else {
            [f64::NAN; 2]
        };
        let shuffled = of(shuffle)?
            .iter()
            .map(|copy| inference::excess(copy))
            .fold(f64::NAN, f64::max);
        let doubt = match names
            .iter()
            .zip(&observed)
            .find(|(_, o)| o.variance.is_nan() || o.auto.is_nan() || o.auto <= 0.0)
        {
            Some((name, _)) => Some(format!(
                "population {name} has no covariances: it is silent, unstable, or has one unit"
            )),
            None if excess.is_nan() || excess <= 0.0 => {
                Some("the covariances spread no more than measurement noise explains".into())
            }
            None if measured.is_some() && (low.is_nan() || low <= 0.0) => {
                Some("its interval reaches zero; more bins or units would narrow it".into())
            }
            None if excess <= shuffled => Some("shuffled counts give as large a value".into()),
            None => None,
        };
        let bound = |excess: f64| {
            if excess.is_nan() {
                f64::NAN
            } else {
                inference::radius(excess).unwrap_or(0.0)
            }
        };
        let summary = Table::new()
            .with("radius", [inference::radius(excess).unwrap_or(f64::NAN)])
            .with("radius_low", [bound(low)])
            .with("radius_high", [bound(high)]);
        task.write(
            "summary",
            summary
                .with("resolved", [doubt.is_none()])
                .with("radius_shuffled", [bound(shuffled)]),
        )?;
        doubt
            .into_iter()
            .for_each(|doubt| task.warn(format!("the radius is not resolved: {doubt}")));
        let table = Table::new()
            .with("population", names)
            .with("network_size", observed.iter().map(|o| o.size as usize))
            .with("auto_hz", observed.iter().map(|o| o.auto))
            .with("variance_hz2", observed.iter().map(|o| o.variance))
            .with(
                "weight_variance",
                inference::weight_variances(&observed).unwrap_or(vec![f64::NAN; observed.len()]),
            );
        task.write("populations", table)
    }
}
