//! What a table's cells show when its names do not: who wrote it, and which column is which.

use serde_json::json;

use crate::error::{Error, Result};
use crate::formats::clock::TimeUnit;
use crate::formats::columns::normalised;
use crate::formats::options::{Format, Options};
use crate::formats::remedy::Remedy;
use crate::formats::table::Source;
use crate::formats::text::{looks_numeric, rough_number};

#[derive(Clone, Copy, PartialEq)]
pub enum Program {
    Unknown,
    Nest,
    /// NEST 2 with `time_in_steps`.
    NestInSteps,
    Sonata,
    Axion,
}

impl Program {
    pub fn of(source: &mut Source, options: &Options) -> Self {
        let has = |name: &str| source.header.iter().any(|known| normalised(known) == name);
        if options.format == Some(Format::Sonata) || (has("timestamps") && has("node_ids")) {
            return Self::Sonata;
        }
        if has("investigator") && has("electrode") {
            return Self::Axion;
        }
        let is_bare = !source.has_names();
        let Some(text) = source.text() else {
            return Self::Unknown;
        };
        let rows = text.preview();
        let has_nest_2_rows = rows.iter().all(|row| is_nest_2_row(row));
        let is_like_nest_2 = is_bare && text.has_trailing_tabs() && has_nest_2_rows;
        let is_stated = options.format == Some(Format::Nest);
        let is_whole = |row: &Vec<String>| row.get(1).is_some_and(|t| t.parse::<u64>().is_ok());
        if is_stated && is_bare && rows.iter().all(is_whole) {
            Self::NestInSteps
        } else if is_stated || is_like_nest_2 || text.starts_with("# NEST") {
            Self::Nest
        } else {
            Self::Unknown
        }
    }

    pub fn is_nest(self) -> bool {
        matches!(self, Self::Nest | Self::NestInSteps)
    }

    pub fn usual_unit(self) -> Option<TimeUnit> {
        match self {
            Self::Nest | Self::Sonata => Some(TimeUnit::Ms),
            Self::NestInSteps => Some(TimeUnit::Samples),
            Self::Unknown | Self::Axion => None,
        }
    }

    pub fn name(self) -> Option<&'static str> {
        match self {
            Self::Nest | Self::NestInSteps => Some("NEST"),
            Self::Sonata => Some("SONATA"),
            Self::Axion => Some("an Axion spike list"),
            Self::Unknown => None,
        }
    }
}

/// NEST 2 writes an id and a time with three decimals. A multimeter's values may follow.
fn is_nest_2_row(row: &[String]) -> bool {
    let [id, time, ..] = row else {
        return false;
    };
    let decimals = time.split_once('.').map(|(_, decimals)| decimals.len());
    id.parse::<u64>().is_ok() && decimals == Some(3)
}

pub struct Guess {
    pub unit: usize,
    pub time: usize,
}

/// The columns of a table without a header, if its cells leave no doubt.
pub fn guess_columns(source: &Source, program: Program) -> Result<Guess> {
    let rows = source.preview()?;
    let cells = |column: usize| rows.iter().filter_map(move |row| row.get(column));
    let has_fraction = |cell: &String| rough_number(cell).is_some_and(|value| value.fract() != 0.0);
    let is_time = |c| cells(c).all(|cell| looks_numeric(cell)) && cells(c).any(has_fraction);
    let is_text = |c| !cells(c).any(|cell| looks_numeric(cell));
    let fits = |guess: &Guess| (is_time(guess.time) && !is_time(guess.unit)) || is_text(guess.unit);
    let unit_first = Guess { unit: 0, time: 1 };
    if program.is_nest() {
        return Ok(unit_first);
    }
    let guesses = [unit_first, Guess { unit: 1, time: 0 }];
    let guess = guesses.into_iter().find(fits);
    guess.filter(|_| source.header.len() == 2).ok_or_else(|| {
        let error = Error::new("it has no header, and its columns are ambiguous");
        with_advice(error, source)
    })
}

pub fn ask_for_bin() -> Remedy {
    Remedy::open("bin", "1 s", "the length of a trial")
}

/// Adds the ways to read a table whose unit or time was not found.
pub fn with_advice(error: Error, source: &Source) -> Error {
    let rows = source.preview().unwrap_or_default();
    let numbers = rows.iter().flatten().filter_map(|cell| rough_number(cell));
    let is_count = |value: &f64| value.fract() == 0.0 && (0.0..1000.0).contains(value);
    let (counts, others): (Vec<f64>, Vec<f64>) = numbers.partition(is_count);
    if source.header.len() > 2 && counts.len() > 4 * others.len() {
        let advice = "; if it is a matrix of counts, set `bin` to the length of a trial. \
            For a row for each spike, set `columns: {unit: ..., time: ...}`";
        return error.followed_by(advice).with_source(ask_for_bin());
    }
    if !source.has_names() && source.has_trailing_tabs() {
        let remedy = Remedy::open("format", "nest", "nest, if NEST 2 wrote it");
        let advice = "; if NEST 2 wrote it in steps, set `format: nest` and `dt`, and otherwise \
            `columns: {unit: ..., time: ...}`";
        return error.followed_by(advice).with_source(remedy);
    }
    let choices = "{unit: ..., time: ...}, by name or position";
    let remedy = Remedy::open("columns", json!({"unit": "1", "time": "2"}), choices);
    let advice = "; if each row is one spike, set `columns: {unit: ..., time: ...}` to names or \
        positions. If each row or column holds one unit's times, set `layout`. For NEST's files \
        set `format: nest`, and for a matrix of counts set `bin`";
    error.followed_by(advice).with_source(remedy)
}
