//! A simulation's state as plain words, the same whatever the threads, tiles and kernel.

use std::array::from_fn;

use super::Simulator;
use super::lif::STATE_WORDS;
use super::recorder::SpikeTally;
use super::steps::Spike;
use super::tile::Tile;

/// Words for each neuron: its own state, its tally, and its count in the open bin.
const NEURON_WORDS: usize = STATE_WORDS + SpikeTally::WORDS + 1;

fn save_neurons(tile: &Tile, words: &mut Vec<u64>) {
    for group in &tile.groups {
        for neuron in group.neurons.clone() {
            let index = neuron - tile.neurons.start;
            words.extend(group.state(neuron).map(u64::from));
            words.extend(tile.recorder.tallies[index].to_words());
            words.push(tile.recorder.counts[index].into());
        }
    }
}

fn restore_neurons(tile: &mut Tile, by_neuron: &[[u64; NEURON_WORDS]]) {
    for group in &mut tile.groups {
        for neuron in group.neurons.clone() {
            let index = neuron - tile.neurons.start;
            let words = by_neuron[neuron];
            let tally = from_fn(|k| words[STATE_WORDS + k]);
            group.set_state(neuron, from_fn(|k| words[k] as u32));
            tile.recorder.tallies[index] = SpikeTally::from_words(tally);
            tile.recorder.counts[index] = words[NEURON_WORDS - 1] as u32;
        }
    }
}

/// `None` unless every spike is of one of `neurons` neurons, and before step `now`.
fn spikes_of(words: &[u64], neurons: usize, now: u64) -> Option<Vec<Spike>> {
    let mut spikes = Vec::new();
    for &[step, neuron] in words.as_chunks().0 {
        if step >= now || neuron >= neurons as u64 {
            return None;
        }
        let neuron = neuron as u32;
        spikes.push(Spike { step, neuron });
    }
    Some(spikes)
}

impl Simulator {
    /// The step, then each neuron's words, then the step and neuron of each spike in flight.
    pub fn save(&self) -> Vec<u64> {
        let mut words = vec![self.step];
        for tile in &self.tiles {
            save_neurons(tile, &mut words);
        }
        for spike in &self.in_flight {
            words.extend([spike.step, spike.neuron.into()]);
        }
        words
    }

    /// Takes on a state that `save` gave for the same model. Returns `None`, and changes nothing,
    /// if the words cannot be one.
    pub fn restore(&mut self, words: &[u64]) -> Option<()> {
        let neurons = self.tiles.last()?.neurons.end;
        let (&step, rest) = words.split_first()?;
        let (by_neuron, in_flight) = rest.split_at_checked(neurons * NEURON_WORDS)?;
        self.in_flight = spikes_of(in_flight, neurons, step)?;
        self.step = step;
        for tile in &mut self.tiles {
            restore_neurons(tile, by_neuron.as_chunks().0);
        }
        Some(())
    }
}
