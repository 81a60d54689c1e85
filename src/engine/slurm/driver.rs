//! Submits jobs, and watches them until each has a record or a reason for having none.

use std::collections::BTreeMap;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::files::{JobFiles, Note};
use super::profile::{Profile, Resources};
use super::squeue::Listing;
use super::verdict::{Case, Verdict};
use super::watched::{Attempt, Submission, Watched};
use super::{sbatch, scancel, squeue};
use crate::engine::context::Engine;
use crate::engine::outcome::Observer;
use crate::error::{Error, Result};
use crate::store::Record;

/// The longest pause between two looks at the cache, and at whether the run is stopped.
const TICK: Duration = Duration::from_millis(500);
/// How long tasks that become ready in quick succession are gathered to share an array.
const GATHERING: Duration = Duration::from_secs(5);
/// With more jobs than this, the cache is looked at only when squeue is called.
const FEW_JOBS: usize = 100;

struct Driver<'a> {
    engine: &'a Engine<'a>,
    profile: &'a Profile,
    observer: &'a dyn Observer,
    finished: &'a dyn Fn(usize, Result<Record>),
    watched: Vec<Watched<'a>>,
    polled: Instant,
    has_told_of_squeue: bool,
}

/// Calls `finished` once for each submission, and returns when no more can come.
pub fn drive(
    engine: &Engine,
    profile: &Profile,
    observer: &dyn Observer,
    submissions: &Receiver<Vec<Submission>>,
    finished: &dyn Fn(usize, Result<Record>),
) {
    let mut driver = Driver {
        engine,
        profile,
        observer,
        finished,
        watched: Vec::new(),
        polled: Instant::now(),
        has_told_of_squeue: false,
    };
    while let Some(arrived) = gather(submissions, TICK.min(driver.poll_interval())) {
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

impl<'a> Driver<'a> {
    fn poll_interval(&self) -> Duration {
        Duration::from_secs_f64(self.profile.poll.0)
    }

    fn note(&self, watched: &Watched, text: &str) {
        self.observer.note(watched.submission.task, text);
    }

    /// For tasks of one stage, of which there is at least one.
    fn resources(&self, array: &[Watched]) -> Resources {
        let Submission { stage, job, .. } = &array[0].submission;
        let costs: Vec<_> = array.iter().map(|task| task.submission.cost).collect();
        self.profile.resources(stage, &job.kind, &costs)
    }

    fn admit(&mut self, submission: Submission) {
        let files = JobFiles {
            cache: &self.engine.store.local,
            key: submission.job.key(),
        };
        let mut watched = Watched {
            submission,
            files,
            retries: 0,
            attempt: None,
        };
        watched.attempt = self.earlier_attempt(&watched);
        self.watched.push(watched);
    }

    fn earlier_attempt(&self, watched: &Watched) -> Option<Attempt> {
        let id: String = watched.files.read(Note::Id)?;
        if !id.chars().all(|c| c.is_ascii_digit() || c == '_') {
            return None;
        }
        let resources = self.resources(std::slice::from_ref(watched));
        Some(Attempt {
            is_unconfirmed: true,
            pulse: watched.files.read(Note::Pulse),
            ..Attempt::new(id, resources, watched.position())
        })
    }

    fn answer(&self, watched: Watched, result: Result<Record>) {
        let files = watched.files;
        files.remove(&[Note::Job, Note::Id, Note::Pulse, Note::Error]);
        if let Some(attempt) = &watched.attempt
            && result.is_ok()
        {
            let _ = std::fs::remove_file(files.log(&attempt.id));
        }
        (self.finished)(watched.submission.task, result);
    }

    fn cancel_all(&mut self) {
        let all = std::mem::take(&mut self.watched);
        let attempts = all.iter().filter_map(|watched| watched.attempt.as_ref());
        let ids: Vec<_> = attempts.map(|attempt| attempt.id.as_str()).collect();
        if let Err(error) = scancel::cancel(&ids) {
            let ids = ids.join(" ");
            self.note(&all[0], &format!("{error}; cancel the jobs {ids} by hand"));
        }
        for watched in all {
            self.answer(watched, Err(Error::stopped()));
        }
    }

    /// Submits what has no job, as arrays for each stage.
    fn submit_new(&mut self) {
        let new = self.watched.extract_if(.., |task| task.attempt.is_none());
        let mut by_stage: BTreeMap<String, Vec<Watched>> = BTreeMap::new();
        for watched in new.collect::<Vec<_>>() {
            let stage = watched.submission.stage.clone();
            match self.prepare(&watched) {
                Ok(()) => by_stage.entry(stage).or_default().push(watched),
                Err(error) => self.answer(watched, Err(error)),
            }
        }
        for mut waiting in by_stage.into_values() {
            while !waiting.is_empty() {
                let size = waiting.len().min(self.profile.max_array);
                self.submit(waiting.drain(..size).collect());
            }
        }
    }

    /// Writes the job's file, and makes sure that its inputs are in the shared cache.
    fn prepare(&self, watched: &Watched) -> Result {
        let store = &self.engine.store;
        let job = &watched.submission.job;
        for blob in job.input_blobs() {
            if !store.holds(blob) {
                store.path(blob)?;
            }
        }
        watched.files.remove(&[Note::Pulse, Note::Error]);
        watched.files.write(Note::Job, job)
    }

    fn submit(&mut self, array: Vec<Watched<'a>>) {
        let resources = self.resources(&array);
        let keys: Vec<_> = array.iter().map(|watched| watched.files.key).collect();
        match sbatch::submit(self.engine, &keys, &resources) {
            Ok(ids) => {
                for (watched, id) in array.into_iter().zip(ids) {
                    self.watch(watched, id, resources.clone());
                }
            }
            Err(error) => {
                for watched in array {
                    self.answer(watched, Err(error.clone()));
                }
            }
        }
    }

    fn watch(&mut self, mut watched: Watched<'a>, id: String, resources: Resources) {
        // Without this note a restarted driver would submit the job again, which does no harm.
        let _ = watched.files.write(Note::Id, &id);
        self.note(&watched, &format!("submitted as job {id}"));
        watched.attempt = Some(Attempt::new(id, resources, watched.position()));
        self.watched.push(watched);
    }

    fn poll(&mut self) -> Option<Listing> {
        let listing = squeue::list();
        self.polled = Instant::now();
        if let Err(error) = &listing
            && !self.has_told_of_squeue
        {
            self.note(
                &self.watched[0],
                &format!("{error}; still waiting for the jobs"),
            );
            self.has_told_of_squeue = true;
        }
        listing.ok()
    }

    fn review(&mut self) {
        let is_due = !self.watched.is_empty() && self.polled.elapsed() >= self.poll_interval();
        if !is_due && self.watched.len() > FEW_JOBS {
            return;
        }
        let listing = if is_due { self.poll() } else { None };
        self.engine.store.recheck_damaged();
        for mut watched in std::mem::take(&mut self.watched) {
            if let Some(record) = watched.result(&self.engine.store) {
                self.answer(watched, Ok(record));
                continue;
            }
            let verdict = self.judge(&mut watched, listing.as_ref());
            self.carry_out(verdict, watched);
        }
    }

    fn judge(&self, watched: &mut Watched, listing: Option<&Listing>) -> Verdict {
        let id = watched.attempt.as_ref().map(|attempt| &attempt.id);
        let state = listing.zip(id).and_then(|(listing, id)| listing.get(id));
        watched.observe(state.map(String::as_str), self.observer);
        let Some(attempt) = &watched.attempt else {
            return Verdict::Wait;
        };
        let case = Case {
            watched,
            attempt,
            profile: self.profile,
            listing,
        };
        case.judge()
    }

    fn carry_out(&mut self, verdict: Verdict, mut watched: Watched<'a>) {
        match verdict {
            Verdict::Wait => self.watched.push(watched),
            Verdict::Resubmit(why) => self.resubmit(watched, &why),
            Verdict::Retry(why) => {
                watched.retries += 1;
                self.resubmit(watched, &why);
            }
            Verdict::Fail(error) => self.answer(watched, Err(error)),
        }
    }

    fn resubmit(&mut self, mut watched: Watched<'a>, why: &str) {
        self.note(&watched, &format!("{why}; submitting it again"));
        watched.attempt = None;
        self.watched.push(watched);
    }
}
