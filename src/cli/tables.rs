//! Prints tables for people, for spreadsheets and for programs.

use std::io::Write;

use console::{Alignment, measure_text_width, pad_str, style};

use crate::error::Result;
use crate::store::{Column, Table};
use crate::text::printable;

/// Aligned columns with rounded numbers. On a terminal, columns that do not fit follow in further
/// blocks, each led by the first `keys` columns.
pub fn print(table: &Table, keys: usize, out: &mut dyn Write) -> Result {
    let cells = |(name, column): (&str, &Column)| {
        let rows = (0..table.rows()).map(|row| {
            Some(column.rounded(row))
                .filter(|cell| !cell.is_empty())
                .unwrap_or("-".into())
        });
        let cells: Vec<String> = [name.into()]
            .into_iter()
            .chain(rows)
            .map(|cell| printable(&cell).replace(['\n', '\t'], " "))
            .collect();
        let width = cells
            .iter()
            .map(|cell| measure_text_width(cell))
            .max()
            .unwrap_or(0);
        let alignment = if column.is_numeric() {
            Alignment::Right
        } else {
            Alignment::Left
        };
        (
            width + 2,
            cells
                .iter()
                .map(|cell| pad_str(cell, width, alignment, None).into_owned())
                .collect::<Vec<_>>(),
        )
    };
    let columns: Vec<_> = table.columns().map(cells).collect();
    let room = console::Term::stdout()
        .size_checked()
        .map_or(usize::MAX, |(_, width)| usize::from(width) + 2);
    let used =
        |columns: &[(usize, Vec<String>)]| columns.iter().map(|(width, _)| width).sum::<usize>();
    let keys = (0..=keys.min(columns.len().saturating_sub(1)))
        .rfind(|&keys| used(&columns[..keys]) <= room / 2)
        .unwrap_or(0);
    let (leading, mut rest) = columns.split_at(keys);
    while !rest.is_empty() {
        let (block, later) = rest.split_at(
            (1..=rest.len())
                .take_while(|&count| used(leading) + used(&rest[..count]) <= room)
                .last()
                .unwrap_or(1),
        );
        for row in 0..=table.rows() {
            let line = leading
                .iter()
                .chain(block)
                .map(|(_, cells)| cells[row].as_str())
                .collect::<Vec<_>>()
                .join("  ");
            writeln!(
                out,
                "{}",
                if row == 0 {
                    style(line.trim_end()).bold()
                } else {
                    style(line.trim_end())
                }
            )?;
        }
        rest = later;
        write!(out, "{}", if rest.is_empty() { "" } else { "\n" })?;
    }
    Ok(())
}

/// Puts an apostrophe before text that a spreadsheet would take for a formula.
fn inert(text: String) -> String {
    let formula = text.starts_with(['\t', '\r', '\n'])
        || text
            .trim_start()
            .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
    if formula && !text.parse::<f64>().is_ok_and(f64::is_finite) {
        format!("'{text}")
    } else {
        text
    }
}

pub fn write_csv(table: &Table, header: bool, out: &mut dyn Write) -> Result {
    // Text with a semicolon is quoted too, since some spreadsheets split there.
    let risky = |text: &str| text.contains([';', '\t']);
    let quote = table.columns().any(|(name, column)| {
        risky(name) || matches!(column, Column::Text(values) if values.iter().flatten().any(|text| risky(text)))
    });
    let mut writer = csv::WriterBuilder::new()
        .quote_style(if quote {
            csv::QuoteStyle::NonNumeric
        } else {
            csv::QuoteStyle::Necessary
        })
        .from_writer(Vec::new());
    header
        .then(|| writer.write_record(table.columns().map(|(name, _)| inert(name.into()))))
        .transpose()?;
    for row in 0..table.rows() {
        writer.write_record(table.columns().map(|(_, column)| {
            column
                .text(row)
                .map(|text| {
                    if column.is_numeric() {
                        text
                    } else {
                        inert(text)
                    }
                })
                .unwrap_or_default()
        }))?;
    }
    Ok(out.write_all(&writer.into_inner()?)?)
}

/// Writes the rows as elements of a JSON array, of which `written` are there already.
pub fn write_json_rows(table: &Table, written: usize, out: &mut dyn Write) -> Result {
    for row in 0..table.rows() {
        let object: serde_json::Value = table
            .columns()
            .map(|(name, column)| (name, column.json(row)))
            .collect();
        write!(
            out,
            "{}\n  {object}",
            if written + row > 0 { "," } else { "" }
        )?;
    }
    Ok(())
}
