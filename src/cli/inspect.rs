//! `covary check`, `graph` and `explain`, and the dry run: commands that only look.

use std::io::Write;

use super::arguments::GraphFormat;
use crate::engine::{Engine, Outcome, Status, forecast};
use crate::error::{Error, Result};
use crate::pipeline::{Plan, PlannedInput};
use crate::store::{Entry, Record};
use crate::text::{bytes, counted, date, duration, last_lines, listed, printable};

pub fn check(plan: &Plan, out: &mut dyn Write) -> Result {
    Ok(writeln!(
        out,
        "{}: {} and {}, no mistakes",
        plan.name,
        counted(plan.stages.len(), "stage"),
        counted(plan.tasks.len(), "task")
    )?)
}

pub fn graph(plan: &Plan, format: GraphFormat, out: &mut dyn Write) -> Result {
    let source = |input: &PlannedInput| match input.files.first().filter(|_| input.single) {
        Some(file) => format!(
            "{}.{}",
            plan.stages[input.stage].name,
            file.trim_end_matches(".parquet")
        ),
        None => plan.stages[input.stage].name.clone(),
    };
    if let GraphFormat::Dot = format {
        // Names of stages are identifiers, so quoting them is enough.
        writeln!(
            out,
            "digraph {{\n  rankdir=LR\n  node [shape=box, style=rounded]"
        )?;
        for stage in &plan.stages {
            writeln!(
                out,
                "  \"{0}\" [label=\"{0}\\n{1}, {2}\"]",
                stage.name,
                stage.kind,
                counted(stage.tasks.len(), "task")
            )?;
            stage.inputs.iter().try_for_each(|input| {
                writeln!(
                    out,
                    "  \"{}\" -> \"{}\"",
                    plan.stages[input.stage].name, stage.name
                )
            })?;
        }
        return Ok(writeln!(out, "}}")?);
    }
    let stages = || plan.stages.iter();
    let table = crate::store::Table::new()
        .with("stage", stages().map(|stage| stage.name.as_str()))
        .with("kind", stages().map(|stage| stage.kind))
        .with("tasks", stages().map(|stage| stage.tasks.len()))
        .with(
            "swept",
            stages().map(|stage| {
                listed(
                    stage.independent.iter().map(|&name| &plan.swept[name].name),
                    9,
                )
            }),
        )
        .with(
            "inputs",
            stages().map(|stage| listed(stage.inputs.iter().map(source), 9)),
        );
    super::tables::print(&table, 1, out)
}

fn print_state(plan: &Plan, task: usize, outcome: &Outcome, out: &mut dyn Write) -> Result {
    let why = outcome.error.as_ref().unwrap_or(&outcome.reason);
    let line = format!(
        "{:<9} {}{}{why}",
        outcome.status.to_string(),
        plan.label(task),
        if why.is_empty() { "" } else { ": " }
    );
    Ok(writeln!(out, "{}", printable(&line))?)
}

fn print_counts<'a>(
    outcomes: impl Iterator<Item = &'a Outcome> + Clone,
    out: &mut dyn Write,
) -> Result {
    let [cached, will_run, depends] =
        [Status::Cached, Status::WillRun, Status::Depends].map(|status| {
            outcomes
                .clone()
                .filter(|outcome| outcome.status == status)
                .count()
        });
    Ok(writeln!(
        out,
        "{cached} cached, {will_run} will run, {depends} depend on an earlier result"
    )?)
}

pub fn print_forecast(
    plan: &Plan,
    outcomes: &[Outcome],
    tasks: impl Iterator<Item = usize> + Clone,
    out: &mut dyn Write,
) -> Result {
    tasks
        .clone()
        .try_for_each(|task| print_state(plan, task, &outcomes[task], out))?;
    print_counts(tasks.map(|task| &outcomes[task]), out)
}

fn details(engine: &Engine, record: &Record) -> Vec<String> {
    let mut lines = vec![
        format!("key {}", record.key()),
        format!(
            "computed {} on {} by {}, in {}",
            date(record.finished),
            record.host,
            record.program,
            duration(record.seconds)
        ),
    ];
    lines.extend(
        record
            .ingredients
            .0
            .iter()
            .map(|(name, value)| format!("{name} = {}", value.trim_matches('"'))),
    );
    lines.extend(record.outputs.iter().map(|(name, blob)| {
        format!(
            "{name} ({}): {}",
            bytes(blob.size),
            engine.store.local.path(Entry::Blob(blob.digest)).display()
        )
    }));
    lines
}

pub fn explain(engine: &Engine, plan: &Plan, stages: &[String], out: &mut dyn Write) -> Result {
    let outcomes = forecast(
        engine,
        plan,
        &plan.needed_for(stages).map_err(Error::usage)?,
        false,
    );
    let tasks = (0..plan.tasks.len())
        .filter(|&task| stages.is_empty() || stages.contains(&plan.stage_of(task).name));
    for task in tasks.clone() {
        print_state(plan, task, &outcomes[task], out)?;
        let Some(record) = &outcomes[task].record else {
            continue;
        };
        let mut lines = if stages.is_empty() {
            Vec::new()
        } else {
            details(engine, record)
        };
        lines.extend(
            record
                .warnings
                .iter()
                .map(|warning| format!("warning: {warning}")),
        );
        lines.extend(
            last_lines(&record.log, if stages.is_empty() { 5 } else { usize::MAX })
                .lines()
                .map(|line| format!("log: {line}")),
        );
        lines
            .iter()
            .try_for_each(|line| writeln!(out, "{:10}{}", "", printable(line)))?;
    }
    print_counts(tasks.map(|task| &outcomes[task]), out)
}
