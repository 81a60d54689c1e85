//! Small tables in memory.

use std::borrow::Cow;

use crate::error::Error;
use crate::text::{shortest, significant, suggest};

/// The values of one column.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub enum Column {
    /// Real numbers. NaN stands for a missing value, and is stored as null.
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

    pub(crate) fn floats(&self) -> Option<Cow<'_, [f64]>> {
        match self {
            Self::Float(values) => Some(values.into()),
            Self::Integer(values) => Some(
                values
                    .iter()
                    .map(|value| value.map_or(f64::NAN, |value| value as f64))
                    .collect(),
            ),
            Self::Flag(values) => Some(
                values
                    .iter()
                    .map(|value| value.map_or(f64::NAN, f64::from))
                    .collect(),
            ),
            Self::Text(_) => None,
        }
    }

    /// The values at `rows`; `None` gives a missing one.
    pub(crate) fn take(&self, rows: impl Iterator<Item = Option<usize>>) -> Self {
        match self {
            Self::Float(values) => Self::Float(
                rows.map(|row| row.map_or(f64::NAN, |row| values[row]))
                    .collect(),
            ),
            Self::Integer(values) => Self::Integer(rows.map(|row| values[row?]).collect()),
            Self::Text(values) => Self::Text(rows.map(|row| values[row?].clone()).collect()),
            Self::Flag(values) => Self::Flag(rows.map(|row| values[row?]).collect()),
        }
    }

    /// Columns of different types meet in floats if both are numeric, else in text.
    fn append(&mut self, other: Self) {
        match (self, other) {
            (Self::Float(values), Self::Float(more)) => values.extend(more),
            (Self::Integer(values), Self::Integer(more)) => values.extend(more),
            (Self::Text(values), Self::Text(more)) => values.extend(more),
            (Self::Flag(values), Self::Flag(more)) => values.extend(more),
            (own, other) => {
                let (mut widened, more) = match own
                    .floats()
                    .zip(other.floats())
                    .filter(|_| own.is_numeric() && other.is_numeric())
                {
                    Some((own, other)) => (Self::Float(own.into()), Self::Float(other.into())),
                    None => [&*own, &other]
                        .map(|column| (0..column.len()).map(|row| column.text(row)).collect())
                        .into(),
                };
                widened.append(more);
                *own = widened;
            }
        }
    }
}

/// Named columns of equal length.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Table {
    columns: Vec<(String, Column)>,
}

impl Table {
    /// A table without columns.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a column of `f64`, `i64`, `usize`, `bool` or text. A name with a dimension should end
    /// in its unit, as `rate_hz` does.
    ///
    /// # Panics
    /// If the length differs from that of the other columns.
    pub fn with<T>(self, name: &str, values: impl IntoIterator<Item = T>) -> Self
    where
        Column: FromIterator<T>,
    {
        self.with_column(name, values.into_iter().collect())
    }

    /// Adds a column, or replaces the one of that name.
    pub(crate) fn with_column(mut self, name: &str, column: Column) -> Self {
        assert!(
            self.columns.is_empty() || column.len() == self.rows(),
            "the column `{name}` differs in length from the others"
        );
        self.columns.retain(|(known, _)| known != name);
        self.columns.push((name.into(), column));
        self
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |(_, column)| column.len())
    }

    pub(crate) fn columns(&self) -> impl Iterator<Item = (&str, &Column)> {
        self.columns
            .iter()
            .map(|(name, column)| (name.as_str(), column))
    }

    /// The values of a numeric column, with NaN where one is missing.
    pub fn floats(&self, name: &str) -> Result<Vec<f64>, crate::Error> {
        Ok(self
            .column(name)?
            .floats()
            .ok_or_else(|| Error::new(format!("the column `{name}` holds text, not numbers")))?
            .into())
    }

    /// The values of any column as text, empty where one is missing.
    pub fn texts(&self, name: &str) -> Result<Vec<String>, crate::Error> {
        let column = self.column(name)?;
        Ok((0..self.rows())
            .map(|row| column.text(row).unwrap_or_default())
            .collect())
    }

    pub(crate) fn to_json(&self) -> String {
        serde_json::to_string(self).unwrap_or_default()
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.columns().any(|(known, _)| known == name)
    }

    pub(crate) fn column(&self, name: &str) -> Result<&Column, Error> {
        let unknown = || {
            Error::new(format!(
                "the table has no column `{name}`; {}",
                suggest(name, self.columns().map(|(name, _)| name))
            ))
        };
        self.columns()
            .find(|(known, _)| *known == name)
            .map(|(_, column)| column)
            .ok_or_else(unknown)
    }

    pub(crate) fn select(&self, names: &[String]) -> Result<Self, Error> {
        names.iter().try_fold(Self::new(), |table, name| {
            Ok(table.with_column(name, self.column(name)?.clone()))
        })
    }

    pub(crate) fn take(&self, rows: &[usize]) -> Self {
        Self {
            columns: self
                .columns
                .iter()
                .map(|(name, column)| (name.clone(), column.take(rows.iter().copied().map(Some))))
                .collect(),
        }
    }

    /// Puts the one row of `point` before every row. If the table has a column of the same name,
    /// the point's is called `sweep_<name>`.
    pub(crate) fn at_point(mut self, point: &Self) -> Self {
        let mut leading = point.take(&vec![0; self.rows()]);
        for (name, _) in leading
            .columns
            .iter_mut()
            .filter(|(name, _)| self.has(name))
        {
            *name = format!("sweep_{name}");
        }
        leading.columns.append(&mut self.columns);
        leading
    }

    /// Appends the rows of `other`. A column that only one of the two has gets missing values.
    pub(crate) fn append(&mut self, other: Self) {
        let (before, rows) = (self.rows(), self.rows() + other.rows());
        let missing = |like: &Column, count| like.take(std::iter::repeat_n(None, count));
        for (name, column) in other.columns {
            let index = self
                .columns
                .iter()
                .position(|(known, _)| *known == name)
                .unwrap_or_else(|| {
                    self.columns.push((name, missing(&column, before)));
                    self.columns.len() - 1
                });
            self.columns[index].1.append(column);
        }
        self.columns
            .iter_mut()
            .filter(|(_, column)| column.len() < rows)
            .for_each(|(_, column)| column.append(missing(column, rows - before)));
    }

    /// The distinct combinations of `names` in order of appearance, each with its rows.
    pub(crate) fn groups<S: AsRef<str>>(&self, names: &[S]) -> Result<Vec<Group>, Error> {
        let columns: Vec<_> = names
            .iter()
            .map(|name| self.column(name.as_ref()))
            .collect::<Result<_, _>>()?;
        let (mut places, mut groups) = (std::collections::HashMap::new(), Vec::<Group>::new());
        for row in 0..self.rows() {
            let place = *places
                .entry(
                    columns
                        .iter()
                        .map(|column| column.text(row))
                        .collect::<Vec<_>>(),
                )
                .or_insert_with_key(|values| {
                    groups.push(Group {
                        values: values.clone(),
                        rows: Vec::new(),
                    });
                    groups.len() - 1
                });
            groups[place].rows.push(row);
        }
        Ok(groups)
    }
}

pub struct Group {
    pub values: Vec<Option<String>>,
    pub rows: Vec<usize>,
}
