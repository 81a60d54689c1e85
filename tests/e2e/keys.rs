//! Equal settings give one key, and different ones never do.

use std::collections::{BTreeSet, HashSet};

use serde_json::{Value, json};

use crate::project::*;

fn key(project: &Project, stage: &str) -> String {
    let summary = project.run(&format!("--dry-run {stage}")).json();
    let task = summary["tasks"]
        .as_array()
        .unwrap()
        .iter()
        .find(|task| task["stage"] == stage)
        .unwrap();
    task["key"]
        .as_str()
        .unwrap_or_else(|| panic!("{task}"))
        .into()
}

fn distinct_keys(template: &str, spellings: &[&str]) -> usize {
    spellings
        .iter()
        .map(|value| key(&Project::new(&template.replace('@', value)), "it"))
        .collect::<HashSet<_>>()
        .len()
}

const COMMAND: &str = "stages: {it: {kind: command, run: [x], outputs: [y], params: {p: @}}}";

#[test]
fn spellings_of_one_value_give_one_key() {
    assert_eq!(distinct_keys(COMMAND, &["1e-3", "1.0e-3", "0.001"]), 1);
    assert_eq!(distinct_keys(COMMAND, &["5", "5.0"]), 1);
    assert_eq!(distinct_keys(COMMAND, &["{a: 1, b: 2}", "{b: 2, a: 1}"]), 1);
    let model = format!(
        "stages: {{it: {{kind: model, neuron: {NEURON}, populations: [{{name: E, size: 5}}]}}}}"
    );
    assert_eq!(
        distinct_keys(
            &model.replace("20 ms", "@"),
            &["0.1 ms", "1e-4 s", "100us", "0.3 ms / 3"]
        ),
        1
    );
    assert_eq!(
        distinct_keys(
            &model.replace("size: 5", "size: @"),
            &["5", "5.0", "0.5e1", "5 / 3 * 3"]
        ),
        1
    );
    assert_eq!(
        distinct_keys(&model.replace("1 pF", "@"), &["1 pF", "1 pF, v_rest: 0 V"]),
        1
    );
}

#[test]
fn different_structures_give_different_keys() {
    let values = [
        "[[1,2],[3]]",
        "[[1],[2,3]]",
        "[1,2,3]",
        "'1'",
        "1",
        "true",
        "[]",
        "{}",
        "null",
        "{a: null}",
        "{b: null}",
        "[1, null]",
        "[1]",
    ];
    assert_eq!(distinct_keys(COMMAND, &values), values.len());
}

#[test]
fn swapped_inputs_give_different_keys() {
    let source = |name: &str| {
        format!(
            "  {name}: {{kind: command, run: [sh, -c, 'echo {name} > t.csv'], outputs: [t.csv]}}\n"
        )
    };
    let project = Project::new(&format!(
        "stages:\n{}{}  it: {{kind: command, inputs: {{x: a, y: b}}, run: [x], outputs: [y]}}",
        source("a"),
        source("b")
    ));
    project.run("a b");
    let before = key(&project, "it");
    project.edit("{x: a, y: b}", "{y: b, x: a}");
    assert_eq!(key(&project, "it"), before);
    project.edit("{y: b, x: a}", "{x: b, y: a}");
    assert_ne!(key(&project, "it"), before);
}

#[test]
fn a_file_edited_while_its_task_runs_stores_nothing() {
    let project = Project::new("");
    project.write("data.txt", "1");
    let edit = json!({"kind": "command", "files": ["data.txt"], "run": ["sh", "-c", "echo 2 > \"$0\"; echo x > t.csv", project.path("data.txt")], "outputs": ["t.csv"]});
    project.write("study.yaml", json!({"stages": {"edit": edit}}).to_string());
    assert_has(
        &project.covary("run study.yaml").expect(1).stderr,
        &["data.txt changed while the task was under way"],
    );
    assert!(!project.path("cache/records").exists());
}

#[test]
fn a_file_added_to_a_folder_while_a_task_waits_stores_nothing() {
    let project = Project::new("");
    project.write("data/a", "");
    let stages = json!({
        "adds": {"kind": "command", "run": ["sh", "-c", "touch \"$0\" t", project.path("data/b")], "outputs": ["t"]},
        "lists": {"kind": "command", "files": ["data"], "run": ["sh", "-c", "ls data > t"], "outputs": ["t"]},
    });
    project.write("study.yaml", json!({"stages": stages}).to_string());
    assert_has(
        &project.covary("run study.yaml -j 1").expect(1).stderr,
        &["data/b changed while the task was under way"],
    );
}

