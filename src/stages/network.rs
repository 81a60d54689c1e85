//! The `network` kind: one realization of a model's connections, or synapses from a file.

use std::ops::Range;

use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::artifacts::model::{self, MODEL};
use super::artifacts::network::{GROUP, NETWORK, columns};
use super::model::Model;
use crate::engine::{Cost, Stage, Task};
use crate::error::Result;
use crate::formats::{Decimal, read_synapses};
use crate::pipeline::values::FilePath;
use crate::pipeline::{Check, Interface, Upstream};
use crate::science::connectivity::Wiring;
use crate::science::model::{self as science, pieces};
use crate::store::Table;
use crate::store::parquet::{Layout, Values};

const MAX_SYNAPSES: f64 = 4e9;

/// The synapses of one network: drawn from the model's connections, or read from a file.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Network {
    /// The seed for drawing.
    #[serde(default = "super::first_seed")]
    seed: u64,
    /// A CSV or Parquet table with source, target, weight_mv and delay_s (or delay_ms), in place of
    /// the model's connections.
    pub(super) file: Option<FilePath>,
    /// The file's decimal mark, if its numbers leave that open.
    decimal: Option<Decimal>,
}

fn indices(values: Vec<u32>) -> Values {
    bytemuck::cast_vec::<u32, i32>(values).into()
}

impl Network {
    fn draw(&self, task: &Task, model: &science::Model) -> Result<usize> {
        let wiring = Wiring::draw(model, self.seed);
        let (mut groups, mut start, mut filled, mut total): (Vec<Range<usize>>, _, _, _) =
            (Vec::new(), 0, 0, 0);
        for source in 0..model.neurons() {
            filled += wiring.outdegree(source);
            if filled >= GROUP || (source + 1 == model.neurons() && filled > 0) {
                groups.push(start..source + 1);
                (start, total, filled) = (source + 1, total + filled, 0);
            }
        }
        let mut writer = task.large_writer(&columns(Layout::Single))?;
        for groups in groups.chunks(4 * rayon::current_num_threads()) {
            task.check_interrupt()?;
            writer.write_groups(groups.to_vec(), |sources| {
                let synapses = wiring.synapses(sources);
                let weights: Vec<f32> = synapses
                    .weights
                    .iter()
                    .map(|&weight| weight as f32)
                    .collect();
                vec![
                    indices(synapses.sources),
                    indices(synapses.targets),
                    weights.into(),
                    synapses.delays.into(),
                ]
            })?;
        }
        task.keep_table("synapses", writer).map(|()| total)
    }

    fn read(&self, task: &Task, model: &science::Model, file: &FilePath) -> Result<usize> {
        if !model.connections.is_empty() {
            task.warn("the synapses come from the file, so the model's `connections` are not used");
        }
        let synapses = read_synapses(
            file.path(),
            model.neurons(),
            self.decimal,
            task.room_for(64).min(MAX_SYNAPSES as usize),
        )?;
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
        let mut writer = task.large_writer(&columns(Layout::Double))?;
        writer.write_groups(pieces(0..order.len(), GROUP), |rows| {
            let whole =
                |values: &[u32]| indices(order[rows.clone()].iter().map(|&k| values[k]).collect());
            let real = |values: &[f64]| {
                order[rows.clone()]
                    .iter()
                    .map(|&k| values[k])
                    .collect::<Vec<_>>()
                    .into()
            };
            vec![
                whole(&synapses.sources),
                whole(&synapses.targets),
                real(&synapses.weights),
                real(&synapses.delays),
            ]
        })?;
        task.keep_table("synapses", writer).map(|()| order.len())
    }
}

impl Stage for Network {
    const KIND: &str = NETWORK;
    const VERSION: u32 = 1;

    fn interface() -> Interface {
        Interface::makes(NETWORK)
            .input(MODEL, &["populations", "connections"])
            .table("summary", "neurons, synapses")
            .large_table(
                "synapses",
                "source, target, weight_mv, delay_s, sorted by source and target",
            )
    }

    fn check(&self, check: &mut Check) {
        let (_, synapses) = Model::size_behind(check.task);
        if self.file.is_none() && synapses > MAX_SYNAPSES {
            check.fail(
                "",
                format!(
                    "the network would have {synapses:.2e} synapses; the limit is {MAX_SYNAPSES:e}"
                ),
                "",
            );
        }
    }

    fn cost(&self, task: Upstream) -> Cost {
        let (neurons, synapses) = Model::size_behind(task);
        let model = Model::behind(task)
            .filter(|_| self.file.is_none())
            .and_then(|(_, settings)| settings.build());
        let memory = model.map_or(0.0, |model| {
            Wiring::index_memory(&model) + 4.0 * synapses + synapses.min(2e6) * 40.0
        });
        Cost::parallel(0.05 + 5e-8 * synapses, 20.0 * neurons + memory)
    }

    fn run(&self, task: &Task) -> Result {
        let model = model::read(task)?;
        let synapses = self.file.as_ref().map_or_else(
            || self.draw(task, &model),
            |file| self.read(task, &model, file),
        )?;
        task.write(
            "summary",
            Table::new()
                .with("neurons", [model.neurons()])
                .with("synapses", [synapses]),
        )
    }
}
