//! The spiking simulator.
//!
//! No spike can act sooner than the shortest delay, so time advances in windows of that length.
//! In a window, each thread sums the input to its own tiles, updates their neurons and posts
//! their spikes; then the threads meet. Every neuron has its own random stream and input is summed
//! in integers, so the spikes depend on neither the threads, the tiles nor the instruction set.

mod barrier;
#[cfg(any(test, target_arch = "x86_64"))]
mod bitmap;
mod calendar;
mod delivery;
mod draft;
mod error;
mod kernel;
mod lanes;
mod lif;
mod list;
mod lookahead;
mod network;
mod pages;
mod poisson;
mod recorder;
mod rounding;
mod state;
mod steps;
mod team;
#[cfg(test)]
mod tests;
mod tile;
mod worker;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::thread::Builder;

use calendar::Rows;
pub use error::Error;
pub use kernel::Kernel;
pub use network::{NetworkBuilder, TiledNetwork};
pub use poisson::MAX_MEAN as MAX_POISSON_MEAN;
pub use recorder::{RecordingPlan, SpikeTally};
pub use steps::{MAX_DELAY_STEPS, Spike, whole_steps};
use tile::Tile;
use worker::Stretch;

use super::model::Model;

/// Longer windows would gain nothing, and their input would leave the cache.
const LONGEST_WINDOW: usize = 20;

/// What some steps have added to the record.
#[derive(Debug, Default, PartialEq)]
pub struct Recorded {
    /// The bins that were completed, by bin and neuron.
    pub counts: Vec<u32>,
    /// The watched spikes in order, with steps counted from the end of the warm-up.
    pub spikes: Vec<Spike>,
}

pub struct Simulator {
    tiles: Vec<Tile>,
    rows: Rows,
    /// In mV.
    quantum: f32,
    kernel: Kernel,
    recording: RecordingPlan,
    /// In steps, as is the delay.
    window: usize,
    longest_delay: u64,
    /// Steps done, the warm-up included.
    step: u64,
    /// The spikes that may not have arrived everywhere, in order.
    in_flight: Vec<Spike>,
}

impl Simulator {
    pub fn new(
        model: &Model,
        network: TiledNetwork,
        dt: f64,
        seed: u64,
        recording: RecordingPlan,
        kernel: Kernel,
    ) -> Result<Self, Error> {
        let delays = network.rows.delays.iter().copied();
        let window = delays
            .clone()
            .map(usize::from)
            .fold(LONGEST_WINDOW, usize::min);
        let longest_delay = delays.max().map_or(0, u64::from);
        let mut tiles = Vec::new();
        for (neurons, incoming) in network.tiles {
            tiles.push(Tile::new(model, neurons, incoming, window, dt, seed)?);
        }
        Ok(Self {
            tiles,
            rows: network.rows,
            quantum: network.quantum,
            kernel,
            recording,
            window,
            longest_delay,
            step: 0,
            in_flight: Vec::new(),
        })
    }

    /// Steps done, the warm-up included.
    pub fn step(&self) -> u64 {
        self.step
    }

    pub fn tallies(&self) -> impl Iterator<Item = &SpikeTally> {
        self.tiles.iter().flat_map(|tile| &tile.recorder.tallies)
    }

    /// Runs `steps` more steps on up to `threads` threads.
    pub fn advance(&mut self, steps: u64, threads: usize) -> Recorded {
        self.advance_with(steps, (1..threads).map(|_| Builder::new()))
    }

    fn advance_with(&mut self, steps: u64, helpers: impl Iterator<Item = Builder>) -> Recorded {
        let end = self.step + steps;
        let bins = (self.recording.bin_at(end) - self.recording.bin_at(self.step)) as usize;
        for tile in &mut self.tiles {
            tile.recorder.make_room(bins);
        }
        self.run_tiles(end, helpers);
        self.take_recorded(bins)
    }

    fn run_tiles(&mut self, end: u64, helpers: impl Iterator<Item = Builder>) {
        let stretch = Stretch {
            steps: self.step..end,
            window: self.window,
            longest_delay: self.longest_delay,
            in_flight: &self.in_flight,
            rows: &self.rows,
            quantum: self.quantum,
            kernel: self.kernel,
            recording: &self.recording,
        };
        let late_spikes = team::run(&stretch, &mut self.tiles, helpers);
        self.in_flight.extend(late_spikes);
        self.in_flight
            .retain(|spike| spike.step + self.longest_delay >= end);
        self.in_flight.sort_unstable();
        self.step = end;
    }

    /// Takes the first `bins` bins, and all watched spikes, from the tiles.
    fn take_recorded(&mut self, bins: usize) -> Recorded {
        let mut recorded = Recorded::default();
        for bin in 0..bins {
            for tile in &self.tiles {
                recorded.counts.extend_from_slice(tile.recorder.bin(bin));
            }
        }
        for tile in &mut self.tiles {
            tile.recorder.drop_bins(bins);
            recorded.spikes.append(&mut tile.recorder.spikes);
        }
        // The stable sort merges the sorted runs that the tiles give.
        recorded.spikes.sort();
        recorded
    }
}
