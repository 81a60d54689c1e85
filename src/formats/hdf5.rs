//! NWB units tables and SONATA spike files. Only the datasets that are needed are read.

use std::ops::Range;
use std::path::Path;

use hdf5_pure::{DType, Dataset, File};

use super::columns::Wanted;
use super::rows::as_written;
use super::spikes::{Clock, Spikes, TimeUnit, UnitIndex};
use super::{Format, Options};
use crate::error::{Error, Result};
use crate::text::{counted, listed};

struct Hdf5 {
    file: File,
    limit: usize,
}

impl Hdf5 {
    fn has(&self, name: &str) -> bool {
        self.file.dataset(name).is_ok()
    }

    fn read<T>(&self, name: &str, read: impl FnOnce(&Dataset) -> Result<T>) -> Result<T> {
        let open = || {
            let dataset = self.file.dataset(name)?;
            if dataset
                .shape()?
                .iter()
                .try_fold(1u64, |total, &size| total.checked_mul(size))
                .is_none_or(|total| total > self.limit as u64)
            {
                return Err(Error::new(format!(
                    "it holds more than the {} values that fit the available memory",
                    self.limit
                )));
            }
            read(&dataset)
        };
        open().map_err(|error: Error| error.within(format_args!("dataset {name}")))
    }

    fn integers(&self, name: &str) -> Result<Vec<i64>> {
        self.read(name, |dataset| {
            // Through floats, every integer type keeps its sign and size.
            let whole =
                |value: f64| (value.fract() == 0.0 && value.abs() < 9e15).then_some(value as i64);
            match dataset.dtype()? {
                DType::I64 => Ok(dataset.read_i64()?),
                _ => dataset
                    .read_f64()?
                    .into_iter()
                    .map(whole)
                    .collect::<Option<_>>()
                    .ok_or_else(|| Error::new("it should hold whole numbers")),
            }
        })
    }

    fn times(&self, name: &str) -> Result<Vec<f64>> {
        self.read(name, |dataset| {
            let single = dataset.dtype()? == DType::F32;
            Ok(dataset
                .read_f64()?
                .into_iter()
                .map(|time| if single { as_written(time) } else { time })
                .collect())
        })
    }

    fn ticks(&self, name: &str, clock: Clock) -> Result<Vec<i64>> {
        let ticks = self.times(name)?.into_iter().map(|time| clock.ticks(time));
        ticks
            .collect::<Result<_>>()
            .map_err(|error| error.within(format_args!("dataset {name}")))
    }

    fn texts(&self, name: &str) -> Result<Vec<String>> {
        self.read(name, |dataset| match dataset.dtype()? {
            DType::String | DType::VariableLengthString => Ok(dataset.read_string()?),
            _ => Ok(dataset
                .read_f64()?
                .into_iter()
                .map(crate::text::shortest)
                .collect()),
        })
    }

    /// The rows of each unit in a ragged column with `length` rows.
    fn ragged(&self, index: &str, length: usize) -> Result<Vec<Range<usize>>> {
        let ends = self.integers(index)?;
        if !ends.is_sorted()
            || ends.first().is_some_and(|&end| end < 0)
            || ends.last().map_or(0, |&end| end as usize) != length
        {
            return Err(Error::new(format!(
                "dataset {index}: it must rise to {length}, the length of the data that it indexes"
            )));
        }
        Ok([0]
            .iter()
            .chain(&ends)
            .zip(&ends)
            .map(|(&start, &end)| start as usize..end as usize)
            .collect())
    }

