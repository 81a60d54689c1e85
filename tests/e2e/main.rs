//! Runs the binary as a user would, and checks what the user sees.

mod architecture;
mod caches;
mod commands;
mod compatibility;
mod docs;
mod expected;
mod grid;
mod ids;
mod interface;
mod keys;
mod library;
mod limits;
mod linear_response;
mod mistakes;
mod project;
mod recordings;
mod references;
mod reports;
mod reruns;
mod resuming;
mod shared_data;
mod sharing;
mod slurm;
mod superseded;
mod sweeps;
mod tables;
