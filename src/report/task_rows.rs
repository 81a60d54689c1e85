//! The tasks as `--json` and the manifest list them.

use serde::Serialize;
use serde_json::{Map, Value};

use crate::engine::{Outcome, Status, point_table};
use crate::pipeline::Plan;
use crate::store::Digest;

#[derive(Serialize)]
pub struct TaskRow<'a> {
    stage: &'a str,
    point: Map<String, Value>,
    key: Option<Digest>,
    status: Status,
    reason: &'a str,
    seconds: f64,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    partial: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    warnings: &'a [String],
}

impl<'a> TaskRow<'a> {
    pub fn new(plan: &'a Plan, task: usize, outcome: &'a Outcome) -> Self {
        let stage = plan.stage_of(task);
        let point = point_table(plan, task, &stage.swept);
        let values = point
            .columns()
            .map(|(name, column)| (name.into(), column.json(0)));
        Self {
            stage: &stage.name,
            point: values.collect(),
            key: outcome.key,
            status: outcome.status,
            reason: &outcome.reason,
            seconds: outcome.seconds,
            partial: outcome.is_partial(),
            error: outcome.error.as_ref().map(ToString::to_string),
            warnings: outcome.warnings(),
        }
    }
}