    /// A row without an end, as an unfinished last trial has, is left out with a warning.
    fn intervals(
        &self,
        table: &str,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Vec<Range<i64>>>> {
        if !self.has(&format!("{table}/start_time")) {
            return Ok(None);
        }
        let (starts, stops) = (
            self.times(&format!("{table}/start_time"))?,
            self.times(&format!("{table}/stop_time"))?,
        );
        if starts.len() != stops.len() {
            return Err(Error::new(format!(
                "{table} has {} start times and {} stop times",
                starts.len(),
                stops.len()
            )));
        }
        let whole = starts
            .iter()
            .zip(stops)
            .filter(|(start, stop)| !start.is_nan() && !stop.is_nan());
        let intervals = whole
            .map(|(&start, stop)| Ok(Clock::SECONDS.ticks(start)?..Clock::SECONDS.ticks(stop)?));
        let intervals: Vec<_> = intervals
            .collect::<Result<_>>()
            .map_err(|error| error.within(table))?;
        if intervals.len() < starts.len() {
            warnings.push(format!(
                "{} of {table} without a start or a stop, and left out",
                counted(starts.len() - intervals.len(), "row")
            ));
        }
        Ok((!intervals.is_empty()).then_some(intervals))
    }

    /// The column of the units table that is `wanted`.
    fn unit_column(&self, wanted: Wanted, units: usize) -> Result<Vec<String>> {
        let mut names = self.file.group("units")?.datasets()?;
        names.sort();
        let name = format!("units/{}", names[wanted.require(&names)?.index]);
        Some(self.texts(&name)?)
            .filter(|values| values.len() == units)
            .ok_or_else(|| {
                Error::new(format!(
                    "dataset {name}: it does not have one value for each unit"
                ))
            })
    }

    fn nwb(&self, options: &Options, spikes: &mut Spikes) -> Result {
        let times = self.ticks(
            "units/spike_times",
            Clock::new(Some(TimeUnit::S), None, options)?,
        )?;
        let (rows, ids) = (
            self.ragged("units/spike_times_index", times.len())?,
            self.integers("units/id")?,
        );
        if ids.len() != rows.len() {
            return Err(Error::new(format!(
                "units/id has {} units, but units/spike_times_index has {}",
                ids.len(),
                rows.len()
            )));
        }
        let column = |role, given| {
            self.unit_column(
                Wanted {
                    role,
                    given,
                    names: &[&["quality"], &["kslabel"], &["label"]],
                    units: &[],
                },
                ids.len(),
            )
        };
        let labels = options
            .labels
            .then(|| column("quality label", options.columns.quality.as_deref()))
            .transpose()?;
        let populations = options
            .population
            .as_deref()
            .or(self.has("units/population").then_some("population"))
            .map(|name| column("population", Some(name)))
            .transpose()?;
        for (row, (id, range)) in ids.iter().zip(rows).enumerate() {
            let (known, population) = (
                spikes.units.len(),
                populations.as_ref().map(|names| names[row].as_str()),
            );
            let mut unit = spikes.unit(population, &id.to_string())?;
            // Files merged from several probes repeat ids. Each row is a unit all the same.
            if unit < known {
                unit = spikes.unit(population, &format!("{id} (row {known})"))?;
            }
            spikes.units[unit].quality = labels.as_ref().map(|labels| labels[row].clone());
            times[range]
                .iter()
                .try_for_each(|&tick| spikes.add(unit, tick))?;
        }
        spikes.trials = if options.trials {
            self.intervals("intervals/trials", &mut spikes.warnings)?
        } else {
            None
        };
        spikes.observed = self.observed(
            &self
                .intervals("intervals/invalid_times", &mut spikes.warnings)?
                .unwrap_or_default(),
        )?;
        Ok(())
    }

    /// The stretches that every unit's `obs_intervals` cover, less the `invalid` ones.
    fn observed(&self, invalid: &[Range<i64>]) -> Result<Option<Vec<Range<i64>>>> {
        let edges = if self.has("units/obs_intervals") {
            self.ticks("units/obs_intervals", Clock::SECONDS)?
        } else {
            Vec::new()
        };
        if edges.is_empty() && invalid.is_empty() {
            return Ok(None);
        }
        let units = if edges.is_empty() {
            Vec::new()
        } else {
            self.ragged("units/obs_intervals_index", edges.len() / 2)?
        };
        // A sweep that counts the reasons why a moment is not observed.
        let mut events: Vec<(i64, i64)> = edges
            .as_chunks()
            .0
            .iter()
            .flat_map(|&[start, stop]| [(start, -1), (stop, 1)])
            .collect();
        events.extend(
            invalid
                .iter()
                .flat_map(|interval| [(interval.start, 1), (interval.end, -1)])
                .chain([(i64::MAX, 0)]),
        );
        events.sort_unstable();
        let (mut missing, mut from, mut observed) = (
            units.iter().filter(|rows| !rows.is_empty()).count() as i64,
            i64::MIN,
            Vec::<Range<i64>>::new(),
        );
        for (tick, change) in events {
            match observed.last_mut() {
                _ if missing > 0 || tick == from => {}
                Some(last) if last.end == from => last.end = tick,
                _ => observed.push(from..tick),
            }
            (missing, from) = (missing + change, tick);
        }
        Ok(Some(observed))
    }

    fn sonata(&self, options: &Options, spikes: &mut Spikes) -> Result {
        let mut populations = self.file.group("spikes")?.groups()?;
        populations.sort();
        let old_layout = self
            .has("spikes/gids")
            .then(|| (None, "spikes".to_owned(), "gids"));
        for (population, group, ids) in old_layout.into_iter().chain(
            populations
                .iter()
                .map(|name| (Some(name.as_str()), format!("spikes/{name}"), "node_ids")),
        ) {
            let name = format!("{group}/timestamps");
            let stated = self.read(&name, |dataset| {
                match dataset.attrs()?.get("units").and_then(|unit| unit.as_str()) {
                    Some(word) => TimeUnit::from_word(&super::columns::normalised(word))
                        .map(Some)
                        .ok_or_else(|| Error::new(format!("its unit `{word}` is unknown"))),
                    None => Ok(None),
                }
            })?;
            let (times, ids) = (
                self.ticks(&name, Clock::new(stated, Some(TimeUnit::Ms), options)?)?,
                self.integers(&format!("{group}/{ids}"))?,
            );
            if times.len() != ids.len() {
                return Err(Error::new(format!(
                    "{group} has {} times, but {} ids",
                    times.len(),
                    ids.len()
                )));
            }
            let mut index = UnitIndex::default();
            ids.into_iter().zip(times).try_for_each(|(id, tick)| {
                index
                    .get(spikes, population, id)
                    .and_then(|unit| spikes.add(unit, tick))
            })?;
        }
        Ok(())
    }
}

pub fn read(path: &Path, options: &Options, spikes: &mut Spikes) -> Result {
    let hdf5 = Hdf5 {
        file: File::open_streaming(path)?,
        limit: options.limit,
    };
    match options.format {
        None | Some(Format::Nwb) if hdf5.has("units/spike_times") => hdf5.nwb(options, spikes),
        None | Some(Format::Sonata) if hdf5.file.group("spikes").is_ok() => {
            hdf5.sonata(options, spikes)
        }
        _ => Err(Error::new(format!(
            "NWB needs the dataset units/spike_times and SONATA the group spikes; this file has {}",
            listed(hdf5.file.root().groups()?, 12)
        ))),
    }
}
