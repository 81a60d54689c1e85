//! Delimited text as people really save it. Every reader of text tables goes through here.

mod decode;
mod number;
mod split;

use std::collections::VecDeque;
use std::io::{BufRead, Read};
use std::path::Path;

pub use number::{Decimal, Numbers, looks_numeric};
pub use split::Fields;
use split::Separator;

use super::columns::{Wanted, normalised};
use crate::error::{Error, Result};
use crate::store::{Column, Table};
use crate::text::excerpt;

const MAX_LINE: u64 = 20_000_000;
/// Lines with content that are read to find the separator and the header.
const HEAD: usize = 300;

pub struct TextTable {
    source: Box<dyn BufRead>,
    lines_read: usize,
    /// Lines that were read ahead, with their numbers.
    head: VecDeque<(usize, String)>,
    separator: Separator,
    /// The names of the columns, which are all empty if the file has none.
    pub header: Vec<String>,
    pub numbers: Numbers,
    /// The first line that was not Unicode.
    pub first_legacy_line: Option<usize>,
    /// Whether every line after the header is a row, as in a table that a program wrote.
    verbatim: bool,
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

fn is_blank(line: &str) -> bool {
    line.chars()
        .all(|c| c.is_whitespace() || ",;|\"\u{1a}\u{feff}".contains(c))
}

impl TextTable {
    pub fn open(path: &Path, decimal: Option<Decimal>) -> Result<Self> {
        Self::open_as(path, decimal, false)
    }

    fn open_as(path: &Path, decimal: Option<Decimal>, verbatim: bool) -> Result<Self> {
        let (source, numbers) = (decode::open(path)?, Numbers::new(decimal, false));
        let mut table = Self {
            source,
            lines_read: 0,
            head: VecDeque::new(),
            separator: Separator::Space,
            header: Vec::new(),
            numbers,
            first_legacy_line: None,
            verbatim,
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
        table.separator = Separator::detect(
            table
                .head
                .iter()
                .map(|(_, line)| line.as_str())
                .filter(|line| !is_comment(line)),
        );
        table.numbers = Numbers::new(decimal, table.separator == Separator::Byte(b';'));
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
                    self.first_legacy_line.get_or_insert(self.lines_read);
                }
            }
            line.truncate(line.trim_end_matches('\n').len());
            if !(if self.verbatim {
                line.trim().is_empty()
            } else {
                is_blank(line)
            }) {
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
    pub fn preview(&self) -> Vec<Vec<String>> {
        self.head
            .iter()
            .filter(|(_, line)| !is_comment(line))
            .map(|(_, line)| self.cells(line))
            .collect()
    }

    /// Whether every line so far ends in a tab, as those of NEST 2 do.
    pub fn has_trailing_tabs(&self) -> bool {
        self.head.iter().all(|(_, line)| line.ends_with('\t'))
    }

    /// Skips titles and comments, and takes the header: the first line that names all of `wanted`,
    /// else the first line before the data that has as many cells. Returns whether there is one.
    pub fn find_header(&mut self, wanted: &[Wanted]) -> bool {
        let lines: Vec<_> = self
            .head
            .iter()
            .map(|(_, line)| (is_comment(line), self.cells(line)))
            .collect();
        let numeric = |cells: &[String]| cells.iter().filter(|cell| looks_numeric(cell)).count();
        let typical = lines
            .iter()
            .rev()
            .find(|(comment, cells)| !comment && numeric(cells) > 0)
            .map_or(&[][..], |(_, cells)| cells);
        let is_data = |(comment, cells): &(bool, Vec<String>)| {
            !comment
                && numeric(cells) > 0
                && (numeric(cells) == cells.len()
                    || (cells.len() == typical.len() && numeric(cells) >= numeric(typical)))
        };
        let data = lines.iter().position(is_data).unwrap_or(lines.len());
        let names_all = |(_, cells): &(bool, Vec<String>)| {
            numeric(cells) < cells.len()
                && !wanted.is_empty()
                && wanted
                    .iter()
                    .all(|wanted| !wanted.candidates(cells).is_empty())
        };
        let before_data = || {
            lines[..data]
                .iter()
                .position(|(comment, cells)| !comment && cells.len() >= typical.len())
        };
        let header = lines
            .iter()
            .take(data.max(20))
            .position(names_all)
            .filter(|&line| {
                lines[..line]
                    .iter()
                    .all(|(comment, cells)| *comment || numeric(cells) < cells.len())
            });
        let header = header.or_else(before_data);
        self.header = header.map_or(vec![String::new(); typical.len()], |line| {
            lines[line].1.clone()
        });
        self.head.drain(..header.map_or(data, |line| line + 1));
        header.is_some()
    }

    /// Takes the next line as the header, whatever it holds.
    pub fn take_header(&mut self) {
        if let Some((_, line)) = self.head.pop_front() {
            self.header = self.cells(&line);
        }
    }

    /// Calls `visit` for every row. Comments and repeats of the header are skipped.
    pub fn for_each_row(
        &mut self,
        mut visit: impl FnMut(&Fields, &mut Numbers) -> Result,
    ) -> Result {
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
            if !self.verbatim && is_comment(&line) {
                continue;
            }
            self.numbers.line = number;
            let result = match fields.split(&line, self.separator) {
                false => Err(Error::new("a quote is not closed")),
                true if fields.len() > self.header.len() => Err(Error::new(format!(
                    "it has {} cells, and the table has {} columns: `{}`",
                    fields.len(),
                    self.header.len(),
                    excerpt(&line)
                ))),
                true if !self.verbatim
                    && fields.iter().eq(self.header.iter().map(String::as_str))
                    && !fields.iter().all(looks_numeric) =>
                {
                    Ok(())
                }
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
    let mut text = TextTable::open_as(path, None, true)?;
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
