//! The tables with a row for each cluster that lie beside a sorter's spikes.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::listing::{entries, file_name};
use crate::error::{Error, Result};
use crate::formats::columns::{Wanted, quoted};
use crate::formats::options::{Options, Setting};
use crate::formats::spikes::Spikes;
use crate::formats::table::Source;

const ID: Wanted = Wanted::new("cluster", &["clusterid", "id"]);
const CURATORS: [&str; 3] = ["group", "quality", "phylabel"];
const SORTERS: [&str; 3] = ["kslabel", "label", "ks2label"];

/// A column's cells by the id of the cluster. Blank ones are left out.
type Cells = HashMap<String, String>;

/// The tables in a folder. Phy's own file of labels comes first.
pub fn tables_in(folder: &Path) -> Vec<PathBuf> {
    let is_table = |path: &PathBuf| {
        let name = file_name(path);
        let is_phy =
            name.starts_with("cluster_") && (name.ends_with(".tsv") || name.ends_with(".csv"));
        is_phy || name.starts_with("clusters.metrics.")
    };
    let mut tables = entries(folder);
    tables.retain(is_table);
    tables.sort_by_key(|path| !path.ends_with("cluster_group.tsv"));
    tables
}

struct Tables<'a> {
    paths: Vec<PathBuf>,
    options: &'a Options,
}

impl Tables<'_> {
    fn open(&self, path: &Path) -> Result<Source> {
        Source::open(path, &[ID], &Setting::default(), self.options.limit)
    }

    fn cells_in(&self, path: &Path, wanted: Wanted) -> Result<Option<Cells>> {
        let mut table = self.open(path)?;
        let Some(&column) = wanted.candidates(&table.header).first() else {
            return Ok(None);
        };
        let id = ID.require(&table.header)?;
        let mut cells = Cells::new();
        table.for_each_row(&[id, column], |row| {
            // SpikeInterface leaves a row without an id for a unit that was merged or split.
            if row.optional_number(id)?.is_some() && !row.text(column).is_empty() {
                cells.insert(row.name(id)?, row.text(column).into_owned());
            }
            Ok(())
        })?;
        Ok(Some(cells))
    }

    /// The column from the first table in which it is not blank.
    fn cells(&self, wanted: Wanted) -> Result<Option<Cells>> {
        let mut blank = None;
        for path in &self.paths {
            let cells = self.cells_in(path, wanted);
            match cells.map_err(|error| error.within(file_name(path)))? {
                Some(cells) if !cells.is_empty() => return Ok(Some(cells)),
                cells => blank = blank.or(cells),
            }
        }
        Ok(blank)
    }

    fn named(&self, name: &str) -> Result<Cells> {
        let cells = self.cells(Wanted::new("", &[]).given(Some(name)))?;
        cells.ok_or_else(|| self.missing(&format!("`{name}`")))
    }

    fn missing(&self, what: &str) -> Error {
        let columns = match self.columns() {
            columns if columns.is_empty() => String::new(),
            columns => format!("; they have {}", quoted(columns)),
        };
        Error::new(format!("no cluster_*.tsv has a column {what}{columns}"))
    }

    fn columns(&self) -> Vec<String> {
        let tables = self.paths.iter().filter_map(|path| self.open(path).ok());
        let mut names: Vec<String> = tables.flat_map(|table| table.header).collect();
        names.sort();
        names.dedup();
        names
    }

    /// The first of the columns in which some cluster has been judged.
    fn labels(&self, names: [&str; 3]) -> Result<Option<Cells>> {
        for name in names {
            let cells = self
                .cells(Wanted::new("label", &[name]))?
                .unwrap_or_default();
            if cells.values().any(|label| label != "unsorted") {
                return Ok(Some(cells));
            }
        }
        Ok(None)
    }

    fn add_labels(&self, spikes: &mut Spikes) -> Result {
        let mut ranked = match self.options.columns.quality.text() {
            Some(name) => vec![self.named(name)?],
            None => [self.labels(CURATORS)?, self.labels(SORTERS)?]
                .into_iter()
                .flatten()
                .collect(),
        };
        if ranked.is_empty() && self.options.wants_labels {
            let unsorted = self.cells(Wanted::new("label", &["group"]))?;
            ranked.push(unsorted.ok_or_else(|| self.missing("for the quality label"))?);
        }
        for unit in &mut spikes.units {
            let label = |rank: usize| ranked.get(rank)?.get(&unit.id).cloned();
            unit.quality = label(0);
            unit.sorter_quality = label(1);
        }
        Ok(())
    }
}

/// Gives the units their labels. A curator's beat the sorter's.
pub fn add_labels(folder: &Path, options: &Options, spikes: &mut Spikes) -> Result {
    let tables = Tables {
        paths: tables_in(folder),
        options,
    };
    spikes.notes.columns = tables.columns();
    match tables.add_labels(spikes) {
        Err(error) if !options.wants_labels => {
            spikes
                .notes
                .warn(format!("the labels were not read: {error}"));
            Ok(())
        }
        result => result,
    }
}

pub fn add_populations(folder: &Path, options: &Options, spikes: &mut Spikes) -> Result {
    let tables = Tables {
        paths: tables_in(folder),
        options,
    };
    let usual = Wanted::new("population", &["population"]);
    let populations = match options.population_column(&spikes.notes.columns) {
        Some(name) => tables.named(name)?,
        None if !usual.candidates(&spikes.notes.columns).is_empty() => {
            tables.named("population")?
        }
        None => return Ok(()),
    };
    for unit in &mut spikes.units {
        unit.population = Some(populations.get(&unit.id).cloned().unwrap_or_default());
    }
    Ok(())
}
