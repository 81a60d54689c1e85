//! What one thread does: it runs its tiles window by window, and swaps spikes with the others.

use std::ops::Range;
use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use super::barrier::Barrier;
use super::calendar::{Arrivals, Calendar, Rows};
use super::kernel::Kernel;
use super::recorder::RecordingPlan;
use super::steps::Spike;
use super::tile::Tile;

/// One thread's spikes in one window, on cache lines of its own.
#[derive(Default)]
#[repr(align(128))]
struct Mailbox(RwLock<Vec<Spike>>);

impl Mailbox {
    fn read(&self) -> RwLockReadGuard<'_, Vec<Spike>> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, Vec<Spike>> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Where the threads meet and swap their spikes.
pub struct Exchange {
    barrier: Barrier,
    /// By thread, for even and odd windows: one is written while the other is still read.
    mailboxes: Vec<[Mailbox; 2]>,
}

impl Exchange {
    pub fn new(threads: usize) -> Self {
        Self {
            barrier: Barrier::new(threads),
            mailboxes: (0..threads).map(|_| Default::default()).collect(),
        }
    }

    fn mailbox(&self, thread: usize, round: usize) -> &Mailbox {
        &self.mailboxes[thread][round % 2]
    }

    fn threads_besides(&self, thread: usize) -> impl Iterator<Item = usize> {
        (0..self.mailboxes.len()).filter(move |&other| other != thread)
    }
}

/// Some steps to run, with all that the threads only read.
pub struct Stretch<'a> {
    pub steps: Range<u64>,
    pub window: usize,
    pub longest_delay: u64,
    /// The spikes from before these steps that may not have arrived everywhere.
    pub in_flight: &'a [Spike],
    pub rows: &'a Rows,
    pub quantum: f32,
    pub kernel: Kernel,
    pub recording: &'a RecordingPlan,
}

impl Stretch<'_> {
    /// Runs one thread's tiles, and returns their spikes that may still be in flight at the end.
    pub fn run(&self, exchange: &Exchange, thread: usize, tiles: &mut [Tile]) -> Vec<Spike> {
        let _guard = exchange.barrier.break_on_panic();
        let first_bin = self.recording.bin_at(self.steps.start);
        let mut calendar = Calendar::new(self.rows, self.longest_delay as usize + self.window);
        calendar.enter(self.in_flight, self.steps.start);
        let mut arrivals = Arrivals::default();
        let mut late_spikes = Vec::new();
        for (round, start) in self.steps.clone().step_by(self.window).enumerate() {
            let end = self.steps.end.min(start + self.window as u64);
            let mailbox = exchange.mailbox(thread, round);
            calendar.take(start..end, &mut arrivals);
            self.run_window(tiles, start, &arrivals, mailbox);
            // What needs only this thread's spikes is done while the others catch up.
            exchange.barrier.arrive();
            {
                let own = mailbox.read();
                self.record(tiles, &own, first_bin);
                if end + self.longest_delay > self.steps.end {
                    late_spikes.extend_from_slice(&own);
                }
                calendar.enter(&own, start);
            }
            exchange.barrier.wait(round);
            for other in exchange.threads_besides(thread) {
                calendar.enter(&exchange.mailbox(other, round).read(), start);
            }
        }
        late_spikes
    }

    fn run_window(&self, tiles: &mut [Tile], start: u64, arrivals: &Arrivals, mailbox: &Mailbox) {
        let mut spikes = mailbox.write();
        spikes.clear();
        for tile in tiles {
            tile.advance(start, arrivals, self.quantum, self.kernel, &mut spikes);
        }
    }

    /// `spikes` come tile by tile.
    fn record(&self, tiles: &mut [Tile], mut spikes: &[Spike], first_bin: u64) {
        for tile in tiles {
            let count = spikes.partition_point(|spike| (spike.neuron as usize) < tile.neurons.end);
            tile.recorder
                .note(&spikes[..count], self.recording, first_bin);
            spikes = &spikes[count..];
        }
    }
}
