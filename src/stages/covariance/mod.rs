//! The `covariance` kind: measured statistics of spike-count covariances.

mod figure;
mod tables;
mod warnings;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tables::{HistogramBin, MeasuredNeuron, Measurement};

use super::artifacts::activity::{self, ACTIVITY, MAX_BINS, Origin};
use super::artifacts::activity_reader::Activity;
use super::artifacts::pairs::{self, MatrixRows, Pair};
use super::artifacts::statistics::{Measured, PopulationSize, STATISTICS, UncertaintyRow};
use super::artifacts::statistics_figure::measured_figure;
use super::figures::prediction_for;
use super::linear_response::LinearResponseStage;
use super::model::upstream::expected_size;
use super::simulate::SimulateStage;
use super::theory::TheoryStage;
use crate::engine::{Cost, Figure, Stage, StageView, Task};
use crate::error::{Error, Result};
use crate::pipeline::values::Seconds;
use crate::pipeline::{Check, Interface, Upstream};
use crate::science::covariance::{self, Counts, MIN_BINS};

/// Beyond this, the blocks alone would outgrow any use: their number is half its square.
const MAX_POPULATIONS: usize = 200;

/// The mean and variance of spike-count covariances for each pair of populations, corrected for
/// the finite number of bins, with standard errors.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct CovarianceStage {
    /// The width of the bins; by default that of the stored counts, or 1 s.
    #[schemars(extend("minimum" = 1e-6, "maximum" = 1e9))]
    bin: Option<Seconds>,
    /// Uses only this much of the activity, from its start.
    #[schemars(extend("exclusiveMinimum" = 0))]
    duration: Option<Seconds>,
    /// Uses only this many neurons, drawn from each population in proportion, as an experiment would.
    #[schemars(range(min = 2))]
    sample: Option<usize>,
    /// The seed of the sample and of the shuffles.
    #[serde(default = "super::first_seed")]
    seed: u64,
    /// The number of shuffles for the baseline; by default 19 for a recording, else none.
    #[schemars(range(max = 10_000))]
    shuffles: Option<usize>,
    /// The number of neurons whose pairs fill `pairs` and `histograms`.
    #[serde(default = "pairs::default_paired")]
    #[schemars(range(max = 2000))]
    paired: usize,
    /// Whether to store the whole covariance matrix.
    #[serde(default)]
    matrix: bool,
}

/// What is known of a simulation's bins before anything runs.
struct Simulated {
    settings: SimulateStage,
    bin: f64,
    bins: f64,
}

impl CovarianceStage {
    fn simulated(&self, task: Upstream) -> Option<Simulated> {
        let settings: SimulateStage = task.input(ACTIVITY)?.settings(SimulateStage::KIND)?;
        let bin = self.bin.map(|bin| bin.0).or(settings.summary().bin)?;
        let duration = self.duration.unwrap_or(settings.duration).0;
        let bins = (duration / bin + 1e-9).floor();
        Some(Simulated {
            settings,
            bin,
            bins,
        })
    }

    /// The neurons of each population that are counted.
    fn choose(&self, activity: &Activity) -> Vec<Vec<usize>> {
        let total = activity.neurons.rows();
        let share = |size: usize| match self.sample {
            Some(sample) => ((sample.min(total) * size + total / 2) / total).max(2),
            None => size,
        };
        let populations = activity.populations.iter();
        populations
            .map(|(_, neurons)| pairs::choose(neurons, share(neurons.len()), self.seed))
            .collect()
    }

    fn measure<'a>(&self, task: &'a Task<'a>) -> Result<Measurement<'a>> {
        let activity = Activity::open(task)?;
        if activity.populations.len() > MAX_POPULATIONS {
            return Err(Error::new(format!(
                "the activity has {} populations; the limit for covariances is {MAX_POPULATIONS}",
                activity.populations.len()
            )));
        }
        let chosen = self.choose(&activity);
        let duration = self.duration.map(|duration| duration.0);
        let counts = activity.counts(&chosen, activity.bin_width(self.bin), duration)?;
        let is_sample = activity.summary.origin != Origin::Simulation
            || counts.neurons() < activity.neurons.rows();
        let estimate = task.in_parallel(|| covariance::estimate(&counts, is_sample))?;
        Ok(Measurement {
            activity,
            chosen,
            counts,
            estimate,
        })
    }

