//! Sorts a stream of synapses into rows and tiles, and rounds their weights to integers.
//!
//! A row holds the synapses of one source that share a delay, so a uniform delay gives one row a
//! source and is stored once. A tile is a range of targets that one thread owns. Weights are whole
//! multiples of a quantum, which makes their sums exact and independent of the order of delivery.

use std::ops::Range;

use rayon::prelude::*;

use super::delivery::{Draft, Incoming};
use super::lif::BLOCK;
use super::{Error, Kernel, MAX_DELAY_STEPS, whole_steps};
use crate::science::connectivity::Synapses;
use crate::science::model::pieces;

/// The most targets in a tile. Tiles that fit the first-level cache measured slower: they cut the
/// rows of a large network into pieces too short to fetch well.
const TILE: usize = 32_768;
/// Smaller tiles would spend their time waiting for each other.
const SMALLEST_TILE: usize = 768;
/// Networks below this size fit the caches anyway, and keep 32-bit weights.
const NARROW_FROM: usize = 1 << 18;
/// The largest rounding of a 16-bit weight, relative to the root mean square of its source's weights.
const NARROW_ERROR: f64 = 1e-3;

/// Which rows a spike reaches, and when.
pub struct Rows {
    /// The rows of source s are `first[s]..first[s + 1]`.
    pub first: Vec<u32>,
    /// In steps.
    pub delays: Vec<u16>,
}

pub struct TiledNetwork {
    pub(super) rows: Rows,
    pub(super) tiles: Vec<(Range<usize>, Incoming)>,
    /// The weight, in mV, that one integer unit stands for. It is a power of two.
    pub(super) quantum: f32,
}

pub struct NetworkBuilder {
    dt: f64,
    neurons: usize,
    tile_size: usize,
    rows: Rows,
    drafts: Vec<Draft>,
    /// The synapses of the current source, which is number `rows.first.len() - 1`.
    pending: Synapses,
    /// The sum of the absolute weights onto each neuron.
    loads: Vec<f64>,
    largest_weight: f64,
    weakest_source: f64,
}

impl NetworkBuilder {
    pub fn useful_threads(neurons: usize) -> usize {
        (neurons / SMALLEST_TILE).max(1)
    }

    /// The tiles are cut so that `cores` threads can share them evenly.
    pub fn new(neurons: usize, dt: f64, cores: usize) -> Self {
        let threads = cores.min(Self::useful_threads(neurons));
        let tile_size = neurons
            .div_ceil(neurons.div_ceil(TILE).next_multiple_of(threads))
            .next_multiple_of(BLOCK);
        Self {
            dt,
            neurons,
            tile_size,
            rows: Rows {
                first: vec![0],
                delays: Vec::new(),
            },
            drafts: (0..neurons.div_ceil(tile_size))
                .map(|_| Draft::default())
                .collect(),
            pending: Synapses::default(),
            loads: vec![0.0; neurons],
            largest_weight: 0.0,
            weakest_source: f64::INFINITY,
        }
    }

    /// Adds synapses, which must come sorted by source and then by target.
    pub fn add(&mut self, synapses: &Synapses) -> Result<(), Error> {
        let mut start = 0;
        for run in synapses.sources.chunk_by(|a, b| a == b) {
            let (source, range) = (run[0] as usize, start..start + run.len());
            if source >= self.neurons || source + 1 < self.rows.first.len() {
                return Err(Error::Malformed);
            }
            self.close_sources_before(source)?;
            self.pending
                .targets
                .extend_from_slice(&synapses.targets[range.clone()]);
            self.pending
                .weights
                .extend_from_slice(&synapses.weights[range.clone()]);
            self.pending
                .delays
                .extend_from_slice(&synapses.delays[range.clone()]);
            start = range.end;
        }
        Ok(())
    }

