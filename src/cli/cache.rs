//! `covary cache ...`: upkeep and sharing.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::io::Write;

use super::arguments::{Cache, Gc, Machine, Part};
use super::progress::TaskProgress;
use super::{Session, sized, tables};
use crate::engine::{Engine, Observer, Outcome, audit, forecast, study_of};
use crate::error::{At, Cause, Error, Result};
use crate::pipeline::Plan;
use crate::store::collect::{self, Policy};
use crate::store::remote::{Link, Moved, Selection, Watcher};
use crate::store::{Blob, Entry, FORMAT, Folder, Table, bundle};
use crate::text::{bytes, counted, date, listed, suggest};

pub fn dispatch(session: &Session, command: Cache, out: &mut dyn Write) -> Result {
    session.catch_interrupts()?;
    let result = match command {
        Cache::Info => info(&session.engine(None)?.store.local, out),
        Cache::Gc(arguments) => gc(&session.engine(None)?.store.local, arguments, out),
        Cache::Verify {
            part,
            recompute: true,
            machine,
        } => recompute(session, &part, &machine, out),
        Cache::Verify { part, .. } => verify(session, &part, out),
        Cache::Push { url, part } => {
            let engine = session.engine(None)?;
            let selection = select(session, &engine, &part, false, || {
                Selection::everything(&engine.store.local)
            })?;
            push(session, &engine, &session.connect(&url, true)?, &selection)
        }
        Cache::Pull { url, part } => pull(session, &url, &part),
        Cache::Export { file, part } => {
            let engine = session.engine(None)?;
            let selection = select(session, &engine, &part, false, || {
                Selection::everything(&engine.store.local)
            })?;
            bundle::export(&engine.store, &selection, &file, &*session.terminal).map(|moved| {
                say(
                    session,
                    "Exported",
                    moved,
                    &format!("to {}", file.display()),
                )
            })
        }
        Cache::Import { file } => {
            let (archive, name) = (
                std::fs::File::open(&file)
                    .at(&file)
                    .map_err(Error::into_usage)?,
                file.display().to_string(),
            );
            session.terminal.expect(archive.metadata()?.len());
            bundle::import(
                &session.engine(None)?.store.local,
                archive,
                &name,
                &*session.terminal,
            )
            .map(|moved| say(session, "Imported", moved, &format!("from {name}")))
        }
    };
    result.map_err(|error| {
        if session.terminal.stopped() {
            Error::stopped()
        } else {
            error
        }
    })
}

fn say(session: &Session, verb: &str, moved: Moved, place: &str) {
    let results = if moved.records == 0 && moved.blobs > 0 {
        String::new()
    } else {
        counted(moved.records, "result") + " and "
    };
    session.terminal.clear();
    session.terminal.line(&format!(
        "{verb} {results}{} ({}) {place}",
        counted(moved.blobs, "blob"),
        bytes(moved.bytes)
    ));
}

pub fn selection(engine: &Engine, plan: &Plan, outcomes: &[Outcome]) -> Selection {
    let mut seen = HashSet::new();
    let records = outcomes
        .iter()
        .filter(|outcome| seen.insert(outcome.key))
        .filter_map(|outcome| outcome.record.as_deref().cloned());
    Selection {
        records: records.collect(),
        studies: vec![study_of(plan, outcomes, &engine.store.local)],
    }
}

/// The results of the part's pipeline, or else `everything`. There is at least one. With
/// `partial`, results whose blobs are not all here count too.
fn select(
    session: &Session,
    engine: &Engine,
    part: &Part,
    partial: bool,
    everything: impl FnOnce() -> Result<Selection, Error>,
) -> Result<Selection> {
    let selection = match &part.pipeline {
        None if !part.overrides.set.is_empty() => {
            return Err(Error::usage("`--set` needs a pipeline"));
        }
        None => everything()?,
        Some(path) => {
            let plan = session.load(Some(path), &part.overrides)?;
            let needed = plan.needed_for(&part.stages).map_err(Error::usage)?;
            let outcomes = forecast(engine, &plan, &needed, partial);
            let missing = outcomes
                .iter()
                .zip(needed)
                .filter(|(outcome, needed)| *needed && outcome.record.is_none())
                .count();
            if missing > 0 {
                session.terminal.warning(&format!(
                    "there is no result for {} of the pipeline",
                    counted(missing, "task")
                ));
            }
            selection(engine, &plan, &outcomes)
        }
    };
    if selection.records.is_empty() {
        Err(Error::new("there are no results to take"))
    } else {
        Ok(selection)
    }
}

