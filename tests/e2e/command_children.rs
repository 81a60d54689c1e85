//! What a command starts neither outlives covary nor leaves half an output.

use rustix::process::{Pid, Signal, kill_process};

use crate::commands::scripted;
use crate::project::*;

/// Starts a child in the script's group, and one in a session of its own.
const TWO_CHILDREN: &str = r#"
sleep 100 & echo $! > "$HERE/new"
(command -v setsid > /dev/null && exec setsid sleep 100; exec sleep 100) > /dev/null 2>&1 &
echo $! >> "$HERE/new"
mv "$HERE/new" "$HERE/children"
"#;

fn wait_for_children_to_end(project: &Project) {
    let states = "for id in $(cat children); do ps -o stat= -p $id || true; done";
    wait_for(|| !project.shell(states).stdout.contains(['S', 'R']));
}

#[test]
fn no_child_outlives_an_interrupted_or_killed_run() {
    for (signal, code) in [(Signal::INT, Some(130)), (Signal::KILL, None)] {
        let project = scripted(&format!("{TWO_CHILDREN} wait"), "");
        let run = project.spawn("run study.yaml");
        wait_for(|| project.path("children").exists());
        let start = std::time::Instant::now();
        kill_process(Pid::from_child(&run), signal).unwrap();
        assert_eq!(finish(run).code, code);
        wait_for_children_to_end(&project);
        assert!(start.elapsed().as_secs() < 90, "they ended by themselves");
    }
}

#[test]
fn a_child_that_still_writes_is_waited_for() {
    let script = "(echo v; for i in 1 2 3 4; do sleep 0.1; echo $i; done) > out.csv 2>&1 &";
    let project = scripted(script, "");
    assert!(!project.run("").stderr.contains("warning"));
    assert_eq!(project.cells("mine", "v"), ["1", "2", "3", "4"]);
}

#[test]
fn a_child_that_writes_past_the_timeout_fails_the_task() {
    let project = scripted(
        "(while sleep 0.05; do echo 1; done) > out.csv &",
        "timeout: 0.5 s",
    );
    assert_has(&project.fail("").stderr, &["`timeout` of 0.5 s"]);
    assert!(!project.path("cache/records").exists());
}

#[test]
fn an_idle_child_is_ended_with_a_warning() {
    let project = scripted(&format!("{TWO_CHILDREN} echo v > out.csv"), "");
    assert_has(
        &project.run("").stderr,
        &["warning: mine: the command left", "`wait`"],
    );
    wait_for_children_to_end(&project);
}

#[test]
fn a_long_log_takes_no_disk_and_its_end_is_kept() {
    let script = "yes progress | head -c 20000000; echo; echo the end; du -sk .. | cut -f1 > size
        test -p /dev/stdout; (echo kb; cat size) > out.csv";
    let project = scripted(&format!("set -e; {script}"), "");
    project.run("");
    assert!(number(&project.show("mine")[0], "kb") < 1000.0);
    let explained = project.covary("explain study.yaml mine").expect(0).stdout;
    assert!(explained.contains("log: the end") && explained.len() < 300_000);
}
