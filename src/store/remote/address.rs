//! Where a remote is, and so of which kind.

use std::path::PathBuf;
use std::sync::Arc;

use url::{Position, Url};

use super::backend::Backend;
use super::directory;
use super::s3::S3;
use super::watcher::Watcher;
use super::web::{Web, read_only};
use crate::error::{Error, Result};

pub enum Address {
    Path(PathBuf),
    Url(Url),
}

impl Address {
    pub fn parse(text: &str) -> Result<Self> {
        if !text.contains("://") {
            return Ok(Self::Path(text.into()));
        }
        Url::parse(text)
            .map(Self::Url)
            .map_err(|error| Error::from(error).within("the remote's address is not a URL"))
    }

    /// The address without any credentials.
    pub fn name(&self) -> String {
        match self {
            Self::Path(path) => path.display().to_string(),
            Self::Url(url) => {
                let place = &url[Position::BeforeHost..Position::AfterPath];
                format!("{}://{place}", url.scheme())
            }
        }
    }

    pub fn open(&self, writing: bool, watcher: Arc<dyn Watcher>) -> Result<Box<dyn Backend>> {
        let url = match self {
            Self::Path(path) => return Ok(Box::new(directory::open(path)?)),
            Self::Url(url) => url,
        };
        match url.scheme() {
            "s3" => Ok(Box::new(S3::open(url, writing, watcher)?)),
            "http" | "https" if writing => Err(read_only()),
            "http" | "https" => Ok(Box::new(Web::open(url, watcher)?)),
            "file" => match url.to_file_path() {
                Ok(path) => Ok(Box::new(directory::open(&path)?)),
                Err(()) => Err(Error::new("a file URL is written file:///path")),
            },
            _ => Err(Error::new(
                "a remote is a folder, s3://bucket/prefix or https://host/path",
            )),
        }
    }
}
