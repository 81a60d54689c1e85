//! How jobs end, with stand-ins for Slurm's commands.

use super::support::*;
use crate::project::*;

#[test]
fn a_failed_or_empty_squeue_means_unknown_and_sacct_is_never_needed() {
    for squeue in ["exit 1", "true"] {
        let project = stand_in(ONE, "run_jobs_after_polls 10", squeue);
        assert_eq!(project.run(SLURM).json()["ran"], 1);
        assert_eq!(calls(&project, "sbatch").len(), 1);
        assert_eq!(calls(&project, "sacct").len(), 0);
    }
}

#[test]
fn a_result_may_show_up_after_its_job_has_ended() {
    let project = stand_in(ONE, "run_jobs_after_polls 5", "echo 1_0 COMPLETED");
    project.write("profile.yaml", "poll: 50 ms");
    assert_eq!(project.run(SLURM).json()["ran"], 1);
}

#[test]
fn one_status_call_serves_all_jobs() {
    let squeue = "for i in $(seq 0 49); do echo 1_$i FAILED; done";
    let project = stand_in(&several(50), "", squeue);
    project.write("profile.yaml", "poll: 50 ms\nresult_wait: 0 s");
    assert_eq!(finish(start(&project)).expect(1).json()["failed"], 50);
    assert_eq!(calls(&project, "squeue").len(), 1);
}

#[test]
fn only_a_record_is_success_and_the_message_names_the_limit() {
    let oom_log = "echo 'error: Detected 1 oom-kill event(s)' > 1_0.log";
    let refusal = "echo invalid partition >&2; exit 1";
    for (state, start, cause) in [
        ("COMPLETED", "", "without a result"),
        ("OUT_OF_MEMORY", "", "raise `memory`"),
        ("COMPLETED", oom_log, "ran out of its"),
        ("TIMEOUT", "", "raise `time`"),
        ("PENDING", refusal, "sbatch failed: invalid partition"),
    ] {
        let project = stand_in(ONE, start, &format!("echo 1_0 {state}"));
        assert_has(&failure(&project), &[cause]);
    }
}

#[test]
fn a_failed_node_gets_another_try_and_a_requeued_job_is_harmless() {
    let thrice = "if [ $id = 2 ]; then run_jobs; run_jobs; wait; run_jobs; wait; fi";
    let project = stand_in(ONE, thrice, "echo 1_0 NODE_FAIL");
    let messages = project.run(SLURM).stderr;
    assert_has(&messages, &["ended as NODE_FAIL; submitting it again"]);
    project.covary("cache verify").expect(0);
}

#[test]
fn a_command_that_succeeds_as_its_job_is_signalled_leaves_no_result() {
    const LAST_ACT: &str = r#"
until [ -s "$HERE/worker" ]; do sleep 0.05; done
echo half > t.csv
kill -TERM "$(cat "$HERE/worker")"
"#;
    let pipeline = ONE.replace("echo x > t.csv", r#". "$$HERE/last-act""#);
    let sbatch = r#"run_jobs; echo $! > "$HERE/worker"; wait"#;
    let project = stand_in(&pipeline, sbatch, "echo 1_0 CANCELLED");
    project.write("last-act", LAST_ACT);
    assert_has(&failure(&project), &["job 1_0 was cancelled"]);
    assert!(files_under(&project.path("cache/records")).is_empty());
}
