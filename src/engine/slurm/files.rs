//! The files in the cache's `jobs` folder through which a driver and its workers talk.

use std::fs;
use std::path::PathBuf;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::Result;
use crate::store::{Digest, Folder};

#[derive(Clone, Copy)]
pub enum Note {
    /// What the worker is to do.
    Job,
    /// The Slurm id, by which a restarted driver adopts the job.
    Id,
    /// The worker's progress, rewritten as a sign of life.
    Pulse,
    /// Why the worker gave up.
    Error,
}

#[derive(Clone, Copy)]
pub struct JobFiles<'a> {
    pub cache: &'a Folder,
    pub key: Digest,
}

impl JobFiles<'_> {
    fn path(self, note: Note) -> PathBuf {
        let extension = ["job", "id", "pulse", "error"][note as usize];
        self.cache
            .root()
            .join(format!("jobs/{}.{extension}", self.key))
    }

    pub fn write(self, note: Note, content: &impl Serialize) -> Result {
        self.cache
            .write(&self.path(note), &serde_json::to_vec(content)?)
    }

    pub fn read<T: DeserializeOwned>(self, note: Note) -> Option<T> {
        serde_json::from_slice(&fs::read(self.path(note)).ok()?).ok()
    }

    pub fn remove(self, notes: &[Note]) {
        notes
            .iter()
            .for_each(|&note| _ = fs::remove_file(self.path(note)));
    }

    /// Where Slurm writes the output of the job `id`.
    pub fn log(self, id: &str) -> PathBuf {
        self.cache.root().join(format!("jobs/{id}.log"))
    }
}
