//! A tile's synapses before their weights are rounded and a layout is chosen.

use std::ops::Range;

#[derive(Default)]
pub struct Draft {
    /// Where each row ends in the other two arrays.
    pub ends: Vec<u32>,
    /// Counted from the tile's first neuron.
    pub targets: Vec<u16>,
    pub weights: Vec<f32>,
}

impl Draft {
    /// Adds a row to a tile that begins at neuron `first_target`.
    pub fn push_row(&mut self, first_target: usize, targets: &[u32], weights: &[f64]) {
        let within_tile = |&target: &u32| (target as usize - first_target) as u16;
        self.targets.extend(targets.iter().map(within_tile));
        self.weights
            .extend(weights.iter().map(|&weight| weight as f32));
        self.ends.push(self.targets.len() as u32);
    }

    /// The synapses of each row.
    #[cfg(any(test, target_arch = "x86_64"))]
    pub fn rows(&self) -> impl Iterator<Item = Range<usize>> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts
            .zip(&self.ends)
            .map(|(&start, &end)| start as usize..end as usize)
    }

    /// The target of each of `synapses`, and the nearest number of quanta to its weight.
    pub fn rounded(
        &self,
        synapses: Range<usize>,
        quantum: f32,
    ) -> impl Iterator<Item = (u16, i32)> {
        let scale = 1.0 / f64::from(quantum);
        let round = move |&weight: &f32| {
            let weight = f64::from(weight);
            (weight * scale + 0.5f64.copysign(weight)) as i32
        };
        let targets = self.targets[synapses.clone()].iter().copied();
        targets.zip(self.weights[synapses].iter().map(round))
    }
}
