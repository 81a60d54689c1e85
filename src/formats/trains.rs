//! Tables in which a whole row, column or file holds the times of one unit.

use std::collections::HashSet;

use super::clock::Clock;
use super::columns::require_all;
use super::names;
use super::options::{Layout, Options, TimeHints};
use super::remedy::Remedy;
use super::spike_table::{TIME, UNIT};
use super::spikes::{Numbering, Spikes};
use super::table::{Row, Source};
use super::text::{is_missing, rough_number};
use crate::error::{Error, Result};
use crate::text::{counted, excerpt};

/// The first rows, from the first one that holds only numbers.
fn first_rows(source: &mut Source) -> Result<Vec<Vec<String>>> {
    match source.text() {
        Some(text) => Ok(text.preview_of_numbers()),
        None => source.preview(),
    }
}

/// The numbers without the zeros that fill up a matrix.
fn unpadded(times: &[f64]) -> &[f64] {
    let last = times.iter().rposition(|&time| time != 0.0);
    match last {
        Some(last) if times[last] < 0.0 => times,
        Some(last) => &times[..=last],
        None if times.len() > 1 => &[],
        None => times,
    }
}

/// Whether the cells could be one unit's times, or its id and then its times.
fn rise<'a>(cells: impl Iterator<Item = &'a String>) -> bool {
    let numbers: Vec<f64> = cells.skip(1).filter_map(|c| rough_number(c)).collect();
    let times = unpadded(&numbers);
    let repeats = times.windows(2).filter(|pair| pair[0] == pair[1]).count();
    times.is_sorted() && 4 * repeats <= times.len()
}

/// The layout of a table that names no unit and time, if its numbers leave no doubt.
pub fn guess_layout(source: &mut Source) -> Result<Option<Layout>> {
    let rows = first_rows(source)?;
    let length = |row: &Vec<String>| {
        let numbers: Vec<f64> = row.iter().filter_map(|cell| rough_number(cell)).collect();
        unpadded(&numbers).len()
    };
    let lengths: Vec<usize> = rows.iter().map(length).collect();
    let width = rows.iter().map(Vec::len).max().unwrap_or(0);
    let is_ragged = lengths.iter().any(|&length| length != lengths[0]);
    let rows_are_long = lengths.iter().sum::<usize>() >= 3 * rows.len().max(2);
    let rows_rise = rows_are_long && rows.iter().all(|row| rise(row.iter()));
    let column_rises = |column| rise(rows.iter().filter_map(|row| row.get(column)));
    let columns_rise = rows.len() >= 8 && width >= 2 && (0..width).all(column_rises);
    Ok(match (rows_rise, columns_rise) {
        (true, false) if width >= 8 || (is_ragged && width > 4) => Some(Layout::RowPerUnit),
        (false, true) if width >= 4 || is_ragged => Some(Layout::ColumnPerUnit),
        _ => None,
    })
}

/// Collects the units of one file.
pub struct Trains<'a> {
    clock: Clock,
    spikes: &'a mut Spikes,
}

impl<'a> Trains<'a> {
    pub fn new(clock: Clock, spikes: &'a mut Spikes) -> Self {
        Self { clock, spikes }
    }

    pub fn add(&mut self, id: &str, times: &[f64]) -> Result<usize> {
        let unit = self.spikes.new_unit(None, id)?;
        let kept = unpadded(times);
        if kept.len() < times.len() {
            let warning = "zeros after a unit's last spike were taken as padding";
            self.spikes.notes.warn(warning);
        }
        for &time in kept {
            self.spikes.add(unit, self.clock.ticks(time)?)?;
        }
        Ok(unit)
    }
}

fn refuse_columns_by_role(options: &Options) -> Result {
    if options.wants_labels || options.columns.population.peek().is_some() {
        return Err(Error::new(
            "it holds only times, so it has no column for `quality` or `populations`",
        ));
    }
    Ok(())
}

