//! A simulation's state as plain words, the same whatever the threads, tiles and kernel.

use super::lif::STATE_WORDS;
use super::{Simulator, Spike, SpikeTally};

/// Words for each neuron: its own state, its tally, and its count in the open bin.
const NEURON_WORDS: usize = STATE_WORDS + SpikeTally::WORDS + 1;

impl Simulator {
    /// The step, then each neuron's words, then the step and neuron of each spike in flight.
    pub fn save(&self) -> Vec<u64> {
        let mut words = vec![self.step];
        for tile in &self.tiles {
            let states = tile
                .groups
                .iter()
                .flat_map(|group| group.neurons.clone().map(|neuron| group.state(neuron)));
            for ((state, tally), &count) in states
                .zip(&tile.recorder.tallies)
                .zip(&tile.recorder.counts)
            {
                words.extend(
                    state
                        .map(u64::from)
                        .into_iter()
                        .chain(tally.to_words())
                        .chain([count.into()]),
                );
            }
        }
        words.extend(
            self.in_flight
                .iter()
                .flat_map(|spike| [spike.step, spike.neuron.into()]),
        );
        words
    }

    /// Takes on a state that `save` gave for the same model. Returns `None`, and changes nothing,
    /// if the words cannot be one.
    pub fn restore(&mut self, words: &[u64]) -> Option<()> {
        let neurons = self.tiles.last()?.neurons.end;
        let (&step, rest) = words.split_first()?;
        let (by_neuron, in_flight) = rest.split_at_checked(neurons * NEURON_WORDS)?;
        let spike = |&[at, neuron]: &[u64; 2]| {
            (at < step && neuron < neurons as u64).then_some(Spike {
                step: at,
                neuron: neuron as u32,
            })
        };
        self.in_flight = in_flight
            .as_chunks()
            .0
            .iter()
            .map(spike)
            .collect::<Option<_>>()?;
        self.step = step;
        let by_neuron = by_neuron.as_chunks::<NEURON_WORDS>().0;
        for tile in &mut self.tiles {
            for group in &mut tile.groups {
                for neuron in group.neurons.clone() {
                    let (words, index) = (by_neuron[neuron], neuron - tile.neurons.start);
                    group.set_state(neuron, std::array::from_fn(|k| words[k] as u32));
                    tile.recorder.tallies[index] =
                        SpikeTally::from_words(std::array::from_fn(|k| words[STATE_WORDS + k]));
                    tile.recorder.counts[index] = words[NEURON_WORDS - 1] as u32;
                }
            }
        }
        Some(())
    }
}
