//! `--executor slurm`, on a real Slurm, and with stand-ins for what that cannot be made to do.

mod drivers;
mod endings;
mod real;
mod submitting;
mod support;
mod waiting;
