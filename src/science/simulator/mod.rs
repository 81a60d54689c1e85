//! The spiking simulator.
//!
//! No spike can act sooner than the shortest delay, so time advances in windows of that length.
//! In a window, each thread sums the input to its own tiles, updates their neurons and posts
//! their spikes; then the threads meet. Every neuron has its own random stream and input is summed
//! in integers, so the spikes depend on neither the threads, the tiles nor the instruction set.

mod barrier;
#[cfg(target_arch = "x86_64")]
mod bitmap;
mod delivery;
mod kernel;
mod lanes;
mod lif;
mod network;
mod pages;
mod poisson;
mod recorder;
mod state;
#[cfg(test)]
mod tests;
mod tile;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::sync::{PoisonError, RwLock};

use barrier::Barrier;
pub use kernel::Kernel;
use network::Rows;
pub use network::{NetworkBuilder, TiledNetwork};
pub use poisson::MAX_MEAN as MAX_POISSON_MEAN;
pub use recorder::{RecordingPlan, SpikeTally};
use tile::{Arrivals, Tile};

use super::model::Model;

pub const MAX_DELAY_STEPS: u64 = u16::MAX as u64;
/// Longer windows would gain nothing, and their input would leave the cache.
const LONGEST_WINDOW: usize = 20;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("a delay of {} ms is not a whole number, from 1 to {MAX_DELAY_STEPS}, of steps of {} ms", (delay * 1e12).round() / 1e9, (dt * 1e12).round() / 1e9)]
    Delay { delay: f64, dt: f64 },
    #[error("the network's synapses are not sorted, or name neurons that the model does not have")]
    Malformed,
    #[error("not enough memory for the network: {0}")]
    Memory(#[from] std::io::Error),
}

/// `time / dt`, if that is a whole number. The tolerance admits times stored in single precision.
pub fn whole_steps(time: f64, dt: f64) -> Option<u64> {
    let steps = (time / dt).round();
    (steps >= 0.0 && (time / dt - steps).abs() <= (2e-7 * steps).min(1e-2)).then_some(steps as u64)
}

/// A spike in the step from `step * dt` to `(step + 1) * dt`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Spike {
    pub step: u64,
    pub neuron: u32,
}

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
    quantum: f32,
    kernel: Kernel,
    recording: RecordingPlan,
    window: usize,
    longest_delay: u64,
    /// Steps done, the warm-up included.
    step: u64,
    /// The spikes that may not have arrived everywhere, in order.
    in_flight: Vec<Spike>,
}

/// The rows that spikes will reach, by step, in a ring.
struct Calendar(Vec<Vec<u32>>);

impl Calendar {
    fn enter(&mut self, spikes: &[Spike], rows: &Rows, from: u64) {
        let mask = self.0.len() - 1;
        for spike in spikes {
            for row in rows.first[spike.neuron as usize]..rows.first[spike.neuron as usize + 1] {
                let arrival = spike.step + u64::from(rows.delays[row as usize]);
                if arrival >= from {
                    self.0[arrival as usize & mask].push(row);
                }
            }
        }
    }

    fn take(&mut self, steps: std::ops::Range<u64>, arrivals: &mut Arrivals) {
        let mask = self.0.len() - 1;
        arrivals.rows.clear();
        arrivals.ends.clear();
        for step in steps {
            arrivals.rows.append(&mut self.0[step as usize & mask]);
            arrivals.ends.push(arrivals.rows.len());
        }
    }
}

/// A thread's spikes in even and odd windows: one list is written while the other is read.
#[derive(Default)]
#[repr(align(128))]
struct Mailbox(RwLock<Vec<Spike>>);

