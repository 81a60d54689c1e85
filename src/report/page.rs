//! report.html: one page that needs no network and runs no script.
//!
//! Figures are embedded as images, in which a browser runs nothing, even if they came from a remote.

use std::collections::BTreeSet;
use std::fmt::Write;

use base64::Engine as _;

use super::{Results, dag, escape};
use crate::engine::{Registry, StageView, Tally};
use crate::error::Result;
use crate::pipeline::PlannedStage;
use crate::store::{Column, Table};
use crate::text::{counted, duration, listed, significant};

const ROWS: usize = 40;
const TASKS: usize = 300;
const FIGURES: usize = 12;

struct Page<'a> {
    results: &'a Results<'a>,
    registry: &'a Registry,
    html: String,
}

pub fn write_page(results: &Results, registry: &Registry) -> Result {
    let mut page = Page {
        results,
        registry,
        html: String::new(),
    };
    page.head()?;
    page.overview()?;
    page.html += "<h2>Stages</h2>";
    let mut stages: Vec<_> = results.plan.stages.iter().collect();
    // What the study is for comes first: its own figures, and its last stage.
    let last = stages.len() - 1;
    stages.sort_by_key(|stage| {
        (
            !stage
                .interface
                .outputs
                .iter()
                .any(|output| output.is_figure()),
            stage.position != last,
            stage.position,
        )
    });
    stages.into_iter().try_for_each(|stage| page.stage(stage))?;
    page.provenance()?;
    results.replace("report.html", |file| {
        Ok(writeln!(file, "{}</body></html>", page.html)?)
    })
}

