//! A cache in a folder: atomic writes, and permissions that let a group share it.

use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, BufWriter, ErrorKind, Read, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock};

use tempfile::{NamedTempFile, TempDir};

use super::layout::{check_format, format_text};
use super::{Blob, Checkpoint, Digest, Entry, Record};
use crate::error::{At, Error};
use crate::sync::lock;

pub(super) const SCRATCH_PREFIX: &str = "covary-run-";

pub struct Folder {
    root: PathBuf,
    writer: OnceLock<Writer>,
    starting: Mutex<()>,
}

/// What a process needs in order to add to a cache.
struct Writer {
    access: Access,
    /// This process's own part of `tmp`.
    scratch: TempDir,
    /// Tells collection that the process lives. The system releases it however the process ends.
    _lock: File,
}

/// The mode and group of the cache's root. Everything inside gets them, whatever the umask.
#[derive(Clone, Copy)]
struct Access {
    mode: u32,
    group: u32,
}

impl Access {
    fn of(folder: &Path) -> io::Result<Self> {
        fs::metadata(folder).map(|metadata| Self {
            mode: metadata.mode() & 0o2777,
            group: metadata.gid(),
        })
    }

    /// Some filesystems have no owners or modes, so failure is no error.
    fn apply(self, file: &File, mask: u32) {
        let _ = std::os::unix::fs::fchown(file, None, Some(self.group));
        let _ = file.set_permissions(Permissions::from_mode(self.mode & mask));
    }

    /// Makes a folder and its parents. Each appears with its permissions already set.
    fn create_folder(self, path: &Path) -> io::Result<()> {
        let Some(parent) = path.parent().filter(|_| !path.is_dir()) else {
            return Ok(());
        };
        self.create_folder(parent)?;
        let new = tempfile::Builder::new().prefix(".new").tempdir_in(parent)?;
        self.apply(&File::open(new.path())?, 0o7777);
        #[cfg(any(target_os = "linux", target_os = "macos"))]
        let renamed = rustix::fs::renameat_with(
            rustix::fs::CWD,
            new.path(),
            rustix::fs::CWD,
            path,
            rustix::fs::RenameFlags::NOREPLACE,
        )
        .is_ok();
        #[cfg(not(any(target_os = "linux", target_os = "macos")))]
        let renamed = false;
        // A plain rename could replace a folder that another process has just made and is about to use.
        if renamed || path.is_dir() {
            return Ok(());
        }
        fs::create_dir_all(path)?;
        File::open(path).map(|folder| self.apply(&folder, 0o7777))
    }
}

/// A blob that is being written.
pub struct NewBlob {
    file: BufWriter<NamedTempFile>,
    hasher: blake3::Hasher,
}

impl NewBlob {
    pub fn path(&self) -> &Path {
        self.file.get_ref().path()
    }

    /// The identity of what has been written so far.
    pub fn blob(&self) -> Blob {
        Blob::of_hasher(&self.hasher)
    }
}

