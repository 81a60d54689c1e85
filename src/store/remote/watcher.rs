//! Whoever follows a transfer.

use std::io::{self, Read};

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
        let length = self.source.read(buffer)?;
        self.watcher.moved(length as u64);
        Ok(length)
    }
}
