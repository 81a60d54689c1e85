//! Runs one job, here, and stores its result.

use std::collections::{BTreeMap, HashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Instant, SystemTime, UNIX_EPOCH};

use super::budget::{Budget, Lease};
use super::job::Job;
use super::task::{Made, Task};
use super::{Cost, Engine, Observer, Outcome, host_name};
use crate::error::{Error, Result};
use crate::pipeline::Plan;
use crate::store::{Record, Resume, Stamp};

/// The stamps of the job's files, if they still have the content that its key assumes.
fn stamps(engine: &Engine, job: &Job) -> Result<Vec<Stamp>> {
    // A folder or a pattern may have gained a file, which the task would read and the key lacks.
    let keyed: HashSet<_> = job.files.iter().map(|(path, _)| path).collect();
    let listed = engine
        .registry
        .get(&job.kind)?
        .files(&job.settings)?
        .unwrap_or_default();
    if let Some((_, added)) = listed.iter().find(|(_, path)| !keyed.contains(path)) {
        return Err(changed(added));
    }
    let check = |(path, expected): &(std::path::PathBuf, _)| match engine
        .files
        .get(path, &engine.store.local)?
    {
        (stamp, digest) if digest == *expected => Ok(stamp),
        _ => Err(changed(path)),
    };
    job.files.iter().map(check).collect()
}

fn changed(path: &std::path::Path) -> Error {
    Error::new(format!(
        "{} changed while the task was under way, so nothing was stored; run again",
        path.display()
    ))
}

fn compute(
    engine: &Engine,
    job: &Job,
    lease: &Lease,
    observer: &dyn Observer,
    index: usize,
    auditing: bool,
) -> Result<Made> {
    let kind = engine.registry.get(&job.kind)?;
    if job.ingredients.0.get("version") != Some(&kind.version().to_string()) {
        return Err(Error::new(format!(
            "the job was made for another version of the kind `{}`",
            job.kind
        )));
    }
    let before = stamps(engine, job)?;
    let task = Task {
        engine,
        job,
        lease,
        observer,
        index,
        auditing,
        made: Default::default(),
    };
    // The pool keeps whatever the stage does with rayon within its share of the cores.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(lease.cores())
        .build()?;
    catch_unwind(AssertUnwindSafe(|| {
        pool.install(|| kind.run(&job.settings, &task))
    }))
    .unwrap_or_else(|panic| {
        let message = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        Err(Error::new(format!(
            "internal error in the kind `{}`: {}",
            job.kind,
            message.unwrap_or("it panicked")
        )))
    })?;
    if let Some(edited) = stamps(engine, job)?
        .iter()
        .zip(before)
        .position(|(after, before)| *after != before)
    {
        return Err(changed(&job.files[edited].0));
    }
    let made = std::mem::take(&mut *crate::sync::lock(&task.made));
    match job
        .outputs
        .iter()
        .find(|file| !made.outputs.contains_key(*file))
    {
        Some(file) => Err(Error::new(format!(
            "the kind `{}` did not write its output {file}",
            job.kind
        ))),
        None => Ok(made),
    }
}

pub(super) fn execute(
    engine: &Engine,
    job: &Job,
    lease: &Lease,
    observer: &dyn Observer,
    index: usize,
) -> Result<Record> {
    let start = Instant::now();
    let Made {
        outputs,
        warnings,
        log,
        position,
    } = compute(engine, job, lease, observer, index, false)?;
    let outputs = outputs
        .into_iter()
        .map(|(file, new)| Ok((file, engine.store.publish(new)?)))
        .collect::<Result<BTreeMap<_, _>>>()?;
    let record = Record {
        ingredients: job.ingredients.clone(),
        outputs,
        warnings,
        resume: job
            .family
            .zip(position)
            .map(|(family, position)| Resume { family, position }),
        log,
        seconds: start.elapsed().as_secs_f64(),
        host: host_name(),
        finished: SystemTime::now()
            .duration_since(UNIX_EPOCH)
            .unwrap_or_default()
            .as_secs(),
        program: concat!("covary ", env!("CARGO_PKG_VERSION")).into(),
    };
    engine.store.local.put_record(&record)?;
    Ok(record)
}

/// Runs `work` with all of the engine's cores.
pub(super) fn alone<T>(engine: &Engine, work: impl FnOnce(&Lease) -> Result<T>) -> Result<T> {
    let budget = Budget::new(engine.cores, engine.memory, || ());
    let lease = budget
        .lease(&Cost::parallel(0.0, 0.0), 1)
        .ok_or_else(|| Error::new("there is no core to run on"))?;
    work(&lease)
}

/// Computes a cached task again from its recorded inputs, and stores nothing. Returns the outputs
/// whose bytes differ from the record's.
pub fn audit(
    engine: &Engine,
    plan: &Plan,
    task: usize,
    outcomes: &[Outcome],
    observer: &dyn Observer,
) -> Result<Vec<String>> {
    let job = Job::new(engine, plan, task, outcomes)?;
    engine.require_memory(
        engine
            .registry
            .get(&job.kind)?
            .cost(plan.upstream(task))
            .memory,
    )?;
    let made = alone(engine, |lease| {
        compute(engine, &job, lease, observer, task, true)
    })?;
    let recorded = |file: &String| outcomes[task].record.as_ref()?.outputs.get(file).copied();
    Ok(made
        .outputs
        .into_iter()
        .filter(|(file, new)| recorded(file) != Some(new.blob()))
        .map(|(file, _)| file)
        .collect())
}
