//! From the bytes of a program's table to its lines and cells.

use std::borrow::Cow;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::cells::is_number_or_missing;
use crate::error::{Error, Result};

pub struct Line {
    pub number: usize,
    pub cells: Vec<String>,
}

/// The text from the first line on that is neither blank nor a comment.
pub struct Body<'a> {
    pub text: &'a str,
    first_line: usize,
}

/// With Unix line ends.
pub fn decode(bytes: &[u8], warnings: &mut Vec<String>) -> Result<String> {
    let unmarked = match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ => UTF_8,
    };
    let (mut text, _, is_malformed) = unmarked.decode(bytes);
    if is_malformed {
        text = WINDOWS_1252.decode(bytes).0;
        warnings
            .push("it is not UTF-8 and was read as Windows-1252, so text may look wrong".into());
    }
    if text.contains('\0') {
        return Err(Error::new("this is binary data, not a table as text"));
    }
    if !text.contains('\r') {
        return Ok(text.into_owned());
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// The last of the comments at the start, without its `#`, and what follows them.
pub fn split_comments(text: &str) -> (Option<&str>, Body<'_>) {
    let mut comment = None;
    let mut body = Body {
        text,
        first_line: 1,
    };
    for line in text.split_inclusive('\n') {
        match line.strip_prefix('#') {
            Some(text) => comment = Some(text.trim()),
            None if line.trim().is_empty() => {}
            None => break,
        }
        body.text = &body.text[line.len()..];
        body.first_line += 1;
    }
    (comment, body)
}

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    Separated(u8),
    /// Numbers between spaces, as `numpy.savetxt` writes them unless it is told otherwise.
    Spaced,
}

fn is_spaced_numbers(line: &str) -> bool {
    line.split_whitespace().count() > 1 && line.split_whitespace().any(is_number_or_missing)
}

impl Dialect {
    /// The separator that the file's name promises, unless the first line has only another one.
    pub fn of(comment: Option<&str>, body: &str, usual: u8) -> Self {
        let first = body.lines().next().or(comment).unwrap_or_default();
        let unquoted: String = first.split('"').step_by(2).collect();
        // Between semicolons, a comma may be a decimal mark.
        if unquoted.contains(';') && !unquoted.contains(char::from(usual))
            || is_decimal_commas(&unquoted)
        {
            return Self::Separated(b';');
        }
        let mut separators = [usual, b'\t', b',', b'|'].into_iter();
        if let Some(found) = separators.find(|&byte| unquoted.contains(char::from(byte))) {
            return Self::Separated(found);
        }
        let cells = |line: &str| line.split_whitespace().count();
        let mut rows = body
            .lines()
            .skip(1)
            .filter(|line| !line.trim().is_empty())
            .peekable();
        let is_spaced = match rows.peek() {
            Some(_) => rows.all(|row| is_spaced_numbers(row) && cells(row) == cells(first)),
            None => first.split_whitespace().all(is_number_or_missing) && is_spaced_numbers(first),
        };
        if is_spaced {
            Self::Spaced
        } else {
            Self::Separated(usual)
        }
    }

    pub fn allows_decimal_comma(self) -> bool {
        self != Self::Separated(b',')
    }

    pub fn cells_of_comment(self, text: &str) -> Vec<String> {
        self.cells(text).unwrap_or_default()
    }

    /// Spaces around a cell do not count, unless they are in quotes.
    fn cells(self, line: &str) -> Result<Vec<String>, &'static str> {
        let is_separator = |c: char| match self {
            Self::Separated(byte) => c == char::from(byte),
            Self::Spaced => c.is_whitespace(),
        };
        let is_padding = |c: char| c.is_whitespace() && (self == Self::Spaced || !is_separator(c));
        let mut cells = Vec::new();
        let mut rest = line.trim_end_matches(is_padding);
        loop {
            rest = rest.trim_start_matches(is_padding);
            let quoted = take_quoted(&mut rest)?;
            let end = rest.find(is_separator);
            let plain = rest[..end.unwrap_or(rest.len())].trim_end_matches(is_padding);
            match quoted {
                Some(_) if !plain.is_empty() => return Err("text follows a closing quote"),
                Some(text) => cells.push(text.into_owned()),
                None => cells.push(plain.into()),
            }
            let Some(end) = end else { return Ok(cells) };
            let separator = rest[end..].chars().next().map_or(0, char::len_utf8);
            rest = &rest[end + separator..];
        }
    }

    /// A blank line is no row, except in a table of one column, where it is a missing value. A
    /// line goes on while a quote is open.
    pub fn lines(self, body: Body) -> Result<Vec<Line>> {
        let mut lines: Vec<Line> = Vec::new();
        let mut physical = body
            .text
            .trim_end_matches('\n')
            .split('\n')
            .zip(body.first_line..);
        while let Some((start, number)) = physical.next() {
            let is_one_column = lines.first().is_some_and(|first| first.cells.len() == 1);
            if start.trim_matches(' ').is_empty() && !is_one_column {
                continue;
            }
            let mut text = Cow::from(start);
            let mut cells = self.cells(&text);
            while cells == Err(UNCLOSED)
                && let Some((more, _)) = physical.next()
            {
                text.to_mut().extend(["\n", more]);
                if more.contains('"') {
                    cells = self.cells(&text);
                }
            }
            let cells = cells.map_err(|fault| Error::new(format!("line {number}: {fault}")))?;
            lines.push(Line { number, cells });
        }
        Ok(lines)
    }
}

fn is_decimal_commas(line: &str) -> bool {
    line.contains(';')
        && line
            .split(';')
            .all(|cell| is_number_or_missing(&cell.replacen(',', ".", 1)))
}

const UNCLOSED: &str = "a quote is not closed";

/// The text in quotes at the start of `rest`, in which a doubled quote stands for one.
fn take_quoted<'a>(rest: &mut &'a str) -> Result<Option<Cow<'a, str>>, &'static str> {
    let Some(inside) = rest.strip_prefix('"') else {
        return Ok(None);
    };
    let mut end = 0;
    loop {
        end += inside[end..].find('"').ok_or(UNCLOSED)?;
        if !inside[end + 1..].starts_with('"') {
            break;
        }
        end += 2;
    }
    *rest = &inside[end + 1..];
    Ok(Some(inside[..end].replace("\"\"", "\"").into()))
}