pub fn push(session: &Session, engine: &Engine, remote: &Link, selection: &Selection) -> Result {
    let moved = remote.push(selection, &engine.store)?;
    remote.write_index()?;
    say(session, "Pushed", moved, &format!("to {}", remote.name));
    Ok(())
}

fn pull(session: &Session, url: &str, part: &Part) -> Result {
    let engine = session.engine(Some(session.connect(url, false)?))?;
    let Some(remote) = &engine.store.remote else {
        return Ok(());
    };
    let selection = select(session, &engine, part, false, || remote.everything())?;
    if remote.is_offline() {
        return Err(Error::new(format!(
            "the remote {} failed, so nothing was pulled",
            remote.name
        )));
    }
    say(
        session,
        "Pulled",
        remote.pull(&selection, &engine.store.local)?,
        &format!("from {}", remote.name),
    );
    Ok(())
}

fn info(cache: &Folder, out: &mut dyn Write) -> Result {
    let sizes: HashMap<Entry, u64> = cache
        .list("blobs")?
        .into_iter()
        .map(|(entry, metadata)| (entry, metadata.len()))
        .collect();
    let size =
        |blobs: &HashSet<Entry>| blobs.iter().filter_map(|blob| sizes.get(blob)).sum::<u64>();
    // By study and stage, in order of first appearance: the time of the last run, the keys and the blobs.
    let (mut rows, mut used) = (
        Vec::<((String, String), _, HashSet<_>, HashSet<Entry>)>::new(),
        HashSet::new(),
    );
    for (_, time, study) in cache.studies()? {
        for (task, record) in study
            .tasks
            .into_iter()
            .filter_map(|task| cache.record(task.key).map(|record| (task, record)))
        {
            let place = (study.name.clone(), task.stage);
            let index = rows
                .iter()
                .position(|row| row.0 == place)
                .unwrap_or_else(|| {
                    rows.push((place, time, HashSet::new(), HashSet::new()));
                    rows.len() - 1
                });
            rows[index].2.insert(task.key);
            rows[index]
                .3
                .extend(record.blobs().map(|blob| Entry::Blob(blob.digest)));
            used.extend(record.blobs().map(|blob| Entry::Blob(blob.digest)));
        }
    }
    rows.sort_by(|a, b| a.0.0.cmp(&b.0.0));
    let (total, results) = (sizes.values().sum::<u64>(), cache.list("records")?.len());
    writeln!(
        out,
        "{}: format {FORMAT}, {} in {}, {}",
        cache.root().display(),
        counted(results, "result"),
        counted(sizes.len(), "blob"),
        bytes(total)
    )?;
    if !rows.is_empty() {
        let table = Table::new()
            .with("study", rows.iter().map(|row| row.0.0.as_str()))
            .with("stage", rows.iter().map(|row| row.0.1.as_str()));
        let table = table
            .with("results", rows.iter().map(|row| row.2.len()))
            .with("size", rows.iter().map(|row| bytes(size(&row.3))));
        tables::print(
            &table.with(
                "last run",
                rows.iter().map(|row| {
                    date(
                        row.1
                            .duration_since(std::time::UNIX_EPOCH)
                            .unwrap_or_default()
                            .as_secs(),
                    )
                }),
            ),
            2,
            out,
        )?;
    }
    if total > size(&used) {
        writeln!(
            out,
            "{} are checkpoints, or belong to no study's last run; see `covary cache gc --dry-run`",
            bytes(total - size(&used))
        )?;
    }
    Ok(())
}

fn gc(
    cache: &Folder,
    Gc {
        older_than,
        max_size,
        forget,
        grace,
        dry_run,
    }: Gc,
    out: &mut dyn Write,
) -> Result {
    // The default is a name that other tools use too, and their files are not ours to remove.
    if !cache.path(Entry::Format).exists() {
        return Ok(writeln!(
            out,
            "There is no cache in {}",
            cache.root().display()
        )?);
    }
    let names: BTreeSet<String> = cache
        .studies()?
        .into_iter()
        .map(|(.., study)| study.name)
        .collect();
    if let Some(unknown) = forget.iter().find(|name| !names.contains(*name)) {
        return Err(Error::usage(format!(
            "the cache has no study `{unknown}`; {}",
            suggest(unknown, names)
        )));
    }
    let garbage = collect::find(
        cache,
        &Policy {
            grace,
            older_than,
            max_size,
            forget,
        },
    )?;
    (!dry_run).then(|| garbage.remove()).transpose()?;
    let (verb, results, blobs) = (
        if dry_run { "Would remove" } else { "Removed" },
        counted(garbage.records, "result"),
        counted(garbage.blobs, "blob"),
    );
    writeln!(
        out,
        "{verb} {results} and {blobs} ({}), leaving {}",
        bytes(garbage.bytes),
        bytes(garbage.kept_bytes)
    )?;
    if garbage.spared > 0 {
        writeln!(
            out,
            "{} would go too, but for the grace period; see `--grace`",
            counted(garbage.spared, "result")
        )?;
    }
    Ok(())
}

