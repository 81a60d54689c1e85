//! The needed tasks, seen from their users' side.

use crate::engine::cost::Cost;
use crate::pipeline::Plan;

pub struct Graph {
    /// For each task, the needed tasks that read it, once for each input.
    pub users: Vec<Vec<usize>>,
    /// The estimated milliseconds from a task's start to the end of all that waits for it.
    pub urgency: Vec<u64>,
    /// Whether a `partial` stage comes after the task, so that its failure does not end the run.
    pub may_fail: Vec<bool>,
}

impl Graph {
    pub fn new(plan: &Plan, needed: &[bool], costs: &[Cost]) -> Self {
        let mut users = vec![Vec::new(); needed.len()];
        let mut urgency = vec![0u64; needed.len()];
        let mut may_fail = vec![false; needed.len()];
        for task in (0..needed.len()).rev().filter(|&task| needed[task]) {
            let own = (costs[task].seconds * 1000.0) as u64;
            urgency[task] = urgency[task].saturating_add(own);
            for &input in plan.tasks[task].inputs.iter().flatten() {
                users[input].push(task);
                urgency[input] = urgency[input].max(urgency[task]);
                may_fail[input] |= may_fail[task] || plan.stage_of(task).partial;
            }
        }
        Self {
            users,
            urgency,
            may_fail,
        }
    }
}
