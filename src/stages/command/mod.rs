//! The `command` kind: any program as a cached stage.

mod process;

use std::collections::BTreeMap;
use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Component, Path, PathBuf};

use process::{End, Process};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::artifacts::activity::ACTIVITY;
use super::artifacts::activity_figure::activity_figure;
use crate::engine::{Answers, Cost, Figure, Stage, StageView, Task};
use crate::error::{At, Error, Result};
use crate::pipeline::values::{Bytes, FilePath, Seconds};
use crate::pipeline::{Check, IDENTIFIER_HINT, Interface, OutputFile, Upstream, is_identifier};
use crate::store::parquet::Reader;
use crate::text::{last_lines, listed};

/// Runs a program in a private folder that holds copies of `files`, its input tables as
/// `inputs/<name>.parquet`, and `params.json`. It writes its outputs into that folder.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct CommandStage {
    /// The program and its arguments. There is no shell between.
    #[schemars(length(min = 1))]
    run: Vec<String>,
    /// Scripts, data and folders that it needs. Their content is in the key.
    #[serde(default)]
    files: Vec<FilePath>,
    /// Values for `params.json`. Quantities arrive as numbers in s, Hz, mV, pA and pF.
    #[serde(default)]
    params: BTreeMap<String, serde_json::Value>,
    /// The files that it must write. `name.parquet` and `name.csv` become the table `name`.
    #[schemars(length(min = 1))]
    outputs: Vec<String>,
    /// With `activity`, its tables neurons, spikes and intervals can feed `covariance`.
    #[serde(default)]
    makes: Makes,
    /// The program's own version, for the key: a text, or a command whose output tells it.
    version: Option<Version>,
    /// The cores that it uses. Not in the key.
    #[serde(default = "one_core")]
    #[schemars(range(min = 1, max = 4096))]
    cores: usize,
    /// The memory that it needs. Not in the key.
    #[schemars(extend("exclusiveMinimum" = 0))]
    memory: Option<Bytes>,
    /// It is ended, and fails, after this time. Not in the key.
    #[schemars(extend("exclusiveMinimum" = 0))]
    timeout: Option<Seconds>,
}

fn one_core() -> usize {
    1
}

#[derive(Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Makes {
    #[default]
    Tables,
    Activity,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum Version {
    Text(String),
    Probe(Vec<String>),
}

const ACTIVITY_COLUMNS: [(&str, &[&str]); 3] = [
    ("neurons", &["neuron"]),
    ("spikes", &["neuron", "time_s"]),
    ("intervals", &["start_s", "stop_s"]),
];

/// The table that an output file becomes.
fn table_of(file: &str) -> Option<&str> {
    file.rsplit_once('.')
        .filter(|(_, extension)| {
            ["parquet", "csv", "tsv"].contains(&extension.to_lowercase().as_str())
        })
        .map(|(name, _)| name)
}

fn stored_name(file: &str) -> String {
    table_of(file).map_or(file.into(), OutputFile::file_of)
}

