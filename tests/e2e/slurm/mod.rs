//! `--executor slurm`, on a real Slurm, and with stand-ins for what that cannot be made to do.

mod real;
mod stand_ins;
mod support;
