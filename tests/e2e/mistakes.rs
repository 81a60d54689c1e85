//! Mistakes are all reported before anything runs, and files as people save them are no mistake.

use crate::project::*;

fn mistake(from: &str, to: &str) -> String {
    let project = Project::new(STUDY);
    project.edit(from, to);
    project.mistakes()
}

#[test]
fn each_mistake_has_its_line_and_cause() {
    let cases: &[(&str, &str, usize, &[&str])] = &[
        (
            "indegree: 16",
            "indegre: 16",
            10,
            &["unknown key `indegre`", "did you mean `indegree`?"],
        ),
        (
            "size: 20",
            "size: 2.5",
            8,
            &["expected a whole number, found 2.5"],
        ),
        (
            "tau_m: 20 ms",
            "tau_m: 20 mV",
            7,
            &["expected a time, but 20 mV is a voltage"],
        ),
        ("tau_m: 20 ms", "tau_m: 20", 7, &["has no unit"]),
        ("tau_m: 20 ms", "tau_m: 0 ms", 7, &["must be above 0 s"]),
        ("tau_m: 20 ms", "tau_m: 20,5 ms", 7, &["decimal point"]),
        ("1500 Hz", "-1 Hz", 12, &["must be at least 0 Hz"]),
        ("1500 Hz", ".nan", 12, &["not a finite number"]),
        ("1500 Hz", ".inf", 12, &["not a finite number"]),
        ("rate: 1500 Hz, ", "", 12, &["has no `rate`"]),
        (
            "v_reset: 0 mV",
            "v_reset: 15 mV",
            7,
            &["below `v_threshold`"],
        ),
        (
            "delay: 2 ms",
            "delay: 0.25 ms",
            11,
            &["`delay` 0.25 ms is no multiple", "0.1 ms"],
        ),
        (
            "indegree: 4",
            "indegree: 21",
            11,
            &["above the size of `I`, 20"],
        ),
        ("from: I", "from: J", 11, &["no population `J`"]),
        ("from: I", "from: E", 11, &["already connected"]),
        ("-5 * $j", "-5 * $jj", 11, &["unknown name `$jj`"]),
        (
            "seed: 1",
            "seed: 1, seed: 2",
            13,
            &["`seed` is given twice"],
        ),
        (
            "[model, network]",
            "[model]",
            14,
            &["missing its input `network`"],
        ),
        (
            "[model, network]",
            "[model, netwrk]",
            14,
            &["did you mean `network`?"],
        ),
        (
            "[simulate]",
            "[network]",
            15,
            &["no place for `network`", "takes an activity"],
        ),
        (
            "{inputs: [model], seed",
            "{inputs: [model, inference], seed",
            13,
            &["cycle"],
        ),
        ("bin: 0.1 s", "bin: 1 s", 15, &["gives 2 bins"]),
        ("unbiased", "unbaised", 16, &["did you mean `unbiased`?"]),
        (
            "  inference: {",
            "  inferenc: {",
            16,
            &["did you mean `inference`?"],
        ),
        (
            "  - j: [0.5 mV, 1 mV]",
            "  - j: [0.5 mV]\n  - j: [1 mV]",
            5,
            &["`j` is defined twice"],
        ),
        (
            "  - j: [0.5 mV, 1 mV]",
            "  - j: [0.5 mV, 1 mV]\n    k: [1]",
            5,
            &["`k` has 1 values, but `j` on the same axis has 2"],
        ),
        ("[0.5 mV, 1 mV]", "[0,5 mV, 1,5 mV]", 4, &["decimal point"]),
        ("    drives", "\tdrives", 12, &["has a tab"]),
        (
            "seed: 1",
            "partial: true",
            13,
            &["`partial` needs `gather`"],
        ),
        ("seed: 1", "partial: yes", 13, &["`true` or `false`"]),
        ("name: study", "name: ../study", 1, &["name of a folder"]),
        ("seed: 1", "file: absent.csv", 13, &["no file `absent.csv`"]),
    ];
    for (from, to, line, parts) in cases {
        let message = mistake(from, to);
        assert_has(&message, &[&format!("study.yaml:{line}:")]);
        assert_has(&message, parts);
    }
}

