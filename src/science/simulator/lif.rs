//! Leaky integrate-and-fire neurons with Poisson input, as NEST's `iaf_psc_delta`.
//!
//! This is the only file that knows the neuron model. The rest of the simulator hands a group its
//! summed synaptic input, takes its spikes, and saves its state as opaque words.

use std::ops::Range;

use rand::RngExt;

use super::lanes::Lanes;
use super::poisson::AliasTable;
use crate::science::model::Population;
use crate::science::random::{Purpose, stream};

/// Neurons are stored in blocks of this many, the width of the widest kernel.
pub const BLOCK: usize = 32;
/// Words of state for each neuron: the voltage, the refractory steps left, and a xoshiro128++ stream.
pub const STATE_WORDS: usize = 6;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Block([[u32; BLOCK]; STATE_WORDS]);

/// Some steps' worth of input and output.
pub struct Window<'a> {
    pub steps: usize,
    /// `input[step * stride + k]` is what reaches the group's neuron k, in units of `quantum` mV.
    pub input: &'a [i32],
    pub stride: usize,
    pub quantum: f32,
    /// Bit k of `fired[step * blocks + b]` gets set if neuron k of block b fires.
    pub fired: &'a mut [u32],
}

/// Consecutive neurons of one population.
pub struct Group {
    pub neurons: Range<usize>,
    blocks: Vec<Block>,
    /// `exp(-dt / tau_m) - 1`. Single precision holds this far better than the exponential itself.
    leak: f32,
    /// What the current, and the counts that every Poisson draw exceeds, add in a step.
    offset: f32,
    threshold: f32,
    reset: f32,
    refractory_steps: u32,
    drives: Vec<(AliasTable, f32)>,
}

/// The next word of Blackman and Vigna's xoshiro128++ in each lane.
#[inline(always)]
fn next_random<L: Lanes>(state: &mut [L; 4]) -> L {
    let [a, b, c, d] = *state;
    *state = [
        a.xor(d).xor(b),
        b.xor(c).xor(a),
        c.xor(a).xor(b.shift_left(9)),
        d.xor(b).rotate_left(11),
    ];
    a.add(d).rotate_left(7).add(a)
}

impl Group {
    pub fn new(population: &Population, neurons: Range<usize>, dt: f64, seed: u64) -> Self {
        let neuron = population.neuron;
        let leak = libm::expm1(-dt / neuron.tau_m);
        let drives = population.poisson.iter().filter(|drive| drive.rate > 0.0);
        let drives: Vec<_> = drives
            .map(|drive| (AliasTable::new(drive.rate * dt), drive.weight))
            .collect();
        let certain: f64 = drives
            .iter()
            .map(|(table, weight)| f64::from(table.first) * weight)
            .sum();
        let mut group = Self {
            blocks: vec![Block([[0; BLOCK]; STATE_WORDS]); neurons.len().div_ceil(BLOCK)],
            neurons,
            leak: leak as f32,
            // The tiny term keeps a neuron without input from decaying into slow, subnormal floats.
            offset: (certain - leak * neuron.voltage_from(population.current) + 1e-25) as f32,
            threshold: neuron.threshold as f32,
            reset: neuron.reset as f32,
            refractory_steps: (neuron.tau_ref / dt).round() as u32,
            drives: drives
                .into_iter()
                .map(|(table, weight)| (table, weight as f32))
                .collect(),
        };
        for index in group.neurons.clone() {
            let [a, b, c, d]: [u32; 4] = stream(seed, Purpose::Poisson, index).random();
            group.set_state(
                index,
                [(neuron.initial as f32).to_bits(), 0, a | 1, b, c, d],
            );
        }
        group
    }

    pub fn blocks(&self) -> usize {
        self.blocks.len()
    }

    pub fn state(&self, neuron: usize) -> [u32; STATE_WORDS] {
        let k = neuron - self.neurons.start;
        self.blocks[k / BLOCK]
            .0
            .each_ref()
            .map(|field| field[k % BLOCK])
    }

    pub fn set_state(&mut self, neuron: usize, words: [u32; STATE_WORDS]) {
        let k = neuron - self.neurons.start;
        self.blocks[k / BLOCK]
            .0
            .iter_mut()
            .zip(words)
            .for_each(|(field, word)| field[k % BLOCK] = word);
    }

    /// Advances every neuron through the window. A vector of neurons stays in registers for all steps.
    #[inline(always)]
    pub fn update<L: Lanes>(&mut self, window: Window) {
        let Window {
            steps,
            input,
            stride,
            quantum,
            fired,
        } = window;
        let input: &[u32] = bytemuck::cast_slice(input);
        let (quantum, leak, offset) = (
            L::float(quantum),
            L::float(self.leak),
            L::float(self.offset),
        );
        let (threshold, reset, blocks) = (
            L::float(self.threshold),
            L::float(self.reset),
            self.blocks.len(),
        );
        for (index, Block(fields)) in self.blocks.iter_mut().enumerate() {
            for lane in (0..BLOCK).step_by(L::WIDTH) {
                let (mut voltage, mut held_until) =
                    (L::load(&fields[0][lane..]), L::load(&fields[1][lane..]));
                let mut random = [
                    L::load(&fields[2][lane..]),
                    L::load(&fields[3][lane..]),
                    L::load(&fields[4][lane..]),
                    L::load(&fields[5][lane..]),
                ];
                for step in 0..steps {
                    let mut arriving = L::load(&input[step * stride + index * BLOCK + lane..])
                        .to_float()
                        .float_mul(quantum)
                        .float_add(offset);
                    for (table, weight) in &self.drives {
                        let (word, low_bits) = (
                            next_random(&mut random),
                            L::splat(table.entries().len() as u32 - 1),
                        );
                        let entry = word.look_up(table.entries());
                        let count =
                            L::select(word.or(low_bits).below(entry), word, entry).and(low_bits);
                        arriving =
                            arriving.float_add(count.to_float().float_mul(L::float(*weight)));
                    }
                    let free = voltage.float_add(voltage.float_mul(leak).float_add(arriving));
                    voltage = L::select(L::splat(step as u32).below(held_until), reset, free);
                    let spikes = voltage.float_at_least(threshold);
                    voltage = L::select(spikes, reset, voltage);
                    held_until = L::select(
                        spikes,
                        L::splat(step as u32 + 1 + self.refractory_steps),
                        held_until,
                    );
                    let word = &mut fired[step * blocks + index];
                    *word = L::bits(spikes) << lane | if lane == 0 { 0 } else { *word };
                }
                let left = held_until.add(L::splat((steps as u32).wrapping_neg()));
                let left = L::select(held_until.below(L::splat(steps as u32)), L::splat(0), left);
                for (field, value) in fields
                    .iter_mut()
                    .zip([voltage, left, random[0], random[1], random[2], random[3]])
                {
                    value.store(&mut field[lane..]);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::science::simulator::lanes::Portable;

    #[test]
    fn the_stream_is_xoshiro128_plus_plus() {
        let seed = [1, 0xdead_beef, 3, 0x8000_0004u32];
        let mut published =
            rand_xoshiro::Xoshiro128PlusPlus::from_seed(bytemuck::cast(seed.map(u32::to_le_bytes)));
        let (mut state, mut words) = (seed.map(Portable::splat), [0; 4]);
        for _ in 0..100 {
            next_random(&mut state).store(&mut words);
            assert_eq!(words, [published.next_u32(); 4]);
        }
    }
}
