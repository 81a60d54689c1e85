//! Users' own programs as stages.

use crate::project::*;

/// `mine` runs `script` and has `settings`, and `after` copies its table.
pub fn scripted(script: &str, settings: &str) -> Project {
    let project = Project::new(&format!(
        "stages:
  mine: {{kind: command, files: [run.sh], run: [sh, run.sh], outputs: [out.csv], {settings}}}
  after:
    kind: command
    inputs: [mine.out]
    run: [cp, inputs/out.parquet, copy.parquet]
    outputs: [copy.parquet]"
    ))
    .with_here();
    project.write("run.sh", script);
    project
}

#[test]
fn an_edited_script_reruns_and_what_follows_only_if_its_output_changed() {
    let project = scripted("printf 'x\\n1\\n' > out.csv", "");
    project.run("");
    project.write("run.sh", "echo working; printf 'x\\n1\\n' > out.csv");
    let rerun = project.run("");
    assert_eq!(rerun.ran(), ["mine"]);
    assert_has(&rerun.stderr, &["mine: file `run.sh` changed"]);
    assert_has(
        &project.covary("explain study.yaml mine").expect(0).stdout,
        &["log: working", "file.run.sh = "],
    );
    project.write("run.sh", "printf 'x\\n2\\n' > out.csv");
    assert_eq!(project.run("").ran(), ["after", "mine"]);
    assert_eq!(project.show("after.copy")[0]["x"], "2");
}

#[test]
fn a_failure_shows_the_log_and_caches_nothing() {
    let cases = [
        (
            "echo x > out.csv; echo oh no >&2; exit 3",
            "",
            "exit status: 3",
        ),
        ("echo oh no", "", "did not write its output `out.csv`"),
        (
            "echo x > out.csv; echo oh no; sleep 60",
            "timeout: 0.5 s",
            "`timeout` of 0.5 s",
        ),
    ];
    for (script, settings, cause) in cases {
        let project = scripted(script, settings);
        assert_has(
            &project.covary("run study.yaml").expect(1).stderr,
            &[cause, "oh no"],
        );
        assert!(!project.path("cache/records").exists() && !project.path("cache/blobs").exists());
    }
}

#[test]
fn arguments_and_params_arrive_as_they_are() {
    let project = Project::new(
        "params: {text: '; touch $(x) \"y\"', t: 20 ms, id: 007}
stages:
  command:
    run: [sh, -c, '(printf \"%s|\" \"$@\"; cat params.json) > out.txt', sh, $text, $id, '$$t']
    params: {t: $t, id: $id, list: [1, true, 2 * $t]}
    outputs: [out.txt]",
    );
    project.run("");
    assert_has(
        &project
            .covary("check study.yaml --set 't=1 ms + 1 mV'")
            .expect(2)
            .stderr,
        &["cannot add a time and a voltage"],
    );
    let text = project.read("results/study/command/out.txt");
    let (arguments, params) = text.rsplit_once('|').unwrap();
    assert_eq!(arguments, "; touch $(x) \"y\"|007|$t");
    assert_eq!(
        serde_json::from_str::<serde_json::Value>(params).unwrap(),
        serde_json::json!({"t": 0.02, "id": "007", "list": [1, true, 0.04]})
    );
}

#[test]
fn a_script_cannot_damage_the_cache_through_its_inputs() {
    let project = scripted("printf 'x\\n1\\n' > out.csv", "");
    project.edit(
        "[cp, inputs/out.parquet, copy.parquet]",
        "[sh, -c, 'cp inputs/out.parquet copy.parquet; \
         chmod u+w inputs/*; echo junk > inputs/out.parquet']",
    );
    project.run("");
    project.covary("cache verify").expect(0);
    project.edit("[copy.parquet]", "[../copy.parquet]");
    assert_has(
        &project.covary("check study.yaml").expect(2).stderr,
        &["cannot name an output"],
    );
}

