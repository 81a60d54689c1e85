//! `covary cache verify`: checks files against their digests, or results against their inputs.

use std::io::Write;

use super::selection::select;
use crate::cli::arguments::{Machine, Part};
use crate::cli::describe::tasks_of;
use crate::cli::session::Session;
use crate::engine::{Blobs, Engine, Observer, Outcome, audit, forecast};
use crate::error::{Cause, Error, Result};
use crate::store::{Blob, Entry, Folder, Record};
use crate::study::{Event, Reporter};
use crate::text::{counted, listed, printable};

enum Health {
    Intact,
    /// A sound record, some of whose blobs are not here.
    Incomplete,
    Damaged,
}

fn health(cache: &Folder, entry: Entry) -> Result<Health> {
    Ok(match entry {
        Entry::Blob(digest) if Blob::of_file(&cache.path(entry))?.digest != digest => {
            Health::Damaged
        }
        Entry::Record(key) => match Record::parse(&cache.read(entry)?.unwrap_or_default(), key) {
            None => Health::Damaged,
            Some(record) if !cache.holds_all(&record) => Health::Incomplete,
            Some(_) => Health::Intact,
        },
        _ => Health::Intact,
    })
}

/// The records, and then the blobs.
fn entries(session: &Session, engine: &mut Engine, part: &Part) -> Result<Vec<Entry>> {
    if part.pipeline.is_none() {
        let cache = &engine.store.local;
        let files = cache
            .list("records")?
            .into_iter()
            .chain(cache.list("blobs")?);
        return Ok(files.map(|(entry, _)| entry).collect());
    }
    let selection = select(session, engine, part, Blobs::Any)?;
    let records = selection.records.iter().map(|r| Entry::Record(r.key()));
    let blobs = selection.blobs().into_iter().map(|b| Entry::Blob(b.digest));
    Ok(records.chain(blobs).collect())
}

pub fn verify(session: &Session, part: &Part, out: &mut dyn Write) -> Result {
    let mut engine = session.engine()?;
    let entries = entries(session, &mut engine, part)?;
    let cache = &engine.store.local;
    let mut damaged = 0;
    let mut incomplete = 0;
    for &entry in &entries {
        engine.check_interrupt()?;
        let health = health(cache, entry);
        // Collection beside us may have taken the file.
        if !cache.path(entry).exists() {
            continue;
        }
        match health? {
            Health::Intact => {}
            Health::Incomplete => incomplete += 1,
            Health::Damaged => {
                damaged += 1;
                let fate = match std::fs::remove_file(cache.path(entry)) {
                    Ok(()) => "was removed".into(),
                    Err(error) => format!("cannot be removed: {error}"),
                };
                writeln!(out, "{} is damaged, and {fate}", entry.name())?;
            }
        }
    }
    let records = entries.partition_point(|entry| matches!(entry, Entry::Record(_)));
    writeln!(
        out,
        "Checked {} and {}: {damaged} damaged",
        counted(records, "record"),
        counted(entries.len() - records, "blob"),
    )?;
    if incomplete > 0 {
        let results = counted(incomplete, "result");
        writeln!(
            out,
            "{results} with blobs missing, which a run fetches or computes again"
        )?;
    }
    if damaged > 0 {
        return Err(Error::new(
            "the cache had damaged files; the next run computes them again",
        ));
    }
    Ok(())
}

pub fn recompute(session: &Session, part: &Part, machine: &Machine, out: &mut dyn Write) -> Result {
    let study = session.load_path(part.pipeline.as_deref(), &part.overrides)?;
    let plan = &study.plan;
    let options = session.options_on(machine);
    let engine = study.engine(&options, None)?;
    let outcomes = forecast(&engine, plan, &study.needed_for(&part.stages)?, Blobs::Any);
    let tasks: Vec<usize> = tasks_of(plan, &part.stages).collect();
    let reporter = Reporter::new(plan, |event| options.tell(event));
    options.tell(Event::Began(tasks.len()));
    let mut lines = Vec::new();
    let mut reproduced = 0;
    for &task in &tasks {
        reporter.started(task, "recomputing");
        let differing = match outcomes[task].record {
            Some(_) => audit(&engine, plan, task, &outcomes, &reporter),
            None => Err(Error::new("it has no result in the cache")),
        };
        reporter.finished(task, &Outcome::default());
        let label = plan.label(task);
        lines.push(match differing {
            Ok(files) if files.is_empty() => {
                reproduced += 1;
                format!("same       {label}")
            }
            Ok(files) => format!("DIFFERS    {label}: {}", listed(files, 10)),
            Err(error) if error.cause == Cause::Stopped => return Err(error),
            Err(error) => format!("unchecked  {label}: {error}"),
        });
    }
    session.progress.clear();
    for line in lines {
        writeln!(out, "{}", printable(&line))?;
    }
    match tasks.len() - reproduced {
        0 => Ok(()),
        faults => Err(Error::new(format!(
            "{faults} of {} were not reproduced",
            counted(tasks.len(), "task")
        ))),
    }
}
