//! A table that a command wrote, in which every line after the header is a row.

use std::collections::VecDeque;
use std::io::{BufRead, Read};
use std::path::Path;

use super::decode;
use super::number::{Numbers, looks_numeric};
use super::split::{Fields, Separator};
use crate::error::{Error, Result};
use crate::formats::columns::normalised;
use crate::store::{Column, Table};
use crate::text::excerpt;

const MAX_LINE: u64 = 20_000_000;
/// Lines with content that are read to find the separator and the header.
const HEAD: usize = 300;

struct TextTable {
    source: Box<dyn BufRead>,
    lines_read: usize,
    /// Lines that were read ahead, with their numbers.
    head: VecDeque<(usize, String)>,
    separator: Separator,
    /// The names of the columns, which are all empty if the file has none.
    header: Vec<String>,
    numbers: Numbers,
    raw: Vec<u8>,
}

/// `#7,0.25` and `#N/A,0.25` are no comments, but rows that must not vanish unnoticed.
fn is_comment(line: &str) -> bool {
    let Some(text) = line.trim_start().trim_start_matches('"').strip_prefix('#') else {
        return false;
    };
    text.starts_with(char::is_whitespace)
        || !text
            .split([',', ';', '\t', '|', ' ', '"'])
            .any(looks_numeric)
}

impl TextTable {
    fn open(path: &Path) -> Result<Self> {
        let (source, numbers) = (decode::open(path)?, Numbers::new(None, false));
        let mut table = Self {
            source,
            lines_read: 0,
            head: VecDeque::new(),
            separator: Separator::Space,
            header: Vec::new(),
            numbers,
            raw: Vec::new(),
        };
        let (mut line, mut size) = (String::new(), 0);
        while table.head.len() < HEAD && size < MAX_LINE as usize && table.read_line(&mut line)? {
            if line.contains('\0') {
                return Err(Error::new("this is binary data of no known format"));
            }
            size += line.len();
            table.head.push_back((table.lines_read, line.clone()));
        }
        table.separator = Separator::detect(&Vec::from_iter(
            table
                .head
                .iter()
                .map(|(_, line)| line.as_str())
                .filter(|line| !is_comment(line)),
        ));
        table.numbers = Numbers::new(None, table.separator == Separator::Byte(b';'));
        Ok(table)
    }

    /// Reads the next line that is not blank.
    fn read_line(&mut self, line: &mut String) -> Result<bool> {
        loop {
            self.raw.clear();
            self.lines_read += 1;
            match (&mut self.source)
                .take(MAX_LINE)
                .read_until(b'\n', &mut self.raw)
                .map_err(|error| Error::new(format!("line {}: {error}", self.lines_read)))?
                as u64
            {
                0 => return Ok(false),
                MAX_LINE => {
                    return Err(Error::new(format!(
                        "line {} is longer than the limit of {MAX_LINE} bytes",
                        self.lines_read
                    )));
                }
                _ => line.clear(),
            }
            match str::from_utf8(&self.raw) {
                Ok(text) => line.push_str(text),
                // Digits are the same in every old code page, and this one keeps distinct names distinct.
                Err(_) => {
                    line.push_str(&encoding_rs::WINDOWS_1252.decode(&self.raw).0);
                }
            }
            line.truncate(line.trim_end_matches('\n').len());
            if !line.trim().is_empty() {
                return Ok(true);
            }
        }
    }

    fn cells(&self, line: &str) -> Vec<String> {
        let mut fields = Fields::default();
        fields.split(line.trim_start_matches('#'), self.separator);
        fields.iter().map(String::from).collect()
    }

    /// The first lines that are no comments, as cells.
    fn preview(&self) -> Vec<Vec<String>> {
        self.head
            .iter()
            .filter(|(_, line)| !is_comment(line))
            .map(|(_, line)| self.cells(line))
            .collect()
    }

    /// Takes the next line as the header, whatever it holds.
    fn take_header(&mut self) {
        if let Some((_, line)) = self.head.pop_front() {
            self.header = self.cells(&line);
        }
    }

