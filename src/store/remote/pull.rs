//! Downloads many results at once, blobs first, so that a record never arrives without them.

use super::index;
use super::link::Link;
use super::parallel::in_parallel;
use super::selection::{Moved, Selection};
use crate::error::{Cause, Error, Result};
use crate::store::digest::{Blob, Digest};
use crate::store::folder::Folder;
use crate::store::layout::Entry;
use crate::store::record::Record;
use crate::store::study::Study;

enum Found {
    Record(Record),
    Study(Digest, Study),
}

impl Link {
    /// Everything that the remote holds.
    pub fn everything(&self) -> Result<Selection> {
        self.read_everything()
            .map_err(|error| self.unless_stopped(error))
    }

    fn read_everything(&self) -> Result<Selection> {
        let Some(entries) = index::entries(&*self.backend)? else {
            return Err(Error::new(format!(
                "{} has no INDEX to list its results; name a pipeline to pull what that needs",
                self.name
            )));
        };
        let mut selection = Selection::default();
        let found = in_parallel(&entries, |&entry| self.read_or_warn(entry))?;
        for found in found.into_iter().flatten() {
            match found {
                Found::Record(record) => selection.records.push(record),
                Found::Study(id, study) => selection.studies.push((id, study)),
            }
        }
        Ok(selection)
    }

    fn read_or_warn(&self, entry: Entry) -> Result<Option<Found>> {
        let content = self.read(entry)?.unwrap_or_default();
        let found = match entry {
            Entry::Record(key) => Record::parse(&content, key).map(Found::Record),
            Entry::Study(id) => Study::parse(&content).map(|study| Found::Study(id, study)),
            _ => None,
        };
        if found.is_none() {
            self.warn_of(entry, "missing or damaged");
        }
        Ok(found)
    }

    /// Intact results are kept even if others are rejected, and the rejections are then the error.
    pub fn pull(&self, selection: &Selection, into: &Folder) -> Result<Moved> {
        let mut missing = selection.blobs();
        missing.retain(|&blob| !into.holds(blob));
        let moved = Moved::of_blobs(&missing);
        self.watcher.expect(moved.bytes);
        let faults = in_parallel(&missing, |&blob| self.fetch_or_find_fault(blob, into))?;
        selection.commit(into, moved, faults.into_iter().flatten().collect())
    }

    /// Returns what is wrong with this blob alone. An error concerns the others too.
    fn fetch_or_find_fault(&self, blob: Blob, into: &Folder) -> Result<Option<String>> {
        let Err(error) = self.fetch(blob, into) else {
            return Ok(None);
        };
        let digest = blob.digest;
        match error.cause {
            Cause::Damaged => Ok(Some(format!("blob {digest} is missing from the remote"))),
            Cause::Rejected => Ok(Some(error.to_string())),
            _ => Err(error),
        }
    }
}
