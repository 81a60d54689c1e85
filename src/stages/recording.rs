//! The `recording` kind: a user's own spike file as an activity.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;

use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::artifacts::activity::{
    self, ACTIVITY, ActivitySummary, CountRows, Interval, Origin, SpikeRows, Summary,
};
use super::artifacts::activity_figure::activity_figure;
use crate::engine::{Cost, Figure, Stage, StageView, Task};
use crate::error::{Error, Result};
use crate::formats::{
    self, Columns, CountMatrix, Decimal, Format, Options, Recorded, Spikes, TimeUnit, Unit,
};
use crate::pipeline::values::{FilePath, Hertz, Seconds};
use crate::pipeline::{Check, Interface, Upstream};
use crate::science::binning::{seconds, ticks};
use crate::store::declared::table;
use crate::text::{counted, listed, significant};

const GROUP: usize = 1 << 19;

table! {
    RecordedNeuron in "neurons" {
        neuron: usize,
        population: String,
        /// as in the file
        id: String,
        spike_count: usize,
        rate_hz: f64,
    }
}

/// Reads spikes from CSV or other text, Parquet, NWB, a Kilosort or Phy folder, NEST or SONATA, or
/// a ready matrix of counts.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct RecordingStage {
    /// The file or folder, or a pattern such as `spikes-*.dat`. Its content is in the key.
    file: FilePath,
    /// Overrides the format that the content shows.
    format: Option<Format>,
    /// The unit of the times, if the file does not state it.
    time_unit: Option<TimeUnit>,
    /// For times in samples. It overrides a Kilosort folder's own.
    #[schemars(extend("exclusiveMinimum" = 0))]
    sample_rate: Option<Hertz>,
    /// For times in a simulation's steps, such as NEST's `time_step`.
    #[schemars(extend("exclusiveMinimum" = 0))]
    dt: Option<Seconds>,
    /// Names, or positions from 1, of columns that are not recognised.
    #[serde(default)]
    columns: Columns,
    /// The decimal mark, if a text file's numbers leave that open.
    decimal: Option<Decimal>,
    /// The start of the time that is used; by default 0 s, or the first trial.
    start: Option<Seconds>,
    /// Its end; by default the last spike, or the last trial.
    stop: Option<Seconds>,
    /// Trials, which no bin spans: the `file`'s own, `none`, a list of [start, stop], or a table
    /// with start_s and stop_s.
    #[serde(default)]
    intervals: Intervals,
    /// Keeps only the units with one of these labels, such as `good`.
    #[serde(default)]
    quality: Vec<String>,
    /// Keeps only the units that fire at least at this rate.
    #[schemars(extend("minimum" = 0))]
    min_rate: Option<Hertz>,
    /// The column that names each unit's population, or names with [first, last] ids. By default a
    /// column called `population`, if there is one.
    populations: Option<Populations>,
    /// For a matrix of counts (trials x units): the length of a trial.
    #[schemars(extend("minimum" = 1e-6, "maximum" = 1e6))]
    bin: Option<Seconds>,
    /// For a matrix of counts in text: whether its first row of numbers holds ids.
    header: Option<bool>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum Intervals {
    Own(Own),
    List(Vec<[Seconds; 2]>),
    Table(FilePath),
}

