//! Several drivers on one cache, in turn or at once, with stand-ins for Slurm's commands.

use super::support::*;
use crate::project::*;

const FOLLOWING: &str = "waiting for another run's job";
/// The jobs run once the file `go` exists. They give up when the project is gone.
const RUN_ON_GO: &str = r#"
(until [ -e "$HERE/go" ]; do [ -d "$HERE" ] || exit; sleep 0.05; done; run_jobs) > /dev/null 2>&1 &
"#;

#[test]
fn a_restarted_driver_adopts_live_jobs_and_ctrl_c_cancels_them() {
    let project = stand_in(ONE, "", "echo 1_0 PENDING");
    let first = start(&project);
    await_polls(&project, 1);
    kill(first);
    let second = start(&project);
    await_polls(&project, 3);
    assert_has(&stop(second), &["adopted job 1_0"]);
    assert_eq!(calls(&project, "sbatch").len(), 1);
    assert_eq!(calls(&project, "scancel"), ["scancel 1_0"]);
}

#[test]
fn a_second_drivers_ctrl_c_leaves_the_first_ones_jobs_alone() {
    let project = stand_in(ONE, RUN_ON_GO, "echo 1_0 PENDING");
    let first = start(&project);
    await_polls(&project, 1);
    let second = start_logged(&project, "second");
    await_message(&project, "second", FOLLOWING);
    stop(second);
    project.write("go", "");
    finish(first).expect(0);
    assert_eq!(calls(&project, "sbatch").len(), 1);
    assert_eq!(calls(&project, "scancel").len(), 0);
}

#[test]
fn drivers_that_start_together_compute_each_task_once() {
    let counting = several(8).replace("echo $n", "echo $n >> \"$$HERE/computed\"; echo $n");
    let project = stand_in(&counting, "run_jobs", "");
    let drivers = ["a", "b", "c"].map(|log| start_logged(&project, log));
    for driver in drivers {
        finish(driver).expect(0);
    }
    assert_eq!(project.read("computed").lines().count(), 8);
    assert!(files_under(&project.path("cache/jobs")).is_empty());
}

#[test]
fn a_waiting_driver_takes_over_from_one_that_is_killed_or_stopped() {
    let project = stand_in(ONE, "[ $id = 1 ] || run_jobs", "echo 1_0 PENDING");
    let first = start(&project);
    await_polls(&project, 1);
    let second = start_logged(&project, "second");
    await_message(&project, "second", FOLLOWING);
    kill(first);
    await_message(&project, "second", "adopted job 1_0");

    let third = start_logged(&project, "third");
    await_message(&project, "third", FOLLOWING);
    stop(second);
    finish(third).expect(0);
    assert_eq!(calls(&project, "scancel"), ["scancel 1_0"]);
    assert_has(&project.read("third"), &["submitted as job 2_0"]);
}

#[test]
fn ctrl_c_spares_an_old_id_that_squeue_does_not_vouch_for() {
    let project = stand_in(ONE, "", "exit 1");
    let first = start(&project);
    await_polls(&project, 1);
    kill(first);
    let second = start(&project);
    await_polls(&project, 2);
    stop(second);
    assert_eq!(calls(&project, "scancel").len(), 0);

    install(&project, "squeue", "echo 1_0 RUNNING");
    let third = start_logged(&project, "third");
    await_message(&project, "third", "adopted job 1_0");
    stop(third);
    assert_eq!(calls(&project, "scancel"), ["scancel 1_0"]);
}

#[test]
fn every_call_names_the_cluster_that_took_the_job() {
    let squeue = r#"case "$*" in *--clusters=other*) echo CLUSTER: other; echo 7_0 PENDING;; esac"#;
    let project = stand_in(ONE, "echo '7;other'; exit", squeue);
    add_to_profile(&project, "lost_after: 0 s\noptions: [--clusters=other]");
    let first = start(&project);
    await_polls(&project, 3);
    kill(first);
    let second = start(&project);
    await_polls(&project, 3);
    assert_has(&stop(second), &["adopted job 7_0 on the cluster other"]);
    assert_eq!(calls(&project, "sbatch").len(), 1);
    assert_eq!(calls(&project, "scancel"), ["scancel --clusters=other 7_0"]);
    for call in calls(&project, "squeue") {
        assert_has(&call, &["--clusters=other"]);
    }
}
