//! The kinds of stage, for a terminal.

use std::io::Write;

use console::{Term, style};

use super::description::{Description, WhenUnset};
use crate::engine::Registry;
use crate::error::{Error, Result};
use crate::pipeline::Kind;
use crate::text::suggest;

const WIDEST: usize = 100;

fn wrapped(text: &str, indent: usize, out: &mut dyn Write) -> Result {
    let size = Term::stdout().size_checked();
    let width = size.map_or(WIDEST, |(_, width)| usize::from(width).min(WIDEST));
    let mut line = String::new();
    for word in text.split(' ') {
        if indent + line.len() + word.len() >= width && !line.is_empty() {
            writeln!(out, "{:indent$}{}", "", line.trim_end())?;
            line.clear();
        }
        line += word;
        line += " ";
    }
    Ok(writeln!(out, "{:indent$}{}", "", line.trim_end())?)
}

fn print_kind(kind: &dyn Kind, out: &mut dyn Write) -> Result {
    let description = Description::of(kind);
    writeln!(out, "{}", style(kind.name()).bold().underlined())?;
    wrapped(
        &format!("{} {}", description.summary, description.ports),
        2,
        out,
    )?;
    for setting in description.settings {
        write!(out, "    {}: {}", style(setting.path).bold(), setting.takes)?;
        match setting.when_unset {
            WhenUnset::Required => writeln!(out, "; required")?,
            WhenUnset::Default(value) => writeln!(out, "; default {value}")?,
            WhenUnset::Nothing => writeln!(out)?,
        }
        wrapped(&setting.meaning, 8, out)?;
    }
    for (name, content) in description.outputs {
        writeln!(out, "    -> {}", style(name).bold())?;
        wrapped(&content, 8, out)?;
    }
    Ok(writeln!(out)?)
}

/// Those in `names`, or all.
pub fn kinds(registry: &Registry, names: &[String], out: &mut dyn Write) -> Result {
    let all = registry.kinds();
    let known: Vec<&str> = all.iter().map(|kind| kind.name()).collect();
    if let Some(unknown) = names.iter().find(|name| !known.contains(&name.as_str())) {
        let hint = suggest(unknown, known);
        return Err(Error::usage(format!(
            "there is no kind `{unknown}`; {hint}"
        )));
    }
    for kind in all {
        if names.is_empty() || names.iter().any(|name| name == kind.name()) {
            print_kind(kind, out)?;
        }
    }
    Ok(())
}
