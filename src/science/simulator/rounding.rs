//! The choice of the quantum that weights are whole multiples of.
//!
//! Sums of such weights are exact, and so independent of the order of delivery.

/// Networks with fewer synapses fit the caches anyway, and keep 32-bit weights.
const NARROW_FROM: usize = 1 << 18;
/// The most that a 16-bit weight moves, relative to the root mean square of its source's weights.
const NARROW_ERROR: f64 = 1e-3;

#[derive(Clone, Copy)]
pub struct Rounding {
    /// In mV. It is a power of two.
    pub quantum: f32,
    /// Whether every weight fits 16 bits.
    pub narrow: bool,
}

/// What the choice needs to know of a network's weights, in mV.
pub struct WeightSizes {
    synapses: usize,
    /// The sum of the absolute weights onto each neuron.
    loads: Vec<f64>,
    largest: f64,
    /// The least root mean square of a source's weights, apart from zero.
    weakest_source: f64,
}

fn power_of_two_above(x: f64) -> f64 {
    libm::exp2(libm::log2(x.max(1e-30)).ceil())
}

impl WeightSizes {
    pub fn new(neurons: usize) -> Self {
        Self {
            synapses: 0,
            loads: vec![0.0; neurons],
            largest: 0.0,
            weakest_source: f64::INFINITY,
        }
    }

    /// Notes all the synapses of one source.
    pub fn add_source(&mut self, targets: &[u32], weights: &[f64]) {
        let mut squares = 0.0;
        let mut largest = self.largest;
        for (&target, weight) in targets.iter().zip(weights) {
            self.loads[target as usize] += weight.abs();
            squares += weight * weight;
            // Quicker than `max`, which also looks for NaN.
            if weight.abs() > largest {
                largest = weight.abs();
            }
        }
        self.largest = largest;
        self.synapses += targets.len();
        if squares > 0.0 {
            let root_mean_square = (squares / weights.len() as f64).sqrt();
            self.weakest_source = self.weakest_source.min(root_mean_square);
        }
    }

    pub fn rounding(&self) -> Rounding {
        // Even if all of a neuron's sources fire at once, the sum must fit 32 bits.
        let heaviest = self.loads.iter().copied().fold(0.0, f64::max);
        let fine = power_of_two_above(heaviest / f64::from(1 << 30));
        let coarse = power_of_two_above(self.largest / 32_766.0).max(fine);
        let coarse_suffices = coarse / 2.0 <= NARROW_ERROR * self.weakest_source;
        let narrow = self.synapses >= NARROW_FROM && coarse_suffices;
        let quantum = if narrow { coarse } else { fine };
        Rounding {
            quantum: quantum as f32,
            narrow,
        }
    }
}
