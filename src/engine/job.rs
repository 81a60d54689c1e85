//! A task with its inputs known: all that is needed to find its key, and to run it anywhere.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Engine, Outcome, point_table};
use crate::error::{Error, Result};
use crate::pipeline::schema::list;
use crate::pipeline::values::FilePath;
use crate::pipeline::{Plan, PlannedInput};
use crate::store::{Blob, Digest, Ingredients, Table};

#[derive(Serialize, Deserialize)]
pub enum Input {
    /// The tables of an artifact that the port reads, by file name.
    Artifact(BTreeMap<String, Blob>),
    /// One table, in a part for each gathered point.
    Table(Vec<(Table, Blob)>),
}

#[derive(Serialize, Deserialize)]
pub struct Job {
    pub kind: String,
    pub settings: Value,
    pub inputs: BTreeMap<String, Input>,
    /// The digests that the key assumes of users' files.
    pub files: Vec<(PathBuf, Digest)>,
    pub outputs: Vec<String>,
    pub ingredients: Ingredients,
    /// The key without the length, for a kind that can be extended.
    pub family: Option<Digest>,
}

/// Calls `visit` with the path of every leaf of the settings. A field of a struct that is unset is
/// left out, so that a new optional setting leaves old keys as they are; a user's own null counts.
fn leaves<'a>(
    path: &str,
    value: &'a Value,
    schema: &Value,
    visit: &mut impl FnMut(&str, &'a Value),
) {
    match value {
        Value::Array(items) if !items.is_empty() => {
            items.iter().enumerate().for_each(|(index, item)| {
                leaves(&format!("{path}[{index}]"), item, &schema["items"], visit)
            });
        }
        Value::Object(entries) if !entries.is_empty() && !is_path(value, schema) => {
            for (name, inner) in entries.iter().filter(|(name, inner)| {
                !inner.is_null() || schema["properties"].get(name).is_none()
            }) {
                let plain =
                    !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_');
                let step = if plain {
                    name.clone()
                } else {
                    Value::from(name.as_str()).to_string()
                };
                leaves(
                    &format!("{path}.{step}"),
                    inner,
                    schema["properties"]
                        .get(name)
                        .unwrap_or(&schema["additionalProperties"]),
                    visit,
                );
            }
        }
        leaf => visit(path, leaf),
    }
}

/// Whether `value` is a `FilePath`, and not a user's mapping that looks like one.
fn is_path(value: &Value, schema: &Value) -> bool {
    value.get(FilePath::MARK).is_some()
        && [schema]
            .into_iter()
            .chain(list(&schema["anyOf"]))
            .any(|option| option["x-file"] == true)
}

fn input_of(
    plan: &Plan,
    input: &PlannedInput,
    feeding: &[usize],
    outcomes: &[Outcome],
) -> Result<Input> {
    let blob = |task: usize, file: &String| {
        let found = outcomes[task]
            .record
            .as_ref()
            .and_then(|record| record.outputs.get(file));
        found.copied().ok_or_else(|| {
            Error::new(format!(
                "the record of {} has no output {file}",
                plan.label(task)
            ))
        })
    };
    Ok(if input.single {
        Input::Table(
            feeding
                .iter()
                .map(|&task| {
                    Ok((
                        point_table(plan, task, &input.gathered),
                        blob(task, &input.files[0])?,
                    ))
                })
                .collect::<Result<_>>()?,
        )
    } else {
        Input::Artifact(
            input
                .files
                .iter()
                .map(|file| Ok((file.clone(), blob(feeding[0], file)?)))
                .collect::<Result<_>>()?,
        )
    })
}

