//! An activity, simulated or recorded, and its spike counts in bins of any width.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Mutex;

use rayon::prelude::*;

use super::model::rows;
use crate::engine::Task;
use crate::error::{Error, Result};
use crate::pipeline::values::Seconds;
use crate::science::binning::{self, Bins};
use crate::science::covariance::{Counts, MIN_BINS};
use crate::science::model::ranges;
use crate::science::simulator::whole_steps;
use crate::store::Table;
use crate::store::parquet::{Layout, Values};
use crate::sync::lock;
use crate::text::significant;

pub const ACTIVITY: &str = "activity";
pub const TABLES: &[&str] = &["summary", "neurons", "intervals", "counts", "spikes"];
pub const COUNT_COLUMNS: [(&str, Layout); 3] = [
    ("bin", Layout::Rising),
    ("neuron", Layout::Rising),
    ("count", Layout::Repeating),
];
pub const MAX_BINS: usize = 100_000_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    /// All neurons of a network, on a grid of time steps.
    Simulation,
    /// Some units of a network of unknown size.
    Recording,
    /// Whatever a user's program made.
    Command,
}

/// What an activity's tables hold.
#[derive(Clone, Copy)]
pub struct Summary {
    pub origin: Origin,
    /// The step of a simulation.
    pub dt: Option<f64>,
    /// The width of the bins in `counts`, if that table is filled.
    pub bin: Option<f64>,
    /// Whether `spikes` holds every spike.
    pub all_spikes: bool,
}

impl Summary {
    pub fn write(
        self,
        task: &Task,
        neurons: usize,
        spikes: u64,
        intervals: &[Range<f64>],
    ) -> Result {
        let table = Table::new()
            .with(
                "origin",
                [if self.origin == Origin::Simulation {
                    "simulation"
                } else {
                    "recording"
                }],
            )
            .with("neurons", [neurons])
            .with("spikes", [spikes as usize])
            .with(
                "duration_s",
                [binning::seconds(
                    intervals
                        .iter()
                        .map(|interval| {
                            binning::ticks(interval.end) - binning::ticks(interval.start)
                        })
                        .sum(),
                )],
            )
            .with("dt_s", [self.dt.unwrap_or(f64::NAN)])
            .with("bin_s", [self.bin.unwrap_or(f64::NAN)])
            .with("all_spikes", [self.all_spikes]);
        task.write("summary", table)?;
        task.write(
            "intervals",
            Table::new()
                .with("start_s", intervals.iter().map(|i| i.start))
                .with("stop_s", intervals.iter().map(|i| i.end)),
        )
    }

    /// How many stored bins make one of `bin`, or `None` if it takes the spikes. Fails with a
    /// message and a hint if neither will do.
    pub fn bins_per(self, bin: f64) -> Result<Option<usize>, (String, String)> {
        let multiple_of = |width: Option<f64>| whole_steps(bin, width?).filter(|&count| count > 0);
        match (multiple_of(self.bin), self.bin, self.dt) {
            (Some(count), ..) => Ok(Some(count as usize)),
            (_, _, Some(dt)) if multiple_of(self.dt).is_none() => Err((
                format!(
                    "`bin` {} is no multiple of the simulation's `dt`, {}",
                    Seconds(bin),
                    Seconds(dt)
                ),
                String::new(),
            )),
            (_, Some(stored), _) if !self.all_spikes => {
                let hint = if self.dt.is_some() {
                    format!(
                        "give the simulation `record: {{counts: {}}}`, or `record: {{spikes: all}}`",
                        Seconds(bin)
                    )
                } else {
                    "leave `bin` out to use the matrix's own".into()
                };
                Err((
                    format!(
                        "`bin` {} is no multiple of the recorded counts' {}",
                        Seconds(bin),
                        Seconds(stored)
                    ),
                    hint,
                ))
            }
            _ => Ok(None),
        }
    }
}

pub struct Activity<'a> {
    task: &'a Task<'a>,
    pub summary: Summary,
    pub neurons: Table,
    /// Each population's name, and its neurons by number.
    pub populations: Vec<(String, Vec<usize>)>,
    intervals: Vec<Range<i64>>,
}

/// Sorted intervals, or an error if two overlap.
pub fn disjoint(mut intervals: Vec<Range<i64>>) -> Result<Vec<Range<i64>>> {
    intervals.sort_by_key(|interval| interval.start);
    let shown = |interval: &Range<i64>| {
        format!(
            "{} s to {} s",
            binning::seconds(interval.start),
            binning::seconds(interval.end)
        )
    };
    if let Some(backwards) = intervals
        .iter()
        .find(|interval| interval.end < interval.start)
    {
        return Err(Error::new(format!(
            "the interval from {} ends before it starts",
            shown(backwards)
        )));
    }
    match intervals
        .windows(2)
        .find(|pair| pair[1].start.saturating_add(1) < pair[0].end)
    {
        Some(pair) => Err(Error::new(format!(
            "the intervals from {} and from {} overlap, which would count spikes twice; set `intervals`",
            shown(&pair[0]),
            shown(&pair[1])
        ))),
        None => Ok(intervals),
    }
}

