//! The folder of results: small tables gathered over the sweep, figures, and a manifest.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::headline::{Headline, headline};
use super::page::Page;
use super::task_rows::TaskRow;
use crate::engine::{Engine, Outcome, ResultTables, row_labels, sweep_parts};
use crate::error::{At, Result};
use crate::pipeline::{OutputFile, Plan, PlannedStage};
use crate::store::parquet::{self, Reader};
use crate::store::{Blob, Digest, Store, Table};
use crate::text::bytes;

const MANIFEST: &str = "manifest.json";
/// Past this, an output is left in the cache whatever its kind says.
const MAX_BYTES: u64 = 100_000_000;

/// What a file was made from, and how to tell that it has not been touched since.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Origin {
    from: Digest,
    size: u64,
    modified: (i64, i64),
}

#[derive(Default, Deserialize)]
struct Listed {
    files: BTreeMap<String, Origin>,
}

pub struct Results<'a> {
    pub plan: &'a Plan,
    pub outcomes: &'a [Outcome],
    pub(super) store: &'a Store,
    pub folder: PathBuf,
    files: BTreeMap<String, Origin>,
    /// Outputs that were too large to copy.
    pub notes: Vec<String>,
}

pub const PAGE: &str = "report.html";

/// What a run has to say about the folder that it wrote.
pub struct Written {
    pub headline: Option<Headline>,
    /// The figures that stand for a whole sweep.
    pub figures: Vec<String>,
    pub notes: Vec<String>,
}

pub fn write_results(
    engine: &Engine,
    plan: &Plan,
    outcomes: &[Outcome],
    needed: &[bool],
    folder: &Path,
) -> Result<Written> {
    let results = Results::write(plan, outcomes, &engine.store, folder.into())?;
    let page = Page {
        engine,
        plan,
        outcomes,
        tables: &results,
        notes: &results.notes,
    }
    .render()?;
    results.replace(PAGE, |file| Ok(file.write_all(page.as_bytes())?))?;
    Ok(Written {
        headline: headline(plan, needed, &results)?,
        figures: results.figures().map(String::from).collect(),
        notes: results.notes,
    })
}

impl<'a> Results<'a> {
    /// Brings the folder up to date. Files that an earlier run wrote and that no longer belong go.
    pub fn write(
        plan: &'a Plan,
        outcomes: &'a [Outcome],
        store: &'a Store,
        folder: PathBuf,
    ) -> Result<Self> {
        let earlier = fs::read(folder.join(MANIFEST))
            .ok()
            .and_then(|bytes| serde_json::from_slice::<Listed>(&bytes).ok())
            .unwrap_or_default()
            .files;
        let mut results = Self {
            plan,
            outcomes,
            store,
            folder,
            files: BTreeMap::new(),
            notes: Vec::new(),
        };
        // Going on after an error finds every damaged blob in one pass.
        let mut written = Ok(());
        for stage in &plan.stages {
            for output in stage
                .interface
                .outputs
                .iter()
                .filter(|output| !output.large)
            {
                written = written.and(results.add_output(stage, output, &earlier));
            }
        }
        written?;
        for (name, origin) in earlier
            .iter()
            .filter(|(name, _)| !results.files.contains_key(*name))
        {
            let (path, inside) = (
                results.folder.join(name),
                Path::new(name)
                    .components()
                    .all(|part| matches!(part, Component::Normal(_))),
            );
            if inside
                && results
                    .origin(name, origin.from)
                    .is_ok_and(|now| now == *origin)
                && fs::remove_file(&path).is_ok()
                && name.contains('/')
            {
                let _ = path.parent().map(fs::remove_dir);
            }
        }
        results.write_manifest()?;
        Ok(results)
    }

    fn origin(&self, name: &str, from: Digest) -> Result<Origin> {
        let metadata = fs::metadata(self.folder.join(name))?;
        Ok(Origin {
            from,
            size: metadata.len(),
            modified: (metadata.mtime(), metadata.mtime_nsec()),
        })
    }

    /// Replaces a file atomically, so that two runs can share the folder.
    pub(super) fn replace(
        &self,
        name: &str,
        write: impl FnOnce(&mut (dyn Write + Send)) -> Result,
    ) -> Result {
        let path = self.folder.join(name);
        let parent = path.parent().unwrap_or(&self.folder);
        let file = fs::create_dir_all(parent)
            .and_then(|()| {
                tempfile::Builder::new()
                    .permissions(fs::Permissions::from_mode(0o666))
                    .tempfile_in(parent)
            })
            .at(parent)?;
        let mut buffered = std::io::BufWriter::new(file);
        write(&mut buffered)?;
        buffered
            .into_inner()
            .map_err(std::io::IntoInnerError::into_error)
            .and_then(|file| Ok(file.persist(&path).map(drop)?))
            .at(&path)
    }

