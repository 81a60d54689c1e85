//! Synapses as columns.

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Synapses {
    pub sources: Vec<u32>,
    pub targets: Vec<u32>,
    pub weights: Vec<f64>,
    pub delays: Vec<f64>,
}

impl Synapses {
    pub fn with_capacity(count: usize) -> Self {
        Self {
            sources: Vec::with_capacity(count),
            targets: Vec::with_capacity(count),
            weights: Vec::with_capacity(count),
            delays: Vec::with_capacity(count),
        }
    }

    pub fn len(&self) -> usize {
        self.sources.len()
    }
}
