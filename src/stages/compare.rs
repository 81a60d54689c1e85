//! The `compare` kind: two tables side by side.

use std::collections::HashMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::engine::{Stage, Task};
use crate::error::{Error, Result};
use crate::pipeline::{Check, Interface, split_unit};
use crate::science::descriptive::correlation;
use crate::store::{Column, Table};
use crate::text::{counted, listed, suggest};

/// Joins two tables on their keys, and measures how well their columns agree.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct CompareStage {
    /// The columns that identify a row; by default the shared ones that are gathered, are text, or
    /// are called neuron, i, j or bin.
    keys: Option<Vec<String>>,
    /// The columns to compare; by default all shared columns of real numbers.
    columns: Option<Vec<String>>,
    /// The input that errors are relative to; by default the mean size of the two.
    reference: Option<String>,
    /// Further columns to copy from whichever table has them.
    #[serde(default)]
    keep: Vec<String>,
}

/// Each row with its key, which must be unique.
fn index(table: &Table, port: &str, keys: &[String]) -> Result<Vec<(Vec<Option<String>>, usize)>> {
    let groups = table
        .groups(keys)
        .map_err(|error| error.within(format_args!("input `{port}`")))?;
    match groups.iter().find(|group| group.rows.len() > 1) {
        Some(group) => Err(Error::new(format!(
            "the keys [{}] do not tell {} of `{port}` apart; set `keys`",
            listed(keys, 10),
            counted(group.rows.len(), "row")
        ))),
        None => Ok(groups
            .into_iter()
            .map(|group| (group.values, group.rows[0]))
            .collect()),
    }
}

impl CompareStage {
    /// The size that a difference between two values, or two norms, is relative to.
    fn scale(&self, ports: [&str; 2], sizes: [f64; 2]) -> f64 {
        ports
            .iter()
            .position(|port| self.reference.as_deref() == Some(port))
            .map_or((sizes[0] + sizes[1]) / 2.0, |side| sizes[side])
    }
}

impl Stage for CompareStage {
    const KIND: &str = "compare";
    const VERSION: u32 = 1;

    fn interface() -> Interface {
        Interface::tables()
            .any_tables()
            .table("rows", "the keys; for each column, `<input>_<column>` of both inputs, and `<column>_relative_error` (without the unit); the kept columns")
            .table("summary", "column, rows, correlation, relative_error (the norm of the differences over that of the reference)")
    }

    fn check(&self, check: &mut Check) {
        let ports: Vec<&str> = check.task.ports().collect();
        if ports.len() != 2 {
            check.fail(
                "",
                format!("`compare` takes two tables, and has {}", ports.len()),
                "write `inputs: {predicted: theory.statistics, measured: covariance.statistics}`",
            );
        } else if let Some(unknown) = self
            .reference
            .as_ref()
            .filter(|name| !ports.contains(&name.as_str()))
        {
            check.fail(
                "reference",
                format!("there is no input `{unknown}`"),
                suggest(unknown, ports),
            );
        }
    }

    fn run(&self, task: &Task) -> Result {
        let ports: [&str; 2] = task
            .ports()
            .collect::<Vec<_>>()
            .try_into()
            .map_err(|_| Error::new("`compare` takes two tables"))?;
        let (tables, gathered) = (
            [task.input(ports[0])?, task.input(ports[1])?],
            task.gathered_columns(ports[0])?,
        );
        let shared = |test: &dyn Fn(&str, &Column) -> bool| {
            tables[0]
                .columns()
                .filter(|(name, column)| tables[1].has(name) && test(name, column))
                .map(|(name, _)| name.to_owned())
                .collect::<Vec<_>>()
        };
        let is_key = |name: &str, column: &Column| {
            gathered.iter().any(|key| key == name)
                || matches!(column, Column::Text(_))
                || (matches!(column, Column::Integer(_))
                    && ["neuron", "i", "j", "bin"].contains(&name))
        };
        let keys = self.keys.clone().unwrap_or_else(|| shared(&is_key));
        let columns = self.columns.clone().unwrap_or_else(|| {
            shared(&|name, column| {
                matches!(column, Column::Float(_)) && !keys.iter().any(|key| key == name)
            })
        });
        if columns.is_empty() {
            return Err(Error::new(
                "the two tables share no column of real numbers to compare",
            ));
        }
        let second: HashMap<_, _> = index(&tables[1], ports[1], &keys)?.into_iter().collect();
        let (left, right): (Vec<usize>, Vec<usize>) = index(&tables[0], ports[0], &keys)?
            .into_iter()
            .filter_map(|(key, row)| Some((row, second.get(&key)?)))
            .unzip();
        for (port, table) in ports
            .iter()
            .zip(&tables)
            .filter(|(_, table)| table.rows() > left.len())
        {
            task.warn(format!(
                "{} of `{port}` without a partner, and left out",
                counted(table.rows() - left.len(), "row")
            ));
        }
        let tables = [tables[0].take(&left), tables[1].take(&right)];

        let (mut rows, mut summary) = (tables[0].select(&keys)?, Table::new());
        for name in &columns {
            let values = |side: usize| {
                tables[side]
                    .floats(name)
                    .map_err(|error| error.within(format_args!("input `{}`", ports[side])))
            };
            let (a, b) = (values(0)?, values(1)?);
            let errors = a.iter().zip(&b).map(|(a, b)| {
                if a == b {
                    0.0
                } else {
                    (a - b).abs() / self.scale(ports, [a.abs(), b.abs()])
                }
            });
            rows = rows
                .with(&format!("{}_{name}", ports[0]), a.iter().copied())
                .with(&format!("{}_{name}", ports[1]), b.iter().copied());
            rows = rows.with(&format!("{}_relative_error", split_unit(name).0), errors);
            let pairs: Vec<(f64, f64)> = a
                .into_iter()
                .zip(b)
                .filter(|(a, b)| !a.is_nan() && !b.is_nan())
                .collect();
            let norm = |of: fn(&(f64, f64)) -> f64| {
                pairs
                    .iter()
                    .map(|pair| of(pair) * of(pair))
                    .sum::<f64>()
                    .sqrt()
            };
            let error = norm(|(a, b)| a - b)
                / self.scale(ports, [norm(|pair| pair.0), norm(|pair| pair.1)]);
            summary.append(
                Table::new()
                    .with("column", [name.as_str()])
                    .with("rows", [pairs.len()])
                    .with("correlation", [correlation(&pairs)])
                    .with("relative_error", [error]),
            );
        }
        for name in &self.keep {
            if tables.iter().all(|table| table.has(name)) {
                return Err(Error::new(format!(
                    "both tables have the column `{name}`; list it in `columns` or `keys`, not in `keep`"
                )));
            }
            rows = rows.with_column(
                name,
                tables[0]
                    .column(name)
                    .or_else(|_| tables[1].column(name))?
                    .clone(),
            );
        }
        task.write("rows", rows)?;
        task.write("summary", summary)
    }
}