impl CommandStage {
    /// Each file with its place in the private folder: its relative path if that stays inside the
    /// pipeline's folder, else its own name.
    fn copies(&self) -> Result<Vec<(String, PathBuf)>> {
        let mut copies = BTreeMap::new();
        for file in &self.files {
            let inside = Path::new(file.written())
                .components()
                .all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
            let place_of = |path: &Path| {
                let kept = if inside {
                    path.strip_prefix(file.folder()).ok()
                } else {
                    path.file_name().map(Path::new)
                };
                kept.unwrap_or(Path::new(""))
                    .components()
                    .filter(|part| *part != Component::CurDir)
                    .collect::<PathBuf>()
            };
            let mut open: Vec<_> = file
                .matches()?
                .into_iter()
                .map(|path| (place_of(&path), path))
                .collect();
            while let Some((place, path)) = open.pop() {
                if copies.len() + open.len() > 100_000 || place.components().count() > 32 {
                    return Err(Error::new(format!(
                        "`{}` holds more than the limit of 100,000 files or 32 levels",
                        file.written()
                    )));
                }
                if path.is_dir() {
                    let entries = fs::read_dir(&path)
                        .and_then(Iterator::collect::<Result<Vec<_>, _>>)
                        .at(&path)?
                        .into_iter();
                    let wanted = entries.filter(|entry| {
                        entry.file_name() != "__pycache__"
                            && !entry.file_name().as_encoded_bytes().starts_with(b".")
                    });
                    open.extend(wanted.map(|entry| (place.join(entry.file_name()), entry.path())));
                } else if path != file.path()
                    && self.outputs.iter().any(|output| place == Path::new(output))
                {
                    // An old result that a pattern happens to match must not pass for a new one.
                } else if place.starts_with("inputs")
                    || place == Path::new("params.json")
                    || copies
                        .insert(place.to_string_lossy().into_owned(), path.clone())
                        .is_some_and(|other| other != path)
                {
                    return Err(Error::new(format!(
                        "two files would both be `{}` in the command's folder",
                        place.display()
                    )));
                }
            }
        }
        Ok(copies.into_iter().collect())
    }

    fn prepare(&self, task: &Task, folder: &Path) -> Result {
        for (place, path) in self.copies()? {
            let copy = folder.join(&place);
            copy.parent()
                .map_or(Ok(()), fs::create_dir_all)
                .and_then(|()| fs::copy(&path, &copy))
                .at(&path)?;
            // The key does not hold a file's mode, so the result must not depend on it.
            fs::set_permissions(&copy, Permissions::from_mode(0o700)).at(&copy)?;
        }
        for port in task.ports() {
            let copy = folder.join(format!("inputs/{port}.parquet"));
            fs::create_dir_all(folder.join("inputs")).at(folder)?;
            task.copy_input(port, &copy)?;
            fs::set_permissions(&copy, Permissions::from_mode(0o444)).at(&copy)?;
        }
        fs::write(
            folder.join("params.json"),
            serde_json::to_vec_pretty(&self.params)?,
        )
        .at(folder)
    }

    fn collect(&self, task: &Task, folder: &Path, file: &str) -> Result {
        let path = folder.join(file);
        let required = ACTIVITY_COLUMNS
            .iter()
            .find(|(table, _)| self.makes == Makes::Activity && table_of(file) == Some(table))
            .map_or(&[][..], |(_, columns)| columns);
        let check = |table: &crate::store::Table| {
            required
                .iter()
                .try_for_each(|name| table.column(name).map(drop))
        };
        match table_of(file) {
            Some(_) if file.to_lowercase().ends_with(".parquet") => {
                check(&Reader::open(&path)?.outline()?)?
            }
            Some(name) => {
                task.require_memory(20.0 * fs::metadata(&path)?.len() as f64)?;
                let table = crate::formats::read_table(&path)?;
                check(&table)?;
                return task.write(name, table);
            }
            None => {}
        }
        task.write_file(&stored_name(file), File::open(&path)?)
    }
}

impl Stage for CommandStage {
    const KIND: &str = "command";
    const VERSION: u32 = 1;
    const UNKEYED: &[&str] = &["cores", "memory", "timeout"];

    fn interface() -> Interface {
        Interface::tables().any_tables()
    }

    fn extend(&self, interface: Interface) -> Interface {
        let interface = if self.makes == Makes::Activity {
            Interface::makes(ACTIVITY).any_tables()
        } else {
            interface
        };
        self.outputs.iter().fold(interface, |interface, file| {
            interface.written(
                stored_name(file),
                self.makes == Makes::Activity && table_of(file) == Some("spikes"),
            )
        })
    }

