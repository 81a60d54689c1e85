//! A table of synapses, as text or Parquet.

use std::path::Path;

use super::columns::Wanted;
use super::rows::{Row, Source};
use super::{Decimal, reading};
use crate::error::{Error, Result};
use crate::science::connectivity::Synapses;
use crate::text::shortest;

/// The units that a column may state, each with its size in the unit that we use.
const VOLTAGES: [(&str, f64); 3] = [("mv", 1.0), ("v", 1e3), ("uv", 1e-3)];
const TIMES: [(&str, f64); 3] = [("s", 1.0), ("ms", 1e-3), ("us", 1e-6)];

/// Reads at most `limit` synapses between `neurons` neurons, in the file's order.
pub fn read_synapses(
    path: &Path,
    neurons: usize,
    decimal: Option<Decimal>,
    limit: usize,
) -> Result<Synapses> {
    reading(path, || {
        let (voltages, times) = (VOLTAGES.map(|(word, _)| word), TIMES.map(|(word, _)| word));
        let wanted = |role, names, units| Wanted {
            role,
            given: None,
            names,
            units,
        };
        let wanted = [
            wanted(
                "source",
                &[&["source", "sources", "pre", "from", "sourceid"]],
                &[],
            ),
            wanted(
                "target",
                &[&["target", "targets", "post", "to", "targetid"]],
                &[],
            ),
            wanted("weight", &[&["weight", "weights"]], &voltages),
            wanted("delay", &[&["delay", "delays"]], &times),
        ];
        let (mut table, header) = Source::open(path, &wanted, decimal)?;
        if header.iter().all(String::is_empty) {
            return Err(Error::new(
                "it needs a header with the columns source, target, weight_mv and delay_s",
            ));
        }
        let with_unit = |wanted: Wanted, units: [(&str, f64); 3]| {
            let found = wanted.require(&header)?;
            let size = units
                .iter()
                .find(|(word, _)| found.unit.as_deref() == Some(word))
                .map(|&(_, size)| (found.index, size));
            size.ok_or_else(|| {
                Error::new(format!(
                    "the column `{}` does not state its unit; call it `{}_{}` or `{1}_{}`",
                    header[found.index], wanted.role, units[0].0, units[1].0
                ))
            })
        };
        let (source, target) = (
            wanted[0].require(&header)?.index,
            wanted[1].require(&header)?.index,
        );
        let ((weight, millivolts), (delay, seconds)) = (
            with_unit(wanted[2], VOLTAGES)?,
            with_unit(wanted[3], TIMES)?,
        );
        let neuron = |row: &mut Row, column: usize| match row.number(column)? {
            index if index.fract() == 0.0 && (0.0..neurons as f64).contains(&index) => {
                Ok(index as u32)
            }
            other => Err(Error::new(format!(
                "{} {} is no neuron: the model's are numbered from 0 to {}",
                header[column],
                shortest(other),
                neurons - 1
            ))),
        };
        let mut synapses = Synapses::default();
        table.for_each_row(&[source, target, weight, delay], |row| {
            // Whole nanoseconds make 1.8 ms and 0.0018 s the same float.
            let (weight, delay) = (
                row.number(weight)? * millivolts,
                (row.number(delay)? * seconds * 1e9).round() / 1e9,
            );
            if delay <= 0.0 || weight.abs() > 1e15 {
                return Err(Error::new(
                    "a delay must be above zero, and a weight at most 1e15 mV",
                ));
            }
            if synapses.len() == limit {
                return Err(Error::new(format!(
                    "there are more than the {limit} synapses that fit the available memory"
                )));
            }
            synapses.sources.push(neuron(row, source)?);
            synapses.targets.push(neuron(row, target)?);
            synapses.weights.push(weight);
            synapses.delays.push(delay);
            Ok(())
        })?;
        Ok(synapses)
    })
}
