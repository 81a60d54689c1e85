//! Declarative, cached experiment pipelines for the covariances of spiking networks.
//!
//! Most people use the `covary` command. The library is for a program that is that command with
//! kinds of stage of its own: implement [`Stage`], and register it with [`Program::with`].
//!
//! ```no_run
#![doc = include_str!("../examples/custom_kind.rs")]
//! ```

mod cli;
mod engine;
mod error;
mod formats;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod pipeline;
mod report;
mod science;
mod stages;
mod store;
mod sync;
#[cfg(test)]
mod testing;
mod text;

pub use engine::{Stage, Task};
pub use error::{Error, StudyError};
pub use pipeline::values::{FilePath, Hertz, Millivolts, Seconds};
pub use pipeline::{Check, Interface};
pub use store::Table;

/// The `covary` command, with the kinds of stage that it knows.
pub struct Program(engine::Registry);

impl Program {
    /// With the built-in kinds.
    pub fn new() -> Self {
        Self(stages::registry())
    }

    /// Adds a kind of stage.
    pub fn with<S: Stage>(self) -> Self {
        Self(self.0.with::<S>())
    }

    /// Carries out the command on the process's command line.
    pub fn main(&self) -> std::process::ExitCode {
        cli::main(&self.0)
    }
}

impl Default for Program {
    fn default() -> Self {
        Self::new()
    }
}