fn verify(session: &Session, part: &Part, out: &mut dyn Write) -> Result {
    let engine = session.engine(None)?;
    let (cache, mut faults) = (&engine.store.local, Vec::new());
    let (records, blobs): (Vec<Entry>, Vec<Entry>) = if part.pipeline.is_some() {
        let selection = select(session, &engine, part, true, || Ok(Selection::default()))?;
        (
            selection
                .records
                .iter()
                .map(|record| Entry::Record(record.key()))
                .collect(),
            selection
                .blobs()
                .iter()
                .map(|blob| Entry::Blob(blob.digest))
                .collect(),
        )
    } else {
        let list = |part| {
            cache
                .list(part)
                .map(|entries| entries.into_iter().map(|(entry, _)| entry).collect())
        };
        (list("records")?, list("blobs")?)
    };
    let mut incomplete = 0;
    for &entry in records
        .iter()
        .chain(&blobs)
        .take_while(|_| !engine.stopped())
    {
        let intact = match entry {
            Entry::Blob(digest) => {
                Blob::of_file(&cache.path(entry)).map(|found| found.digest == digest)
            }
            Entry::Record(key) => cache.read(entry).map(|bytes| {
                let record = bytes.and_then(|bytes| crate::store::Record::parse(&bytes, key));
                record
                    .inspect(|record| incomplete += usize::from(!cache.holds_all(record)))
                    .is_some()
            }),
            _ => continue,
        };
        // Collection beside us may have taken the file.
        if cache.path(entry).exists() && !intact? {
            let removed = std::fs::remove_file(cache.path(entry)).map_or_else(
                |error| format!("cannot be removed: {error}"),
                |()| "was removed".into(),
            );
            writeln!(out, "{} is damaged, and {removed}", entry.name())?;
            faults.push(entry);
        }
    }
    if engine.stopped() {
        return Err(Error::stopped());
    }
    writeln!(
        out,
        "Checked {} and {}: {} damaged",
        counted(records.len(), "record"),
        counted(blobs.len(), "blob"),
        faults.len()
    )?;
    if incomplete > 0 {
        writeln!(
            out,
            "{} with blobs missing, which a run fetches or computes again",
            counted(incomplete, "result")
        )?;
    }
    if faults.is_empty() {
        Ok(())
    } else {
        Err(Error::new(
            "the cache had damaged files; the next run computes them again",
        ))
    }
}

fn recompute(session: &Session, part: &Part, machine: &Machine, out: &mut dyn Write) -> Result {
    let plan = session.load(part.pipeline.as_deref(), &part.overrides)?;
    let engine = sized(session.engine(None)?, machine);
    let outcomes = forecast(
        &engine,
        &plan,
        &plan.needed_for(&part.stages).map_err(Error::usage)?,
        true,
    );
    let tasks: Vec<usize> = (0..plan.tasks.len())
        .filter(|&task| part.stages.is_empty() || part.stages.contains(&plan.stage_of(task).name))
        .collect();
    let (progress, mut lines, mut faults) = (
        TaskProgress::new(&session.terminal, &plan, tasks.len()),
        Vec::new(),
        0,
    );
    for &task in &tasks {
        progress.started(task, "recomputing");
        let verdict = if outcomes[task].record.is_some() {
            audit(&engine, &plan, task, &outcomes, &progress)
        } else {
            Err(Error::new("it has no result in the cache"))
        };
        progress.finished(task, &Outcome::default());
        faults += usize::from(!verdict.as_ref().is_ok_and(Vec::is_empty));
        lines.push(match verdict {
            Ok(differing) if differing.is_empty() => format!("same       {}", plan.label(task)),
            Ok(differing) => format!("DIFFERS    {}: {}", plan.label(task), listed(differing, 10)),
            Err(error) if error.cause == Cause::Stopped => return Err(error),
            Err(error) => format!("unchecked  {}: {error}", plan.label(task)),
        });
    }
    drop(progress);
    lines
        .iter()
        .try_for_each(|line| writeln!(out, "{}", crate::text::printable(line)))?;
    if faults == 0 {
        Ok(())
    } else {
        Err(Error::new(format!(
            "{faults} of {} were not reproduced",
            counted(tasks.len(), "task")
        )))
    }
}
