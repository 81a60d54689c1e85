//! Pushing and pulling many results at once. Blobs go first, so a record never arrives without them.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::Link;
use crate::error::{Cause, Error};
use crate::store::{Blob, Digest, Entry, Folder, Record, Store, Study};
use crate::text::{counted, listed};

/// Requests under way at once. They wait for the network, not for a core.
const PARALLEL: usize = 8;

/// Results to be moved, and the studies that keep them from collection.
#[derive(Default)]
pub struct Selection {
    pub records: Vec<Record>,
    pub studies: Vec<(Digest, Study)>,
}

#[derive(Clone, Copy, Default)]
pub struct Moved {
    pub records: usize,
    pub blobs: usize,
    pub bytes: u64,
}

fn in_parallel<T: Sync, R: Send>(
    items: &[T],
    map: impl Fn(&T) -> Result<R, Error> + Sync,
) -> Result<Vec<R>, Error> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(items.len().clamp(1, PARALLEL))
        .build()
        .map_err(|error| Error::new(error.to_string()))?;
    pool.install(|| items.par_iter().with_max_len(1).map(&map).collect())
}

impl Folder {
    pub(in crate::store) fn holds_intact(&self, blob: Blob) -> bool {
        self.holds(blob)
            && Blob::of_file(&self.path(Entry::Blob(blob.digest))).is_ok_and(|found| found == blob)
    }
}

impl Selection {
    /// Every complete result in `folder`.
    pub fn everything(folder: &Folder) -> Result<Self, Error> {
        let mut entries: Vec<_> = folder
            .list("records")?
            .into_iter()
            .map(|(entry, _)| entry)
            .collect();
        entries.sort();
        let records = entries.into_iter().filter_map(|entry| {
            if let Entry::Record(key) = entry {
                folder.record(key)
            } else {
                None
            }
        });
        let records = records.filter(|record| folder.holds_all(record)).collect();
        Ok(Self {
            records,
            studies: folder
                .studies()?
                .into_iter()
                .map(|(id, _, study)| (id, study))
                .collect(),
        })
    }

    pub fn blobs(&self) -> Vec<Blob> {
        self.records
            .iter()
            .flat_map(Record::blobs)
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect()
    }

    /// Stores the records whose blobs have arrived. A complete result that is there already stays.
    pub(in crate::store) fn commit(
        &self,
        folder: &Folder,
        mut moved: Moved,
        mut faults: Vec<String>,
    ) -> Result<Moved, Error> {
        let new = self.records.iter().filter(|record| {
            !folder
                .record(record.key())
                .is_some_and(|own| folder.holds_all(&own))
        });
        let (whole, broken): (Vec<_>, Vec<_>) = new.partition(|record| folder.holds_all(record));
        moved.records = in_parallel(&whole, |record| folder.put_record(record))?.len();
        for (id, study) in self
            .studies
            .iter()
            .filter(|(id, study)| folder.study(*id).is_none_or(|own| own.ran < study.ran))
        {
            folder.put_study(*id, study)?;
        }
        if faults.is_empty() && !broken.is_empty() {
            faults.push(format!(
                "the blobs of {} are missing",
                counted(broken.len(), "result")
            ));
        }
        if faults.is_empty() {
            Ok(moved)
        } else {
            Err(Error::new(format!(
                "{}; {} stored",
                listed(faults, 10),
                counted(moved.records, "intact result")
            )))
        }
    }
}

impl Link {
    fn entries(&self) -> Result<Vec<Entry>, Error> {
        if let Some(entries) = self.backend.list()? {
            return Ok(entries);
        }
        let missing = || {
            Error::new(format!(
                "{} has no INDEX to list its results; name a pipeline to pull what that needs",
                self.name
            ))
        };
        Ok(
            String::from_utf8_lossy(&self.read(Entry::Index)?.ok_or_else(missing)?)
                .lines()
                .filter_map(Entry::parse)
                .collect(),
        )
    }

