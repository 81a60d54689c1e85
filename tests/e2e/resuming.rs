//! A simulation that is extended or resumed has the bytes of an uninterrupted one.

use crate::project::*;

#[test]
fn a_longer_simulation_goes_on_from_a_shorter_one() {
    let study = STUDY.replace("duration: $duration", "duration: $duration, warmup: 0.3 s");
    let project = Project::new(&study);
    // The first run ends in the middle of a bin.
    project.run("--set duration=1.2345s");
    assert_has(
        &project.run("--set duration=3s -j 1").stderr,
        &["simulate[j=1 mV]: goes on from 1.23"],
    );
    assert_eq!(
        project.digests(),
        clean_digests(&study, "--set duration=3s")
    );
    project.edit("warmup: 0.3 s", "warmup: 0.3 s, seed: 2");
    assert!(!project.run("--set duration=4s").stderr.contains("goes on"));
}

#[test]
fn pieces_are_joined_across_row_groups() {
    const LARGE: &str = "simulate --set j=0.5mV --set size=1000";
    let study = STUDY
        .replace("counts: 0.1 s", "counts: 1 ms")
        .replace("1500 Hz", "20 kHz");
    let project = Project::new(&study);
    project.run(&format!("{LARGE} --set duration=0.7s"));
    project.run(&format!("{LARGE} --checkpoint-every 0s"));
    let clean = Project::new(&study);
    let keys_and_counts = |project: &Project| {
        project.run(LARGE);
        let manifest: serde_json::Value =
            serde_json::from_str(&project.read("results/study/manifest.json")).unwrap();
        manifest["tasks"][2]["outputs"].clone()
    };
    assert_eq!(keys_and_counts(&project), keys_and_counts(&clean));
    assert!(
        number(
            &clean.show("simulate.summary --set j=0.5mV --set size=1000")[0],
            "spikes"
        ) > 530_000.0
    );
}

#[test]
fn ctrl_c_saves_a_checkpoint_and_the_next_run_uses_it() {
    const LONG: &str = "--set j=1mV --set duration=1000s";
    let project = Project::new(STUDY);
    let child = project.spawn(&format!("run study.yaml --checkpoint-every 10ms {LONG}"));
    wait_for(|| !files_under(&project.path("cache/checkpoints")).is_empty());
    interrupt(&child);
    assert_has(
        &Outcome::from(child.wait_with_output().unwrap())
            .expect(130)
            .stderr,
        &["Interrupted"],
    );
    assert_eq!(files_under(&project.path("cache/tmp")).len(), 0);
    project.covary("cache gc --grace 0s").expect(0);
    assert_has(&project.run(LONG).stderr, &["goes on from"]);
    assert_eq!(project.digests(), clean_digests(STUDY, LONG));
}

#[test]
fn a_damaged_checkpoint_is_passed_over() {
    let project = Project::new(STUDY);
    project.run("--set j=1mV");
    tamper(&project.blob("simulate", "state.parquet"), |bytes| {
        bytes[200] ^= 1
    });
    assert!(
        !project
            .run("--set j=1mV --set duration=3s")
            .stderr
            .contains("goes on")
    );
    assert_eq!(
        project.digests(),
        clean_digests(STUDY, "--set j=1mV --set duration=3s")
    );
}
