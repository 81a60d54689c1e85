//! What can go wrong in a store.

use std::io;
use std::path::{Path, PathBuf};

use super::Digest;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{}: {source}", path.display())]
    Io { path: PathBuf, source: io::Error },
    #[error("blob {0} is missing from the cache, or damaged")]
    Damaged(Digest),
    #[error("blob {0} was rejected: its content does not match its digest")]
    Rejected(Digest),
    #[error("interrupted")]
    Stopped,
    #[error("{0}")]
    Other(String),
}

/// Adds the path to an I/O error.
pub trait At<T> {
    fn at(self, path: &Path) -> Result<T, Error>;
}

impl<T> At<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T, Error> {
        self.map_err(|source| Error::Io {
            path: path.into(),
            source,
        })
    }
}
