//! The files that labs really have. Each folder in tests/recordings/cases holds one, with a study
//! as an experimenter would write it and the right result in expected.txt.

use std::io::Read;
use std::path::Path;

use crate::project::*;

/// A case's folder as a project.
pub struct Case {
    pub project: Project,
    /// Of the last run.
    messages: String,
}

impl Case {
    /// NWB files are mostly padding, and are kept gzipped.
    pub fn new(name: &str) -> Self {
        let project = Project::new("");
        let folder = repository(&format!("tests/recordings/cases/{name}"));
        for path in files_under(Path::new(&folder)) {
            let name = path.strip_prefix(&folder).unwrap().to_str().unwrap();
            let bytes = std::fs::read(&path).unwrap();
            match name.strip_suffix(".gz") {
                Some(name) => project.write(name, unpacked(&bytes)),
                None => project.write(name, bytes),
            }
        }
        Self {
            project,
            messages: String::new(),
        }
    }

    /// The study fails with all of `parts` in its message.
    #[track_caller]
    fn fails_with(self, parts: &[&str]) -> Self {
        let outcome = self.project.covary("run study.yaml").expect(1);
        assert_has(&outcome.stderr, parts);
        self
    }

    /// Adds settings to the recording.
    fn with(self, settings: &str) -> Self {
        self.edit("recording: {", &format!("recording: {{{settings}, "))
    }

    #[track_caller]
    fn edit(self, from: &str, to: &str) -> Self {
        self.project.edit(from, to);
        self
    }

    #[track_caller]
    fn runs(mut self) -> Self {
        self.messages = self.project.run("").stderr;
        self
    }

    #[track_caller]
    fn gives(self, units: usize, spikes: usize) -> Self {
        let case = self.runs();
        let summary = &case.project.show("recording.summary")[0];
        assert_eq!(summary["neurons"], units.to_string());
        assert_eq!(summary["spikes"], spikes.to_string());
        case
    }

    /// The statistics are given to six digits.
    #[track_caller]
    fn has_statistics(self, auto_hz: f64, mean_hz: f64) -> Self {
        let found = &self.project.show("covariance")[0];
        assert_close(number(found, "auto_a_hz"), auto_hz, 2e-6);
        assert_close(number(found, "mean_hz"), mean_hz, 2e-6);
        self
    }

    /// Most cases hold the same session.
    #[track_caller]
    fn gives_the_session(self) -> Self {
        self.gives(24, 2738).has_statistics(0.912693, -0.00488192)
    }

    #[track_caller]
    fn gives_both_probes(self) -> Self {
        let case = self.gives(48, 4430);
        let found = &case.project.show("covariance")[0];
        assert_close(number(found, "auto_a_hz"), 0.780357, 2e-6);
        assert_close(number(found, "mean_hz"), 2.893e-5, 2e-4);
        case
    }

    #[track_caller]
    fn gives_forty_trials(self) -> Self {
        let trials: Vec<_> = (0..40).map(|k| [3 * k, 3 * k + 2]).collect();
        self.gives(24, 1857).has_intervals(&trials)
    }

    /// In whole seconds.
    #[track_caller]
    fn has_intervals(self, expected: &[[u32; 2]]) -> Self {
        let rows = self.project.show("recording.intervals");
        let ends = |row: &Row| [number(row, "start_s"), number(row, "stop_s")];
        let found: Vec<_> = rows.iter().map(ends).collect();
        let expected: Vec<_> = expected.iter().map(|ends| ends.map(f64::from)).collect();
        assert_eq!(found, expected);
        self
    }

    /// The last spike, which ends the time, falls just before 100 s.
    #[track_caller]
    fn lasts_100_seconds_at_3_hz(self) -> Self {
        let case = self.gives(4, 1200);
        let summary = &case.project.show("recording.summary")[0];
        assert_close(number(summary, "duration_s"), 100.0, 1e-3);
        case
    }

    #[track_caller]
    fn has_populations(self, expected: &[(&str, usize)]) -> Self {
        let neurons = self.project.show("recording.neurons");
        let groups = neurons.chunk_by(|a, b| a["population"] == b["population"]);
        let found: Vec<_> = groups.map(|g| (&*g[0]["population"], g.len())).collect();
        assert_eq!(found, expected);
        self
    }

    #[track_caller]
    fn has_ids(self, expected: &[&str]) -> Self {
        let neurons = self.project.show("recording.neurons");
        let ids: Vec<&str> = neurons.iter().map(|row| &*row["id"]).collect();
        assert!(expected.iter().all(|id| ids.contains(id)), "{ids:?}");
        self
    }

