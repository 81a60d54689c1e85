//! Evaluates a setting that is text, one of some choices, or a path.

use std::path::Path;

use serde_json::Value as Json;

use crate::pipeline::node::Node;
use crate::pipeline::problem::Problem;
use crate::pipeline::scope::Scope;
use crate::pipeline::units::plain_micro;
use crate::pipeline::values::FilePath;
use crate::text::suggest;

/// A path is taken relative to `folder`.
pub fn resolve(
    node: &Node,
    name: &str,
    schema: &Json,
    scope: &Scope,
    folder: &Path,
) -> Result<Json, Problem> {
    let text = scope.text(node).map_err(|message| {
        let problem = node.problem(format!("`{name}`: {message}"));
        problem.hint("write `$$` for a dollar sign")
    })?;
    if let Some(choices) = schema["enum"].as_array() {
        choice(node, name, &text, choices)
    } else if schema["x-file"] == true {
        existing_file(node, name, FilePath::new(folder, text))
    } else {
        Ok(text.into())
    }
}

fn choice(node: &Node, name: &str, text: &str, choices: &[Json]) -> Result<Json, Problem> {
    let choice = Json::from(plain_micro(text));
    if choices.contains(&choice) {
        return Ok(choice);
    }
    let message = format!("`{name}` cannot be `{text}`");
    let hint = suggest(text, choices.iter().filter_map(Json::as_str));
    Err(node.problem(message).hint(hint))
}

fn existing_file(node: &Node, name: &str, file: FilePath) -> Result<Json, Problem> {
    if file.written().is_empty() || file.matches().is_empty() {
        let message = format!("`{name}`: there is no file `{}`", file.written());
        let hint = format!(
            "paths are relative to the pipeline file, so this is {}",
            file.path().display()
        );
        return Err(node.problem(message).hint(hint));
    }
    serde_json::to_value(file).map_err(|error| node.problem(format!("`{name}`: {error}")))
}
