//! The lines of a text file that are not blank, with their numbers.

use std::io::{BufRead, Read};
use std::path::Path;

use super::decode;
use super::number::looks_numeric;
use crate::error::{Error, Result};

/// In bytes.
pub const MAX_LINE: usize = 20_000_000;

#[derive(Clone, Default)]
pub struct Line {
    pub number: usize,
    pub text: String,
}

impl Line {
    /// `#7,0.25` and `#N/A,0.25` are no comments, but rows that must not vanish unnoticed.
    pub fn is_comment(&self) -> bool {
        let start = self.text.trim_start().trim_start_matches('"');
        let Some(text) = start.strip_prefix('#') else {
            return false;
        };
        let mut cells = text.split([',', ';', '\t', '|', ' ', '"']);
        text.starts_with(char::is_whitespace) || !cells.any(looks_numeric)
    }

    fn is_blank(&self) -> bool {
        let is_filler = |c: char| c.is_whitespace() || ",;|\"\u{1a}\u{feff}".contains(c);
        self.text.chars().all(is_filler)
    }
}

pub struct Lines {
    source: Box<dyn BufRead>,
    read: usize,
    raw: Vec<u8>,
    /// The first line that was not Unicode.
    pub first_legacy: Option<usize>,
}

impl Lines {
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self {
            source: decode::open(path)?,
            read: 0,
            raw: Vec::new(),
            first_legacy: None,
        })
    }

    /// Returns false at the end of the file.
    pub fn read_into(&mut self, line: &mut Line) -> Result<bool> {
        while self.read_raw()? {
            let raw = self.raw.strip_suffix(b"\n").unwrap_or(&self.raw);
            line.number = self.read;
            line.text.clear();
            if let Ok(text) = str::from_utf8(raw) {
                line.text.push_str(text);
            } else {
                // Digits are the same in all old code pages, and this one keeps names distinct.
                line.text.push_str(&encoding_rs::WINDOWS_1252.decode(raw).0);
                self.first_legacy.get_or_insert(self.read);
            }
            if !line.is_blank() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn read_raw(&mut self) -> Result<bool> {
        self.raw.clear();
        self.read += 1;
        let mut source = (&mut self.source).take(MAX_LINE as u64);
        let length = source
            .read_until(b'\n', &mut self.raw)
            .map_err(|error| Error::from(error).within(format_args!("line {}", self.read)))?;
        if length == MAX_LINE {
            return Err(Error::new(format!(
                "line {} is longer than the limit of {MAX_LINE} bytes",
                self.read
            )));
        }
        Ok(length > 0)
    }
}
