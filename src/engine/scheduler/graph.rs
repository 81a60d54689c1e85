//! The needed tasks, seen from their users' side.

use crate::engine::cost::Cost;
use crate::pipeline::Plan;

pub struct Graph {
    /// For each task, the needed tasks that read it, once for each input.
    pub users: Vec<Vec<usize>>,
    /// The estimated milliseconds from a task's start to the end of all that waits for it.
    pub urgency: Vec<u64>,
}

impl Graph {
    pub fn new(plan: &Plan, needed: &[bool], costs: &[Cost]) -> Self {
        let mut users = vec![Vec::new(); needed.len()];
        let mut urgency = vec![0u64; needed.len()];
        for task in (0..needed.len()).rev().filter(|&task| needed[task]) {
            let own = (costs[task].seconds * 1000.0) as u64;
            urgency[task] = urgency[task].saturating_add(own);
            for &input in plan.tasks[task].inputs.iter().flatten() {
                users[input].push(task);
                urgency[input] = urgency[input].max(urgency[task]);
            }
        }
        Self { users, urgency }
    }
}
