//! JSON Schemas of settings: the simple form that checking walks, and the form for editors.

use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde_json::{Map, Value, json};

use super::Kind;

/// The schema of `T` without references and null alternatives, and with choices as one `enum`.
pub fn of<T: JsonSchema>() -> Value {
    let generator = SchemaSettings::draft07()
        .with(|settings| (settings.inline_subschemas, settings.meta_schema) = (true, None))
        .into_generator();
    let mut schema = generator.into_root_schema_for::<T>().to_value();
    transform(&mut schema, &simplify);
    schema
}

/// Applies `change` to every schema within `schema`, innermost first.
fn transform(schema: &mut Value, change: &dyn Fn(&mut Map<String, Value>)) {
    let Some(object) = schema.as_object_mut() else {
        return;
    };
    for (keyword, inner) in object.iter_mut() {
        match (keyword.as_str(), inner) {
            ("properties", Value::Object(properties)) => properties
                .values_mut()
                .for_each(|property| transform(property, change)),
            ("anyOf" | "oneOf", Value::Array(options)) => options
                .iter_mut()
                .for_each(|option| transform(option, change)),
            ("items" | "additionalProperties", inner) => transform(inner, change),
            _ => {}
        }
    }
    change(object);
}

fn simplify(schema: &mut Map<String, Value>) {
    schema.retain(|keyword, value| !(keyword == "title" || keyword == "format" || value.is_null()));
    if let Some(Value::String(description)) = schema.get_mut("description") {
        *description = description.replace('\n', " ");
    }
    if let Some(Value::Array(types)) = schema.get("type") {
        schema["type"] = types
            .iter()
            .find(|name| *name != "null")
            .cloned()
            .unwrap_or_default();
    }
    if let Some(Value::Array(choices)) = schema.get_mut("enum") {
        choices.retain(|choice| !choice.is_null());
    }
    if let Some(constant) = schema.shift_remove("const") {
        schema.insert("enum".into(), json!([constant]));
    }
    let Some(Value::Array(mut options)) = schema
        .shift_remove("oneOf")
        .or_else(|| schema.shift_remove("anyOf"))
    else {
        return;
    };
    options.retain(|option| option["type"] != "null");
    match &options[..] {
        [Value::Object(only)] => only
            .iter()
            .for_each(|(keyword, value)| _ = schema.entry(keyword).or_insert(value.clone())),
        _ if options.iter().all(|option| option["enum"].is_array()) => {
            schema.insert("type".into(), "string".into());
            schema.insert(
                "enum".into(),
                options
                    .iter()
                    .flat_map(|option| list(&option["enum"]))
                    .cloned()
                    .collect(),
            );
        }
        _ => _ = schema.insert("anyOf".into(), options.into()),
    }
}

/// The items of an array; none for anything else.
pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// The entries of `properties`.
pub fn properties(schema: &Value) -> impl Iterator<Item = (&String, &Value)> {
    schema["properties"].as_object().into_iter().flatten()
}

/// What a setting takes, in words.
pub fn describe(schema: &Value) -> String {
    if let Some(dimension) = schema["x-unit"]
        .as_str()
        .and_then(super::Dimension::of_symbol)
    {
        return dimension.noun();
    }
    let either = |parts: Vec<String>| parts.join(" or ");
    match schema["type"].as_str() {
        _ if schema["x-file"] == true => "a path".into(),
        _ if schema["enum"].is_array() => either(
            list(&schema["enum"])
                .iter()
                .filter_map(Value::as_str)
                .map(|choice| format!("`{choice}`"))
                .collect(),
        ),
        _ if schema["anyOf"].is_array() => {
            either(list(&schema["anyOf"]).iter().map(describe).collect())
        }
        Some("string") => "text".into(),
        Some("integer") => "a whole number".into(),
        Some("number") => "a number".into(),
        Some("boolean") => "`true` or `false`".into(),
        Some("array") => "a list".into(),
        Some("object") => "a mapping".into(),
        _ => "any value".into(),
    }
}

