//! `covary run` and `covary report`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::arguments::{self, Executor, Pipeline, Remote};
use super::progress::TaskProgress;
use super::{Session, cache, inspect, sized, tables};
use crate::engine::slurm::Profile;
use crate::engine::{Engine, Outcome, Run, Status, Tally, admit, forecast};
use crate::error::{Cause, Error, Result};
use crate::pipeline::{self, Plan};
use crate::report::{Results, task_rows, write_page};
use crate::store::Table;
use crate::text::{counted, duration, listed};

const HEADLINE_ROWS: usize = 40;
const SHOWN_WARNINGS: usize = 20;

fn chosen(needed: &[bool]) -> impl Iterator<Item = usize> + Clone {
    (0..needed.len()).filter(|&task| needed[task])
}

fn print_json(plan: &Plan, outcomes: &[Outcome], needed: &[bool], out: &mut dyn Write) -> Result {
    #[derive(serde::Serialize)]
    struct Summary<T> {
        #[serde(flatten)]
        tally: Tally,
        tasks: T,
    }
    let summary = Summary {
        tally: Tally::of(chosen(needed).map(|task| &outcomes[task])),
        tasks: task_rows(plan, outcomes, chosen(needed)),
    };
    Ok(writeln!(out, "{}", serde_json::to_string(&summary)?)?)
}

fn results_folder(plan: &Plan, given: Option<PathBuf>) -> PathBuf {
    given.unwrap_or_else(|| Path::new("results").join(&plan.name))
}

/// What the cache holds for `wanted`; tasks without a result count as skipped.
fn cached(engine: &Engine, plan: &Plan, wanted: &[bool]) -> Vec<Outcome> {
    let settle = |outcome: Outcome| {
        if outcome.record.is_some() {
            Outcome {
                status: Status::Cached,
                reason: String::new(),
                ..outcome
            }
        } else {
            Outcome {
                reason: "not asked for".into(),
                ..Outcome::default()
            }
        }
    };
    forecast(engine, plan, wanted, false)
        .into_iter()
        .map(settle)
        .collect()
}

pub fn run(session: &Session, arguments: &arguments::Run, out: &mut dyn Write) -> Result {
    let start = Instant::now();
    let plan = session.load(
        arguments.pipeline.path.as_deref(),
        &arguments.pipeline.overrides,
    )?;
    let needed = plan.needed_for(&arguments.stages).map_err(Error::usage)?;
    let load_profile = |path: &PathBuf| {
        pipeline::load_settings::<Profile>(path, "profile")
            .map_err(|mistakes| session.mistakes(&mistakes))
    };
    let profile = (arguments.executor == Executor::Slurm)
        .then(|| {
            arguments
                .profile
                .as_ref()
                .map_or_else(|| Ok(Profile::default()), load_profile)
        })
        .transpose()?;
    let engine = sized(
        session.engine(
            session.optional_remote(&arguments.remote, arguments.push && !arguments.dry_run),
        )?,
        &arguments.machine,
    );
    if arguments.dry_run {
        let outcomes = forecast(&engine, &plan, &needed, false);
        if arguments.json {
            print_json(&plan, &outcomes, &needed, out)
        } else {
            inspect::print_forecast(&plan, &outcomes, chosen(&needed), out)
        }?;
        out.flush()?;
        admit(
            &engine,
            &plan,
            &needed,
            profile.as_ref(),
            arguments.keep_going,
        )?;
        return outcomes
            .iter()
            .find_map(|outcome| outcome.error.as_ref())
            .map_or(Ok(()), |error| Err(Error::new(error)));
    }

    session.catch_interrupts()?;
    let (folder, progress) = (
        results_folder(&plan, arguments.out.clone()),
        TaskProgress::new(&session.terminal, &plan, chosen(&needed).count()),
    );
    let mut run = Run::new(
        &engine,
        &plan,
        &needed,
        &progress,
        profile.as_ref(),
        arguments.keep_going,
    )?;
    let mut outcomes;
    let results = loop {
        run.complete()?;
        outcomes = run.outcomes.clone();
        if engine.stopped() {
            arguments
                .json
                .then(|| print_json(&plan, &outcomes, &needed, out))
                .transpose()?;
            return Err(Error::stopped());
        }
        // The results of other stages stay in the folder as long as they are current.
        if needed.contains(&false) {
            cached(&engine, &plan, &vec![true; needed.len()])
                .into_iter()
                .enumerate()
                .filter(|(task, _)| !needed[*task])
                .for_each(|(task, other)| outcomes[task] = other);
        }
        let damaged_before = engine.store.damaged();
        match Results::write(&plan, &outcomes, &engine.store, folder.clone())
            .and_then(|results| write_page(&results, session.registry).map(|()| results))
        {
            Err(error) if error.cause == Cause::Damaged => {}
            Ok(_) if engine.store.damaged() > damaged_before => {}
            results => {
                break results.map_err(|error| {
                    error.within("the tasks are cached, but the results cannot be written")
                })?;
            }
        }
    };
    drop(run);
    drop(progress);
    session.terminal.clear();

    let warnings = [results.warnings(|task| needed[task]), results.notes.clone()].concat();
    warnings
        .iter()
        .take(SHOWN_WARNINGS)
        .for_each(|warning| session.terminal.warning(warning));
    if warnings.len() > SHOWN_WARNINGS {
        session.terminal.warning(&format!(
            "{} more are in the manifest",
            warnings.len() - SHOWN_WARNINGS
        ));
    }
    if let Some(remote) = engine.store.remote.as_ref().filter(|_| arguments.push) {
        let pushed = cache::push(
            session,
            &engine,
            remote,
            &cache::selection(&engine, &plan, &outcomes),
        );
        pushed.unwrap_or_else(|error| {
            session
                .terminal
                .warning(&format!("the results were not pushed: {error}"))
        });
    }
    let tally = Tally::of(chosen(&needed).map(|task| &outcomes[task]));
    session.terminal.line(&format!(
        "{tally} in {}",
        duration(start.elapsed().as_secs_f64())
    ));
    let printed = match arguments.json {
        true => print_json(&plan, &outcomes, &needed, out),
        // The errors should stay the last thing on the screen.
        false if tally.failed > 0 && !arguments.keep_going => Ok(()),
        false => print_headline(&results, &needed, out),
    };
    let printed = printed.and_then(|()| Ok(out.flush()?));
    let contents = listed(["tables"].into_iter().chain(results.figures().take(4)), 5);
    session.terminal.line(&match tally.failed {
        0 => format!(
            "Results are in {}: {contents} and report.html",
            results.folder.display()
        ),
        _ => format!(
            "The report is {}",
            results.folder.join("report.html").display()
        ),
    });
    if tally.failed > 0 {
        Err(Error::new(format!(
            "{} failed",
            counted(tally.failed, "task")
        )))
    } else {
        printed
    }
}

