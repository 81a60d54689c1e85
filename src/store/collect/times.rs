//! The times by which collection goes.

use std::fs;
use std::path::Path;
use std::time::{Duration, SystemTime};

pub fn modified(path: &Path) -> Option<SystemTime> {
    fs::symlink_metadata(path).ok()?.modified().ok()
}

pub fn before(now: SystemTime, age: Duration) -> SystemTime {
    now.checked_sub(age).unwrap_or(SystemTime::UNIX_EPOCH)
}

pub struct Cutoffs {
    /// Nothing from this time on is removed.
    pub grace: SystemTime,
    /// What was last used before this time is to go, even if a study names it.
    pub age: Option<SystemTime>,
}

impl Cutoffs {
    pub fn spares(&self, time: SystemTime) -> bool {
        time >= self.grace
    }

    pub fn is_old(&self, time: SystemTime) -> bool {
        self.age.is_some_and(|age| time < age)
    }

    pub fn has_expired(&self, time: SystemTime) -> bool {
        self.is_old(time) && !self.spares(time)
    }
}
