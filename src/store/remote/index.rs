//! The file that lists a remote's records and studies, for readers who cannot list a folder.

use std::collections::BTreeSet;

use super::link::Link;
use crate::error::{Error, Result};
use crate::store::layout::Entry;

impl Link {
    pub(super) fn entries(&self) -> Result<Vec<Entry>> {
        if let Some(entries) = self.backend.list()? {
            return Ok(entries);
        }
        let Some(index) = self.read(Entry::Index)? else {
            return Err(Error::new(format!(
                "{} has no INDEX to list its results; name a pipeline to pull what that needs",
                self.name
            )));
        };
        let index = String::from_utf8_lossy(&index);
        Ok(index.lines().filter_map(Entry::parse).collect())
    }

    pub fn write_index(&self) -> Result {
        let entries = self.entries()?.into_iter();
        let lines: BTreeSet<String> = entries.map(|entry| entry.name() + "\n").collect();
        self.write(Entry::Index, String::from_iter(lines).into_bytes())
    }
}
