//! A study as one tar file: `FORMAT`, the records and studies, and then the blobs.
//!
//! An archive is never unpacked. Each member is recognised by its exact name, bounded and checked.

use std::collections::HashMap;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::Path;

use super::folder::read_bounded;
use super::layout::{check_format, format_text};
use super::remote::{Moved, Selection, Watcher};
use super::{Blob, Entry, Folder, Record, Store, Study};
use crate::error::{At, Cause, Error};
use crate::text::{bytes, excerpt};

/// The most bytes of records and studies that are held until their blobs have arrived.
const MAX_INDEX_BYTES: u64 = 2_000_000_000;

pub fn export(
    store: &Store,
    selection: &Selection,
    path: &Path,
    watcher: &dyn Watcher,
) -> Result<Moved, Error> {
    // `cache export study.yaml` is an easy slip, since most commands take the pipeline first.
    let mut start = Vec::new();
    if std::fs::File::open(path)
        .and_then(|file| file.take(7).read_to_end(&mut start))
        .is_ok_and(|length| length > 0)
        && start != b"FORMAT\0"
    {
        return Err(Error::new(format!(
            "{} exists and is no archive, so it stays; write `cache export ARCHIVE [PIPELINE]`",
            path.display()
        )));
    }
    let folder = path
        .parent()
        .filter(|parent| !parent.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    let permissions = std::os::unix::fs::PermissionsExt::from_mode(0o666);
    let file = tempfile::Builder::new()
        .permissions(permissions)
        .tempfile_in(folder)
        .at(path)?;
    let mut archive = tar::Builder::new(BufWriter::new(file.as_file()));
    let mut add = |entry: Entry, size: u64, content: &mut dyn Read| {
        let mut header = tar::Header::new_gnu();
        header.set_size(size);
        header.set_mode(0o644);
        archive
            .append_data(&mut header, entry.name(), content)
            .at(path)
    };
    let records = selection
        .records
        .iter()
        .map(|record| (Entry::Record(record.key()), record.to_bytes()));
    let studies = selection
        .studies
        .iter()
        .map(|(id, study)| (Entry::Study(*id), study.to_bytes()));
    for (entry, content) in [(Entry::Format, format_text().into_bytes())]
        .into_iter()
        .chain(records)
        .chain(studies)
    {
        add(entry, content.len() as u64, &mut &content[..])?;
    }
    let blobs = selection.blobs();
    let moved = Moved {
        records: selection.records.len(),
        blobs: blobs.len(),
        bytes: blobs.iter().map(|blob| blob.size).sum(),
    };
    watcher.expect(moved.bytes);
    for blob in blobs {
        let source = store.path(blob)?;
        add(
            Entry::Blob(blob.digest),
            blob.size,
            &mut watcher.watch(std::fs::File::open(&source).at(&source)?),
        )?;
    }
    archive
        .into_inner()
        .and_then(|mut writer| writer.flush())
        .and_then(|()| file.as_file().sync_all())
        .at(path)?;
    file.persist(path).map_err(io::Error::from).at(path)?;
    Ok(moved)
}

/// Adds what an archive holds. Intact results are kept even if others are rejected, and the
/// rejections are then the error.
pub fn import(
    folder: &Folder,
    source: impl Read,
    name: &str,
    watcher: &dyn Watcher,
) -> Result<Moved, Error> {
    let broken = |error: io::Error| {
        Error::new(format!(
            "{name} is not a whole covary archive: {error:.200}",
            error = error.to_string()
        ))
    };
    let mut archive = tar::Archive::new(BufReader::new(watcher.watch(source)));
    let (mut records, mut studies, mut sizes, mut faults) =
        (Vec::new(), Vec::new(), HashMap::new(), Vec::new());
    let (mut moved, mut held, mut recognised) = (Moved::default(), 0, false);
    // Raw members keep the library from reading long names of any length into memory.
    for member in archive.entries().map_err(broken)?.raw(true) {
        let member = member.map_err(broken)?;
        let member_name = String::from_utf8_lossy(&member.path_bytes()).into_owned();
        let entry = Entry::parse(&member_name).filter(|_| member.header().entry_type().is_file());
        let entry = entry.filter(|&entry| recognised || entry == Entry::Format);
        let entry = entry.ok_or_else(|| {
            Error::new(format!(
                "{name} is not a covary archive: it holds `{}`",
                excerpt(&member_name)
            ))
        })?;
        if let Entry::Blob(digest) = entry {
            let Some(blob) = sizes
                .get(&digest)
                .map(|&size| Blob { digest, size })
                .filter(|&blob| !folder.holds_intact(blob))
            else {
                continue;
            };
            let rest = |skip| {
                let mut member = member;
                io::copy(&mut (&mut member).take(skip), &mut io::sink())
                    .map(|_| member)
                    .map_err(broken)
            };
            match folder.receive(blob, rest) {
                Ok(()) => (moved.blobs, moved.bytes) = (moved.blobs + 1, moved.bytes + blob.size),
                Err(error) if error.cause == Cause::Rejected => faults.push(error.to_string()),
                Err(error) => return Err(error),
            }
            continue;
        }
        let content = read_bounded(member, entry).map_err(broken)?;
        held += content.len() as u64;
        if held > MAX_INDEX_BYTES {
            return Err(Error::new(format!(
                "{name} has more than the limit of {} of records",
                bytes(MAX_INDEX_BYTES)
            )));
        }
        let intact = match entry {
            Entry::Record(key) => Record::parse(&content, key).map(|record| {
                sizes.extend(record.blobs().map(|blob| (blob.digest, blob.size)));
                records.push(record);
            }),
            Entry::Study(id) => Study::parse(&content).map(|study| studies.push((id, study))),
            Entry::Format => Some(check_format(&content, name).map(|()| recognised = true)?),
            Entry::Index | Entry::Blob(_) => Some(()),
        };
        faults.extend(
            intact
                .is_none()
                .then(|| format!("{member_name} is damaged")),
        );
    }
    if !recognised {
        return Err(Error::new(format!(
            "{name} is not a covary archive: it is empty"
        )));
    }
    Selection { records, studies }.commit(folder, moved, faults)
}
