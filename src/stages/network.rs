//! The `network` kind: one realization of a model's connections, or synapses from a file.

use std::ops::Range;

use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::artifacts::model::{self, MODEL};
use super::artifacts::network::{GROUP_ROWS, NETWORK, NetworkSummary, SynapseRows};
use super::model::upstream::{NetworkSize, expected_size, uncalibrated_model};
use crate::engine::{Cost, Stage, Task};
use crate::error::Result;
use crate::formats::{Decimal, read_synapses};
use crate::pipeline::values::FilePath;
use crate::pipeline::{Check, Interface, Upstream};
use crate::science::connectivity::Wiring;
use crate::science::model::{Model, pieces};
use crate::store::parquet::LargeWriter;

const MAX_SYNAPSES: f64 = 4e9;

/// The synapses of one network: drawn from the model's connections, or read from a file.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct NetworkStage {
    /// The seed for drawing.
    #[serde(default = "super::first_seed")]
    seed: u64,
    /// A CSV or Parquet table with source, target, weight_mv and delay_s (or delay_ms), in place of
    /// the model's connections.
    file: Option<FilePath>,
    /// The file's decimal mark, if its numbers leave that open.
    decimal: Option<Decimal>,
}

/// The sources of each row group.
fn row_groups(wiring: &Wiring, neurons: usize) -> Vec<Range<usize>> {
    let mut groups = Vec::new();
    let mut start = 0;
    let mut rows = 0;
    for source in 0..neurons {
        rows += wiring.outdegree(source);
        if rows >= GROUP_ROWS {
            groups.push(start..source + 1);
            start = source + 1;
            rows = 0;
        }
    }
    if rows > 0 {
        groups.push(start..neurons);
    }
    groups
}

impl NetworkStage {
    pub fn is_read_from_file(task: Upstream) -> bool {
        let settings = task.settings::<Self>(NETWORK);
        settings.is_some_and(|network| network.file.is_some())
    }

    /// Writes the synapses, and returns their number.
    fn draw(&self, task: &Task, model: &Model) -> Result<usize> {
        let wiring = Wiring::draw(model, self.seed);
        let mut writer = LargeWriter::in_single_precision(task.new_blob()?)?;
        for groups in row_groups(&wiring, model.neurons()).chunks(4 * rayon::current_num_threads())
        {
            task.check_interrupt()?;
            writer.write_groups(groups.to_vec(), |sources| {
                SynapseRows::from(wiring.synapses(sources))
            })?;
        }
        task.keep_table(writer)?;
        Ok((0..model.neurons())
            .map(|source| wiring.outdegree(source))
            .sum())
    }

    /// Writes the synapses, and returns their number.
    fn read(&self, task: &Task, model: &Model, file: &FilePath) -> Result<usize> {
        if !model.connections.is_empty() {
            task.warn("the synapses come from the file, so the model's `connections` are not used");
        }
        let limit = task.room_for(64).min(MAX_SYNAPSES as usize);
        let synapses = read_synapses(file.path(), model.neurons(), self.decimal, limit)?;
        if synapses.len() == 0 {
            task.warn("the file holds no synapses");
        }
        // One order for any order of the file's rows, so that equal networks have equal bytes.
        let mut order: Vec<usize> = (0..synapses.len()).collect();
        order.par_sort_unstable_by_key(|&k| {
            (
                synapses.sources[k],
                synapses.targets[k],
                synapses.delays[k].to_bits(),
                synapses.weights[k].to_bits(),
            )
        });
        let mut writer = task.large_writer()?;
        writer.write_groups(pieces(0..order.len(), GROUP_ROWS), |rows| {
            let rows = || order[rows.clone()].iter().copied();
            SynapseRows {
                source: rows().map(|k| synapses.sources[k] as i32).collect(),
                target: rows().map(|k| synapses.targets[k] as i32).collect(),
                weight_mv: rows().map(|k| synapses.weights[k]).collect(),
                delay_s: rows().map(|k| synapses.delays[k]).collect(),
            }
        })?;
        task.keep_table(writer)?;
        Ok(order.len())
    }
}

impl Stage for NetworkStage {
    const KIND: &str = NETWORK;
    const VERSION: u32 = 1;

    fn interface() -> Interface {
        Interface::makes(NETWORK)
            .input(MODEL, model::WITHOUT_DRIVES)
            .writes::<NetworkSummary>()
            .writes::<SynapseRows>()
    }

    fn check(&self, check: &mut Check) {
        let synapses = expected_size(check.task).synapses;
        if self.file.is_none() && synapses > MAX_SYNAPSES {
            let message = format!(
                "the network would have {synapses:.2e} synapses; the limit is {MAX_SYNAPSES:e}"
            );
            check.fail("", message, "");
        }
    }

    fn cost(&self, task: Upstream) -> Cost {
        let NetworkSize { neurons, synapses } = expected_size(task);
        let mut memory = 20.0 * neurons;
        if self.file.is_none()
            && let Some(model) = uncalibrated_model(task)
        {
            memory += Wiring::index_memory(&model) + 4.0 * synapses + synapses.min(2e6) * 40.0;
        }
        Cost::parallel(0.05 + 5e-8 * synapses, memory)
    }

    fn run(&self, task: &Task) -> Result {
        let model = model::read(task)?;
        let synapses = match &self.file {
            Some(file) => self.read(task, &model, file)?,
            None => self.draw(task, &model)?,
        };
        task.write_rows([NetworkSummary {
            neurons: model.neurons(),
            synapses,
        }])
    }
}
