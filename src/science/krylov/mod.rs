//! Linear algebra that needs only a matrix's products with vectors.

mod arnoldi;
mod basis;
mod gmres;
#[cfg(test)]
mod tests;

pub use arnoldi::spectral_bound;
pub use gmres::gmres;
