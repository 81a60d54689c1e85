//! Users' spike and synapse files, in every form.

use std::io::Write;

use crate::project::*;

/// Units and times in ms, unsorted. The spike at 1200 ms lies on the edge of a 0.4 s bin.
const SPIKES: [(i64, i64); 9] = [
    (3, 1200),
    (1, 50),
    (10, 799),
    (1, 1999),
    (3, 401),
    (1, 60),
    (10, 1650),
    (3, 1210),
    (1, 2100),
];

fn lines(form: impl Fn(i64, i64) -> String) -> String {
    SPIKES
        .iter()
        .map(|&(unit, ms)| form(unit, ms) + "\n")
        .collect()
}

fn seconds(ms: i64) -> f64 {
    ms as f64 / 1000.0
}

fn clean() -> String {
    "unit,time_s\n".to_owned() + &lines(|unit, ms| format!("{unit},{}", seconds(ms)))
}

fn recording(settings: &str) -> Project {
    Project::new(&format!(
        "stages:\n  recording: {{file: data, {settings}}}\n"
    ))
}

fn with_file(content: impl AsRef<[u8]>, settings: &str) -> Project {
    let project = recording(settings);
    project.write("data", content);
    project
}

/// Asserts that the project's recording holds exactly `SPIKES`.
#[track_caller]
fn assert_spikes(project: &Project) {
    project.run("");
    let ids: Vec<i64> = project
        .show("recording.neurons")
        .iter()
        .map(|row| row["id"].parse().unwrap())
        .collect();
    let found: Vec<_> = project
        .show("recording.spikes")
        .iter()
        .map(|row| (ids[number(row, "neuron") as usize], number(row, "time_s")))
        .collect();
    let mut expected = SPIKES;
    expected.sort_unstable();
    assert_eq!(found, expected.map(|(unit, ms)| (unit, seconds(ms))));
}

fn refusal(project: &Project) -> String {
    project.covary("run study.yaml").expect(1).stderr
}

#[test]
fn text_as_people_save_it_gives_the_clean_files_spikes() {
    let commas = |ms| seconds(ms).to_string().replace('.', ",");
    let mut gzip = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(clean().as_bytes()).unwrap();
    let texts = [
        (format!("\u{feff}{}", clean().replace('\n', "\r\n")), ""),
        (clean().replace('\n', "\r"), ""),
        (
            format!(
                "Mouse 3, session 2\n\n{},,\n\n",
                clean().replace('\n', "\n\n")
            ),
            "",
        ),
        (clean().to_uppercase().replace(',', " ,  "), ""),
        (clean().replace(',', "\t") + "unit\ttime_s\n# the end\n", ""),
        (
            "Unit;Time (s)\n".to_owned() + &lines(|unit, ms| format!("{unit};{}", commas(ms))),
            "",
        ),
        (
            "unit time_s\n".to_owned() + &lines(|unit, ms| format!("{unit}   {}", commas(ms))),
            "",
        ),
        (
            "\"\",\"Time [ms]\",\"Cluster ID\"\n".to_owned()
                + &lines(|unit, ms| format!("\"x, y\",{ms},\"{unit}.0\"")),
            "",
        ),
        (
            "neuron,time\n".to_owned() + &lines(|unit, ms| format!("{unit},{}", ms * 30)),
            "time_unit: samples, sample_rate: 30 kHz",
        ),
        (
            "who,when\n".to_owned() + &lines(|unit, ms| format!("{unit},{}", ms * 1000)),
            "time_unit: µs, columns: {unit: who, time: when}",
        ),
        (
            lines(|unit, ms| format!("{:e} {unit:e}", seconds(ms))),
            "time_unit: s",
        ),
        (lines(|unit, ms| format!("{unit}\t{ms}.000\t")), ""),
        (
            "timestamps node_ids\n".to_owned()
                + &lines(|unit, ms| format!("{ms}.0000000001 {unit}")),
            "",
        ),
    ];
    texts
        .iter()
        .for_each(|(text, settings)| assert_spikes(&with_file(text, settings)));
    let utf16 = format!("\u{feff}{}", clean())
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let old_code_page = [
        &b"unit,time (\xb5s)\n"[..],
        lines(|unit, ms| format!("{unit},{ms}000")).as_bytes(),
    ]
    .concat();
    [gzip.finish().unwrap(), utf16, old_code_page]
        .iter()
        .for_each(|bytes| assert_spikes(&with_file(bytes, "")));
}

