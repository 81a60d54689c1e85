//! Decides what runs when.
//!
//! One thread owns all state and reacts to events. A task's key is computed only when its inputs
//! exist, so a rerun that reproduces the same bytes stops there.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::Scope;
use std::time::{Duration, Instant};

use super::budget::Budget;
use super::execute::execute;
use super::forecast::{forecast, look_up};
use super::history::{History, study_of};
use super::job::Job;
use super::slurm::{self, Profile, Submission};
use super::{Cost, Engine, Observer, Outcome, Status};
use crate::error::{Cause, Error, Result};
use crate::pipeline::Plan;
use crate::store::{Digest, Record};

/// How many of the most urgent tasks are considered when the first does not fit.
const LOOKAHEAD: usize = 256;
const NOTE_INTERVAL: Duration = Duration::from_secs(10);

pub(super) enum Event {
    Finished(usize, Box<Result<Record>>),
    CoresFreed,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// For this many inputs.
    Waiting(usize),
    /// In the queue, or behind another task with the same key.
    Ready,
    Running(Instant),
    Done,
}

/// A run of the needed tasks of a plan.
pub struct Run<'a> {
    engine: &'a Engine<'a>,
    plan: &'a Plan,
    needed: &'a [bool],
    observer: &'a dyn Observer,
    history: History<'a>,
    costs: Vec<Cost>,
    cluster: Option<&'a Profile>,
    keep_going: bool,
    passes: usize,
    pub outcomes: Vec<Outcome>,
}

/// Each task's cost. Refuses a run in which a task that is not cached would need more memory than there is.
pub fn admit(
    engine: &Engine,
    plan: &Plan,
    needed: &[bool],
    cluster: Option<&Profile>,
    keep_going: bool,
) -> Result<Vec<Cost>> {
    let cost = |task| {
        Ok(engine
            .registry
            .get(plan.stage_of(task).kind)?
            .cost(plan.upstream(task))
            .within_memory(engine.memory))
    };
    let costs: Vec<Cost> = (0..plan.tasks.len()).map(cost).collect::<Result<_>>()?;
    let local = |task: &usize| needed[*task] && !(cluster.is_some() && costs[*task].heavy);
    let too_large: Vec<_> = (0..costs.len())
        .filter(local)
        .filter_map(|task| Some((task, engine.require_memory(costs[task].memory).err()?)))
        .collect();
    if !too_large.is_empty() && !keep_going {
        let known = forecast(engine, plan, needed, false);
        if let Some((task, error)) = too_large
            .iter()
            .find(|(task, _)| known[*task].record.is_none())
        {
            return Err(Error::usage(format!(
                "{} is refused: {error}; nothing was run",
                plan.label(*task)
            )));
        }
    }
    Ok(costs)
}

impl<'a> Run<'a> {
    pub fn new(
        engine: &'a Engine,
        plan: &'a Plan,
        needed: &'a [bool],
        observer: &'a dyn Observer,
        cluster: Option<&'a Profile>,
        keep_going: bool,
    ) -> Result<Self> {
        let costs = admit(engine, plan, needed, cluster, keep_going)?;
        let (history, outcomes) = (
            History::new(plan, &engine.store.local),
            vec![Outcome::default(); costs.len()],
        );
        Ok(Self {
            engine,
            plan,
            needed,
            observer,
            history,
            costs,
            cluster,
            keep_going,
            passes: 0,
            outcomes,
        })
    }

    /// Runs what is not cached. If a blob proves damaged on the way, or between calls, the graph is
    /// walked again, and that computes the blob anew.
    pub fn complete(&mut self) -> Result {
        loop {
            self.passes += 1;
            if self.passes > self.plan.stages.len() + 20 {
                return Err(Error::new(
                    "blobs keep vanishing from the cache; check its disk with `covary cache verify`",
                ));
            }
            let (sender, events) = channel();
            let wake = sender.clone();
            let budget = Budget::new(self.engine.cores, self.engine.memory, move || {
                _ = wake.send(Event::CoresFreed)
            });
            let (outcomes, stale) =
                std::thread::scope(|scope| Pass::new(self, &budget, scope, sender).walk(&events));
            self.outcomes = outcomes;
            self.note_study(&self.outcomes);
            if !stale || self.engine.stopped() {
                return Ok(());
            }
        }
    }

    /// The note serves reasons and collection only, so a read-only cache can do without it.
    fn note_study(&self, outcomes: &[Outcome]) {
        let (id, study) = study_of(self.plan, outcomes, &self.engine.store.local);
        if !study.tasks.is_empty() {
            let _ = self.engine.store.local.put_study(id, &study);
        }
    }
}

