//! Points that a long task can go on from: where one was stopped, or where a shorter one ended.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::folder::files_under;
use super::{Blob, Digest, Folder, Record, Resume};
use crate::error::Error;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Checkpoint {
    pub resume: Resume,
    /// Each output so far, as pieces to be joined in order.
    pub pieces: BTreeMap<String, Vec<Blob>>,
    /// The key of the task that was under way; none if the pieces are a finished task's outputs.
    pub unfinished: Option<Digest>,
}

impl Checkpoint {
    pub(super) fn of_record(record: &Record) -> Option<Self> {
        let pieces = record
            .outputs
            .iter()
            .map(|(name, &blob)| (name.clone(), vec![blob]))
            .collect();
        Some(Self {
            resume: record.resume?,
            pieces,
            unfinished: None,
        })
    }

    pub fn blobs(&self) -> impl Iterator<Item = Blob> {
        self.pieces.values().flatten().copied()
    }
}

impl Folder {
    /// A checkpoint is named after its content, which makes damage visible.
    pub(super) fn checkpoint_path(&self, checkpoint: &Checkpoint) -> PathBuf {
        let content = Digest::of_parts(serde_json::to_vec(checkpoint));
        self.root().join(format!(
            "checkpoints/{}/{content}.json",
            checkpoint.resume.family
        ))
    }

    /// Stores a checkpoint, and drops the earlier ones of the same task.
    pub fn put_checkpoint(&self, checkpoint: &Checkpoint, task: Digest) -> Result<(), Error> {
        self.write(
            &self.checkpoint_path(checkpoint),
            &serde_json::to_vec(checkpoint).unwrap_or_default(),
        )?;
        for earlier in self.checkpoints(Some(checkpoint.resume.family)) {
            if earlier.unfinished == Some(task)
                && self.checkpoint_path(&earlier) != self.checkpoint_path(checkpoint)
            {
                let _ = std::fs::remove_file(self.checkpoint_path(&earlier));
            }
        }
        Ok(())
    }

    /// The checkpoints of one family or of all, the furthest first.
    pub fn checkpoints(&self, family: Option<Digest>) -> Vec<Checkpoint> {
        let folder = self
            .root()
            .join("checkpoints")
            .join(family.map(String::from).unwrap_or_default());
        let read = |(path, _): (PathBuf, _)| {
            serde_json::from_slice(&std::fs::read(&path).ok()?)
                .ok()
                .filter(|found| self.checkpoint_path(found) == path)
        };
        let mut found: Vec<Checkpoint> = files_under(&folder)
            .unwrap_or_default()
            .into_iter()
            .filter_map(read)
            .collect();
        found.sort_by_key(|checkpoint| std::cmp::Reverse(checkpoint.resume.position));
        found
    }
}
