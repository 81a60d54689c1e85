//! Recordings that a spike sorter has spread over several files.

pub mod alf;
mod clusters;
mod listing;
pub mod neuroscope;
pub mod phy;

pub use listing::{entries, file_name};