impl Write for NewBlob {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file
            .write(bytes)
            .inspect(|&written| _ = self.hasher.update(&bytes[..written]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// The regular files at any depth under `folder`. Links are not followed, and files that vanish
/// meanwhile are left out.
pub(super) fn files_under(folder: &Path) -> Result<Vec<(PathBuf, Metadata)>, Error> {
    let (mut open, mut files) = (vec![folder.to_owned()], Vec::new());
    while let Some(folder) = open.pop() {
        let entries = match fs::read_dir(&folder) {
            Err(error) if error.kind() == ErrorKind::NotFound => continue,
            entries => entries.at(&folder)?,
        };
        for entry in entries {
            let entry = entry.at(&folder)?;
            match entry.metadata() {
                Ok(metadata)
                    if metadata.is_dir()
                        && !entry.file_name().as_encoded_bytes().starts_with(b".") =>
                {
                    open.push(entry.path())
                }
                Ok(metadata) if metadata.is_file() => files.push((entry.path(), metadata)),
                _ => {}
            }
        }
    }
    Ok(files)
}

/// All of `source`, unless it has more than `entry` may.
pub(super) fn read_bounded(source: impl Read, entry: Entry) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(4096);
    source.take(entry.limit() + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > entry.limit() {
        return Err(io::Error::other(format!(
            "{} is larger than the limit of {}",
            entry.name(),
            crate::text::bytes(entry.limit())
        )));
    }
    Ok(bytes)
}

impl Folder {
    pub fn open(root: &Path) -> Result<Self, Error> {
        let folder = Self {
            root: std::path::absolute(root).at(root)?,
            writer: OnceLock::new(),
            starting: Mutex::default(),
        };
        if let Some(format) = folder.read(Entry::Format)? {
            check_format(&format, &root.display().to_string())?;
        }
        Ok(folder)
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn path(&self, entry: Entry) -> PathBuf {
        self.root.join(entry.name())
    }

    pub fn holds(&self, blob: Blob) -> bool {
        fs::metadata(self.path(Entry::Blob(blob.digest)))
            .is_ok_and(|metadata| metadata.is_file() && metadata.len() == blob.size)
    }

    pub fn holds_all(&self, record: &Record) -> bool {
        record.blobs().all(|blob| self.holds(blob))
    }

    /// Opens an entry if it is a regular file. A pipe in its place would block for ever.
    pub(super) fn file(&self, entry: Entry) -> Result<Option<File>, Error> {
        let path = self.path(entry);
        match fs::metadata(&path)
            .and_then(|metadata| metadata.is_file().then(|| File::open(&path)).transpose())
        {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            file => file.at(&path),
        }
    }

    pub fn read(&self, entry: Entry) -> Result<Option<Vec<u8>>, Error> {
        self.file(entry)?
            .map(|file| read_bounded(file, entry).at(&self.path(entry)))
            .transpose()
    }

    /// A damaged or unreadable record is as good as none.
    pub fn record(&self, key: Digest) -> Option<Record> {
        Record::parse(&self.read(Entry::Record(key)).ok()??, key)
    }

    /// The entries under `records`, `studies` or `blobs`.
    pub fn list(&self, part: &str) -> Result<Vec<(Entry, Metadata)>, Error> {
        let entry = |(path, metadata): (PathBuf, Metadata)| {
            Some((
                Entry::parse(path.strip_prefix(&self.root).ok()?.to_str()?)?,
                metadata,
            ))
        };
        Ok(files_under(&self.root.join(part))?
            .into_iter()
            .filter_map(entry)
            .collect())
    }

    fn writer(&self) -> Result<&Writer, Error> {
        let _starting = lock(&self.starting);
        if let Some(writer) = self.writer.get() {
            return Ok(writer);
        }
        let started = self.start_writing().map_err(|error| {
            Error::new(format!(
                "cannot write to the cache {}: {error}",
                self.root.display()
            ))
        })?;
        Ok(self.writer.get_or_init(|| started))
    }

    fn start_writing(&self) -> io::Result<Writer> {
        // A new cache inside a group's folder belongs to that group too.
        match self
            .root
            .parent()
            .and_then(|parent| Access::of(parent).ok())
            .filter(|parent| parent.mode & 0o022 == 0o020)
        {
            Some(parent) => parent.create_folder(&self.root)?,
            None => fs::create_dir_all(&self.root)?,
        }
        let (access, tmp) = (Access::of(&self.root)?, self.root.join("tmp"));
        access.create_folder(&tmp)?;
        let scratch = tempfile::Builder::new()
            .prefix(SCRATCH_PREFIX)
            .tempdir_in(&tmp)?;
        access.apply(&File::open(scratch.path())?, 0o7777);
        let lock = File::create(scratch.path().join("lock"))?;
        access.apply(&lock, 0o666);
        // Without locks, as on some network filesystems, collection goes by age alone.
        let _ = lock.lock();
        let writer = Writer {
            access,
            scratch,
            _lock: lock,
        };
        if !self.path(Entry::Format).exists() {
            writer.write(&self.path(Entry::Format), format_text().as_bytes())?;
        }
        Ok(writer)
    }

    /// A folder for temporary files, on the cache's filesystem. It goes when the process ends.
    pub fn scratch(&self) -> Result<&Path, Error> {
        Ok(self.writer()?.scratch.path())
    }

    /// Makes a folder within the cache, and returns its path.
    pub fn subfolder(&self, name: &str) -> Result<PathBuf, Error> {
        let path = self.root.join(name);
        self.writer()?.access.create_folder(&path).at(&path)?;
        Ok(path)
    }

    /// Replaces a file within the cache, atomically.
    pub fn write(&self, path: &Path, bytes: &[u8]) -> Result<(), Error> {
        self.writer()?.write(path, bytes).at(path)
    }

    pub fn new_blob(&self) -> Result<NewBlob, Error> {
        let file = NamedTempFile::new_in(self.scratch()?).at(&self.root)?;
        Ok(NewBlob {
            file: BufWriter::with_capacity(1 << 16, file),
            hasher: blake3::Hasher::new(),
        })
    }

    /// A blob that is there already is replaced, which mends it and makes it young for collection.
    pub fn publish(&self, new: NewBlob) -> Result<Blob, Error> {
        let (blob, path) = (new.blob(), self.path(Entry::Blob(new.blob().digest)));
        let file = new
            .file
            .into_inner()
            .map_err(io::IntoInnerError::into_error)
            .at(&path)?;
        self.writer()?
            .place(file.as_file(), file.path(), &path, 0o444)
            .at(&path)?;
        Ok(blob)
    }

    /// Takes in a blob from elsewhere, if its content is right. `source` is given the number of
    /// bytes that an interrupted attempt has left, and returns the bytes from there on.
    pub fn receive<R: Read>(
        &self,
        blob: Blob,
        source: impl FnOnce(u64) -> Result<R, Error>,
    ) -> Result<(), Error> {
        let (writer, shared) = (
            self.writer()?,
            self.root.join(format!("tmp/{}.part", blob.digest)),
        );
        let open = |path: &Path| {
            File::options()
                .read(true)
                .append(true)
                .create(true)
                .open(path)
        };
        // The name is checked again under the lock: its holder may have just published the file.
        let still_named = |file: &File| {
            file.metadata()
                .ok()
                .zip(fs::symlink_metadata(&shared).ok())
                .is_some_and(|(own, named)| own.ino() == named.ino())
        };
        let (mut file, part) = match open(&shared)
            .ok()
            .filter(|file| file.try_lock().is_ok() && still_named(file))
        {
            Some(file) => (file, shared),
            None => NamedTempFile::new_in(writer.scratch.path())
                .and_then(|file| Ok(file.keep()?))
                .at(&self.root)?,
        };
        let mut hasher = blake3::Hasher::new();
        let missing = blob
            .size
            .saturating_sub(hasher.update_reader(&file).at(&part)?.count());
        if rustix::fs::statvfs(&self.root).is_ok_and(|disk| {
            disk.f_blocks > 0 && missing > disk.f_bavail.saturating_mul(disk.f_frsize)
        }) {
            return Err(Error::new(format!(
                "blob {} needs {}, more than is free in {}",
                blob.digest,
                crate::text::bytes(missing),
                self.root.display()
            )));
        }
        if missing > 0 {
            let (mut source, mut buffer) =
                (source(hasher.count())?.take(missing), vec![0; 1 << 18]);
            let broken = |error| {
                Error::new(format!(
                    "the transfer of blob {} broke off: {error}",
                    blob.digest
                ))
            };
            while let length @ 1.. = source.read(&mut buffer).map_err(broken)? {
                file.write_all(&buffer[..length]).at(&part)?;
                hasher.update(&buffer[..length]);
            }
        }
        if Blob::of_hasher(&hasher) != blob {
            let _ = fs::remove_file(&part);
            return Err(blob.rejected());
        }
        let path = self.path(Entry::Blob(blob.digest));
        writer.place(&file, &part, &path, 0o444).at(&path)
    }

    pub fn put_record(&self, record: &Record) -> Result<(), Error> {
        let key = record.key();
        self.write(&self.path(Entry::Record(key)), &record.to_bytes())?;
        Checkpoint::of_record(record)
            .map_or(Ok(()), |checkpoint| self.put_checkpoint(&checkpoint, key))
    }
}

impl Writer {
    fn write(&self, path: &Path, bytes: &[u8]) -> io::Result<()> {
        let mut file = NamedTempFile::new_in(self.scratch.path())?;
        file.write_all(bytes)?;
        self.place(file.as_file(), file.path(), path, 0o666)
    }

    fn place(&self, file: &File, from: &Path, to: &Path, mask: u32) -> io::Result<()> {
        self.access.apply(file, mask);
        file.sync_data()?;
        to.parent()
            .map_or(Ok(()), |parent| self.access.create_folder(parent))?;
        fs::rename(from, to)
    }
}
