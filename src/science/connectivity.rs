//! Draws the synapses of a model.

use std::ops::Range;

use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::model::{Model, Rule, pieces};
use super::random::{Purpose, Stream, stream};

/// Synapses as columns.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Synapses {
    pub sources: Vec<u32>,
    pub targets: Vec<u32>,
    pub weights: Vec<f64>,
    pub delays: Vec<f64>,
}

impl Synapses {
    pub fn len(&self) -> usize {
        self.sources.len()
    }
}

/// The synapses onto a range of neurons, by source.
struct Block {
    first_target: usize,
    starts: Vec<u32>,
    targets: Vec<u16>,
}

/// Who connects to whom. Weights are drawn as the synapses are read, to save memory.
pub struct Wiring<'a> {
    model: &'a Model,
    seed: u64,
    blocks: Vec<Block>,
}

/// Appends `count` distinct neurons out of `from`, by Floyd's method. `taken` is all false before and after.
fn choose(
    random: &mut Stream,
    from: &Range<usize>,
    count: usize,
    taken: &mut [bool],
    chosen: &mut Vec<u32>,
) {
    let start = chosen.len();
    chosen.extend((from.end - count..from.end).map(|last| {
        let candidate = random.random_range(from.start as u32..=last as u32);
        let pick = if taken[candidate as usize] {
            last as u32
        } else {
            candidate
        };
        taken[pick as usize] = true;
        pick
    }));
    chosen[start..]
        .iter()
        .for_each(|&pick| taken[pick as usize] = false);
}

/// Appends each neuron of `from` with probability `p`, by drawing the gaps between them.
fn thin(random: &mut Stream, from: &Range<usize>, p: f64, chosen: &mut Vec<u32>) {
    let (mut next, miss) = (from.start as f64, libm::log1p(-p));
    loop {
        next += (libm::log(1.0 - random.random::<f64>()) / miss).floor();
        if p == 0.0 || next >= from.end as f64 {
            return;
        }
        chosen.push(next as u32);
        next += 1.0;
    }
}

/// Blocks grow with the network, since each holds an index over all sources.
fn block_length(neurons: usize) -> usize {
    (neurons / 16).clamp(256, 1 << 16)
}

impl<'a> Wiring<'a> {
    /// The bytes that the blocks' indices take.
    pub fn index_memory(model: &Model) -> f64 {
        let blocks: usize = model
            .populations
            .iter()
            .map(|p| p.size.div_ceil(block_length(model.neurons())))
            .sum();
        4.0 * blocks as f64 * model.neurons() as f64
    }

    /// Draws the sources of every neuron. A neuron may connect to itself; no pair is repeated.
    pub fn draw(model: &'a Model, seed: u64) -> Self {
        let (ranges, neurons) = (model.ranges(), model.neurons());
        let block = |(population, targets): (usize, Range<usize>)| {
            let (mut sources, mut ends, mut taken) = (Vec::new(), Vec::new(), vec![false; neurons]);
            for target in targets.clone() {
                let mut random = stream(seed, Purpose::Sources, target);
                for c in model.connections.iter().filter(|c| c.target == population) {
                    match c.rule {
                        Rule::Indegree(count) => choose(
                            &mut random,
                            &ranges[c.source],
                            count,
                            &mut taken,
                            &mut sources,
                        ),
                        Rule::Probability(p) => {
                            thin(&mut random, &ranges[c.source], p, &mut sources)
                        }
                    }
                }
                ends.push(sources.len());
            }
            Block::transpose(targets.start, &sources, &ends, neurons)
        };
        let length = block_length(neurons);
        let blocks = ranges.iter().enumerate().flat_map(|(index, range)| {
            pieces(range.clone(), length)
                .into_iter()
                .map(move |p| (index, p))
        });
        Self {
            model,
            seed,
            blocks: blocks
                .collect::<Vec<_>>()
                .into_par_iter()
                .map(block)
                .collect(),
        }
    }

    /// The seed of the `index`th further realization, unrelated to any seed that a user would give.
    pub fn other_seed(seed: u64, index: usize) -> u64 {
        stream(seed, Purpose::Realization, index).random()
    }

    /// The number of synapses that leave `source`.
    pub fn outdegree(&self, source: usize) -> usize {
        self.blocks
            .iter()
            .map(|block| block.targets_of(source).len())
            .sum()
    }

