//! Results against those of independent programs; see tests/reference/README.md.

use crate::project::*;

fn reference(name: &str) -> Vec<Row> {
    rows(&std::fs::read_to_string(repository(&format!("tests/reference/{name}"))).unwrap())
}

fn paper_table() -> Project {
    Project::new(&std::fs::read_to_string(repository("pipelines/paper_table.yaml")).unwrap())
}

#[test]
fn working_points_and_theory_of_the_ten_networks() {
    let project = paper_table();
    project.edit(
        "stages:",
        "  - order: [leading, standard, full]\nstages:\n  grid: {kind: working_point, inputs: [model], dt: 0.1 ms}",
    );
    project.edit(
        "[model, working_point]}",
        "[model, working_point], order: $order}",
    );
    project.run("theory grid");
    let (points, grid, radii) = (
        project.show("working_point"),
        project.show("grid"),
        project.show("theory.summary"),
    );
    for (index, expected) in reference("paper_working_points.csv").iter().enumerate() {
        for column in ["j_mv", "rate_hz", "mu_mv", "sigma_mv", "cv"] {
            assert_close(
                number(&points[2 * index], column),
                number(expected, column),
                1e-7,
            );
        }
        assert_close(
            number(&grid[2 * index], "rate_hz"),
            number(expected, "grid_rate_hz"),
            1e-7,
        );
        assert_close(
            number(&radii[3 * index], "radius"),
            number(expected, "radius"),
            1e-7,
        );
    }
    let (found, expected) = (
        project.show("theory.statistics"),
        reference("paper_theory.csv"),
    );
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(&expected) {
        ["mean_hz", "variance_hz2"]
            .into_iter()
            .for_each(|column| assert_close(number(found, column), number(expected, column), 1e-6));
    }
}

#[test]
fn calibration_recovers_the_papers_external_rates() {
    let project = paper_table();
    project.edit("weight_sd: 0.2 * $j, ", "");
    project.edit(
        "stages:",
        "stages:\n  calibrate: {inputs: [model], mu: -3 mV, sigma: 26 mV}",
    );
    project.run("calibrate");
    for (drives, expected) in project
        .show("calibrate.drives")
        .chunks(6)
        .zip(reference("paper_working_points.csv"))
    {
        assert_close(
            number(&drives[0], "rate_hz"),
            number(&expected, "nu_e_hz"),
            1e-3,
        );
        assert_close(
            number(&drives[1], "rate_hz"),
            number(&expected, "nu_i_hz"),
            1e-3,
        );
    }
    project.edit("sigma: 26 mV", "sigma: 26 mV, radius: 2");
    assert_has(
        &project.covary("run study.yaml calibrate").expect(1).stderr,
        &["raise `sigma` above that"],
    );
}

#[test]
fn inference_inverts_the_theory_and_instability_gives_no_numbers() {
    let project = paper_table();
    project.edit(
        "[model, working_point]}",
        "[model, working_point], order: leading}",
    );
    project.edit(
        "inference: {inputs: [covariance]}",
        "inference: {inputs: [theory]}",
    );
    project.run("inference");
    for (found, expected) in project
        .show("inference")
        .iter()
        .zip(reference("paper_working_points.csv"))
    {
        assert_close(number(found, "radius"), number(&expected, "radius"), 1e-7);
    }
    project.edit("indegree: 0.02", "indegree: 0.04");
    project.edit("current: $current", "current: 50 pA");
    assert_has(
        &project.run("inference --set j=0.38mV").stderr,
        &["unstable", "not resolved"],
    );
    assert_eq!(
        project.show("theory.statistics --set j=0.38mV")[0]["variance_hz2"],
        ""
    );
}

fn given_network(folder: &str, file: &str, model: &str, stages: &str) -> Project {
    let file = serde_json::Value::from(repository(&format!("tests/reference/{folder}/{file}")));
    Project::new(&format!(
        "stages:\n  model: {{neuron: {NEURON}, {model}}}\n  network: {{inputs: [model], file: {file}}}\n{stages}"
    ))
}

#[test]
fn without_noise_every_spike_is_nests() {
    let model = "populations: [{name: a, size: 16}, {name: b, size: 16}, {name: c, size: 8}], drives: [{to: a, current: 1.3 pA}, {to: b, current: 0.9 pA}, {to: c, current: 0.7 pA}]";
    let project = given_network(
        "noise_free",
        "synapses.csv",
        model,
        "  simulate: {inputs: [model, network], duration: 300 ms, record: {spikes: all}}",
    );
    project.run("");
    let spikes = |rows: Vec<Row>| {
        rows.iter()
            .map(|row| (number(row, "neuron"), number(row, "time_s")))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        spikes(project.show("simulate.spikes")),
        spikes(reference("noise_free/spikes.csv"))
    );
}

