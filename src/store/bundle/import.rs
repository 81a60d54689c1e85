//! Reads an archive without unpacking it: each member is known by its name, bounded and checked.

use std::collections::HashMap;
use std::io::{self, BufReader, Read};

use crate::error::{Cause, Error, Result};
use crate::store::digest::{Blob, Digest};
use crate::store::folder::Folder;
use crate::store::layout::{Entry, check_format};
use crate::store::record::Record;
use crate::store::remote::{Moved, Selection, Watcher};
use crate::store::study::Study;
use crate::text::{bytes, excerpt};

/// The most bytes of records and studies that are held until their blobs have arrived.
const MAX_HELD_BYTES: u64 = 2_000_000_000;

/// Adds what an archive holds. Intact results are kept even if others are rejected, and the
/// rejections are then the error.
pub fn import(
    folder: &Folder,
    source: impl Read,
    name: &str,
    watcher: &dyn Watcher,
) -> Result<Moved> {
    let mut import = Import::new(folder, name);
    let mut archive = tar::Archive::new(BufReader::new(watcher.watch(source)));
    let members = archive.entries().map_err(|error| broken(name, error))?;
    // Raw members keep the library from reading long names of any length into memory.
    for member in members.raw(true) {
        let member = member.map_err(|error| broken(name, error))?;
        match import.identify(&member)? {
            Entry::Blob(digest) => import.take_blob(digest, member)?,
            entry => import.hold(entry, member)?,
        }
    }
    if !import.has_format {
        return Err(import.foreign("it is empty"));
    }
    import.selection.commit(folder, import.moved, import.faults)
}

fn broken(name: &str, error: io::Error) -> Error {
    let cause = error.to_string();
    Error::new(format!(
        "{name} is not a whole covary archive: {cause:.200}"
    ))
    .with_source(error)
}

struct Import<'a> {
    folder: &'a Folder,
    name: &'a str,
    has_format: bool,
    selection: Selection,
    held_bytes: u64,
    /// Of the blobs that the records so far name. Others are passed over.
    sizes: HashMap<Digest, u64>,
    moved: Moved,
    faults: Vec<String>,
}

impl<'a> Import<'a> {
    fn new(folder: &'a Folder, name: &'a str) -> Self {
        Self {
            folder,
            name,
            has_format: false,
            selection: Selection::default(),
            held_bytes: 0,
            sizes: HashMap::new(),
            moved: Moved::default(),
            faults: Vec::new(),
        }
    }

    fn foreign(&self, why: &str) -> Error {
        Error::new(format!("{} is not a covary archive: {why}", self.name))
    }

    fn identify(&self, member: &tar::Entry<impl Read>) -> Result<Entry> {
        let name = String::from_utf8_lossy(&member.path_bytes()).into_owned();
        if let Some(entry) = Entry::parse(&name)
            && member.header().entry_type().is_file()
            && (self.has_format || entry == Entry::Format)
        {
            return Ok(entry);
        }
        Err(self.foreign(&format!("it holds `{}`", excerpt(&name))))
    }

    fn take_blob(&mut self, digest: Digest, mut content: impl Read) -> Result {
        let Some(&size) = self.sizes.get(&digest) else {
            return Ok(());
        };
        let blob = Blob { digest, size };
        if self.folder.holds_intact(blob) {
            return Ok(());
        }
        let received = self.folder.receive(blob, |arrived| {
            io::copy(&mut content.by_ref().take(arrived), &mut io::sink())
                .map_err(|error| broken(self.name, error))?;
            Ok(content)
        });
        match received {
            Ok(()) => {
                self.moved.blobs += 1;
                self.moved.bytes += size;
            }
            Err(error) if error.cause == Cause::Rejected => self.faults.push(error.to_string()),
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Keeps a member that is no blob in memory.
    fn hold(&mut self, entry: Entry, content: impl Read) -> Result {
        let name = self.name;
        let content = entry
            .read_from(content)
            .map_err(|error| broken(name, error))?;
        self.held_bytes += content.len() as u64;
        if self.held_bytes > MAX_HELD_BYTES {
            return Err(Error::new(format!(
                "{name} has more than the limit of {} of records",
                bytes(MAX_HELD_BYTES)
            )));
        }
        match entry {
            Entry::Format => {
                check_format(&content, name)?;
                self.has_format = true;
            }
            Entry::Record(key) => match Record::parse(&content, key) {
                Some(record) => self.hold_record(record),
                None => self.note_damage(entry),
            },
            Entry::Study(id) => match Study::parse(&content) {
                Some(study) => self.selection.studies.push((id, study)),
                None => self.note_damage(entry),
            },
            _ => {}
        }
        Ok(())
    }

    fn hold_record(&mut self, record: Record) {
        for blob in record.blobs() {
            self.sizes.insert(blob.digest, blob.size);
        }
        self.selection.records.push(record);
    }

    fn note_damage(&mut self, entry: Entry) {
        self.faults.push(format!("{} is damaged", entry.name()));
    }
}
