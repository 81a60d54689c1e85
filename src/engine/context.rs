//! Everything that running a task needs besides the task. An engine lasts for one run.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::machine::{available_cores, available_memory};
use super::registry::Registry;
use crate::error::{Error, Result};
use crate::store::{FileDigests, Store};
use crate::sync::lock;
use crate::text::bytes;

pub struct Engine<'a> {
    pub registry: &'a Registry,
    pub store: Store,
    pub cores: usize,
    /// In bytes.
    pub memory: u64,
    /// How often a long task saves its state.
    pub checkpoint_interval: Duration,
    stop: Arc<AtomicBool>,
    pub(super) files: FileDigests,
    pub(super) answers: Answers,
}

impl<'a> Engine<'a> {
    /// An engine for the whole machine. Setting `stop` ends its work as soon as it can be saved.
    pub fn new(registry: &'a Registry, store: Store, stop: Arc<AtomicBool>) -> Self {
        Self {
            registry,
            store,
            cores: available_cores(),
            memory: available_memory(),
            checkpoint_interval: Duration::from_secs(60),
            stop,
            files: FileDigests::default(),
            answers: Answers::default(),
        }
    }

    pub fn stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    pub fn check_interrupt(&self) -> Result {
        if self.stopped() {
            return Err(Error::stopped());
        }
        Ok(())
    }

    pub(super) fn require_memory(&self, needed: f64) -> Result {
        if needed <= self.memory as f64 {
            return Ok(());
        }
        Err(Error::new(format!(
            "it needs about {} of memory, and {} is available",
            bytes(needed as u64),
            bytes(self.memory)
        )))
    }
}

/// What kinds have asked of the world outside, so that a sweep asks each question once.
#[derive(Default)]
pub struct Answers(Mutex<HashMap<Vec<String>, Result<String>>>);

impl Answers {
    pub(crate) fn get(
        &self,
        question: &[String],
        ask: impl FnOnce() -> Result<String>,
    ) -> Result<String> {
        let mut known = lock(&self.0);
        known.entry(question.to_vec()).or_insert_with(ask).clone()
    }
}
