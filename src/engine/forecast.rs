//! What a run would do, found without computing anything.

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::history::History;
use super::job::Job;
use super::{Engine, Outcome, Status};
use crate::pipeline::Plan;
use crate::store::Lookup;

/// Looks up `tasks`, whose inputs all have records. Each is cached, will run (with its job), or has failed.
pub(super) fn look_up(
    engine: &Engine,
    plan: &Plan,
    history: &History,
    tasks: &[usize],
    outcomes: &[Outcome],
) -> Vec<(Outcome, Option<Job>)> {
    let one = |&task: &usize| {
        let job = match Job::new(engine, plan, task, outcomes) {
            Ok(job) => job,
            Err(error) => {
                return (
                    Outcome {
                        status: Status::Failed,
                        error: Some(error.to_string()),
                        ..Outcome::default()
                    },
                    None,
                );
            }
        };
        let key = job.key();
        match engine.store.lookup(key) {
            Lookup::Hit(record)
                if job
                    .outputs
                    .iter()
                    .all(|file| record.outputs.contains_key(file)) =>
            {
                (
                    Outcome {
                        status: Status::Cached,
                        key: Some(key),
                        record: Some(Arc::new(record)),
                        ..Outcome::default()
                    },
                    None,
                )
            }
            lookup => {
                let reason = history.reason(task, &job.ingredients, &lookup);
                let record = if let Lookup::Incomplete(record) = lookup {
                    Some(Arc::new(record))
                } else {
                    None
                };
                (
                    Outcome {
                        status: Status::WillRun,
                        key: Some(key),
                        reason,
                        record,
                        ..Outcome::default()
                    },
                    Some(job),
                )
            }
        }
    };
    // Requests to a remote wait for the network, so more of them than cores are worth having.
    let threads = if engine.store.remote.is_some() {
        tasks.len().min(16)
    } else {
        engine.cores.min(tasks.len() / 100)
    };
    match (threads > 1).then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build()) {
        Some(Ok(pool)) => pool.install(|| tasks.par_iter().map(one).collect()),
        _ => tasks.iter().map(one).collect(),
    }
}

/// The state of each `needed` task. With `partial`, a record counts even if some of its blobs are
/// elsewhere, which is enough to find the results after it.
pub fn forecast(engine: &Engine, plan: &Plan, needed: &[bool], partial: bool) -> Vec<Outcome> {
    let history = History::new(plan, &engine.store.local);
    let (mut outcomes, mut first_with_key) =
        (vec![Outcome::default(); plan.tasks.len()], HashMap::new());
    for stage in &plan.stages {
        let mut known = Vec::new();
        for task in stage.tasks.clone().filter(|&task| needed[task]) {
            match plan.tasks[task]
                .inputs
                .iter()
                .flatten()
                .find(|&&input| outcomes[input].record.is_none())
            {
                Some(&input) => {
                    outcomes[task] = Outcome {
                        status: Status::Depends,
                        reason: format!("after {}", plan.label(input)),
                        ..Outcome::default()
                    }
                }
                None => known.push(task),
            }
        }
        for (&task, (mut outcome, _)) in known
            .iter()
            .zip(look_up(engine, plan, &history, &known, &outcomes))
        {
            if outcome.status == Status::WillRun {
                outcome.record.take_if(|_| !partial);
                let first = *first_with_key.entry(outcome.key).or_insert(task);
                if first != task {
                    (outcome.status, outcome.reason) = (
                        Status::Depends,
                        format!("the same as {}", plan.label(first)),
                    );
                }
            }
            outcomes[task] = outcome;
        }
    }
    outcomes
}
