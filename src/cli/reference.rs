//! `covary kinds`, and docs/reference.md, from the settings structs and the argument parser.

use std::io::Write;

use clap::CommandFactory;
use console::style;
use serde_json::Value;

use super::arguments::Arguments;
use crate::engine::Registry;
use crate::error::{Error, Result};
use crate::pipeline::Kind;
use crate::pipeline::schema::{describe, list, properties};
use crate::text::{listed, suggest};

/// A setting's path, what it takes, its default and its meaning.
type Row = [String; 4];

fn shown(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(format!("`{text}`")),
        Value::Number(_) | Value::Bool(_) => Some(format!("`{value}`")),
        _ => None,
    }
}

/// The settings within `schema`. A structure that has been listed once is not listed again.
fn settings<'a>(
    prefix: &str,
    schema: &'a Value,
    seen: &mut Vec<Vec<&'a String>>,
    rows: &mut Vec<Row>,
) {
    let inner = [schema, &schema["items"]]
        .into_iter()
        .chain(list(&schema["anyOf"]));
    for object in inner.filter(|object| object["properties"].is_object()) {
        let names: Vec<_> = properties(object).map(|(name, _)| name).collect();
        if names.iter().all(|name| {
            seen.iter()
                .any(|known| known.contains(name) && names.iter().all(|name| known.contains(name)))
        }) {
            continue;
        }
        seen.push(names);
        for (name, setting) in properties(object) {
            let unit = setting["x-unit"]
                .as_str()
                .map(|unit| format!(" ({unit})"))
                .unwrap_or_default();
            let required = list(&object["required"])
                .contains(&name.as_str().into())
                .then(|| "required".into());
            let meaning = setting["description"].as_str().unwrap_or_default();
            rows.push([
                format!("{prefix}{name}"),
                describe(setting) + &unit,
                required.or(shown(&setting["default"])).unwrap_or_default(),
                meaning.into(),
            ]);
            settings(
                &format!(
                    "{prefix}{name}{}.",
                    if setting["type"] == "array" { "[]" } else { "" }
                ),
                setting,
                seen,
                rows,
            );
        }
    }
}

struct Description {
    summary: String,
    ports: String,
    settings: Vec<Row>,
    outputs: Vec<(String, String)>,
}

fn description(kind: &dyn Kind) -> Description {
    let (interface, mut rows) = (kind.base_interface(), Vec::new());
    settings("", kind.schema(), &mut Vec::new(), &mut rows);
    let ports = interface.ports.iter().map(|port| {
        format!(
            "{}{}",
            port.accepts,
            if port.optional { " (optional)" } else { "" }
        )
    });
    let inputs = listed(
        ports.chain(interface.open.then(|| "tables, under any names".into())),
        9,
    );
    Description {
        summary: kind.schema()["description"]
            .as_str()
            .unwrap_or_default()
            .into(),
        ports: format!(
            "Inputs: {}. Makes: {}.",
            if inputs.is_empty() { "none" } else { &inputs },
            interface.makes
        ),
        settings: rows,
        outputs: interface
            .outputs
            .iter()
            .map(|output| {
                (
                    output.table().unwrap_or(&output.file).into(),
                    output.description(),
                )
            })
            .collect(),
    }
}

fn wrapped(text: &str, indent: usize, out: &mut dyn Write) -> Result {
    let width = console::Term::stdout()
        .size_checked()
        .map_or(100, |(_, width)| usize::from(width).min(100));
    let mut line = String::new();
    for word in text.split(' ') {
        if indent + line.len() + word.len() >= width && !line.is_empty() {
            writeln!(
                out,
                "{:indent$}{}",
                "",
                std::mem::take(&mut line).trim_end()
            )?;
        }
        line += &format!("{word} ");
    }
    Ok(writeln!(out, "{:indent$}{}", "", line.trim_end())?)
}

