//! The mean and variance of numbers that are too many to keep.

#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub count: f64,
    pub sum: f64,
    pub squares: f64,
}

impl Totals {
    pub fn merge(&mut self, other: &Self) {
        self.count += other.count;
        self.sum += other.sum;
        self.squares += other.squares;
    }

    pub fn mean(&self) -> f64 {
        self.sum / self.count
    }

    /// With n in the denominator.
    pub fn variance(&self) -> f64 {
        (self.squares - self.sum * self.sum / self.count) / self.count
    }
}