    /// Everything that the remote holds.
    pub fn everything(&self) -> Result<Selection, Error> {
        let parse = |&entry: &Entry| {
            let bytes = self.read(entry)?.unwrap_or_default();
            let found = match entry {
                Entry::Record(key) => (Record::parse(&bytes, key), None),
                Entry::Study(id) => (None, Study::parse(&bytes).map(|study| (id, study))),
                _ => (None, None),
            };
            if found.0.is_none() && found.1.is_none() {
                self.watcher.warn(&format!(
                    "{} of the remote {} is missing or damaged",
                    entry.name(),
                    self.name
                ));
            }
            Ok(found)
        };
        let (records, studies): (Vec<_>, Vec<_>) =
            in_parallel(&self.entries()?, parse)?.into_iter().unzip();
        Ok(Selection {
            records: records.into_iter().flatten().collect(),
            studies: studies.into_iter().flatten().collect(),
        })
    }

    /// Intact results are kept even if others are rejected, and the rejections are then the error.
    pub fn pull(&self, selection: &Selection, into: &Folder) -> Result<Moved, Error> {
        let missing: Vec<Blob> = selection
            .blobs()
            .into_iter()
            .filter(|&blob| !into.holds(blob))
            .collect();
        let bytes = missing
            .iter()
            .fold(0u64, |sum, blob| sum.saturating_add(blob.size));
        self.watcher.expect(bytes);
        let fetch = |&blob: &Blob| match self.fetch(blob, into) {
            Err(error) if error.cause == Cause::Damaged => Ok(Some(format!(
                "blob {} is missing from the remote",
                blob.digest
            ))),
            Err(error) if error.cause == Cause::Rejected => Ok(Some(error.to_string())),
            other => other.map(|()| None),
        };
        let faults = in_parallel(&missing, fetch)?
            .into_iter()
            .flatten()
            .collect();
        selection.commit(
            into,
            Moved {
                records: 0,
                blobs: missing.len(),
                bytes,
            },
            faults,
        )
    }

    /// Uploads what the remote lacks. Each blob is checked before it leaves.
    pub fn push(&self, selection: &Selection, from: &Store) -> Result<Moved, Error> {
        let missing: Vec<Blob> = in_parallel(&selection.blobs(), |&blob| {
            Ok((!self.has(blob)?).then_some(blob))
        })?
        .into_iter()
        .flatten()
        .collect();
        let bytes = missing.iter().map(|blob| blob.size).sum();
        self.watcher.expect(bytes);
        in_parallel(&missing, |&blob| self.send(blob, &from.path(blob)?))?;
        let send_record = |record: &Record| {
            let entry = Entry::Record(record.key());
            let theirs = self
                .read(entry)?
                .and_then(|bytes| Record::parse(&bytes, record.key()));
            let present = theirs.is_some_and(|theirs| {
                theirs.outputs == record.outputs || theirs.blobs().all(|blob| self.holds(blob))
            });
            (!present)
                .then(|| self.backend.put(entry, record.to_bytes()))
                .transpose()
        };
        let records = in_parallel(&selection.records, send_record)?
            .into_iter()
            .flatten()
            .count();
        in_parallel(&selection.studies, |(id, study)| {
            let theirs = self
                .read(Entry::Study(*id))?
                .and_then(|bytes| Study::parse(&bytes));
            theirs
                .is_none_or(|theirs| theirs.ran < study.ran)
                .then(|| self.backend.put(Entry::Study(*id), study.to_bytes()))
                .transpose()
        })?;
        Ok(Moved {
            records,
            blobs: missing.len(),
            bytes,
        })
    }

    /// Lists the remote's records in a file, so that the folder or bucket can be served over HTTP.
    pub fn write_index(&self) -> Result<(), Error> {
        let names: BTreeSet<String> = self
            .entries()?
            .into_iter()
            .map(|entry| entry.name() + "\n")
            .collect();
        self.backend.put(
            Entry::Index,
            names.into_iter().collect::<String>().into_bytes(),
        )
    }
}
