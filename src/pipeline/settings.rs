//! Evaluates a stage's settings against their schema, into JSON with canonical values.

use std::path::Path;

use serde_json::{Map, Value as Json};

use super::expression::in_unit;
use super::problem::{Problem, Problems};
use super::quantity::Dimension;
use super::schema::{describe, list, properties};
use super::scope::{Scope, Value};
use super::values::{FilePath, UNKNOWN};
use super::yaml::{Content, Node};
use crate::text::{closest, suggest};

/// Params that refer to lists can nest, and repeat, beyond what the file shows.
const MAX_DEPTH: usize = 64;
const MAX_VALUES: usize = 1_000_000;

pub struct Resolver<'a> {
    scope: &'a Scope<'a>,
    folder: &'a Path,
    problems: &'a mut Problems,
    depth: usize,
    values: usize,
    /// Whether the result lacks a value, so that the kind's own checks would be misled.
    pub incomplete: bool,
}

impl<'a> Resolver<'a> {
    /// Paths are taken relative to `folder`.
    pub fn new(scope: &'a Scope<'a>, folder: &'a Path, problems: &'a mut Problems) -> Self {
        Self {
            scope,
            folder,
            problems,
            depth: 0,
            values: 0,
            incomplete: false,
        }
    }

    /// The value of `node`, which is called `name` in messages.
    ///
    /// A faulty quantity becomes unknown and a misspelt key is taken as meant, so that the kind
    /// can still check the rest.
    pub fn resolve(&mut self, node: &Node, name: &str, schema: &Json) -> Json {
        (self.depth, self.values) = (self.depth + 1, self.values + 1);
        let result = if self.depth > MAX_DEPTH || self.values > MAX_VALUES {
            Err(node.problem(format!(
                "the value expands past the limit of {MAX_DEPTH} levels or {MAX_VALUES} values"
            )))
        } else {
            self.by_schema(node, name, schema)
        };
        self.depth -= 1;
        self.incomplete |= result.is_err() && schema["x-unit"].is_null();
        self.problems.keep(result).unwrap_or_else(|| UNKNOWN.into())
    }

    fn by_schema(&mut self, node: &Node, name: &str, schema: &Json) -> Result<Json, Problem> {
        let target = self.scope.follow(node);
        let fail = |message: String| node.problem(format!("`{name}`: {message}"));
        let mismatch = || {
            fail(format!(
                "expected {}, found {}",
                describe(schema),
                target.described()
            ))
        };
        if schema["anyOf"].is_array() {
            let option = list(&schema["anyOf"])
                .iter()
                .find(|option| self.suits(target, option))
                .ok_or_else(mismatch)?;
            return self.by_schema(node, name, option);
        }
        match (schema["type"].as_str(), &target.content) {
            (Some("object") | None, Content::Map(entries)) => {
                Ok(self.mapping(node, entries, name, schema))
            }
            (Some("object"), Content::Null) => Ok(self.mapping(node, &[], name, schema)),
            (Some("array"), _) | (None, Content::List(_)) => {
                let (items, least, most) = (
                    target.items(),
                    schema["minItems"].as_u64().unwrap_or(0),
                    schema["maxItems"].as_u64().unwrap_or(u64::MAX),
                );
                match items.len() as u64 {
                    count if count < least => Err(fail(format!(
                        "expected at least {}, found {count}",
                        crate::text::counted(least as usize, "item")
                    ))),
                    count if count > most => Err(fail(format!(
                        "expected at most {most} items, found {count}"
                    ))),
                    _ => Ok(items
                        .iter()
                        .map(|item| self.resolve(item, name, &schema["items"]))
                        .collect()),
                }
            }
            (None, Content::Null) => Ok(Json::Null),
            (Some("object"), _) | (_, Content::Null | Content::List(_) | Content::Map(_)) => {
                Err(mismatch())
            }
            (Some("string"), _) if schema["x-unit"].is_null() => self.text(node, name, schema),
            (Some("string" | "number" | "integer"), _) => self.number(node, name, schema),
            (expected, _) => match self.scope.value(node).map_err(fail)? {
                Value::Flag(flag) => Ok(flag.into()),
                _ if expected.is_some() => Err(mismatch()),
                Value::Text(text) => Ok(text.into()),
                Value::Number(quantity) => {
                    let (float, whole) = (
                        quantity.to_f64(),
                        quantity
                            .to_integer()
                            .and_then(|whole| i64::try_from(whole).ok()),
                    );
                    Ok(whole.map_or(float.into(), Json::from))
                }
            },
        }
    }

    /// Whether `option` is the alternative that the user must have meant.
    fn suits(&self, node: &Node, option: &Json) -> bool {
        match (option["type"].as_str(), &node.content) {
            (Some("object"), Content::Map(_)) | (Some("array"), Content::List(_)) => true,
            (_, Content::Scalar { .. }) if option["enum"].is_array() => self
                .scope
                .text(node)
                .is_ok_and(|text| list(&option["enum"]).contains(&text.into())),
            (Some("string" | "integer" | "number" | "boolean"), Content::Scalar { .. }) => true,
            _ => false,
        }
    }

