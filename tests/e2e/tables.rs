//! `compare`, and tables as other programs read them.

use crate::project::*;

const TWO_TABLES: &str = "stages:
  a: {kind: command, files: [a.csv], run: ['true'], outputs: [a.csv]}
  b: {kind: command, files: [b.csv], run: ['true'], outputs: [b.csv]}
  compare: {inputs: [a, b], reference: b}";

#[test]
fn compare_joins_on_keys_and_measures_agreement() {
    let project = Project::new(TWO_TABLES);
    project.write("a.csv", "neuron,rate_hz\n0,1.0\n1,2.0\n2,6.0\n9,5.0\n");
    project.write("b.csv", "neuron,rate_hz\n2,4.0\n0,0.0\n1,2.0\n");
    assert_has(&project.run("").stderr, &["1 row of `a` without a partner"]);
    let rows = project.show("compare.rows");
    let summary = &project.show("compare.summary")[0];
    assert_eq!(
        ["a_rate_hz", "b_rate_hz", "rate_relative_error"].map(|name| number(&rows[2], name)),
        [6.0, 4.0, 0.5]
    );
    assert_close(
        number(summary, "relative_error"),
        (5.0f64 / 20.0).sqrt(),
        1e-12,
    );
    assert_close(
        number(summary, "correlation"),
        10.0 / (14.0f64 * 8.0).sqrt(),
        1e-12,
    );
    project.write("b.csv", "neuron,rate_hz\n2,4.0\n2,0.5\n");
    assert_has(
        &project.covary("run study.yaml").expect(1).stderr,
        &["do not tell 2 rows of `b` apart"],
    );
}

#[test]
fn text_cannot_become_a_formula() {
    let project = Project::new(TWO_TABLES);
    project.write(
        "a.csv",
        "=name,value\n=1+1,-2\n@SUM(A1),3\n-x,4\n\"a;=1\",5\n",
    );
    project.write("b.csv", "");
    project.run("a");
    assert_eq!(
        project.covary("show study.yaml a --format csv").stdout,
        "\"'=name\",\"value\"\n\"'=1+1\",-2\n\"'@SUM(A1)\",3\n\"'-x\",4\n\"a;=1\",5\n"
    );
    assert_eq!(
        project.covary("show study.yaml a --format json").json()[0],
        serde_json::json!({"=name": "=1+1", "value": -2})
    );
}

#[test]
fn an_export_of_only_some_spikes_says_so() {
    let project = Project::new(&STUDY.replace(", spikes: all", ""));
    project.run("simulate");
    assert_has(
        &project.covary("show simulate.spikes").expect(0).stderr,
        &["only the spikes of 50 neurons in the first 2 s"],
    );
}

#[test]
fn stored_counts_and_stored_spikes_give_the_same_bins() {
    let project = Project::new(STUDY);
    project.run("");
    let from_counts = project.show("covariance.statistics");
    project.edit("counts: 0.1 s", "counts: 0.3 s");
    project.run("");
    assert_eq!(project.show("covariance.statistics"), from_counts);
}

#[test]
#[ignore = "needs Python with pandas, pyarrow and duckdb"]
fn pandas_and_duckdb_open_every_artifact() {
    let mut study = STUDY.replace("bin: $bin", "bin: $bin, matrix: true");
    study += "  linear_response: {inputs: [model, network], connectivity: true}";
    let project = Project::new(&study);
    project.run("");
    let export = "covary show study.yaml simulate.counts --format parquet > counts.parquet
                  covary show study.yaml covariance.matrix --format csv > matrix.csv";
    project.shell(export).expect(0);
    project.python(
        r#"
import duckdb, numpy as np, os, pandas as pd
files = [
    os.path.join(folder, name)
    for top in ("cache/blobs", "results")
    for folder, _, names in os.walk(top)
    for name in names
    if name.endswith(".parquet") or "." not in name
]
assert len(files) > 60
for file in files:
    ours = pd.read_parquet(file)
    theirs = duckdb.read_parquet(file).df()
    assert ours.shape == theirs.shape and list(ours) == list(theirs), file
    for column in ours.select_dtypes("number"):
        np.testing.assert_array_equal(ours[column].astype(float), theirs[column].astype(float))
counts = pd.read_parquet("counts.parquet").query("j_mv == 1")
counts = counts.pivot(index="neuron", columns="bin", values="count")
matrix = pd.read_csv("matrix.csv").query("j_mv == 1")
expected = np.cov(counts)[matrix.i, matrix.j] / 0.1
np.testing.assert_allclose(matrix.covariance_hz, expected, atol=1e-10)
"#,
    );
}
