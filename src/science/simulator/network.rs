//! Sorts a stream of synapses into rows and tiles.
//!
//! A row holds the synapses of one source that share a delay, so a uniform delay gives one row a
//! source and is stored once. A tile is a range of targets that one thread owns.

use std::ops::Range;

use rayon::prelude::*;

use super::calendar::Rows;
use super::delivery::Incoming;
use super::draft::Draft;
use super::error::Error;
use super::kernel::Kernel;
use super::lif::BLOCK;
use super::rounding::WeightSizes;
use super::steps::{MAX_DELAY_STEPS, whole_steps};
use crate::science::connectivity::Synapses;
use crate::science::model::pieces;

/// The most targets in a tile. Tiles that fit the first-level cache measured slower: they cut the
/// rows of a large network into pieces too short to fetch well.
const LARGEST_TILE: usize = 32_768;
/// Smaller tiles would spend their time waiting for each other.
const SMALLEST_TILE: usize = 768;

pub struct TiledNetwork {
    pub(super) rows: Rows,
    /// Each tile's neurons, and the synapses onto them.
    pub(super) tiles: Vec<(Range<usize>, Incoming)>,
    /// The weight, in mV, that one integer unit stands for.
    pub(super) quantum: f32,
}

/// The synapses of one source, as columns.
#[derive(Default)]
struct Outgoing {
    targets: Vec<u32>,
    weights: Vec<f64>,
    delays: Vec<f64>,
}

impl Outgoing {
    fn extend(&mut self, synapses: &Synapses, range: Range<usize>) {
        self.targets
            .extend_from_slice(&synapses.targets[range.clone()]);
        self.weights
            .extend_from_slice(&synapses.weights[range.clone()]);
        self.delays.extend_from_slice(&synapses.delays[range]);
    }
}

pub struct NetworkBuilder {
    dt: f64,
    neurons: usize,
    tile_size: usize,
    rows: Rows,
    /// By tile.
    drafts: Vec<Draft>,
    /// The synapses so far of the current source.
    pending: Outgoing,
    sizes: WeightSizes,
}

impl NetworkBuilder {
    pub fn useful_threads(neurons: usize) -> usize {
        (neurons / SMALLEST_TILE).max(1)
    }

    /// The tiles are cut so that `cores` threads can share them evenly.
    pub fn new(neurons: usize, dt: f64, cores: usize) -> Self {
        let threads = cores.min(Self::useful_threads(neurons));
        let tiles = neurons.div_ceil(LARGEST_TILE).next_multiple_of(threads);
        let tile_size = neurons.div_ceil(tiles).next_multiple_of(BLOCK);
        let drafts = (0..neurons.div_ceil(tile_size)).map(|_| Draft::default());
        Self {
            dt,
            neurons,
            tile_size,
            rows: Rows {
                first: vec![0],
                delays: Vec::new(),
            },
            drafts: drafts.collect(),
            pending: Outgoing::default(),
            sizes: WeightSizes::new(neurons),
        }
    }

    /// Adds synapses, which must come sorted by source and then by target.
    pub fn add(&mut self, synapses: &Synapses) -> Result<(), Error> {
        let mut start = 0;
        for run in synapses.sources.chunk_by(|a, b| a == b) {
            let source = run[0] as usize;
            if !(self.current_source()..self.neurons).contains(&source) {
                return Err(Error::Malformed);
            }
            self.close_sources_before(source)?;
            self.pending.extend(synapses, start..start + run.len());
            start += run.len();
        }
        Ok(())
    }

    pub fn finish(mut self, kernel: Kernel) -> Result<TiledNetwork, Error> {
        self.close_sources_before(self.neurons)?;
        let rounding = self.sizes.rounding();
        let lay_out = |(targets, draft): (Range<usize>, Draft)| {
            let incoming = Incoming::new(draft, targets.len(), rounding, kernel)?;
            Ok((targets, incoming))
        };
        let tiles = pieces(0..self.neurons, self.tile_size)
            .into_par_iter()
            .zip(self.drafts)
            .map(lay_out)
            .collect::<Result<_, Error>>()?;
        Ok(TiledNetwork {
            rows: self.rows,
            tiles,
            quantum: rounding.quantum,
        })
    }

    fn current_source(&self) -> usize {
        self.rows.first.len() - 1
    }

    fn close_sources_before(&mut self, source: usize) -> Result<(), Error> {
        while self.current_source() < source {
            let outgoing = std::mem::take(&mut self.pending);
            let last_target = outgoing.targets.last();
            let is_outside = last_target.is_some_and(|&last| last as usize >= self.neurons);
            if is_outside || !outgoing.targets.is_sorted() {
                return Err(Error::Malformed);
            }
            self.sizes.add_source(&outgoing.targets, &outgoing.weights);
            self.add_rows(&outgoing)?;
            self.rows.first.push(self.rows.delays.len() as u32);
        }
        Ok(())
    }

    /// Adds a row for each of a source's delays.
    fn add_rows(&mut self, outgoing: &Outgoing) -> Result<(), Error> {
        let delays = &outgoing.delays;
        let Some(&first) = delays.first() else {
            return Ok(());
        };
        if delays.iter().all(|&delay| delay == first) {
            return self.add_row(first, &outgoing.targets, &outgoing.weights);
        }
        let mut order: Vec<usize> = (0..delays.len()).collect();
        order.sort_by(|&a, &b| delays[a].total_cmp(&delays[b]));
        for row in order.chunk_by(|&a, &b| delays[a] == delays[b]) {
            let targets: Vec<_> = row.iter().map(|&k| outgoing.targets[k]).collect();
            let weights: Vec<_> = row.iter().map(|&k| outgoing.weights[k]).collect();
            self.add_row(delays[row[0]], &targets, &weights)?;
        }
        Ok(())
    }

    fn add_row(&mut self, delay: f64, targets: &[u32], weights: &[f64]) -> Result<(), Error> {
        let steps = whole_steps(delay, self.dt)
            .filter(|steps| (1..=MAX_DELAY_STEPS).contains(steps))
            .ok_or(Error::Delay { delay, dt: self.dt })?;
        self.rows.delays.push(steps as u16);
        let mut start = 0;
        for (tile, draft) in self.drafts.iter_mut().enumerate() {
            let first_target = tile * self.tile_size;
            let is_in_tile = |&target: &u32| (target as usize) < first_target + self.tile_size;
            let end = start + targets[start..].partition_point(is_in_tile);
            draft.push_row(first_target, &targets[start..end], &weights[start..end]);
            start = end;
        }
        Ok(())
    }
}
