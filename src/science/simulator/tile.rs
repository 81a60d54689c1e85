//! A range of neurons with the synapses onto them: what one thread owns.

use std::io;
use std::ops::Range;

use super::delivery::{INPUT_SLACK, Incoming};
use super::lif::{BLOCK, Group, Window};
use super::pages::Pages;
use super::recorder::Recorder;
use super::{Kernel, Spike};
use crate::science::model::Model;

/// The rows that spikes reach in each step of a window: `rows[ends[step - 1]..ends[step]]`.
#[derive(Default)]
pub struct Arrivals {
    pub rows: Vec<u32>,
    pub ends: Vec<usize>,
}

pub struct Tile {
    pub neurons: Range<usize>,
    pub groups: Vec<Group>,
    pub recorder: Recorder,
    incoming: Incoming,
    input: Pages<i32>,
    stride: usize,
    fired: Vec<u32>,
}

impl Tile {
    pub fn new(
        model: &Model,
        neurons: Range<usize>,
        incoming: Incoming,
        window: usize,
        dt: f64,
        seed: u64,
    ) -> io::Result<Self> {
        let groups =
            model
                .populations
                .iter()
                .zip(model.ranges())
                .filter_map(|(population, range)| {
                    let shared = range.start.max(neurons.start)..range.end.min(neurons.end);
                    (!shared.is_empty()).then(|| Group::new(population, shared, dt, seed))
                });
        // The odd number of cache lines keeps the steps of one neuron out of the same cache set.
        let stride = neurons.len().next_multiple_of(256) + 16;
        Ok(Self {
            groups: groups.collect(),
            recorder: Recorder::new(neurons.clone()),
            incoming,
            input: Pages::zeroed(window * stride + INPUT_SLACK)?,
            stride,
            fired: vec![0; (window * neurons.len().div_ceil(BLOCK)).next_multiple_of(64)],
            neurons,
        })
    }

    /// Runs the window that begins at step `start`, and appends its spikes.
    pub fn advance(
        &mut self,
        start: u64,
        arrivals: &Arrivals,
        quantum: f32,
        kernel: Kernel,
        spikes: &mut Vec<Spike>,
    ) {
        let steps = arrivals.ends.len();
        self.incoming
            .deliver(&arrivals.rows, &arrivals.ends, &mut self.input, self.stride);
        for group in &mut self.groups {
            let input = &self.input[group.neurons.start - self.neurons.start..];
            kernel.update(
                group,
                Window {
                    steps,
                    input,
                    stride: self.stride,
                    quantum,
                    fired: &mut self.fired,
                },
            );
            for (step, words) in self.fired.chunks(group.blocks()).take(steps).enumerate() {
                for (chunk, words) in words.chunks(64).enumerate() {
                    // Few words hold a spike. Finding them first avoids an unpredictable branch on each.
                    let busy = words
                        .iter()
                        .enumerate()
                        .fold(0, |busy, (k, &word)| busy | u64::from(word != 0) << k);
                    for_each_bit(busy, |k| {
                        for_each_bit(words[k].into(), |lane| {
                            let neuron = group.neurons.start + (chunk * 64 + k) * BLOCK + lane;
                            // The last block's spare lanes are no neurons.
                            if neuron < group.neurons.end {
                                spikes.push(Spike {
                                    step: start + step as u64,
                                    neuron: neuron as u32,
                                });
                            }
                        });
                    });
                }
            }
        }
    }
}

#[inline(always)]
fn for_each_bit(mut bits: u64, mut visit: impl FnMut(usize)) {
    while bits != 0 {
        visit(bits.trailing_zeros() as usize);
        bits &= bits - 1;
    }
}