pub fn kinds(registry: &Registry, names: &[String], out: &mut dyn Write) -> Result {
    let all = registry.kinds();
    if let Some(unknown) = names
        .iter()
        .find(|name| all.iter().all(|kind| kind.name() != *name))
    {
        return Err(Error::usage(format!(
            "there is no kind `{unknown}`; {}",
            suggest(unknown, all.iter().map(|kind| kind.name()))
        )));
    }
    for kind in all
        .into_iter()
        .filter(|kind| names.is_empty() || names.iter().any(|name| name == kind.name()))
    {
        let Description {
            summary,
            ports,
            settings,
            outputs,
        } = description(kind);
        writeln!(out, "{}", style(kind.name()).bold().underlined())?;
        wrapped(&format!("{summary} {ports}"), 2, out)?;
        for [name, takes, default, meaning] in settings {
            let default = if default.starts_with('`') {
                format!("; default {default}")
            } else if default.is_empty() {
                default
            } else {
                format!("; {default}")
            };
            writeln!(out, "    {}: {takes}{default}", style(name).bold())?;
            wrapped(&meaning, 8, out)?;
        }
        for (name, columns) in outputs {
            writeln!(out, "    -> {}", style(name).bold())?;
            wrapped(&columns, 8, out)?;
        }
        writeln!(out)?;
    }
    Ok(())
}

fn commands(path: &str, command: &mut clap::Command, out: &mut dyn Write) -> Result {
    if !command.has_subcommands() {
        let usage = command.render_usage().to_string();
        writeln!(
            out,
            "\n### {path}\n\n{}.\n\n    {}",
            command.get_about().unwrap_or_default(),
            usage.trim_start_matches("Usage: ")
        )?;
        let arguments: Vec<_> = command
            .get_arguments()
            .filter(|argument| !["help", "cache"].contains(&argument.get_id().as_str()))
            .collect();
        write!(
            out,
            "{}",
            if arguments.is_empty() {
                ""
            } else {
                "\n| Argument | Meaning |\n|---|---|\n"
            }
        )?;
        for argument in arguments {
            let takes_value = argument.get_action().takes_values();
            let choices = listed(
                argument
                    .get_possible_values()
                    .iter()
                    .filter(|_| takes_value)
                    .map(|choice| choice.get_name().to_owned()),
                9,
            );
            let default = argument
                .get_default_values()
                .first()
                .filter(|_| takes_value)
                .map(|value| format!(" [default: {}]", value.display()));
            let variable = argument
                .get_env()
                .map(|name| format!(" [variable: {}]", name.display()));
            let notes: String = (!choices.is_empty())
                .then(|| format!(" [{choices}]"))
                .into_iter()
                .chain(default)
                .chain(variable)
                .collect();
            let short = argument
                .get_short()
                .map(|short| format!("-{short}, "))
                .unwrap_or_default();
            writeln!(
                out,
                "| `{short}{argument}` | {}{notes} |",
                argument.get_help().unwrap_or_default()
            )?;
        }
    }
    let mut inner = command
        .get_subcommands_mut()
        .filter(|inner| !inner.is_hide_set() && inner.get_name() != "help");
    inner.try_for_each(|inner| commands(&format!("{path} {}", inner.get_name()), inner, out))
}

pub fn markdown(registry: &Registry, out: &mut dyn Write) -> Result {
    writeln!(
        out,
        "# Reference\n\nThis page is the output of `covary kinds --markdown`.\n\n## Kinds of stage\n"
    )?;
    writeln!(
        out,
        "A setting with a unit takes any unit of that dimension; tables use the one shown. A list of one may be written without brackets."
    )?;
    for kind in registry.kinds() {
        let Description {
            summary,
            ports,
            settings,
            outputs,
        } = description(kind);
        writeln!(
            out,
            "\n### {}\n\n{summary}\n\n{ports}\n\n| Setting | Takes | Default | Meaning |\n|---|---|---|---|",
            kind.name()
        )?;
        settings
            .iter()
            .try_for_each(|[name, takes, default, meaning]| {
                writeln!(out, "| `{name}` | {takes} | {default} | {meaning} |")
            })?;
        write!(
            out,
            "{}",
            if outputs.is_empty() {
                ""
            } else {
                "\n| Output | Content |\n|---|---|\n"
            }
        )?;
        outputs
            .iter()
            .try_for_each(|(name, columns)| writeln!(out, "| `{name}` | {columns} |"))?;
    }
    writeln!(
        out,
        "\n## Commands\n\nEvery command takes `--cache DIR`, which defaults to `COVARY_CACHE` and then to `cache`."
    )?;
    writeln!(
        out,
        "The exit status is 0 when done, 1 if a task failed, 2 for a mistake in the pipeline or the call, and 130 after Ctrl-C."
    )?;
    let mut root = Arguments::command();
    root.build();
    commands("covary", &mut root, out)
}