#[test]
fn patterns_keep_paths_and_never_pass_an_old_output_for_a_new_one() {
    let project = scripted("ls src/a.py src/x/y/b.py", "");
    project.edit("[run.sh]", "[run.sh, 'src/**/*.py', '*.csv']");
    for name in ["src/a.py", "src/x/y/b.py", "out.csv"] {
        project.write(name, "x");
    }
    assert_has(
        &project.covary("run study.yaml").expect(1).stderr,
        &[
            "did not write its output `out.csv`",
            "\nsrc/a.py\nsrc/x/y/b.py",
        ],
    );
}

#[test]
fn a_probe_brings_the_programs_version_into_the_key() {
    let project = scripted("echo x > out.csv", "version: [cat, version.txt]");
    project.write("version.txt", "1.0");
    project.run("");
    project.run("").assert_nothing_ran();
    project.write("version.txt", "1.1");
    assert_has(
        &project.run("").stderr,
        &["mine: the program's version 1.0 -> 1.1"],
    );
}

#[test]
fn cores_and_memory_count_against_the_budget() {
    for (need, budget) in [("cores: 2", "-j 3"), ("memory: 3 GB", "-j 3 --memory 5GB")] {
        // Making the folder fails if another task holds it.
        let script = r#"mkdir "$$HERE/busy" && sleep 0.05 && echo $n > t && rmdir "$$HERE/busy""#;
        let project = Project::new(&format!(
            "sweep: [{{n: [1, 2, 3]}}]
stages: {{command: {{run: [sh, -c, '{script}'], outputs: [t], {need}}}}}"
        ));
        assert_eq!(project.with_here().run(budget).json()["ran"], 3);
    }
}

#[test]
fn a_folder_can_be_an_output() {
    let project = Project::new(
        "sweep: [{n: [1, 2]}]
stages:
  command:
    run: [sh, -c, 'mkdir -p out/deep; echo $n > out/deep/.n; echo \"<svg/>\" > out/a.svg']
    outputs: [out/]",
    );
    project.run("");
    assert_eq!(project.read("results/study/command/n=2_out/deep/.n"), "2\n");
    assert_has(
        &project.read("results/study/report.html"),
        &["command[n=1]: out/a.svg"],
    );
    project
        .covary("cache verify --recompute study.yaml")
        .expect(0);

    project
        .shell("covary cache export all.tar; rm -r cache; covary cache import all.tar")
        .expect(0);
    project.run("--set n=1 --out moved").assert_nothing_ran();
    assert_eq!(project.read("moved/command/n=1_out/deep/.n"), "1\n");

    project.edit("mkdir -p out/deep;", "mkdir -p out/deep; ln -s / out/all;");
    assert_has(
        &project.fail("").stderr,
        &["`out/all` is neither a file nor a folder"],
    );
}

#[test]
fn a_command_can_make_an_activity() {
    let project = Project::new(
        "stages:
  command:
    makes: activity
    files: [neurons.csv, spikes.csv, intervals.csv]
    run: ['true']
    outputs: [neurons.csv, spikes.csv, intervals.csv]
  covariance: {inputs: [command]}
  inference: {inputs: [covariance]}",
    );
    project.write("neurons.csv", "neuron,population\n0,E\n1,E\n");
    project.write(
        "spikes.csv",
        "neuron,time_s\n0,0.5\n1,0.6\n0,2.5\n1,2.1\n1,2.2\n",
    );
    project.write("intervals.csv", "start_s,stop_s\n0,4\n");
    project.run("");
    // The counts are 1 0 1 0 and 1 0 2 0.
    assert_close(
        number(&project.show("covariance")[0], "mean_hz"),
        0.5,
        1e-12,
    );
    project.write("spikes.csv", "neuron,time_s\n2,0.5\n");
    assert_has(
        &project.covary("run study.yaml").expect(1).stderr,
        &["neuron 2"],
    );
}
