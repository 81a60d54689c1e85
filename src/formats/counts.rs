//! A ready matrix of counts, with a row for each trial and a column for each unit.

use std::path::Path;

use super::columns::normalised;
use super::text::{TextTable, looks_numeric};
use super::{Container, Options, container, npy};
use crate::error::{Error, Result};
use crate::text::shortest;

/// Names of a first column that numbers the trials, besides those that start with `trial`.
const INDEX_NAMES: [&str; 4] = ["", "index", "bin", "unnamed_0"];

pub struct CountMatrix {
    pub ids: Vec<String>,
    /// By trial and unit.
    pub counts: Vec<i32>,
}

fn count(value: f64) -> Result<i32> {
    if value.fract() == 0.0 && (0.0..=16e6).contains(&value) {
        return Ok(value as i32);
    }
    Err(Error::new(format!(
        "{} is not a count of spikes: a whole number from 0 to 16,000,000",
        shortest(value)
    )))
}

pub fn read(path: &Path, options: &Options) -> Result<CountMatrix> {
    if container(path)? == Container::Text {
        return read_text(path, options);
    }
    let array = npy::read(path, options.limit)?;
    let [trials, units @ (2..)] = array.shape[..] else {
        return Err(Error::new(format!(
            "its shape is {:?}, and a matrix of counts has trials x units; for Kilosort, name the folder",
            array.shape
        )));
    };
    let at = |trial: usize, unit: usize| {
        array.get(if array.column_major {
            unit * trials + trial
        } else {
            trial * units + unit
        })
    };
    let counts = (0..trials * units).map(|k| {
        count(at(k / units, k % units))
            .map_err(|error| error.within(format_args!("element [{}, {}]", k / units, k % units)))
    });
    Ok(CountMatrix {
        ids: (0..units.min(array.len()))
            .map(|unit| unit.to_string())
            .collect(),
        counts: counts.collect::<Result<_>>()?,
    })
}

fn read_text(path: &Path, options: &Options) -> Result<CountMatrix> {
    let mut text = TextTable::open(path, options.decimal)?;
    let named = text.find_header(&[]);
    let rows = text.preview();
    let numbers = |cells: &mut dyn Iterator<Item = &String>| {
        cells
            .map(|cell| cell.parse::<i64>().ok())
            .collect::<Option<Vec<_>>>()
            .unwrap_or_default()
    };
    let counts_up = |values: &[i64]| {
        values.len() >= 8
            && (0..=1).contains(&values[0])
            && values
                .windows(2)
                .all(|pair| pair[1].checked_sub(pair[0]) == Some(1))
    };
    let first = numbers(&mut rows.iter().take(1).flatten());
    let first_name = text.header.first().map(|name| normalised(name));
    let first_is_index = first_name
        .is_some_and(|name| name.starts_with("trial") || INDEX_NAMES.contains(&name.as_str()));
    match options.header {
        None if named && !first_is_index && text.header.iter().any(|name| looks_numeric(name)) => {
            return Err(Error::new(
                "its first row mixes numbers and text; mend it, or set `header: true` if these are ids",
            ));
        }
        Some(false) if named => {
            return Err(Error::new(
                "its first row is not all numbers, but `header` is false",
            ));
        }
        _ if named => {}
        Some(true) => text.take_header(),
        None if counts_up(&first) => text.take_header(),
        None if (first.len() >= 4 || first.starts_with(&[0, 1]) || first.starts_with(&[1, 2]))
            && first.is_sorted_by(|a, b| a < b) =>
        {
            return Err(Error::new(
                "its first row rises steadily, and may hold ids or counts; set `header` to true or false",
            ));
        }
        Some(false) | None => {}
    }
    let labelled = text.header.iter().any(|name| !name.is_empty());
    let numbered = counts_up(&numbers(
        &mut text.preview().iter().filter_map(|row| row.first()),
    ));
    let skip = usize::from(numbered || (named && first_is_index));
    let ids: Vec<String> = text
        .header
        .iter()
        .skip(skip)
        .enumerate()
        .map(|(unit, name)| {
            if labelled {
                name.clone()
            } else {
                unit.to_string()
            }
        })
        .collect();
    let mut counts = Vec::new();
    text.for_each_row(|fields, numbers| {
        if counts.len() > options.limit {
            return Err(Error::new(format!(
                "there are more than the {} counts that fit the available memory",
                options.limit
            )));
        }
        // A line of totals would otherwise pass for a trial.
        if skip == 1
            && normalised(fields.get(0))
                .split('_')
                .any(|word| ["total", "totals", "sum", "mean"].contains(&word))
        {
            return Err(Error::new(format!(
                "`{}` is no trial; remove the line",
                fields.get(0)
            )));
        }
        for column in skip..skip + ids.len() {
            counts.push(
                numbers
                    .parse(fields.get(column))
                    .and_then(count)
                    .map_err(|error| error.within(format_args!("column {}", column + 1)))?,
            );
        }
        Ok(())
    })?;
    Ok(CountMatrix { ids, counts })
}