impl<'a> Activity<'a> {
    pub fn open(task: &'a Task<'a>) -> Result<Self> {
        let summary = task
            .has_table(ACTIVITY, "summary")
            .then(|| task.table(ACTIVITY, "summary"))
            .transpose()?
            .filter(|table| table.rows() == 1 && table.has("all_spikes"));
        let summary = match summary {
            Some(table) => {
                let [dt, bin, all_spikes] = rows(&table, ["dt_s", "bin_s", "all_spikes"])?[0]
                    .map(|value| (!value.is_nan()).then_some(value));
                Summary {
                    origin: if dt.is_some() {
                        Origin::Simulation
                    } else {
                        Origin::Recording
                    },
                    dt,
                    bin,
                    all_spikes: all_spikes == Some(1.0),
                }
            }
            None => Summary {
                origin: Origin::Command,
                dt: None,
                bin: None,
                all_spikes: true,
            },
        };
        let neurons = task.table(ACTIVITY, "neurons")?;
        if neurons.rows() == 0
            || !neurons
                .floats("neuron")?
                .iter()
                .enumerate()
                .all(|(row, &neuron)| neuron == row as f64)
        {
            return Err(Error::new(
                "the activity's `neurons` must number them 0, 1, 2 and so on, in this order",
            ));
        }
        let groups = neurons.groups(if neurons.has("population") {
            &["population"][..]
        } else {
            &[]
        })?;
        let populations = groups
            .into_iter()
            .map(|group| {
                (
                    group
                        .values
                        .into_iter()
                        .flatten()
                        .next()
                        .unwrap_or("all".into()),
                    group.rows,
                )
            })
            .collect();
        let intervals = rows(&task.table(ACTIVITY, "intervals")?, ["start_s", "stop_s"])?;
        let intervals = disjoint(
            intervals
                .into_iter()
                .map(|[start, stop]| binning::ticks(start)..binning::ticks(stop))
                .collect(),
        )?;
        Ok(Self {
            task,
            summary,
            neurons,
            populations,
            intervals,
        })
    }

    /// The counts of the `chosen` neurons of each population, in bins that fill at most `duration`.
    pub fn counts(&self, chosen: &[Vec<usize>], bin: f64, duration: Option<f64>) -> Result<Counts> {
        let per_bin = self
            .summary
            .bins_per(bin)
            .map_err(|(message, hint)| Error::new(format!("{message}; {hint}")))?;
        let (width, available) = (
            binning::ticks(bin).max(1),
            self.intervals.iter().fold(0i64, |sum, i| {
                sum.saturating_add(i.end.saturating_sub(i.start))
            }),
        );
        let used = duration.map_or(available, binning::ticks);
        if used > available.saturating_add(self.intervals.len() as i64) {
            return Err(Error::new(format!(
                "`duration` is {}, but the activity lasts {}",
                Seconds(binning::seconds(used)),
                Seconds(binning::seconds(available))
            )));
        }
        let bins = Bins::new(
            &self.intervals,
            width,
            duration.map_or(usize::MAX, |_| (used / width) as usize),
        );
        if !(MIN_BINS..=MAX_BINS).contains(&bins.count()) {
            let longest = self
                .intervals
                .iter()
                .map(|interval| interval.end.saturating_sub(interval.start))
                .max()
                .unwrap_or(0);
            let (count, longest) = (bins.count(), Seconds(binning::seconds(longest)));
            return Err(Error::new(format!(
                "a `bin` of {} gives {count} bins, and from {MIN_BINS} to {MAX_BINS} are allowed; bins lie within intervals, the longest of which lasts {longest}",
                Seconds(bin)
            )));
        }
        let (neurons, left_over) = (
            chosen.iter().map(Vec::len).sum::<usize>(),
            used - bins.count() as i64 * width,
        );
        self.task.require_memory(Counts::memory(
            neurons as f64,
            bins.count() as f64,
            chosen.len() as f64,
            self.summary.origin == Origin::Recording,
        ))?;
        if left_over > self.intervals.len() as i64 {
            self.task.warn(format!(
                "{} s that fill no whole bin were left out, with their spikes",
                significant(binning::seconds(left_over), 4)
            ));
        }
        let mut places = vec![None; self.neurons.rows()];
        chosen
            .iter()
            .flatten()
            .enumerate()
            .for_each(|(place, &neuron)| places[neuron] = Some(place));
        // Written zeros, not lazy ones: adding to a lazy page faults twice, and interrupts the other cores.
        let mut values: Vec<f32> = rayon::iter::repeat_n(0.0, neurons * bins.count()).collect();
        match per_bin {
            Some(per_bin) => self.add_counts(&mut values, &places, bins.count(), per_bin)?,
            None => self.add_spikes(&mut values, &places, &bins)?,
        }
        if values.par_chunks(1 << 16).any(|part| {
            part.iter()
                .fold(false, |large, &count| large | (count > Counts::MAX))
        }) {
            return Err(Error::new(format!(
                "a bin holds more than the limit of {} spikes of one neuron",
                Counts::MAX
            )));
        }
        Ok(Counts::new(
            values,
            bins.count(),
            bin,
            ranges(chosen.iter().map(Vec::len)),
        ))
    }

