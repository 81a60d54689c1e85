//! What a release wrote stays readable, and a change of results cannot go without a new version.

use std::collections::BTreeMap;

use crate::project::*;

fn fixture() -> Project {
    let project = Project::new("");
    project
        .shell(&format!(
            "cp -R {}/. .",
            shlex::try_quote(&repository("tests/format-1")).unwrap()
        ))
        .expect(0);
    project
}

/// The cache must hold the two results of its pipeline, whole.
fn assert_opens(project: &Project) {
    assert_has(
        &project.covary("cache verify").expect(0).stdout,
        &["2 records", "0 damaged"],
    );
    project.covary("cache gc --grace 0s").expect(0);
    project.run("").assert_nothing_ran();
    assert_eq!(project.show("summarize")[0]["mean"], "2.5");
}

#[test]
fn a_cache_of_format_1_opens_whole() {
    assert_opens(&fixture());
}

#[test]
fn an_archive_of_format_1_opens_whole() {
    let project = fixture();
    project
        .shell("rm -r cache; covary cache import study.tar")
        .expect(0);
    assert_opens(&project);
}

/// This guards the cache, not correctness, which `references` tests. If it fails because results
/// were meant to change, raise the kind's `VERSION` and add a line to tests/pinned.txt.
#[test]
fn each_version_of_a_kind_has_one_result() {
    let others = "  calibrate: {inputs: [model], mu: 5 mV, sigma: 20 mV, radius: 0.3}
  working_point: {inputs: [model]}
  theory: {inputs: [model, working_point]}
  linear_response: {inputs: [model, network], paired: 4}
  recording: {file: t.csv}
  command: {files: [t.csv], run: ['true'], outputs: [t.csv]}
  summarize: {inputs: [command]}
  compare: {inputs: {a: command, b: command}, keys: [unit]}
  plot: {inputs: [command], layers: [{x: unit, y: time_s}, {mark: histogram, x: time_s}]}";
    let study = STUDY.replace("[0.5 mV, 1 mV]", "[1 mV]").replace(
        "0.6 mV}",
        "0.6 mV}, {to: [E, I], rate: 10 Hz, weight: -2 mV}",
    );
    let project = Project::new(&(study + others));
    project.write("t.csv", "unit,time_s\n1,0.5\n2,0.25\n");
    project.run("");
    let mut by_kind: BTreeMap<String, blake3::Hasher> = BTreeMap::new();
    project.digests().iter().for_each(|(name, digest)| {
        _ = by_kind
            .entry(name.split(' ').next().unwrap().into())
            .or_default()
            .update(digest.as_bytes())
    });
    assert_eq!(
        by_kind.len(),
        project.covary("schema").json()["definitions"]["stage"]["allOf"]
            .as_array()
            .unwrap()
            .len()
    );
    let line = |(kind, hasher): (&String, &blake3::Hasher)| {
        let explained = project.covary(&format!("explain study.yaml {kind}")).stdout;
        format!(
            "{kind} {} {}",
            explained
                .lines()
                .find_map(|line| line.trim().strip_prefix("version = "))
                .unwrap(),
            &hasher.finalize().to_hex()[..32]
        )
    };
    let (found, pinned) = (
        by_kind.iter().map(line).collect::<Vec<_>>(),
        std::fs::read_to_string(repository("tests/pinned.txt")).unwrap(),
    );
    let changed: Vec<&str> = found
        .iter()
        .map(String::as_str)
        .filter(|line| pinned.lines().all(|known| known != *line))
        .collect();
    assert!(
        changed.is_empty(),
        "these are not in tests/pinned.txt:\n{}",
        changed.join("\n")
    );
    let versions: std::collections::HashSet<_> = pinned
        .lines()
        .map(|line| line.rsplit_once(' ').unwrap().0)
        .collect();
    assert_eq!(
        versions.len(),
        pinned.lines().count(),
        "a version is pinned twice"
    );
}
