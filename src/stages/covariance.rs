//! The `covariance` kind: measured statistics of spike-count covariances.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::artifacts::activity::{self, ACTIVITY, Activity, MAX_BINS, Origin};
use super::artifacts::statistics::{self, MATRIX, PAIRS, POPULATIONS, STATISTICS};
use super::model::Model;
use super::simulate::Simulate;
use crate::engine::{Cost, Stage, Task};
use crate::error::{Error, Result};
use crate::pipeline::values::Seconds;
use crate::pipeline::{Check, Interface, Upstream};
use crate::science::covariance::{
    self, Counts, Estimate, MIN_BINS, PairStatistics, Source, diagnostics,
};
use crate::science::model::population_pairs;
use crate::store::Table;
use crate::text::{counted, significant};

/// Beyond this, the blocks alone would outgrow any use: their number is half its square.
const MAX_POPULATIONS: usize = 200;

/// The mean and variance of spike-count covariances for each pair of populations, corrected for
/// the finite number of bins, with standard errors.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Covariance {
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
    #[serde(default = "statistics::default_paired")]
    #[schemars(range(max = 2000))]
    paired: usize,
    /// Whether to store the whole covariance matrix.
    #[serde(default)]
    matrix: bool,
}

fn statistics_table(names: &[&str], counts: &Counts, estimate: &Estimate) -> Table {
    let (pairs, size) = (population_pairs(names.len()), |a: usize| {
        counts.populations()[a].len()
    });
    let table = statistics::pair_columns(names)
        .with(
            "pairs",
            pairs.iter().map(|&(a, b)| {
                if a == b {
                    size(a) * (size(a) - 1) / 2
                } else {
                    size(a) * size(b)
                }
            }),
        )
        .with("bins", pairs.iter().map(|_| counts.bins()));
    type Field = fn(&PairStatistics) -> f64;
    let fields: [(&str, &str, Field); 6] = [
        ("auto_a", "hz", |block| block.auto_a),
        ("auto_b", "hz", |block| block.auto_b),
        ("mean", "hz", |block| block.mean),
        ("variance_raw", "hz2", |block| block.raw),
        ("variance_published", "hz2", |block| block.published),
        ("variance", "hz2", |block| block.variance),
    ];
    let table = fields.iter().fold(table, |table, (name, unit, field)| {
        table.with(&format!("{name}_{unit}"), estimate.blocks.iter().map(field))
    });
    fields.iter().fold(table, |table, (name, unit, field)| {
        table.with(
            &format!("{name}_se_{unit}"),
            estimate.errors.iter().map(field),
        )
    })
}

/// Appends the distribution of `column` for each group of `by`, on bins that all groups share.
fn add_histograms(histograms: &mut Table, table: &Table, column: &str, by: [&str; 2]) -> Result {
    let values = table.floats(column)?;
    let edges = crate::report::histogram_edges(&values, 40);
    for group in table.groups(&by)? {
        let densities = crate::report::densities(group.rows.iter().map(|&row| values[row]), &edges);
        let each = |text: &Option<String>| vec![text.clone(); densities.len()];
        let rows = Table::new()
            .with("quantity", each(&Some(column.into())))
            .with("a", each(&group.values[0]))
            .with("b", each(&group.values[1]));
        histograms.append(
            rows.with("low", edges[..densities.len()].to_vec())
                .with("high", edges[1..].to_vec())
                .with("density", densities),
        );
    }
    Ok(())
}

/// Says what makes a recording's covariances hard to interpret.
fn warn_of_recording(task: &Task, counts: &Counts, estimate: &Estimate, names: &[&str]) {
    for (name, units) in names
        .iter()
        .zip(counts.populations())
        .filter(|(_, units)| units.len() < 20)
    {
        task.warn(format!(
            "population {name} has only {}; the spread of covariances needs about 20 or more",
            counted(units.len(), "unit")
        ));
    }
    if counts.bins() < 100 {
        task.warn(format!(
            "there are only {} bins; below about 100, measurement noise dominates the spread of covariances",
            counts.bins()
        ));
    }
    if let Some([early, late]) =
        diagnostics::drift(counts).map(|rates| rates.map(|rate| significant(rate, 3)))
    {
        task.warn(format!(
            "the mean rate drifts from {early} Hz in the first third to {late} Hz in the last, which adds covariances"
        ));
    }
    if let Some(share) = diagnostics::dominant_component(counts, &estimate.autocovariances) {
        task.warn(format!("one shared component holds {:.0}% of the variance; a common drive widens covariances and inflates the radius", 100.0 * share));
    }
}