#[test]
fn all_mistakes_are_reported_together_and_once() {
    let project = Project::new(STUDY);
    for (from, to) in [
        ("weight_sd", "weigth_sd"),
        ("tau_m: 20 ms", "tau_m: 20 mV"),
        ("indegree: 4", "indegree: 21"),
        ("delay: 2 ms", "delay: 0.25 ms"),
        ("[covariance]", "[]"),
    ] {
        project.edit(from, to);
    }
    assert_has(
        &project.mistakes(),
        &[
            "5 mistakes",
            "`weigth_sd`",
            "is a voltage",
            "above the size",
            "no multiple",
            "missing its input",
        ],
    );
}

#[test]
fn a_faulty_quantity_is_one_mistake_and_hides_no_other() {
    for (from, to) in [
        ("duration: 2 s", "duration: 2"),
        ("bin: 0.1 s", "bin: 0.1 mV"),
        ("delay: 2 ms", "delay: 2"),
        ("v_reset: 0 mV", "v_reset: 1"),
        ("record: {", "dt: 1, record: {"),
    ] {
        let project = Project::new(STUDY);
        project.edit(from, to);
        assert_has(&project.mistakes(), &["1 mistake in"]);
        project.edit("from: I", "from: NaN");
        assert_has(&project.mistakes(), &["2 mistakes", "no population `NaN`"]);
    }
}

#[test]
fn a_network_must_have_the_weights_that_calibration_set() {
    let project =
        Project::new(&std::fs::read_to_string(repository("pipelines/quickstart.yaml")).unwrap());
    project.edit(
        "network:\n    inputs: [calibrate]",
        "network:\n    inputs: [model]",
    );
    assert_has(
        &project.mistakes(),
        &["`calibrate` scales the weights, but only one of `simulate` and `network`"],
    );
}

#[test]
fn mistakes_in_the_call_have_status_2() {
    let project = Project::new(STUDY);
    for (call, cause) in [
        (
            "run study.yaml --set duraton=1s",
            "did you mean `duration`?",
        ),
        ("run study.yaml simlate", "did you mean `simulate`?"),
        ("run absent.yaml", "absent.yaml"),
        ("show study.yaml model.x", "no table `x`"),
    ] {
        assert_has(&project.covary(call).expect(2).stderr, &[cause]);
    }
}

#[test]
fn anchors_merge_and_odd_names_stay() {
    let populations = "[&first {name: N, size: 3}, {<<: *first, name: no}, {<<: *first, name: 23, size: 4}, {name: 1.10, size: 1}, {name: true, size: 1}]";
    let project = Project::new(&format!(
        "stages: {{model: {{neuron: {NEURON}, populations: {populations}, drives: [{{to: [no, 23], current: 1 pA}}]}}}}"
    ));
    project.run("");
    let found: Vec<_> = project
        .show("model.populations")
        .iter()
        .map(|row| format!("{} {}", row["population"], row["size"]))
        .collect();
    assert_eq!(found, ["N 3", "no 3", "23 4", "1.10 1", "true 1"]);
}

#[test]
fn pipelines_as_people_save_them_give_the_clean_result() {
    let project = Project::new(STUDY);
    project.run("");
    let utf16 = |mark: &str, order: fn(u16) -> [u8; 2]| {
        format!("{mark}{STUDY}")
            .encode_utf16()
            .flat_map(order)
            .collect::<Vec<u8>>()
    };
    let texts = [
        format!("\u{feff}{STUDY}"),
        STUDY.replace('\n', "\r\n"),
        STUDY.replace('\n', "\r"),
        STUDY.replace(' ', "\u{a0}"),
        STUDY.replace("-5", "−5"),
        STUDY.replace("1 ms", "1000 µs").replace("2 ms", "2000us"),
        STUDY.replace(": {", ":\t{"),
        format!("---\n{STUDY}...\n"),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain([
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
    ]) {
        project.write("study.yaml", bytes);
        project.run("").assert_nothing_ran();
    }
    project.write("study.yaml", [b"# \xb5s\n", STUDY.as_bytes()].concat());
    assert_has(
        &project.covary("check study.yaml").expect(2).stderr,
        &["line 1", "save the file as UTF-8"],
    );
}
