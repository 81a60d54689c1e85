//! The settings of a task as the named values that go into its key.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde_json::Value;

use crate::pipeline::schema::list;
use crate::pipeline::values::FilePath;

/// Every leaf of a task's settings, by a path such as `drives[0].rate`.
#[derive(Default)]
pub struct Leaves {
    pub values: BTreeMap<String, String>,
    /// These count by their content, not by their paths.
    pub files: Vec<(String, PathBuf)>,
}

impl Leaves {
    pub fn of(settings: &Value, schema: &Value, unkeyed: &[&str]) -> Self {
        let mut leaves = Self::default();
        for (name, value) in settings.as_object().into_iter().flatten() {
            if !value.is_null() && !unkeyed.contains(&name.as_str()) {
                leaves.add(name, value, &schema["properties"][name]);
            }
        }
        leaves
    }

    fn add(&mut self, path: &str, value: &Value, schema: &Value) {
        if let Some(file) = file_in(value, schema) {
            self.files.push((path.into(), file.into()));
            return;
        }
        match value {
            Value::Array(items) if !items.is_empty() => {
                for (index, item) in items.iter().enumerate() {
                    self.add(&format!("{path}[{index}]"), item, &schema["items"]);
                }
            }
            Value::Object(entries) if !entries.is_empty() => {
                for (name, inner) in entries {
                    self.add_entry(path, name, inner, schema);
                }
            }
            leaf => {
                self.values.insert(path.into(), leaf.to_string());
            }
        }
    }

    /// A field of a struct that is unset is left out, so that a new optional setting leaves old
    /// keys as they are. A null in a user's own mapping counts.
    fn add_entry(&mut self, path: &str, name: &str, value: &Value, schema: &Value) {
        // A file is known as one also in a mapping that is one of several alternatives.
        let mut alternatives = list(&schema["anyOf"])
            .iter()
            .map(|o| &o["properties"][name]);
        let file = alternatives.find(|field| field["x-file"] == true);
        let field = schema["properties"].get(name).or(file);
        if field.is_some() && value.is_null() {
            return;
        }
        let is_plain = !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || c == '_');
        let path = if is_plain {
            format!("{path}.{name}")
        } else {
            format!("{path}.{}", Value::from(name))
        };
        self.add(
            &path,
            value,
            field.unwrap_or(&schema["additionalProperties"]),
        );
    }
}

/// The path, if `value` is a `FilePath` and not a user's mapping that looks like one.
fn file_in<'a>(value: &'a Value, schema: &Value) -> Option<&'a str> {
    let path = value.get(FilePath::MARK)?.as_str()?;
    let mut options = std::iter::once(schema).chain(list(&schema["anyOf"]));
    options
        .any(|option| option["x-file"] == true)
        .then_some(path)
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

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
        let leaves = |value: &Value| Leaves::of(&json!({"x": value}), &Value::Null, &[]).values;
        let distinct: HashSet<_> = values.iter().map(leaves).collect();
        assert_eq!(distinct.len(), values.len());
    }
}