const SMALL_MODEL: &str = "populations: [{name: E, size: 800}, {name: I, size: 200}], drives: [{to: [E, I], current: 5 pA}, {to: [E, I], rate: 2600 Hz, weight: 0.6 mV}, {to: [E, I], rate: 1600 Hz, weight: -3.6 mV}]";

fn values(rows: &[Row], column: &str) -> Vec<f64> {
    rows.iter().map(|row| number(row, column)).collect()
}

#[track_caller]
fn assert_column(found: &[f64], expected: &[f64]) {
    let scale = expected
        .iter()
        .fold(0.0, |scale, value| value.abs().max(scale));
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).for_each(|(found, expected)| {
        assert!(
            (found - expected).abs() <= 1e-5 * scale,
            "{found} against {expected}"
        )
    });
}

#[test]
fn linear_response_is_nnmts() {
    let project = given_network(
        "small_network",
        "synapses.parquet",
        SMALL_MODEL,
        "  linear_response: {inputs: [model, network], matrix: true}",
    );
    project.run("");
    let (found, expected) = (
        project.show("linear_response.neurons"),
        reference("small_network/neurons.csv"),
    );
    ["rate_hz", "mu_mv", "sigma_mv", "cv", "noise_hz"]
        .into_iter()
        .for_each(|column| assert_column(&values(&found, column), &values(&expected, column)));
    let first_row = rows(
        &project
            .shell("covary show study.yaml linear_response.matrix --format csv | head -n 1001")
            .stdout,
    );
    assert_column(
        &values(&first_row, "covariance_hz"),
        &values(&expected, "covariance_with_0_hz"),
    );
    let (found, expected) = (
        project.show("linear_response.statistics"),
        reference("small_network/statistics.csv"),
    );
    ["mean_hz", "variance_hz2"]
        .into_iter()
        .for_each(|column| assert_column(&values(&found, column), &values(&expected, column)));
    assert_close(
        number(
            &project.show("linear_response.summary")[0],
            "spectral_bound",
        ),
        0.516_960_7,
        1e-6,
    );
}

#[test]
fn with_noise_the_statistics_are_nests() {
    let stages = "  simulate: {inputs: [model, network], duration: 600 s, warmup: 1 s}\n  covariance: {inputs: [simulate]}";
    let project = given_network("small_network", "synapses.parquet", SMALL_MODEL, stages);
    project.run("");
    let total = |rows: &[Row], column| values(rows, column).iter().sum();
    assert_close(
        total(&project.show("simulate.neurons"), "rate_hz"),
        total(&reference("small_network/neurons.csv"), "nest_rate_hz"),
        0.01,
    );
    for (found, expected) in project
        .show("covariance")
        .iter()
        .zip(reference("small_network/statistics.csv"))
    {
        assert_close(
            number(found, "variance_hz2"),
            number(&expected, "nest_variance_hz2"),
            0.15,
        );
        assert_close(
            number(found, "mean_hz"),
            number(&expected, "nest_mean_hz"),
            0.35,
        );
    }
}

#[test]
#[ignore = "needs Python with pandas and pyarrow"]
fn the_variants_of_noise_equal_numpys() {
    let stages = ["neuron", "population", "measured"].map(|noise| format!("  {noise}: {{kind: linear_response, inputs: [model, network, simulate], noise: {noise}, connectivity: true}}\n"));
    let project = Project::new(&(STUDY.replace("[0.5 mV, 1 mV]", "[1 mV]") + &stages.concat()));
    project.run("");
    project.shell("for t in neuron.connectivity simulate.counts measured.pairs covariance.pairs; do covary show study.yaml $t --format parquet > $t; done").expect(0);
    project.python(
        r#"
import numpy as np, pandas as pd
table = lambda name: pd.read_parquet(f"results/study/{name}.parquet")
w, entries = np.zeros((100, 100)), pd.read_parquet("neuron.connectivity")
w[entries.target, entries.source] = entries.effective_weight
simulated, blocks = table("simulate/neurons"), (slice(0, 80), slice(80, 100))
a = (simulated.cv**2 * simulated.rate_hz).to_numpy()
s = np.block([[np.full_like(w[i, j], w[i, j].var()) for j in blocks] for i in blocks])
by_population = np.concatenate([np.full_like(a[i], a[i].mean()) for i in blocks])
counts = pd.read_parquet("simulate.counts").pivot(index="neuron", columns="bin", values="count")
full = (np.eye(100) - w) @ np.cov(counts) @ (np.eye(100) - w).T / 0.1
for name, expected in {"neuron": a - s @ a, "population": by_population - s @ by_population, "measured": np.diag(full)}.items():
    np.testing.assert_allclose(table(f"{name}/neurons").noise_hz, expected, rtol=1e-8)
np.testing.assert_allclose(table("measured/noise_matrix").noise_hz, full.ravel(), atol=1e-9)
inverse, pairs = np.linalg.inv(np.eye(100) - w), pd.read_parquet("measured.pairs")
np.testing.assert_allclose(pairs.covariance_hz, (inverse * np.diag(full) @ inverse.T)[pairs.i, pairs.j], atol=1e-8)
assert pairs[["i", "j"]].equals(pd.read_parquet("covariance.pairs")[["i", "j"]])
"#,
    );
}

