//! A folder written by Kilosort, and perhaps curated in Phy.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::columns::Wanted;
use super::rows::Source;
use super::spike_table::QUALITY_NAMES;
use super::spikes::{Clock, Spikes, TimeUnit, UnitIndex};
use super::{Options, npy};
use crate::error::{Error, Result};
use crate::text::shortest;

fn clusters_file(folder: &Path) -> &'static str {
    if folder.join("spike_clusters.npy").exists() || !folder.join("spike_templates.npy").exists() {
        "spike_clusters.npy"
    } else {
        "spike_templates.npy"
    }
}

/// The tables with a row for each cluster. The curator's labels come before the sorter's.
fn cluster_tables(folder: &Path) -> Vec<PathBuf> {
    let is_table = |name: &str| {
        name.starts_with("cluster_") && (name.ends_with(".tsv") || name.ends_with(".csv"))
    };
    let entries = std::fs::read_dir(folder)
        .into_iter()
        .flatten()
        .flatten()
        .filter(|entry| entry.file_name().to_str().is_some_and(is_table));
    let mut tables: Vec<_> = entries.map(|entry| entry.path()).collect();
    tables.sort_by_key(|path| (!path.ends_with("cluster_group.tsv"), path.clone()));
    tables
}

/// The files of the folder that are read. The raw voltages beside them are not among these.
pub fn files(folder: &Path) -> Vec<PathBuf> {
    ["spike_times.npy", clusters_file(folder), "params.py"]
        .iter()
        .map(|name| folder.join(name))
        .filter(|path| path.is_file())
        .chain(cluster_tables(folder))
        .collect()
}

/// The last plain number assigned to `sample_rate` in params.py, which is parsed and never run.
pub fn sample_rate(params: &[u8]) -> Option<f64> {
    let text = encoding_rs::UTF_8.decode(params).0;
    let value = text
        .split(['\n', '\r'])
        .filter_map(|line| {
            line.trim()
                .strip_prefix("sample_rate")?
                .trim_start()
                .strip_prefix('=')
        })
        .next_back()?;
    value
        .split('#')
        .next()?
        .trim()
        .trim_end_matches(';')
        .replace('_', "")
        .parse()
        .ok()
        .filter(|rate: &f64| rate.is_finite() && *rate > 0.0)
}

/// One column of the cluster tables, by cluster id. Blank cells are left out.
fn cluster_column(folder: &Path, wanted: Wanted) -> Result<HashMap<String, String>> {
    let id = Wanted {
        role: "cluster",
        given: None,
        names: &[&["clusterid"], &["id"]],
        units: &[],
    };
    for path in cluster_tables(folder) {
        let mut values = HashMap::new();
        let mut read = || -> Result<bool> {
            let (mut table, header) = Source::open(&path, &[id], None)?;
            let Some(&column) = wanted.candidates(&header).first() else {
                return Ok(false);
            };
            let id = id.require(&header)?.index;
            table.for_each_row(&[id, column], |row| {
                let cluster = shortest(row.number(id)?);
                values.extend(
                    Some(row.text(column).into_owned())
                        .filter(|value| !value.is_empty())
                        .map(|value| (cluster, value)),
                );
                Ok(())
            })?;
            Ok(true)
        };
        if read().map_err(|error| error.within(path.file_name().unwrap_or_default().display()))? {
            return Ok(values);
        }
    }
    Err(Error::new(format!(
        "no cluster_*.tsv has a column for the {}",
        wanted.given.unwrap_or(wanted.role)
    )))
}

pub fn read(folder: &Path, options: &Options, spikes: &mut Spikes) -> Result {
    if !folder.join("spike_times.npy").is_file() {
        return Err(Error::new(
            "a folder of Kilosort or Phy must hold spike_times.npy; for NEST's files, give a pattern such as `folder/*.dat`",
        ));
    }
    let vector = |name: &str| match npy::read(&folder.join(name), options.limit)
        .map_err(|error| error.within(name))?
    {
        array if array.shape.contains(&array.len()) => Ok(array),
        array => Err(Error::new(format!(
            "{name}: its shape is {:?}, not that of a list",
            array.shape
        ))),
    };
    let (times, clusters) = (vector("spike_times.npy")?, vector(clusters_file(folder))?);
    if times.len() != clusters.len() {
        return Err(Error::new(format!(
            "spike_times.npy has {} spikes, but {} has {}",
            times.len(),
            clusters_file(folder),
            clusters.len()
        )));
    }
    let stated = std::fs::read(folder.join("params.py"))
        .ok()
        .and_then(|params| sample_rate(&params));
    let in_samples = (0..times.len())
        .all(|spike| times.get(spike) == times.get(spike) as i64 as f64)
        .then_some(TimeUnit::Samples);
    let settings = Options {
        sample_rate: options.sample_rate.or(stated),
        time_unit: options.time_unit,
        ..Options::default()
    };
    let clock =
        Clock::new(in_samples, None, &settings).map_err(|error| error.within("spike_times.npy"))?;
    let mut index = UnitIndex::default();
    for spike in 0..times.len() {
        let cluster = clusters.get(spike);
        if cluster != cluster as i64 as f64 {
            return Err(Error::new(format!(
                "{}: {} is not the id of a cluster",
                clusters_file(folder),
                shortest(cluster)
            )));
        }
        let unit = index.get(spikes, None, cluster as i64)?;
        spikes.add(
            unit,
            clock
                .ticks(times.get(spike))
                .map_err(|error| error.within("spike_times.npy"))?,
        )?;
    }
    let column = |role, given| {
        cluster_column(
            folder,
            Wanted {
                role,
                given,
                names: QUALITY_NAMES,
                units: &[],
            },
        )
    };
    let labels = options
        .labels
        .then(|| column("quality label", options.columns.quality.as_deref()))
        .transpose()?
        .unwrap_or_default();
    let populations = match options.population.as_deref() {
        Some(name) => Some(column("population", Some(name))?),
        None => column("population", Some("population")).ok(),
    };
    for unit in &mut spikes.units {
        unit.quality = labels.get(&unit.id).cloned();
        unit.population = populations
            .as_ref()
            .map(|populations| populations.get(&unit.id).cloned().unwrap_or_default());
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn finds_the_rate_among_any_other_lines(rate in 1..100_000u32, before in "[^s]{0,60}", comment in "[^\r\n]{0,20}") {
            prop_assert_eq!(sample_rate(format!("#{before}\r\nsample_rate = {rate}. #{comment}\n").as_bytes()), Some(rate.into()));
            prop_assert_eq!(sample_rate(format!("sample_rate = float(open('{rate}'))").as_bytes()), None);
        }
    }
}