/// Prints the main table of the last stage in the file that has any, or its summary if that is long or empty.
fn print_headline(results: &Results, needed: &[bool], out: &mut dyn Write) -> Result {
    let complete = |stage: &&pipeline::PlannedStage| stage.tasks.clone().any(|task| needed[task]);
    let mut stages: Vec<_> = results.plan.stages.iter().filter(complete).collect();
    stages.sort_by_key(|stage| std::cmp::Reverse(stage.position));
    let tables = |stage: &'_ pipeline::PlannedStage| {
        stage
            .interface
            .table_names()
            .filter_map(|table| Some((table.to_owned(), results.reader(stage, table)?)))
            .collect::<Vec<_>>()
    };
    let Some((stage, mut tables)) = stages
        .into_iter()
        .map(|stage| (stage, tables(stage)))
        .find(|(_, tables)| !tables.is_empty())
    else {
        return Ok(());
    };
    let has_values = |table: Table| {
        table
            .columns()
            .last()
            .is_some_and(|(_, column)| (0..table.rows()).any(|row| column.text(row).is_some()))
    };
    let main = &tables[0].1;
    let readable = main.rows() <= HEADLINE_ROWS && has_values(main.head(HEADLINE_ROWS)?);
    let (name, reader) = tables.swap_remove(
        tables
            .iter()
            .position(|(name, _)| !readable && name == "summary")
            .unwrap_or(0),
    );
    let mut table = reader.head(HEADLINE_ROWS)?;
    // Names that merely advance with another one are in the results, and would crowd the screen.
    let implied: Vec<_> = stage
        .swept
        .iter()
        .filter(|name| !stage.independent.contains(name))
        .map(|&name| results.plan.swept[name].column.as_str())
        .collect();
    table = table.select(
        &table
            .columns()
            .map(|(name, _)| name)
            .filter(|name| !implied.contains(name))
            .map(String::from)
            .collect::<Vec<_>>(),
    )?;
    writeln!(out, "\n{}.{name}", stage.name)?;
    tables::print(&table, stage.independent.len(), out)?;
    Ok(if reader.rows() > HEADLINE_ROWS {
        writeln!(out, "and {} more rows\n", reader.rows() - HEADLINE_ROWS)
    } else {
        writeln!(out)
    }?)
}

pub fn report(
    session: &Session,
    pipeline: &Pipeline,
    remote: &Remote,
    folder: Option<PathBuf>,
    out: &mut dyn Write,
) -> Result {
    let (plan, engine) = (
        session.load(pipeline.path.as_deref(), &pipeline.overrides)?,
        session.engine(session.optional_remote(remote, false))?,
    );
    let outcomes = cached(&engine, &plan, &vec![true; plan.tasks.len()]);
    match Tally::of(outcomes.iter()) {
        Tally { cached: 0, .. } => {
            return Err(Error::new(format!(
                "{} holds no result of this pipeline; `covary run` computes them",
                session.cache.display()
            )));
        }
        Tally { skipped: 0, .. } => {}
        Tally { skipped, .. } => session.terminal.warning(&format!(
            "{skipped} of {} tasks have no result yet",
            outcomes.len()
        )),
    }
    let results = Results::write(
        &plan,
        &outcomes,
        &engine.store,
        results_folder(&plan, folder),
    )?;
    write_page(&results, session.registry)?;
    Ok(writeln!(
        out,
        "{}",
        results.folder.join("report.html").display()
    )?)
}
