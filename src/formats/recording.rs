//! Reads a recording: hands each of its parts to the right reader, and knows the files they read.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::columns::quoted;
use super::combine::combine;
use super::container::Container;
use super::counts::{self, CountMatrix};
use super::folders::{alf, file_name, neuroscope, phy};
use super::hdf5::{Hdf5, Node};
use super::inputs::{Input, Inputs, Part};
use super::mixing::times_start_again;
use super::options::{Format, Layout, Options, TimeHints};
use super::remedy::Remedy;
use super::spike_table::header_marks;
use super::spikes::{Named, Numbering, Spikes};
use super::table::Source;
use super::tabular::{self, Company};
use super::variables::Variables;
use super::{npy, nwb, sonata};
use crate::error::{Error, Result};

pub enum Recorded {
    /// Each unit's times are sorted.
    Spikes(Box<Spikes>),
    Counts(CountMatrix),
}

/// Reads a file or folder, or several that hold parts of one recording.
pub fn read_recording(paths: &[PathBuf], options: &Options) -> Result<Recorded> {
    let Inputs { parts, skipped } = Inputs::find(paths)?;
    if options.wants_counts {
        let [part] = &parts[..] else {
            return Err(Error::new(
                "`bin` marks a matrix of counts, which must be one file",
            ));
        };
        let matrix = read_counts(part, options);
        return Ok(Recorded::Counts(
            matrix.map_err(|error| error.within(part.path.display()))?,
        ));
    }
    let company = if parts.len() == 1 {
        Company::Alone
    } else {
        Company::OneOfSeveral
    };
    let mut read = Vec::new();
    let mut room = options.limit;
    for part in parts {
        let mut spikes = Spikes::new(room);
        read_spikes(&part, company, options, &mut spikes)
            .and_then(|()| sort(&mut spikes, options))
            .map_err(|error| error.within(part.path.display()))?;
        room -= spikes.count();
        let label = part.label;
        read.push(Named { label, spikes });
    }
    let mut spikes = combine(read, options)?;
    if !skipped.is_empty() {
        spikes.notes.warn(format!(
            "the folder {} matches `file`, but holds no spikes of Kilosort, Phy or ALF",
            quoted(skipped)
        ));
    }
    Ok(Recorded::Spikes(Box::new(spikes)))
}

fn other_format() -> Error {
    Error::new("its content is not of the `format` given")
}

fn read_counts(part: &Part, options: &Options) -> Result<CountMatrix> {
    let path = &part.path;
    let source = match &part.input {
        Input::Partitions(files) => Source::of_parquet(files.clone(), options.limit)?,
        Input::File => match Container::of(path)? {
            Container::Text | Container::Parquet | Container::Npy => {
                Source::open(path, &[], &options.decimal, options.limit)?
            }
            Container::Hdf5 => return Err(holds_no_counts()),
            container => Variables::open(path, container, options)?.counts()?,
        },
        Input::Phy | Input::Alf | Input::Pair(_) => return Err(holds_no_counts()),
    };
    counts::read(source, options)
}

fn holds_no_counts() -> Error {
    Error::new(
        "it holds spike times, and `bin` marks a matrix of counts; \
         move `bin` to the `covariance` stage",
    )
}

fn read_spikes(part: &Part, company: Company, options: &Options, spikes: &mut Spikes) -> Result {
    let path = &part.path;
    match (&part.input, options.format) {
        (Input::File, _) => read_file(path, company, options, spikes),
        (Input::Phy, None | Some(Format::Phy)) => phy::read(path, options, spikes),
        (Input::Alf, None) => alf::read(path, options, spikes),
        (Input::Pair(pair), None) => neuroscope::read(pair, options, spikes),
        (Input::Partitions(files), None | Some(Format::Parquet)) => {
            let source = Source::of_parquet(files.clone(), options.limit)?;
            tabular::read(source, company, options, TimeHints::default(), spikes)
        }
        _ => Err(other_format()),
    }
}

fn read_file(path: &Path, company: Company, options: &Options, spikes: &mut Spikes) -> Result {
    let container = Container::of(path)?;
    let source = match (container, options.format) {
        (Container::Text, None | Some(Format::Csv | Format::Nest | Format::Sonata))
        | (Container::Parquet, None | Some(Format::Parquet)) => Source::open(
            path,
            &header_marks(options),
            &options.decimal,
            options.limit,
        )?,
        (Container::Npy, None) => match npy::read(path, options.limit)? {
            npy::Content::Numbers(array) => tabular::source_of(&array, options)?,
            content => Source::of_npy(content)?,
        },
        (Container::Zip | Container::Matlab5 | Container::Matlab73, None) => {
            return Variables::open(path, container, options)?
                .read_spikes(company, options, spikes);
        }
        (Container::Hdf5, None | Some(Format::Nwb | Format::Sonata)) => {
            let hdf5 = Hdf5::open(path, options.limit)?;
            return match Hdf5Spikes::find(&hdf5, options)? {
                Hdf5Spikes::Nwb(units) => nwb::read(&hdf5, units, options, spikes),
                Hdf5Spikes::Sonata(populations) => sonata::read(&populations, options, spikes),
            };
        }
        _ => return Err(other_format()),
    };
    tabular::read(source, company, options, TimeHints::default(), spikes)
}

