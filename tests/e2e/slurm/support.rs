//! Projects for Slurm, with stand-ins for its commands or on a real one.

use std::fs::{File, Permissions, set_permissions};
use std::os::unix::fs::PermissionsExt;
use std::process::Child;

use crate::project::*;

pub const SLURM: &str = "--executor slurm --profile profile.yaml";
pub const ONE: &str = "stages: {command: {run: [sh, -c, 'echo x > t.csv'], outputs: [t.csv]}}";

/// What every stand-in starts with.
const PRELUDE: &str = r#"#!/bin/sh
echo "${0##*/} $*" >> "$HERE/calls"
count() { grep -c "^$1" "$HERE/calls"; }
run_jobs() {
  for i in $(seq 0 "$last"); do
    SLURM_ARRAY_TASK_ID=$i sh "$HERE/job-$id" > "${id}_$i.log" 2>&1 &
  done
}
run_jobs_after_polls() {
  (until [ "$(count squeue)" -ge "$1" ]; do sleep 0.05; done; run_jobs) > /dev/null 2>&1 &
}
"#;

/// An array's id is the number of submissions so far, or the next free one if two come at once.
const TAKE_JOB: &str = r#"
id=$(count sbatch)
until mkdir "$HERE/id-$id" 2> /dev/null; do id=$((id + 1)); done
last=$(echo "$*" | sed 's/.*--array=0-\([0-9]*\).*/\1/')
cat > "$HERE/job-$id"
"#;

/// A project with stand-in commands that note their calls. `start` is what sbatch does with a job.
pub fn stand_in(pipeline: &str, start: &str, squeue: &str) -> Project {
    let project = Project::new(pipeline);
    install(&project, "sbatch", &format!("{TAKE_JOB}{start}\necho $id"));
    install(&project, "squeue", squeue);
    install(&project, "scancel", "");
    install(&project, "sacct", "exit 1");
    project.write("profile.yaml", "poll: 50 ms\nresult_wait: 0.2 s\n");
    project.write("calls", "");
    let here = project.path("").display().to_string();
    // The project's path has spaces, but no colon.
    let path = format!("{here}/bin:{}", std::env::var("PATH").unwrap());
    project.with(&[("HERE", &here), ("PATH", &path)])
}

pub fn install(project: &Project, name: &str, body: &str) {
    let file = format!("bin/{name}");
    project.write(&file, format!("{PRELUDE}{body}\n"));
    set_permissions(project.path(&file), Permissions::from_mode(0o755)).unwrap();
}

pub fn calls(project: &Project, name: &str) -> Vec<String> {
    let calls = project.read("calls");
    let own = calls.lines().filter(|line| line.starts_with(name));
    own.map(String::from).collect()
}

pub fn await_polls(project: &Project, count: usize) {
    let before = calls(project, "squeue").len();
    wait_for(|| calls(project, "squeue").len() >= before + count);
}

pub fn on_real_slurm(pipeline: &str) -> Project {
    let configuration = std::env::var("SLURM_CONF").unwrap_or_default();
    assert!(
        configuration.contains("covary-slurm"),
        "run this under tests/with-slurm"
    );
    let project = Project::new(pipeline);
    project.write("profile.yaml", "poll: 0.3 s\nresult_wait: 5 s\n");
    project
}

/// A pipeline of so many tasks.
pub fn several(count: usize) -> String {
    let stages = ONE.replace("echo x", "echo $n");
    format!("sweep: [{{n: {{range: [1, {count}]}}}}]\n{stages}")
}

pub fn start(project: &Project) -> Child {
    project.spawn(&format!("run study.yaml --json {SLURM}"))
}

pub fn kill(mut driver: Child) {
    driver.kill().unwrap();
    driver.wait().unwrap();
}

/// Presses Ctrl-C, and returns the messages.
#[track_caller]
pub fn stop(driver: Child) -> String {
    interrupt(&driver);
    finish(driver).expect(130).stderr
}

/// The messages of a run that must fail.
#[track_caller]
pub fn failure(project: &Project) -> String {
    finish(start(project)).expect(1).stderr
}

/// As `start`, with the messages going to a file while it runs.
pub fn start_logged(project: &Project, log: &str) -> Child {
    let mut covary = project.program(env!("CARGO_BIN_EXE_covary"));
    covary
        .args(["run", "study.yaml", "--out", &format!("{log}-results")])
        .args(SLURM.split(' '));
    covary
        .stderr(File::create(project.path(log)).unwrap())
        .spawn()
        .unwrap()
}

#[track_caller]
pub fn await_message(project: &Project, log: &str, message: &str) {
    wait_for(|| project.read(log).contains(message));
}

pub fn add_to_profile(project: &Project, lines: &str) {
    project.write("profile.yaml", project.read("profile.yaml") + lines + "\n");
}