impl Default for Intervals {
    fn default() -> Self {
        Self::Own(Own::File)
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Own {
    File,
    None,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum Populations {
    Column(String),
    Ranges(BTreeMap<String, [i64; 2]>),
}

/// The parts of `intervals` that lie within `allowed`. Both are sorted and disjoint.
fn intersection(intervals: &[Range<i64>], allowed: &[Range<i64>]) -> Vec<Range<i64>> {
    let overlaps = |interval: &Range<i64>| {
        let from = allowed.partition_point(|other| other.end <= interval.start);
        let overlapping = allowed[from..]
            .iter()
            .take_while(|other| other.start < interval.end);
        overlapping
            .map(|other| interval.start.max(other.start)..interval.end.min(other.end))
            .collect::<Vec<_>>()
    };
    intervals
        .iter()
        .flat_map(overlaps)
        .filter(|interval| !interval.is_empty())
        .collect()
}

fn length(intervals: &[Range<i64>]) -> f64 {
    intervals
        .iter()
        .map(|interval| seconds(interval.end.saturating_sub(interval.start)))
        .sum()
}

impl RecordingStage {
    fn options(&self, task: &Task) -> Options {
        Options {
            format: self
                .format
                .filter(|&format| format != Format::Csv || self.bin.is_none())
                .or(self.bin.map(|_| Format::Counts)),
            time_unit: self.time_unit,
            sample_rate: self
                .sample_rate
                .map(|rate| rate.0)
                .or(self.dt.map(|dt| 1.0 / dt.0)),
            columns: self.columns.clone(),
            population: if let Some(Populations::Column(name)) = &self.populations {
                Some(name.clone())
            } else {
                None
            },
            trials: matches!(self.intervals, Intervals::Own(Own::File)),
            labels: !self.quality.is_empty(),
            decimal: self.decimal,
            header: self.header,
            limit: task.room_for(32),
        }
    }

    fn window(&self, task: &Task, spikes: &Spikes, options: &Options) -> Result<Vec<Range<i64>>> {
        let trials = match &self.intervals {
            Intervals::Own(Own::File) => spikes.trials.clone(),
            Intervals::Own(Own::None) => None,
            Intervals::List(list) => Some(
                list.iter()
                    .map(|[start, stop]| ticks(start.0)..ticks(stop.0))
                    .collect(),
            ),
            Intervals::Table(file) => Some(formats::read_intervals(file.path(), options)?),
        };
        let observed = spikes
            .observed
            .as_deref()
            .filter(|_| !matches!(self.intervals, Intervals::Own(Own::None)));
        let (first, last) = spikes
            .times
            .iter()
            .filter_map(|times| times.first().zip(times.last()))
            .fold((i64::MAX, i64::MIN), |(first, last), (&a, &b)| {
                (first.min(a), last.max(b))
            });
        let [start, stop] = [self.start, self.stop].map(|time| time.map(|time| ticks(time.0)));
        let whole = if trials.is_some() {
            start.unwrap_or(i64::MIN)..stop.unwrap_or(i64::MAX)
        } else {
            start.unwrap_or(0)..stop.unwrap_or(last)
        };
        let span = [whole.clone()];
        let wanted = intersection(
            &trials.map_or(Ok(span.to_vec()), activity::disjoint)?,
            &span,
        );
        let intervals = observed.map_or(wanted.clone(), |observed| intersection(&wanted, observed));
        let (Some(opening), Some(closing)) = (intervals.first(), intervals.last()) else {
            return Err(Error::new(format!(
                "no time is left between `start`, `stop` and the intervals; the spikes run from {} s to {} s",
                seconds(first),
                seconds(last)
            )));
        };
        if length(&wanted) - length(&intervals) > 1e-3 {
            task.warn(format!(
                "{} s were left out because the file marks them invalid, or not observed for every unit",
                significant(length(&wanted) - length(&intervals), 4)
            ));
        }
        for (setting, silence) in [
            ("start", first.saturating_sub(opening.start)),
            ("stop", closing.end.saturating_sub(last)),
        ] {
            if seconds(silence) > 0.1 * length(&intervals) {
                task.warn(format!(
                    "no unit fires for {} s at the {setting}, which adds covariances; check `{setting}`",
                    significant(seconds(silence), 4)
                ));
            }
        }
        Ok(intervals)
    }

    /// The units that pass the filters, in population order, each with its population.
    fn select(&self, task: &Task, units: &[Unit], rates: &[f64]) -> Result<Vec<(usize, String)>> {
        let number = |unit: usize| units[unit].id.parse::<i64>().ok();
        let population = |unit: usize| match &self.populations {
            Some(Populations::Ranges(ranges)) => ranges
                .iter()
                .find(|(_, [first, last])| {
                    number(unit).is_some_and(|id| (*first..=*last).contains(&id))
                })
                .map(|(name, [first, _])| (*first, name.clone())),
            _ => Some((0, units[unit].population.clone().unwrap_or("all".into())))
                .filter(|(_, name)| !name.is_empty()),
        };
        let labelled = |unit: &usize| {
            self.quality.is_empty()
                || self.quality.iter().any(|wanted| {
                    units[*unit]
                        .quality
                        .as_ref()
                        .is_some_and(|label| label.to_lowercase() == wanted.to_lowercase())
                })
        };
        let passing: Vec<usize> = (0..units.len())
            .filter(labelled)
            .filter(|&unit| self.min_rate.is_none_or(|least| rates[unit] >= least.0))
            .collect();
        let mut kept: Vec<_> = passing
            .iter()
            .filter_map(|&unit| {
                Some((
                    population(unit)?,
                    number(unit),
                    units[unit].id.len(),
                    &units[unit].id,
                    unit,
                ))
            })
            .collect();
        kept.sort();
        if kept.is_empty() {
            let labels: std::collections::BTreeSet<_> = units
                .iter()
                .filter_map(|unit| unit.quality.as_deref())
                .collect();
            let known = if labels.is_empty() {
                String::new()
            } else {
                format!("; the file's labels are {}", listed(labels, 10))
            };
            return Err(Error::new(format!(
                "none of the {} passes `quality`, `min_rate` and `populations`{known}",
                counted(units.len(), "unit")
            )));
        }
        if kept.len() < passing.len() {
            task.warn(format!(
                "{} in no population, and left out",
                counted(passing.len() - kept.len(), "unit")
            ));
        }
        Ok(kept
            .into_iter()
            .map(|((_, name), .., unit)| (unit, name))
            .collect())
    }

    /// Filters the units by their `totals` of spikes, and writes the small tables. Returns those kept.
    fn describe(
        &self,
        task: &Task,
        units: &[Unit],
        totals: &[usize],
        intervals: &[Range<i64>],
        bin: Option<f64>,
    ) -> Result<Vec<usize>> {
        let rates: Vec<f64> = totals
            .iter()
            .map(|&total| total as f64 / length(intervals))
            .collect();
        let (kept, populations): (Vec<usize>, Vec<String>) =
            self.select(task, units, &rates)?.into_iter().unzip();
        let silent = kept.iter().filter(|&&unit| totals[unit] == 0).count();
        if silent > 0 {
            task.warn(format!(
                "{silent} of {} units are silent; `min_rate` would leave them out",
                kept.len()
            ));
        }
        let mean = kept.iter().map(|&unit| rates[unit]).sum::<f64>() / kept.len() as f64;
        let highest = kept.iter().map(|&unit| rates[unit]).fold(0.0, f64::max);
        if !(0.05..200.0).contains(&mean) || highest > 1000.0 {
            task.warn(format!(
                "rates of {} Hz on average and up to {} Hz are implausible; check the unit of time",
                significant(mean, 3),
                significant(highest, 3)
            ));
        }
        let neurons = kept.iter().zip(populations).enumerate();
        task.write_rows(neurons.map(|(neuron, (&unit, population))| RecordedNeuron {
            neuron,
            population,
            id: units[unit].id.clone(),
            spike_count: totals[unit],
            rate_hz: rates[unit],
        }))?;
        let in_seconds: Vec<_> = intervals
            .iter()
            .map(|interval| seconds(interval.start)..seconds(interval.end))
            .collect();
        Summary {
            origin: Origin::Recording,
            dt: None,
            bin,
            all_spikes: bin.is_none(),
        }
        .write(
            task,
            kept.len(),
            kept.iter().map(|&unit| totals[unit] as u64).sum(),
            &in_seconds,
        )?;
        Ok(kept)
    }

    fn write_spikes(&self, task: &Task, mut spikes: Spikes, options: &Options) -> Result {
        if spikes.times.iter().all(Vec::is_empty) {
            return Err(Error::new(format!(
                "{}: there are no spikes",
                self.file.path().display()
            )));
        }
        spikes
            .warnings
            .iter()
            .for_each(|warning| task.warn(warning));
        spikes
            .times
            .par_iter_mut()
            .for_each(|times| times.sort_unstable());
        let intervals = self.window(task, &spikes, options)?;
        let trim = |times: &mut Vec<i64>| {
            let (before, mut next) = (times.len(), 0);
            // Here an interval includes its end, so that the last spike of a file is kept.
            times.retain(|&tick| {
                next += intervals[next..]
                    .iter()
                    .take_while(|interval| interval.end < tick)
                    .count();
                intervals
                    .get(next)
                    .is_some_and(|interval| interval.start <= tick)
            });
            (
                before - times.len(),
                times.windows(2).filter(|pair| pair[0] == pair[1]).count(),
            )
        };
        let (outside, repeated): (Vec<usize>, Vec<usize>) =
            spikes.times.par_iter_mut().map(trim).unzip();
        let kept = self.describe(
            task,
            &spikes.units,
            &spikes.times.iter().map(Vec::len).collect::<Vec<_>>(),
            &intervals,
            None,
        )?;
        for (counts, what) in [
            (
                outside,
                "outside `start`, `stop` and the intervals, and dropped",
            ),
            (
                repeated,
                "at the same time as another of the same unit, and kept",
            ),
        ] {
            let count = kept.iter().map(|&unit| counts[unit]).sum();
            (count > 0).then(|| task.warn(format!("{} {what}", counted(count, "spike"))));
        }
        let (mut groups, mut filled) = (Vec::<Vec<(usize, &[i64])>>::new(), GROUP);
        for (neuron, times) in kept.iter().enumerate().flat_map(|(neuron, &unit)| {
            spikes.times[unit]
                .chunks(GROUP)
                .map(move |times| (neuron, times))
        }) {
            if filled >= GROUP {
                groups.push(Vec::new());
                filled = 0;
            }
            filled += times.len();
            groups
                .iter_mut()
                .next_back()
                .into_iter()
                .for_each(|group| group.push((neuron, times)));
        }
        let mut writer = task.large_writer()?;
        for groups in groups.chunks(4 * rayon::current_num_threads()) {
            task.check_interrupt()?;
            writer.write_groups(groups.iter().collect(), |group| {
                let (mut neurons, mut times) =
                    (Vec::with_capacity(2 * GROUP), Vec::with_capacity(2 * GROUP));
                for &(neuron, ticks) in group {
                    times.extend(ticks.iter().map(|&tick| seconds(tick)));
                    neurons.resize(times.len(), neuron as i32);
                }
                SpikeRows {
                    neuron: neurons,
                    time_s: times,
                }
            })?;
        }
        task.keep_table(writer)?;
        task.keep_table(task.large_writer::<CountRows>()?)
    }

    fn write_counts(&self, task: &Task, CountMatrix { ids, counts }: CountMatrix) -> Result {
        let place = self.file.path().display();
        let bin = self.bin.ok_or_else(|| {
            Error::new(format!(
                "{place}: this is a matrix of counts; set `bin` to the length of a trial"
            ))
        })?;
        if counts.is_empty() {
            return Err(Error::new(format!("{place}: there are no counts")));
        }
        let trials: Vec<&[i32]> = counts.chunks(ids.len()).collect();
        let totals: Vec<usize> = (0..ids.len())
            .map(|unit| trials.iter().map(|trial| trial[unit] as usize).sum())
            .collect();
        let units: Vec<Unit> = ids
            .into_iter()
            .map(|id| Unit {
                id,
                ..Unit::default()
            })
            .collect();
        let kept = self.describe(
            task,
            &units,
            &totals,
            std::slice::from_ref(&(0..ticks(bin.0).saturating_mul(trials.len() as i64))),
            Some(bin.0),
        )?;
        let (mut writer, per_group) = (task.large_writer()?, (GROUP / kept.len()).max(1));
        writer.write_groups(
            trials.chunks(per_group).enumerate().collect(),
            |(index, trials)| {
                CountRows::of_bins(
                    trials
                        .iter()
                        .flat_map(|trial| kept.iter().map(|&unit| trial[unit]))
                        .collect(),
                    index * per_group,
                    kept.len(),
                )
            },
        )?;
        task.keep_table(writer)?;
        task.keep_table(task.large_writer::<SpikeRows>()?)
    }
}

impl Stage for RecordingStage {
    const KIND: &str = "recording";
    const VERSION: u32 = 1;

    fn interface() -> Interface {
        Interface::makes(ACTIVITY)
            .writes::<ActivitySummary>()
            .writes::<RecordedNeuron>()
            .writes::<Interval>()
            .writes::<SpikeRows>()
            .writes::<CountRows>()
    }

    fn check(&self, check: &mut Check) {
        if self
            .start
            .zip(self.stop)
            .is_some_and(|(start, stop)| start >= stop)
        {
            check.fail("stop", "`stop` must be after `start`", "");
        }
        if self.sample_rate.is_some() && self.dt.is_some() {
            check.fail("dt", "give either `sample_rate` or `dt`", "");
        }
        let timed =
            self.start.or(self.stop).is_some() || !matches!(self.intervals, Intervals::Own(_));
        if self.bin.is_some()
            && (timed
                || !self.quality.is_empty()
                || matches!(self.populations, Some(Populations::Column(_))))
        {
            check.fail(
                "bin",
                "`bin` marks a matrix of counts, which has no times, labels or column of populations",
                "the bins for spike times are set in the `covariance` stage",
            );
        }
        if let Some(Populations::Ranges(ranges)) = &self.populations {
            for (name, [first, last]) in ranges {
                if first > last
                    || ranges
                        .iter()
                        .any(|(other, [start, _])| other != name && (first..=last).contains(&start))
                {
                    check.fail(
                        &format!("populations.{name}"),
                        format!(
                            "the ids of `{name}` run backwards, or overlap another population's"
                        ),
                        "write [first, last], both included",
                    );
                }
            }
        }
    }

    fn files(&self) -> Result<Option<Vec<(String, PathBuf)>>> {
        let mut files = Vec::new();
        for (index, path) in self.file.matches()?.into_iter().enumerate() {
            if path.is_dir() {
                files.extend(formats::phy_files(&path).into_iter().map(|file| {
                    (
                        file.file_name()
                            .unwrap_or_default()
                            .to_string_lossy()
                            .into(),
                        file,
                    )
                }));
            } else {
                files.push((
                    if index == 0 {
                        "file".into()
                    } else {
                        format!("file {}", index + 1)
                    },
                    path,
                ));
            }
        }
        if let Intervals::Table(table) = &self.intervals {
            files.push(("intervals".into(), table.path().into()));
        }
        Ok(Some(files))
    }

    fn figures(view: StageView) -> Vec<Figure> {
        Vec::from_iter(activity_figure(view))
    }

    fn cost(&self, _: Upstream) -> Cost {
        Cost::parallel(1.0, 0.0)
    }

    fn run(&self, task: &Task) -> Result {
        let options = self.options(task);
        match formats::read_recording(&self.file.matches()?, &options)? {
            Recorded::Spikes(spikes) => self.write_spikes(task, spikes, &options),
            Recorded::Counts(matrix) => self.write_counts(task, matrix),
        }
    }
}
