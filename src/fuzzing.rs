//! Entry points for the targets in fuzz/. Each must return for any input, without a panic.

use std::io::Write;
use std::path::Path;

use crate::formats::{self, Format, Options, TimeUnit};
use crate::pipeline::{self, Dimension};
use crate::store::remote::Watcher;
use crate::store::{Digest, Folder, Record, Study, bundle};

struct Unwatched;

impl Watcher for Unwatched {
    fn expect(&self, _: u64) {}

    fn moved(&self, _: u64) {}

    fn warn(&self, _: &str) {}

    fn stopped(&self) -> bool {
        false
    }
}

/// Quantities and expressions.
pub fn expression(text: &str) {
    assert!(pipeline::parse_quantity(text, Dimension::TIME).map_or(true, f64::is_finite));
}

/// Whole pipelines, and the rendering of their mistakes.
pub fn pipeline(text: &str) {
    let registry = crate::stages::registry();
    if let Err(mistakes) = pipeline::parse(
        text.into(),
        Path::new("/nonexistent/study.yaml"),
        &[],
        &registry.kinds(),
    ) {
        mistakes.render(false);
    }
}

/// Text as spikes, counts, synapses and a command's table.
pub fn text(bytes: &[u8]) -> std::io::Result<()> {
    let mut file = tempfile::NamedTempFile::new()?;
    file.write_all(b"#\n")?;
    file.write_all(bytes)?;
    for format in [Format::Csv, Format::Counts] {
        let options = Options {
            format: Some(format),
            time_unit: Some(TimeUnit::S),
            limit: 100_000,
            ..Options::default()
        };
        let _ = formats::read_recording(&[file.path().into()], &options);
    }
    let _ = (
        formats::read_synapses(file.path(), 100, None, 100_000),
        formats::read_table(file.path()),
    );
    Ok(())
}

/// NumPy's npy files.
pub fn npy(bytes: &[u8]) {
    if let Ok(array) = formats::parse_npy(bytes.into()) {
        (0..array.len()).for_each(|index| _ = array.get(index));
    }
}

/// Kilosort's params.py.
pub fn params(bytes: &[u8]) {
    assert!(formats::sample_rate(bytes).is_none_or(|rate| rate > 0.0 && rate.is_finite()));
}

/// Records and studies.
pub fn record(bytes: &[u8]) {
    assert!(Record::parse(bytes, Digest::of_parts(["no record's key"])).is_none());
    Study::parse(bytes);
}

/// Archives, which may write nothing beside the cache.
pub fn archive(bytes: &[u8]) -> std::io::Result<()> {
    let folder = tempfile::tempdir()?;
    let _ = Folder::open(&folder.path().join("cache"))
        .and_then(|cache| bundle::import(&cache, bytes, "archive", &Unwatched));
    assert!(
        std::fs::read_dir(folder.path())?
            .flatten()
            .all(|entry| entry.file_name() == "cache")
    );
    Ok(())
}
