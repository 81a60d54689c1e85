//! Runs users' programs so that nothing which they start outlives them, or us.

mod family;
mod guard;
mod log;
mod running;

pub use guard::Guard;
pub use running::{End, Process};