impl Covariance {
    fn uncertainty(
        &self,
        task: &Task,
        counts: &Counts,
        estimate: &Estimate,
        names: &[&str],
        shuffles: usize,
    ) -> Result<Table> {
        let source = |source| match source {
            Source::Bins => "bins",
            Source::Units => "units",
            Source::Floor => "floor",
        };
        let mut rows: Vec<_> = estimate
            .changes
            .iter()
            .map(|change| {
                (
                    source(change.source),
                    change.index,
                    change.population,
                    change.auto,
                    change.variance,
                )
            })
            .collect();
        for index in 0..shuffles {
            task.check_interrupt()?;
            rows.extend(
                covariance::shuffled(counts, self.seed, index)
                    .iter()
                    .enumerate()
                    .flat_map(|(a, block)| {
                        let variances = [
                            ("shuffle", block.variance),
                            ("shuffle_published", block.published),
                            ("shuffle_raw", block.raw),
                        ];
                        variances
                            .map(|(source, variance)| (source, index, a, block.auto_a, variance))
                    }),
            );
        }
        let table = Table::new()
            .with("source", rows.iter().map(|row| row.0))
            .with("index", rows.iter().map(|row| row.1));
        Ok(table
            .with("population", rows.iter().map(|row| names[row.2]))
            .with("auto_hz", rows.iter().map(|row| row.3))
            .with("variance_hz2", rows.iter().map(|row| row.4)))
    }

    fn write_neurons_and_pairs(
        &self,
        task: &Task,
        activity: &Activity,
        chosen: &[Vec<usize>],
        counts: &Counts,
        estimate: &Estimate,
    ) -> Result {
        let (numbers, names) = (chosen.concat(), activity.population_names());
        let neurons = Table::new()
            .with("neuron", numbers.iter().copied())
            .with("population", numbers.iter().map(|neuron| names[neuron]));
        let neurons = neurons
            .with(
                "spike_count",
                counts.totals().iter().map(|&total| total as usize),
            )
            .with("rate_hz", counts.rates());
        let neurons = neurons.with("auto_hz", estimate.autocovariances.iter().copied());
        let places: std::collections::HashMap<usize, usize> = numbers
            .iter()
            .enumerate()
            .map(|(place, &neuron)| (neuron, place))
            .collect();
        let paired = statistics::paired_neurons(chosen, self.paired);
        let matrix = counts.covariances_among(
            &paired
                .iter()
                .map(|neuron| places[neuron])
                .collect::<Vec<_>>(),
        );
        let pairs = statistics::pairs_table(
            &paired
                .iter()
                .map(|&neuron| (neuron, names[&neuron]))
                .collect::<Vec<_>>(),
            &matrix,
        );
        let mut histograms = Table::new();
        for (table, by, columns) in [
            (&neurons, ["population"; 2], ["rate_hz", "auto_hz"]),
            (&pairs, ["a", "b"], ["covariance_hz", "correlation"]),
        ] {
            columns
                .iter()
                .try_for_each(|column| add_histograms(&mut histograms, table, column, by))?;
        }
        [
            ("histograms", histograms),
            ("neurons", neurons),
            ("pairs", pairs),
        ]
        .into_iter()
        .try_for_each(|(name, table)| task.write(name, table))?;
        if self.matrix {
            statistics::write_matrix(task, &numbers, |columns| counts.covariance_panel(columns))
        } else {
            Ok(())
        }
    }

    /// The simulation that feeds a task, with the width and the number of the bins.
    fn simulated(&self, task: Upstream) -> Option<(Simulate, f64, f64)> {
        let simulate: Simulate = task.input(ACTIVITY)?.settings(Simulate::KIND)?;
        let bin = self.bin.map(|bin| bin.0).or(simulate.summary().bin)?;
        let bins = (self.duration.unwrap_or(simulate.duration).0 / bin + 1e-9).floor();
        Some((simulate, bin, bins))
    }
}

impl Stage for Covariance {
    const KIND: &str = "covariance";
    const VERSION: u32 = 1;

