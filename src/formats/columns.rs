//! Recognises columns, and their units, from names as people write them.

use crate::error::{Error, Result};
use crate::text::{excerpt, listed};

/// `Time (µs)` becomes `time_us`, and `spikeTimes` becomes `spiketimes`.
pub fn normalised(name: &str) -> String {
    let lower = name.replace(['µ', 'μ', 'Μ'], "u").to_lowercase();
    lower
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty() && *word != "in")
        .collect::<Vec<_>>()
        .join("_")
}

/// One column that a reader looks for.
#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    /// What it holds, for messages.
    pub role: &'a str,
    /// The user's choice: a name, or a position from 1.
    pub given: Option<&'a str>,
    /// Usual names, without underscores. A group counts only if no earlier one is present.
    pub names: &'a [&'a [&'a str]],
    /// The words that may follow the name as its unit.
    pub units: &'a [&'a str],
}

pub struct Found {
    pub index: usize,
    pub unit: Option<String>,
}

impl Wanted<'_> {
    fn split(&self, name: &str) -> (String, Option<String>) {
        let name = normalised(name);
        match name
            .rsplit_once('_')
            .filter(|(_, last)| self.units.contains(last))
        {
            Some((stem, unit)) => (stem.replace('_', ""), Some(unit.into())),
            None => (name.replace('_', ""), None),
        }
    }

    pub fn position(&self) -> Option<usize> {
        self.given?.parse::<usize>().ok()?.checked_sub(1)
    }

    /// The columns of `header` that could be this one.
    pub fn candidates(&self, header: &[String]) -> Vec<usize> {
        let matching = |test: &dyn Fn(&String) -> bool| {
            Some(
                (0..header.len())
                    .filter(|&index| test(&header[index]))
                    .collect::<Vec<_>>(),
            )
            .filter(|found| !found.is_empty())
        };
        match self.given {
            Some(given) => matching(&|name| name == given)
                .or_else(|| matching(&|name| normalised(name) == normalised(given))),
            None => self
                .names
                .iter()
                .find_map(|group| matching(&|name| group.contains(&self.split(name).0.as_str()))),
        }
        .unwrap_or_default()
    }

    pub fn find(&self, header: &[String]) -> Result<Option<Found>> {
        let index = match (
            self.position().filter(|&position| position < header.len()),
            &self.candidates(header)[..],
        ) {
            (Some(index), _) | (None, &[index]) => index,
            (None, []) if self.given.is_none() => return Ok(None),
            (None, []) => return Err(self.missing(header)),
            (None, several) => {
                let names = listed(
                    several.iter().map(|&index| format!("`{}`", header[index])),
                    5,
                );
                return Err(Error::new(format!(
                    "the columns {names} could each hold the {}; name the right one in `columns`, or remove the others",
                    self.role
                )));
            }
        };
        Ok(Some(Found {
            index,
            unit: self.split(&header[index]).1,
        }))
    }

    pub fn require(&self, header: &[String]) -> Result<Found> {
        self.find(header)?.ok_or_else(|| self.missing(header))
    }

    fn missing(&self, header: &[String]) -> Error {
        let present = listed(header.iter().map(|name| format!("`{}`", excerpt(name))), 12);
        let wanted = self.given.map_or_else(
            || format!("for the {}, such as `{}`,", self.role, self.names[0][0]),
            |given| format!("`{given}`"),
        );
        Error::new(format!("there is no column {wanted} among {present}"))
    }
}
