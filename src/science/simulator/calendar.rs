//! Which rows of synapses the spikes reach, and in which steps.

use std::ops::Range;

use super::steps::Spike;

/// A row holds the synapses of one source that share a delay.
pub struct Rows {
    /// The rows of source s are `first[s]..first[s + 1]`.
    pub first: Vec<u32>,
    /// In steps.
    pub delays: Vec<u16>,
}

impl Rows {
    fn of(&self, source: u32) -> Range<u32> {
        self.first[source as usize]..self.first[source as usize + 1]
    }
}

/// The rows that spikes reach in each step of a window: `rows[ends[step - 1]..ends[step]]`.
#[derive(Default)]
pub struct Arrivals {
    pub rows: Vec<u32>,
    pub ends: Vec<usize>,
}

/// The rows that spikes will reach, by step.
pub struct Calendar<'a> {
    rows: &'a Rows,
    /// Its length is a power of two.
    ring: Vec<Vec<u32>>,
}

impl<'a> Calendar<'a> {
    /// A calendar that looks `steps` steps ahead.
    pub fn new(rows: &'a Rows, steps: usize) -> Self {
        let ring = vec![Vec::new(); steps.next_power_of_two()];
        Self { rows, ring }
    }

    /// Enters the arrivals of `spikes` from step `from` on.
    pub fn enter(&mut self, spikes: &[Spike], from: u64) {
        let mask = self.ring.len() - 1;
        for spike in spikes {
            for row in self.rows.of(spike.neuron) {
                let arrival = spike.step + u64::from(self.rows.delays[row as usize]);
                if arrival >= from {
                    self.ring[arrival as usize & mask].push(row);
                }
            }
        }
    }

    /// Moves the entries of `steps` into `arrivals`.
    pub fn take(&mut self, steps: Range<u64>, arrivals: &mut Arrivals) {
        let mask = self.ring.len() - 1;
        arrivals.rows.clear();
        arrivals.ends.clear();
        for step in steps {
            arrivals.rows.append(&mut self.ring[step as usize & mask]);
            arrivals.ends.push(arrivals.rows.len());
        }
    }
}
