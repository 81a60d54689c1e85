//! Submits arrays of jobs.

use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::Command;

use super::call::{JOB_NAME, call};
use super::profile::Resources;
use crate::engine::context::Engine;
use crate::error::{Error, Result};
use crate::store::Digest;

fn quoted(path: &Path) -> Result<Vec<u8>> {
    Ok(shlex::bytes::try_quote(path.as_os_str().as_bytes())?.into())
}

/// A script that runs a worker for the key at its element's index.
fn script(engine: &Engine, keys: &[Digest], cores: usize) -> Result<Vec<u8>> {
    let keys: Vec<_> = keys.iter().map(Digest::to_string).collect();
    let seconds = engine.checkpoint_interval.as_secs_f64();
    let mut script = Vec::new();
    writeln!(script, "#!/bin/sh")?;
    writeln!(script, "set -- {}", keys.join(" "))?;
    writeln!(script, "shift \"$SLURM_ARRAY_TASK_ID\"")?;
    write!(script, "exec ")?;
    script.extend(quoted(&std::env::current_exe()?)?);
    write!(script, " worker --cache ")?;
    script.extend(quoted(engine.store.local.root())?);
    writeln!(script, " -j {cores} --checkpoint-every {seconds}s \"$1\"")?;
    Ok(script)
}

/// Submits one array with an element for each key. Returns the elements' ids.
pub fn submit(engine: &Engine, keys: &[Digest], resources: &Resources) -> Result<Vec<String>> {
    let mut sbatch = Command::new("sbatch");
    sbatch
        .current_dir(engine.store.local.subfolder("jobs")?)
        .args(["--parsable", "--nodes=1", "--ntasks=1"])
        .args(["--open-mode=append", "--output=%A_%a.log"])
        .arg(format!("--array=0-{}", keys.len() - 1))
        .args(&resources.arguments)
        .arg(format!("--job-name={JOB_NAME}"));
    let answer = call(&mut sbatch, &script(engine, keys, resources.cores)?)?;
    let Some(array) = answer.lines().rev().find_map(array_id) else {
        let answer = answer.trim();
        return Err(Error::new(format!("sbatch gave no job id, but `{answer}`")));
    };
    Ok((0..keys.len())
        .map(|index| format!("{array}_{index}"))
        .collect())
}

fn array_id(line: &str) -> Option<u64> {
    line.split(';').next()?.trim().parse().ok()
}
