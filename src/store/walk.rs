//! Lists files while other processes add and remove them.

use std::fs::{self, Metadata};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::error::{At, Result};

/// The regular files at any depth under `folder`. Links and hidden folders are not followed, and
/// files that vanish meanwhile are left out.
pub fn files_under(folder: &Path) -> Result<Vec<(PathBuf, Metadata)>> {
    let mut unvisited = vec![folder.to_owned()];
    let mut files = Vec::new();
    while let Some(folder) = unvisited.pop() {
        let entries = match fs::read_dir(&folder) {
            Err(error) if error.kind() == ErrorKind::NotFound => continue,
            entries => entries.at(&folder)?,
        };
        for entry in entries {
            let entry = entry.at(&folder)?;
            let Ok(metadata) = entry.metadata() else {
                continue;
            };
            let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
            if metadata.is_file() {
                files.push((entry.path(), metadata));
            } else if metadata.is_dir() && !is_hidden {
                unvisited.push(entry.path());
            }
        }
    }
    Ok(files)
}
