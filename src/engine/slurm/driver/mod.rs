//! Submits jobs, and watches them until each has a record or a reason for having none.

mod review;
mod state;
mod submit;

use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use state::Driver;

use super::profile::Profile;
use super::watched::Submission;
use crate::engine::context::Engine;
use crate::engine::outcome::Observer;
use crate::error::Result;
use crate::store::Record;

/// The longest pause between two looks at the cache, and at whether the run is stopped.
const TICK: Duration = Duration::from_millis(500);
/// How long tasks that become ready in quick succession are gathered to share an array.
const GATHERING: Duration = Duration::from_secs(5);

/// Calls `finished` once for each submission, and returns when no more can come.
pub fn drive(
    engine: &Engine,
    profile: &Profile,
    observer: &dyn Observer,
    submissions: &Receiver<Vec<Submission>>,
    finished: &dyn Fn(usize, Result<Record>),
) {
    let mut driver = Driver::new(engine, profile, observer, finished);
    while let Some(arrived) = gather(submissions, TICK.min(profile.poll_interval())) {
        for submission in arrived {
            driver.admit(submission);
        }
        if engine.stopped() {
            driver.cancel_all();
        } else {
            driver.submit_new();
            driver.review();
        }
    }
}

/// What arrives until there is a `pause`, or `None` if no more can come.
fn gather(submissions: &Receiver<Vec<Submission>>, pause: Duration) -> Option<Vec<Submission>> {
    let mut arrived = Vec::new();
    let start = Instant::now();
    while start.elapsed() < GATHERING {
        match submissions.recv_timeout(pause) {
            Ok(more) => arrived.extend(more),
            Err(RecvTimeoutError::Timeout) => break,
            Err(RecvTimeoutError::Disconnected) => return None,
        }
    }
    Some(arrived)
}
