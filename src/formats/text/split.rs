//! Finds a file's separator, and splits lines at it.
//!
//! The csv crate knows neither runs of spaces nor exact line numbers, and both are needed here.

use std::ops::Range;

use super::number::looks_numeric;

#[derive(Clone, Copy, PartialEq)]
pub enum Separator {
    Byte(u8),
    /// Any run of spaces and tabs.
    Space,
}

impl Separator {
    /// The first separator that splits most of the last `lines`; titles stand at the start.
    pub fn detect(lines: &[&str]) -> Self {
        let last = &lines[lines.len().saturating_sub(100)..];
        let splits = |&byte: &u8| Self::Byte(byte).splits_most(last, |_| true);
        // Below the end of a short column, a line may hold one cell and many separators.
        let pads = |&byte: &u8| lines.iter().all(|line| line.contains(char::from(byte)));
        let candidates = *b"\t;|,";
        let found = candidates.into_iter().find(splits);
        let padding = || {
            let is_spaced = Self::Space.splits_most(last, |_| true);
            let first_splits = |&byte: &u8| Self::Byte(byte).splits_most(&lines[..1], |_| true);
            let mut bytes = candidates.into_iter().filter(pads);
            bytes.find(|byte| !is_spaced && first_splits(byte))
        };
        match found.or_else(padding) {
            Some(b',') if has_decimal_commas(last) && !has_comma_header(lines) => Self::Space,
            Some(byte) => Self::Byte(byte),
            None => Self::Space,
        }
    }

    /// Whether it splits at least half of the lines into several cells that pass `test`.
    fn splits_most(self, lines: &[&str], test: impl Fn(&Fields) -> bool) -> bool {
        let mut fields = Fields::default();
        let splits = |line: &&&str| fields.split(line, self) && fields.len() > 1 && test(&fields);
        2 * lines.iter().filter(splits).count() >= lines.len()
    }

    fn matches(self, byte: u8) -> bool {
        match self {
            Self::Byte(separator) => byte == separator,
            Self::Space => byte == b' ' || byte == b'\t',
        }
    }
}

/// In `7 0,25` the comma is a decimal mark.
fn has_decimal_commas(lines: &[&str]) -> bool {
    Separator::Space.splits_most(lines, |fields| {
        let mut with_comma = fields.iter().filter(|cell| cell.contains(','));
        with_comma.all(looks_numeric) && fields.iter().any(looks_numeric)
    })
}

/// In `Unit 3,307` it is not, if a header such as `unit,time` says so.
fn has_comma_header(lines: &[&str]) -> bool {
    lines.iter().any(|line| {
        let has_digits = line.contains(|c: char| c.is_ascii_digit());
        line.contains(',') && !line.contains(", ") && !has_digits
    })
}

/// The cells of one line, trimmed and unquoted, without empty ones at the end.
#[derive(Default)]
pub struct Fields {
    text: String,
    spans: Vec<Range<usize>>,
}

fn trim(cell: &str) -> &str {
    cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}' || c == '\u{200b}')
}

impl Fields {
    /// Returns false if a quote is left open.
    pub fn split(&mut self, line: &str, separator: Separator) -> bool {
        self.text.clear();
        self.spans.clear();
        let mut rest = line;
        loop {
            let start = self.text.len();
            rest = rest.trim_start_matches(|c| {
                c == ' ' || (c == '\t' && separator != Separator::Byte(b'\t'))
            });
            // Within quotes, a doubled quote stands for one.
            while let Some(quoted) = rest.strip_prefix('"') {
                let Some((inside, after)) = quoted.split_once('"') else {
                    return false;
                };
                self.text.push_str(inside);
                if after.starts_with('"') {
                    self.text.push('"');
                }
                rest = after;
            }
            let end = rest.bytes().position(|byte| separator.matches(byte));
            self.text.push_str(&rest[..end.unwrap_or(rest.len())]);
            let cell = trim(&self.text[start..]);
            let offset = cell.as_ptr().addr() - self.text.as_ptr().addr();
            self.spans.push(offset..offset + cell.len());
            let Some(end) = end else { break };
            rest = &rest[end + 1..];
        }
        while self.spans.pop_if(|span| span.start == span.end).is_some() {}
        true
    }

    pub fn len(&self) -> usize {
        self.spans.len()
    }

    /// A cell past the end is empty.
    pub fn get(&self, index: usize) -> &str {
        self.spans
            .get(index)
            .map_or("", |span| &self.text[span.clone()])
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|index| self.get(index))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn splits_what_the_csv_crate_writes(
            cells in prop::collection::vec("[a-zé\",;]([a-z \",;]{0,5}[a-z\"])?", 1..6),
            byte in prop::sample::select(&b",;\t"[..]),
        ) {
            let mut writer = csv::WriterBuilder::new().delimiter(byte).from_writer(Vec::new());
            writer.write_record(&cells).unwrap();
            let line = String::from_utf8(writer.into_inner().unwrap()).unwrap();
            let mut fields = Fields::default();
            prop_assert!(fields.split(line.trim_end_matches('\n'), Separator::Byte(byte)));
            prop_assert_eq!(fields.iter().collect::<Vec<_>>(), cells);
        }
    }
}
