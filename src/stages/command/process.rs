//! Runs a user's program so that it, and all it starts, can be ended.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::channel;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process_group, waitid};

use crate::error::{Error, Result};

/// The end of a program's output that is kept.
const LOG_BYTES: u64 = 64_000;
/// A program's output is stored and shared, so it is never shown the keys to a remote.
const SECRETS: [&str; 3] = [
    "AWS_ACCESS_KEY_ID",
    "AWS_SECRET_ACCESS_KEY",
    "AWS_SESSION_TOKEN",
];

pub enum End {
    Exited(ExitStatus),
    TimedOut,
    Stopped,
}

pub struct Process<'a> {
    pub arguments: &'a [String],
    pub folder: &'a Path,
    pub cores: usize,
    pub timeout: Option<f64>,
    pub stopped: &'a dyn Fn() -> bool,
}

impl Process<'_> {
    /// Returns how it ended, and the end of what it wrote to `log`.
    pub fn run(&self, mut log: File) -> Result<(End, String)> {
        let (program, arguments) = self
            .arguments
            .split_first()
            .ok_or_else(|| Error::new("there is no program to run"))?;
        let mut command = Command::new(if program.contains('/') {
            self.folder.join(program)
        } else {
            program.into()
        });
        command
            .args(arguments)
            .current_dir(self.folder)
            .env("PWD", self.folder)
            .process_group(0);
        command
            .stdin(Stdio::null())
            .stdout(log.try_clone()?)
            .stderr(log.try_clone()?);
        command.envs(
            [
                "COVARY_CORES",
                "OMP_NUM_THREADS",
                "OPENBLAS_NUM_THREADS",
                "MKL_NUM_THREADS",
            ]
            .map(|name| (name, self.cores.to_string())),
        );
        SECRETS
            .iter()
            .chain(&["COVARY_REMOTE"])
            .for_each(|name| _ = command.env_remove(name));
        let start = Instant::now();
        let mut child = loop {
            match command.spawn() {
                // Another thread's child may hold a script that was just copied open for a moment.
                Err(error) if error.kind() == std::io::ErrorKind::ExecutableFileBusy && start.elapsed() < Duration::from_secs(2) => std::thread::sleep(Duration::from_millis(5)),
                child => break child.map_err(|error| Error::new(format!("cannot start `{program}`: {error}; `run` is a list of the program and its arguments, without a shell")))?,
            }
        };
        let (group, (exited, exit)) = (Pid::from_child(&child), channel());
        // The child is not reaped until its group has been signalled, so its id cannot be reused before.
        std::thread::spawn(move || {
            exited.send(
                rustix::io::retry_on_intr(|| {
                    waitid(
                        WaitId::Pid(group),
                        WaitIdOptions::EXITED | WaitIdOptions::NOWAIT,
                    )
                })
                .is_ok(),
            )
        });
        let mut early = None;
        while early.is_none() && exit.recv_timeout(Duration::from_millis(50)).is_err() {
            early = (self.stopped)().then_some(End::Stopped).or(self
                .timeout
                .filter(|&limit| start.elapsed().as_secs_f64() > limit)
                .map(|_| End::TimedOut));
        }
        if early.is_some() && kill_process_group(group, Signal::TERM).is_ok() {
            let _ = exit.recv_timeout(Duration::from_secs(2));
        }
        let _ = kill_process_group(group, Signal::KILL);
        let status = child.wait()?;
        let mut tail = Vec::new();
        log.seek(SeekFrom::Start(
            log.metadata()?.len().saturating_sub(LOG_BYTES),
        ))?;
        log.take(LOG_BYTES).read_to_end(&mut tail)?;
        // A scheduler signals the program too, which may then be the first to end.
        let end = early
            .or((!status.success() && (self.stopped)()).then_some(End::Stopped))
            .unwrap_or(End::Exited(status));
        Ok((end, String::from_utf8_lossy(&tail).into()))
    }
}
