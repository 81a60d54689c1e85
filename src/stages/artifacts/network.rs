//! A network as a stream of synapses, sorted by source and target.

use rayon::prelude::*;

use crate::engine::Task;
use crate::error::{Error, Result};
use crate::science::connectivity::Synapses;
use crate::science::model::{Model, pieces};
use crate::store::parquet::Layout;

pub const NETWORK: &str = "network";
pub const TABLES: &[&str] = &["summary", "synapses"];
/// The synapses in a row group, roughly.
pub const GROUP: usize = 1 << 18;

pub fn columns(weight: Layout) -> [(&'static str, Layout); 4] {
    [
        ("source", Layout::Rising),
        ("target", Layout::Rising),
        ("weight_mv", weight),
        ("delay_s", Layout::RepeatingDouble),
    ]
}

/// The number of synapses at the port `network`, which must have been made for a model of this size.
pub fn size(task: &Task, model: &Model) -> Result<f64> {
    match super::model::rows(&task.table(NETWORK, "summary")?, ["neurons", "synapses"])?[..] {
        [[neurons, synapses]] if neurons == model.neurons() as f64 => Ok(synapses),
        _ => Err(Error::new(format!(
            "the network was not made for a model of {} neurons; give both stages the same model",
            model.neurons()
        ))),
    }
}

/// Hands the synapses to `visit` in order. The next part is decoded meanwhile.
pub fn stream(task: &Task, mut visit: impl FnMut(&Synapses) -> Result + Send) -> Result {
    let reader = task.reader(NETWORK, "synapses")?;
    let decode = |group| -> Result<Vec<Synapses>> {
        let batches = reader.batches(Some(group), &["source", "target", "weight_mv", "delay_s"])?;
        batches
            .map(|batch| {
                let batch = batch?;
                let indices = |name| -> Result<Vec<u32>> {
                    Ok(batch
                        .numbers::<i32>(name)?
                        .iter()
                        .map(|index| index.cast_unsigned())
                        .collect())
                };
                Ok(Synapses {
                    sources: indices("source")?,
                    targets: indices("target")?,
                    weights: batch.numbers::<f64>("weight_mv")?.into(),
                    delays: batch.numbers::<f64>("delay_s")?.into(),
                })
            })
            .collect()
    };
    let mut ready: Vec<Vec<Synapses>> = Vec::new();
    for groups in pieces(
        0..reader.group_rows().count(),
        rayon::current_num_threads().min(4),
    )
    .into_iter()
    .chain(std::iter::once(0..0))
    {
        task.check_interrupt()?;
        let (visited, decoded) = rayon::join(
            || ready.iter().flatten().try_for_each(&mut visit),
            || groups.into_par_iter().map(decode).collect::<Result<_>>(),
        );
        ready = visited.and(decoded)?;
    }
    Ok(())
}