    fn add_output(
        &mut self,
        stage: &PlannedStage,
        output: &OutputFile,
        earlier: &BTreeMap<String, Origin>,
    ) -> Result {
        let (plan, store, parts) = (
            self.plan,
            self.store,
            sweep_parts(stage, self.outcomes, &output.file),
        );
        let size = parts
            .iter()
            .fold(0u64, |sum, (_, blob)| sum.saturating_add(blob.size));
        if size > MAX_BYTES {
            self.notes.push(format!(
                "{}/{} has {}, so it stays in the cache; `covary show` or `covary explain` finds it",
                stage.name,
                output.file,
                bytes(size)
            ));
            return Ok(());
        }
        let groups = if output.table().is_some() {
            parts.chunks(parts.len().max(1))
        } else {
            parts.chunks(1)
        };
        let mut written = Ok(());
        for parts in groups {
            let name = if output.table().is_some() {
                format!("{}/{}", stage.name, output.file)
            } else {
                self.file_name(parts[0].0, output)
            };
            let point = |task| row_labels(plan, task, &self.outcomes[task]);
            let from = Digest::of_parts(
                parts
                    .iter()
                    .flat_map(|(task, blob)| [point(*task).to_json(), blob.digest.to_string()]),
            );
            if self
                .origin(&name, from)
                .ok()
                .is_none_or(|now| earlier.get(&name) != Some(&now))
            {
                let replaced = self.replace(&name, |file| {
                    if output.table().is_none() {
                        let source = store.path(parts[0].1)?;
                        return fs::File::open(&source)
                            .and_then(|mut blob| std::io::copy(&mut blob, file))
                            .map(drop)
                            .at(&source);
                    }
                    let mut whole = Table::new();
                    for (&(task, _), reader) in parts
                        .iter()
                        .zip(store.readers(parts.iter().map(|(_, blob)| *blob))?)
                    {
                        whole.append(reader.table()?.at_point(&point(task)));
                    }
                    parquet::write_table(file, whole).map(drop)
                });
                if replaced.is_err() {
                    written = written.and(replaced);
                    continue;
                }
            }
            self.files.insert(name.clone(), self.origin(&name, from)?);
        }
        written
    }

    /// `stage.svg` for a figure, else `stage/file`; within a sweep, the point comes into the name.
    fn file_name(&self, task: usize, output: &OutputFile) -> String {
        let file = &output.file;
        let (stage, point) = (self.plan.stage_of(task), self.plan.short_point(task));
        let plain: String = point
            .replace(", ", "_")
            .chars()
            .filter(|c| *c != ' ')
            .map(|c| {
                if c.is_alphanumeric() || "=.-".contains(c) {
                    c
                } else {
                    '_'
                }
            })
            .take(50)
            .collect();
        let name = |point: &str| match (output.is_figure(), point) {
            (true, "") => format!("{}.svg", stage.name),
            (true, point) => format!("{}/{point}.svg", stage.name),
            (false, "") => format!("{}/{file}", stage.name),
            (false, point) => format!("{}/{point}_{file}", stage.name),
        };
        if self.files.contains_key(&name(&plain)) {
            name(&format!("{plain}~{}", task - stage.tasks.start))
        } else {
            name(&plain)
        }
    }

    fn write_manifest(&self) -> Result {
        #[derive(Serialize)]
        struct Made<'a> {
            #[serde(flatten)]
            task: TaskRow<'a>,
            outputs: Option<&'a BTreeMap<String, Blob>>,
            /// When, where and by which version the result was computed.
            computed: Option<Value>,
        }
        #[derive(Serialize)]
        struct Manifest<'a> {
            #[serde(flatten)]
            study: Value,
            files: &'a BTreeMap<String, Origin>,
            tasks: Vec<Made<'a>>,
        }
        let tasks = (0..self.outcomes.len()).map(|task| TaskRow::new(self.plan, task, &self.outcomes[task])).zip(self.outcomes).map(
            |(task, outcome)| {
                let record = outcome.record.as_deref();
                Made {
                    task,
                    outputs: record.map(|r| &r.outputs),
                    computed: record.map(
                        |r| json!({"program": r.program, "host": r.host, "finished": r.finished, "seconds": r.seconds}),
                    ),
                }
            },
        );
        let overrides: BTreeMap<_, _> = self.plan.overrides.iter().cloned().collect();
        let study = json!({"name": self.plan.name, "covary": env!("CARGO_PKG_VERSION"), "pipeline": self.plan.source, "set": overrides});
        self.replace(MANIFEST, |file| {
            Ok(serde_json::to_writer(
                file,
                &Manifest {
                    study,
                    files: &self.files,
                    tasks: tasks.collect(),
                },
            )?)
        })
    }

    /// The figures that stand for a whole sweep.
    pub fn figures(&self) -> impl Iterator<Item = &str> {
        self.files
            .keys()
            .map(String::as_str)
            .filter(|name| !name.contains('/'))
    }

    /// A stage's table over the sweep, if it is among the results.
    pub fn reader(&self, stage: &PlannedStage, table: &str) -> Option<Reader> {
        let name = format!("{}/{}", stage.name, OutputFile::file_of(table));
        self.files
            .contains_key(&name)
            .then(|| Reader::open(&self.folder.join(name)).ok())?
    }
}

impl ResultTables for Results<'_> {
    fn over_sweep(&self, stage: &PlannedStage, table: &str) -> Option<Reader> {
        self.reader(stage, table)
    }

    fn of_task(&self, task: usize, table: &str) -> Option<Reader> {
        let blob = self.outcomes[task].output(&OutputFile::file_of(table))?;
        Reader::open(&self.store.local_path(blob)?).ok()
    }
}