    #[track_caller]
    fn has_units(self, units: usize) -> Self {
        assert_eq!(self.project.show("recording.neurons").len(), units);
        self
    }

    #[track_caller]
    fn warns(self, parts: &[&str]) -> Self {
        assert_has(&self.messages, parts);
        self
    }

    /// Thirty trials of 4 s, each with its own clock, that make up the usual session.
    #[track_caller]
    fn restarts_for(self, column: &str) -> Self {
        let named = format!("for each `{column}`");
        self.fails_with(&[&named, "30 trials", "`trial_window`"])
            .with(&format!(
                "columns: {{trial: {column}}}, trial_window: [0 s, 4 s]"
            ))
            .edit("bin: 100 ms", "bin: 1 s")
            .gives_the_session()
    }
}

fn unpacked(gzipped: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut decoder = flate2::read::GzDecoder::new(gzipped);
    decoder.read_to_end(&mut bytes).unwrap();
    bytes
}

/// Makes a test of each case's folder.
macro_rules! cases {
    ($($name:ident: $check:expr;)*) => {
        const NAMES: &[&str] = &[$(stringify!($name)),*];
        $(
            #[test]
            fn $name() {
                let check: fn(Case) -> Case = $check;
                check(Case::new(stringify!($name)));
            }
        )*
    };
}

