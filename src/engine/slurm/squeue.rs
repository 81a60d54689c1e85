//! Asks for the state of jobs, without sacct, which many clusters have off.

use std::collections::HashMap;
use std::os::unix::ffi::OsStrExt;
use std::process::Command;

use super::call::{JOB_NAME, call};
use crate::error::Result;

/// The state of each of this user's covary jobs that Slurm still remembers, by id.
pub type Listing = HashMap<String, String>;

pub fn list() -> Result<Listing> {
    let mut squeue = Command::new("squeue");
    squeue
        .args(["--noheader", "--array", "--all", "--states=all"])
        .arg("--format=%i %T")
        .arg(format!("--user={}", rustix::process::getuid().as_raw()))
        .arg(format!("--name={JOB_NAME}"));
    for (name, _) in std::env::vars_os() {
        // These would filter the list, or change its form.
        if name.as_bytes().starts_with(b"SQUEUE_") {
            squeue.env_remove(name);
        }
    }
    let mut listing = Listing::new();
    for line in call(&mut squeue, &[])?.lines() {
        if let Some((id, state)) = line.trim().split_once(' ') {
            listing.insert(id.into(), state.trim().into());
        }
    }
    Ok(listing)
}