/// Widens a setting's schema to all that may be written for it: expressions, `$name`, a single
/// value for a list, and nothing for a default.
fn as_written(schema: &mut Map<String, Value>) {
    let mut strict = std::mem::take(schema);
    for keyword in ["description", "default"] {
        schema.extend(
            strict
                .shift_remove(keyword)
                .map(|value| (keyword.into(), value)),
        );
    }
    if strict.contains_key("properties") {
        strict.insert("additionalProperties".into(), false.into());
    }
    let mut options = vec![
        json!({"type": "string", "pattern": "\\$"}),
        json!({"type": "null"}),
    ];
    match strict.get("type").and_then(Value::as_str) {
        Some("string") if strict.contains_key("x-unit") => options.push(json!({"const": 0})),
        Some("string") if !strict.contains_key("enum") => {
            options.push(json!({"type": ["number", "boolean"]}))
        }
        Some("integer" | "number") => options.push(json!({"type": "string", "pattern": "[0-9]"})),
        Some("array") => options.extend(strict.get("items").cloned()),
        _ => {}
    }
    options.insert(0, strict.into());
    schema.insert("anyOf".into(), options.into());
}

/// The schema of a whole pipeline file, for editors.
pub fn for_editors(kinds: &[&dyn Kind]) -> Value {
    let names: Vec<_> = kinds.iter().map(|kind| kind.name()).collect();
    let stage = |kind: &&dyn Kind| {
        let mut settings: Map<_, _> = properties(kind.schema())
            .map(|(name, setting)| (name.clone(), setting.clone()))
            .collect();
        settings
            .values_mut()
            .for_each(|setting| transform(setting, &as_written));
        settings.insert(
            "kind".into(),
            json!({"description": "The kind of stage; by default the stage's own name.", "const": kind.name()}),
        );
        settings.insert("inputs".into(), json!({"description": "Earlier stages, or their tables as `stage.table`.", "type": ["array", "object", "string"]}));
        settings.insert("gather".into(), json!({"description": "Swept names to concatenate the input tables over, or `all`.", "type": ["array", "string"]}));
        settings.entry("partial").or_insert(json!({
            "description": "With `gather`: go on with the points that succeeded.",
            "anyOf": [{"type": "boolean"}, {"type": "string", "pattern": "\\$"}],
        }));
        let (description, required) = (
            kind.schema()["description"].as_str().unwrap_or_default(),
            list(&kind.schema()["required"]),
        );
        let schema = json!({"description": description, "type": ["object", "null"], "properties": settings, "required": required, "additionalProperties": false});
        (kind.name().to_owned(), schema)
    };
    let reference = |name: &str| json!({"$ref": format!("#/definitions/{name}")});
    let by_kind: Vec<_> = names
        .iter()
        .map(|name| json!({"if": {"properties": {"kind": {"const": name}}}, "then": reference(name)}))
        .collect();
    let mut definitions: Map<_, _> = kinds.iter().map(stage).collect();
    definitions.insert(
        "stage".into(),
        json!({"type": "object", "required": ["kind"], "properties": {"kind": {"enum": names}}, "allOf": by_kind}),
    );
    let by_name = |name: &&str| {
        (
            name.to_string(),
            json!({"if": {"type": "object", "required": ["kind"]}, "then": reference("stage"), "else": reference(name)}),
        )
    };
    let generated = json!({"type": "array", "minItems": 2, "maxItems": 3});
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "covary pipeline",
        "type": "object",
        "required": ["stages"],
        "additionalProperties": false,
        "properties": {
            "name": {"description": "The study's name, and that of its folder of results.", "type": ["string", "number"]},
            "params": {"description": "Values that settings use as `$name`.", "type": ["object", "null"]},
            "sweep": {
                "description": "Axes. Lists within one axis advance together, and axes multiply.",
                "type": ["array", "null"],
                "items": {
                    "type": "object",
                    "additionalProperties": {"properties": {"range": generated, "linspace": generated, "logspace": generated}, "additionalProperties": false},
                },
            },
            "stages": {"type": "object", "properties": names.iter().map(by_name).collect::<Map<_, _>>(), "additionalProperties": reference("stage")},
        },
        "definitions": definitions,
    })
}
