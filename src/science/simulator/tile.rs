//! A range of neurons with the synapses onto them: what one thread owns.

use std::io;
use std::ops::Range;

use super::calendar::Arrivals;
use super::delivery::Incoming;
use super::kernel::Kernel;
use super::lif::{BLOCK, Group, Window};
use super::list::INPUT_SLACK;
use super::pages::Pages;
use super::recorder::Recorder;
use super::steps::Spike;
use crate::science::model::Model;

pub struct Tile {
    pub neurons: Range<usize>,
    pub groups: Vec<Group>,
    pub recorder: Recorder,
    pub incoming: Incoming,
    /// These three are scratch space, laid out as `Window` says.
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
        let mut groups = Vec::new();
        for (population, range) in model.populations.iter().zip(model.ranges()) {
            let shared = range.start.max(neurons.start)..range.end.min(neurons.end);
            if !shared.is_empty() {
                groups.push(Group::new(population, shared, dt, seed));
            }
        }
        // A bitmap writes whole strips of 256. One more cache line makes their number odd, which
        // keeps the steps of one neuron out of the same cache set.
        let stride = neurons.len().next_multiple_of(256) + 16;
        let blocks = neurons.len().div_ceil(BLOCK);
        Ok(Self {
            groups,
            recorder: Recorder::new(neurons.clone()),
            incoming,
            input: Pages::zeroed(window * stride + INPUT_SLACK)?,
            stride,
            fired: vec![0; (window * blocks).next_multiple_of(64)],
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
            .deliver(arrivals, &mut self.input, self.stride);
        for group in &mut self.groups {
            let window = Window {
                steps,
                input: &self.input[group.neurons.start - self.neurons.start..],
                stride: self.stride,
                quantum,
                fired: &mut self.fired,
            };
            kernel.update(group, window);
            let by_step = self.fired.chunks(group.blocks()).take(steps);
            for (step, fired) in (start..).zip(by_step) {
                push_spikes(fired, &group.neurons, step, spikes);
            }
        }
    }
}

/// Appends a spike for each bit of `fired`, which has a word for each block of `neurons`.
#[inline(always)]
fn push_spikes(fired: &[u32], neurons: &Range<usize>, step: u64, spikes: &mut Vec<Spike>) {
    for (chunk, words) in fired.chunks(64).enumerate() {
        // Few words hold a spike. Finding them first avoids an unpredictable branch on each.
        let mut busy = 0;
        for (k, &word) in words.iter().enumerate() {
            busy |= u64::from(word != 0) << k;
        }
        for k in SetBits(busy) {
            for lane in SetBits(words[k].into()) {
                let neuron = neurons.start + (chunk * 64 + k) * BLOCK + lane;
                // The last block's spare lanes are no neurons.
                if neuron < neurons.end {
                    let neuron = neuron as u32;
                    spikes.push(Spike { step, neuron });
                }
            }
        }
    }
}

/// The places of the bits that are set, the lowest first.
struct SetBits(u64);

impl Iterator for SetBits {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        if self.0 == 0 {
            return None;
        }
        let lowest = self.0.trailing_zeros() as usize;
        self.0 &= self.0 - 1;
        Some(lowest)
    }
}
