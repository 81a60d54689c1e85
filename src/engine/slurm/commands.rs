//! The calls of sbatch, squeue and scancel. sacct is never needed: many clusters have it off.

use std::collections::HashMap;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};

use super::profile::Resources;
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::store::Digest;

const JOB_NAME: &str = "covary";

fn call(command: &mut Command, input: &[u8]) -> Result<String> {
    let name = command.get_program().to_string_lossy().into_owned();
    // In a group of its own, Ctrl-C cannot end a submission before its id is known.
    let child = command
        .process_group(0)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn();
    let mut child = child.map_err(|error| {
        Error::new(format!(
            "cannot run {name}: {error}; `--executor slurm` needs Slurm's commands on the PATH"
        ))
    })?;
    // A command that fails early closes its input; its own message says more than that.
    let _ = child.stdin.take().map(|mut stdin| stdin.write_all(input));
    let output = child.wait_with_output()?;
    if !output.status.success() {
        return Err(Error::new(format!(
            "{name} failed: {}",
            String::from_utf8_lossy(&output.stderr).trim()
        )));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into())
}

/// Submits one array with an element for each key. Returns the elements' ids.
pub fn submit(
    engine: &Engine,
    folder: &Path,
    keys: &[Digest],
    resources: &Resources,
) -> Result<Vec<String>> {
    let program = std::env::current_exe()?;
    let settings = format!(
        "-j {} --checkpoint-every {}s",
        resources.cores,
        engine.checkpoint_interval.as_secs_f64()
    );
    let [program, cache] = [&program, engine.store.local.root()]
        .map(|path| shlex::bytes::try_quote(path.as_os_str().as_bytes()));
    let list: String = keys.iter().map(|key| format!(" {key}")).collect();
    let head = format!("#!/bin/sh\nset --{list}\nshift \"$SLURM_ARRAY_TASK_ID\"\nexec ");
    let script = [
        head.as_bytes(),
        &program?,
        b" worker --cache ",
        &cache?,
        format!(" {settings} \"$1\"\n").as_bytes(),
    ]
    .concat();
    let mut sbatch = Command::new("sbatch");
    sbatch.current_dir(folder).args([
        "--parsable",
        "--nodes=1",
        "--ntasks=1",
        "--open-mode=append",
        "--output=%A_%a.log",
    ]);
    sbatch
        .arg(format!("--array=0-{}", keys.len() - 1))
        .args(&resources.arguments)
        .arg(format!("--job-name={JOB_NAME}"));
    let answer = call(&mut sbatch, &script)?;
    let id = answer
        .lines()
        .rev()
        .find_map(|line| line.split(';').next()?.trim().parse::<u64>().ok());
    let id =
        id.ok_or_else(|| Error::new(format!("sbatch gave no job id, but `{}`", answer.trim())))?;
    Ok((0..keys.len())
        .map(|index| format!("{id}_{index}"))
        .collect())
}

/// The state of each of this user's covary jobs that Slurm still remembers, in one call.
pub fn states() -> Result<HashMap<String, String>> {
    let user = format!("--user={}", rustix::process::getuid().as_raw());
    let mut squeue = Command::new("squeue");
    squeue
        .args([
            "--noheader",
            "--array",
            "--all",
            "--states=all",
            "--format=%i %T",
            &user,
        ])
        .arg(format!("--name={JOB_NAME}"));
    // These would filter the list, or change its form.
    std::env::vars_os()
        .filter(|(name, _)| name.as_bytes().starts_with(b"SQUEUE_"))
        .for_each(|(name, _)| _ = squeue.env_remove(name));
    Ok(call(&mut squeue, &[])?
        .lines()
        .filter_map(|line| line.trim().split_once(' '))
        .map(|(id, state)| (id.into(), state.trim().into()))
        .collect())
}

pub fn cancel(ids: &[&str]) -> Result {
    ids.chunks(1000)
        .try_for_each(|ids| call(Command::new("scancel").args(ids), &[]).map(drop))
}
