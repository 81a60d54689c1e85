//! `--executor slurm`, with stand-ins for what a real Slurm cannot be made to do, and on a real one.

use std::os::unix::fs::PermissionsExt;

use crate::project::*;

const SLURM: &str = "--executor slurm --profile profile.yaml";
const ONE: &str = "stages: {command: {run: [sh, -c, 'echo x > t.csv'], outputs: [t.csv]}}";
/// Runs every element of the array at once, as a job whose id is the number of submissions so far.
const RUN_JOBS: &str = r#"for i in $(seq 0 "$last"); do SLURM_ARRAY_TASK_ID=$i sh "$HERE/job-$id" > "${id}_$i.log" 2>&1 & done"#;

/// A project with stand-in commands that note their calls. `start` is what sbatch does with a job.
fn stand_in(pipeline: &str, start: &str, squeue: &str) -> Project {
    let project = Project::new(pipeline);
    let prepare = r#"id=$(grep -c ^sbatch "$HERE/calls"); cat > "$HERE/job-$id"; last=$(echo "$*" | sed 's/.*--array=0-\([0-9]*\).*/\1/')"#;
    for (name, body) in [
        ("sbatch", format!("{prepare}\n{start}\necho \"$id\"")),
        ("squeue", squeue.into()),
        ("scancel", String::new()),
        ("sacct", "exit 1".into()),
    ] {
        project.write(
            &format!("bin/{name}"),
            format!("#!/bin/sh\necho \"{name} $*\" >> \"$HERE/calls\"\n{body}\n"),
        );
        std::fs::set_permissions(
            project.path(&format!("bin/{name}")),
            std::fs::Permissions::from_mode(0o755),
        )
        .unwrap();
    }
    project.write("profile.yaml", "poll: 50 ms\nresult_wait: 0.2 s\n");
    project.write("calls", "");
    // The project's path has spaces, but no colon.
    let (here, path) = (
        project.path(""),
        format!(
            "{}:{}",
            project.path("bin").display(),
            std::env::var("PATH").unwrap()
        ),
    );
    project.with(&[("HERE", here.to_str().unwrap()), ("PATH", &path)])
}

fn calls(project: &Project, name: &str) -> Vec<String> {
    project
        .read("calls")
        .lines()
        .filter(|line| line.starts_with(name))
        .map(String::from)
        .collect()
}

#[test]
fn heavy_tasks_go_out_as_one_array_and_the_profile_is_in_no_key() {
    let project = stand_in(STUDY, RUN_JOBS, "");
    project.write(
        "profile.yaml",
        "poll: 50 ms\npartition: fast\naccount: 'a b; c'\nstages: {simulate: {time: 2 h, memory: 2 GiB, cores: 3}}",
    );
    project.run("network");
    assert_eq!(project.run(SLURM).json()["ran"], 6);
    let submissions = calls(&project, "sbatch");
    assert_eq!(submissions.len(), 1);
    assert_has(
        &submissions[0],
        &[
            "--array=0-1",
            "--time=120",
            "--mem=2048M",
            "--cpus-per-task=3",
            "--partition=fast",
            "--account=a b; c",
        ],
    );
    assert_eq!(project.digests(), clean_digests(STUDY, ""));
    project.run("").assert_nothing_ran();
    project.write("profile.yaml", "partiton: fast");
    assert_has(
        &project
            .covary(&format!("run study.yaml {SLURM}"))
            .expect(2)
            .stderr,
        &["profile.yaml:1", "did you mean `partition`?"],
    );
}

#[test]
fn a_failed_or_empty_squeue_means_unknown_and_sacct_is_never_needed() {
    for squeue in ["exit 1", "true"] {
        let late = format!(
            r#"(until [ "$(grep -c ^squeue "$HERE/calls")" -ge 10 ]; do sleep 0.05; done; {RUN_JOBS}) > /dev/null 2>&1 &"#
        );
        let project = stand_in(ONE, &late, squeue);
        assert_eq!(project.run(SLURM).json()["ran"], 1);
        assert_eq!(
            (
                calls(&project, "sbatch").len(),
                calls(&project, "sacct").len()
            ),
            (1, 0)
        );
    }
}

#[test]
fn a_result_may_show_up_after_its_job_has_ended() {
    let late = format!(
        r#"(until [ "$(grep -c ^squeue "$HERE/calls")" -ge 5 ]; do sleep 0.05; done; {RUN_JOBS}) > /dev/null 2>&1 &"#
    );
    let project = stand_in(ONE, &late, "echo 1_0 COMPLETED");
    project.write("profile.yaml", "poll: 50 ms");
    assert_eq!(project.run(SLURM).json()["ran"], 1);
}

#[test]
fn one_status_call_serves_all_jobs() {
    let project = stand_in(
        &format!(
            "sweep: [{{n: {{range: [1, 50]}}}}]\n{}",
            ONE.replace("echo x", "echo $n")
        ),
        "",
        "for i in $(seq 0 49); do echo 1_$i FAILED; done",
    );
    project.write("profile.yaml", "poll: 50 ms\nresult_wait: 0 s");
    assert_eq!(
        project
            .covary(&format!("run study.yaml --json {SLURM}"))
            .expect(1)
            .json()["failed"],
        50
    );
    assert_eq!(calls(&project, "squeue").len(), 1);
}

