//! How a task ended or would end, and who is told.

use std::sync::Arc;

use serde::Serialize;

use crate::store::{Digest, Record};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Ran,
    Cached,
    Failed,
    #[default]
    Skipped,
    /// Only in a forecast.
    WillRun,
    /// Only in a forecast: its key is unknown until an earlier task has run.
    Depends,
}

impl std::fmt::Display for Status {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(
            ["ran", "cached", "failed", "skipped", "will run", "depends"][*self as usize],
        )
    }
}

#[derive(Clone, Default)]
pub struct Outcome {
    pub status: Status,
    pub key: Option<Digest>,
    /// Why it ran, or why it was skipped.
    pub reason: String,
    pub seconds: f64,
    pub record: Option<Arc<Record>>,
    pub error: Option<String>,
}

/// The number of tasks in each state.
#[derive(Clone, Copy, Serialize)]
pub struct Tally {
    pub ran: usize,
    pub cached: usize,
    pub failed: usize,
    pub skipped: usize,
}

impl Tally {
    pub fn of<'a>(outcomes: impl Iterator<Item = &'a Outcome> + Clone) -> Self {
        let count = |status| {
            outcomes
                .clone()
                .filter(|outcome| outcome.status == status)
                .count()
        };
        Self {
            ran: count(Status::Ran),
            cached: count(Status::Cached),
            failed: count(Status::Failed),
            skipped: count(Status::Skipped),
        }
    }
}

impl std::fmt::Display for Tally {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{} ran, {} cached", self.ran, self.cached)?;
        [(self.failed, "failed"), (self.skipped, "skipped")]
            .iter()
            .filter(|(count, _)| *count > 0)
            .try_for_each(|(count, word)| write!(formatter, ", {count} {word}"))
    }
}

/// Is told what a run does. Tasks are numbered as in the plan.
pub trait Observer: Sync {
    fn started(&self, task: usize, reason: &str);
    /// `fraction` of the task is done; `text` says so in the task's own terms.
    fn progress(&self, task: usize, fraction: f64, text: &str);
    /// Something about this run of the task that is no part of its result.
    fn note(&self, task: usize, text: &str);
    fn finished(&self, task: usize, outcome: &Outcome);
}
