//! Spikes as every reader delivers them, and the rules for units of time.

use std::collections::HashMap;
use std::ops::Range;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Options;
use crate::error::{Error, Result};
use crate::text::shortest;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum TimeUnit {
    S,
    Ms,
    Us,
    Ns,
    Samples,
}

/// The words for units of time in a column's name.
pub const TIME_WORDS: &[&str] = &[
    "s",
    "sec",
    "secs",
    "second",
    "seconds",
    "ms",
    "msec",
    "milliseconds",
    "us",
    "usec",
    "microseconds",
    "ns",
    "sample",
    "samples",
    "step",
    "steps",
];

impl TimeUnit {
    pub fn from_word(word: &str) -> Option<Self> {
        match word {
            "s" | "sec" | "secs" | "second" | "seconds" => Some(Self::S),
            "ms" | "msec" | "milliseconds" => Some(Self::Ms),
            "us" | "usec" | "microseconds" => Some(Self::Us),
            "ns" => Some(Self::Ns),
            "sample" | "samples" | "step" | "steps" => Some(Self::Samples),
            _ => None,
        }
    }
}

/// Turns a file's times into nanoseconds.
#[derive(Clone, Copy)]
pub struct Clock(f64);

impl Clock {
    /// `stated` is the unit that the file gives, which the user may not contradict. `usual` is the
    /// format's convention, which the user may override. Without any, the unit is asked for.
    pub fn new(
        stated: Option<TimeUnit>,
        usual: Option<TimeUnit>,
        options: &Options,
    ) -> Result<Self> {
        if let Some((stated, given)) = stated
            .zip(options.time_unit)
            .filter(|(stated, given)| stated != given)
        {
            return Err(Error::new(
                format!("the file gives its times in {stated:?}, but `time_unit` says {given:?}")
                    .to_lowercase(),
            ));
        }
        let unit = stated.or(options.time_unit).or(usual).ok_or_else(|| {
            Error::new(
                "the file does not state its unit of time; set `time_unit` to s, ms, us or samples",
            )
        })?;
        Ok(Self(match unit {
            TimeUnit::S => 1e9,
            TimeUnit::Ms => 1e6,
            TimeUnit::Us => 1e3,
            TimeUnit::Ns => 1.0,
            TimeUnit::Samples => 1e9 / options.sample_rate.ok_or_else(|| {
                Error::new(
                    "its times count samples or steps; set `sample_rate`, or `dt` for a simulation",
                )
            })?,
        }))
    }

    pub const SECONDS: Self = Self(1e9);

    #[inline(always)]
    pub fn ticks(self, time: f64) -> Result<i64> {
        match time * self.0 {
            ticks if ticks.abs() < 4e18 => Ok((ticks + 0.5f64.copysign(ticks)) as i64),
            _ => Err(out_of_range(time)),
        }
    }
}

#[cold]
fn out_of_range(time: f64) -> Error {
    Error::new(format!(
        "the time {} is not finite, or beyond the limit of 126 years",
        shortest(time)
    ))
}

#[cold]
fn too_many(limit: usize) -> Error {
    Error::new(format!(
        "there are more than the {limit} spikes that fit the available memory"
    ))
}

/// Names, or positions from 1, for columns that are not recognised.
#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
pub struct Columns {
    /// The column of unit ids.
    pub unit: Option<String>,
    /// The column of spike times.
    pub time: Option<String>,
    /// The column of quality labels.
    pub quality: Option<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Unit {
    /// As in the file.
    pub id: String,
    pub population: Option<String>,
    pub quality: Option<String>,
}

pub struct Spikes {
    pub units: Vec<Unit>,
    /// Each unit's spike times, in nanoseconds and in the file's order.
    pub times: Vec<Vec<i64>>,
    /// The file's own trials.
    pub trials: Option<Vec<Range<i64>>>,
    /// Where all units were observed, if the file says.
    pub observed: Option<Vec<Range<i64>>>,
    pub warnings: Vec<String>,
    places: HashMap<(Option<String>, String), usize>,
    room: usize,
    limit: usize,
}

pub const MAX_UNITS: usize = 10_000_000;

impl Spikes {
    pub fn new(limit: usize) -> Self {
        Self {
            units: Vec::new(),
            times: Vec::new(),
            trials: None,
            observed: None,

            warnings: Vec::new(),
            places: HashMap::new(),
            room: limit,
            limit,
        }
    }

    /// The index of a unit, which is added if it is new. Equal ids in two populations are two units.
    pub fn unit(&mut self, population: Option<&str>, id: &str) -> Result<usize> {
        if self.units.len() >= MAX_UNITS {
            return Err(Error::new(format!(
                "there are more units than the limit of {MAX_UNITS}"
            )));
        }
        let place = self
            .places
            .entry((population.map(String::from), id.into()))
            .or_insert_with_key(|(population, id)| {
                self.units.push(Unit {
                    id: id.clone(),
                    population: population.clone(),
                    quality: None,
                });
                self.times.push(Vec::new());
                self.units.len() - 1
            });
        Ok(*place)
    }

    #[inline(always)]
    pub fn add(&mut self, unit: usize, tick: i64) -> Result {
        self.room = self
            .room
            .checked_sub(1)
            .ok_or_else(|| too_many(self.limit))?;
        self.times[unit].push(tick);
        Ok(())
    }
}

/// The units of one population by whole-number id, for readers that meet each id many times.
#[derive(Default)]
pub struct UnitIndex(Vec<u32>);

impl UnitIndex {
    #[inline]
    pub fn get(&mut self, spikes: &mut Spikes, population: Option<&str>, id: i64) -> Result<usize> {
        let Some(slot) = usize::try_from(id).ok().filter(|&slot| slot < MAX_UNITS) else {
            return spikes.unit(population, &id.to_string());
        };
        if self.0.get(slot).is_none_or(|&known| known == u32::MAX) {
            self.0.resize(self.0.len().max(slot + 1), u32::MAX);
            self.0[slot] = spikes.unit(population, &id.to_string())? as u32;
        }
        Ok(self.0[slot] as usize)
    }
}
