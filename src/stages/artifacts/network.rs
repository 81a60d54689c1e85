//! A network as a stream of synapses, sorted by source and target.

use rayon::prelude::*;

use crate::engine::Task;
use crate::error::{Error, Result};
use crate::science::connectivity::Synapses;
use crate::science::model::{Model, pieces};
use crate::store::declared::{Declared, large_table, table};
use crate::store::parquet::{Batch, Reader};

pub const NETWORK: &str = "network";
pub const TABLES: &[&str] = &[NetworkSummary::NAME, SynapseRows::NAME];
/// The synapses in a row group, roughly.
pub const GROUP_ROWS: usize = 1 << 18;

table! {
    NetworkSummary in "summary" {
        neurons: usize,
        synapses: usize,
    }
}

large_table! {
    /// Sorted by source and target.
    SynapseRows in "synapses" {
        source: i32 as Rising,
        target: i32 as Rising,
        weight_mv: f64 as Double,
        delay_s: f64 as RepeatingDouble,
    }
}

impl From<Synapses> for SynapseRows {
    fn from(synapses: Synapses) -> Self {
        Self {
            source: bytemuck::cast_vec(synapses.sources),
            target: bytemuck::cast_vec(synapses.targets),
            weight_mv: synapses.weights,
            delay_s: synapses.delays,
        }
    }
}

/// The number of synapses at the port `network`, which must be for a model of this size.
pub fn size(task: &Task, model: &Model) -> Result<f64> {
    match &task.rows::<NetworkSummary>(NETWORK)?[..] {
        [summary] if summary.neurons == model.neurons() => Ok(summary.synapses as f64),
        _ => Err(Error::new(format!(
            "the network was not made for a model of {} neurons; give both stages the same model",
            model.neurons()
        ))),
    }
}

/// Whether two of the synapses have the same source and the same target.
pub fn repeats_a_pair(synapses: &Reader) -> Result<bool> {
    let columns = [SynapseRows::source.name, SynapseRows::target.name];
    let mut previous = None;
    for batch in synapses.batches(None, &columns)? {
        let batch = batch?;
        let sources = batch.get(SynapseRows::source)?;
        let targets = batch.get(SynapseRows::target)?;
        for (&source, &target) in sources.iter().zip(&targets) {
            if previous == Some((source, target)) {
                return Ok(true);
            }
            previous = Some((source, target));
        }
    }
    Ok(false)
}

fn synapses_of(batch: &Batch) -> Result<Synapses> {
    Ok(Synapses {
        sources: bytemuck::cast_slice(&batch.get(SynapseRows::source)?).to_vec(),
        targets: bytemuck::cast_slice(&batch.get(SynapseRows::target)?).to_vec(),
        weights: batch.get(SynapseRows::weight_mv)?.into(),
        delays: batch.get(SynapseRows::delay_s)?.into(),
    })
}

fn decode(reader: &Reader, group: usize) -> Result<Vec<Synapses>> {
    let batches = reader.batches(Some(group), &reader.names())?;
    batches.map(|batch| synapses_of(&batch?)).collect()
}

/// Hands the synapses to `visit` in order. The next part is decoded meanwhile.
pub fn stream(task: &Task, mut visit: impl FnMut(&Synapses) -> Result + Send) -> Result {
    let reader = task.reader::<SynapseRows>(NETWORK)?;
    let at_once = rayon::current_num_threads().min(4);
    let mut ready: Vec<Vec<Synapses>> = Vec::new();
    for groups in pieces(0..reader.group_rows().count(), at_once) {
        task.check_interrupt()?;
        let decode_next = || {
            let groups = groups.into_par_iter();
            groups
                .map(|group| decode(&reader, group))
                .collect::<Result<_>>()
        };
        let visit_ready = || ready.iter().flatten().try_for_each(&mut visit);
        let (visited, decoded) = rayon::join(visit_ready, decode_next);
        visited?;
        ready = decoded?;
    }
    ready.iter().flatten().try_for_each(visit)
}