cases! {
    axion_footer: Case::gives_the_session;

    counts_condition_column: |case| case.gives_the_session().warns(&["`direction`", "left out"]);
    counts_long: Case::gives_the_session;
    counts_parquet: Case::gives_the_session;
    counts_presentation_index: Case::gives_the_session;
    counts_trial_column_last: Case::gives_the_session;
    counts_units_in_rows: Case::gives_the_session;
    counts_units_in_rows_npy: |case| case
        .runs()
        .warns(&["120 units in only 24 trials", "`layout: row_per_unit`"])
        .with("layout: row_per_unit")
        .gives_the_session();
    counts_unsorted_ids: |case| case
        .fails_with(&["set `header`"])
        .with("header: true")
        .gives_the_session()
        .has_ids(&["157", "199"]);

    csv_list_cells: Case::gives_the_session;
    format_alf: Case::gives_the_session;
    format_mat_v5: Case::gives_the_session;
    format_mat_v73: Case::gives_the_session;
    format_npy_two_columns: Case::gives_the_session;
    format_npz: Case::gives_the_session;
    format_res_clu: |case| case.gives_the_session().has_ids(&["2", "25"]);

    ids_file_per_probe: |case| case
        .gives_both_probes()
        .has_ids(&["probe0/0", "probe1/23"])
        .warns(&["24 ids in several files over the same time"]);
    ids_probe_and_cluster: |case| case
        .fails_with(&["`columns: {unit: [probe, cluster_id]}`"])
        .with("columns: {unit: [probe, cluster_id]}")
        .gives_both_probes()
        .has_ids(&["p0/0", "p1/23"]);
    ids_two_phy_folders: |case| case.gives_both_probes().has_ids(&["imec0/0", "imec1/23"]);

    intervals_aborted: |case| case.gives_forty_trials().warns(&["1 row", "without a start or"]);
    intervals_ibl: |case| case
        .gives_forty_trials()
        .edit("trials.pqt", "{file: trials.pqt, start: intervals_0, stop: intervals_1}")
        .gives_forty_trials();
    intervals_inherit_unit: |case| case
        .fails_with(&["`intervals: {file: ..., time_unit: s}`"])
        .edit("trials.csv", "{file: trials.csv, time_unit: s}")
        .gives_forty_trials();
    intervals_npy: Case::gives_forty_trials;
    intervals_onset_duration: Case::gives_forty_trials;

    layout_column_per_unit: |case| case.gives_the_session().has_ids(&["sig001a"]);
    layout_file_per_unit: |case| case.gives_the_session().has_ids(&["cell00", "cell23"]);
    layout_line_per_unit: Case::gives_the_session;
    layout_line_per_unit_hint: |case| case
        .fails_with(&["is no id; remove `columns`"])
        .edit("columns: {unit: 1, time: 2}", "stop: 120 s")
        .gives_the_session();

    nest2_steps: Case::lasts_100_seconds_at_3_hz;
    nest_multimeter_in_pattern: |case| case
        .fails_with(&["voltmeter-27-0.dat", "`V_m`", "`file`"])
        .edit("*.dat", "spike*.dat")
        .gives_the_session();

    nwb_area_in_electrodes: |case| case
        .edit("10000", "{CA1: 5000, VISp: 5000}")
        .gives(24, 2738)
        .has_populations(&[("CA1", 12), ("VISp", 12)]);
    nwb_electrode_group: |case| case.runs().has_populations(&[("shank0", 2), ("shank1", 2)]);
    nwb_hdf5_2_latest: Case::gives_the_session;
    nwb_ibl_label_float: |case| case.gives(14, 1622);
    nwb_in_ms: Case::gives_the_session;
    nwb_in_samples: |case| case
        .fails_with(&["implausible", "`time_unit`"])
        .with("time_unit: samples, sample_rate: 30 kHz, stop: 120 s")
        .gives_the_session();
    nwb_link_external: |case| case.runs().has_intervals(&[[0, 10], [50, 60]]);
    nwb_link_soft: |case| case.runs().has_intervals(&[[0, 10], [50, 60]]);
    nwb_noise_default: |case| case.gives_the_session().warns(&["4 units labelled noise"]);
    nwb_obs_of_dropped_unit: |case| case.gives(23, 2616).has_intervals(&[[0, 120]]);
    nwb_obs_overlap: |case| case.runs().has_intervals(&[[0, 60]]);
    nwb_trialized: |case| case
        .fails_with(&["times start anew"])
        .edit(", intervals: none", "")
        .fails_with(&["times start anew"]);
    nwb_two_observed: |case| case.runs().has_units(8).has_intervals(&[[0, 50]]);
    nwb_two_trials: |case| case.runs().has_units(8).has_intervals(&[[0, 20], [60, 70]]);
    nwb_zero_trials: |case| case.fails_with(&["all 30 rows", "stop where they start"]);
    nwb_zstd: |case| case.fails_with(&["Zstandard", "h5repack"]);

    parquet_brotli: |case| case.gives(4, 1200);
    parquet_byte_labels: |case| case.runs().has_units(2);
    parquet_duration: Case::lasts_100_seconds_at_3_hz;
    parquet_list: Case::gives_the_session;
    parquet_partitioned: |case| case
        .gives(4, 1200)
        .has_populations(&[("E", 2), ("I", 2)])
        .edit("/*/*.parquet", "")
        .gives(4, 1200)
        .has_populations(&[("E", 2), ("I", 2)]);
    parquet_time_zone: |case| {
        let case = case.runs();
        assert_has(&case.project.show("command.t")[0]["at"], &["2024-01-01", "00:00:00"]);
        case
    };
    parquet_trial_type: Case::lasts_100_seconds_at_3_hz;

    phy_blank_ids: |case| case.gives(14, 1622);
    phy_info: |case| case.runs().has_units(1).has_ids(&["2"]);
    phy_noise_default: |case| case
        .gives_the_session()
        .warns(&["4 units labelled noise"])
        .with("quality: [good, mua]")
        .gives(20, 2308);
    phy_old_ks: |case| case.runs().has_units(1).has_ids(&["2"]);
    phy_partly_curated: |case| case
        .runs()
        .has_units(3)
        .warns(&["21 units with no label", "11 of them", "KSLabel"]);
    phy_wrapped: |case| case.gives(24, 2736).warns(&["2 spikes with a negative time"]);

    restart_after_trial_type: |case| case
        .fails_with(&["for each `trial`", "10 trials"])
        .with("trial_window: [0 s, 10 s]")
        .lasts_100_seconds_at_3_hz();
    restart_presentation: |case| case.restarts_for("stimulus_presentation_id");
    restart_trial_float: |case| case.restarts_for("trial");
    restart_trial_text: |case| case.restarts_for("trial");

    spikes_population_case: |case| case.gives_the_session().warns(&["differ only in case"]);
    spikes_with_bin: |case| case
        .fails_with(&["table of spikes", "`unit`, `time_ms`", "`covariance`"])
        .edit("bin: 1 s", "stop: 120 s")
        .edit("inputs: [recording]", "inputs: [recording], bin: 1 s")
        .gives_the_session();
}

#[test]
fn every_case_is_a_test() {
    let folders = std::fs::read_dir(repository("tests/recordings/cases")).unwrap();
    let mut folders: Vec<_> = folders.map(|entry| entry.unwrap().file_name()).collect();
    folders.sort();
    assert_eq!(folders, NAMES);
}