/// The unit of time that the names of all `columns` state.
fn stated_hints(source: &Source, columns: &[usize], hints: TimeHints) -> Result<TimeHints> {
    let units = columns.iter().map(|&column| source.time_unit(column, TIME));
    let mut units: Vec<_> = units.collect::<Result<_>>()?;
    units.dedup();
    match units[..] {
        [Some(unit)] => Ok(TimeHints {
            stated: Some(unit),
            ..hints
        }),
        _ if units.iter().flatten().count() > 1 => {
            Err(Error::new("its columns state different units of time"))
        }
        _ => Ok(hints),
    }
}

pub fn read(
    source: &mut Source,
    layout: Layout,
    options: &Options,
    hints: TimeHints,
    spikes: &mut Spikes,
) -> Result {
    refuse_columns_by_role(options)?;
    let part = match layout {
        Layout::RowPerUnit => "a row for each unit",
        Layout::ColumnPerUnit => "a column for each unit",
        Layout::FilePerUnit => "a file for each unit",
    };
    spikes.notes.format = format!("{} with {part}", source.storage());
    match layout {
        Layout::RowPerUnit => read_rows(source, options, hints, spikes),
        Layout::ColumnPerUnit => read_columns(source, options, hints, spikes),
        Layout::FilePerUnit => read_single(source, options, hints, spikes),
    }
}

/// One unit's times, from cells of which some may be missing.
#[derive(Clone, Default)]
struct Train {
    times: Vec<f64>,
    has_ended: bool,
    /// Whether a time follows a missing cell, which then is no padding.
    has_gap: bool,
}

impl Train {
    fn push(&mut self, cell: Option<f64>) {
        match cell {
            Some(time) => {
                self.times.push(time);
                self.has_gap |= self.has_ended;
            }
            None => self.has_ended = true,
        }
    }

    fn of_row(row: &mut Row, first: usize) -> Result<Self> {
        let mut train = Self::default();
        for column in first..row.width() {
            train.push(row.optional_number(column)?);
        }
        Ok(train)
    }

    fn add_to(&self, trains: &mut Trains, id: &str) -> Result {
        if self.has_gap {
            let warning = "cells between a unit's times are blank or NaN, and were skipped";
            trains.spikes.notes.warn(warning);
        }
        trains.add(id, &self.times).map(drop)
    }
}

fn all_columns(source: &Source) -> Vec<usize> {
    (0..source.header.len()).collect()
}

fn read_rows(
    source: &mut Source,
    options: &Options,
    hints: TimeHints,
    spikes: &mut Spikes,
) -> Result {
    let has_ids = rows_start_with_ids(source, options, spikes)?;
    source.drop_header();
    let mut trains = Trains::new(options.clock(hints)?, spikes);
    source.for_each_row(&all_columns(source), |row| {
        let id = if has_ids {
            row.name(0)?
        } else {
            trains.spikes.units.len().to_string()
        };
        Train::of_row(row, usize::from(has_ids))?.add_to(&mut trains, &id)
    })
}

fn rows_start_with_ids(
    source: &mut Source,
    options: &Options,
    spikes: &mut Spikes,
) -> Result<bool> {
    let rows = first_rows(source)?;
    let firsts: Vec<&String> = rows.iter().filter_map(|row| row.first()).collect();
    let numbers: Vec<f64> = firsts.iter().filter_map(|c| rough_number(c)).collect();
    let fraction = numbers.iter().find(|number| number.fract() != 0.0);
    if let Some(given) = options.columns.unit.get() {
        if let Some(fraction) = fraction {
            return Err(Error::new(format!(
                "each row holds one unit's times, and {fraction} at the start of one is no id; \
                 remove `columns`"
            )));
        }
        if require_all("unit", given, &source.header)? != [0] {
            return Err(Error::new(
                "in a row of times, only the first cell can be the unit",
            ));
        }
        return Ok(true);
    }
    let is_name = |cell: &&String| !is_missing(cell) && rough_number(cell).is_none();
    let is_named = UNIT.candidates(&source.header) == [0];
    if is_named || firsts.iter().all(is_name) {
        return Ok(true);
    }
    let distinct: HashSet<&&String> = firsts.iter().collect();
    if fraction.is_some() || distinct.len() < firsts.len() || firsts.len() < 2 {
        return Ok(false);
    }
    let doubt = "each row holds one unit's times, and starts with a whole number; if that is the \
        unit's id, set `columns: {unit: 1}`";
    if options.layout.peek().is_some() {
        spikes.notes.warn(doubt);
        return Ok(false);
    }
    let choices = "1 if each row starts with an id; else write `layout: row_per_unit` instead";
    let remedy = Remedy::open("columns.unit", "1", choices);
    Err(remedy.after(format!("{doubt}, and otherwise `layout: row_per_unit`")))
}