#[test]
fn bad_or_ambiguous_text_names_the_place_and_the_cause() {
    let cases: &[(&str, &str, &[&str])] = &[
        (
            "unit,time\n1,0.5\n",
            "",
            &["does not state its unit of time"],
        ),
        (
            "unit,time_ms\n1,0.5\n",
            "time_unit: s",
            &["gives its times in ms"],
        ),
        (
            "unit,time_s\n1,0.5\n\n2,soon\n",
            "",
            &["data: line 4: `soon` is not a finite number"],
        ),
        (
            "unit,time_s\n1,NaN\n2,0.5\n",
            "",
            &["line 2", "not a finite number"],
        ),
        ("unit,time_s\n1,0,5\n", "", &["line 2", "3 cells"]),
        (
            "unit,time_s\n1,0.5\nTotal,0.5\n",
            "",
            &["line 3", "`Total`"],
        ),
        (
            "unit;time_ms\n1;999\n1;1,234\n",
            "",
            &["`1,234` on line 3", "decimals or thousands"],
        ),
        (
            "time_s,unit\n0.1,1\n#DIV/0!,1\n",
            "",
            &["line 3", "`#DIV/0!`"],
        ),
        ("a,b,c\nn/a,5,2\n1,4,1\n", "bin: 1 s", &["line 2: column 1"]),
        ("n/a,5,2\n1,4,1\n", "bin: 1 s", &["mixes numbers and text"]),
        (
            "0.1234\t7\t\n0.5\t8\t\n",
            "",
            &["does not state its unit of time"],
        ),
        (
            "unit,time_s,Trial\n1,0.1,1\n1,0.9,1\n1,0.2,2\n",
            "",
            &["start anew for each `Trial`"],
        ),
        ("0.5\n0.7\n", "format: nest", &["it has one column"]),
        ("1,0.5\n7\n8\n", "time_unit: s", &["it has one column"]),
        (
            "1 200\n2 300\n",
            "time_unit: ms",
            &["columns are ambiguous"],
        ),
        ("a,b\n1,0.5\n", "", &["no column for the unit", "`a`, `b`"]),
        (
            "unit,time_s,time_ms\n1,0.5,500\n",
            "",
            &["could each hold the time"],
        ),
        ("unit,time_s\n", "", &["no spikes"]),
        (
            "unit,time_s\n1,0.5\n",
            "intervals: [[0 s, 2 s], [1 s, 3 s]]",
            &["overlap"],
        ),
        ("\u{1}\u{2}\0\u{3}", "", &["binary data"]),
    ];
    for (text, settings, parts) in cases {
        assert_has(&refusal(&with_file(text, settings)), parts);
    }
    for (text, settings) in [
        ("unit,time_ms\nUnit 3,307\nUnit 4,310\n", ""),
        ("1,2\n3,4\n", "time_unit: s, columns: {unit: 1, time: 2}"),
    ] {
        let project = with_file(text, settings);
        project.run("");
        assert_eq!(project.show("recording.neurons").len(), 2, "{text}");
    }
    let stated = with_file("unit;time_ms\n1;1,234\n", "decimal: point");
    stated.run("");
    assert_eq!(stated.show("recording.spikes")[0]["time_s"], "1.234");
}

#[test]
fn nest_writes_a_file_for_each_thread() {
    let header = "# NEST version: 3.10\n# RecordingBackendASCII version: 2\nsender\ttime_step\ttime_offset\n";
    let project = recording("dt: 0.1 ms");
    project.edit("file: data", "file: 'spikes-*.dat'");
    let all = lines(|unit, ms| format!("{unit}\t{}\t0.100", 10 * ms + 1));
    let (first, second) = all.split_at(all.find("\n1\t").unwrap() + 1);
    [first, "", second]
        .iter()
        .enumerate()
        .for_each(|(thread, rows)| {
            project.write(&format!("spikes-{thread}.dat"), format!("{header}{rows}"))
        });
    assert_spikes(&project);
    project.edit("dt: 0.1 ms", "");
    assert_has(&refusal(&project), &["spikes-0.dat", "`dt`"]);
}

