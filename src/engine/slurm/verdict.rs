//! Decides what becomes of a job that has no result.

use std::time::Instant;

use super::attempt::{Attempt, End, Ending, Pending};
use super::files::Note;
use super::profile::Profile;
use super::reasons::remedy;
use super::squeue::Listing;
use super::watched::Watched;
use crate::error::{Cause, Error};
use crate::text::last_lines;

/// What Slurm writes to the log, with control groups and without.
const OUT_OF_MEMORY: [&str; 3] = ["oom-kill", "oom_kill", "Exceeded job memory limit"];
/// Ends that are no fault of the task's.
const FAULTS_OF_THE_CLUSTER: [&str; 4] = ["LOST", "NODE_FAIL", "BOOT_FAIL", "PREEMPTED"];
/// How often a job is submitted again after one of those.
const RETRIES: usize = 3;
/// After so many calls of squeue, what it says is no passing state of the controller's.
const PATIENCE: u32 = 6;

pub enum Verdict {
    Wait,
    /// Submit it again, for this reason.
    Resubmit(String),
    /// As `Resubmit`, but only so often.
    Retry(String),
    Fail(Error),
    /// As `Fail`, for a job that is still in the queue.
    Withdraw(Error),
}

fn fail(message: String) -> Verdict {
    Verdict::Fail(Error::new(message))
}

fn has_passed(seconds: f64, since: Instant) -> bool {
    since.elapsed().as_secs_f64() >= seconds
}

pub struct Case<'a> {
    pub watched: &'a Watched<'a>,
    pub attempt: &'a Attempt,
    pub profile: &'a Profile,
    /// From a call of squeue that has just worked.
    pub listing: Option<&'a Listing>,
}

impl Case<'_> {
    pub fn judge(&self) -> Verdict {
        let Self {
            attempt, profile, ..
        } = self;
        if attempt.is_unconfirmed {
            return self.judge_unconfirmed();
        }
        if let Some(end) = &attempt.end {
            return self.judge_seen_end(end);
        }
        if let Some(pending) = &attempt.pending
            && let Some(error) = self.why_hopeless(pending)
        {
            return Verdict::Withdraw(error);
        }
        if self
            .listing
            .is_none_or(|listing| attempt.status(listing).is_some())
        {
            Verdict::Wait
        } else if self.workers_error().is_some() {
            self.judge_end("FAILED", true)
        } else if has_passed(profile.lost_after.0, attempt.last_sign) {
            self.judge_end("LOST", true)
        } else {
            Verdict::Wait
        }
    }

    /// In seconds.
    fn patience(&self) -> f64 {
        f64::from(PATIENCE) * self.profile.poll.0
    }

    fn why_hopeless(&self, Pending { reason, polls }: &Pending) -> Option<Error> {
        if *polls < PATIENCE {
            return None;
        }
        let remedy = remedy(reason)?;
        Some(Error::new(format!(
            "job {} cannot start, and was withdrawn: Slurm's reason is {reason}; \
             {remedy} for `{}` in the profile",
            self.attempt.id, self.watched.submission.stage
        )))
    }

    fn judge_seen_end(&self, end: &End) -> Verdict {
        let result_wait = self.profile.result_wait.0;
        match &end.kind {
            Ending::State(state) if state == "CANCELLED" && !self.attempt.has_started => {
                self.cancelled()
            }
            Ending::State(state) => self.judge_end(state, has_passed(result_wait, end.first_seen)),
            Ending::Dropped if self.attempt.has_started => {
                self.judge_end("LOST", has_passed(result_wait, end.first_seen))
            }
            Ending::Dropped if has_passed(result_wait.min(self.patience()), end.first_seen) => {
                self.cancelled()
            }
            Ending::Dropped => Verdict::Wait,
        }
    }

    /// An empty list is what a finished job leaves, and also what a faltering controller gives.
    fn judge_unconfirmed(&self) -> Verdict {
        let Some(listing) = self.listing else {
            return Verdict::Wait;
        };
        let patience = self.profile.lost_after.0.min(self.patience());
        if listing.is_empty() && !has_passed(patience, self.attempt.last_sign) {
            return Verdict::Wait;
        }
        Verdict::Resubmit(format!("job {} of an earlier run is over", self.attempt.id))
    }

    /// `is_overdue` says that a result would have shown up by now.
    fn judge_end(&self, state: &str, is_overdue: bool) -> Verdict {
        let id = &self.attempt.id;
        let log = std::fs::read(self.watched.files.log(id)).unwrap_or_default();
        let log = String::from_utf8_lossy(&log);
        // A command that is killed for memory also makes its worker give up, so this comes first.
        if state == "OUT_OF_MEMORY" || OUT_OF_MEMORY.iter().any(|sign| log.contains(sign)) {
            return self.out_of_memory();
        }
        if state == "TIMEOUT" || log.contains("DUE TO TIME LIMIT") {
            return self.out_of_time(is_overdue);
        }
        if let Some(error) = self.workers_error() {
            return Verdict::Fail(error);
        }
        if !is_overdue {
            return Verdict::Wait;
        }
        if state == "CANCELLED" {
            return self.cancelled();
        }
        if FAULTS_OF_THE_CLUSTER.contains(&state) && self.watched.retries < RETRIES {
            return Verdict::Retry(format!("job {id} ended as {state}"));
        }
        self.unexplained(state, &log)
    }

    fn workers_error(&self) -> Option<Error> {
        let error: Error = self.watched.files.read(Note::Error)?;
        (error.cause != Cause::Stopped).then_some(error)
    }

    fn advice(&self, keys: &str) -> String {
        let stage = &self.watched.submission.stage;
        format!("raise {keys} for `{stage}` in the profile")
    }

    fn cancelled(&self) -> Verdict {
        let id = &self.attempt.id;
        if !self.attempt.has_started {
            return fail(format!("job {id} was cancelled before it started"));
        }
        let log = self.watched.files.log(id);
        fail(format!(
            "job {id} was cancelled. Its log is {}",
            log.display()
        ))
    }

    fn out_of_memory(&self) -> Verdict {
        let Attempt { id, resources, .. } = self.attempt;
        let memory = &resources.memory;
        let advice = self.advice(&format!("`{}`", memory.key()));
        fail(format!(
            "job {id} ran out of its memory ({memory}); {advice}"
        ))
    }

    fn out_of_time(&self, is_overdue: bool) -> Verdict {
        let Attempt { id, resources, .. } = self.attempt;
        if self.watched.position() > self.attempt.position {
            let why = format!("job {id} reached its time limit, and left a checkpoint");
            return Verdict::Resubmit(why);
        }
        if !is_overdue {
            return Verdict::Wait;
        }
        fail(format!(
            "job {id} reached its time limit of {} min; {}",
            resources.minutes,
            self.advice("`time`")
        ))
    }

    fn unexplained(&self, state: &str, log: &str) -> Verdict {
        let Attempt { id, resources, .. } = self.attempt;
        let advice = self.advice(&format!(
            "`{}` ({}) or `time` ({} min)",
            resources.memory.key(),
            resources.memory,
            resources.minutes
        ));
        fail(format!(
            "job {id} ended as {state} without a result. If it was killed, {advice}. \
             Its log is {}\n{}",
            self.watched.files.log(id).display(),
            last_lines(log, 10)
        ))
    }
}
