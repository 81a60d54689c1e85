//! A remote that is a folder, such as a lab's network drive, and a cache like any other.

use std::fs::File;
use std::io::{Seek, SeekFrom};
use std::path::Path;

use super::backend::{Backend, Download};
use super::watcher::Watcher;
use crate::error::{At, Error, Result};
use crate::store::digest::Blob;
use crate::store::folder::Folder;
use crate::store::layout::Entry;

pub fn open(path: &Path) -> Result<Folder> {
    if path.is_file() {
        return Err(Error::new(
            "it is a file, not a folder; archives go with `cache import` and `cache export`",
        ));
    }
    // An unmounted drive must not be quietly recreated on the local disk.
    if let Some(parent) = path.parent()
        && parent != Path::new("")
        && !parent.is_dir()
    {
        return Err(Error::new("the folder that should hold it does not exist"));
    }
    Folder::open(path)
}

impl Backend for Folder {
    fn read(&self, entry: Entry) -> Result<Option<Vec<u8>>> {
        Folder::read(self, entry)
    }

    fn write(&self, entry: Entry, content: Vec<u8>) -> Result {
        Folder::write(self, &self.path(entry), &content)
    }

    fn has_blob(&self, blob: Blob) -> Result<bool> {
        let entry = Entry::Blob(blob.digest);
        let Some(file) = self.file(entry)? else {
            return Ok(false);
        };
        Ok(file.metadata().at(&self.path(entry))?.len() == blob.size)
    }

    fn get_blob(&self, blob: Blob, offset: u64) -> Result<Option<Download<'_>>> {
        let entry = Entry::Blob(blob.digest);
        let Some(mut file) = self.file(entry)? else {
            return Ok(None);
        };
        file.seek(SeekFrom::Start(offset)).at(&self.path(entry))?;
        Ok(Some(Box::new(file)))
    }

    fn put_blob(&self, blob: Blob, file: &Path, watcher: &dyn Watcher) -> Result {
        self.receive(blob, |arrived| {
            watcher.moved(arrived);
            let mut source = File::open(file).at(file)?;
            source.seek(SeekFrom::Start(arrived)).at(file)?;
            Ok(watcher.watch(source))
        })
    }

    fn list(&self) -> Result<Option<Vec<Entry>>> {
        let files = [self.list("records")?, self.list("studies")?].concat();
        Ok(Some(files.into_iter().map(|(entry, _)| entry).collect()))
    }
}
