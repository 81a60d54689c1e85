//! The operations that every kind of remote has.

use std::io::Read;
use std::path::Path;

use super::watcher::Watcher;
use crate::error::Result;
use crate::store::digest::Blob;
use crate::store::layout::Entry;

pub trait Backend: Send + Sync {
    /// The bytes of `entry` from `offset` on, or `None` if it does not exist.
    fn get(&self, entry: Entry, offset: u64) -> Result<Option<Box<dyn Read + '_>>>;
    fn size(&self, entry: Entry) -> Result<Option<u64>>;
    fn put(&self, entry: Entry, bytes: Vec<u8>) -> Result;
    fn put_blob(&self, blob: Blob, file: &Path, watcher: &dyn Watcher) -> Result;
    /// The records and studies, or `None` if the remote cannot list them.
    fn list(&self) -> Result<Option<Vec<Entry>>>;
}
