//! One column of a small table.

use std::borrow::Cow;

use crate::text::{shortest, significant};

/// The values of one column.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Column {
    /// Real numbers. NaN is a missing value, and is stored as null.
    Float(Vec<f64>),
    /// Whole numbers.
    Integer(Vec<Option<i64>>),
    /// Text.
    Text(Vec<Option<String>>),
    /// True or false.
    Flag(Vec<Option<bool>>),
}

macro_rules! column_from {
    ($($item:ty => $variant:ident($convert:expr);)*) => {$(
        impl FromIterator<$item> for Column {
            fn from_iter<I: IntoIterator<Item = $item>>(items: I) -> Self {
                Self::$variant(items.into_iter().map($convert).collect())
            }
        }
    )*};
}

column_from! {
    f64 => Float(|x| x);
    i64 => Integer(Some);
    usize => Integer(|x| i64::try_from(x).ok());
    Option<usize> => Integer(|x| i64::try_from(x?).ok());
    bool => Flag(Some);
    String => Text(Some);
    Option<String> => Text(|x| x);
}

impl<'a> FromIterator<&'a str> for Column {
    fn from_iter<I: IntoIterator<Item = &'a str>>(items: I) -> Self {
        items.into_iter().map(String::from).collect()
    }
}

impl Column {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Float(values) => values.len(),
            Self::Integer(values) => values.len(),
            Self::Text(values) => values.len(),
            Self::Flag(values) => values.len(),
        }
    }

    pub(crate) fn is_numeric(&self) -> bool {
        matches!(self, Self::Float(_) | Self::Integer(_))
    }

    /// One value as exact text; `None` if it is missing.
    pub(crate) fn text(&self, row: usize) -> Option<String> {
        match self {
            Self::Float(values) => (!values[row].is_nan()).then(|| shortest(values[row])),
            Self::Integer(values) => values[row].map(|value| value.to_string()),
            Self::Text(values) => values[row].clone(),
            Self::Flag(values) => values[row].map(|value| value.to_string()),
        }
    }

    /// One value for reading by eye; empty if it is missing.
    pub(crate) fn rounded(&self, row: usize) -> String {
        match self {
            Self::Float(values) if !values[row].is_nan() => significant(values[row], 4),
            other => other.text(row).unwrap_or_default(),
        }
    }

    pub(crate) fn json(&self, row: usize) -> serde_json::Value {
        match self {
            Self::Float(values) => values[row].into(),
            Self::Integer(values) => values[row].into(),
            Self::Text(values) => values[row].clone().into(),
            Self::Flag(values) => values[row].into(),
        }
    }

    /// `None` for text.
    pub(crate) fn floats(&self) -> Option<Cow<'_, [f64]>> {
        let of_integer = |value: &Option<i64>| value.map_or(f64::NAN, |value| value as f64);
        let of_flag = |value: &Option<bool>| value.map_or(f64::NAN, f64::from);
        match self {
            Self::Float(values) => Some(values.into()),
            Self::Integer(values) => Some(values.iter().map(of_integer).collect()),
            Self::Flag(values) => Some(values.iter().map(of_flag).collect()),
            Self::Text(_) => None,
        }
    }

    /// The values at `rows`.
    pub(crate) fn take(&self, rows: &[usize]) -> Self {
        fn picked<T: Clone>(values: &[T], rows: &[usize]) -> Vec<T> {
            rows.iter().map(|&row| values[row].clone()).collect()
        }
        match self {
            Self::Float(values) => Self::Float(picked(values, rows)),
            Self::Integer(values) => Self::Integer(picked(values, rows)),
            Self::Text(values) => Self::Text(picked(values, rows)),
            Self::Flag(values) => Self::Flag(picked(values, rows)),
        }
    }

    /// Missing values of this column's type.
    pub(super) fn missing(&self, rows: usize) -> Self {
        match self {
            Self::Float(_) => Self::Float(vec![f64::NAN; rows]),
            Self::Integer(_) => Self::Integer(vec![None; rows]),
            Self::Text(_) => Self::Text(vec![None; rows]),
            Self::Flag(_) => Self::Flag(vec![None; rows]),
        }
    }

    /// Columns of different types meet in floats if both are numeric, else in text.
    pub(super) fn append(&mut self, other: Self) {
        match (self, other) {
            (Self::Float(values), Self::Float(more)) => values.extend(more),
            (Self::Integer(values), Self::Integer(more)) => values.extend(more),
            (Self::Text(values), Self::Text(more)) => values.extend(more),
            (Self::Flag(values), Self::Flag(more)) => values.extend(more),
            (own, other) if own.is_numeric() && other.is_numeric() => {
                *own = own.as_float();
                own.append(other.as_float());
            }
            (own, other) => {
                *own = own.as_text();
                own.append(other.as_text());
            }
        }
    }

    fn as_float(&self) -> Self {
        Self::Float(self.floats().unwrap_or_default().into())
    }

    fn as_text(&self) -> Self {
        (0..self.len()).map(|row| self.text(row)).collect()
    }
}
