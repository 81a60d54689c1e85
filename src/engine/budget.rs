//! One budget of cores and memory, shared between tasks and the threads inside them.
//!
//! Nothing ever waits inside the budget: a task starts only when its needs are free, and later
//! changes only its number of cores. So there can be no deadlock.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::Cost;
use crate::sync::lock;

struct Free {
    cores: usize,
    memory: u64,
    running: usize,
    /// Tasks that lack only cores to start.
    waiting: usize,
}

pub struct Budget<'a> {
    cores: usize,
    free: Mutex<Free>,
    /// Called when a running task has given up cores.
    freed: Box<dyn Fn() + Sync + 'a>,
}

/// A running task's share.
pub struct Lease<'a> {
    budget: &'a Budget<'a>,
    cores: AtomicUsize,
    limits: (usize, usize),
    memory: u64,
}

impl<'a> Budget<'a> {
    pub fn new(cores: usize, memory: u64, freed: impl Fn() + Sync + 'a) -> Self {
        Self {
            cores,
            free: Mutex::new(Free {
                cores,
                memory,
                running: 0,
                waiting: 0,
            }),
            freed: Box::new(freed),
        }
    }

    pub fn has_memory_for(&self, cost: &Cost) -> bool {
        cost.memory as u64 <= lock(&self.free).memory
    }

    /// A share for one of `candidates` tasks that could start now, if its needs are free.
    pub fn lease(&'a self, cost: &Cost, candidates: usize) -> Option<Lease<'a>> {
        let mut free = lock(&self.free);
        let (least, memory) = (cost.cores.0.min(self.cores), cost.memory as u64);
        let cores = free.cores.div_ceil(candidates).min(cost.cores.1).max(least);
        (free.cores, free.memory) = (
            free.cores.checked_sub(cores)?,
            free.memory.checked_sub(memory)?,
        );
        free.running += 1;
        Some(Lease {
            budget: self,
            cores: cores.into(),
            limits: (least, cost.cores.1),
            memory,
        })
    }

    pub fn set_waiting(&self, waiting: usize) {
        lock(&self.free).waiting = waiting;
    }
}

impl Lease<'_> {
    pub fn cores(&self) -> usize {
        self.cores.load(Ordering::Relaxed)
    }

    /// Gives cores up to tasks that wait, or takes idle ones.
    pub fn rebalance(&self) -> usize {
        let (mut free, held) = (lock(&self.budget.free), self.cores());
        let fair = if free.waiting > 0 {
            (self.budget.cores / (free.running + free.waiting)).min(held)
        } else {
            held + free.cores.div_ceil(free.running)
        };
        let cores = fair.min(self.limits.1).max(self.limits.0);
        free.cores = free.cores + held - cores;
        self.cores.store(cores, Ordering::Relaxed);
        drop(free);
        if cores < held {
            (self.budget.freed)();
        }
        cores
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        let mut free = lock(&self.budget.free);
        (free.cores, free.memory, free.running) = (
            free.cores + self.cores(),
            free.memory + self.memory,
            free.running - 1,
        );
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn a_lone_task_gets_every_core_and_shares_when_others_wait() {
        let (budget, cost) = (Budget::new(8, 100, || ()), Cost::parallel(1.0, 10.0));
        let first = budget.lease(&cost, 1).unwrap();
        assert_eq!(first.cores(), 8);
        assert!(budget.lease(&cost, 1).is_none());
        budget.set_waiting(1);
        assert_eq!(first.rebalance(), 4);
        let second = budget.lease(&cost, 1).unwrap();
        budget.set_waiting(0);
        drop(first);
        assert_eq!((second.cores(), second.rebalance()), (4, 8));
    }

    proptest! {
        #![proptest_config(seeded(256))]

        #[test]
        fn the_budget_is_never_exceeded_and_never_stuck(cores in 1..9usize, steps in prop::collection::vec((0..3, 1..12usize, 0..=100u8, 0..5usize), 0..60)) {
            let (budget, mut leases) = (Budget::new(cores, 100, || ()), Vec::new());
            for (action, least, memory, waiting) in steps {
                budget.set_waiting(waiting);
                match action {
                    0 => {
                        let lease = budget.lease(&Cost { cores: (least, least + waiting), ..Cost::parallel(1.0, memory.into()) }, waiting + 1);
                        prop_assert!(lease.is_some() || !leases.is_empty());
                        leases.extend(lease);
                    }
                    1 => leases.iter().for_each(|lease| _ = lease.rebalance()),
                    _ => drop(leases.pop()),
                }
                prop_assert!(leases.iter().map(Lease::cores).sum::<usize>() <= cores && leases.iter().map(|lease| lease.memory).sum::<u64>() <= 100);
            }
            drop(leases);
        }
    }
}