/// One walk over the graph.
struct Pass<'s, 'e> {
    run: &'e Run<'e>,
    budget: &'e Budget<'e>,
    scope: &'s Scope<'s, 'e>,
    sender: Sender<Event>,
    cluster: Option<Sender<Vec<Submission>>>,
    states: Vec<State>,
    outcomes: Vec<Outcome>,
    users: Vec<Vec<usize>>,
    /// The estimated milliseconds from a task's start to the end of all that waits for it.
    urgency: Vec<u64>,
    /// Tasks whose inputs exist, and that have not been looked up.
    unblocked: Vec<usize>,
    queue: BTreeMap<(Reverse<u64>, usize), Job>,
    /// For each key that is being computed, the other tasks that have it.
    twins: HashMap<Digest, Vec<usize>>,
    running: usize,
    failed: bool,
    stale: bool,
}

impl<'s, 'e> Pass<'s, 'e> {
    fn new(
        run: &'e Run<'e>,
        budget: &'e Budget<'e>,
        scope: &'s Scope<'s, 'e>,
        sender: Sender<Event>,
    ) -> Self {
        let tasks = &run.plan.tasks;
        let (mut users, mut urgency) = (vec![Vec::new(); tasks.len()], vec![0u64; tasks.len()]);
        for task in (0..tasks.len()).rev().filter(|&task| run.needed[task]) {
            urgency[task] = urgency[task].saturating_add((run.costs[task].seconds * 1000.0) as u64);
            for &input in tasks[task].inputs.iter().flatten() {
                users[input].push(task);
                urgency[input] = urgency[input].max(urgency[task]);
            }
        }
        let states: Vec<_> = tasks
            .iter()
            .map(|task| State::Waiting(task.inputs.iter().map(Vec::len).sum()))
            .collect();
        let unblocked = (0..tasks.len())
            .filter(|&task| run.needed[task] && states[task] == State::Waiting(0))
            .collect();
        let cluster = run.cluster.map(|profile| {
            let ((submit, submissions), events) = (channel(), sender.clone());
            scope.spawn(move || {
                slurm::drive(run.engine, profile, run.observer, &submissions, &events)
            });
            submit
        });
        let (outcomes, queue, twins) = (
            vec![Outcome::default(); tasks.len()],
            BTreeMap::new(),
            HashMap::new(),
        );
        Self {
            run,
            budget,
            scope,
            sender,
            cluster,
            states,
            outcomes,
            users,
            urgency,
            unblocked,
            queue,
            twins,
            running: 0,
            failed: false,
            stale: false,
        }
    }

    fn halted(&self) -> bool {
        self.run.engine.stopped() || (self.failed && !self.run.keep_going)
    }

    /// The outcomes, and whether another pass is needed.
    fn walk(mut self, events: &Receiver<Event>) -> (Vec<Outcome>, bool) {
        let (mut noted, mut news) = (Instant::now(), true);
        loop {
            while !self.unblocked.is_empty() && !self.run.engine.stopped() {
                self.look_up_unblocked();
            }
            self.launch();
            if self.running == 0 {
                break;
            }
            for event in events
                .recv_timeout(NOTE_INTERVAL)
                .into_iter()
                .chain(events.try_iter())
            {
                if let Event::Finished(task, result) = event {
                    (self.running, news) = (self.running - 1, true);
                    self.settle(task, *result);
                }
            }
            // Collection should know of a long run's results even if the run is killed.
            if news && noted.elapsed() >= NOTE_INTERVAL {
                self.run.note_study(&self.outcomes);
                (noted, news) = (Instant::now(), false);
            }
        }
        for task in (0..self.states.len())
            .filter(|&task| self.run.needed[task] && self.states[task] != State::Done)
        {
            let blocked = self.run.plan.tasks[task]
                .inputs
                .iter()
                .flatten()
                .find(|&&input| self.outcomes[input].record.is_none());
            self.outcomes[task].status = Status::Skipped;
            self.outcomes[task].reason = match blocked {
                _ if self.run.engine.stopped() => "the run was interrupted".into(),
                Some(&input) => format!("{} has no result", self.run.plan.label(input)),
                None => "another task failed".into(),
            };
        }
        let again = self.stale && !self.halted();
        (self.outcomes, again)
    }

