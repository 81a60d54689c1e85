//! Axes, `--set` and `gather`.

use crate::project::*;

/// A stage whose table holds the text `value`.
fn echo(value: &str) -> String {
    let script = r#"printf "value\n%s\n" "$1" > t.csv"#;
    format!("{{kind: command, run: [sh, -c, '{script}', sh, '{value}'], outputs: [t.csv]}}")
}

fn column(project: &Project, table: &str, name: &str) -> Vec<String> {
    project
        .show(table)
        .iter()
        .map(|row| row[name].clone())
        .collect()
}

#[test]
fn lists_on_an_axis_advance_together_and_axes_multiply() {
    let project = Project::new(&format!(
        "sweep:\n  - {{a: [1, 2], b: [x, y]}}\n  - c: [p, q]\nstages: {{all: {}, one: {}}}",
        echo("$a$b${c}_"),
        echo("$c")
    ));
    assert_eq!(project.run("").json()["ran"], 6);
    assert_eq!(
        column(&project, "all", "value"),
        ["1xp_", "1xq_", "2yp_", "2yq_"]
    );
    assert_eq!(column(&project, "all --set b=y", "value"), ["2yp_", "2yq_"]);
    assert_eq!(project.run("--set c=[q,r]").ran(), ["all", "all", "one"]);
    assert_has(
        &project.covary("run study.yaml --set a=3").expect(2).stderr,
        &["no row of the sweep has the value 3"],
    );
}

#[test]
fn generated_axes_include_both_ends_and_name_their_unit() {
    let head = "
params: {last: 2}
sweep:
  - n: {range: [-1, $last]}
    t: {linspace: [0 s, 300 ms, 4]}
    v: {logspace: [1 uV, 1 mV, 4]}";
    let project = Project::new(&format!("{head}\nstages: {{it: {}}}", echo("$n $t $v")));
    project.run("");
    assert_eq!(column(&project, "it", "n"), ["-1", "0", "1", "2"]);
    assert_eq!(column(&project, "it", "t_s"), ["0", "0.1", "0.2", "0.3"]);
    assert_eq!(
        column(&project, "it", "v_mv"),
        ["0.001", "0.01", "0.1", "1"]
    );
    assert_eq!(column(&project, "it --set t=100ms", "n"), ["0"]);
}

#[test]
fn a_wider_sweep_runs_only_its_new_points() {
    let project = Project::new(STUDY);
    project.run("");
    project.edit("[0.5 mV,", "[0.2 mV, 0.5 mV,");
    let rerun = project.run("");
    assert_eq!(
        rerun.ran(),
        ["covariance", "inference", "model", "network", "simulate"]
    );
    assert_has(
        &rerun.stderr,
        &["model[j=0.2 mV]: no result yet at this point"],
    );

    let seeds = Project::new(&format!(
        "sweep: [{{seed: {{range: [1, 3]}}}}]\nstages: {{it: {}}}",
        echo("$seed")
    ));
    seeds.run("");
    seeds.edit("[1, 3]", "[1, 5]");
    assert_eq!(seeds.run("").json()["ran"], 2);
}

#[test]
fn a_name_that_no_setting_uses_labels_its_axis() {
    let project = Project::new(&format!(
        "sweep: [{{tag: [low, high], n: [1, 2]}}, {{idle: [1, 2]}}]\nstages: {{it: {}}}",
        echo("$n")
    ));
    assert_has(
        &project.run("").stderr,
        &[
            "it[tag=high]: no result yet; done in",
            "`idle` is swept, but no stage uses `$idle`",
        ],
    );
    assert_eq!(column(&project, "it", "tag"), ["low", "high"]);
}

#[test]
fn tasks_with_one_key_run_once() {
    let project = Project::new(&format!("stages: {{a: {0}, b: {0}}}", echo("x")));
    let summary = project.run("").json();
    assert_eq!(summary["ran"], 1);
    assert_eq!(summary["cached"], 1);
}

