//! A stage's table over the points of a sweep.

use super::Outcome;
use crate::pipeline::{Plan, PlannedStage, Value};
use crate::store::{Blob, Column, Table};

/// The values of the swept `names` at a task, as one row.
pub fn point_table(plan: &Plan, task: usize, names: &[usize]) -> Table {
    names.iter().fold(Table::new(), |table, &name| {
        let column: Column = match plan.value(task, name) {
            Value::Number(number) if plan.swept[name].whole => Column::Integer(vec![
                number.to_integer().and_then(|whole| whole.try_into().ok()),
            ]),
            Value::Number(number) => Column::Float(vec![number.to_f64()]),
            Value::Flag(flag) => Column::Flag(vec![Some(*flag)]),
            Value::Text(text) => Column::Text(vec![Some(text.clone())]),
        };
        table.with_column(&plan.swept[name].column, column)
    })
}

/// The tasks of `stage` that have a result, each with its blob for `file`.
pub fn sweep_parts(stage: &PlannedStage, outcomes: &[Outcome], file: &str) -> Vec<(usize, Blob)> {
    stage
        .tasks
        .clone()
        .filter_map(|task| Some((task, *outcomes[task].record.as_ref()?.outputs.get(file)?)))
        .collect()
}
