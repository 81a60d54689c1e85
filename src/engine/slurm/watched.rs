//! A task that the driver looks after, and what has been seen of its job.

use std::time::Instant;

use super::files::{JobFiles, Note, Pulse};
use super::profile::Resources;
use crate::engine::cost::Cost;
use crate::engine::job::Job;
use crate::engine::outcome::Observer;
use crate::store::{Record, Store};

const ENDED: [&str; 9] = [
    "COMPLETED",
    "FAILED",
    "CANCELLED",
    "TIMEOUT",
    "OUT_OF_MEMORY",
    "DEADLINE",
    "NODE_FAIL",
    "BOOT_FAIL",
    "PREEMPTED",
];

pub struct Submission {
    pub task: usize,
    pub stage: String,
    pub job: Job,
    pub cost: Cost,
}

pub struct Watched<'a> {
    pub submission: Submission,
    pub files: JobFiles<'a>,
    /// How often it has been submitted again after a fault of the cluster's.
    pub retries: usize,
    /// `None` while it is to be submitted.
    pub attempt: Option<Attempt>,
}

/// One job for a task.
pub struct Attempt {
    pub id: String,
    pub resources: Resources,
    /// The furthest checkpoint at the time of submission.
    pub position: u64,
    /// Whether an earlier driver submitted it, and it has not been seen alive since.
    pub is_unconfirmed: bool,
    pub pulse: Option<Pulse>,
    pub last_sign: Instant,
    pub end: Option<End>,
}

pub struct End {
    pub state: String,
    pub first_seen: Instant,
}

impl Attempt {
    pub fn new(id: String, resources: Resources, position: u64) -> Self {
        Self {
            id,
            resources,
            position,
            is_unconfirmed: false,
            pulse: None,
            last_sign: Instant::now(),
            end: None,
        }
    }
}

impl Watched<'_> {
    pub fn result(&self, store: &Store) -> Option<Record> {
        let record = store.local.record(self.files.key)?;
        let is_complete = record.blobs().all(|blob| store.holds(blob));
        is_complete.then_some(record)
    }

    /// The position of the furthest checkpoint that the task has left.
    pub fn position(&self) -> u64 {
        let Some(family) = self.submission.job.family else {
            return 0;
        };
        let checkpoints = self.files.cache.checkpoints(Some(family));
        checkpoints
            .iter()
            .find(|checkpoint| checkpoint.unfinished == Some(self.files.key))
            .map_or(0, |checkpoint| checkpoint.resume.position)
    }

    /// Takes in the worker's pulse, and the state that squeue has just given, if any.
    pub fn observe(&mut self, state: Option<&str>, observer: &dyn Observer) {
        let Some(attempt) = &mut self.attempt else {
            return;
        };
        let task = self.submission.task;
        let pulse = self.files.read::<Pulse>(Note::Pulse);
        let new_pulse = pulse.filter(|pulse| Some(pulse) != attempt.pulse.as_ref());
        if new_pulse.is_some() || state.is_some_and(|state| !ENDED.contains(&state)) {
            if attempt.is_unconfirmed {
                observer.note(task, &format!("adopted job {}", attempt.id));
            }
            attempt.is_unconfirmed = false;
            attempt.last_sign = Instant::now();
            attempt.end = None;
        } else if let Some(state) = state {
            attempt.end.get_or_insert_with(|| End {
                state: state.into(),
                first_seen: Instant::now(),
            });
        }
        if let Some(pulse) = new_pulse {
            observer.progress(task, pulse.fraction, &pulse.text);
            attempt.pulse = Some(pulse);
        }
    }
}
