//! The `summarize` kind: means and standard deviations over rows, such as those of a gathered seed.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::engine::{Stage, Task};
use crate::error::{Error, Result};
use crate::pipeline::Interface;
use crate::science::descriptive::mean_and_sd;
use crate::store::Column;

/// The mean, standard deviation and count of columns, within groups of rows. Use it with `gather`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct SummarizeStage {
    /// The columns that form the groups; by default the table's own text columns.
    by: Option<Vec<String>>,
    /// The columns to summarize; by default the table's own columns of real numbers.
    columns: Option<Vec<String>>,
}

impl Stage for SummarizeStage {
    const KIND: &str = "summarize";
    const VERSION: u32 = 1;

    fn interface() -> Interface {
        Interface::tables().table_input("table").table(
            "rows",
            "the `by` columns, column, mean, sd, count: a row for each group and column, in that column's unit",
        )
    }

    fn run(&self, task: &Task) -> Result {
        let (table, gathered) = (task.input("table")?, task.gathered_columns("table")?);
        let own = |test: &dyn Fn(&str, &Column) -> bool| {
            table
                .columns()
                .skip(gathered.len())
                .filter(|(name, column)| test(name, column))
                .map(|(name, _)| name.to_owned())
                .collect::<Vec<_>>()
        };
        let by = self
            .by
            .clone()
            .unwrap_or_else(|| own(&|_, column| matches!(column, Column::Text(_))));
        let columns = self.columns.clone().unwrap_or_else(|| {
            own(&|name, column| {
                matches!(column, Column::Float(_)) && !by.iter().any(|key| key == name)
            })
        });
        if columns.is_empty() {
            return Err(Error::new(
                "the table has no column of real numbers; name some in `columns`",
            ));
        }
        if let Some(taken) = by
            .iter()
            .find(|name| ["column", "mean", "sd", "count"].contains(&name.as_str()))
        {
            return Err(Error::new(format!(
                "cannot group by `{taken}`, which is also a column of the result; set `by`"
            )));
        }
        let values = columns
            .iter()
            .map(|name| table.floats(name))
            .collect::<Result<Vec<_>>>()?;
        let groups = table.groups(&by)?;
        let cells = || {
            groups.iter().flat_map(|group| {
                columns
                    .iter()
                    .zip(&values)
                    .map(move |(name, values)| (group, name, values))
            })
        };
        let results: Vec<_> = cells()
            .map(|(group, _, values)| mean_and_sd(group.rows.iter().map(|&row| values[row])))
            .collect();
        let keys = table
            .take(&cells().map(|(group, ..)| group.rows[0]).collect::<Vec<_>>())
            .select(&by)?;
        let rows = keys
            .with("column", cells().map(|(_, name, _)| name.as_str()))
            .with("mean", results.iter().map(|result| result.mean));
        task.write(
            "rows",
            rows.with("sd", results.iter().map(|result| result.sd))
                .with("count", results.iter().map(|result| result.count)),
        )
    }
}
