//! Tells the temporary files of dead processes from those of live ones.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::times::{before, modified};
use crate::store::digest::Digest;
use crate::store::folder::Folder;
use crate::store::walk::files_under;
use crate::store::writer::SCRATCH_PREFIX;

/// Another host's locks may be invisible from here, so a file must also have rested this long.
const LEAST_REST: Duration = Duration::from_secs(60);
/// Notes on users' files are made again when needed, and a job's matter only while it lives.
const NOTES_LAST: Duration = Duration::from_secs(30 * 86_400);

pub struct Temporary {
    pub leftovers: Vec<PathBuf>,
    /// When the oldest live process began to write.
    pub oldest_live: SystemTime,
}

/// Whether a file or folder has a name that covary gives. The cache may have been put into a
/// folder with other things in it.
fn is_ours(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let stem = name.split('.').next().unwrap_or_default();
    Digest::parse(stem).is_some() || name.starts_with(SCRATCH_PREFIX) || is_job_log(&name)
}

fn is_job_log(name: &str) -> bool {
    let id = name.strip_suffix(".log").and_then(|id| id.split_once('_'));
    id.is_some_and(|(job, index)| job.parse::<u64>().is_ok() && index.parse::<u64>().is_ok())
}

fn is_locked(path: &Path) -> bool {
    File::open(path)
        .is_ok_and(|file| matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock)))
}

/// When a file, or anything in a folder, last changed.
fn last_change(path: &Path) -> Option<SystemTime> {
    let files = files_under(path).unwrap_or_default();
    let times = files.iter().map(|(_, metadata)| metadata.modified().ok());
    times.max().flatten().max(modified(path))
}

fn our_entries(folder: &Path) -> Vec<PathBuf> {
    let Ok(entries) = fs::read_dir(folder) else {
        return Vec::new();
    };
    let paths = entries.flatten().map(|entry| entry.path());
    paths.filter(|path| is_ours(path)).collect()
}

pub fn survey(folder: &Folder, grace: Duration, now: SystemTime) -> Temporary {
    let mut found = Temporary {
        leftovers: Vec::new(),
        oldest_live: now,
    };
    let stale = before(now, grace.max(LEAST_REST));
    for path in our_entries(&folder.root().join("tmp")) {
        let lock = if path.is_dir() {
            path.join("lock")
        } else {
            path.clone()
        };
        if is_locked(&lock) {
            found.oldest_live = found.oldest_live.min(modified(&lock).unwrap_or(now));
        } else if last_change(&path).is_some_and(|time| time < stale) {
            found.leftovers.push(path);
        }
    }
    let old = before(now, grace.max(NOTES_LAST));
    for part in ["files", "jobs"] {
        for (path, metadata) in files_under(&folder.root().join(part)).unwrap_or_default() {
            if is_ours(&path) && metadata.modified().is_ok_and(|time| time < old) {
                found.leftovers.push(path);
            }
        }
    }
    found
}
