//! The permissions that let a group share a cache.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;

/// Masks for the mode of the cache's root.
pub const FOLDER: u32 = 0o7777;
pub const WRITABLE: u32 = 0o666;
pub const READ_ONLY: u32 = 0o444;

/// The mode and group of the cache's root. Everything inside gets them, whatever the umask.
#[derive(Clone, Copy)]
pub struct Access {
    mode: u32,
    group: u32,
}

impl Access {
    pub fn of(folder: &Path) -> io::Result<Self> {
        let metadata = fs::metadata(folder)?;
        Ok(Self {
            mode: metadata.mode() & 0o2777,
            group: metadata.gid(),
        })
    }

    /// Whether the group may write, and others may not.
    pub fn is_for_a_group(self) -> bool {
        self.mode & 0o022 == 0o020
    }

    /// Some filesystems have no owners or modes, so failure is no error.
    pub fn apply(self, file: &File, mask: u32) {
        let _ = fchown(file, None, Some(self.group));
        let _ = file.set_permissions(Permissions::from_mode(self.mode & mask));
    }

    /// Makes a folder and its parents. Each appears with its permissions already set.
    pub fn create_folder(self, path: &Path) -> io::Result<()> {
        if path.is_dir() {
            return Ok(());
        }
        let Some(parent) = path.parent() else {
            return Ok(());
        };
        self.create_folder(parent)?;
        let new = tempfile::Builder::new().prefix(".new").tempdir_in(parent)?;
        self.apply(&File::open(new.path())?, FOLDER);
        if rename_unless_taken(new.path(), path) || path.is_dir() {
            return Ok(());
        }
        fs::create_dir_all(path)?;
        self.apply(&File::open(path)?, FOLDER);
        Ok(())
    }
}

/// A plain rename could replace a folder that another process has just made and is about to use.
#[cfg(any(target_os = "linux", target_os = "macos"))]
fn rename_unless_taken(from: &Path, to: &Path) -> bool {
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE).is_ok()
}

#[cfg(not(any(target_os = "linux", target_os = "macos")))]
fn rename_unless_taken(_: &Path, _: &Path) -> bool {
    false
}