fn npy(descr: &str, shape: &str, fortran: bool, data: impl Iterator<Item = u8>) -> Vec<u8> {
    let header = format!(
        "{{'descr': '{descr}', 'fortran_order': {}, 'shape': {shape}, }}\n",
        if fortran { "True" } else { "False" }
    );
    [
        b"\x93NUMPY\x01\x00",
        &(header.len() as u16).to_le_bytes()[..],
        header.as_bytes(),
        &data.collect::<Vec<_>>(),
    ]
    .concat()
}

#[test]
fn a_phy_folder_in_any_of_its_forms() {
    let project = recording("");
    project.write(
        "data/spike_times.npy",
        npy(
            "<u8",
            "(9, 1)",
            true,
            SPIKES.iter().flat_map(|(_, ms)| (ms * 30).to_le_bytes()),
        ),
    );
    project.write(
        "data/spike_clusters.npy",
        npy(
            ">i4",
            "(9,)",
            false,
            SPIKES
                .iter()
                .flat_map(|&(unit, _)| (unit as i32).to_be_bytes()),
        ),
    );
    assert_has(&refusal(&project), &["sample_rate"]);
    project.write(
        "data/params.py",
        "import os; os.remove('study.yaml')\nsample_rate = 30000.\n",
    );
    assert_spikes(&project);
    project.write("data/recording.ap.bin", "raw voltages are not in the key");
    project.run("").assert_nothing_ran();
    project.write(
        "data/cluster_group.tsv",
        "cluster_id\tgroup\n1\t\n3\tGood\n77\tgood\n",
    );
    project.edit("file: data,", "file: data, quality: [good]");
    project.run("");
    assert_eq!(
        project
            .show("recording.neurons")
            .iter()
            .map(|row| &row["id"])
            .collect::<Vec<_>>(),
        ["3"]
    );
}

#[test]
#[ignore = "needs Python with h5py, pandas and pyarrow"]
fn nwb_sonata_and_parquet_as_python_writes_them() {
    let write = |body: &str| {
        let project = recording("");
        project.python(&format!(
            "import h5py, numpy as np, pandas as pd\nunit, ms = np.array(sorted({SPIKES:?})).T\n{body}"
        ));
        project
    };
    let nwb = |index: &str| {
        format!(
            "f = h5py.File('data', 'w')
f.create_dataset('units/spike_times', data=ms / 1000, chunks=(4,), compression='gzip', shuffle=True, maxshape=(None,))
f.create_dataset('acquisition/raw', shape=(10,), dtype='i2')[-1] = 1
f['units/spike_times_index'] = np.array([4, 4, 7, 9], '{index}')
f['units/id'], f['units/quality'], f['units/area'] = [1, 2, 3, 10], ['good', 'noise', 'good', 'mua'], ['V1', 'V1', 'M1', 'V1']\n"
        )
    };
    ["u1", ">i2", "u8"]
        .into_iter()
        .for_each(|index| assert_spikes(&write(&nwb(index))));
    let large = write(
        &(nwb("u4").replace("(10,)", "(200_000_000,)")
            + "f['intervals/trials/start_time'], f['intervals/trials/stop_time'] = [0, 1.0], [0.5, 1.5]"),
    );
    large.edit(
        "file: data,",
        "file: data, quality: good, populations: area",
    );
    assert_has(&large.run("--memory 50MB").stderr, &["2 spikes outside"]);
    assert_eq!(
        large
            .show("recording.neurons")
            .iter()
            .map(|row| format!("{} {} {}", row["population"], row["id"], row["spike_count"]))
            .collect::<Vec<_>>(),
        ["M1 3 3", "V1 1 2"]
    );
    let gaps = "for name, ends in {'trials': [[0, 1], [0.5, np.nan]], 'invalid_times': [[1.0], [1.5]]}.items(): f[f'intervals/{name}/start_time'], f[f'intervals/{name}/stop_time'] = ends";
    let gaps = write(&(nwb("u4") + gaps));
    assert_has(
        &gaps.run("").stderr,
        &["1 row of intervals/trials without a start or a stop"],
    );
    gaps.edit("file: data,", "file: data, intervals: [[0 s, 2 s]]");
    assert_has(
        &gaps.run("").stderr,
        &["0.5 s were left out because the file marks them invalid"],
    );
    assert_has(
        &refusal(&write(&nwb("u4").replace("7, 9]", "7, 12]"))),
        &["dataset units/spike_times_index"],
    );

    assert_spikes(&write(
        "f = h5py.File('data', 'w'); f['spikes/gids'], f['spikes/timestamps'] = unit.astype('u8'), ms.astype('f8')",
    ));
    assert_spikes(&write(
        "pd.DataFrame({'Cell': pd.Categorical(unit.astype(str)), 'time_s': (ms / 1000).astype('f4')}).to_parquet('data')",
    ));
    let two = write(
        "f = h5py.File('data', 'w')\nfor name in 'ab': f[f'spikes/{name}/node_ids'], f[f'spikes/{name}/timestamps'] = unit, ms",
    );
    two.run("");
    assert_eq!(
        two.show("recording.neurons")
            .iter()
            .map(|row| format!("{}{}", row["population"], row["id"]))
            .collect::<Vec<_>>(),
        ["a1", "a3", "a10", "b1", "b3", "b10"]
    );
}

