//! Studies that a program runs through the library, in its own process.

use std::error::Error as _;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use covary::arrow::array::AsArray;
use covary::arrow::datatypes::Float64Type;
use covary::{Cancel, Error, Event, Interface, Options, Program, Stage, Study, Table, Task};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::project::*;

fn load(project: &Project, overrides: &[(&str, &str)]) -> Study {
    Study::load(project.path("study.yaml"), overrides).unwrap()
}

fn options(project: &Project) -> Options {
    Options::new(project.path("cache"))
}

fn column(study: &Study, options: &Options, table: &str, name: &str) -> Vec<f64> {
    let mut values = Vec::new();
    for batch in study.table(table, options).unwrap() {
        values.extend(batch.unwrap()[name].as_primitive::<Float64Type>().values());
    }
    values
}

#[test]
fn the_library_and_the_command_share_their_results() {
    let project = Project::new(STUDY);
    let study = load(&project, &[("duration", "3 s")]);
    let options = options(&project);
    assert_eq!(study.check(&options).unwrap(), 10);
    assert_eq!(study.run(&options).unwrap().ran(), 10);
    assert_eq!(study.check(&options).unwrap(), 0);
    assert!(!project.path("results").exists());
    assert_eq!(
        column(&study, &options, "simulate.summary", "j_mv"),
        [0.5, 1.0]
    );
    assert_eq!(
        column(&study, &options, "simulate.summary", "duration_s"),
        [3.0, 3.0]
    );
    project.run("--set duration=3s").assert_nothing_ran();

    let summary = study.run(&options.out(project.path("out"))).unwrap();
    assert_eq!(summary.cached(), 10);
    assert!(project.path("out/report.html").exists());
}

#[test]
fn a_listener_hears_of_each_task() {
    let project = Project::new(STUDY);
    let heard = Arc::new(Mutex::new(Vec::new()));
    let lines = heard.clone();
    let options = options(&project)
        .stage("model")
        .cores(1)
        .on_event(move |event| {
            lines.lock().unwrap().push(match event {
                Event::Began(tasks) => format!("{tasks} tasks"),
                Event::Started { task, reason, .. } => format!("{task}: {reason}"),
                Event::Ran(task, _) => format!("{} ran", task.stage()),
                other => format!("{other:?}"),
            });
        });
    load(&project, &[("j", "1 mV")]).run(&options).unwrap();
    assert_eq!(
        *heard.lock().unwrap(),
        ["1 tasks", "model[j=1 mV]: no result yet", "model ran"]
    );
}

#[test]
fn a_cancelled_run_does_not_stop_the_next() {
    let project = Project::new(STUDY);
    let cancel = Cancel::new();
    let cancelling = options(&project)
        .cancelled_by(&cancel)
        .on_event(move |event| {
            if let Event::Progress { .. } = event {
                cancel.cancel();
            }
        });
    let endless = load(&project, &[("duration", "1000000 s")]);
    assert!(endless.run(&cancelling).unwrap_err().is_cancelled());
    let summary = load(&project, &[]).run(&options(&project)).unwrap();
    assert_eq!(summary.ran() + summary.cached(), 10);
}

#[test]
fn no_answer_is_remembered_between_runs() {
    let project = Project::new(
        "stages:
  command: {run: [sh, -c, 'echo x > x.txt'], outputs: [x.txt], version: [cat, version.txt]}",
    );
    let study = load(&project, &[]);
    for (version, ran) in [("1", 1), ("1", 0), ("2", 1)] {
        project.write("version.txt", version);
        assert_eq!(study.run(&options(&project)).unwrap().ran(), ran);
    }
}

#[test]
fn errors_say_what_they_are_and_keep_their_source() {
    let project = Project::new(STUDY);
    let mistake = Study::load(project.path("study.yaml"), &[("duration", "3 mV")]);
    let mistake = mistake.err().unwrap();
    assert!(mistake.is_mistake() && !mistake.is_cancelled());
    assert_has(&mistake.to_string(), &["expected a time", "1 mistake"]);

    let study = load(&project, &[]);
    assert!(
        study
            .check(&options(&project).memory(1000))
            .unwrap_err()
            .is_mistake()
    );
    let unusable = Options::new(project.path("study.yaml/cache"));
    let error = study.run(&unusable).unwrap_err();
    let source = error.source().unwrap().downcast_ref::<std::io::Error>();
    assert_eq!(source.unwrap().kind(), std::io::ErrorKind::NotADirectory);
}

/// Parses a number, with `?` on a standard error as released kinds may have it.
#[derive(Serialize, Deserialize, JsonSchema)]
struct Parse {
    text: String,
}

impl Stage for Parse {
    const KIND: &str = "parse";
    const VERSION: u32 = 1;

    fn interface() -> Interface {
        Interface::tables().table("rows", "value")
    }

    fn run(&self, task: &Task) -> Result<(), Error> {
        let value: f64 = self.text.parse()?;
        task.write("rows", Table::new().with("value", [value]))
    }
}

#[test]
fn a_program_runs_its_own_kind() {
    let project = Project::new("params: {text: 2.5}\nstages: {parse: {text: $text}}");
    let program = Program::new().with::<Parse>();
    let options = options(&project);
    let study = program.load(project.path("study.yaml"), &[]).unwrap();
    study.run(&options).unwrap();
    assert_eq!(column(&study, &options, "parse", "value"), [2.5]);

    let broken = program.load(project.path("study.yaml"), &[("text", "two")]);
    let error = broken.unwrap().run(&options).unwrap_err();
    assert_eq!(error.to_string(), "parse failed: invalid float literal");
    assert_eq!(error.source().unwrap().to_string(), "invalid float literal");
}

/// Reads its input, and notes how many tasks hold theirs at once.
#[derive(Serialize, Deserialize, JsonSchema)]
struct Hold {
    copy: usize,
}

static HOLDING: AtomicUsize = AtomicUsize::new(0);

impl Stage for Hold {
    const KIND: &str = "hold";
    const VERSION: u32 = 1;

    fn interface() -> Interface {
        Interface::tables()
            .table_input("table")
            .table("rows", "others")
    }

    fn run(&self, task: &Task) -> Result<(), Error> {
        task.input("table")?;
        let others = HOLDING.fetch_add(1, Ordering::SeqCst);
        std::thread::sleep(Duration::from_millis(100));
        HOLDING.fetch_sub(1, Ordering::SeqCst);
        task.write("rows", Table::new().with("others", [others as f64]))
    }
}

#[test]
fn memory_that_shows_only_in_the_data_counts_against_the_budget() {
    // 20,000 cells take 480 kB, which fits the budget once but not twice.
    let project = Project::new(
        "sweep: [{copy: [1, 2, 3]}]
stages:
  command: {run: [sh, -c, '(echo x; yes 1 | head -n 20000) > t.csv'], outputs: [t.csv]}
  # hold: {inputs: [command], copy: $copy}",
    );
    // Reading the CSV takes more than the budget, so the table is made beforehand.
    project.run("");
    project.edit("# hold", "hold");
    let study = Program::new()
        .with::<Hold>()
        .load(project.path("study.yaml"), &[])
        .unwrap();
    let options = options(&project).cores(3).memory(900_000);
    assert_eq!(study.run(&options).unwrap().ran(), 3);
    assert_eq!(column(&study, &options, "hold", "others"), [0.0; 3]);
}
