//! Submits jobs, and watches them until each has a record or a reason for having none.

use std::collections::{BTreeMap, HashMap};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use super::commands;
use super::files::{JobFiles, Note};
use super::profile::{Profile, Resources};
use super::worker::Pulse;
use crate::engine::job::Job;
use crate::engine::scheduler::Event;
use crate::engine::{Cost, Engine, Observer};
use crate::error::{Cause, Error, Result};
use crate::store::{Digest, Record};

const ENDED: [&str; 9] = [
    "COMPLETED",
    "FAILED",
    "CANCELLED",
    "TIMEOUT",
    "OUT_OF_MEMORY",
    "DEADLINE",
    "NODE_FAIL",
    "BOOT_FAIL",
    "PREEMPTED",
];
/// How often a job is submitted again after a fault of the cluster's.
const RETRIES: usize = 3;

pub struct Submission {
    pub task: usize,
    pub stage: String,
    pub job: Job,
    pub cost: Cost,
}

struct Watched {
    submission: Submission,
    key: Digest,
    /// `None` until it is submitted.
    id: Option<String>,
    /// Whether an earlier driver submitted it, and it has not been seen alive since.
    adopted: bool,
    resources: Resources,
    /// The furthest checkpoint at the time of submission.
    position: u64,
    retries: usize,
    pulse: Option<Pulse>,
    last_sign: Instant,
    /// The state in which it ended, and when that was first seen.
    ended: Option<(String, Instant)>,
}

enum Verdict {
    Wait,
    Resubmit(String),
    Done(Box<Result<Record>>),
}

struct Driver<'a> {
    engine: &'a Engine<'a>,
    profile: &'a Profile,
    observer: &'a dyn Observer,
    events: &'a Sender<Event>,
    watched: Vec<Watched>,
}

