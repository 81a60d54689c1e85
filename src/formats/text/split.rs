//! Finds a file's separator, and splits lines at it.
//!
//! The csv crate knows neither runs of spaces nor exact line numbers, and both are needed here.

use std::ops::Range;

use super::looks_numeric;

#[derive(Clone, Copy, PartialEq)]
pub enum Separator {
    Byte(u8),
    /// Any run of spaces and tabs.
    Space,
}

impl Separator {
    /// The first separator that splits most of the last `lines`; titles stand at the start.
    pub fn detect<'a>(lines: impl Iterator<Item = &'a str>) -> Self {
        let all: Vec<&str> = lines.collect();
        let lines = &all[all.len().saturating_sub(100)..];
        let mostly = |separator, test: &dyn Fn(&Fields) -> bool| {
            let mut fields = Fields::default();
            2 * lines
                .iter()
                .filter(|line| fields.split(line, separator) && fields.len() > 1 && test(&fields))
                .count()
                >= lines.len()
        };
        // In `7 0,25` the comma is a decimal mark.
        let decimal_commas = || {
            mostly(Self::Space, &|fields| {
                fields
                    .iter()
                    .all(|cell| !cell.contains(',') || looks_numeric(cell))
                    && fields.iter().any(looks_numeric)
            })
        };
        let found = [b'\t', b';', b'|', b',']
            .into_iter()
            .find(|&byte| mostly(Self::Byte(byte), &|_| true));
        // In `Unit 3,307` it is not, if a header such as `unit,time` says so.
        let comma_header = || {
            all.iter().any(|line| {
                line.contains(',')
                    && !line.contains(", ")
                    && !line.contains(|c: char| c.is_ascii_digit())
            })
        };
        found
            .filter(|&byte| byte != b',' || comma_header() || !decimal_commas())
            .map_or(Self::Space, Self::Byte)
    }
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
        let is_separator = |byte: u8| match separator {
            Separator::Byte(separator) => byte == separator,
            Separator::Space => byte == b' ' || byte == b'\t',
        };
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
                self.text.extend(after.starts_with('"').then_some('"'));
                rest = after;
            }
            let end = rest.bytes().position(is_separator);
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
        fn splits_what_the_csv_crate_writes(cells in prop::collection::vec("[a-zé\",;]([a-z \",;]{0,5}[a-z\"])?", 1..6), byte in prop::sample::select(&b",;\t"[..])) {
            let mut writer = csv::WriterBuilder::new().delimiter(byte).from_writer(Vec::new());
            writer.write_record(&cells).unwrap();
            let (line, mut fields) = (String::from_utf8(writer.into_inner().unwrap()).unwrap(), Fields::default());
            prop_assert!(fields.split(line.trim_end_matches('\n'), Separator::Byte(byte)));
            prop_assert_eq!(fields.iter().collect::<Vec<_>>(), cells);
        }
    }
}
