//! Decides whether the first row of a matrix of counts holds ids.

use std::collections::HashSet;

use crate::error::{Error, Result};
use crate::formats::names;
use crate::formats::options::Options;
use crate::formats::remedy::Remedy;
use crate::formats::spike_table::UNIT;
use crate::formats::table::Source;
use crate::formats::text::looks_numeric;

/// The cells, if all are whole numbers.
pub fn whole_numbers<'a>(cells: impl IntoIterator<Item = &'a String>) -> Vec<i64> {
    let numbers: Option<_> = cells.into_iter().map(|cell| cell.parse().ok()).collect();
    numbers.unwrap_or_default()
}

/// Whether the values go 0, 1, 2 or 1, 2, 3 for too long to be counts.
pub fn counts_up(values: &[i64]) -> bool {
    let is_next = |pair: &[i64]| pair[1].checked_sub(pair[0]) == Some(1);
    values.len() >= 8 && (0..=1).contains(&values[0]) && values.windows(2).all(is_next)
}

fn rises_steadily(values: &[i64]) -> bool {
    let is_telling =
        values.len() >= 4 || values.starts_with(&[0, 1]) || values.starts_with(&[1, 2]);
    is_telling && values.is_sorted_by(|a, b| a < b)
}

/// Whether `first` has no value twice, and is unlike the other rows in that or in its size.
fn stands_out(first: &[i64], others: &[Vec<i64>]) -> bool {
    let distinct = |row: &[i64]| HashSet::<&i64>::from_iter(row).len();
    if first.len() < 2 || distinct(first) < first.len() || others.len() < 4 {
        return false;
    }
    let repeats_much = |row: &Vec<i64>| row.len() >= 8 && 3 * distinct(row) <= 2 * row.len();
    let is_far_above = |column: &usize| {
        let highest = others.iter().filter_map(|row| row.get(*column)).max();
        highest.is_some_and(|highest| first[*column] / 2 > highest.saturating_add(2))
    };
    let far_above = (0..first.len()).filter(is_far_above).count();
    others.iter().all(repeats_much) || 2 * far_above > first.len()
}

/// For text. Parquet always has names, and arrays have none.
pub fn settle(source: &mut Source, options: &Options) -> Result {
    let stated = options.header.copied();
    if source.has_names() {
        return check_names(&source.header, stated);
    }
    let rows: Vec<Vec<i64>> = source.preview()?.iter().map(whole_numbers).collect();
    let Some((first, others)) = rows.split_first() else {
        return Ok(());
    };
    if stated.unwrap_or_else(|| counts_up(first)) {
        source.take_header();
    } else if stated.is_none() && stands_out(first, others) {
        return Err(Remedy::known("header", true).after(
            "its first row is unlike the others, and seems to hold ids; \
             set `header` to true or false",
        ));
    } else if stated.is_none() && rises_steadily(first) {
        return Err(Remedy::open("header", true, "true or false").after(
            "its first row rises steadily, and may hold ids or counts; \
             set `header` to true or false",
        ));
    }
    Ok(())
}

fn check_names(header: &[String], stated: Option<bool>) -> Result {
    let first = &header[0];
    let is_corner =
        names::is_row_index(first) || names::describes_trial(first) || UNIT.matches(first);
    let is_mixed = !is_corner && header.iter().any(|name| looks_numeric(name));
    match stated {
        None if is_mixed => Err(Remedy::open("header", true, "true if these are ids").after(
            "its first row mixes numbers and text; mend it, or set `header: true` if these are ids",
        )),
        Some(false) => Err(Error::new(
            "its first row is not all numbers, but `header` is false",
        )),
        _ => Ok(()),
    }
}
