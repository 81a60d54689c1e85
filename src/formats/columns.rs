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

/// Whether `word` is in a list with spaces between its words.
pub fn is_among(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|known| known == word)
}

/// Names in backticks, for a message.
pub fn quoted<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    let quote = |name: S| format!("`{}`", excerpt(name.as_ref()));
    listed(names.into_iter().map(quote), 12)
}

/// What `columns` would call this one: its name, or else its position.
pub fn name_or_position(header: &[String], column: usize) -> String {
    match header[column].as_str() {
        "" => (column + 1).to_string(),
        name => name.into(),
    }
}

/// The columns that the user has listed by name or position.
pub fn require_all(role: &str, given: &[String], header: &[String]) -> Result<Vec<usize>> {
    let find = |name: &String| Wanted::new(role, &[]).given(Some(name)).require(header);
    given.iter().map(find).collect()
}

/// One column that a reader looks for.
#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    /// What it holds, for messages.
    pub role: &'a str,
    /// The user's choice: a name, or a position from 1.
    pub given: Option<&'a str>,
    /// Lists of usual names, without underscores. A list counts only if no earlier one matches.
    names: &'a [&'a str],
    /// The words that may follow the name as its unit.
    units: &'a str,
}

impl<'a> Wanted<'a> {
    pub const fn new(role: &'a str, names: &'a [&'a str]) -> Self {
        Self {
            role,
            given: None,
            names,
            units: "",
        }
    }

    pub const fn given(self, given: Option<&'a str>) -> Self {
        Self { given, ..self }
    }

    pub const fn with_units(self, units: &'a str) -> Self {
        Self { units, ..self }
    }

    /// The word at the end of `name` that gives its unit.
    pub fn unit_of(&self, name: &str) -> Option<String> {
        let name = normalised(name);
        let (_, last) = name.rsplit_once('_')?;
        is_among(last, self.units).then(|| last.into())
    }

    fn stem(&self, name: &str) -> String {
        let mut stem = normalised(name);
        stem.truncate(stem.len() - self.unit_of(name).map_or(0, |unit| unit.len()));
        stem.replace('_', "")
    }

    fn position(&self) -> Option<usize> {
        self.given?.parse::<usize>().ok()?.checked_sub(1)
    }

    pub fn matches(&self, name: &str) -> bool {
        !self.candidates(&[name.into()]).is_empty()
    }

    /// The columns of `header` that could be this one.
    pub fn candidates(&self, header: &[String]) -> Vec<usize> {
        let Some(given) = self.given else {
            let stems: Vec<String> = header.iter().map(|name| self.stem(name)).collect();
            let in_list = |list: &&str| matching(&stems, |stem| is_among(stem, list));
            let mut found = self.names.iter().map(in_list);
            return found.find(|found| !found.is_empty()).unwrap_or_default();
        };
        let exact = matching(header, |name| name == given);
        if exact.is_empty() {
            matching(header, |name| normalised(name) == normalised(given))
        } else {
            exact
        }
    }

    pub fn find(&self, header: &[String]) -> Result<Option<usize>> {
        if let Some(position) = self.position().filter(|&position| position < header.len()) {
            return Ok(Some(position));
        }
        match &self.candidates(header)[..] {
            [] if self.given.is_none() => Ok(None),
            [] => Err(self.missing(header)),
            &[column] => Ok(Some(column)),
            several => Err(Error::new(format!(
                "the columns {} could each hold the {}; name the right one in `columns`, \
                 or remove the others",
                quoted(several.iter().map(|&column| &header[column])),
                self.role
            ))),
        }
    }

    pub fn require(&self, header: &[String]) -> Result<usize> {
        self.find(header)?.ok_or_else(|| self.missing(header))
    }

    pub fn missing(&self, header: &[String]) -> Error {
        let wanted = match self.given {
            Some(given) => format!("`{given}`"),
            None => {
                let example = self.names[0].split(' ').next().unwrap_or_default();
                format!("for the {}, such as `{example}`,", self.role)
            }
        };
        Error::new(format!(
            "there is no column {wanted} among {}",
            quoted(header)
        ))
    }
}

fn matching(names: &[String], test: impl Fn(&str) -> bool) -> Vec<usize> {
    let columns = 0..names.len();
    columns.filter(|&column| test(&names[column])).collect()
}