    /// Transposes the stored counts, which come by bin, a few row groups at a time.
    fn add_counts(
        &self,
        values: &mut [f32],
        places: &[Option<usize>],
        bins: usize,
        per_bin: usize,
    ) -> Result {
        let (reader, neurons) = (self.task.reader(ACTIVITY, "counts")?, places.len());
        let sizes: Vec<usize> = reader.group_rows().collect();
        if sizes.iter().any(|rows| rows % neurons != 0) || reader.rows() / neurons < bins * per_bin
        {
            return Err(Error::new(
                "the activity's `counts` do not cover its neurons and intervals",
            ));
        }
        let mut sources = vec![0; values.len() / bins];
        places
            .iter()
            .enumerate()
            .for_each(|(neuron, place)| place.iter().for_each(|&place| sources[place] = neuron));
        let groups: Vec<_> = ranges(sizes.iter().map(|rows| rows / neurons))
            .into_iter()
            .enumerate()
            .filter(|(_, stored)| stored.start < bins * per_bin)
            .collect();
        for groups in groups.chunks(rayon::current_num_threads().clamp(2, 8)) {
            self.task.check_interrupt()?;
            let decode = |(group, _): &(usize, Range<usize>)| -> Result<Vec<i32>> {
                let mut counts = Vec::with_capacity(sizes[*group]);
                for batch in reader.batches(Some(*group), &["count"])? {
                    counts.extend_from_slice(&batch?.numbers::<i32>("count")?);
                }
                Ok(counts)
            };
            let decoded: Vec<_> = groups.par_iter().map(decode).collect::<Result<_>>()?;
            let stored = decoded
                .iter()
                .flat_map(|counts| counts.chunks(neurons))
                .zip(groups[0].1.start..bins * per_bin);
            let stored: Vec<(&[i32], usize)> = stored
                .map(|(counts, index)| (counts, index / per_bin))
                .collect();
            values
                .par_chunks_mut(bins)
                .zip(&sources)
                .with_min_len(256)
                .for_each(|(row, &neuron)| {
                    stored
                        .iter()
                        .for_each(|(counts, bin)| row[*bin] += counts[neuron] as f32)
                });
        }
        Ok(())
    }

    fn add_spikes(&self, values: &mut [f32], places: &[Option<usize>], bins: &Bins) -> Result {
        let (reader, values) = (self.task.reader(ACTIVITY, "spikes")?, Mutex::new(values));
        // A simulated spike is stamped with the end of its step, and belongs to the bin that holds the step.
        let shift = self.summary.dt.map_or(0.0, |dt| dt / 2.0);
        (0..reader.group_rows().count()).into_par_iter().try_for_each(|group| {
            for batch in reader.batches(Some(group), &["neuron", "time_s"])? {
                self.task.check_interrupt()?;
                let (batch, mut cells) = (batch?, Vec::with_capacity(1 << 15));
                for (&neuron, &time) in batch.numbers::<i32>("neuron")?.iter().zip(&batch.numbers::<f64>("time_s")?) {
                    let place = places.get(neuron as usize).filter(|_| time.is_finite());
                    let place = place.ok_or_else(|| Error::new(format!("the activity has a spike of neuron {neuron} at {time} s, which is not among its `neurons` or not a time")))?;
                    cells.extend(place.zip(bins.index(binning::ticks(time - shift))).map(|(place, bin)| place * bins.count() + bin));
                }
                let mut values = lock(&values);
                cells.into_iter().for_each(|cell| values[cell] += 1.0);
            }
            Ok(())
        })
    }

    /// The name of each neuron's population, by number.
    pub fn population_names(&self) -> HashMap<usize, &str> {
        self.populations
            .iter()
            .flat_map(|(name, neurons)| neurons.iter().map(|&neuron| (neuron, name.as_str())))
            .collect()
    }
}

/// The columns of a row group of `counts`, which holds whole bins from `first_bin` on.
pub fn count_rows(counts: Vec<i32>, first_bin: usize, neurons: usize) -> Vec<Values> {
    let (mut bins, mut numbers) = (
        Vec::with_capacity(counts.len()),
        Vec::with_capacity(counts.len()),
    );
    for bin in first_bin..first_bin + counts.len() / neurons {
        numbers.extend(0..neurons as i32);
        bins.resize(numbers.len(), bin as i32);
    }
    vec![bins.into(), numbers.into(), counts.into()]
}