/// Answers each submission with one event, and returns when no more can come.
pub fn drive(
    engine: &Engine,
    profile: &Profile,
    observer: &dyn Observer,
    submissions: &Receiver<Vec<Submission>>,
    events: &Sender<Event>,
) {
    let mut driver = Driver {
        engine,
        profile,
        observer,
        events,
        watched: Vec::new(),
    };
    let (interval, mut polled, mut complained) = (
        Duration::from_secs_f64(profile.poll.0),
        Instant::now(),
        false,
    );
    let (mut arrived, mut first_arrival) = (Vec::new(), Instant::now());
    loop {
        match submissions.recv_timeout(interval.min(Duration::from_millis(500))) {
            Ok(more) => {
                first_arrival = if arrived.is_empty() {
                    Instant::now()
                } else {
                    first_arrival
                };
                arrived.extend(more);
                // Tasks that become ready in quick succession should share an array.
                if first_arrival.elapsed() < Duration::from_secs(5) {
                    continue;
                }
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
        arrived
            .drain(..)
            .for_each(|submission| driver.admit(submission));
        if engine.stopped() {
            driver.cancel_all();
            continue;
        }
        driver.submit_new();
        let states =
            (polled.elapsed() >= interval && !driver.watched.is_empty()).then(commands::states);
        polled = if states.is_some() {
            Instant::now()
        } else {
            polled
        };
        if let (Some(Err(error)), Some(first), false) =
            (&states, driver.watched.first(), complained)
        {
            observer.note(
                first.submission.task,
                &format!("{error}; still waiting for the jobs"),
            );
            complained = true;
        }
        // Between calls of squeue, looking at the cache is worth it only while that is cheap.
        if states.is_some() || driver.watched.len() <= 100 {
            driver.review(states.and_then(Result::ok).as_ref());
        }
    }
}

impl Driver<'_> {
    fn files(&self, key: Digest) -> JobFiles<'_> {
        JobFiles {
            cache: &self.engine.store.local,
            key,
        }
    }

    fn position(&self, job: &Job) -> u64 {
        let checkpoints = job
            .family
            .map(|family| self.engine.store.local.checkpoints(Some(family)))
            .unwrap_or_default();
        checkpoints
            .iter()
            .find(|checkpoint| checkpoint.unfinished == Some(job.key()))
            .map_or(0, |checkpoint| checkpoint.resume.position)
    }

    fn admit(&mut self, submission: Submission) {
        let key = submission.job.key();
        let id = self
            .files(key)
            .read::<String>(Note::Id)
            .filter(|id| id.chars().all(|c| c.is_ascii_digit() || c == '_'));
        let resources = self.profile.resources(
            &submission.stage,
            &submission.job.kind,
            std::iter::once(submission.cost),
        );
        let (position, pulse) = (
            self.position(&submission.job),
            self.files(key).read(Note::Pulse),
        );
        self.watched.push(Watched {
            submission,
            key,
            adopted: id.is_some(),
            id,
            resources,
            position,
            retries: 0,
            pulse,
            last_sign: Instant::now(),
            ended: None,
        });
    }

    fn answer(&self, watched: &Watched, result: Result<Record>) {
        self.files(watched.key)
            .remove(&[Note::Job, Note::Id, Note::Pulse, Note::Error]);
        if let (Ok(_), Some(id)) = (&result, &watched.id) {
            let _ = std::fs::remove_file(self.files(watched.key).log(id));
        }
        let _ = self
            .events
            .send(Event::Finished(watched.submission.task, Box::new(result)));
    }

    fn cancel_all(&mut self) {
        let ids: Vec<&str> = self
            .watched
            .iter()
            .filter_map(|watched| watched.id.as_deref())
            .collect();
        if let (Err(error), Some(first)) = (commands::cancel(&ids), self.watched.first()) {
            self.observer.note(
                first.submission.task,
                &format!("{error}; cancel the jobs {} by hand", ids.join(" ")),
            );
        }
        std::mem::take(&mut self.watched)
            .iter()
            .for_each(|watched| self.answer(watched, Err(Error::stopped())));
    }

    /// Submits what has no id, as an array for each stage.
    fn submit_new(&mut self) {
        let mut by_stage: BTreeMap<String, Vec<Watched>> = BTreeMap::new();
        for watched in self
            .watched
            .extract_if(.., |watched| watched.id.is_none())
            .collect::<Vec<_>>()
        {
            match self.prepare(&watched) {
                Ok(()) => by_stage
                    .entry(watched.submission.stage.clone())
                    .or_default()
                    .push(watched),
                Err(error) => self.answer(&watched, Err(error)),
            }
        }
        for mut waiting in by_stage.into_values() {
            while !waiting.is_empty() {
                let array: Vec<_> = waiting
                    .drain(..waiting.len().min(self.profile.max_array))
                    .collect();
                self.submit(array);
            }
        }
    }

    /// Writes the job's file, and makes sure that its inputs are in the shared cache.
    fn prepare(&self, watched: &Watched) -> Result {
        let (store, job) = (&self.engine.store, &watched.submission.job);
        job.input_blobs()
            .into_iter()
            .filter(|&blob| !store.holds(blob))
            .try_for_each(|blob| store.path(blob).map(drop))?;
        self.files(watched.key).remove(&[Note::Pulse, Note::Error]);
        self.files(watched.key).write(Note::Job, job)
    }

    fn submit(&mut self, array: Vec<Watched>) {
        let first = &array[0].submission;
        let resources = self.profile.resources(
            &first.stage,
            &first.job.kind,
            array.iter().map(|watched| watched.submission.cost),
        );
        let keys: Vec<_> = array.iter().map(|watched| watched.key).collect();
        let ids = match self
            .engine
            .store
            .local
            .subfolder("jobs")
            .and_then(|folder| commands::submit(self.engine, &folder, &keys, &resources))
        {
            Ok(ids) => ids,
            Err(error) => {
                return array
                    .iter()
                    .for_each(|watched| self.answer(watched, Err(error.clone())));
            }
        };
        for (watched, id) in array.into_iter().zip(ids) {
            // Without this note a restarted driver would submit the job again, which does no harm.
            let _ = self.files(watched.key).write(Note::Id, &id);
            self.observer
                .note(watched.submission.task, &format!("submitted as job {id}"));
            let (position, resources) = (self.position(&watched.submission.job), resources.clone());
            self.watched.push(Watched {
                id: Some(id),
                adopted: false,
                resources,
                position,
                pulse: None,
                last_sign: Instant::now(),
                ended: None,
                ..watched
            });
        }
    }

    /// `states` is the answer of a call of squeue that has just worked.
    fn review(&mut self, states: Option<&HashMap<String, String>>) {
        self.engine.store.recheck_damaged();
        for mut watched in std::mem::take(&mut self.watched) {
            match self.judge(&mut watched, states) {
                Verdict::Wait => self.watched.push(watched),
                Verdict::Resubmit(why) => {
                    self.observer.note(
                        watched.submission.task,
                        &format!("{why}; submitting it again"),
                    );
                    self.watched.push(Watched {
                        id: None,
                        ..watched
                    });
                }
                Verdict::Done(result) => self.answer(&watched, *result),
            }
        }
    }

    fn judge(&self, watched: &mut Watched, states: Option<&HashMap<String, String>>) -> Verdict {
        let (files, task, id) = (
            self.files(watched.key),
            watched.submission.task,
            watched.id.clone().unwrap_or_default(),
        );
        let store = &self.engine.store;
        if let Some(record) = store
            .local
            .record(watched.key)
            .filter(|record| record.blobs().all(|blob| store.holds(blob)))
        {
            return Verdict::Done(Box::new(Ok(record)));
        }
        let pulse = files
            .read::<Pulse>(Note::Pulse)
            .filter(|pulse| Some(pulse) != watched.pulse.as_ref());
        let state = states.and_then(|states| states.get(&id));
        if pulse.is_some() || state.is_some_and(|state| !ENDED.contains(&state.as_str())) {
            if std::mem::take(&mut watched.adopted) {
                self.observer.note(task, &format!("adopted job {id}"));
            }
            (watched.last_sign, watched.ended) = (Instant::now(), None);
        } else if let Some(state) = state {
            watched
                .ended
                .get_or_insert_with(|| (state.clone(), Instant::now()));
        }
        if let Some((_, fraction, text)) = &pulse {
            self.observer.progress(task, *fraction, text);
            watched.pulse = pulse;
        }
        if watched.adopted {
            // An empty list is what a finished job leaves, and also what a faltering controller gives.
            let doubted = watched.last_sign.elapsed().as_secs_f64()
                >= self.profile.lost_after.0.min(6.0 * self.profile.poll.0);
            return if states.is_some_and(|states| !states.is_empty() || doubted) {
                Verdict::Resubmit(format!("job {id} of an earlier run is over"))
            } else {
                Verdict::Wait
            };
        }
        // A command that is killed for memory also makes its worker give up, so Slurm's word comes first.
        let own_error = files
            .read::<Error>(Note::Error)
            .filter(|error| error.cause != Cause::Stopped);
        let gone = states.is_some() && state.is_none();
        let (state, waited) = match &watched.ended {
            Some((state, since)) => (
                state.as_str(),
                since.elapsed().as_secs_f64() >= self.profile.result_wait.0,
            ),
            None if gone && own_error.is_some() => ("FAILED", true),
            None if gone
                && watched.last_sign.elapsed().as_secs_f64() >= self.profile.lost_after.0 =>
            {
                ("LOST", true)
            }
            None => return Verdict::Wait,
        };
        let log = std::fs::read(files.log(&id))
            .map(|log| String::from_utf8_lossy(&log).into_owned())
            .unwrap_or_default();
        let (out_of_time, out_of_memory) = (
            state == "TIMEOUT" || log.contains("DUE TO TIME LIMIT"),
            state == "OUT_OF_MEMORY" || log.contains("oom-kill") || log.contains("oom_kill"),
        );
        let (
            Resources {
                minutes, megabytes, ..
            },
            stage,
        ) = (&watched.resources, &watched.submission.stage);
        let fail = |message: String| Verdict::Done(Box::new(Err(Error::new(message))));
        match own_error {
            _ if out_of_memory => fail(format!(
                "job {id} ran out of its {megabytes} MiB of memory; raise `memory` for `{stage}` in the profile"
            )),
            _ if out_of_time && self.position(&watched.submission.job) > watched.position => {
                Verdict::Resubmit(format!(
                    "job {id} reached its time limit, and left a checkpoint"
                ))
            }
            Some(error) if !out_of_time => Verdict::Done(Box::new(Err(error))),
            _ if !waited => Verdict::Wait,
            _ if out_of_time => fail(format!(
                "job {id} reached its time limit of {minutes} min; raise `time` for `{stage}` in the profile"
            )),
            _ if ["LOST", "NODE_FAIL", "BOOT_FAIL", "PREEMPTED"].contains(&state)
                && watched.retries < RETRIES =>
            {
                watched.retries += 1;
                Verdict::Resubmit(format!("job {id} ended as {state}"))
            }
            _ => fail(format!(
                "job {id} ended as {state} without a result. If it was killed, raise `memory` ({megabytes} MiB) or `time` ({minutes} min) for `{stage}` in the profile. Its log is {}\n{}",
                files.log(&id).display(),
                crate::text::last_lines(&log, 10)
            )),
        }
    }
}
