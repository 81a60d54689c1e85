//! One view of a table's rows, whether it is text or Parquet.

use std::borrow::Cow;
use std::path::Path;

use super::columns::Wanted;
use super::text::{Decimal, Fields, Numbers, TextTable};
use super::{Container, container};
use crate::error::{Error, Result};
use crate::store::parquet::{Batch, Reader};
use crate::store::{Column, Table};

pub enum Source {
    Text(Box<TextTable>),
    Parquet(Reader),
}

pub enum Row<'a> {
    Text(&'a Fields, &'a mut Numbers),
    Parquet(&'a [Option<&'a Column>], usize),
}

/// The decimal that a single-precision number was written as: 0.7, not 0.699999988.
pub fn as_written(value: f64) -> f64 {
    (value as f32).to_string().parse().unwrap_or(value)
}

impl Row<'_> {
    pub fn text(&self, column: usize) -> Cow<'_, str> {
        match self {
            Self::Text(fields, _) => fields.get(column).into(),
            Self::Parquet(columns, row) => match columns[column] {
                Some(Column::Text(values)) => values[*row].as_deref().unwrap_or_default().into(),
                other => other
                    .and_then(|column| column.text(*row))
                    .unwrap_or_default()
                    .into(),
            },
        }
    }

    /// The cell if it is a whole number written as one.
    #[inline(always)]
    pub fn integer(&self, column: usize) -> Option<i64> {
        match self {
            Self::Parquet(columns, row) if let Some(Column::Integer(values)) = columns[column] => {
                values[*row]
            }
            _ => self.text(column).parse().ok(),
        }
    }

    #[inline(always)]
    pub fn number(&mut self, column: usize) -> Result<f64> {
        match self {
            Self::Text(fields, numbers) => numbers.parse(fields.get(column)),
            Self::Parquet(columns, row) => match columns[column] {
                Some(Column::Float(values)) if values[*row].is_finite() => Ok(values[*row]),
                Some(Column::Integer(values)) if let Some(value) = values[*row] => Ok(value as f64),
                _ => Numbers::new(Some(Decimal::Point), false).parse(&self.text(column)),
            },
        }
    }
}

impl Source {
    /// Opens a table and finds its header. The names are empty if it has none.
    pub fn open(
        path: &Path,
        wanted: &[Wanted],
        decimal: Option<Decimal>,
    ) -> Result<(Self, Vec<String>)> {
        match container(path)? {
            Container::Parquet => {
                let reader = Reader::open(path)?;
                let header = reader.names().into_iter().map(String::from).collect();
                Ok((Self::Parquet(reader), header))
            }
            Container::Text => {
                let mut text = TextTable::open(path, decimal)?;
                text.find_header(wanted);
                let header = text.header.clone();
                Ok((Self::Text(Box::new(text)), header))
            }
            Container::Hdf5 | Container::Npy => {
                Err(Error::new("expected a table as text or Parquet"))
            }
        }
    }

    /// Calls `visit` for every row, of which it may read the columns `used`.
    pub fn for_each_row(
        &mut self,
        used: &[usize],
        mut visit: impl FnMut(&mut Row) -> Result + Send,
    ) -> Result {
        let reader = match self {
            Self::Text(text) => {
                return text.for_each_row(|fields, numbers| visit(&mut Row::Text(fields, numbers)));
            }
            Self::Parquet(reader) => reader,
        };
        let (names, mut number) = (reader.names(), 0);
        let mut tables = reader
            .batches(
                None,
                &used.iter().map(|&index| names[index]).collect::<Vec<_>>(),
            )?
            .map(|batch| decoded(&batch?));
        let mut visit_all = |table: Table| {
            let columns: Vec<_> = names
                .iter()
                .map(|name| {
                    table
                        .columns()
                        .find(|(known, _)| known == name)
                        .map(|(_, column)| column)
                })
                .collect();
            (0..table.rows()).try_for_each(|row| {
                number += 1;
                visit(&mut Row::Parquet(&columns, row))
                    .map_err(|error| error.within(format_args!("row {number}")))
            })
        };
        // The next batch is decoded while this one is visited.
        let mut next = tables.next();
        while let Some(table) = next.transpose()? {
            let visited;
            (visited, next) = rayon::join(|| visit_all(table), || tables.next());
            visited?;
        }
        Ok(())
    }
}

fn decoded(batch: &Batch) -> Result<Table> {
    batch
        .single_precision_columns()
        .try_fold(batch.table()?, |table, name| {
            let values = table.floats(name)?;
            Ok(table.with(name, values.into_iter().map(as_written)))
        })
}