fn statistics(project: &Project, bin: &str) -> (Row, String) {
    project.write(
        "study.yaml",
        project.read("study.yaml") + &format!("  covariance: {{inputs: [recording], {bin}}}\n"),
    );
    let messages = project.run("").stderr;
    (project.show("covariance").remove(0), messages)
}

#[test]
fn spikes_and_a_matrix_of_their_counts_give_the_same_statistics() {
    let (expected, messages) = statistics(&with_file(clean(), ""), "bin: 0.4 s");
    assert_has(
        &messages,
        &[
            "0.1 s that fill no whole bin",
            "only 3 units",
            "only 5 bins",
        ],
    );
    let counts = [[2, 0, 0], [0, 1, 1], [0, 0, 0], [0, 2, 0], [1, 0, 1u8]];
    let text = |lead: fn(usize) -> String| {
        counts
            .iter()
            .enumerate()
            .map(|(trial, [a, b, c])| format!("{}{a},{b},{c}\n", lead(trial)))
            .collect::<String>()
    };
    let forms = [
        text(|_| String::new()).into_bytes(),
        format!(",u1,u3,u10\n{}", text(|trial| format!("{trial},"))).into_bytes(),
        format!(",0,1,2\n{}", text(|trial| format!("{trial},"))).into_bytes(),
        format!("0,1,2\n{}", text(|_| String::new())).into_bytes(),
        npy("|u1", "(5, 3)", false, counts.into_iter().flatten()),
        npy(
            "<f8",
            "(5, 3)",
            true,
            (0..15).flat_map(|k| f64::from(counts[k % 5][k / 5]).to_le_bytes()),
        ),
    ];
    for (index, form) in forms.iter().enumerate() {
        let settings = if index == 3 {
            "bin: 0.4 s, header: true"
        } else {
            "bin: 0.4 s"
        };
        assert_eq!(
            statistics(&with_file(form, settings), "").0,
            expected,
            "form {index}"
        );
    }
    assert_has(
        &refusal(&with_file(&forms[3], "bin: 0.4 s")),
        &["set `header`"],
    );
    assert_has(&refusal(&with_file(&forms[4], "")), &["set `bin`"]);
    assert_has(
        &refusal(&with_file("a,b\n1,2.5\n", "bin: 1 s")),
        &["line 2: column 2: 2.5 is not a count"],
    );
}

#[test]
fn trials_negative_times_and_silent_units() {
    let project = with_file(
        "unit,time_s\n1,-0.9\n1,-0.3\n1,0.5\n2,0.5\n1,1.1\n1,1.2\n",
        "intervals: trials.csv",
    );
    project.write("trials.csv", "Start (ms);Stop (ms)\n1000;2100\n-1000;0\n");
    let (found, messages) = statistics(&project, "bin: 0.5 s");
    // Unit 1 has the counts 1 1 2 0, and unit 2 none.
    assert_eq!(
        ["bins", "mean_hz"].map(|column| number(&found, column)),
        [4.0, 0.0]
    );
    assert_close(number(&found, "auto_a_hz"), 2.0 / 3.0, 1e-12);
    assert!(
        found
            .values()
            .chain(project.show("covariance.pairs")[0].values())
            .all(|cell| !cell.is_empty())
    );
    assert_has(&messages, &["1 of 2 units are silent", "2 spikes outside"]);
    assert_has(
        &with_file(clean().replace("time_s", "time_ms"), "")
            .run("")
            .stderr,
        &["implausible"],
    );
}

