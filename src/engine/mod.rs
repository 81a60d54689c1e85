//! Runs the tasks of a plan: keys, cache lookups, reasons, scheduling and executors.
//!
//! The engine knows kinds of stage only through the [`Stage`] trait.

mod budget;
mod cost;
mod execute;
mod forecast;
mod gather;
mod history;
mod job;
mod machine;
mod outcome;
mod registry;
mod scheduler;
pub mod slurm;
mod stage;
mod task;
mod view;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

pub use cost::Cost;
pub use execute::audit;
pub use forecast::forecast;
pub use gather::{point_table, sweep_parts};
pub use history::study_of;
pub use machine::{available_cores, available_memory, host_name};
pub use outcome::{Observer, Outcome, Status, Tally};
pub use registry::Registry;
pub use scheduler::{Run, admit};
pub use stage::Stage;
pub use task::Task;
pub use view::{Figure, ResultTables, StageView};

use crate::store::{FileDigests, Store};

/// Everything that running a task needs besides the task.
pub struct Engine<'a> {
    pub registry: &'a Registry,
    pub store: Store,
    pub cores: usize,
    /// In bytes.
    pub memory: u64,
    /// How often a long task saves its state.
    pub checkpoint_interval: Duration,
    stop: Arc<AtomicBool>,
    files: FileDigests,
}

impl<'a> Engine<'a> {
    /// An engine for the whole machine. Setting `stop` ends its work as soon as it can be saved.
    pub fn new(registry: &'a Registry, store: Store, stop: Arc<AtomicBool>) -> Self {
        let checkpoint_interval = Duration::from_secs(60);
        Self {
            registry,
            store,
            cores: available_cores(),
            memory: available_memory(),
            checkpoint_interval,
            stop,
            files: FileDigests::default(),
        }
    }

    pub fn stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}