    fn look_up_unblocked(&mut self) {
        let (run, mut tasks, mut submissions) =
            (self.run, std::mem::take(&mut self.unblocked), Vec::new());
        tasks.sort_unstable();
        for (&task, (outcome, job)) in tasks.iter().zip(look_up(
            run.engine,
            run.plan,
            &run.history,
            &tasks,
            &self.outcomes,
        )) {
            let earlier = &run.outcomes[task];
            let settled = earlier.key == outcome.key
                && (earlier.status == Status::Failed
                    || (earlier.status == Status::Ran && job.is_none()));
            let Some(job) = job.filter(|_| !settled) else {
                self.finish(
                    task,
                    if settled {
                        Outcome {
                            record: outcome.record.filter(|_| earlier.record.is_some()),
                            ..earlier.clone()
                        }
                    } else {
                        outcome
                    },
                );
                continue;
            };
            (self.states[task], self.outcomes[task]) = (
                State::Ready,
                Outcome {
                    record: None,
                    ..outcome
                },
            );
            if let Some(twins) = self.twins.get_mut(&job.key()) {
                twins.push(task);
                continue;
            }
            self.twins.insert(job.key(), Vec::new());
            let cost = run.costs[task];
            if self.cluster.is_some() && cost.heavy {
                if !self.halted() {
                    self.start(task);
                    submissions.push(Submission {
                        task,
                        stage: run.plan.stage_of(task).name.clone(),
                        job,
                        cost,
                    });
                }
            } else if let Err(error) = run.engine.require_memory(cost.memory) {
                self.settle(task, Err(error));
            } else {
                self.queue.insert((Reverse(self.urgency[task]), task), job);
            }
        }
        if let Some(cluster) = self.cluster.as_ref().filter(|_| !submissions.is_empty()) {
            let _ = cluster.send(submissions);
        }
    }

    fn start(&mut self, task: usize) {
        self.running += 1;
        self.states[task] = State::Running(Instant::now());
        self.run.observer.started(task, &self.outcomes[task].reason);
    }

    /// Starts queued tasks, the longest chain first, while the budget lasts.
    fn launch(&mut self) {
        let (run, budget) = (self.run, self.budget);
        while !self.halted() {
            let candidates = self
                .queue
                .keys()
                .take(LOOKAHEAD)
                .filter(|(_, task)| budget.has_memory_for(&run.costs[*task]));
            let candidates: Vec<_> = candidates.take(run.engine.cores).copied().collect();
            let leased = candidates.iter().find_map(|place| {
                Some((place, budget.lease(&run.costs[place.1], candidates.len())?))
            });
            let Some((((_, task), job), lease)) =
                leased.and_then(|(place, lease)| Some((self.queue.remove_entry(place)?, lease)))
            else {
                return budget.set_waiting(candidates.len());
            };
            self.start(task);
            let sender = self.sender.clone();
            let work = move || {
                let result = execute(run.engine, &job, &lease, run.observer, task);
                drop(lease);
                let _ = sender.send(Event::Finished(task, Box::new(result)));
            };
            if let Err(error) = std::thread::Builder::new().spawn_scoped(self.scope, work) {
                let _ = self.sender.send(Event::Finished(
                    task,
                    Box::new(Err(Error::from(error).within("cannot start a thread"))),
                ));
            }
        }
        budget.set_waiting(0);
    }

    /// Takes the result of a task that was computed, for it and for its twins.
    fn settle(&mut self, task: usize, result: Result<Record>) {
        let mut outcome = std::mem::take(&mut self.outcomes[task]);
        outcome.seconds = if let State::Running(start) = self.states[task] {
            start.elapsed().as_secs_f64()
        } else {
            0.0
        };
        match result {
            Ok(record) => (outcome.status, outcome.record) = (Status::Ran, Some(Arc::new(record))),
            Err(error) if matches!(error.cause, Cause::Stopped | Cause::Damaged) => {
                self.stale |= error.cause == Cause::Damaged;
                (outcome.status, outcome.reason) = (Status::Skipped, error.to_string());
            }
            Err(error) => {
                (outcome.status, outcome.error) = (Status::Failed, Some(error.to_string()))
            }
        }
        for twin in outcome
            .key
            .and_then(|key| self.twins.remove(&key))
            .unwrap_or_default()
        {
            let status = if outcome.status == Status::Ran {
                Status::Cached
            } else {
                Status::Skipped
            };
            self.finish(
                twin,
                Outcome {
                    status,
                    reason: format!("the same as {}", self.run.plan.label(task)),
                    seconds: 0.0,
                    error: None,
                    ..outcome.clone()
                },
            );
        }
        self.finish(task, outcome);
    }

    fn finish(&mut self, task: usize, outcome: Outcome) {
        let earlier = &self.run.outcomes[task];
        let reported = earlier.status != Status::Skipped
            && (earlier.status, earlier.key) == (outcome.status, outcome.key);
        if !reported || matches!(self.states[task], State::Running(_)) {
            self.run.observer.finished(task, &outcome);
        }
        self.failed |= outcome.status == Status::Failed;
        for &user in self.users[task].iter().filter(|_| outcome.record.is_some()) {
            if let State::Waiting(inputs) = &mut self.states[user] {
                *inputs -= 1;
                self.unblocked.extend((*inputs == 0).then_some(user));
            }
        }
        (self.states[task], self.outcomes[task]) = (State::Done, outcome);
    }
}
