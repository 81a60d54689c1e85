//! The keys that a pipeline used when it last ran, on which collection and reasons rest.

use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::digest::Digest;
use super::folder::Folder;
use super::layout::Entry;
use crate::error::Result;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Study {
    pub name: String,
    /// In milliseconds since 1970. Where two caches know one study, the later run holds.
    pub ran: u64,
    pub tasks: Vec<StudyTask>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StudyTask {
    pub stage: String,
    pub point: String,
    pub key: Digest,
}

impl Study {
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        serde_json::from_slice(bytes).ok()
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        serde_json::to_vec(self).unwrap_or_default()
    }
}

impl Folder {
    pub fn study(&self, id: Digest) -> Option<Study> {
        Study::parse(&self.read(Entry::Study(id)).ok()??)
    }

    pub fn put_study(&self, id: Digest, study: &Study) -> Result {
        self.write(&self.path(Entry::Study(id)), &study.to_bytes())
    }

    /// Every study with its id and the time of its last run, the latest first.
    pub fn studies(&self) -> Result<Vec<(Digest, SystemTime, Study)>> {
        let mut studies = Vec::new();
        for (entry, metadata) in self.list("studies")? {
            if let Entry::Study(id) = entry
                && let Ok(used) = metadata.modified()
                && let Some(study) = self.study(id)
            {
                studies.push((id, used, study));
            }
        }
        studies.sort_by_key(|&(_, used, _)| std::cmp::Reverse(used));
        Ok(studies)
    }
}
