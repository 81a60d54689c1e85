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
/// The words of each neuron's state.
pub const STATE_WORDS: usize = 6;
/// The word that holds the voltage.
const VOLTAGE: usize = 0;
/// The word that holds the refractory steps that are left.
const REFRACTORY: usize = 1;
/// The first of the four words of a xoshiro128++ stream.
const RANDOM: usize = 2;

/// By word of state and neuron.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct NeuronBlock([[u32; BLOCK]; STATE_WORDS]);

impl NeuronBlock {
    /// The neurons from `lane` on, at the start of a window.
    #[inline(always)]
    fn load<L: Lanes>(&self, lane: usize) -> NeuronLanes<L> {
        NeuronLanes {
            voltage: L::load(&self.0[VOLTAGE][lane..]),
            held_until: L::load(&self.0[REFRACTORY][lane..]),
            random: [
                L::load(&self.0[RANDOM][lane..]),
                L::load(&self.0[RANDOM + 1][lane..]),
                L::load(&self.0[RANDOM + 2][lane..]),
                L::load(&self.0[RANDOM + 3][lane..]),
            ],
        }
    }

    /// Puts them back at the end of a window of `steps` steps.
    #[inline(always)]
    fn store<L: Lanes>(&mut self, lane: usize, neurons: NeuronLanes<L>, steps: u32) {
        let is_free = neurons.held_until.below(L::splat(steps));
        let steps_left = neurons.held_until.add(L::splat(steps.wrapping_neg()));
        let steps_left = L::select(is_free, L::splat(0), steps_left);
        neurons.voltage.store(&mut self.0[VOLTAGE][lane..]);
        steps_left.store(&mut self.0[REFRACTORY][lane..]);
        for (words, random) in self.0[RANDOM..].iter_mut().zip(neurons.random) {
            random.store(&mut words[lane..]);
        }
    }
}

/// The state of a vector of neurons, which stays in registers for a whole window.
struct NeuronLanes<L> {
    voltage: L,
    /// The step of the window in which a neuron takes input again.
    held_until: L,
    random: [L; 4],
}

struct Drive {
    counts: AliasTable,
    /// In mV.
    weight: f32,
}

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
    blocks: Vec<NeuronBlock>,
    /// `exp(-dt / tau_m) - 1`. Single precision holds this far better than the exponential itself.
    leak: f32,
    /// What the current, and the counts that every Poisson draw exceeds, add in a step.
    offset: f32,
    threshold: f32,
    reset: f32,
    refractory_steps: u32,
    drives: Vec<Drive>,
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
        let mut drives = Vec::new();
        let mut certain_input = 0.0;
        for drive in population.poisson.iter().filter(|drive| drive.rate > 0.0) {
            let counts = AliasTable::new(drive.rate * dt);
            certain_input += f64::from(counts.first) * drive.weight;
            let weight = drive.weight as f32;
            drives.push(Drive { counts, weight });
        }
        // The tiny term keeps a neuron without input from decaying into slow, subnormal floats.
        let offset = certain_input - leak * neuron.voltage_from(population.current) + 1e-25;
        let empty = NeuronBlock([[0; BLOCK]; STATE_WORDS]);
        let mut group = Self {
            blocks: vec![empty; neurons.len().div_ceil(BLOCK)],
            neurons,
            leak: leak as f32,
            offset: offset as f32,
            threshold: neuron.threshold as f32,
            reset: neuron.reset as f32,
            refractory_steps: (neuron.tau_ref / dt).round() as u32,
            drives,
        };
        for index in group.neurons.clone() {
            let random: [u32; 4] = stream(seed, Purpose::Poisson, index).random();
            let mut state = [0; STATE_WORDS];
            state[VOLTAGE] = (neuron.initial as f32).to_bits();
            state[RANDOM..].copy_from_slice(&random);
            // A stream of zeros would stay zero.
            state[RANDOM] |= 1;
            group.set_state(index, state);
        }
        group
    }

    pub fn blocks(&self) -> usize {
        self.blocks.len()
    }

    pub fn state(&self, neuron: usize) -> [u32; STATE_WORDS] {
        let index = neuron - self.neurons.start;
        let block = &self.blocks[index / BLOCK];
        std::array::from_fn(|word| block.0[word][index % BLOCK])
    }

    pub fn set_state(&mut self, neuron: usize, state: [u32; STATE_WORDS]) {
        let index = neuron - self.neurons.start;
        let block = &mut self.blocks[index / BLOCK];
        for (words, word) in block.0.iter_mut().zip(state) {
            words[index % BLOCK] = word;
        }
    }

    /// Advances every neuron through the window.
    #[inline(always)]
    pub fn update<L: Lanes>(&mut self, window: Window) {
        let Window {
            steps,
            stride,
            fired,
            ..
        } = window;
        let input: &[u32] = bytemuck::cast_slice(window.input);
        let quantum = L::float(window.quantum);
        let offset = L::float(self.offset);
        let membrane = Membrane {
            leak: L::float(self.leak),
            threshold: L::float(self.threshold),
            reset: L::float(self.reset),
            refractory_steps: self.refractory_steps,
        };
        let blocks = self.blocks.len();
        for (index, block) in self.blocks.iter_mut().enumerate() {
            for lane in (0..BLOCK).step_by(L::WIDTH) {
                let mut neurons = block.load::<L>(lane);
                for step in 0..steps {
                    let quanta = L::load(&input[step * stride + index * BLOCK + lane..]);
                    let mut arriving = quanta.to_float().float_mul(quantum).float_add(offset);
                    for drive in &self.drives {
                        let count = drive.counts.sample(next_random(&mut neurons.random));
                        let jump = count.to_float().float_mul(L::float(drive.weight));
                        arriving = arriving.float_add(jump);
                    }
                    let spikes = membrane.step(&mut neurons, step as u32, arriving);
                    let word = &mut fired[step * blocks + index];
                    let lower_lanes = if lane == 0 { 0 } else { *word };
                    *word = L::bits(spikes) << lane | lower_lanes;
                }
                block.store(lane, neurons, steps as u32);
            }
        }
    }
}

/// A group's parameters, in every lane.
struct Membrane<L> {
    leak: L,
    threshold: L,
    reset: L,
    refractory_steps: u32,
}

impl<L: Lanes> Membrane<L> {
    /// Does one step of a window, in which `arriving` mV arrive. Returns which neurons fire.
    #[inline(always)]
    fn step(&self, neurons: &mut NeuronLanes<L>, step: u32, arriving: L) -> L::Mask {
        let change = neurons.voltage.float_mul(self.leak).float_add(arriving);
        let is_held = L::splat(step).below(neurons.held_until);
        let voltage = L::select(is_held, self.reset, neurons.voltage.float_add(change));
        let spikes = voltage.float_at_least(self.threshold);
        let release = L::splat(step + 1 + self.refractory_steps);
        neurons.voltage = L::select(spikes, self.reset, voltage);
        neurons.held_until = L::select(spikes, release, neurons.held_until);
        spikes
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
        let bytes = bytemuck::cast(seed.map(u32::to_le_bytes));
        let mut published = rand_xoshiro::Xoshiro128PlusPlus::from_seed(bytes);
        let mut state = seed.map(Portable::splat);
        let mut words = [0; 4];
        for _ in 0..100 {
            next_random(&mut state).store(&mut words);
            assert_eq!(words, [published.next_u32(); 4]);
        }
    }
}
