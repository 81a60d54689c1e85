//! Garbage collection, safe beside running tasks and other people's studies.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::folder::files_under;
use super::{Digest, Entry, Folder};
use crate::error::{At, Error};

/// What to remove besides the results that no study uses.
pub struct Policy {
    /// Nothing that was written or used this recently is removed.
    pub grace: Duration,
    pub older_than: Option<Duration>,
    pub max_size: Option<u64>,
    /// The names of studies whose results no longer count as used.
    pub forget: Vec<String>,
}

#[derive(Default)]
pub struct Garbage {
    /// Records first, so that none is left as a hit without its blobs.
    files: Vec<(PathBuf, SystemTime)>,
    leftovers: Vec<PathBuf>,
    pub records: usize,
    pub blobs: usize,
    pub bytes: u64,
    pub kept_bytes: u64,
    /// Results that only the grace period keeps.
    pub spared: usize,
}

/// A record or a checkpoint, which keeps its blobs alive.
struct Holder {
    path: PathBuf,
    written: SystemTime,
    used: SystemTime,
    reachable: bool,
    blobs: Vec<Digest>,
    is_record: bool,
}

fn modified(path: &Path) -> Option<SystemTime> {
    fs::symlink_metadata(path)
        .and_then(|metadata| metadata.modified())
        .ok()
}

fn before(now: SystemTime, age: Duration) -> SystemTime {
    now.checked_sub(age).unwrap_or(SystemTime::UNIX_EPOCH)
}

/// Whether a temporary file or folder has a name that covary gives. The cache may have been put
/// into a folder with other things in it.
fn is_ours(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let (stem, extension) = name.split_once('.').unwrap_or((&name, ""));
    let is_job_log = extension == "log"
        && stem
            .split_once('_')
            .is_some_and(|(job, index)| job.parse::<u64>().and(index.parse::<u64>()).is_ok());
    is_job_log || Digest::parse(stem).is_some() || name.starts_with(super::folder::SCRATCH_PREFIX)
}

/// The leftovers of dead processes, and the time at which the oldest live one began to write.
fn survey_temporary(
    folder: &Folder,
    grace: Duration,
    now: SystemTime,
) -> (Vec<PathBuf>, SystemTime) {
    // Another host's locks may be invisible from here, so age counts too.
    let stale = before(now, grace.max(Duration::from_secs(60)));
    let (mut leftovers, mut oldest_live) = (Vec::new(), now);
    for path in fs::read_dir(folder.root().join("tmp"))
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .filter(|path| is_ours(path))
    {
        let lock = if path.is_dir() {
            path.join("lock")
        } else {
            path.clone()
        };
        let newest = || {
            files_under(&path)
                .unwrap_or_default()
                .iter()
                .filter_map(|(_, metadata)| metadata.modified().ok())
                .chain(modified(&path))
                .max()
        };
        if File::open(&lock)
            .is_ok_and(|file| matches!(file.try_lock_shared(), Err(fs::TryLockError::WouldBlock)))
        {
            oldest_live = oldest_live.min(modified(&lock).unwrap_or(now));
        } else if newest().is_some_and(|newest| newest < stale) {
            leftovers.push(path);
        }
    }
    // Notes on users' files are made again when needed, and a batch job's files matter only while it lives.
    for part in ["files", "jobs"] {
        let old = before(now, grace.max(Duration::from_secs(30 * 86_400)));
        let files = files_under(&folder.root().join(part))
            .unwrap_or_default()
            .into_iter()
            .filter(|(path, _)| is_ours(path));
        leftovers.extend(
            files
                .filter(|(_, metadata)| metadata.modified().is_ok_and(|time| time < old))
                .map(|(path, _)| path),
        );
    }
    (leftovers, oldest_live)
}

fn holders(folder: &Folder, used: &HashMap<Digest, SystemTime>) -> Result<Vec<Holder>, Error> {
    let mut holders = Vec::new();
    for (entry, metadata) in folder.list("records")? {
        let (Entry::Record(key), path) = (entry, folder.path(entry)) else {
            continue;
        };
        let written = metadata.modified().at(&path)?;
        // A record that cannot be read for lack of permission may still be someone's result.
        let record = folder
            .read(entry)?
            .and_then(|bytes| super::Record::parse(&bytes, key));
        let blobs = record
            .iter()
            .flat_map(|record| record.blobs())
            .map(|blob| blob.digest)
            .collect();
        let last = used.get(&key).filter(|_| record.is_some());
        holders.push(Holder {
            path,
            written,
            used: last.map_or(written, |&last| last.max(written)),
            reachable: last.is_some(),
            blobs,
            is_record: true,
        });
    }
    for checkpoint in folder
        .checkpoints(None)
        .iter()
        .filter(|checkpoint| checkpoint.unfinished.is_some())
    {
        let (path, blobs) = (
            folder.checkpoint_path(checkpoint),
            checkpoint.blobs().map(|blob| blob.digest).collect(),
        );
        holders.extend(modified(&path).map(|written| Holder {
            path,
            written,
            used: written,
            reachable: true,
            blobs,
            is_record: false,
        }));
    }
    holders.sort_by_key(|holder| holder.used);
    Ok(holders)
}

