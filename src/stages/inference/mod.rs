//! The `inference` kind: the spectral radius that the spread of covariances implies.

mod evidence;
mod figure;
mod tables;

use std::collections::BTreeMap;

use evidence::Evidence;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tables::{InferredPopulation, InferredRadius};

use super::artifacts::activity::ACTIVITY;
use super::artifacts::statistics::{
    Measured, PopulationSize, Predicted, Resampling, STATISTICS, UncertaintyRow,
};
use super::recording::RecordingStage;
use crate::engine::{Figure, Stage, StageView, Task};
use crate::error::{Error, Result};
use crate::pipeline::{Check, Interface};
use crate::science::inference::Observed;
use crate::store::declared::{Declared, Field, Row};
use crate::text::{listed, suggest};

/// Infers the radius of the connectivity's eigenvalues from the variance of covariances, with a
/// 95% interval.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct InferenceStage {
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

impl Estimator {
    fn column(&self) -> Field<f64> {
        match self {
            Self::Unbiased => Measured::variance_hz2,
            Self::Published => Measured::variance_published_hz2,
            Self::Raw => Measured::variance_raw_hz2,
        }
    }

    fn shuffles(&self) -> Resampling {
        match self {
            Self::Unbiased => Resampling::Shuffle,
            Self::Published => Resampling::ShufflePublished,
            Self::Raw => Resampling::ShuffleRaw,
        }
    }
}

const SIZE_HINT: &str = "the radius depends on the size of the network that the units belong to, \
                         which no recording shows; sweep it to see how";

impl InferenceStage {
    /// Refuses a `network_size` that does not fit the populations.
    fn check_names(&self, names: &[String]) -> Result {
        match &self.network_size {
            Some(NetworkSize::Whole(_)) if names.len() != 1 => Err(Error::new(format!(
                "there are {} populations, so each needs its size: `network_size: {{{}}}`",
                names.len(),
                listed(names.iter().map(|name| format!("{name}: ...")), 6)
            ))),
            Some(NetworkSize::ByPopulation(sizes)) => {
                match sizes.keys().find(|name| !names.contains(name)) {
                    Some(unknown) => Err(Error::new(format!(
                        "`network_size`: there is no population `{unknown}`; {}",
                        suggest(unknown, names)
                    ))),
                    None => Ok(()),
                }
            }
            _ => Ok(()),
        }
    }

    fn size_of(&self, population: &PopulationSize) -> Result<f64> {
        let name = &population.population;
        let size = match &self.network_size {
            None => population.network_size.map(|size| size as u64),
            Some(NetworkSize::Whole(Size(size))) => Some(*size),
            Some(NetworkSize::ByPopulation(sizes)) => sizes.get(name).map(|Size(size)| *size),
        };
        match size {
            None => Err(Error::new(format!(
                "`network_size` is missing for population `{name}`; {SIZE_HINT}"
            ))),
            Some(size) if size < population.units as u64 => Err(Error::new(format!(
                "`network_size` is {size} for population `{name}`, \
                 which is below its {} recorded units",
                population.units
            ))),
            Some(size) => Ok(size as f64),
        }
    }

    fn evidence(&self, task: &Task) -> Result<Evidence> {
        let table = task.table::<Predicted>(STATISTICS)?;
        let Ok(variances) = table.get(self.estimator.column()) else {
            return Err(Error::new(
                "only measured covariances have a `published` and a `raw` estimator",
            ));
        };
        let populations: Vec<PopulationSize> = task.rows(STATISTICS)?;
        let names: Vec<String> = populations.iter().map(|p| p.population.clone()).collect();
        self.check_names(&names)?;
        let pairs = Predicted::from_table(&table)?.into_iter().zip(variances);
        let within = pairs.filter(|(pair, _)| pair.a == pair.b);
        let mut observed = Vec::new();
        for (population, (pair, variance)) in populations.iter().zip(within) {
            observed.push(Observed {
                size: self.size_of(population)?,
                auto: pair.auto_a_hz,
                variance,
            });
        }
        Ok(Evidence {
            names,
            observed,
            uncertainty: task.rows_if_present(STATISTICS)?,
            shuffles: self.estimator.shuffles(),
        })
    }
}

impl Stage for InferenceStage {
    const KIND: &str = "inference";
    const VERSION: u32 = 1;

    fn interface() -> Interface {
        const READS: &[&str] = &[Measured::NAME, PopulationSize::NAME, UncertaintyRow::NAME];
        Interface::tables()
            .input(STATISTICS, READS)
            .writes::<InferredRadius>()
            .writes::<InferredPopulation>()
    }

    fn check(&self, check: &mut Check) {
        let statistics = check.task.input(STATISTICS);
        let activity = statistics.and_then(|statistics| statistics.input(ACTIVITY));
        let is_recorded = activity.is_some_and(|activity| activity.kind() == RecordingStage::KIND);
        if is_recorded && self.network_size.is_none() {
            check.fail(
                "",
                "inference from a recording needs `network_size`",
                SIZE_HINT,
            );
        }
    }

    fn run(&self, task: &Task) -> Result {
        let evidence = self.evidence(task)?;
        let (radius, why_unresolved) = evidence.radius();
        if let Some(reason) = why_unresolved {
            task.warn(format!("the radius is not resolved: {reason}"));
        }
        task.write_rows([radius])?;
        task.write_rows(evidence.populations())
    }

    fn figures(view: StageView) -> Vec<Figure> {
        Vec::from_iter(figure::radius(view))
    }
}
