//! Other people's caches: a folder, S3 or read-only HTTP. Nothing that they send is trusted.

mod directory;
mod link;
mod objects;
mod transfer;

use std::io::{self, Read};
use std::path::Path;

pub use link::Link;
pub use transfer::{Moved, Selection};

use super::{Blob, Entry};
use crate::error::Error;

/// The operations that every kind of remote has.
trait Backend: Send + Sync {
    /// The bytes of `entry` from `offset` on, or `None` if it does not exist.
    fn get(&self, entry: Entry, offset: u64) -> Result<Option<Box<dyn Read + '_>>, Error>;
    fn size(&self, entry: Entry) -> Result<Option<u64>, Error>;
    fn put(&self, entry: Entry, bytes: Vec<u8>) -> Result<(), Error>;
    fn put_blob(&self, blob: Blob, file: &Path, watcher: &dyn Watcher) -> Result<(), Error>;
    /// The records and studies, or `None` if the remote cannot list them.
    fn list(&self) -> Result<Option<Vec<Entry>>, Error>;
}

/// Is told how transfers go, and can stop them.
pub trait Watcher: Send + Sync {
    /// This many more bytes are to be moved.
    fn expect(&self, bytes: u64);
    fn moved(&self, bytes: u64);
    fn warn(&self, message: &str);
    fn stopped(&self) -> bool;
}

impl dyn Watcher + '_ {
    pub fn watch<R: Read>(&self, source: R) -> impl Read {
        Watched {
            source,
            watcher: self,
        }
    }
}

struct Watched<'a, R> {
    source: R,
    watcher: &'a dyn Watcher,
}

impl<R: Read> Read for Watched<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.watcher.stopped() {
            return Err(io::Error::other("interrupted"));
        }
        self.source
            .read(buffer)
            .inspect(|&length| self.watcher.moved(length as u64))
    }
}
