//! Which keys a pipeline used when it last ran: the roots for collection, and the basis for reasons.

use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::{Digest, Entry, Folder};
use crate::error::Error;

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

    pub fn put_study(&self, id: Digest, study: &Study) -> Result<(), Error> {
        self.write(&self.path(Entry::Study(id)), &study.to_bytes())
    }

    /// Every study with its id and the time of its last run, the latest first.
    pub fn studies(&self) -> Result<Vec<(Digest, SystemTime, Study)>, Error> {
        let read = |(entry, metadata): (Entry, std::fs::Metadata)| match entry {
            Entry::Study(id) => Some((id, metadata.modified().ok()?, self.study(id)?)),
            _ => None,
        };
        let mut studies: Vec<_> = self.list("studies")?.into_iter().filter_map(read).collect();
        studies.sort_by_key(|&(_, used, _)| std::cmp::Reverse(used));
        Ok(studies)
    }
}
