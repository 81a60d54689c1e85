//! What a running stage can do: read its inputs, write its outputs and report.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use super::budget::Lease;
use super::job::{Input, Job};
use super::{Engine, Observer};
use crate::error::{At, Error, Result};
use crate::pipeline::OutputFile;
use crate::store::declared::{Declared, Row};
use crate::store::parquet::{self, LargeTable, LargeWriter, Reader};
use crate::store::{Blob, Checkpoint, NewBlob, Resume, Table};
use crate::sync::lock;
use crate::text::bytes;

/// What a task has made so far.
#[derive(Default)]
pub(super) struct Made {
    pub outputs: BTreeMap<String, NewBlob>,
    pub warnings: Vec<String>,
    pub log: String,
    pub position: Option<u64>,
}

/// One run of a stage, at one point of the sweep.
pub struct Task<'a> {
    pub(super) engine: &'a Engine<'a>,
    pub(super) job: &'a Job,
    pub(super) lease: &'a Lease<'a>,
    pub(super) observer: &'a dyn Observer,
    pub(super) index: usize,
    /// An audit must compute everything itself, and leave no trace.
    pub(super) auditing: bool,
    pub(super) made: Mutex<Made>,
}

impl Task<'_> {
    /// The table at the input `port`. If the stage gathers, the gathered names are its first columns.
    pub fn input(&self, port: &str) -> Result<Table, Error> {
        let mut whole = Table::new();
        self.input_parts(port)?
            .try_for_each(|part| part.map(|part| whole.append(part)))?;
        Ok(whole)
    }

    /// Sets an output table.
    pub fn write(&self, name: &str, table: Table) -> Result<(), Error> {
        self.keep(
            &OutputFile::file_of(name),
            parquet::write_table(self.new_blob()?, table)?,
        );
        Ok(())
    }

    /// Adds a warning. It is stored with the result, and shown whenever the result is used.
    pub fn warn(&self, message: impl Into<String>) {
        lock(&self.made).warnings.push(message.into());
    }

    /// Returns an error once the user has interrupted the run. A long loop should call it.
    pub fn check_interrupt(&self) -> Result<(), Error> {
        if self.stopped() {
            Err(Error::stopped())
        } else {
            Ok(())
        }
    }

    pub(crate) fn stopped(&self) -> bool {
        self.engine.stopped()
    }

    pub(crate) fn ports(&self) -> impl Iterator<Item = &str> {
        self.job.inputs.keys().map(String::as_str)
    }

    fn parts(&self, port: &str) -> Result<&[(Table, Blob)]> {
        match self.job.inputs.get(port) {
            Some(Input::Table(parts)) => Ok(parts),
            _ => Err(Error::new(format!("the stage has no table input `{port}`"))),
        }
    }

    fn input_parts(&self, port: &str) -> Result<impl Iterator<Item = Result<Table>>> {
        let parts = self.parts(port)?;
        let readers = self
            .engine
            .store
            .readers(parts.iter().map(|(_, blob)| *blob))?;
        self.require_memory(
            readers
                .iter()
                .map(|reader| (reader.rows() * reader.names().len()) as f64 * 24.0)
                .sum(),
        )?;
        Ok(parts
            .iter()
            .zip(readers)
            .map(|((point, _), reader)| Ok(reader.table()?.at_point(point))))
    }

    /// The columns that gathering adds to the input `port`.
    pub(crate) fn gathered_columns(&self, port: &str) -> Result<Vec<String>> {
        Ok(self
            .parts(port)?
            .iter()
            .take(1)
            .flat_map(|(point, _)| point.columns())
            .map(|(name, _)| name.into())
            .collect())
    }

    /// Writes a copy of the table at `port`, which shares nothing with the cache.
    pub(crate) fn copy_input(&self, port: &str, to: &Path) -> Result {
        match self.parts(port)? {
            [(point, blob)] if point.rows() == 0 => {
                _ = std::fs::copy(self.engine.store.path(*blob)?, to).at(to)?
            }
            _ => _ = parquet::write_table(std::fs::File::create(to).at(to)?, self.input(port)?)?,
        }
        Ok(())
    }

    fn artifact_blob(&self, port: &str, table: &str) -> Option<Blob> {
        let Input::Artifact(tables) = self.job.inputs.get(port)? else {
            return None;
        };
        tables.get(&OutputFile::file_of(table)).copied()
    }

    /// Whether the artifact at `port` has this table, and the port reads it.
    pub(crate) fn has<T: Declared>(&self, port: &str) -> bool {
        self.artifact_blob(port, T::NAME).is_some()
    }

    /// Opens one table of the artifact at `port`.
    pub(crate) fn reader<T: Declared>(&self, port: &str) -> Result<Reader> {
        match self.artifact_blob(port, T::NAME) {
            Some(blob) => self.open(blob),
            None => Err(Error::new(format!(
                "the input `{port}` has no table `{}`",
                T::NAME
            ))),
        }
    }

    pub(crate) fn table<T: Declared>(&self, port: &str) -> Result<Table> {
        self.reader::<T>(port)?.table()
    }

    pub(crate) fn rows<R: Row>(&self, port: &str) -> Result<Vec<R>> {
        R::from_table(&self.table::<R>(port)?)
    }

    pub(crate) fn rows_if_present<R: Row>(&self, port: &str) -> Result<Option<Vec<R>>> {
        self.has::<R>(port).then(|| self.rows(port)).transpose()
    }

    pub(crate) fn write_rows<R: Row>(&self, rows: impl IntoIterator<Item = R>) -> Result {
        self.write_table::<R>(R::to_table(rows))
    }

    pub(crate) fn write_table<R: Row>(&self, table: Table) -> Result {
        self.write(R::NAME, table)
    }

    pub(crate) fn open(&self, blob: Blob) -> Result<Reader> {
        self.engine.store.reader(blob)
    }

    pub(crate) fn new_blob(&self) -> Result<NewBlob> {
        self.engine.store.local.new_blob()
    }

    pub(crate) fn large_writer<T: LargeTable>(&self) -> Result<LargeWriter<T, NewBlob>> {
        LargeWriter::new(self.new_blob()?)
    }

    /// Sets the output `file`. Nothing reaches the cache unless the whole task succeeds.
    pub(crate) fn keep(&self, file: &str, blob: NewBlob) {
        lock(&self.made).outputs.insert(file.into(), blob);
    }

    pub(crate) fn keep_table<T: LargeTable>(&self, writer: LargeWriter<T, NewBlob>) -> Result {
        self.keep(&OutputFile::file_of(T::NAME), writer.finish()?);
        Ok(())
    }

    pub(crate) fn write_file(&self, file: &str, mut content: impl std::io::Read) -> Result {
        let mut blob = self.new_blob()?;
        std::io::copy(&mut content, &mut blob)
            .and_then(|_| blob.flush())
            .at(blob.path())?;
        self.keep(file, blob);
        Ok(())
    }

    pub(crate) fn scratch(&self) -> Result<PathBuf> {
        Ok(self.engine.store.local.scratch()?.into())
    }

    pub(crate) fn set_log(&self, log: String) {
        lock(&self.made).log = log;
    }

    pub(crate) fn progress(&self, fraction: f64, text: &str) {
        self.observer.progress(self.index, fraction, text);
    }

    pub(crate) fn note(&self, text: &str) {
        self.observer.note(self.index, text);
    }

    /// The cores to use from now on. They follow what other tasks need, so ask between pieces of work.
    pub(crate) fn cores(&self) -> usize {
        self.lease.rebalance()
    }

    pub(crate) fn most_cores(&self) -> usize {
        self.engine.cores
    }

    /// Runs `work` with rayon on the cores that are this task's now.
    pub(crate) fn in_parallel<T: Send>(&self, work: impl FnOnce() -> T + Send) -> Result<T> {
        self.check_interrupt()?;
        Ok(rayon::ThreadPoolBuilder::new()
            .num_threads(self.cores())
            .build()?
            .install(work))
    }

    /// Refuses work whose size shows only in the data, before memory is taken for it.
    pub(crate) fn require_memory(&self, needed: f64) -> Result {
        self.engine.require_memory(needed)
    }

    /// How many items of `bytes` each fit the memory.
    pub(crate) fn room_for(&self, bytes: u64) -> usize {
        usize::try_from(self.engine.memory / bytes).unwrap_or(usize::MAX)
    }

    /// `None` if this run is to save no checkpoints.
    pub(crate) fn checkpoint_interval(&self) -> Option<Duration> {
        (!self.auditing).then_some(self.engine.checkpoint_interval)
    }

    /// The furthest checkpoint up to `position` whose pieces are intact.
    pub(crate) fn checkpoint_up_to(&self, position: u64) -> Option<Checkpoint> {
        let mut all = self
            .engine
            .store
            .local
            .checkpoints(Some(self.job.family.filter(|_| !self.auditing)?))
            .into_iter();
        all.find(|found| {
            found.resume.position <= position
                && found
                    .blobs()
                    .all(|blob| self.engine.store.path(blob).is_ok())
        })
    }

    /// Stores one piece of a checkpoint.
    pub(crate) fn publish(&self, piece: NewBlob) -> Result<Blob> {
        self.engine.store.publish(piece)
    }

    pub(crate) fn save_checkpoint(
        &self,
        position: u64,
        pieces: BTreeMap<String, Vec<Blob>>,
    ) -> Result {
        let (key, family) = (
            self.job.key(),
            self.job
                .family
                .ok_or_else(|| Error::new("this kind has no length to resume"))?,
        );
        self.engine.store.local.put_checkpoint(
            &Checkpoint {
                resume: Resume { family, position },
                pieces,
                unfinished: Some(key),
            },
            key,
        )
    }

    /// Declares that the outputs are a checkpoint at `position` for longer tasks.
    pub(crate) fn end_at(&self, position: u64) {
        lock(&self.made).position = Some(position);
    }
}

impl Engine<'_> {
    pub(super) fn require_memory(&self, needed: f64) -> Result {
        if needed <= self.memory as f64 {
            return Ok(());
        }
        Err(Error::new(format!(
            "it needs about {} of memory, and {} is available",
            bytes(needed as u64),
            bytes(self.memory)
        )))
    }
}
