//! Uploads many results at once, blobs first, so that a record never arrives without them.

use super::digest::Digest;
use super::layered::Store;
use super::layout::Entry;
use super::record::Record;
use super::remote::{Link, Moved, Selection, in_parallel};
use super::study::Study;
use crate::error::Result;

impl Link {
    /// Uploads what the remote lacks, and adds it to the index. A blob is checked before it leaves.
    pub fn push(&self, selection: &Selection, from: &Store) -> Result<Moved> {
        self.upload(selection, from)
            .map_err(|error| self.unless_stopped(error))
    }

    fn upload(&self, selection: &Selection, from: &Store) -> Result<Moved> {
        let lacking = in_parallel(&selection.blobs(), |&blob| {
            Ok((!self.has(blob)?).then_some(blob))
        })?;
        let missing: Vec<_> = lacking.into_iter().flatten().collect();
        let mut moved = Moved::of_blobs(&missing);
        self.watcher.expect(moved.bytes);
        in_parallel(&missing, |&blob| self.send(blob, &from.path(blob)?))?;
        let sent = in_parallel(&selection.records, |record| self.offer_record(record))?;
        moved.records = sent.into_iter().filter(|&was_sent| was_sent).count();
        in_parallel(&selection.studies, |(id, study)| {
            self.offer_study(*id, study)
        })?;
        self.add_to_index(&selection.entries())?;
        Ok(moved)
    }

    /// Returns whether it was sent. A complete result that is there already stays.
    fn offer_record(&self, record: &Record) -> Result<bool> {
        let key = record.key();
        if let Some(content) = self.read(Entry::Record(key))?
            && let Some(theirs) = Record::parse(&content, key)
            && (theirs.outputs == record.outputs || theirs.blobs().all(|blob| self.holds(blob)))
        {
            return Ok(false);
        }
        self.write(Entry::Record(key), record.to_bytes())?;
        Ok(true)
    }

    fn offer_study(&self, id: Digest, study: &Study) -> Result {
        if let Some(content) = self.read(Entry::Study(id))?
            && let Some(theirs) = Study::parse(&content)
            && theirs.ran >= study.ran
        {
            return Ok(());
        }
        self.write(Entry::Study(id), study.to_bytes())
    }
}
