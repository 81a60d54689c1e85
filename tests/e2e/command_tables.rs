//! What a program writes is read as written, whatever type a column has at one point of a sweep.

use crate::project::*;

/// The stage `t` has a point for each of `tables`.
fn swept(tables: &[&str], stages: &str) -> Project {
    let project = Project::new(&format!(
        "sweep: [{{p: {{range: [1, {}]}}}}]
stages:
  t: {{kind: command, files: [$p.txt], run: [cp, $p.txt, t.csv], outputs: [t.csv]}}
{stages}",
        tables.len()
    ));
    for (table, point) in tables.iter().zip(1..) {
        project.write(&format!("{point}.txt"), table);
    }
    project
}

#[test]
fn the_header_of_savetxt_costs_no_row() {
    let table = "# rate_hz,cv\n1.000e+01,5.000e-01\n2.000e+01,6.000e-01\n3.000e+01,7.000e-01\n";
    let project = swept(&[table], "  summarize: {inputs: [t]}");
    project.run("");
    assert_eq!(project.cells("t", "rate_hz"), ["10", "20", "30"]);
    assert_eq!(project.cells("summarize", "mean")[0], "20");
}

#[test]
fn a_title_or_a_row_of_units_is_pointed_out() {
    for (table, word) in [
        ("Report,\nneuron,rate\n1,2.5\n2,3.5\n", "`rate` among"),
        ("neuron,rate\n,Hz\n1,2.5\n2,3.5\n", "`Hz` among"),
    ] {
        assert_has(&swept(&[table], "").run("").stderr, &["is text", word]);
    }
}

#[test]
fn every_row_counts() {
    let project = swept(&["color,name\n#ff0000,red\n,\ncolor,name\n"], "");
    project.run("");
    assert_eq!(project.cells("t", "name"), ["red", "", "name"]);
    project.write("1.txt", "a,b\n1,2\n3\n");
    assert_has(
        &project.fail("").stderr,
        &["output `t.csv`: line 3 has 1 cell"],
    );
}

#[test]
fn whole_numbers_are_summarized_and_compared() {
    let stages = "  summarize: {inputs: [t]}
  u:
    kind: command
    run: [sh, -c, 'printf \"neuron,rate\\n0.0,12.5\\n\" > u.csv']
    outputs: [u.csv]
  compare: {inputs: [t, u], reference: t}";
    let project = swept(&["neuron,rate\n0,10\n", "neuron,rate\n0,12.5\n"], stages);
    project.run("");
    assert_eq!(
        project.cells("summarize", "column"),
        ["neuron", "rate", "neuron", "rate"]
    );
    assert_eq!(project.cells("summarize", "mean"), ["0", "10", "0", "12.5"]);
    assert_eq!(
        project.cells("compare", "rate_relative_error"),
        ["0.25", "0"]
    );
}

#[test]
fn gathering_changes_no_cell_without_a_word() {
    let tables = [
        "id,name,x\n9007199254740993,NA,NA\n",
        "id,name,x\n0.5,DA,1.5\n",
    ];
    let project = swept(&tables, "  summarize: {inputs: [t], gather: all, by: []}");
    let run = project.run("");
    assert_has(
        &run.stderr,
        &[
            "in `table`, the column `id` has different types",
            "t/t.parquet: the column `id`",
        ],
    );
    assert_eq!(project.cells("t", "id"), ["9007199254740993", "0.5"]);
    assert_eq!(project.cells("t", "name"), ["NA", "DA"]);
    assert_eq!(project.cells("t", "x"), ["", "1.5"]);
    assert_eq!(project.cells("summarize", "column"), ["x"]);
}

#[test]
fn a_word_among_numbers_does_not_drop_their_column_silently() {
    let project = swept(
        &["rate,cv\n1.5,0.5\ndiverged,0.7\n"],
        "  summarize: {inputs: [t]}",
    );
    assert_has(
        &project.run("").stderr,
        &["`rate` has text among its numbers"],
    );
}

#[test]
fn columns_that_differ_only_in_their_unit_keep_their_own_errors() {
    let project = swept(
        &["x_s,x_hz\n1.5,2.5\n"],
        "  compare: {inputs: {a: t, b: t}}",
    );
    project.run("");
    let row = &project.show("compare")[0];
    assert!(row.contains_key("x_s_relative_error") && row.contains_key("x_hz_relative_error"));
}

#[test]
fn only_what_the_first_release_misread_is_computed_again() {
    let project = Project::new("");
    project.copy_from(&repository("tests/first-release-commands"));
    let run = project.run("");
    assert_eq!(run.ran(), ["of_whole_numbers", "savetxt"]);
    assert_eq!(run.stages("cached"), ["plain", "whole_numbers"]);
    assert_eq!(project.cells("savetxt", "a"), ["1.5", "3.5"]);
    assert_eq!(project.cells("of_whole_numbers", "column"), ["a", "b"]);
}
