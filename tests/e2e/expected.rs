//! The values in tests/reference, and comparisons that no missing row can pass.

use std::iter::Zip;
use std::slice::Iter;

use crate::project::*;

pub fn reference(name: &str) -> Vec<Row> {
    let path = repository(&format!("tests/reference/{name}"));
    rows(&std::fs::read_to_string(path).unwrap())
}

pub fn values(rows: &[Row], column: &str) -> Vec<f64> {
    rows.iter().map(|row| number(row, column)).collect()
}

/// The rows whose cell in `column` is `cell`.
pub fn rows_with(rows: &[Row], column: &str, cell: &str) -> Vec<Row> {
    let matching = rows.iter().filter(|row| row[column] == cell);
    matching.cloned().collect()
}

/// Two lists side by side. They must be equally long, and not empty.
#[track_caller]
pub fn side_by_side<'a, T>(found: &'a [T], expected: &'a [T]) -> Zip<Iter<'a, T>, Iter<'a, T>> {
    assert_eq!(found.len(), expected.len(), "the lengths differ");
    assert!(!expected.is_empty(), "there is nothing to compare");
    found.iter().zip(expected)
}

/// Each value is within a share `relative` of the expected one.
#[track_caller]
pub fn assert_all_close(found: &[f64], expected: &[f64], relative: f64) {
    for (&found, &expected) in side_by_side(found, expected) {
        assert_close(found, expected, relative);
    }
}

/// As `assert_all_close`, for columns that both tables have.
#[track_caller]
pub fn assert_columns_close(found: &[Row], expected: &[Row], columns: &[&str], relative: f64) {
    for column in columns {
        assert_all_close(&values(found, column), &values(expected, column), relative);
    }
}