    fn check(&self, check: &mut Check) {
        for (index, file) in self.outputs.iter().enumerate() {
            let at = format!("outputs.{index}");
            if !table_of(file).map_or_else(|| file.split('.').all(is_identifier), is_identifier) {
                check.fail(
                    &at,
                    format!("`{file}` cannot name an output"),
                    format!("{IDENTIFIER_HINT}, then an extension; outputs lie in the command's own folder"),
                );
            } else if self.outputs[..index]
                .iter()
                .any(|other| stored_name(other) == stored_name(file))
            {
                check.fail(
                    &at,
                    format!("`{file}` has the name of an earlier output"),
                    "",
                );
            }
        }
        let missing: Vec<_> = ACTIVITY_COLUMNS
            .iter()
            .map(|(table, _)| table)
            .filter(|&&table| {
                !self
                    .outputs
                    .iter()
                    .any(|file| table_of(file) == Some(table))
            })
            .collect();
        if self.makes == Makes::Activity && !missing.is_empty() {
            check.fail(
                "outputs",
                format!("an activity also needs the tables {}", listed(missing, 3)),
                "neurons (neuron, population), spikes (neuron, time_s) and intervals (start_s, stop_s)",
            );
        }
    }

    fn cost(&self, _: Upstream) -> Cost {
        Cost {
            seconds: self.timeout.map_or(1000.0, |timeout| timeout.0 / 3.0),
            memory: self.memory.unwrap_or_default().0,
            cores: (self.cores, self.cores),
            heavy: true,
            guessed: false,
        }
    }

    fn figures(view: StageView) -> Vec<Figure> {
        let makes_activity = view.stage.interface.makes == ACTIVITY;
        Vec::from_iter(makes_activity.then(|| activity_figure(view)).flatten())
    }

    fn files(&self) -> Result<Option<Vec<(String, PathBuf)>>> {
        self.copies().map(Some)
    }

    fn probe(&self, folder: &Path, answers: &Answers) -> Result<Option<String>> {
        let Some(Version::Probe(arguments)) = &self.version else {
            return Ok(None);
        };
        let ask = || match (Process {
            arguments,
            folder,
            cores: 1,
            timeout: Some(120.0),
            stopped: &|| false,
        })
        .run(tempfile::tempfile()?)?
        {
            (End::Exited(status), output) if status.success() => Ok(output.trim().to_owned()),
            (_, output) => Err(Error::new(format!(
                "`{}` failed\n{}",
                arguments.join(" "),
                last_lines(&output, 10)
            ))),
        };
        answers
            .get(arguments, ask)
            .map(Some)
            .map_err(|error| error.within("`version`"))
    }

    fn run(&self, task: &Task) -> Result {
        let scratch = task.scratch()?;
        let folder = tempfile::Builder::new()
            .prefix("command-")
            .permissions(Permissions::from_mode(0o700))
            .tempdir_in(&scratch)
            .at(&scratch)?;
        self.prepare(task, folder.path())?;
        let process = Process {
            arguments: &self.run,
            folder: folder.path(),
            cores: task.cores(),
            timeout: self.timeout.map(|timeout| timeout.0),
            stopped: &|| task.stopped(),
        };
        let (end, log) = process.run(tempfile::tempfile_in(&scratch).at(&scratch)?)?;
        let fault = match end {
            End::Stopped => return Err(Error::stopped()),
            End::TimedOut => Some(format!(
                "was ended at its `timeout` of {}",
                self.timeout.unwrap_or_default()
            )),
            End::Exited(status) if !status.success() => Some(format!("ended with {status}")),
            End::Exited(_) => self
                .outputs
                .iter()
                .find(|file| !folder.path().join(file).is_file())
                .map(|file| format!("did not write its output `{file}`")),
        };
        if let Some(fault) = fault {
            let ending = if log.trim().is_empty() {
                ", and printed nothing".into()
            } else {
                format!("; its log ends:\n{}", last_lines(&log, 20))
            };
            let hint = if log.contains("No such file") {
                "\nIt runs in a folder of its own: list the scripts and data that it needs in `files`."
            } else {
                ""
            };
            return Err(Error::new(format!(
                "`{}` {fault}{ending}{hint}",
                self.run[0]
            )));
        }
        task.set_log(log);
        self.outputs.iter().try_for_each(|file| {
            self.collect(task, folder.path(), file)
                .map_err(|error| error.within(format_args!("output `{file}`")))
        })
    }
}
