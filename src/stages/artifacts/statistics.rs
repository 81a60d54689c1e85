//! The tables that measured and predicted covariances have in common.

use std::ops::Range;

use faer::Mat;
use rand::RngExt;
use rayon::prelude::*;

use crate::engine::Task;
use crate::error::Result;
use crate::science::model::{pieces, population_pairs};
use crate::science::random::{Purpose, stream};
use crate::store::Table;
use crate::store::parquet::Layout;

pub const STATISTICS: &str = "statistics";
pub const POPULATIONS: &str = "population, units, network_size";
pub const PAIRS: &str = "i, j, a, b, covariance_hz, correlation: all pairs among some neurons, the same ones in `covariance` and `linear_response`";
pub const MATRIX: &str = "i, j, covariance_hz for all i <= j; only with `matrix: true`";

/// The columns `a` and `b` for every pair of populations.
pub fn pair_columns<S: AsRef<str>>(names: &[S]) -> Table {
    let pairs = population_pairs(names.len());
    Table::new()
        .with("a", pairs.iter().map(|&(a, _)| names[a].as_ref()))
        .with("b", pairs.iter().map(|&(_, b)| names[b].as_ref()))
}

/// Writes predicted statistics. `block` gives the mean and variance for a pair of populations.
pub fn write_predicted(
    task: &Task,
    model: &crate::science::model::Model,
    auto: &[f64],
    block: impl Fn(usize) -> [f64; 2],
) -> Result {
    let (names, sizes): (Vec<_>, Vec<_>) = model
        .populations
        .iter()
        .map(|population| (population.name.as_str(), population.size))
        .unzip();
    let pairs = population_pairs(names.len());
    let table = pair_columns(&names)
        .with("auto_a_hz", pairs.iter().map(|&(a, _)| auto[a]))
        .with("auto_b_hz", pairs.iter().map(|&(_, b)| auto[b]))
        .with("mean_hz", (0..pairs.len()).map(|pair| block(pair)[0]))
        .with("variance_hz2", (0..pairs.len()).map(|pair| block(pair)[1]));
    task.write("statistics", table)?;
    write_populations(task, &names, &sizes, Some(&sizes))
}

/// `network` is unknown for a recording.
pub fn write_populations(
    task: &Task,
    names: &[&str],
    units: &[usize],
    network: Option<&[usize]>,
) -> Result {
    let sizes = (0..names.len()).map(|a| network.map(|sizes| sizes[a]));
    task.write(
        "populations",
        Table::new()
            .with("population", names.iter().copied())
            .with("units", units.iter().copied())
            .with("network_size", sizes),
    )
}

/// Up to `count` of `neurons`, in order. A neuron's chance depends only on its number and the
/// seed, so choices from the same neurons agree, and a smaller choice lies within a larger one.
pub fn choose(neurons: &[usize], count: usize, seed: u64) -> Vec<usize> {
    let mut chosen = neurons.to_vec();
    if count < chosen.len() {
        chosen.sort_by_cached_key(|&neuron| stream(seed, Purpose::Sample, neuron).random::<u64>());
        chosen.truncate(count);
        chosen.sort_unstable();
    }
    chosen
}

/// An equal share of `count` neurons from each population, for the table of pairs.
pub fn paired_neurons(populations: &[Vec<usize>], count: usize) -> Vec<usize> {
    populations
        .iter()
        .flat_map(|neurons| choose(neurons, count.div_ceil(populations.len()), 1))
        .collect()
}

pub fn default_paired() -> usize {
    200
}

/// The table of all pairs among `neurons`, whose covariances are `matrix`. A silent neuron has correlation 0.
pub fn pairs_table(neurons: &[(usize, &str)], matrix: &Mat<f64>) -> Table {
    let pairs: Vec<_> = (0..neurons.len())
        .flat_map(|i| (i + 1..neurons.len()).map(move |j| (i, j)))
        .collect();
    let correlation = |&(i, j): &(usize, usize)| {
        Some(matrix[(i, i)] * matrix[(j, j)])
            .filter(|&product| product > 0.0)
            .map_or(0.0, |product| matrix[(i, j)] / product.sqrt())
    };
    Table::new()
        .with("i", pairs.iter().map(|&(i, _)| neurons[i].0))
        .with("j", pairs.iter().map(|&(_, j)| neurons[j].0))
        .with("a", pairs.iter().map(|&(i, _)| neurons[i].1))
        .with("b", pairs.iter().map(|&(_, j)| neurons[j].1))
        .with("covariance_hz", pairs.iter().map(|&pair| matrix[pair]))
        .with("correlation", pairs.iter().map(correlation))
}

/// Streams the upper triangle. `panel` gives some columns, from the row of the first of them down.
pub fn write_matrix(
    task: &Task,
    neurons: &[usize],
    panel: impl Fn(Range<usize>) -> Mat<f64> + Sync,
) -> Result {
    let mut writer = task.large_writer(&[
        ("i", Layout::Rising),
        ("j", Layout::Rising),
        ("covariance_hz", Layout::Double),
    ])?;
    for panels in pieces(0..neurons.len(), 128).chunks(rayon::current_num_threads()) {
        task.check_interrupt()?;
        writer.write_groups(panels.par_iter().collect(), |columns| {
            let (values, mut firsts, mut seconds, mut covariances) =
                (panel(columns.clone()), Vec::new(), Vec::new(), Vec::new());
            for (k, column) in columns.clone().enumerate() {
                seconds.extend(neurons[column..].iter().map(|&neuron| neuron as i32));
                firsts.resize(seconds.len(), neurons[column] as i32);
                covariances.extend_from_slice(&values.col_as_slice(k)[k..]);
            }
            vec![firsts.into(), seconds.into(), covariances.into()]
        })?;
    }
    task.keep_table("matrix", writer)
}