enum Hdf5Spikes<'a> {
    Nwb(Node<'a>),
    Sonata(Vec<sonata::Population<'a>>),
}

impl<'a> Hdf5Spikes<'a> {
    fn find(hdf5: &'a Hdf5, options: &Options) -> Result<Self> {
        if options.format != Some(Format::Sonata)
            && let Some(units) = nwb::find_units(hdf5, options)?
        {
            return Ok(Self::Nwb(units));
        }
        if options.format != Some(Format::Nwb)
            && let Some(group) = hdf5.root().find("spikes")?
            && let populations = sonata::populations(&group)?
            && !populations.is_empty()
        {
            return Ok(Self::Sonata(populations));
        }
        Err(nwb::no_spikes(hdf5)?)
    }
}

/// Sorts each unit's times, unless their order shows trials that would be piled up.
fn sort(spikes: &mut Spikes, options: &Options) -> Result {
    let firing = spikes.times.iter().filter(|times| times.len() > 1).count();
    let units = spikes.times.par_iter_mut();
    let mut unsorted: Vec<&mut Vec<i64>> = units.filter(|times| !times.is_sorted()).collect();
    let is_vouched_for = spikes.order_is_explained
        || spikes.numbering == Numbering::OfSimulator
        || options.session_times.copied() == Some(true);
    let as_read: Vec<&[i64]> = unsorted.iter().map(|times| &times[..]).collect();
    if !is_vouched_for && times_start_again(&as_read, firing) {
        let choices = "true only if all times count from the session's start";
        return Err(Remedy::open("session_times", true, choices).after(
            "the units' times start anew again and again, as if each trial had its own clock, and \
             nothing tells which trial a spike is in. Export the spikes with a column `trial`, and \
             set `trial_window`. If all times do count from the session's start, set \
             `session_times: true`",
        ));
    }
    let units = unsorted.par_iter_mut();
    units.for_each(|times| times.sort_unstable());
    Ok(())
}

/// A file that is read, with a label that does not depend on where the recording lies.
pub struct UsedFile {
    pub label: String,
    pub path: PathBuf,
}

/// Whether to open files in order to find the others that they link to.
#[derive(Clone, Copy, PartialEq)]
pub enum Links {
    Follow,
    Ignore,
}

/// Every file that `read_recording` reads. A name that can reach the result is in a label.
///
/// Where the files cannot be found there are none, and reading them fails.
pub fn used_files(paths: &[PathBuf], options: &Options, links: Links) -> Vec<UsedFile> {
    let parts = Inputs::find(paths).map_or(Vec::new(), |inputs| inputs.parts);
    let names_matter = parts.len() > 1
        || options.population_is_file
        || options.layout.peek() == Some(&Layout::FilePerUnit);
    let mut files = Vec::new();
    for part in &parts {
        for mut file in files_of(part, options, links) {
            if names_matter {
                file.label = format!("{:?} {}", part.label, file.label);
            }
            files.push(file);
        }
    }
    files
}

fn files_of(part: &Part, options: &Options, links: Links) -> Vec<UsedFile> {
    let used = |label: &str, path: &Path| UsedFile {
        label: label.into(),
        path: path.into(),
    };
    let by_name = |path: &PathBuf| used(&file_name(path), path);
    match &part.input {
        Input::Phy => phy::files(&part.path).iter().map(by_name).collect(),
        Input::Alf => alf::files(&part.path, options)
            .iter()
            .map(by_name)
            .collect(),
        Input::Pair(pair) => vec![used("res", &pair.times), used("clu", &pair.clusters)],
        Input::Partitions(files) => files
            .iter()
            .map(|file| used(file.label.as_deref().unwrap_or_default(), &file.path))
            .collect(),
        Input::File => {
            let mut files = vec![used("file", &part.path)];
            if links == Links::Follow {
                let linked = linked_files(&part.path, options).unwrap_or_default();
                for (number, path) in linked.iter().enumerate() {
                    files.push(used(
                        &format!("link {} {}", number + 1, file_name(path)),
                        path,
                    ));
                }
            }
            files
        }
    }
}

fn linked_files(path: &Path, options: &Options) -> Result<Vec<PathBuf>> {
    if Container::of(path)? != Container::Hdf5 {
        return Ok(Vec::new());
    }
    let hdf5 = Hdf5::open(path, options.limit)?;
    if let Hdf5Spikes::Nwb(units) = Hdf5Spikes::find(&hdf5, options)? {
        nwb::follow_links(&hdf5, units);
    }
    Ok(hdf5.linked_files())
}