pub fn find(folder: &Folder, policy: &Policy) -> Result<Garbage, Error> {
    let now = SystemTime::now();
    let (leftovers, oldest_live) = survey_temporary(folder, policy.grace, now);
    // File times lag the clock by up to a tick.
    let spared = before(now, policy.grace).min(before(oldest_live, Duration::from_millis(20)));
    let expired = |time: SystemTime| {
        time < spared && policy.older_than.is_some_and(|age| time < before(now, age))
    };
    let mut garbage = Garbage {
        leftovers,
        ..Garbage::default()
    };

    // Blobs are listed before records, so a blob's record is seen if it was written by then.
    let blobs = folder.list("blobs")?;
    let mut used = HashMap::new();
    for (id, time, study) in folder.studies()? {
        if policy.forget.contains(&study.name) || expired(time) {
            garbage.files.push((folder.path(Entry::Study(id)), time));
        } else {
            study
                .tasks
                .iter()
                .for_each(|task| _ = used.entry(task.key).or_insert(time));
        }
    }
    let (doomed, kept): (Vec<_>, Vec<_>) = holders(folder, &used)?
        .into_iter()
        .partition(|holder| expired(holder.used) || (!holder.reachable && holder.used < spared));
    let too_old = |holder: &Holder| {
        policy
            .older_than
            .is_some_and(|age| holder.used < before(now, age))
    };
    garbage.spared = kept
        .iter()
        .filter(|holder| !holder.reachable || too_old(holder))
        .count();
    let mut references: HashMap<Digest, usize> = HashMap::new();
    kept.iter()
        .flat_map(|holder| &holder.blobs)
        .for_each(|&digest| *references.entry(digest).or_default() += 1);
    let sizes: HashMap<_, _> = blobs
        .iter()
        .map(|(entry, metadata)| (*entry, metadata.len()))
        .collect();
    let size = |digest: &Digest| sizes.get(&Entry::Blob(*digest)).copied().unwrap_or(0);
    let mut total: u64 = references.keys().map(size).sum();
    let mut evicted = Vec::new();
    for holder in kept {
        if policy.max_size.is_none_or(|max| total <= max) {
            break;
        } else if holder.used >= spared {
            garbage.spared += usize::from(holder.reachable && !too_old(&holder));
            continue;
        }
        for digest in &holder.blobs {
            references.entry(*digest).and_modify(|count| *count -= 1);
            total -= if references[digest] == 0 {
                size(digest)
            } else {
                0
            };
        }
        evicted.push(holder);
    }
    for holder in doomed.into_iter().chain(evicted) {
        garbage.records += usize::from(holder.is_record);
        garbage.files.push((holder.path, holder.written));
    }

    let mut gone = HashSet::new();
    for (entry, metadata) in blobs {
        let (Entry::Blob(digest), Ok(written)) = (entry, metadata.modified()) else {
            continue;
        };
        if references.get(&digest).is_none_or(|&count| count == 0) && written < spared {
            (garbage.blobs, garbage.bytes) = (garbage.blobs + 1, garbage.bytes + metadata.len());
            garbage.files.push((folder.path(entry), written));
            gone.insert(digest);
        } else {
            garbage.kept_bytes += metadata.len();
        }
    }
    let useless = folder
        .checkpoints(None)
        .into_iter()
        .filter(|checkpoint| checkpoint.blobs().any(|blob| gone.contains(&blob.digest)));
    garbage
        .leftovers
        .extend(useless.map(|checkpoint| folder.checkpoint_path(&checkpoint)));
    Ok(garbage)
}

impl Garbage {
    /// A file that has been written again since it was found is left alone.
    pub fn remove(&self) -> Result<(), Error> {
        for (path, _) in self
            .files
            .iter()
            .filter(|(path, time)| modified(path) == Some(*time))
        {
            fs::remove_file(path)
                .or_else(|error| if path.exists() { Err(error) } else { Ok(()) })
                .at(path)?;
        }
        for path in &self.leftovers {
            // Another user's leftovers may be out of reach; their own collection will take them.
            let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
        }
        Ok(())
    }
}
