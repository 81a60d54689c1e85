//! A remote that is a folder, such as a lab's network drive, and a cache like any other.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use super::backend::Backend;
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
    fn get(&self, entry: Entry, offset: u64) -> Result<Option<Box<dyn Read + '_>>> {
        let Some(mut file) = self.file(entry)? else {
            return Ok(None);
        };
        file.seek(SeekFrom::Start(offset)).at(&self.path(entry))?;
        Ok(Some(Box::new(file)))
    }

    fn size(&self, entry: Entry) -> Result<Option<u64>> {
        let Some(file) = self.file(entry)? else {
            return Ok(None);
        };
        Ok(Some(file.metadata().at(&self.path(entry))?.len()))
    }

    fn put(&self, entry: Entry, bytes: Vec<u8>) -> Result {
        self.write(&self.path(entry), &bytes)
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
