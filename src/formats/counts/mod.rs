//! Ready counts of spikes, for each trial and unit.

mod header;
mod long;
mod matrix;
mod suspects;
mod wide;

pub use matrix::CountMatrix;

use super::columns::{Wanted, quoted};
use super::names;
use super::options::{Layout, Options};
use super::spike_table::TIME;
use super::table::Source;
use crate::error::{Error, Result};

pub fn read(mut source: Source, options: &Options) -> Result<CountMatrix> {
    if source.header.is_empty() {
        return Err(Error::new("there are no counts"));
    }
    let mut matrix = match long_form(&source.header, options)? {
        Some(count) => long::read(&mut source, count, options)?,
        None => read_wide(&mut source, options)?,
    };
    if matrix.counts.is_empty() {
        return Err(Error::new("there are no counts"));
    }
    matrix.notes.format = format!("{} with {}", source.storage(), matrix.notes.format);
    if let Some(warning) = source.encoding_warning() {
        matrix.notes.warn(warning);
    }
    if source.has_names() {
        matrix.notes.columns = source.header;
    }
    if matrix.may_be_transposed {
        matrix.notes.warn(format!(
            "it was read as {} units in only {} trials; if its rows are the units, \
             set `layout: row_per_unit`, and otherwise `layout: column_per_unit`",
            matrix.units.len(),
            matrix.trials().len()
        ));
    }
    Ok(matrix)
}

/// The column of counts, if the table has a row for each trial and unit.
fn long_form(header: &[String], options: &Options) -> Result<Option<usize>> {
    let count = Wanted::new("count", names::COUNT).given(options.columns.count.text());
    let units = Wanted::new("unit", &names::UNIT[..2]).candidates(header);
    let has_units = !units.is_empty() || options.columns.unit.peek().is_some();
    if let Some(count) = count.find(header)?
        && (has_units || options.columns.count.peek().is_some())
    {
        return Ok(Some(count));
    }
    let Some(&unit) = units.first() else {
        return Ok(None);
    };
    if let Some(&time) = TIME.candidates(header).first() {
        return Err(Error::new(format!(
            "this is a table of spikes, with the columns {}, and `bin` marks a matrix of counts; \
             move `bin` to the `covariance` stage",
            quoted([&header[unit], &header[time]])
        )));
    }
    if header.iter().any(|name| names::is_trial_number(name)) {
        return Err(Error::new(format!(
            "it has a row for each trial and unit; name the column of counts among {} \
             in `columns: {{count: ...}}`",
            quoted(header)
        )));
    }
    Ok(None)
}

fn read_wide(source: &mut Source, options: &Options) -> Result<CountMatrix> {
    if source.text().is_some() {
        header::settle(source, options)?;
    }
    let has_units_in_rows = match options.layout.copied() {
        Some(Layout::RowPerUnit) => true,
        Some(Layout::ColumnPerUnit) => false,
        Some(Layout::FilePerUnit) => return Err(Error::new("counts must be in one file")),
        None => wide::has_units_in_rows(&source.header),
    };
    if has_units_in_rows {
        wide::read_units_in_rows(source, options)
    } else {
        wide::read_units_in_columns(source, options)
    }
}