#[test]
fn only_a_record_is_success_and_the_message_names_the_limit() {
    let oom_log = "echo 'error: Detected 1 oom-kill event(s)' > 1_0.log";
    let cases = [
        ("COMPLETED", "", "without a result"),
        ("OUT_OF_MEMORY", "", "raise `memory`"),
        ("COMPLETED", oom_log, "ran out of its"),
        ("TIMEOUT", "", "raise `time`"),
    ];
    for (state, start, cause) in cases {
        let project = stand_in(ONE, start, &format!("echo 1_0 {state}"));
        assert_has(
            &project
                .covary(&format!("run study.yaml {SLURM}"))
                .expect(1)
                .stderr,
            &[cause],
        );
    }
    let refused = stand_in(ONE, "echo invalid partition >&2; exit 1", "");
    assert_has(
        &refused
            .covary(&format!("run study.yaml {SLURM}"))
            .expect(1)
            .stderr,
        &["sbatch failed: invalid partition"],
    );
}

#[test]
fn a_failed_node_gets_another_try_and_a_requeued_job_is_harmless() {
    let twice =
        format!(r#"if [ "$id" = 2 ]; then {RUN_JOBS}; {RUN_JOBS}; wait; {RUN_JOBS}; wait; fi"#);
    let project = stand_in(ONE, &twice, "echo 1_0 NODE_FAIL");
    assert_has(
        &project.run(SLURM).stderr,
        &["ended as NODE_FAIL; submitting it again"],
    );
    project.covary("cache verify").expect(0);
}

#[test]
fn a_restarted_driver_adopts_live_jobs_and_ctrl_c_cancels_them() {
    let project = stand_in(ONE, "", "echo 1_0 PENDING");
    let mut first = project.spawn(&format!("run study.yaml {SLURM}"));
    wait_for(|| !calls(&project, "squeue").is_empty());
    first.kill().unwrap();
    first.wait().unwrap();
    let (asked, second) = (
        calls(&project, "squeue").len(),
        project.spawn(&format!("run study.yaml {SLURM}")),
    );
    wait_for(|| calls(&project, "squeue").len() > asked + 2);
    interrupt(&second);
    assert_has(
        &Outcome::from(second.wait_with_output().unwrap())
            .expect(130)
            .stderr,
        &["adopted job 1_0"],
    );
    assert_eq!(
        (calls(&project, "sbatch").len(), calls(&project, "scancel")),
        (1, vec!["scancel 1_0".into()])
    );
}

/// The tests below run under tests/with-slurm, one at a time.
fn on_slurm(pipeline: &str) -> Project {
    assert!(
        std::env::var("SLURM_CONF").is_ok_and(|path| path.contains("covary-slurm")),
        "run this under tests/with-slurm"
    );
    let project = Project::new(pipeline);
    project.write("profile.yaml", "poll: 0.3 s\nresult_wait: 5 s\n");
    project
}

/// Waits for a job to run, and returns its id.
fn running_job(project: &Project) -> String {
    let id = || {
        project
            .shell("squeue -h -r -t RUNNING -o %i")
            .stdout
            .trim()
            .to_owned()
    };
    wait_for(|| !id().is_empty());
    id()
}

#[test]
#[ignore = "needs Slurm, through tests/with-slurm"]
fn real_slurm_gives_the_quickstart_the_bytes_of_a_local_run() {
    let quickstart = std::fs::read_to_string(repository("pipelines/quickstart.yaml"))
        .unwrap()
        .replace("name: quickstart", "name: study");
    let project = on_slurm(&quickstart);
    assert_eq!(
        project
            .run(SLURM)
            .stderr
            .matches("submitted as job")
            .count(),
        3
    );
    assert_eq!(project.digests(), clean_digests(&quickstart, ""));
    project.run("").assert_nothing_ran();
}

#[test]
#[ignore = "needs Slurm, through tests/with-slurm"]
fn real_slurm_jobs_are_adopted_requeued_and_cancelled() {
    let project = on_slurm(&ONE.replace("echo x", "sleep 600; echo x"));
    let mut first = project.spawn(&format!("run study.yaml {SLURM}"));
    let id = running_job(&project);
    first.kill().unwrap();
    first.wait().unwrap();
    let second = project.spawn(&format!("run study.yaml {SLURM}"));
    std::thread::sleep(std::time::Duration::from_secs(2));
    project.shell(&format!("scontrol requeue {id}")).expect(0);
    wait_for(|| project.shell("squeue -h -o %T").stdout.trim() == "PENDING");
    project
        .shell(&format!("scontrol update JobId={id} StartTime=now"))
        .expect(0);
    assert_eq!(running_job(&project), id);
    interrupt(&second);
    let messages = Outcome::from(second.wait_with_output().unwrap())
        .expect(130)
        .stderr;
    assert!(
        messages.contains(&format!("adopted job {id}")) && !messages.contains("submitted"),
        "{messages}"
    );
    wait_for(|| project.shell("squeue -h").stdout.is_empty());
}

#[test]
#[ignore = "needs Slurm, through tests/with-slurm"]
fn real_slurm_resubmits_a_simulation_that_reaches_its_time_limit() {
    const LONG: &str = "--set j=1mV --set duration=5000s";
    let study = STUDY.replace("spikes: all", "spikes: none");
    let project = on_slurm(&study);
    let run = project.spawn(&format!(
        "run study.yaml {SLURM} {LONG} --checkpoint-every 50ms"
    ));
    wait_for(|| !files_under(&project.path("cache/checkpoints")).is_empty());
    // The job is held still until Slurm notices the limit, which it checks twice a minute.
    let id = running_job(&project);
    project
        .shell(&format!(
            "scancel --batch --signal=STOP {id}; scontrol update JobId={id} EndTime=now+2"
        ))
        .expect(0);
    assert_has(
        &Outcome::from(run.wait_with_output().unwrap())
            .expect(0)
            .stderr,
        &["reached its time limit, and left a checkpoint"],
    );
    assert_eq!(project.digests(), clean_digests(&study, LONG));
}
