//! What a tile notes about its spikes: counts in bins, interval statistics and some spike times.

use std::ops::Range;

use super::steps::Spike;

/// What to record. Steps count from the end of the warm-up.
#[derive(Clone)]
pub struct RecordingPlan {
    pub warmup: u64,
    /// The steps in a bin.
    pub bin: u64,
    /// For each neuron, whether its spike times are kept.
    pub watched: Vec<bool>,
    /// The step from which no more spike times are kept.
    pub watched_until: u64,
}

impl RecordingPlan {
    /// The bin that is open after `steps` steps, the warm-up included.
    pub(super) fn bin_at(&self, steps: u64) -> u64 {
        steps.saturating_sub(self.warmup) / self.bin
    }
}

/// One neuron's spikes so far, in integers, so that equal intervals give a CV of exactly zero.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SpikeTally {
    pub spikes: u64,
    first: u64,
    last: u64,
    squared_intervals: u128,
}

impl SpikeTally {
    pub(super) const WORDS: usize = 5;

    /// The coefficient of variation of the intervals; NaN with fewer than two of them.
    pub fn cv(&self) -> f64 {
        if self.spikes < 3 {
            return f64::NAN;
        }
        let total = u128::from(self.last - self.first);
        let intervals = u128::from(self.spikes - 1);
        let spread = intervals * self.squared_intervals - total * total;
        (spread as f64).sqrt() / total as f64
    }

    #[inline]
    fn add(&mut self, step: u64) {
        if self.spikes == 0 {
            self.first = step;
            self.last = step;
        }
        let interval = u128::from(step - self.last);
        self.squared_intervals += interval * interval;
        self.spikes += 1;
        self.last = step;
    }

    pub(super) fn to_words(self) -> [u64; Self::WORDS] {
        [
            self.spikes,
            self.first,
            self.last,
            (self.squared_intervals >> 64) as u64,
            self.squared_intervals as u64,
        ]
    }

    pub(super) fn from_words([spikes, first, last, high, low]: [u64; Self::WORDS]) -> Self {
        Self {
            spikes,
            first,
            last,
            squared_intervals: u128::from(high) << 64 | u128::from(low),
        }
    }
}

pub struct Recorder {
    neurons: Range<usize>,
    pub tallies: Vec<SpikeTally>,
    /// By bin and neuron, from the first bin that has not been handed out.
    pub counts: Vec<u32>,
    pub spikes: Vec<Spike>,
}

impl Recorder {
    pub fn new(neurons: Range<usize>) -> Self {
        Self {
            tallies: vec![SpikeTally::default(); neurons.len()],
            counts: vec![0; neurons.len()],
            spikes: Vec::new(),
            neurons,
        }
    }

    /// Makes room for `bins` whole bins, and the open one after them.
    pub fn make_room(&mut self, bins: usize) {
        self.counts.resize((bins + 1) * self.neurons.len(), 0);
    }

    /// The counts in one bin, where 0 is the first that has not been handed out.
    pub fn bin(&self, bin: usize) -> &[u32] {
        &self.counts[bin * self.neurons.len()..][..self.neurons.len()]
    }

    pub fn drop_bins(&mut self, bins: usize) {
        self.counts.drain(..bins * self.neurons.len());
    }

    /// Notes `spikes`, whose steps count from the start of the warm-up. `counts` starts at
    /// `first_bin`.
    pub fn note(&mut self, spikes: &[Spike], recording: &RecordingPlan, first_bin: u64) {
        for together in spikes.chunk_by(|a, b| a.step == b.step) {
            let Some(step) = together[0].step.checked_sub(recording.warmup) else {
                continue;
            };
            let bin = (step / recording.bin - first_bin) as usize;
            let counts = &mut self.counts[bin * self.neurons.len()..];
            for &Spike { neuron, .. } in together {
                let index = neuron as usize - self.neurons.start;
                self.tallies[index].add(step);
                counts[index] += 1;
                if step < recording.watched_until && recording.watched[neuron as usize] {
                    self.spikes.push(Spike { step, neuron });
                }
            }
        }
    }
}
