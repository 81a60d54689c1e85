//! Takes in blobs from elsewhere: checked, and resumed after an interruption.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::digest::Blob;
use super::folder::Folder;
use crate::error::{At, Error, Result};
use crate::text::bytes;

/// As much of a blob as has arrived.
struct Partial {
    file: File,
    path: PathBuf,
    hasher: blake3::Hasher,
}

/// Opens and locks the file that every attempt at one blob goes on with, unless another has it.
fn take_over(path: &Path) -> Option<File> {
    let mut options = File::options();
    let file = options
        .read(true)
        .append(true)
        .create(true)
        .open(path)
        .ok()?;
    file.try_lock().ok()?;
    // The lock's last holder may have just published the file.
    let is_still_named = file.metadata().ok()?.ino() == fs::symlink_metadata(path).ok()?.ino();
    is_still_named.then_some(file)
}

impl Partial {
    fn open(folder: &Folder, blob: Blob) -> Result<Self> {
        let scratch = folder.scratch()?;
        let shared = folder.root().join(format!("tmp/{}.part", blob.digest));
        let (file, path) = match take_over(&shared) {
            Some(file) => (file, shared),
            None => NamedTempFile::new_in(scratch)
                .and_then(|own| Ok(own.keep()?))
                .at(folder.root())?,
        };
        let mut hasher = blake3::Hasher::new();
        hasher.update_reader(&file).at(&path)?;
        Ok(Self { file, path, hasher })
    }

    fn append(&mut self, mut source: impl Read, blob: Blob) -> Result {
        let mut buffer = vec![0; 1 << 18];
        loop {
            let length = source.read(&mut buffer).map_err(|error| {
                let digest = blob.digest;
                Error::new(format!("the transfer of blob {digest} broke off: {error}"))
                    .with_source(error)
            })?;
            if length == 0 {
                return Ok(());
            }
            self.file.write_all(&buffer[..length]).at(&self.path)?;
            self.hasher.update(&buffer[..length]);
        }
    }
}

/// The bytes that are free on the filesystem of `path`, if it tells.
fn free_space(path: &Path) -> Option<u64> {
    let disk = rustix::fs::statvfs(path).ok()?;
    (disk.f_blocks > 0).then_some(disk.f_bavail.saturating_mul(disk.f_frsize))
}

impl Folder {
    /// Stores a blob, if its content is right. `source` is given the number of bytes that an
    /// interrupted attempt has left, and returns the bytes from there on.
    pub fn receive<R: Read>(&self, blob: Blob, source: impl FnOnce(u64) -> Result<R>) -> Result {
        let mut partial = Partial::open(self, blob)?;
        let arrived = partial.hasher.count();
        let missing = blob.size.saturating_sub(arrived);
        if free_space(self.root()).is_some_and(|free| missing > free) {
            return Err(Error::new(format!(
                "blob {} needs {}, more than is free in {}",
                blob.digest,
                bytes(missing),
                self.root().display()
            )));
        }
        if missing > 0 {
            partial.append(source(arrived)?.take(missing), blob)?;
        }
        if Blob::of_hasher(&partial.hasher) != blob {
            let _ = fs::remove_file(&partial.path);
            return Err(blob.rejected());
        }
        self.place_blob(blob, &partial.file, &partial.path)
    }
}
