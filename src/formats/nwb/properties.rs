//! The units' labels and populations, from their own table or from that of the electrodes.

use std::collections::HashMap;

use super::table::{ELECTRODES, column_names, one_for_each, ragged, texts};
use crate::error::{Error, Result};
use crate::formats::columns::{Wanted, is_among, quoted};
use crate::formats::hdf5::Node;
use crate::formats::options::Options;

const CURATORS: &[&str] = &["quality", "phylabel"];
const SORTERS: &[&str] = &["kslabel", "label", "ks2label"];

pub struct UnitsTable<'a> {
    pub root: Node<'a>,
    pub node: Node<'a>,
    pub columns: Vec<String>,
    pub rows: usize,
}

#[derive(Default)]
pub struct Labels {
    pub best: Option<Vec<String>>,
    /// The sorter's, if the best ones are a curator's.
    pub sorters: Option<Vec<String>>,
}

impl UnitsTable<'_> {
    fn column(&self, wanted: Wanted) -> Result<Option<Vec<String>>> {
        let Some(&column) = wanted.candidates(&self.columns).first() else {
            return Ok(None);
        };
        texts(&self.node.require(&self.columns[column])?, self.rows).map(Some)
    }

    /// `group` is Phy's name for the curator's label, and in other files the shank.
    fn phy_labels(&self) -> Option<Vec<String>> {
        let values = self.column(Wanted::new("label", &["group"])).ok()??;
        let is_label = |value: &String| is_among(value, "good mua noise");
        values.iter().any(is_label).then_some(values)
    }

    pub fn labels(&self, options: &Options) -> Result<Labels> {
        let given = options.columns.quality.text();
        let wanted = Wanted::new("quality label", CURATORS).given(given);
        let labels = if given.is_some() {
            Labels {
                best: Some(
                    self.column(wanted)?
                        .ok_or_else(|| wanted.missing(&self.columns))?,
                ),
                sorters: None,
            }
        } else {
            let sorters = self.column(Wanted::new("label", SORTERS));
            match self.column(wanted)?.or_else(|| self.phy_labels()) {
                Some(curated) => Labels {
                    best: Some(curated),
                    sorters: sorters.unwrap_or_default(),
                },
                None => Labels {
                    best: sorters?,
                    sorters: None,
                },
            }
        };
        if options.wants_labels && labels.best.is_none() {
            return Err(wanted.missing(&self.columns));
        }
        Ok(labels)
    }

    pub fn populations(&self, options: &Options) -> Result<Option<Vec<String>>> {
        let Some(name) = options.population_column(&self.columns) else {
            return self.column(Wanted::new("population", &[]).given(Some("population")));
        };
        let wanted = Wanted::new("population", &[]).given(Some(name));
        if let Some(own) = self.column(wanted)? {
            return Ok(Some(own));
        }
        let missing = wanted.missing(&self.columns);
        let Some(electrodes) = self.root.find(ELECTRODES)? else {
            return Err(missing);
        };
        let columns = column_names(&electrodes)?;
        let name = if name == "electrode_group" {
            "group"
        } else {
            name
        };
        let Some(&column) = wanted.given(Some(name)).candidates(&columns).first() else {
            let columns = quoted(&columns);
            return Err(missing.followed_by(format_args!(", nor among the electrodes' {columns}")));
        };
        let ids = electrodes.require("id")?.integers()?;
        let values = texts(&electrodes.require(&columns[column])?, ids.len())?;
        self.by_electrode(&values, &ids).map(Some)
    }

    /// For each unit, the value of its electrodes.
    fn by_electrode(&self, values: &[String], ids: &[i64]) -> Result<Vec<String>> {
        let of_unit = |(unit, rows): (usize, Vec<usize>)| {
            let mut own: Vec<Option<&String>> = rows.iter().map(|&row| values.get(row)).collect();
            own.dedup();
            match own[..] {
                [] => Ok(String::new()),
                [Some(value)] => Ok(value.clone()),
                _ => Err(Error::new(format!(
                    "the electrodes of the unit in row {unit} differ in this column, \
                     or are not in {ELECTRODES}"
                ))),
            }
        };
        let rows = self.electrode_rows(ids)?.into_iter();
        rows.enumerate().map(of_unit).collect()
    }

    /// Each unit's rows in the table of electrodes, which have the `ids`.
    fn electrode_rows(&self, ids: &[i64]) -> Result<Vec<Vec<usize>>> {
        if let Some(peaks) = self.node.find("peak_channel_id")? {
            let rows: HashMap<i64, usize> = ids.iter().copied().zip(0..).collect();
            let row = |id: i64| match rows.get(&id) {
                Some(&row) => Ok(vec![row]),
                None => Err(peaks.locate(Error::new(format!("{id} is no electrode's id")))),
            };
            let ids = one_for_each(peaks.integers()?, &peaks, self.rows)?;
            return ids.into_iter().map(row).collect();
        }
        let region = match self.node.find("max_electrode")? {
            Some(strongest) => strongest,
            None => self.node.find("electrodes")?.ok_or_else(|| {
                Error::new(
                    "the units have no column `electrodes` or `peak_channel_id` \
                     that leads to their electrodes",
                )
            })?,
        };
        let rows: Vec<usize> = region.integers()?.into_iter().map(|r| r as usize).collect();
        let Some(index) = self.root.find(&format!("{}_index", region.name))? else {
            let rows = one_for_each(rows, &region, self.rows)?;
            return Ok(rows.into_iter().map(|row| vec![row]).collect());
        };
        let ranges = ragged(&index, rows.len(), self.rows)?;
        Ok(ranges
            .into_iter()
            .map(|range| rows[range].to_vec())
            .collect())
    }
}