#[test]
fn exported_spikes_read_back_give_the_simulations_statistics() {
    let project = Project::new(&STUDY.replace("[0.5 mV, 1 mV]", "[1 mV]"));
    project.run("");
    let expected = project.show("covariance");
    for format in ["csv", "parquet"] {
        project
            .shell(&format!(
                "covary show study.yaml simulate.spikes --format {format} > exported"
            ))
            .expect(0);
        // Half a step later, the edges of the bins fall between the grid's spike times.
        let stages = "  recording: {file: exported, start: 0.05 ms, stop: 2000.05 ms, populations: {E: [0, 79], I: [80, 99]}}\n  covariance: {inputs: [recording], bin: 0.1 s}\n";
        project.write("back.yaml", format!("stages:\n{stages}"));
        let found = rows(
            &project
                .shell("covary run back.yaml >&2; covary show back.yaml covariance --format csv")
                .expect(0)
                .stdout,
        );
        for (found, expected) in found.iter().zip(&expected) {
            ["pairs", "mean_hz", "variance_hz2", "variance_se_hz2"]
                .into_iter()
                .for_each(|column| {
                    assert_close(number(found, column), number(expected, column), 1e-9)
                });
        }
    }
}

#[test]
fn independent_units_are_not_resolved_and_a_size_must_be_stated() {
    use rand::{RngExt, SeedableRng};
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
    let spikes: String = (0..20_000)
        .map(|_| {
            format!(
                "{},{}\n",
                random.random_range(0..30),
                200.0 * random.random::<f64>()
            )
        })
        .collect();
    let project = with_file(format!("unit,time_s\n{spikes}"), "");
    project.write(
        "study.yaml",
        project.read("study.yaml")
            + "  covariance: {inputs: [recording]}\n  inference: {inputs: [covariance]}",
    );
    assert_has(&project.mistakes(), &["needs `network_size`"]);
    project.edit("[covariance]}", "[covariance], network_size: 10000}");
    assert_has(&project.run("").stderr, &["not resolved"]);
    let summary = &project.show("inference")[0];
    assert_eq!(
        (summary["resolved"].as_str(), number(summary, "radius_low")),
        ("false", 0.0)
    );
    assert!(number(summary, "radius_shuffled") > 0.0);
    // A biased estimator finds a radius in noise, and so do its shuffles.
    project.edit("network_size:", "estimator: raw, network_size:");
    project.run("");
    let biased = &project.show("inference")[0];
    assert!(
        number(biased, "radius") > 0.9
            && (number(biased, "radius") - number(biased, "radius_shuffled")).abs() < 0.02
    );
    project.edit("10000", "20");
    assert_has(&refusal(&project), &["below its 30 recorded units"]);
}

#[test]
fn synapse_files_in_any_form_give_one_network() {
    let project = Project::new(&format!(
        "stages:\n  model: {{neuron: {NEURON}, populations: [{{name: E, size: 3}}]}}\n  network: {{inputs: [model], file: data}}"
    ));
    let digests = |text: &str| {
        project.write("data", text);
        project.run("");
        project.digests()
    };
    let expected = digests("source,target,weight_mv,delay_s\n0,1,0.5,0.0018\n2,0,-1.25,0.001\n");
    assert_eq!(
        digests(
            "\u{feff}My network\r\n\r\nDelay (ms);Weight [mV];Target;Source\r\n1;−1,25;0;2\r\n;;;\r\n1,8;0,5;1;0\r\n"
        ),
        expected
    );
    for (text, cause) in [
        (
            "source,target,weight_mv,delay_s\n0,3,1,0.001\n",
            "line 2: target 3 is no neuron",
        ),
        (
            "source,target,weight_mv,delay\n0,1,1,1\n",
            "`delay` does not state its unit",
        ),
    ] {
        project.write("data", text);
        assert_has(&refusal(&project), &[cause]);
    }
}