impl Page<'_> {
    fn head(&mut self) -> Result {
        let (name, tally) = (
            escape(&self.results.plan.name),
            Tally::of(self.results.outcomes.iter()),
        );
        self.html += r#"<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">"#;
        self.html += r#"<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">"#;
        write!(
            self.html,
            "<title>{name}</title><style>{}</style></head><body><h1>{name}</h1>",
            include_str!("page.css")
        )?;
        Ok(write!(
            self.html,
            r#"<p class="soft">{}: {tally}.</p>"#,
            counted(self.results.outcomes.len(), "task")
        )?)
    }

    fn list(&mut self, class: &str, items: Vec<String>) -> Result {
        if !items.is_empty() {
            let more = (items.len() > ROWS)
                .then(|| format!("and {} more; manifest.json lists all", items.len() - ROWS));
            let items: String = items
                .into_iter()
                .take(ROWS)
                .chain(more)
                .map(|item| format!("<li>{}</li>", escape(&item)))
                .collect();
            write!(self.html, r#"<ul class="{class}">{items}</ul>"#)?;
        }
        Ok(())
    }

    fn overview(&mut self) -> Result {
        let Results { plan, outcomes, .. } = *self.results;
        self.html += &dag::draw(self.results)?;
        self.list(
            "errors",
            outcomes
                .iter()
                .enumerate()
                .filter_map(|(task, outcome)| {
                    Some(format!(
                        "{} failed: {}",
                        plan.label(task),
                        outcome.error.as_ref()?
                    ))
                })
                .collect(),
        )?;
        self.list(
            "warnings",
            [self.results.warnings(|_| true), self.results.notes.clone()].concat(),
        )?;
        let in_use = |name: usize| {
            let mut seen = BTreeSet::new();
            let tasks = (0..plan.tasks.len())
                .filter(|&task| plan.tasks[task].point[name].is_some_and(|row| seen.insert(row)));
            (
                format!("{} (swept)", plan.swept[name].name),
                listed(tasks.map(|task| plan.value(task, name)), 12),
            )
        };
        let (names, values): (Vec<String>, Vec<String>) = plan
            .params
            .iter()
            .cloned()
            .chain((0..plan.swept.len()).map(in_use))
            .unzip();
        if !names.is_empty() {
            self.html += "<h2>Parameters</h2>";
            self.table(
                &Table::new().with("name", names).with("value", values),
                TASKS,
            )?;
        }
        Ok(())
    }

    fn table(&mut self, table: &Table, most: usize) -> Result {
        let class = |column: &Column| {
            if column.is_numeric() {
                r#" class="number""#
            } else {
                ""
            }
        };
        let header: String = table
            .columns()
            .map(|(name, column)| format!("<th{}>{}</th>", class(column), escape(name)))
            .collect();
        write!(self.html, r#"<div class="scroll"><table><tr>{header}</tr>"#)?;
        for row in 0..table.rows().min(most) {
            let cells: String = table
                .columns()
                .map(|(_, column)| {
                    format!("<td{}>{}</td>", class(column), escape(&column.rounded(row)))
                })
                .collect();
            write!(self.html, "<tr>{cells}</tr>")?;
        }
        Ok(self.html.write_str("</table></div>")?)
    }

    fn figure(&mut self, media: &str, image: &[u8], caption: &str) -> Result {
        let (data, caption) = (
            base64::engine::general_purpose::STANDARD.encode(image),
            escape(caption),
        );
        Ok(write!(
            self.html,
            r#"<figure><img alt="{caption}" src="data:image/{media};base64,{data}"><figcaption>{caption}</figcaption></figure>"#
        )?)
    }

    fn stage(&mut self, stage: &PlannedStage) -> Result {
        let (results, name) = (self.results, escape(&stage.name));
        write!(
            self.html,
            r#"<h3 id="stage-{name}">{name} <small>{}{}</small></h3>"#,
            if stage.kind == stage.name {
                String::new()
            } else {
                escape(stage.kind) + ", "
            },
            counted(stage.tasks.len(), "task")
        )?;
        let view = StageView {
            plan: results.plan,
            stage,
            outcomes: results.outcomes,
            tables: results,
        };
        for figure in self.registry.get(stage.kind)?.figures(view) {
            self.figure("svg+xml", figure.svg.as_bytes(), &figure.caption)?;
        }
        for output in &stage.interface.outputs {
            let Some((_, media)) = [(".svg", "svg+xml"), (".png", "png")]
                .into_iter()
                .find(|(extension, _)| output.file.ends_with(extension))
            else {
                continue;
            };
            for (task, path) in stage
                .tasks
                .clone()
                .filter_map(|task| Some((task, results.local(task, &output.file)?)))
                .take(FIGURES)
            {
                if std::fs::metadata(&path)?.len() < 20_000_000 {
                    self.figure(media, &std::fs::read(path)?, &results.plan.label(task))?;
                }
            }
        }
        for (index, table) in stage.interface.table_names().enumerate() {
            let Some(reader) = results
                .reader(stage, table)
                .filter(|reader| reader.rows() > 0)
            else {
                continue;
            };
            let (rows, open) = (
                reader.rows(),
                if index == 0 && reader.rows() <= 12 && !stage.interface.folded {
                    " open"
                } else {
                    ""
                },
            );
            let cut = if rows > ROWS {
                format!(", the first {ROWS} shown")
            } else {
                String::new()
            };
            write!(
                self.html,
                "<details{open}><summary>{name}.{} <small>{}{cut}</small></summary>",
                escape(table),
                counted(rows, "row")
            )?;
            self.table(&reader.head(ROWS)?, ROWS)?;
            self.html += "</details>";
        }
        Ok(())
    }

    fn provenance(&mut self) -> Result {
        let Results { plan, outcomes, .. } = *self.results;
        let shown = &outcomes[..outcomes.len().min(TASKS)];
        let recorded = |text: fn(&crate::store::Record) -> String| {
            shown
                .iter()
                .map(move |outcome| outcome.record.as_deref().map(text))
        };
        let table = Table::new()
            .with("task", (0..shown.len()).map(|task| plan.label(task)))
            .with(
                "status",
                shown.iter().map(|outcome| outcome.status.to_string()),
            )
            .with(
                "reason",
                shown.iter().map(|outcome| outcome.reason.as_str()),
            )
            .with(
                "key",
                shown
                    .iter()
                    .map(|outcome| outcome.key.map(|key| key.short())),
            )
            .with("took", recorded(|record| duration(record.seconds)))
            .with(
                "finished",
                recorded(|record| crate::text::date(record.finished)),
            )
            .with("host", recorded(|record| record.host.clone()))
            .with("program", recorded(|record| record.program.clone()));
        let seconds: f64 = outcomes
            .iter()
            .filter_map(|outcome| outcome.record.as_ref())
            .map(|record| record.seconds)
            .sum();
        let overrides: String = plan
            .overrides
            .iter()
            .map(|(name, value)| format!(" --set {name}={value}"))
            .collect();
        write!(
            self.html,
            "<h2>Provenance</h2><p>Written by covary {}. The tasks took {} s in all; manifest.json has every key and digest.</p>",
            env!("CARGO_PKG_VERSION"),
            significant(seconds, 3)
        )?;
        write!(
            self.html,
            "<details><summary>Tasks <small>{} of {}</small></summary>",
            shown.len(),
            outcomes.len()
        )?;
        self.table(&table, TASKS)?;
        Ok(write!(
            self.html,
            "</details><details><summary>Pipeline<small>{}</small></summary><pre>{}</pre></details>",
            escape(&overrides),
            escape(&plan.source)
        )?)
    }
}