#[test]
fn gather_concatenates_over_the_named_axes() {
    let stages = format!(
        "{{it: {}, summarize: {{inputs: [it], gather: [seed], columns: [value]}}}}",
        echo("$tens$seed")
    );
    let project = Project::new(&format!(
        "sweep: [{{tens: [1, 5]}}, {{seed: [1, 2, 6]}}]\nstages: {stages}"
    ));
    project.run("");
    assert_eq!(column(&project, "summarize", "tens"), ["1", "5"]);
    assert_eq!(column(&project, "summarize", "mean"), ["13", "53"]);
    assert_eq!(column(&project, "summarize", "count"), ["3", "3"]);
    let summary = project.show("summarize.rows");
    assert_close(number(&summary[0], "sd"), 7f64.sqrt(), 1e-12);
    project.edit("gather: [seed]", "gather: all");
    assert_eq!(project.run("").ran(), ["summarize"]);
    assert_eq!(column(&project, "summarize", "mean"), ["33"]);
}

/// A sweep over `t` and `seed`, with a stage that depends on one, on both, and a mean over seeds.
fn grid(exclude: &str) -> Project {
    let head = "params: {last: 3}\nsweep: [{t: [0 s, 1 s]}, {seed: {range: [1, $last]}}]";
    let stages = [
        format!("source: {}", echo("$seed")),
        format!(
            "both: {}",
            echo("$seed").replace("run:", "version: $t, run:")
        ),
        "mean: {kind: summarize, inputs: [both], gather: seed, columns: value}".into(),
    ];
    let stages = stages.join(", ");
    Project::new(&format!("{head}\nexclude: {exclude}\nstages: {{{stages}}}"))
}

#[test]
fn excluded_points_have_no_tasks_and_are_not_gathered() {
    let project = grid("[]");
    project.run("");
    project.edit("[]", "[{t: 1000 ms, seed: [2, 3]}, {t: 0, seed: 3}]");
    assert_eq!(project.run("").ran(), ["mean", "mean"]);
    assert_eq!(column(&project, "source", "seed"), ["1", "2"]);
    assert_eq!(column(&project, "both", "t_s"), ["0", "0", "1"]);
    assert_eq!(column(&project, "both", "value"), ["1", "2", "1"]);
    assert_eq!(column(&project, "mean", "mean"), ["1.5", "1"]);
}

#[test]
fn an_exclusion_stays_valid_when_set_narrows_the_sweep() {
    let project = grid("[{t: 1 s, seed: 3}]");
    for (set, tasks) in [
        ("seed=[1,2]", 4),
        ("last=2", 4),
        ("t=0s", 3),
        ("seed=[3,4]", 3),
    ] {
        let summary = project.run(&format!("--dry-run both --set {set}")).json();
        assert_eq!(summary["tasks"].as_array().unwrap().len(), tasks, "{set}");
    }
    let nothing = project.covary("run --set t=1s --set seed=3").expect(2);
    assert_has(&nothing.stderr, &["leaves no point"]);
    project.edit("seed: 3", "seed: 9");
    let wrong = project.covary("run --set seed=1").expect(2);
    assert_has(&wrong.stderr, &["has no value `9`"]);
}

#[test]
fn a_wrong_exclusion_is_a_mistake_with_its_place() {
    for (exclude, cause) in [
        ("[{sed: 1}]", "did you mean `seed`?"),
        ("[{last: 3}]", "`last`, which is not swept"),
        ("[{seed: [1, 4]}]", "has no value `4`"),
        ("[{t: 1}]", "choose from 0 s, 1 s"),
        ("[{seed: []}]", "has no values"),
        ("[{}]", "one or more swept names"),
        ("[seed]", "one or more swept names"),
        ("[{t: 0 s}, {t: 1 s}]", "leaves no point"),
    ] {
        let message = grid(exclude).mistakes();
        assert_has(&message, &["1 mistake in", "study.yaml:3:", cause]);
    }
}
