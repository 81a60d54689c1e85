//! Which of a cache's results belong to a study.

use std::collections::HashSet;

use crate::engine::{Engine, Outcome, study_of};
use crate::pipeline::Plan;
use crate::store::remote::Selection;

pub fn selection_of(engine: &Engine, plan: &Plan, outcomes: &[Outcome]) -> Selection {
    let mut seen = HashSet::new();
    let records = outcomes
        .iter()
        .filter(|outcome| seen.insert(outcome.key))
        .filter_map(|outcome| outcome.record.as_deref().cloned());
    Selection {
        records: records.collect(),
        studies: vec![study_of(plan, outcomes, &engine.store.local)],
    }
}
