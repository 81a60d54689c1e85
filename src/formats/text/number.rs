//! Numbers with a decimal point or comma, without ever guessing what `1,234` means.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::text::excerpt;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Decimal {
    Point,
    Comma,
}

/// How one of the two marks has been used in a file.
#[derive(Default)]
struct Usage {
    /// Its first use, with the line.
    first: Option<(usize, String)>,
    /// Whether some use cannot have been a thousands separator.
    decimal: bool,
}

pub struct Numbers {
    stated: Option<Decimal>,
    /// Semicolons come from locales in which a point separates thousands.
    points_may_group: bool,
    /// Of the point and of the comma.
    usage: [Usage; 2],
    pub(super) line: usize,
}

fn plain(cell: &str) -> Option<f64> {
    cell.parse()
        .or_else(|_| cell.replace('−', "-").parse())
        .ok()
        .filter(|value: &f64| value.is_finite())
}

pub fn looks_numeric(cell: &str) -> bool {
    !cell.ends_with(',') && !cell.starts_with(',') && plain(&cell.replacen(',', ".", 1)).is_some()
}

/// Whether `digits` is a whole number with `mark` between its thousands.
fn is_grouped(digits: &str, mark: char) -> bool {
    let mut groups = digits.trim_start_matches(['-', '+', '−']).split(mark);
    groups
        .next()
        .is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'))
        && groups.all(|group| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit()))
}

impl Numbers {
    pub fn new(stated: Option<Decimal>, points_may_group: bool) -> Self {
        Self {
            stated,
            points_may_group,
            usage: Default::default(),
            line: 0,
        }
    }

    pub fn parse(&mut self, cell: &str) -> Result<f64> {
        let value = match self.stated {
            Some(stated) => {
                let (decimal, group) = if stated == Decimal::Point {
                    ('.', ',')
                } else {
                    (',', '.')
                };
                let (whole, fraction) = cell.split_at(cell.find(decimal).unwrap_or(cell.len()));
                (!whole.contains(group) || is_grouped(whole, group))
                    .then(|| {
                        plain(&(whole.replace(group, "") + &fraction.replacen(decimal, ".", 1)))
                    })
                    .flatten()
            }
            None => {
                let mark = cell.bytes().find(|byte| b".,".contains(byte));
                if let Some(usage) = mark
                    .map(|mark| &mut self.usage[usize::from(mark == b',')])
                    .filter(|usage| !usage.decimal)
                {
                    usage.first.get_or_insert_with(|| (self.line, cell.into()));
                    usage.decimal = !is_grouped(cell, if mark == Some(b',') { ',' } else { '.' });
                }
                if mark == Some(b',') {
                    plain(&cell.replacen(',', ".", 1))
                } else {
                    plain(cell)
                }
            }
        };
        value.ok_or_else(|| match cell {
            "" => Error::new("a number is missing"),
            _ if cell.matches(['.', ',']).count() > 1 => Error::new(format!(
                "`{}` is not a number; for separators of thousands, set `decimal` to `point` or `comma`",
                excerpt(cell)
            )),
            _ => Error::new(format!("`{}` is not a finite number", excerpt(cell))),
        })
    }

    /// Fails unless the file as a whole shows that its mark is a decimal one.
    pub fn finish(&self) -> Result {
        let place = |(line, cell): &(usize, String)| {
            if *line == 0 {
                format!("`{cell}`")
            } else {
                format!("`{cell}` on line {line}")
            }
        };
        let doubt = match &self.usage {
            [
                Usage {
                    first: Some(point), ..
                },
                Usage {
                    first: Some(comma), ..
                },
            ] => {
                format!(
                    "{} has a point and {} a comma, so either",
                    place(point),
                    place(comma)
                )
            }
            [
                _,
                Usage {
                    first: Some(comma),
                    decimal: false,
                },
            ] => format!("the comma in {}", place(comma)),
            [
                Usage {
                    first: Some(point),
                    decimal: false,
                },
                _,
            ] if self.points_may_group => {
                format!("the point in {}", place(point))
            }
            _ => return Ok(()),
        };
        Err(Error::new(format!(
            "{doubt} may mark decimals or thousands; set `decimal` to `point` or `comma`"
        )))
    }
}
