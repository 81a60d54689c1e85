//! Finds the header and the first row among a file's titles and comments.

use super::number::{is_missing, looks_numeric};
use crate::formats::columns::Wanted;

/// So far into the file, a line that has the right names is the header even after rows of data.
const EARLY_LINES: usize = 20;

/// One of the first lines, split into cells.
pub struct SplitLine {
    pub cells: Vec<String>,
    pub is_comment: bool,
    /// How many of the cells are numbers.
    numbers: usize,
}

impl SplitLine {
    pub fn new(cells: Vec<String>, is_comment: bool) -> Self {
        Self {
            numbers: cells.iter().filter(|cell| looks_numeric(cell)).count(),
            cells,
            is_comment,
        }
    }

    fn has_text(&self) -> bool {
        self.numbers < self.cells.len()
    }

    fn has_numbers(&self) -> bool {
        !self.is_comment && self.numbers > 0
    }

    /// Whether it holds numbers, perhaps after a name. A few faulty cells make it no title.
    pub fn is_list_of_numbers(&self) -> bool {
        let mut rest = self.cells.iter().skip(1);
        let is_clean = rest.all(|cell| looks_numeric(cell) || is_missing(cell));
        self.has_numbers() && (is_clean || 2 * self.numbers > self.cells.len())
    }

    fn is_row_like(&self, typical: &Self) -> bool {
        let alike = self.cells.len() == typical.cells.len() && self.numbers >= typical.numbers;
        self.has_numbers() && (!self.has_text() || alike)
    }

    fn names_all(&self, wanted: &[Wanted]) -> bool {
        let has = |wanted: &Wanted| !wanted.candidates(&self.cells).is_empty();
        self.has_text() && !wanted.is_empty() && wanted.iter().all(has)
    }
}

/// Where a table starts, by the index of a line.
pub enum Start {
    Header(usize),
    Rows { first: usize, width: usize },
}

/// The header is the first line that names all of `wanted`, or else the first line before the rows
/// that has as many cells as they.
pub fn find(lines: &[SplitLine], wanted: &[Wanted]) -> Start {
    let typical = lines.iter().rfind(|line| line.has_numbers());
    let width = typical.map_or(0, |line| line.cells.len());
    let first = typical
        .and_then(|typical| lines.iter().position(|line| line.is_row_like(typical)))
        .unwrap_or(lines.len());
    let by_names = lines
        .iter()
        .take(first.max(EARLY_LINES))
        .take_while(|line| line.is_comment || line.has_text())
        .position(|line| line.names_all(wanted));
    let is_wide = |line: &SplitLine| !line.is_comment && line.cells.len() >= width;
    match by_names.or_else(|| lines[..first].iter().position(is_wide)) {
        Some(header) => Start::Header(header),
        None => Start::Rows { first, width },
    }
}