    fn interface() -> Interface {
        Interface::makes(STATISTICS)
            .input(ACTIVITY, activity::TABLES)
            .table("statistics", "a, b, pairs, bins, auto_a_hz, auto_b_hz, mean_hz, variance_raw_hz2, variance_published_hz2, variance_hz2, and for each of the last six a standard error such as variance_se_hz2")
            .table("neurons", "neuron, population, spike_count, rate_hz, auto_hz")
            .table("histograms", "quantity, a, b, low, high, density: of rate_hz, auto_hz, covariance_hz and correlation")
            .table("populations", POPULATIONS)
            .table("uncertainty", "source, index, population, auto_hz, variance_hz2: jackknife changes and shuffled values, for `inference`")
            .large_table("pairs", PAIRS)
    }

    fn extend(&self, interface: Interface) -> Interface {
        if self.matrix {
            interface.large_table("matrix", MATRIX)
        } else {
            interface
        }
    }

    fn check(&self, check: &mut Check) {
        let Some((simulate, bin, bins)) = self.simulated(check.task) else {
            return;
        };
        if let Some(duration) = self
            .duration
            .filter(|&duration| duration > simulate.duration)
        {
            check.fail(
                "duration",
                format!(
                    "`duration` is {duration}, but the simulation lasts {}",
                    simulate.duration
                ),
                "",
            );
        } else if let Err((message, hint)) = simulate.summary().bins_per(bin) {
            check.fail("bin", message, hint);
        } else if !(MIN_BINS as f64..=MAX_BINS as f64).contains(&bins) {
            check.fail(
                "bin",
                format!("a `bin` of {} gives {bins} bins, and from {MIN_BINS} to {MAX_BINS} are allowed", Seconds(bin)),
                "change `bin` or the duration",
            );
        }
    }

    fn cost(&self, task: Upstream) -> Cost {
        let (Some((.., bins)), Some(source)) = (self.simulated(task), task.input(ACTIVITY)) else {
            return Cost::parallel(1.0, 0.0);
        };
        let neurons = Model::size_behind(source)
            .0
            .min(self.sample.map_or(f64::MAX, |sample| sample as f64));
        Cost::parallel(
            0.05 + neurons * bins * (1e-8 + neurons.min(bins) * 1e-11),
            Counts::memory(neurons, bins, 1.0, false),
        )
    }

    fn run(&self, task: &Task) -> Result {
        let activity = Activity::open(task)?;
        let (origin, total) = (activity.summary.origin, activity.neurons.rows());
        let (names, sizes): (Vec<&str>, Vec<usize>) = activity
            .populations
            .iter()
            .map(|(name, neurons)| (name.as_str(), neurons.len()))
            .unzip();
        if names.len() > MAX_POPULATIONS {
            return Err(Error::new(format!(
                "the activity has {} populations; the limit for covariances is {MAX_POPULATIONS}",
                names.len()
            )));
        }
        let share = |size: usize| {
            self.sample.map_or(size, |sample| {
                ((sample.min(total) * size + total / 2) / total).max(2)
            })
        };
        let chosen: Vec<_> = activity
            .populations
            .iter()
            .map(|(_, neurons)| statistics::choose(neurons, share(neurons.len()), self.seed))
            .collect();
        let bin = self
            .bin
            .map(|bin| bin.0)
            .or(activity.summary.bin)
            .unwrap_or(1.0);
        let counts = activity.counts(&chosen, bin, self.duration.map(|duration| duration.0))?;
        let estimate = task.in_parallel(|| {
            covariance::estimate(
                &counts,
                origin != Origin::Simulation || counts.neurons() < total,
            )
        })?;

        let silent = counts
            .totals()
            .iter()
            .filter(|&&total| total == 0.0)
            .count();
        if silent > 0 {
            task.warn(format!(
                "{silent} of {} units have no spike in any bin; they count, with covariance 0",
                counts.neurons()
            ));
        }
        if origin == Origin::Recording {
            warn_of_recording(task, &counts, &estimate, &names);
        }
        task.write("statistics", statistics_table(&names, &counts, &estimate))?;
        let shuffles = self
            .shuffles
            .unwrap_or(if origin == Origin::Recording { 19 } else { 0 });
        task.write(
            "uncertainty",
            self.uncertainty(task, &counts, &estimate, &names, shuffles)?,
        )?;
        statistics::write_populations(
            task,
            &names,
            &chosen.iter().map(Vec::len).collect::<Vec<_>>(),
            (origin != Origin::Recording).then_some(&sizes),
        )?;
        self.write_neurons_and_pairs(task, &activity, &chosen, &counts, &estimate)
    }
}
