//! The jobs that wait for cores or memory, the longest chain first.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::engine::budget::{Budget, Lease};
use crate::engine::cost::Cost;
use crate::engine::job::Job;

/// How many of the most urgent tasks are considered when the first does not fit.
const LOOKAHEAD: usize = 256;

pub struct Queued {
    pub task: usize,
    pub job: Job,
    pub cost: Cost,
}

#[derive(Default)]
pub struct Queue(BTreeMap<(Reverse<u64>, usize), Queued>);

impl Queue {
    pub fn push(&mut self, urgency: u64, queued: Queued) {
        self.0.insert((Reverse(urgency), queued.task), queued);
    }

    /// The most urgent job whose needs are free, with its share. If there is none, the budget
    /// learns how many lack only cores.
    pub fn pop<'b>(&mut self, budget: &'b Budget<'b>) -> Option<(Queued, Lease<'b>)> {
        let candidates: Vec<_> = self
            .0
            .iter()
            .take(LOOKAHEAD)
            .filter(|(_, queued)| budget.has_memory_for(&queued.cost))
            .take(budget.cores())
            .map(|(&place, queued)| (place, queued.cost))
            .collect();
        for (place, cost) in &candidates {
            if let Some(lease) = budget.lease(cost, candidates.len()) {
                return Some((self.0.remove(place)?, lease));
            }
        }
        budget.set_waiting(candidates.len());
        None
    }
}
