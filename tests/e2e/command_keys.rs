//! What a command reads is in its key.

use serde_json::json;

use crate::commands::scripted;
use crate::project::*;

fn command(project: &Project, settings: serde_json::Value) {
    project.write("study.yaml", format!("stages: {{command: {settings}}}"));
}

fn writes(value: u32) -> String {
    format!("#!/bin/sh\n(echo v; echo {value}) > out.csv\n")
}

#[test]
fn a_script_that_is_named_by_its_path_is_keyed() {
    let project = Project::new("");
    let script = project.path("tools/a.sh").display().to_string();
    let in_shell = format!("sh '{script}' && true");
    for run in [
        json!(["sh", script]),
        json!(["sh", "-c", in_shell]),
        json!(["tools/a.sh"]),
    ] {
        command(&project, json!({"run": run, "outputs": ["out.csv"]}));
        for value in [1, 2] {
            project.write("tools/a.sh", writes(value));
            project.shell("chmod +x tools/a.sh").expect(0);
            assert_eq!(project.run("").ran(), ["command"], "{run}");
            assert_eq!(project.cells("command", "v"), [value.to_string()]);
        }
        project.run("").assert_nothing_ran();
    }
}

#[test]
fn data_that_is_named_by_its_path_gets_a_warning_unless_it_is_listed() {
    let project = Project::new("");
    project.write("data.csv", "v\n1\n");
    let run = json!(["cp", project.path("data.csv"), "out.csv"]);
    command(&project, json!({"run": run, "outputs": ["out.csv"]}));
    assert_has(
        &project.covary("check").expect(0).stderr,
        &["data.csv is not in the key", "`files`"],
    );
    command(
        &project,
        json!({"run": run, "outputs": ["out.csv"], "files": ["data.csv"]}),
    );
    assert_eq!(project.covary("check").expect(0).stderr, "");
}

#[test]
fn hidden_files_count_and_those_of_tools_do_not() {
    let project = scripted(
        "(echo v; cat store/.attributes) > out.csv; test ! -e store/.git",
        "",
    );
    project.edit("files: [run.sh]", "files: [run.sh, store]");
    project.write("store/.git/HEAD", "first");
    for value in ["10", "20"] {
        project.write("store/.attributes", value);
        project.run("");
        assert_eq!(project.cells("mine", "v"), [value]);
    }
    project.write("store/.git/HEAD", "second");
    project.run("").assert_nothing_ran();
}

#[test]
fn the_whole_project_can_be_listed() {
    for flags in ["", "--out . --cache kept/here", "--out elsewhere"] {
        let project = scripted(&writes(1), "");
        project.edit("files: [run.sh]", "files: [.]");
        project.run(flags);
        project.run(flags).assert_nothing_ran();
        project.write("new.txt", "");
        assert_eq!(project.run(flags).ran(), ["mine"]);
    }
}

#[test]
fn the_results_of_another_study_can_be_listed() {
    let project = scripted("cp results/other/t.csv out.csv", "");
    project.edit("files: [run.sh]", "files: [run.sh, 'results/other/*.csv']");
    project.write("results/other/t.csv", "v\n7\n");
    project.run("");
    assert_eq!(project.cells("mine", "v"), ["7"]);
}

#[test]
fn links_that_lead_back_are_followed_once() {
    let project = scripted("(echo files; find data -type f) > out.csv", "");
    project.edit("files: [run.sh]", "files: [run.sh, data]");
    project.write("data/a/x.txt", "");
    project
        .shell("mkdir data/b; ln -s .. data/a/all; ln -s .. data/b/all")
        .expect(0);
    project.run("");
    assert_eq!(project.cells("mine", "files"), ["data/a/x.txt"]);
}

#[test]
fn an_environment_beside_the_pipeline_runs_and_its_packages_are_keyed() {
    let project = scripted(&writes(1), "");
    project.edit("[sh, run.sh]", "[.venv/bin/python, run.sh]");
    project.write(".venv/pyvenv.cfg", "");
    project.write(
        ".venv/lib/python3.11/site-packages/numpy-2.1.dist-info/METADATA",
        "",
    );
    project
        .shell("mkdir .venv/bin; ln -s /bin/sh .venv/bin/python")
        .expect(0);
    project.run("");
    project.run("").assert_nothing_ran();
    project
        .shell("cd .venv/lib/*/*; mv numpy-2.1.dist-info numpy-2.2.dist-info")
        .expect(0);
    assert_has(
        &project.run("").stderr,
        &["mine: the program's version packages"],
    );
}

#[test]
fn a_sweep_never_mixes_two_versions_of_a_script() {
    // The second point waits until the first has been analysed, and then makes the change.
    for change in [
        "echo >> scripts/a.sh",
        "touch scripts/b.sh",
        "rm scripts/c.sh",
    ] {
        let project = Project::new(
            "sweep: [{p: [0, 1]}]
stages:
  slow: {kind: command, files: [slow.sh], run: [sh, slow.sh, $p], outputs: [a.csv]}
  analyse:
    kind: command
    inputs: [slow]
    files: [scripts]
    run: [sh, scripts/a.sh]
    outputs: [out.csv]",
        )
        .with_here();
        project.write("scripts/a.sh", writes(1));
        project.write("scripts/c.sh", "");
        let wait = "until grep -qs scripts/a.sh cache/records/*/*; do sleep 0.02; done";
        let slow = format!(
            "(echo p; echo $1) > a.csv; cd \"$HERE\"; [ $1 = 0 ] && exit; {wait}; {change}"
        );
        project.write("slow.sh", slow);
        assert_has(
            &project.fail("-j 2").stderr,
            &["analyse[p=1] failed", "one version"],
        );
    }
}

#[test]
fn saving_a_script_unchanged_keeps_the_result() {
    let script = format!(
        "{}touch \"$HERE/run.sh\"; echo run >> \"$HERE/runs\"",
        writes(1)
    );
    let project = scripted(&script, "");
    project.run("");
    assert_eq!(project.read("runs"), "run\n");
}

#[test]
fn a_script_that_is_saved_while_it_runs_in_place_runs_again() {
    let project = Project::new("").with_here();
    let once = r#"[ -e "$HERE/saved" ] || touch "$HERE/saved" "$HERE/a.sh""#;
    project.write("a.sh", writes(1) + once);
    command(
        &project,
        json!({"run": ["sh", project.path("a.sh")], "outputs": ["out.csv"]}),
    );
    assert_has(&project.run("").stderr, &["a.sh was saved meanwhile"]);
}