    fn close_sources_before(&mut self, source: usize) -> Result<(), Error> {
        while self.rows.first.len() <= source {
            let Synapses {
                targets,
                weights,
                delays,
                ..
            } = std::mem::take(&mut self.pending);
            if !targets.is_sorted()
                || targets
                    .last()
                    .is_some_and(|&last| last as usize >= self.neurons)
            {
                return Err(Error::Malformed);
            }
            self.note_sizes(&targets, &weights);
            if delays.iter().all(|&delay| delay == delays[0]) {
                delays
                    .first()
                    .map(|&delay| self.add_row(delay, &targets, &weights))
                    .transpose()?;
            } else {
                let mut order: Vec<usize> = (0..delays.len()).collect();
                order.sort_by(|&a, &b| delays[a].total_cmp(&delays[b]));
                for row in order.chunk_by(|&a, &b| delays[a] == delays[b]) {
                    let (targets, weights): (Vec<_>, Vec<_>) =
                        row.iter().map(|&k| (targets[k], weights[k])).unzip();
                    self.add_row(delays[row[0]], &targets, &weights)?;
                }
            }
            self.rows.first.push(self.rows.delays.len() as u32);
        }
        Ok(())
    }

    fn note_sizes(&mut self, targets: &[u32], weights: &[f64]) {
        let (mut squares, mut largest) = (0.0, self.largest_weight);
        for (&target, weight) in targets.iter().zip(weights) {
            self.loads[target as usize] += weight.abs();
            squares += weight * weight;
            largest = if weight.abs() > largest {
                weight.abs()
            } else {
                largest
            };
        }
        self.largest_weight = largest;
        if squares > 0.0 {
            self.weakest_source = self
                .weakest_source
                .min((squares / weights.len() as f64).sqrt());
        }
    }

    fn add_row(&mut self, delay: f64, targets: &[u32], weights: &[f64]) -> Result<(), Error> {
        let steps =
            whole_steps(delay, self.dt).filter(|steps| (1..=MAX_DELAY_STEPS).contains(steps));
        self.rows
            .delays
            .push(steps.ok_or(Error::Delay { delay, dt: self.dt })? as u16);
        let mut start = 0;
        for (tile, draft) in self.drafts.iter_mut().enumerate() {
            let end = start
                + targets[start..]
                    .partition_point(|&target| (target as usize) < (tile + 1) * self.tile_size);
            draft.targets.extend(
                targets[start..end]
                    .iter()
                    .map(|&target| (target as usize - tile * self.tile_size) as u16),
            );
            draft
                .weights
                .extend(weights[start..end].iter().map(|&weight| weight as f32));
            draft.ends.push(draft.targets.len() as u32);
            start = end;
        }
        Ok(())
    }

    pub fn finish(mut self, kernel: Kernel) -> Result<TiledNetwork, Error> {
        self.close_sources_before(self.neurons)?;
        // Even if all of a neuron's sources fire at once, the sum must fit 32 bits.
        let heaviest = self
            .loads
            .iter()
            .fold(0.0, |heaviest, load| load.max(heaviest));
        let power_above = |x: f64| libm::exp2(libm::log2(x.max(1e-30)).ceil());
        let fine = power_above(heaviest / f64::from(1 << 30));
        let coarse = power_above(self.largest_weight / 32_766.0).max(fine);
        let synapses: usize = self.drafts.iter().map(|draft| draft.targets.len()).sum();
        let narrow = synapses >= NARROW_FROM && coarse / 2.0 <= NARROW_ERROR * self.weakest_source;
        let quantum = if narrow { coarse } else { fine } as f32;
        let tile = |(targets, draft): (Range<usize>, Draft)| {
            Ok((
                targets.clone(),
                Incoming::new(draft, targets.len(), quantum, narrow, kernel)?,
            ))
        };
        let tiles = pieces(0..self.neurons, self.tile_size)
            .into_par_iter()
            .zip(self.drafts)
            .map(tile)
            .collect::<Result<_, Error>>()?;
        Ok(TiledNetwork {
            rows: self.rows,
            tiles,
            quantum,
        })
    }
}
