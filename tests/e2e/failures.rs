//! Forcing, retrying, looking into a failure, going on without some points, and what is said.

use std::io::{BufRead, BufReader};

use crate::commands::scripted;
use crate::project::*;

#[test]
fn a_forced_stage_runs_again_and_what_follows_only_if_it_changed() {
    let project = scripted(r#"cp "$HERE/unkeyed" out.csv"#, "");
    project.write("unkeyed", "v\n1\n");
    project.run("");
    assert_eq!(
        project.run("--force mine --dry-run").stages("will_run"),
        ["mine"]
    );
    let forced = project.run("--force mine");
    assert_eq!(forced.ran(), ["mine"]);
    assert_has(&forced.stderr, &["mine: forced"]);
    project.write("unkeyed", "v\n2\n");
    assert_eq!(project.run("--force mine").ran(), ["after", "mine"]);

    std::fs::remove_file(project.path("unkeyed")).unwrap();
    project.fail("--force mine");
    project.run("").assert_nothing_ran();
    assert_eq!(project.cells("after", "v"), ["2"]);
    assert_has(
        &project
            .covary("run study.yaml --force mien")
            .expect(2)
            .stderr,
        &["no stage `mien`"],
    );
}

#[test]
fn a_forced_simulation_starts_from_its_beginning() {
    let project = Project::new(STUDY);
    project.run("");
    let forced = project.run("--force simulate");
    assert_eq!(forced.ran(), ["simulate", "simulate"]);
    assert!(!forced.stderr.contains("goes on"));
}

#[test]
fn a_command_is_tried_again_in_a_fresh_folder() {
    let script = r#"set -e; mkdir fresh; echo >> "$HERE/tries"
        test $(wc -l < "$HERE/tries") = 3; echo v > out.csv"#;
    let project = scripted(script, "retries: 1");
    assert_has(&project.fail("").stderr, &["this is try 2 of 2"]);
    project.write("tries", "");
    project.edit("retries: 1", "retries: 2");
    project.run("");
    project.edit("retries: 2", "");
    project.run("").assert_nothing_ran();
}

#[test]
fn a_failed_commands_folder_is_kept_until_it_succeeds() {
    let script = r#"echo half > out.csv; echo oh no; test -e "$HERE/mended""#;
    let project = scripted(script, "");
    let message = project.fail("").stderr;
    let kept = message
        .lines()
        .find_map(|line| line.strip_prefix("Its folder is kept: "))
        .unwrap();
    assert_eq!(project.read(&format!("{kept}/out.csv")), "half\n");
    assert_eq!(project.read(&format!("{kept}/covary.log")), "oh no\n");
    project.write("mended", "");
    project.run("");
    assert!(!project.path(kept).exists());
}

const PARTIAL: &str = r#"sweep: [{seed: [1, 2, 3]}]
stages:
  first:
    kind: command
    run: [sh, -c, 'test ! -e "$$HERE/broken$seed" && (echo x; echo $seed.5) > x.csv']
    outputs: [x.csv]
  second: {kind: summarize, inputs: [first]}
  mean: {kind: summarize, inputs: [second], columns: [mean], by: [], gather: all, partial: true}
  plot: {inputs: [second], layers: [{x: seed, y: mean}], gather: all, partial: true}
  strict: {kind: summarize, inputs: [first], gather: all}"#;

#[test]
fn a_partial_stage_takes_the_points_that_succeeded_and_says_so() {
    let project = Project::new(PARTIAL).with_here();
    project.write("broken1", "");
    let run = project.fail("-j 1");
    assert_eq!(run.stages("skipped"), ["second", "strict"]);
    assert_has(
        &run.stderr,
        &["mean: this result is partial", "1 of 3 points: [seed=1]"],
    );
    assert_has(&run.stdout, &[r#""partial":true"#]);
    assert_has(&project.read("results/study/plot.svg"), &["partial"]);
    assert_eq!(project.cells("mean", "mean"), ["3"]);
    assert_eq!(project.cells("mean", "partial"), ["true"]);
    assert!(
        project
            .run("--dry-run")
            .stages("depends")
            .contains(&"mean".into())
    );

    std::fs::remove_file(project.path("broken1")).unwrap();
    assert!(!project.run("").stderr.contains("warning"));
    assert_eq!(project.cells("mean", "mean"), ["2.5"]);
    assert_eq!(project.cells("mean", "partial"), ["false"]);
}

#[test]
fn a_partial_stage_needs_one_point() {
    let project = Project::new(PARTIAL).with_here();
    project.shell("touch broken1 broken2 broken3").expect(0);
    let counts = project.fail("").json();
    assert_eq!(
        [&counts["ran"], &counts["failed"], &counts["skipped"]],
        [0, 3, 6]
    );
}

#[test]
fn a_warning_and_a_slow_task_are_told_while_the_run_goes_on() {
    let project = scripted("echo 1,2 > out.csv", "");
    let waiting =
        r#"[sh, -c, 'until [ -e "$$HERE/go" ]; do sleep 0.02; done; cp inputs/* copy.parquet']"#;
    project.edit("[cp, inputs/out.parquet, copy.parquet]", waiting);
    let mut run = project.spawn("run study.yaml");
    let mut lines = BufReader::new(run.stderr.take().unwrap())
        .lines()
        .map(Result::unwrap);
    let before: Vec<_> = lines
        .by_ref()
        .take_while(|line| line != "after: no result yet")
        .collect();
    project.write("go", "");
    assert_has(
        &before.join("\n"),
        &["warning: mine: output `out.csv`: it has no header"],
    );
    let after = lines.collect::<Vec<_>>().join("\n");
    assert!(
        after.contains("after: done in") && !after.contains("warning"),
        "{after}"
    );
    finish(run).expect(0);
}

#[test]
fn many_quick_tasks_print_few_lines() {
    let project = Project::new(
        "sweep: [{n: {range: [1, 100]}}]
stages: {command: {run: [sh, -c, 'echo $n > n'], outputs: [n]}}",
    );
    let printed = project.run("").stderr;
    assert!(printed.lines().count() < 50, "{printed}");
    assert_has(&printed, &["further quick tasks are not listed", "100 ran"]);
}

#[test]
fn a_saturated_network_gets_a_warning() {
    let study = format!("{STUDY}  working_point: {{inputs: [model]}}\n");
    let project = Project::new(&study);
    assert!(!project.run("--set j=1mV").stderr.contains("saturated"));
    project.edit("weight: -5 * $j", "weight: $j");
    let warned = project.run("--set j=5mV simulate working_point").stderr;
    for stage in ["simulate", "working_point"] {
        assert_has(
            &warned,
            &[&format!("{stage}[j=5 mV]: population E is saturated")],
        );
    }
}
