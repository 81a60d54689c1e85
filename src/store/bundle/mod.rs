//! A study as one tar file: `FORMAT`, the records and studies, and then the blobs.

mod export;
mod import;

pub use export::export;
pub use import::import;
