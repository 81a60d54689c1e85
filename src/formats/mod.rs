//! Readers of other people's files. Each error names the file, the line or dataset, and the cause.

mod columns;
mod counts;
mod hdf5;
mod intervals;
mod npy;
mod phy;
mod rows;
mod spike_table;
mod spikes;
mod synapses;
mod text;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

pub use counts::CountMatrix;
pub use intervals::read_intervals;
pub use phy::files as phy_files;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
pub use spikes::{Columns, Spikes, TimeUnit, Unit};
pub use synapses::read_synapses;
pub use text::{Decimal, read_table};
#[cfg(feature = "fuzzing")]
pub use {npy::parse as parse_npy, phy::sample_rate};

use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Format {
    Csv,
    Parquet,
    Nwb,
    Phy,
    Nest,
    Sonata,
    Counts,
}

/// What the user says about a file.
#[derive(Default)]
pub struct Options {
    pub format: Option<Format>,
    pub time_unit: Option<TimeUnit>,
    /// In Hz.
    pub sample_rate: Option<f64>,
    pub columns: Columns,
    /// The column that names each unit's population.
    pub population: Option<String>,
    /// Whether the file's own trials are needed.
    pub trials: bool,
    /// Whether quality labels are needed.
    pub labels: bool,
    pub decimal: Option<Decimal>,
    /// Whether a matrix of counts starts with a row of ids.
    pub header: Option<bool>,
    /// The most spikes or counts that memory allows.
    pub limit: usize,
}

pub enum Recorded {
    Spikes(Spikes),
    Counts(CountMatrix),
}

#[derive(Clone, Copy, PartialEq)]
enum Container {
    Text,
    Parquet,
    Hdf5,
    Npy,
}

fn container(path: &Path) -> Result<Container> {
    let mut start = Vec::new();
    File::open(path)?.take(8).read_to_end(&mut start)?;
    Ok(match &start[..] {
        [b'P', b'A', b'R', b'1', ..] => Container::Parquet,
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Container::Npy,
        [b'P', b'K', 3, 4, ..] => {
            return Err(Error::new(
                "this is a zip archive or a spreadsheet; unpack it, or save it as CSV",
            ));
        }
        _ if hdf5_pure::is_hdf5(path)? => Container::Hdf5,
        _ => Container::Text,
    })
}

/// Runs a reader, with the path before any error.
fn reading<T>(path: &Path, read: impl FnOnce() -> Result<T>) -> Result<T> {
    read().map_err(|error| error.within(path.display()))
}

/// Reads one folder or file, or several files that hold parts of one recording.
pub fn read_recording(paths: &[PathBuf], options: &Options) -> Result<Recorded> {
    let mut spikes = Spikes::new(options.limit);
    for path in paths {
        let matrix = reading(path, || {
            if path.is_dir() || options.format == Some(Format::Phy) {
                return phy::read(path, options, &mut spikes).map(|()| None);
            }
            match (container(path)?, options.format) {
                (Container::Npy | Container::Text, Some(Format::Counts)) | (Container::Npy, None)
                    if paths.len() == 1 =>
                {
                    return counts::read(path, options).map(Some);
                }
                (Container::Hdf5, None | Some(Format::Nwb | Format::Sonata)) => hdf5::read(path, options, &mut spikes),
                (Container::Parquet, None | Some(Format::Parquet))
                | (Container::Text, None | Some(Format::Csv | Format::Nest | Format::Sonata)) => {
                    spike_table::read(path, options, &mut spikes)
                }
                _ => Err(Error::new(
                    "its content is not of the `format` given; a matrix of counts, with `bin`, is one CSV or npy file",
                )),
            }
            .map(|()| None)
        })?;
        if let Some(matrix) = matrix {
            return Ok(Recorded::Counts(matrix));
        }
    }
    Ok(Recorded::Spikes(spikes))
}
