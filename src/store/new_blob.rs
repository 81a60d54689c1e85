//! A blob that is being written, and hashed on the way.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use tempfile::NamedTempFile;

use super::digest::Blob;

pub struct NewBlob {
    file: BufWriter<NamedTempFile>,
    hasher: blake3::Hasher,
}

impl NewBlob {
    pub(super) fn new_in(folder: &Path) -> io::Result<Self> {
        Ok(Self {
            file: BufWriter::with_capacity(1 << 16, NamedTempFile::new_in(folder)?),
            hasher: blake3::Hasher::new(),
        })
    }

    pub fn path(&self) -> &Path {
        self.file.get_ref().path()
    }

    /// The identity of what has been written so far.
    pub fn blob(&self) -> Blob {
        Blob::of_hasher(&self.hasher)
    }

    pub(super) fn into_file(self) -> io::Result<NamedTempFile> {
        Ok(self.file.into_inner()?)
    }
}

impl Write for NewBlob {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.file.write(bytes)?;
        self.hasher.update(&bytes[..written]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}