/// For each kind: a valid stage, and for each of its settings a change to that stage.
fn variations() -> Value {
    let neuron = json!({"tau_m": "20 ms", "tau_ref": "2 ms", "v_threshold": "15 mV", "v_reset": "0 mV", "capacitance": "1 pF"});
    let mut slower = neuron.clone();
    slower["tau_m"] = "30 ms".into();
    let layers = json!([{"x": "a", "y": "b"}]);
    json!({
        "model": [{"neuron": neuron, "populations": [{"name": "E", "size": 5}]}, {
            "neuron": slower, "populations": [{"name": "E", "size": 6}], "drives": [{"to": "E", "current": "1 pA"}],
            "connections": [{"from": "E", "to": "E", "indegree": 1, "weight": "1 mV"}]}],
        "calibrate": [{"inputs": ["model"], "mu": "1 mV", "sigma": "9 mV"}, {"mu": "2 mV", "sigma": "8 mV", "radius": 0.5, "scale": "connections"}],
        "working_point": [{"inputs": ["model"]}, {"dt": "1 ms", "initial_rate": "1 Hz"}],
        "network": [{"inputs": ["model"]}, {"seed": 2, "file": "a.csv", "decimal": "comma"}],
        "simulate": [{"inputs": ["model", "network"], "duration": "1 s"}, {"duration": "2 s", "warmup": "1 s", "dt": "0.2 ms", "seed": 2, "record": {"spikes": "none"}}],
        "recording": [{"file": "a.csv"}, {
            "file": "b.csv", "format": "csv", "time_unit": "s", "sample_rate": "1 Hz", "dt": "1 s", "columns": {"unit": "u"}, "decimal": "point", "start": "1 s",
            "stop": "1 s", "intervals": "b.csv", "quality": "good", "min_rate": "1 Hz", "populations": "area", "bin": "1 s", "header": true}],
        "covariance": [{"inputs": ["simulate"]}, {"bin": "0.2 s", "duration": "1 s", "sample": 9, "seed": 2, "shuffles": 1, "paired": 3, "matrix": true}],
        "theory": [{"inputs": ["model", "working_point"]}, {"order": "full"}],
        "linear_response": [{"inputs": ["model", "network"]}, {
            "noise": "neuron", "realizations": 2, "seed": 2, "bin": "1 s", "dt": "1 ms", "initial_rate": "1 Hz", "covariances": false, "paired": 3,
            "matrix": true, "connectivity": true}],
        "inference": [{"inputs": ["covariance"]}, {"network_size": 1000, "estimator": "raw"}],
        "compare": [{"inputs": ["model", "network"]}, {"keys": "a", "columns": "a", "reference": "model", "keep": "a"}],
        "summarize": [{"inputs": ["model"]}, {"by": "a", "columns": "a"}],
        "plot": [{"inputs": ["model"], "layers": layers}, {
            "title": "t", "layers": [{"x": "a", "y": "c"}], "axes": {"x": {"log": true}}, "facet": "a", "identity": true, "panels": [{"layers": layers}], "columns": 2}],
        "command": [{"run": "x", "outputs": ["neurons.csv", "spikes.csv", "intervals.csv"]}, {
            "run": "y", "files": "a.csv", "params": {"a": 1}, "outputs": "z", "makes": "activity", "version": "2", "cores": 2, "memory": "1 GB", "timeout": "1 s"}],
    })
}

#[test]
fn every_setting_of_every_kind_changes_the_key() {
    let base = STUDY.replace("[0.5 mV, 1 mV]", "[1 mV]").replace(
        "0.6 mV}",
        "0.6 mV}, {to: [E, I], rate: 1 Hz, weight: -1 mV}",
    ) + "  working_point: {inputs: [model]}\n";
    let project = Project::new(&base);
    project.write("a.csv", "a");
    project.write("b.csv", "b");
    project.run("");
    let (schema, variations) = (project.covary("schema").json(), variations());
    for kind in schema["definitions"]["stage"]["properties"]["kind"]["enum"]
        .as_array()
        .unwrap()
        .iter()
        .map(|kind| kind.as_str().unwrap())
    {
        let key_of = |mut stage: Value| {
            stage["kind"] = kind.into();
            project.write("study.yaml", format!("{base}  it: {stage}"));
            key(&project, "it")
        };
        let (stage, changes) = (
            &variations[kind][0],
            variations[kind][1].as_object().unwrap(),
        );
        let settings: BTreeSet<_> = schema["definitions"][kind]["properties"]
            .as_object()
            .unwrap()
            .keys()
            .filter(|name| !["kind", "inputs", "gather", "partial"].contains(&name.as_str()))
            .collect();
        assert_eq!(settings, changes.keys().collect(), "the settings of {kind}");
        let unchanged = key_of(stage.clone());
        for (setting, value) in changes {
            let mut changed = stage.clone();
            changed[setting] = value.clone();
            if setting == "panels" {
                changed["layers"] = Value::Null;
            }
            assert_eq!(
                key_of(changed) == unchanged,
                ["cores", "memory", "timeout"].contains(&setting.as_str()),
                "{kind}.{setting}"
            );
        }
    }
}
