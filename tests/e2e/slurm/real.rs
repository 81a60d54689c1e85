//! Runs on the Slurm of tests/with-slurm, one test at a time.

use std::time::Duration;

use super::support::*;
use crate::project::*;

/// What a command prints.
#[track_caller]
fn ask(project: &Project, command: &str) -> String {
    project.shell(command).expect(0).stdout.trim().into()
}

/// Waits for a job to run, and returns its id.
fn running_job(project: &Project) -> String {
    let id = || ask(project, "squeue -h -r -t RUNNING -o %i");
    wait_for(|| !id().is_empty());
    id()
}

fn await_empty_queue(project: &Project) {
    wait_for(|| ask(project, "squeue -h").is_empty());
}

#[test]
#[ignore = "needs Slurm, through tests/with-slurm"]
fn real_slurm_gives_the_quickstart_the_bytes_of_a_local_run() {
    let quickstart = std::fs::read_to_string(repository("pipelines/quickstart.yaml")).unwrap();
    let quickstart = quickstart.replace("name: quickstart", "name: study");
    let project = on_real_slurm(&quickstart);
    let messages = project.run(SLURM).stderr;
    assert_eq!(messages.matches("submitted as job").count(), 3);
    assert_eq!(project.digests(), clean_digests(&quickstart, ""));
    project.run("").assert_nothing_ran();
}

#[test]
#[ignore = "needs Slurm, through tests/with-slurm"]
fn real_slurm_jobs_are_adopted_requeued_and_cancelled() {
    let project = on_real_slurm(&ONE.replace("echo x", "sleep 600; echo x"));
    let first = start(&project);
    let id = running_job(&project);
    kill(first);
    let second = start(&project);
    std::thread::sleep(Duration::from_secs(2));
    ask(&project, &format!("scontrol requeue {id}"));
    wait_for(|| ask(&project, "squeue -h -o %T") == "PENDING");
    ask(
        &project,
        &format!("scontrol update JobId={id} StartTime=now"),
    );
    assert_eq!(running_job(&project), id);
    let messages = stop(second);
    assert_has(&messages, &[&format!("adopted job {id}")]);
    assert!(!messages.contains("submitted"), "{messages}");
    await_empty_queue(&project);
}

#[test]
#[ignore = "needs Slurm, through tests/with-slurm"]
fn real_slurm_resubmits_a_simulation_that_reaches_its_time_limit() {
    const LONG: &str = "--set j=1mV --set duration=5000s";
    let study = STUDY.replace("spikes: all", "spikes: none");
    let project = on_real_slurm(&study);
    let driver = project.spawn(&format!(
        "run study.yaml {SLURM} {LONG} --checkpoint-every 50ms"
    ));
    wait_for(|| !files_under(&project.path("cache/checkpoints")).is_empty());
    // The job is held still until Slurm notices the limit, which it checks twice a minute.
    let id = running_job(&project);
    ask(&project, &format!("scancel --batch --signal=STOP {id}"));
    ask(
        &project,
        &format!("scontrol update JobId={id} EndTime=now+2"),
    );
    let messages = finish(driver).expect(0).stderr;
    assert_has(
        &messages,
        &["reached its time limit, and left a checkpoint"],
    );
    assert_eq!(project.digests(), clean_digests(&study, LONG));
}
