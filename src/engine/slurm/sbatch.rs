//! Submits arrays of jobs.

use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::Command;

use super::call::{JOB_NAME, call};
use super::job_id::ArrayId;
use super::profile::Resources;
use crate::engine::context::Engine;
use crate::error::{Error, Result};
use crate::store::Digest;

/// Variables that people set for their own scripts, and that would make sbatch wait, divert the
/// log, signal the worker, change its environment or clash with what is asked for. The others,
/// such as those for the account, the partition and the cluster, keep their effect.
const IGNORED_VARIABLES: [&str; 16] = [
    "SBATCH_ARRAY_INX",
    "SBATCH_CPUS_PER_GPU",
    "SBATCH_ERROR",
    "SBATCH_EXPORT",
    "SBATCH_GET_USER_ENV",
    "SBATCH_INPUT",
    "SBATCH_JOB_NAME",
    "SBATCH_MEM_PER_CPU",
    "SBATCH_MEM_PER_GPU",
    "SBATCH_MEM_PER_NODE",
    "SBATCH_OPEN_MODE",
    "SBATCH_OUTPUT",
    "SBATCH_SIGNAL",
    "SBATCH_TEST_ONLY",
    "SBATCH_TIMELIMIT",
    "SBATCH_WAIT",
];

/// With these, sbatch would not submit our script and print its id at once.
const UNUSABLE_OPTIONS: [&str; 6] = ["--wait", "-W", "--quiet", "-Q", "--test-only", "--wrap"];

fn check_options(arguments: &[String]) -> Result {
    let mut names = arguments
        .iter()
        .filter_map(|option| option.split('=').next());
    match names.find(|name| UNUSABLE_OPTIONS.contains(name)) {
        Some(name) => Err(Error::new(format!(
            "covary cannot follow a job that is submitted with `{name}`; \
             take it out of `options` in the profile"
        ))),
        None => Ok(()),
    }
}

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

/// Submits one array with an element for each key.
pub fn submit(engine: &Engine, keys: &[Digest], resources: &Resources) -> Result<ArrayId> {
    check_options(&resources.arguments)?;
    let mut sbatch = Command::new("sbatch");
    for name in IGNORED_VARIABLES {
        sbatch.env_remove(name);
    }
    // The last of two options holds, so those that the driver relies on follow the profile's.
    sbatch
        .current_dir(engine.store.local.subfolder("jobs")?)
        .args(["--parsable", "--nodes=1", "--ntasks=1"])
        .args(&resources.arguments)
        .args(["--chdir=.", "--open-mode=append"])
        .args(["--output=%A_%a.log", "--error=%A_%a.log"])
        .arg(format!("--array=0-{}", keys.len() - 1))
        .arg(format!("--job-name={JOB_NAME}"));
    let answer = call(&mut sbatch, &script(engine, keys, resources.cores)?)?;
    let array = answer.lines().rev().find_map(ArrayId::parse);
    array.ok_or_else(|| Error::new(format!("sbatch gave no job id, but `{}`", answer.trim())))
}