    fn write_uncertainty(&self, task: &Task, measurement: &Measurement) -> Result {
        let default_shuffles = match measurement.activity.summary.origin {
            Origin::Recording => 19,
            Origin::Simulation | Origin::Command => 0,
        };
        let mut rows: Vec<_> = measurement.jackknife_changes().collect();
        for index in 0..self.shuffles.unwrap_or(default_shuffles) {
            task.check_interrupt()?;
            rows.extend(measurement.shuffled(self.seed, index));
        }
        task.write_rows(rows)
    }
}

impl Stage for CovarianceStage {
    const KIND: &str = "covariance";
    const VERSION: u32 = 1;

    fn interface() -> Interface {
        Interface::makes(STATISTICS)
            .input(ACTIVITY, activity::TABLES)
            .writes::<Measured>()
            .writes::<MeasuredNeuron>()
            .writes::<HistogramBin>()
            .writes::<PopulationSize>()
            .writes::<UncertaintyRow>()
            .writes_large::<Pair>()
    }

    fn extend(&self, interface: Interface) -> Interface {
        interface.writes_if::<MatrixRows>(self.matrix)
    }

    fn check(&self, check: &mut Check) {
        let Some(Simulated {
            settings,
            bin,
            bins,
        }) = self.simulated(check.task)
        else {
            return;
        };
        let simulated = settings.duration;
        if let Some(duration) = self.duration.filter(|&duration| duration > simulated) {
            let message = format!("`duration` is {duration}, but the simulation lasts {simulated}");
            check.fail("duration", message, "");
        } else if let Err(fault) = settings.summary().count_source(bin) {
            check.fail("bin", fault.message, fault.hint);
        } else if !(MIN_BINS as f64..=MAX_BINS as f64).contains(&bins) {
            let message = format!(
                "a `bin` of {} gives {bins} bins, and from {MIN_BINS} to {MAX_BINS} are allowed",
                Seconds(bin)
            );
            check.fail("bin", message, "change `bin` or the duration");
        }
    }

    fn cost(&self, task: Upstream) -> Cost {
        let Some(Simulated { bins, .. }) = self.simulated(task) else {
            let recorded = task
                .input(ACTIVITY)
                .and_then(super::recording::guessed_memory);
            return Cost::guess(1.0, recorded.unwrap_or(0.0));
        };
        let size = task.input(ACTIVITY).map(expected_size).unwrap_or_default();
        let sample = self.sample.map_or(f64::MAX, |sample| sample as f64);
        let neurons = size.neurons.min(sample);
        let seconds = 0.05 + neurons * bins * (1e-8 + neurons.min(bins) * 1e-11);
        Cost::parallel(seconds, Counts::memory(neurons, bins, 1.0, false))
    }

    fn run(&self, task: &Task) -> Result {
        let measurement = self.measure(task)?;
        warnings::warn(task, &measurement);
        task.write_rows(measurement.statistics())?;
        task.write_rows(measurement.populations())?;
        self.write_uncertainty(task, &measurement)?;
        measurement.write_distributions(task, self.paired)?;
        if self.matrix {
            let Measurement { chosen, counts, .. } = &measurement;
            pairs::write_matrix(task, &chosen.concat(), |columns| {
                counts.covariance_panel(columns)
            })?;
        }
        Ok(())
    }

    fn figures(view: StageView) -> Vec<Figure> {
        let theory = prediction_for(view, &[TheoryStage::KIND, LinearResponseStage::KIND]);
        let figures = [figure::distributions(view), measured_figure(view, theory)];
        figures.into_iter().flatten().collect()
    }
}