    /// Calls `visit` for every row.
    fn for_each_row(&mut self, mut visit: impl FnMut(&Fields, &mut Numbers) -> Result) -> Result {
        let (mut line, mut fields) = (String::new(), Fields::default());
        loop {
            let number = match self.head.pop_front() {
                Some((number, text)) => {
                    line = text;
                    number
                }
                None if self.read_line(&mut line)? => self.lines_read,
                None => return self.numbers.finish(),
            };
            self.numbers.line = number;
            let result = match fields.split(&line, self.separator) {
                false => Err(Error::new("a quote is not closed")),
                true if fields.len() > self.header.len() => Err(Error::new(format!(
                    "it has {} cells, and the table has {} columns: `{}`",
                    fields.len(),
                    self.header.len(),
                    excerpt(&line)
                ))),
                true => visit(&fields, &mut self.numbers),
            };
            // A mark that is still in doubt may be the true cause.
            let doubt = || {
                self.numbers
                    .finish()
                    .err()
                    .map(|doubt| format!("; also, {doubt}"))
                    .unwrap_or_default()
            };
            result.map_err(|error| Error::new(format!("line {number}: {error}{}", doubt())))?;
        }
    }

    /// The rest as a table. A column is numeric if all of its cells are.
    fn into_table(mut self) -> Result<Table> {
        let mut cells: Vec<Vec<Option<String>>> = vec![Vec::new(); self.header.len()];
        self.for_each_row(|fields, _| {
            cells.iter_mut().enumerate().for_each(|(index, column)| {
                column.push(Some(fields.get(index).into()).filter(|cell: &String| !cell.is_empty()))
            });
            Ok(())
        })?;
        let mut table = Table::new();
        for (index, (name, cells)) in self.header.iter().zip(cells).enumerate() {
            let name = if name.is_empty() {
                format!("column_{}", index + 1)
            } else {
                name.clone()
            };
            if table.has(&name) {
                return Err(Error::new(format!(
                    "two columns are called `{}`",
                    excerpt(&name)
                )));
            }
            table = table.with_column(
                &name,
                typed(cells, &mut self.numbers)
                    .map_err(|error| error.within(format_args!("column `{name}`")))?,
            );
        }
        self.numbers.finish().map(|()| table)
    }
}

fn typed(cells: Vec<Option<String>>, numbers: &mut Numbers) -> Result<Column> {
    fn all<T>(
        cells: &[Option<String>],
        parse: impl Fn(&str) -> Option<T>,
    ) -> Option<Vec<Option<T>>> {
        let missing = |cell: &&str| ["NA", "NaN", "nan"].contains(cell);
        cells
            .iter()
            .map(|cell| {
                cell.as_deref()
                    .filter(|cell| !missing(cell))
                    .map_or(Some(None), |cell| parse(cell).map(Some))
            })
            .collect()
    }
    let padded = |cell: &str| {
        cell.len() > 1 && cell.starts_with('0') && cell.bytes().all(|byte| byte.is_ascii_digit())
    };
    let infinite = |cell: &str| cell.parse::<f64>().ok().filter(|value| value.is_infinite());
    numbers.line = 0;
    Ok(
        if let Some(whole) = all(&cells, |cell| cell.parse().ok().filter(|_| !padded(cell))) {
            Column::Integer(whole)
        } else if let Some(flags) = all(&cells, |cell| normalised(cell).parse().ok()) {
            Column::Flag(flags)
        } else if let Some(numeric) = all(&cells, |cell| {
            ((looks_numeric(cell) && !padded(cell)) || infinite(cell).is_some())
                .then(|| cell.to_owned())
        }) {
            numeric
                .iter()
                .map(|cell| {
                    cell.as_deref().map_or(Ok(f64::NAN), |cell| {
                        infinite(cell).map_or_else(|| numbers.parse(cell), Ok)
                    })
                })
                .collect::<Result<_>>()?
        } else {
            Column::Text(cells)
        },
    )
}

/// Reads a table with a header and columns of any meaning.
pub fn read_table(path: &Path) -> Result<Table> {
    let mut text = TextTable::open(path)?;
    // A table of one column has no separator, so its spaces must not be taken for one.
    if text.separator == Separator::Space
        && text
            .preview()
            .first()
            .is_some_and(|header| header.len() == 1)
    {
        text.separator = Separator::Byte(b',');
    }
    let lines: Vec<_> = text
        .head
        .iter()
        .map(|(_, line)| {
            if is_comment(line) {
                0
            } else {
                text.cells(line).len()
            }
        })
        .collect();
    let widest = lines
        .iter()
        .copied()
        .max()
        .filter(|&widest| widest > 0)
        .ok_or_else(|| Error::new("the file is empty"))?;
    text.head.drain(
        ..lines
            .iter()
            .position(|&cells| cells > 1 || cells == widest)
            .unwrap_or(0),
    );
    text.take_header();
    text.into_table()
}
