//! Runs heavy tasks as Slurm jobs. Workers are this same program, on a cache that all nodes share.
//!
//! Only a record in the cache counts as success. Slurm's word decides only when to stop waiting
//! for one, and what to tell the user then.

mod commands;
mod driver;
mod files;
mod profile;
mod worker;

pub(super) use driver::{Submission, drive};
pub use profile::Profile;
pub use worker::work;
