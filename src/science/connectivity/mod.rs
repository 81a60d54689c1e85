//! Synapses, and how a model's are drawn.

mod rules;
mod synapses;
#[cfg(test)]
mod tests;
mod wiring;

pub use synapses::Synapses;
pub use wiring::Wiring;