    /// The synapses that leave `sources`, sorted by source and target. Weights have single precision.
    pub fn synapses(&self, sources: Range<usize>) -> Synapses {
        let ranges = self.model.ranges();
        let population_of = |neuron| ranges.partition_point(|range| range.end <= neuron);
        let count = sources.clone().map(|source| self.outdegree(source)).sum();
        let mut out = Synapses {
            sources: Vec::with_capacity(count),
            targets: Vec::with_capacity(count),
            weights: Vec::with_capacity(count),
            delays: Vec::with_capacity(count),
        };
        for source in sources {
            let (mut random, from) = (
                stream(self.seed, Purpose::Weights, source),
                population_of(source),
            );
            for block in &self.blocks {
                let to = population_of(block.first_target);
                let Some(c) = self
                    .model
                    .connections
                    .iter()
                    .find(|c| (c.source, c.target) == (from, to))
                else {
                    continue;
                };
                let targets = block.targets_of(source);
                out.targets.extend(
                    targets
                        .iter()
                        .map(|&target| block.first_target as u32 + u32::from(target)),
                );
                out.weights.extend(targets.iter().map(|_| {
                    f64::from(
                        (c.weight + c.weight_sd * random.sample::<f64, _>(StandardNormal)) as f32,
                    )
                }));
                out.delays.resize(out.targets.len(), c.delay);
            }
            out.sources.resize(out.targets.len(), source as u32);
        }
        out
    }
}

impl Block {
    /// `sources[ends[t - 1]..ends[t]]` are the sources of the block's target t.
    fn transpose(first_target: usize, sources: &[u32], ends: &[usize], neurons: usize) -> Self {
        let mut starts = vec![0u32; neurons + 1];
        sources
            .iter()
            .for_each(|&source| starts[source as usize + 1] += 1);
        (0..neurons).for_each(|source| starts[source + 1] += starts[source]);
        let (mut next, mut targets, mut start) = (starts.clone(), vec![0; sources.len()], 0);
        for (target, &end) in ends.iter().enumerate() {
            for &source in &sources[start..end] {
                targets[next[source as usize] as usize] = target as u16;
                next[source as usize] += 1;
            }
            start = end;
        }
        Self {
            first_target,
            starts,
            targets,
        }
    }

    fn targets_of(&self, source: usize) -> &[u16] {
        &self.targets[self.starts[source] as usize..self.starts[source + 1] as usize]
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::science::testing::{assert_close, balanced, connection, population, seeded};

    #[test]
    fn weights_and_outdegrees_have_the_models_distribution() {
        let model = balanced(400);
        let wiring = Wiring::draw(&model, 1);
        let moments = |x: &[f64]| {
            let mean = x.iter().sum::<f64>() / x.len() as f64;
            (
                mean,
                x.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / x.len() as f64,
            )
        };
        let (mean, variance) = moments(&wiring.synapses(1600..2000).weights);
        assert_close(mean, -3.6, 1e-3);
        assert_close(variance.sqrt(), 0.12, 0.01);
        let (_, variance) = moments(
            &(0..2000)
                .map(|source| wiring.outdegree(source) as f64)
                .collect::<Vec<_>>(),
        );
        assert_close(variance, 2000.0 * 0.1 * 0.9, 0.1);
    }

    #[test]
    fn a_probability_gives_the_binomial_count() {
        for (p, tolerance) in [(0.0, 0.0), (0.2, 0.012), (1.0, 0.0)] {
            let mut model = Model {
                populations: vec![population(700, 0.0, &[])],
                connections: vec![connection(0, 0, 0, 1.0)],
            };
            model.connections[0].rule = Rule::Probability(p);
            assert_close(
                Wiring::draw(&model, 3).synapses(0..700).len() as f64,
                p * 490_000.0,
                tolerance,
            );
        }
    }

    proptest! {
        #![proptest_config(seeded(32))]

        #[test]
        fn every_target_gets_its_indegree_without_repeats(seed: u64, sources in 1..40usize, targets in 1..600usize, share in 0.0..=1.0f64) {
            let indegree = (share * sources as f64).round() as usize;
            let populations = vec![population(targets, 0.0, &[]), population(sources, 0.0, &[])];
            let model = Model { populations, connections: vec![connection(1, 0, indegree, 1.0)] };
            let drawn = Wiring::draw(&model, seed).synapses(0..model.neurons());
            let pairs: Vec<_> = drawn.sources.iter().zip(&drawn.targets).collect();
            prop_assert!(pairs.is_sorted_by(|a, b| a < b) && drawn.sources.iter().all(|&s| s as usize >= targets));
            prop_assert!((0..targets).all(|t| drawn.targets.iter().filter(|&&x| x as usize == t).count() == indegree));
        }
    }
}
