//! `covary kinds`, and docs/reference.md, from the settings structs and the argument parser.

mod description;
mod markdown;
mod text;

pub use markdown::markdown;
pub use text::kinds;
