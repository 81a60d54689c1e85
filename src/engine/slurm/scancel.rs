//! Cancels jobs.

use std::collections::BTreeMap;

use super::call::{about_jobs, call};
use super::job_id::{Cluster, JobId};
use crate::error::Result;

const IDS_A_CALL: usize = 1000;

/// Tries all, and returns the first failure.
pub fn cancel(ids: &[&JobId]) -> Result {
    let mut by_cluster: BTreeMap<&Cluster, Vec<String>> = BTreeMap::new();
    for id in ids {
        by_cluster
            .entry(&id.array.cluster)
            .or_default()
            .push(id.to_string());
    }
    let mut outcome = Ok(());
    for (cluster, ids) in by_cluster {
        for ids in ids.chunks(IDS_A_CALL) {
            let called = call(about_jobs("scancel", cluster).args(ids), &[]);
            outcome = outcome.and(called.map(drop));
        }
    }
    outcome
}