fn shared(path: &str) -> String {
    repository(&format!("../shared/{path}"))
}

#[test]
#[ignore = "needs the public recordings in ../shared/data"]
fn public_recordings_give_their_spikes_and_numpys_statistics() {
    let files = [
        ("macaque_nwb/*.nwb", "", 230_348),
        ("small_nwb/*.nwb", "", 21_354),
        ("kilosort4", "", 290_360),
        ("retina_csv/demas2003_p22.csv", "", 199_631),
        ("retina_csv/wong1993_p0.times", "time_unit: s", 13_336),
        ("nest3/spike_recorder-*.dat", "", 19_966),
        ("sonata/300_cells_spikes.h5", "", 13_010),
        ("sonata/bmtk_450cells_spikes.h5", "", 4844),
        ("sonata/bmtk_450cells_spikes.csv", "", 4844),
    ];
    let mut unmet = reference("recordings.csv");
    for (file, settings, spikes) in files {
        let project = Project::new(&format!(
            "stages:\n  recording: {{file: '{}', {settings}}}\n",
            shared(&format!("data/{file}"))
        ));
        project.run("");
        assert_eq!(
            number(&project.show("recording.summary")[0], "spikes"),
            f64::from(spikes),
            "{file}"
        );
        for expected in unmet.extract_if(.., |row| file.starts_with(&row["recording"])) {
            let stages = format!(
                "  covariance: {{inputs: [recording], bin: {} s}}\n  inference: {{inputs: [covariance], network_size: 10000}}",
                expected["bin_s"]
            );
            project.write("study.yaml", project.read("study.yaml") + &stages);
            project.run("");
            let (mut found, neurons) = (
                project.show("covariance").remove(0),
                project.show("covariance.neurons"),
            );
            found.insert("auto_hz".into(), found["auto_a_hz"].clone());
            for column in [
                "bins",
                "auto_hz",
                "mean_hz",
                "variance_raw_hz2",
                "variance_published_hz2",
                "variance_hz2",
            ] {
                assert_close(number(&found, column), number(&expected, column), 1e-7);
            }
            assert_eq!(
                [
                    neurons.len() as f64,
                    values(&neurons, "spike_count").iter().sum()
                ],
                ["units", "spikes_in_bins"].map(|column| number(&expected, column))
            );
            assert_close(
                number(&project.show("inference")[0], "radius"),
                number(&expected, "radius_for_10000"),
                1e-7,
            );
        }
    }
    assert!(unmet.is_empty());
    let project = Project::new(&format!(
        "stages: {{recording: {{file: '{}', quality: good}}}}",
        shared("data/kilosort4")
    ));
    project.run("");
    assert_eq!(project.show("recording.neurons").len(), 253);
}

#[test]
#[ignore = "needs ../shared/pipelines, and takes two minutes"]
fn the_specified_pipelines_run_as_written() {
    let project = Project::new("");
    for name in ["noise_free", "small_network", "macaque", "paper_table"] {
        project
            .covary(&format!(
                "run '{}'",
                shared(&format!("pipelines/{name}.yaml"))
            ))
            .expect(0);
    }
    let show = |table| {
        rows(
            &project
                .covary(&format!(
                    "show '{}' {table} --format csv",
                    shared("pipelines/paper_table.yaml")
                ))
                .expect(0)
                .stdout,
        )
    };
    for (found, expected) in show("inference")
        .iter()
        .zip(reference("paper_working_points.csv"))
        .filter(|(row, _)| number(row, "j_mv") >= 0.2)
    {
        assert!(
            (number(found, "radius") - number(&expected, "published_radius")).abs() <= 0.06,
            "{found:?}"
        );
    }
    for expected in reference("paper_simulated.csv") {
        let found = show("simulate.summary")
            .into_iter()
            .find(|row| row["j_mv"] == expected["j_mv"])
            .unwrap();
        assert_close(
            number(&found, "spikes") / 1e6,
            number(&expected, "rate_hz"),
            0.02,
        );
    }
}
