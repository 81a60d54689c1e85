//! Alias tables that turn 32 random bits into a Poisson count.

/// The largest mean count in one step.
pub const MAX_MEAN: f64 = 1e6;

/// A Poisson distribution whose probabilities are rounded to multiples of 2^-32.
///
/// The low bits of a random word pick an entry. The entry's high bits are a threshold and its low
/// bits an alias: the count is `first` plus the entry's index if the word's high bits are below
/// the threshold, else plus the alias.
#[derive(Clone)]
pub struct AliasTable {
    entries: Vec<u32>,
    pub first: u32,
}

/// The first count worth keeping, and the probabilities from there on in units of 2^-32.
fn masses(mean: f64) -> (u32, Vec<u64>) {
    // Probabilities relative to the mode's, by recurrence in both directions.
    let mode = mean as u32;
    let down = (1..=mode).rev().scan(1.0, |p, k| {
        *p *= f64::from(k) / mean;
        Some(*p)
    });
    let up = (mode + 1..).scan(1.0, |p, k| {
        *p *= mean / f64::from(k);
        Some(*p)
    });
    let mut relative: Vec<f64> = down.take_while(|&p| p > 1e-16).collect();
    let below = relative.len();
    relative.reverse();
    relative.extend([1.0].into_iter().chain(up.take_while(|&p| p > 1e-16)));
    let scale = (1u64 << 32) as f64 / relative.iter().sum::<f64>();
    let mut masses: Vec<u64> = relative
        .iter()
        .map(|p| (p * scale).round() as u64)
        .collect();
    masses[below] = (1 << 32) - (masses.iter().sum::<u64>() - masses[below]);
    let skipped = masses.iter().take_while(|&&mass| mass == 0).count();
    (
        mode - (below - skipped) as u32,
        masses.into_iter().filter(|&mass| mass > 0).collect(),
    )
}

impl AliasTable {
    /// The table has a power of two of entries, and at least 32, so that it fills vector registers.
    pub fn new(mean: f64) -> Self {
        let (first, mut masses) = masses(mean);
        let size = masses.len().next_power_of_two().max(32);
        masses.resize(size, 0);
        let share = (1 << 32) / size as u64;
        let (mut poor, mut rich): (Vec<usize>, Vec<usize>) =
            (0..size).partition(|&k| masses[k] < share);
        // An entry that is its own alias needs no threshold.
        let mut entries: Vec<u32> = (0..size as u32).collect();
        while let (Some(k), Some(&donor)) = (poor.pop(), rich.last()) {
            entries[k] = (masses[k] * size as u64) as u32 | donor as u32;
            masses[donor] -= share - masses[k];
            if masses[donor] < share {
                poor.extend(rich.pop());
            }
        }
        Self { entries, first }
    }

    pub fn entries(&self) -> &[u32] {
        &self.entries
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_holds_the_poisson_distribution() {
        for mean in [1e-6, 0.064, 1.0, 1.726, 31.5, 57.2, 4000.0] {
            let table = AliasTable::new(mean);
            let size = table.entries.len();
            let mut probabilities = vec![0.0; size];
            for (index, &entry) in table.entries.iter().enumerate() {
                let own = f64::from(entry / size as u32) / 2f64.powi(32);
                probabilities[index] += own;
                probabilities[entry as usize % size] += 1.0 / size as f64 - own;
            }
            for (index, found) in probabilities.iter().enumerate() {
                let k = f64::from(table.first) + index as f64;
                let exact = libm::exp(k * libm::log(mean) - mean - libm::lgamma(k + 1.0));
                // The mode takes up the rounding of the others.
                let units = if k == mean.floor() { 16.0 } else { 0.51 };
                assert!(
                    (found - exact).abs() * 2f64.powi(32) <= units,
                    "P({k}) at mean {mean}"
                );
            }
        }
    }
}
