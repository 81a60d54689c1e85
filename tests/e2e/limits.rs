//! Input past a limit, or past the machine's memory, is refused with the figure.

use crate::project::*;

#[test]
fn each_limit_is_refused_with_its_figure() {
    let doubling = |form: fn(usize) -> String| (1..40).map(form).collect::<String>();
    let command = "stages: {c: {kind: command, run: [x], outputs: [y], params: {p: $p39}}}";
    let cases = [
        (format!("{STUDY}#{}", "x".repeat(8_000_000)), "8 MB"),
        (format!("params: {}", "[".repeat(1_000_000)), "limit of 64"),
        (
            (0..100)
                .map(|depth| format!("{}a:\n", " ".repeat(depth)))
                .collect(),
            "limit of 64",
        ),
        (
            format!(
                "params:\n  p0: &p0 [x]\n{}",
                doubling(|k| format!("  p{k}: &p{k} [*p{0}, *p{0}]\n", k - 1))
            ),
            "limit",
        ),
        (
            format!(
                "params:\n  p0: [x]\n{}{command}",
                doubling(|k| format!("  p{k}: [$p{0}, $p{0}]\n", k - 1))
            ),
            "1000000 values",
        ),
        (
            format!(
                "params:\n  p0: x\n{}{}",
                doubling(|k| format!("  p{k}: $p{0}$p{0}\n", k - 1)),
                command.replace("p39", "p30")
            ),
            "1000000 characters",
        ),
        (
            STUDY.replace("size: 80", "size: $size"),
            "defined through itself",
        ),
        (
            STUDY.replace(
                "seed: 1",
                &format!("seed: {}1{}", "(".repeat(100), ")".repeat(100)),
            ),
            "limit of 64",
        ),
        (
            STUDY.replace("sweep:", "sweep:\n  - a: {range: [1, 1e12]}"),
            "1000000",
        ),
        (
            STUDY.replace(
                "sweep:",
                "sweep:\n  - a: {range: [1, 2000]}\n  - b: {range: [1, 2000]}",
            ),
            "4000000 points",
        ),
        (STUDY.replace("size: 80", "size: 1e9"), "at most 100000000"),
        (
            STUDY
                .replace("size: 80", "size: 1e7")
                .replace("indegree: 16", "indegree: 1e6"),
            "synapses; the limit is 4e9",
        ),
        (
            STUDY.replace("duration: 2 s", "duration: 1e9 s"),
            "the limit is 1000000000000",
        ),
        (
            STUDY.replace("duration: 2 s", "duration: 1e8 s"),
            "limit of 100000000 bins",
        ),
        (
            STUDY.replace("delay: 2 ms", "delay: 7 s"),
            "the limit is 65535",
        ),
    ];
    for (pipeline, figure) in cases {
        assert_has(&Project::new(&pipeline).mistakes(), &[figure]);
    }
}

#[test]
fn a_task_past_the_budget_is_refused_before_anything_runs() {
    let project = Project::new(&format!(
        "{STUDY}  linear_response: {{inputs: [model, network]}}"
    ));
    let refusal = project
        .covary("run study.yaml --set size=50000 --memory 4GB")
        .expect(2)
        .stderr;
    assert_has(
        &refusal,
        &[
            "linear_response[j=0.5 mV] is refused: it needs about 41.4 GB of memory, and 4 GB is available",
        ],
    );
    assert!(!project.path("cache").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn a_cap_on_memory_is_noticed() {
    let project = Project::new(STUDY);
    assert_has(
        &project
            .shell("ulimit -v 2000000; covary run study.yaml --set size=2e7")
            .expect(2)
            .stderr,
        &["of memory, and 2.05 GB is available"],
    );
    project
        .shell("ulimit -v 2000000; covary run study.yaml")
        .expect(0);

    project.write(
        "study.yaml",
        "stages: {recording: {file: a.csv}, covariance: {inputs: [recording], bin: 1 ms}}",
    );
    project.write(
        "a.csv",
        (0..100).fold("unit,time_s\n".to_owned(), |text, unit| {
            text + &format!("{unit},90000\n")
        }),
    );
    assert_has(
        &project
            .shell("ulimit -v 2000000; covary run study.yaml")
            .expect(1)
            .stderr,
        &["needs about 135 GB of memory"],
    );
}