impl Simulator {
    pub fn new(
        model: &Model,
        network: TiledNetwork,
        dt: f64,
        seed: u64,
        recording: RecordingPlan,
        kernel: Kernel,
    ) -> Result<Self, Error> {
        let TiledNetwork {
            rows,
            tiles,
            quantum,
        } = network;
        let window = rows
            .delays
            .iter()
            .fold(LONGEST_WINDOW, |window, &delay| window.min(delay.into()));
        let tiles = tiles
            .into_iter()
            .map(|(neurons, incoming)| Tile::new(model, neurons, incoming, window, dt, seed));
        let longest_delay = rows.delays.iter().max().map_or(0, |&delay| delay.into());
        Ok(Self {
            tiles: tiles.collect::<Result<_, _>>()?,
            rows,
            quantum,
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

    fn bin_at(&self, step: u64) -> u64 {
        step.saturating_sub(self.recording.warmup) / self.recording.bin
    }

    /// Runs `steps` more steps on up to `threads` threads.
    pub fn advance(&mut self, steps: u64, threads: usize) -> Recorded {
        let (start, end) = (self.step, self.step + steps);
        let (first_bin, completed) = (
            self.bin_at(start),
            (self.bin_at(end) - self.bin_at(start)) as usize,
        );
        self.tiles.iter_mut().for_each(|tile| {
            tile.recorder
                .counts
                .resize((completed + 1) * tile.neurons.len(), 0)
        });
        let share = self.tiles.len().div_ceil(threads.max(1));
        let mailboxes: Vec<[Mailbox; 2]> = self
            .tiles
            .chunks(share)
            .map(|_| Default::default())
            .collect();
        let barrier = Barrier::new(mailboxes.len());
        let work = |thread: usize, tiles: &mut [Tile]| {
            let mut seat = barrier.seat();
            let mut calendar = Calendar(vec![
                Vec::new();
                (self.longest_delay as usize + self.window)
                    .next_power_of_two()
            ]);
            calendar.enter(&self.in_flight, &self.rows, start);
            let (mut arrivals, mut in_flight) = (Arrivals::default(), Vec::new());
            for (round, now) in (start..end).step_by(self.window).enumerate() {
                calendar.take(now..end.min(now + self.window as u64), &mut arrivals);
                let read = |thread: usize| {
                    mailboxes[thread][round % 2]
                        .0
                        .read()
                        .unwrap_or_else(PoisonError::into_inner)
                };
                let mut posted = mailboxes[thread][round % 2]
                    .0
                    .write()
                    .unwrap_or_else(PoisonError::into_inner);
                posted.clear();
                tiles.iter_mut().for_each(|tile| {
                    tile.advance(now, &arrivals, self.quantum, self.kernel, &mut posted)
                });
                drop(posted);
                // What needs only this thread's spikes is done while the others catch up.
                seat.meet(|| {
                    let own = read(thread);
                    let mut rest = &own[..];
                    for tile in tiles.iter_mut() {
                        let spikes;
                        (spikes, rest) =
                            rest.split_at(rest.partition_point(|spike| {
                                (spike.neuron as usize) < tile.neurons.end
                            }));
                        tile.recorder.note(spikes, &self.recording, first_bin);
                    }
                    if now + self.window as u64 + self.longest_delay > end {
                        in_flight.extend_from_slice(&own);
                    }
                    calendar.enter(&own, &self.rows, now);
                });
                (0..mailboxes.len())
                    .filter(|&other| other != thread)
                    .for_each(|other| calendar.enter(&read(other), &self.rows, now));
            }
            in_flight
        };
        let recent = std::thread::scope(|scope| {
            let (own, others) = self.tiles.split_at_mut(share);
            let helpers: Vec<_> = others
                .chunks_mut(share)
                .enumerate()
                .map(|(k, tiles)| scope.spawn(move || work(k + 1, tiles)))
                .collect();
            let mut recent = work(0, own);
            recent.extend(helpers.into_iter().flat_map(|helper| {
                helper
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            }));
            recent
        });
        self.in_flight.extend(recent);
        self.in_flight
            .retain(|spike| spike.step + self.longest_delay >= end);
        self.in_flight.sort_unstable();
        self.step = end;
        self.collect(completed)
    }

    fn collect(&mut self, bins: usize) -> Recorded {
        let mut output = Recorded::default();
        for bin in 0..bins {
            for tile in &self.tiles {
                output.counts.extend_from_slice(
                    &tile.recorder.counts[bin * tile.neurons.len()..][..tile.neurons.len()],
                );
            }
        }
        for tile in &mut self.tiles {
            tile.recorder.counts.drain(..bins * tile.neurons.len());
            output.spikes.append(&mut tile.recorder.spikes);
        }
        // The stable sort merges the sorted runs that the tiles give.
        output.spikes.sort();
        output
    }
}
