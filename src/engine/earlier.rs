//! A result of a kind's previous version, which may still be right.

use super::context::Engine;
use super::job::{Input, Job, TableInput};
use crate::error::{Error, Result};
use crate::pipeline::OutputFile;
use crate::store::declared::Declared;
use crate::store::parquet::Reader;
use crate::store::{Lookup, Record};

/// What a kind can look at to decide whether such a result stays a hit.
#[allow(dead_code)]
pub struct Earlier<'a> {
    engine: &'a Engine<'a>,
    job: &'a Job,
    record: &'a Record,
}

#[allow(dead_code)]
impl Earlier<'_> {
    /// One of the result's tables.
    pub(crate) fn output(&self, table: &str) -> Result<Reader> {
        let blob = self.record.outputs.get(&OutputFile::file_of(table));
        let blob = blob.ok_or_else(|| Error::new(format!("there is no table `{table}`")))?;
        self.engine.store.reader(*blob)
    }

    /// One table of the artifact at `port`.
    pub(crate) fn reader<T: Declared>(&self, port: &str) -> Result<Reader> {
        self.engine
            .store
            .reader(self.job.artifact_table(port, T::NAME)?)
    }

    fn table_inputs(&self) -> impl Iterator<Item = &TableInput> {
        self.job.inputs.values().filter_map(|input| match input {
            Input::Table(table) => Some(table),
            Input::Artifact(_) => None,
        })
    }
}

/// The previous version's result for `job`, under the job's own key, if the kind vouches for it.
pub fn carried_over(engine: &Engine, job: &Job) -> Option<Record> {
    let kind = engine.registry.get(&job.kind).ok()?;
    if kind.version() <= 1 {
        return None;
    }
    let Lookup::Hit(record) = engine.store.lookup(job.key_at_version(kind.version() - 1)) else {
        return None;
    };
    let earlier = Earlier {
        engine,
        job,
        record: &record,
    };
    if !kind.carries_over(&job.settings, &earlier).ok()? {
        return None;
    }
    let record = Record {
        ingredients: job.ingredients.clone(),
        ..record
    };
    // The copy only saves deciding again, so a read-only cache can do without it.
    let _ = engine.store.local.put_record(&record);
    Some(record)
}
