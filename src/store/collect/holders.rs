//! Records and checkpoints, which keep their blobs alive.

use std::collections::HashMap;
use std::path::PathBuf;
use std::time::SystemTime;

use super::times::modified;
use crate::error::{At, Result};
use crate::store::digest::Digest;
use crate::store::folder::Folder;
use crate::store::layout::Entry;
use crate::store::record::Record;

pub struct Holder {
    pub path: PathBuf,
    pub written: SystemTime,
    pub used: SystemTime,
    /// Whether a study or an unfinished task has a use for it.
    pub is_reachable: bool,
    pub is_record: bool,
    pub blobs: Vec<Digest>,
}

/// All holders, the least recently used first. `uses` has the last use of each key by a study.
pub fn holders(folder: &Folder, uses: &HashMap<Digest, SystemTime>) -> Result<Vec<Holder>> {
    let mut holders = records(folder, uses)?;
    holders.extend(unfinished_checkpoints(folder));
    holders.sort_by_key(|holder| holder.used);
    Ok(holders)
}

fn records(folder: &Folder, uses: &HashMap<Digest, SystemTime>) -> Result<Vec<Holder>> {
    let mut holders = Vec::new();
    for (entry, metadata) in folder.list("records")? {
        let Entry::Record(key) = entry else {
            continue;
        };
        let path = folder.path(entry);
        let written = metadata.modified().at(&path)?;
        let mut holder = Holder {
            path,
            written,
            used: written,
            is_reachable: false,
            is_record: true,
            blobs: Vec::new(),
        };
        // A record that cannot be read for lack of permission may still be someone's result.
        let content = folder.read(entry)?;
        if let Some(record) = content.and_then(|content| Record::parse(&content, key)) {
            holder.blobs = record.blobs().map(|blob| blob.digest).collect();
            if let Some(&last_use) = uses.get(&key) {
                holder.used = last_use.max(written);
                holder.is_reachable = true;
            }
        }
        holders.push(holder);
    }
    Ok(holders)
}

fn unfinished_checkpoints(folder: &Folder) -> Vec<Holder> {
    let mut holders = Vec::new();
    for checkpoint in folder.checkpoints(None) {
        let path = folder.checkpoint_path(&checkpoint);
        if checkpoint.unfinished.is_some()
            && let Some(written) = modified(&path)
        {
            holders.push(Holder {
                path,
                written,
                used: written,
                is_reachable: true,
                is_record: false,
                blobs: checkpoint.blobs().map(|blob| blob.digest).collect(),
            });
        }
    }
    holders
}

/// How many holders each blob has, and the size of the blobs that have any.
pub struct References {
    sizes: HashMap<Digest, u64>,
    counts: HashMap<Digest, usize>,
    pub bytes: u64,
}

impl References {
    pub fn new(holders: &[Holder], sizes: HashMap<Digest, u64>) -> Self {
        let mut counts = HashMap::new();
        for &digest in holders.iter().flat_map(|holder| &holder.blobs) {
            *counts.entry(digest).or_default() += 1;
        }
        let bytes = counts.keys().filter_map(|digest| sizes.get(digest)).sum();
        Self {
            sizes,
            counts,
            bytes,
        }
    }

    pub fn holds(&self, digest: Digest) -> bool {
        self.counts.get(&digest).is_some_and(|&count| count > 0)
    }

    pub fn release(&mut self, holder: &Holder) {
        for &digest in &holder.blobs {
            self.counts.entry(digest).and_modify(|count| *count -= 1);
            if !self.holds(digest) {
                self.bytes -= self.sizes.get(&digest).unwrap_or(&0);
            }
        }
    }
}
