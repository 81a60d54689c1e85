//! A remote that is a folder, such as a lab's network drive. It is a cache like any other.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use super::{Backend, Watcher};
use crate::error::{At, Error};
use crate::store::{Blob, Entry, Folder};

fn from_offset(mut file: File, offset: u64) -> std::io::Result<File> {
    file.seek(SeekFrom::Start(offset)).map(|_| file)
}

impl Backend for Folder {
    fn get(&self, entry: Entry, offset: u64) -> Result<Option<Box<dyn Read + '_>>, Error> {
        let Some(file) = self.file(entry)? else {
            return Ok(None);
        };
        Ok(Some(Box::new(
            from_offset(file, offset).at(&self.path(entry))?,
        )))
    }

    fn size(&self, entry: Entry) -> Result<Option<u64>, Error> {
        self.file(entry)?
            .map(|file| Ok(file.metadata().at(&self.path(entry))?.len()))
            .transpose()
    }

    fn put(&self, entry: Entry, bytes: Vec<u8>) -> Result<(), Error> {
        self.write(&self.path(entry), &bytes)
    }

    fn put_blob(&self, blob: Blob, file: &Path, watcher: &dyn Watcher) -> Result<(), Error> {
        self.receive(blob, |offset| {
            watcher.moved(offset);
            Ok(watcher.watch(
                File::open(file)
                    .and_then(|opened| from_offset(opened, offset))
                    .at(file)?,
            ))
        })
    }

    fn list(&self) -> Result<Option<Vec<Entry>>, Error> {
        Ok(Some(
            [self.list("records")?, self.list("studies")?]
                .concat()
                .into_iter()
                .map(|(entry, _)| entry)
                .collect(),
        ))
    }
}