    fn mapping(
        &mut self,
        node: &Node,
        entries: &[(Node, Node)],
        name: &str,
        schema: &Json,
    ) -> Json {
        let mut object = Map::new();
        let known = |key: &Node| schema["properties"].get(key.name());
        for (index, (key, value)) in entries.iter().enumerate() {
            match known(key) {
                Some(_) if self.scope.follow(value).is_null() => {}
                Some(inner) => {
                    _ = object.insert(key.name().into(), self.resolve(value, key.name(), inner))
                }
                // A struct has no further keys, even if it does not say so.
                None if schema["properties"].is_object()
                    || schema["additionalProperties"] == false =>
                {
                    let split_number = index > 0
                        && value.is_null()
                        && key.name().starts_with(|c: char| c.is_ascii_digit());
                    let hint = if split_number {
                        "write numbers with a decimal point: a comma starts the next entry".into()
                    } else {
                        suggest(key.name(), properties(schema).map(|(name, _)| name))
                    };
                    self.problems.add(
                        key.problem(format!("unknown key `{}` in `{name}`", key.name()))
                            .hint(hint),
                    );
                    let unused = properties(schema)
                        .map(|(name, _)| name)
                        .filter(|name| entries.iter().all(|(key, _)| key.name() != *name));
                    if let Some(meant) = closest(key.name(), unused) {
                        let mut ignored = Problems::default();
                        let mut guess = Resolver {
                            problems: &mut ignored,
                            ..*self
                        };
                        object.insert(
                            meant.clone(),
                            guess.resolve(value, meant, &schema["properties"][meant]),
                        );
                        self.incomplete = guess.incomplete;
                    }
                }
                None => {
                    _ = object.insert(
                        key.name().into(),
                        self.resolve(value, key.name(), &schema["additionalProperties"]),
                    )
                }
            }
        }
        for missing in list(&schema["required"])
            .iter()
            .filter_map(Json::as_str)
            .filter(|required| !object.contains_key(*required))
        {
            self.incomplete = true;
            let setting = &schema["properties"][missing];
            let hint = format!(
                "it takes {}. {}",
                describe(setting),
                setting["description"].as_str().unwrap_or_default()
            );
            self.problems.add(
                node.problem(format!("`{name}` needs `{missing}`"))
                    .hint(hint),
            );
        }
        object.sort_keys();
        object.into()
    }

    fn text(&self, node: &Node, name: &str, schema: &Json) -> Result<Json, Problem> {
        let text = self.scope.text(node).map_err(|message| {
            node.problem(format!("`{name}`: {message}"))
                .hint("write `$$` for a dollar sign")
        })?;
        let choices = list(&schema["enum"]).iter().filter_map(Json::as_str);
        if schema["enum"].is_array()
            && !choices
                .clone()
                .any(|choice| choice == text.replace(['µ', 'μ'], "u"))
        {
            return Err(node
                .problem(format!("`{name}` cannot be `{text}`"))
                .hint(suggest(&text, choices)));
        }
        if schema["x-file"] != true {
            return Ok(if schema["enum"].is_array() {
                text.replace(['µ', 'μ'], "u")
            } else {
                text
            }
            .into());
        }
        let file = FilePath::new(self.folder, text);
        if file.written().is_empty() || file.matches().is_empty() {
            let hint = format!(
                "paths are relative to the pipeline file, so this is {}",
                file.path().display()
            );
            return Err(node
                .problem(format!("`{name}`: there is no file `{}`", file.written()))
                .hint(hint));
        }
        serde_json::to_value(file).map_err(|error| node.problem(format!("`{name}`: {error}")))
    }

    fn number(&self, node: &Node, name: &str, schema: &Json) -> Result<Json, Problem> {
        let origin = if self.scope.follow(node).span.is_none() {
            " (from --set)"
        } else {
            ""
        };
        let fail = |message: String| node.problem(format!("`{name}`{origin}: {message}"));
        let dimension = schema["x-unit"]
            .as_str()
            .and_then(Dimension::of_symbol)
            .unwrap_or_default();
        let quantity = self.scope.quantity(node).map_err(fail)?;
        let example = || {
            if dimension == Dimension::NONE {
                "leave the unit out".into()
            } else {
                format!(
                    "write it with a unit, such as `{}`",
                    if dimension == Dimension::TIME {
                        "ms` or `s".into()
                    } else {
                        dimension.symbol()
                    }
                )
            }
        };
        let value =
            in_unit(&quantity, dimension).map_err(|message| fail(message).hint(example()))?;
        // No physical setting comes near this, and the simulator's single precision holds it.
        let limit = if dimension == Dimension::NONE {
            f64::MAX
        } else {
            1e15
        };
        type Within = fn(&f64, &f64) -> bool;
        let bounds: [(Option<f64>, &str, Within); 4] = [
            (
                schema["minimum"].as_f64().or(Some(-limit)),
                "at least",
                f64::ge,
            ),
            (schema["exclusiveMinimum"].as_f64(), "above", f64::gt),
            (
                schema["maximum"].as_f64().or(Some(limit)),
                "at most",
                f64::le,
            ),
            (schema["exclusiveMaximum"].as_f64(), "below", f64::lt),
        ];
        for (bound, words, within) in bounds {
            if let Some(bound) = bound.filter(|bound| !within(&value, bound)) {
                return Err(fail(format!(
                    "must be {words} {}, but is {quantity}",
                    dimension.format(bound)
                )));
            }
        }
        match schema["type"].as_str() {
            Some("integer") => quantity
                .to_integer()
                .and_then(serde_json::Number::from_i128)
                .map(Json::Number)
                .ok_or_else(|| {
                    fail(if value.fract() == 0.0 {
                        format!("{quantity} is too large for a whole number")
                    } else {
                        format!("expected a whole number, found {quantity}")
                    })
                }),
            Some("number") => Ok(value.into()),
            _ => Ok(dimension.format(value).into()),
        }
    }
}