/// Settles whether the first row of numbers holds ids.
fn settle_header(source: &mut Source, options: &Options) -> Result {
    let is_time = |cell: &String| is_missing(cell) || rough_number(cell).is_some();
    if source.text().is_none() || !source.header.iter().all(is_time) {
        return Ok(());
    }
    source.drop_header();
    let rows = source.preview()?;
    let width = rows.iter().map(Vec::len).max().unwrap_or(0);
    source.header = vec![String::new(); width];
    let is_whole = |cell: &String| cell.parse::<i64>().is_ok();
    let may_be_ids = rows.first().is_some_and(|row| row.iter().all(is_whole));
    match options.header.copied() {
        Some(true) => source.take_header(),
        None if may_be_ids => {
            return Err(Remedy::open("header", true, "true or false").after(
                "its first row is of whole numbers, which may be ids or times; \
                 set `header` to true or false",
            ));
        }
        _ => {}
    }
    Ok(())
}

fn read_columns(
    source: &mut Source,
    options: &Options,
    hints: TimeHints,
    spikes: &mut Spikes,
) -> Result {
    settle_header(source, options)?;
    let header = source.header.clone();
    let mut skipped = require_all("ignored", options.columns.ignore.list(), &header)?;
    if source.has_names() && names::is_row_index(&header[0]) {
        skipped.push(0);
    }
    let mut columns = all_columns(source);
    columns.retain(|column| !skipped.contains(column));
    let clock = options.clock(stated_hints(source, &columns, hints)?)?;
    let is_aligned = source.text().is_none_or(|text| text.shows_empty_cells());
    let mut read = vec![Train::default(); columns.len()];
    let mut room = options.limit;
    source.for_each_row(&columns, |row| {
        if row.width() > header.len() || (!is_aligned && row.width() < header.len()) {
            return Err(Error::new(format!(
                "it has {}, so they cannot be assigned to the {} units; \
                 separate cells with tabs or commas, or fill empty ones with NaN",
                counted(row.width(), "cell"),
                header.len()
            )));
        }
        room = room.checked_sub(columns.len()).ok_or_else(too_large)?;
        for (train, &column) in read.iter_mut().zip(&columns) {
            train.push(row.optional_number(column)?);
        }
        Ok(())
    })?;
    let mut trains = Trains::new(clock, spikes);
    for (train, &column) in read.into_iter().zip(&columns) {
        let id = match header[column].as_str() {
            "" => column.to_string(),
            name => name.into(),
        };
        let added = train.add_to(&mut trains, &id);
        added.map_err(|error| error.within(format_args!("column `{}`", excerpt(&id))))?;
    }
    Ok(())
}

fn too_large() -> Error {
    Error::new("it has more cells than fit the available memory")
}

/// The whole file is one unit: a column, a line, or the column that is called the time.
fn read_single(
    source: &mut Source,
    options: &Options,
    hints: TimeHints,
    spikes: &mut Spikes,
) -> Result {
    let rows = first_rows(source)?;
    let time = TIME.given(options.columns.time.text());
    let is_line = rows.len() == 1 && source.header.len() > 1 && !source.has_names();
    let column = if is_line || source.header.len() == 1 {
        0
    } else {
        time.require(&source.header)?
    };
    if source.header.len() > 1 && !is_line {
        spikes
            .notes
            .warn("no use is made of the columns beside the times");
    }
    let clock = options.clock(stated_hints(source, &[column], hints)?)?;
    let mut train = Train::default();
    source.for_each_row(&all_columns(source), |row| {
        if train.times.len() > options.limit {
            return Err(too_large());
        }
        if is_line {
            train = Train::of_row(row, 0)?;
        } else {
            train.push(row.optional_number(column)?);
        }
        Ok(())
    })?;
    spikes.numbering = Numbering::SingleUnit;
    train.add_to(&mut Trains::new(clock, spikes), "")
}