impl Job {
    /// `outcomes` must have a record for every input of `task`.
    pub fn new(engine: &Engine, plan: &Plan, task: usize, outcomes: &[Outcome]) -> Result<Self> {
        let (stage, planned) = (plan.stage_of(task), &plan.tasks[task]);
        let kind = engine.registry.get(stage.kind)?;
        let probe = kind.probe(
            &planned.settings,
            plan.path.parent().unwrap_or(Path::new("/")),
        )?;
        let mut named = BTreeMap::from([
            ("kind".into(), stage.kind.into()),
            ("version".into(), kind.version().to_string()),
        ]);
        named.extend(probe.map(|text| ("probe".into(), text)));

        let mut paths = Vec::new();
        for (name, value) in planned
            .settings
            .as_object()
            .into_iter()
            .flatten()
            .filter(|(name, value)| !value.is_null() && !kind.unkeyed().contains(&name.as_str()))
        {
            leaves(
                name,
                value,
                &kind.schema()["properties"][name],
                &mut |path, leaf| match leaf[FilePath::MARK].as_str() {
                    Some(file) => paths.push((path.to_owned(), PathBuf::from(file))),
                    None => _ = named.insert(format!("setting.{path}"), leaf.to_string()),
                },
            );
        }
        let mut files = Vec::new();
        for (label, path) in kind.files(&planned.settings)?.unwrap_or(paths) {
            let (_, digest) = engine.files.get(&path, &engine.store.local)?;
            named.insert(format!("file.{label}"), digest.to_string());
            files.push((path, digest));
        }
        let mut inputs = BTreeMap::new();
        for (planned_input, feeding) in stage.inputs.iter().zip(&planned.inputs) {
            let (port, input) = (
                &planned_input.port,
                input_of(plan, planned_input, feeding, outcomes)?,
            );
            match &input {
                Input::Artifact(tables) => {
                    named.extend(tables.iter().map(|(file, blob)| {
                        (format!("input.{port}.{file}"), blob.digest.to_string())
                    }))
                }
                Input::Table(parts) if planned_input.gathered.is_empty() => named.extend(
                    parts
                        .iter()
                        .map(|(_, blob)| (format!("input.{port}"), blob.digest.to_string())),
                ),
                Input::Table(parts) => {
                    let described = parts
                        .iter()
                        .flat_map(|(point, blob)| [point.to_json(), blob.digest.to_string()]);
                    named.insert(
                        format!("input.{port}"),
                        Digest::of_parts(described).to_string(),
                    );
                }
            }
            inputs.insert(port.clone(), input);
        }

        let family = kind.length().map(|length| {
            let mut others = named.clone();
            others.remove(&format!("setting.{length}"));
            Ingredients(others).key()
        });
        let outputs = stage
            .interface
            .outputs
            .iter()
            .map(|output| output.file.clone())
            .collect();
        Ok(Self {
            kind: stage.kind.into(),
            settings: planned.settings.clone(),
            inputs,
            files,
            outputs,
            ingredients: Ingredients(named),
            family,
        })
    }

    pub fn key(&self) -> Digest {
        self.ingredients.key()
    }

    pub fn input_blobs(&self) -> Vec<Blob> {
        let of_input = |input: &Input| match input {
            Input::Artifact(tables) => tables.values().copied().collect(),
            Input::Table(parts) => parts.iter().map(|(_, blob)| *blob).collect::<Vec<_>>(),
        };
        self.inputs.values().flat_map(of_input).collect()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn different_settings_have_different_leaves() {
        let values = [
            json!([[1, 2], [3]]),
            json!([[1], [2, 3]]),
            json!([1, 2, 3]),
            json!(["1", 2, 3]),
            json!({"a": {"b": 1}}),
            json!({"a.b": 1}),
            json!({"a": []}),
            json!({"a": {}}),
        ];
        let flattened = values.iter().map(|value| {
            let mut found = Vec::new();
            leaves("x", value, &Value::Null, &mut |path, leaf| {
                found.push((path.to_owned(), leaf.to_string()))
            });
            found
        });
        assert_eq!(
            flattened.collect::<std::collections::HashSet<_>>().len(),
            values.len()
        );
    }
}
