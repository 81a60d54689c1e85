//! BLAKE3 digests, which name blobs and keys.

use std::fmt;
use std::fs::File;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::error::{At, Cause, Error};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Digest([u8; 32]);

impl Digest {
    /// Hashes each part as its length (eight bytes, little-endian) and then its bytes, so that no
    /// two lists of parts run together.
    pub fn of_parts<P: AsRef<[u8]>>(parts: impl IntoIterator<Item = P>) -> Self {
        let mut hasher = blake3::Hasher::new();
        for part in parts {
            let part = part.as_ref();
            hasher.update(&(part.len() as u64).to_le_bytes());
            hasher.update(part);
        }
        Self(hasher.finalize().into())
    }

    pub fn parse(hex: &str) -> Option<Self> {
        blake3::Hash::from_hex(hex)
            .ok()
            .map(|hash| Self(hash.into()))
    }

    /// Enough digits to tell digests apart by eye.
    pub fn short(self) -> String {
        self.to_string()[..12].into()
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        blake3::Hash::from(self.0).fmt(formatter)
    }
}

impl fmt::Debug for Digest {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl From<Digest> for String {
    fn from(digest: Digest) -> Self {
        digest.to_string()
    }
}

impl TryFrom<String> for Digest {
    type Error = &'static str;

    fn try_from(hex: String) -> Result<Self, Self::Error> {
        Self::parse(&hex).ok_or("a digest is 64 hexadecimal digits")
    }
}

/// The identity of a file's content.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Blob {
    pub digest: Digest,
    pub size: u64,
}

impl Blob {
    pub fn of_file(path: &Path) -> Result<Self, Error> {
        let mut hasher = blake3::Hasher::new();
        let file = File::open(path).at(path)?;
        hasher.update_reader(file).at(path)?;
        Ok(Self::of_hasher(&hasher))
    }

    /// The error for a blob that must be computed again.
    pub(super) fn damaged(self) -> Error {
        let message = format!("blob {} is missing from the cache, or damaged", self.digest);
        Error::new(message).with_cause(Cause::Damaged)
    }

    /// The error for bytes from elsewhere that are not this blob's.
    pub(super) fn rejected(self) -> Error {
        let message = format!(
            "blob {} was rejected: its content does not match its digest",
            self.digest
        );
        Error::new(message).with_cause(Cause::Rejected)
    }

    pub(super) fn of_hasher(hasher: &blake3::Hasher) -> Self {
        Self {
            digest: Digest(hasher.finalize().into()),
            size: hasher.count(),
        }
    }
}
