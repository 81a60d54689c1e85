//! Time in whole steps.

pub const MAX_DELAY_STEPS: u64 = u16::MAX as u64;

/// `time / dt`, if that is a whole number. The tolerance admits times stored in single precision.
pub fn whole_steps(time: f64, dt: f64) -> Option<u64> {
    let steps = (time / dt).round();
    let tolerance = (2e-7 * steps).min(1e-2);
    let is_whole = steps >= 0.0 && (time / dt - steps).abs() <= tolerance;
    is_whole.then_some(steps as u64)
}

/// A spike in the step from `step * dt` to `(step + 1) * dt`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Spike {
    pub step: u64,
    pub neuron: u32,
}
