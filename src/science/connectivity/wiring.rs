//! One realization of a model's connections.

use std::ops::Range;

use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::rules::SourcePicker;
use super::synapses::Synapses;
use crate::science::model::{Connection, Model};
use crate::science::parts::{Part, parts};
use crate::science::random::{Purpose, Stream, stream};

/// The synapses onto some consecutive neurons of one population, by source.
struct TargetBlock {
    population: usize,
    first_target: u32,
    /// Where each source's targets start.
    starts: Vec<u32>,
    /// Counted from `first_target`.
    targets: Vec<u16>,
}

impl TargetBlock {
    /// The most targets in a block. It grows with the network, since each indexes all sources.
    fn length(neurons: usize) -> usize {
        (neurons / 16).clamp(256, 1 << 16)
    }

    fn draw(model: &Model, seed: u64, part: Part) -> Self {
        let ranges = model.ranges();
        let mut picker = SourcePicker::new(model.neurons());
        let mut ends = Vec::new();
        for target in part.neurons.clone() {
            let mut random = stream(seed, Purpose::Sources, target);
            for connection in &model.connections {
                if connection.target == part.population {
                    picker.pick(&mut random, connection.rule, &ranges[connection.source]);
                }
            }
            ends.push(picker.picked.len());
        }
        Self::transpose(&part, &picker.picked, &ends, model.neurons())
    }

    /// `sources[ends[t - 1]..ends[t]]` are the sources of the part's target t.
    fn transpose(part: &Part, sources: &[u32], ends: &[usize], neurons: usize) -> Self {
        let mut starts = vec![0u32; neurons + 1];
        for &source in sources {
            starts[source as usize + 1] += 1;
        }
        for source in 0..neurons {
            starts[source + 1] += starts[source];
        }
        let mut next_free = starts.clone();
        let mut targets = vec![0; sources.len()];
        let mut start = 0;
        for (target, &end) in ends.iter().enumerate() {
            for &source in &sources[start..end] {
                let place = &mut next_free[source as usize];
                targets[*place as usize] = target as u16;
                *place += 1;
            }
            start = end;
        }
        Self {
            population: part.population,
            first_target: part.neurons.start as u32,
            starts,
            targets,
        }
    }

    fn targets_of(&self, source: usize) -> impl ExactSizeIterator<Item = u32> {
        let first = self.first_target;
        let span = self.starts[source] as usize..self.starts[source + 1] as usize;
        self.targets[span]
            .iter()
            .map(move |&target| first + u32::from(target))
    }
}

/// A normal weight, in single precision.
#[inline]
fn draw_weight(random: &mut Stream, connection: &Connection) -> f64 {
    let deviation: f64 = random.sample(StandardNormal);
    f64::from((connection.weight + connection.weight_sd * deviation) as f32)
}

/// Who connects to whom. Weights are drawn as the synapses are read, to save memory.
pub struct Wiring<'a> {
    model: &'a Model,
    seed: u64,
    blocks: Vec<TargetBlock>,
}

impl<'a> Wiring<'a> {
    /// The bytes that the blocks' indices take.
    pub fn index_memory(model: &Model) -> f64 {
        let length = TargetBlock::length(model.neurons());
        let sizes = model.populations.iter().map(|population| population.size);
        let blocks: usize = sizes.map(|size| size.div_ceil(length)).sum();
        4.0 * blocks as f64 * model.neurons() as f64
    }

    /// Draws the sources of every neuron. A neuron may connect to itself; no pair is repeated.
    pub fn draw(model: &'a Model, seed: u64) -> Self {
        let blocks = parts(&model.ranges(), TargetBlock::length(model.neurons()))
            .into_par_iter()
            .map(|part| TargetBlock::draw(model, seed, part))
            .collect();
        Self {
            model,
            seed,
            blocks,
        }
    }

    /// The seed of the `index`th further realization, unrelated to any seed that a user would give.
    pub fn other_seed(seed: u64, index: usize) -> u64 {
        stream(seed, Purpose::Realization, index).random()
    }

    /// The number of synapses that leave `source`.
    pub fn outdegree(&self, source: usize) -> usize {
        let onto = |block: &TargetBlock| block.targets_of(source).len();
        self.blocks.iter().map(onto).sum()
    }

    /// The synapses that leave `sources`, sorted by source and target.
    pub fn synapses(&self, sources: Range<usize>) -> Synapses {
        let ranges = self.model.ranges();
        let count = sources.clone().map(|source| self.outdegree(source)).sum();
        let mut synapses = Synapses::with_capacity(count);
        for source in sources {
            let population = ranges.partition_point(|range| range.end <= source);
            self.append_synapses(source, population, &mut synapses);
        }
        synapses
    }

    fn connection(&self, from: usize, to: usize) -> Option<&Connection> {
        let mut connections = self.model.connections.iter();
        connections.find(|connection| connection.source == from && connection.target == to)
    }

    fn append_synapses(&self, source: usize, population: usize, synapses: &mut Synapses) {
        let mut random = stream(self.seed, Purpose::Weights, source);
        for block in &self.blocks {
            let Some(connection) = self.connection(population, block.population) else {
                continue;
            };
            let targets = block.targets_of(source);
            let weights = (0..targets.len()).map(|_| draw_weight(&mut random, connection));
            synapses.weights.extend(weights);
            synapses.targets.extend(targets);
            synapses
                .delays
                .resize(synapses.targets.len(), connection.delay);
        }
        synapses
            .sources
            .resize(synapses.targets.len(), source as u32);
    }
}
