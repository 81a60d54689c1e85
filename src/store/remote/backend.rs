//! The operations that every kind of remote has.

use std::io::Read;
use std::path::Path;

use super::watcher::Watcher;
use crate::error::Result;
use crate::store::digest::Blob;
use crate::store::layout::Entry;

pub type Download<'a> = Box<dyn Read + 'a>;

/// What must still be true of an entry for a write to replace it.
#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    Any,
    Absent,
    Version(String),
}

/// An entry's content, with the condition that nobody has changed it since.
pub struct Seen {
    pub content: Option<Vec<u8>>,
    pub unchanged: Condition,
}

pub trait Backend: Send + Sync {
    /// `None` if the entry does not exist.
    fn read(&self, entry: Entry) -> Result<Option<Vec<u8>>>;
    fn write(&self, entry: Entry, content: Vec<u8>) -> Result;
    fn has_blob(&self, blob: Blob) -> Result<bool>;
    /// The blob's bytes from `offset` on, or `None` if it does not exist.
    fn get_blob(&self, blob: Blob, offset: u64) -> Result<Option<Download<'_>>>;
    fn put_blob(&self, blob: Blob, file: &Path, watcher: &dyn Watcher) -> Result;
    /// The records and studies, or `None` if the remote cannot list them, or will not.
    fn list(&self) -> Result<Option<Vec<Entry>>>;

    /// As `read`, before a `write_if`.
    fn inspect(&self, entry: Entry) -> Result<Seen> {
        Ok(Seen {
            content: self.read(entry)?,
            unchanged: Condition::Any,
        })
    }

    /// Does nothing if the remote finds that the condition fails. Not every remote checks it, so
    /// only reading tells what has happened.
    fn write_if(&self, entry: Entry, content: Vec<u8>, _: Condition) -> Result {
        self.write(entry, content)
    }
}
