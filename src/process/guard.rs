//! A small shell that ends a run's programs if we are killed before we can.
//!
//! It hears of each program's process group through a pipe, which the system closes however we
//! end. On Linux it also finds processes that have left their group, by a variable that they
//! inherit.

use std::io::{self, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::UNIX_EPOCH;

use rustix::process::Pid;

use crate::sync::lock;

/// `$1` is the variable's name.
const SCRIPT: &str = r#"
trap '' HUP INT TERM
groups=' '
while read -r word group; do
  case $word in
    add) groups="$groups$group " ;;
    remove) groups="${groups%% $group *} ${groups#* $group }" ;;
    done) exit ;;
  esac
done
for group in $groups; do kill -s KILL -- "-$group"; done
for file in $(grep -ls "$1=" /proc/[0-9]*/environ); do
  file=${file#/proc/}
  kill -s KILL "${file%/environ}"
done
"#;

/// A variable that one program and all that it starts have.
pub struct Mark {
    pub name: String,
    pub value: String,
}

pub struct Guard {
    /// Differs between runs, so that a run within a command keeps the outer run's mark.
    variable: String,
    programs: AtomicU64,
    /// Started with the first program.
    shell: Mutex<Option<Child>>,
}

impl Default for Guard {
    fn default() -> Self {
        let nanoseconds = UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
        Self {
            variable: format!("COVARY_RUN_{}_{nanoseconds}", std::process::id()),
            programs: AtomicU64::new(0),
            shell: Mutex::default(),
        }
    }
}

impl Guard {
    /// To be called before a program starts.
    pub(super) fn new_mark(&self) -> io::Result<Mark> {
        let mut shell = lock(&self.shell);
        if shell.is_none() {
            let mut command = Command::new("/bin/sh");
            command.args(["-c", SCRIPT, "covary-guard", &self.variable]);
            // In a group of its own, it survives a signal to ours.
            command.process_group(0).current_dir("/");
            command
                .stdin(Stdio::piped())
                .stdout(Stdio::null())
                .stderr(Stdio::null());
            *shell = Some(command.spawn()?);
        }
        Ok(Mark {
            name: self.variable.clone(),
            value: self.programs.fetch_add(1, Ordering::Relaxed).to_string(),
        })
    }

    pub(super) fn add(&self, group: Pid) {
        self.tell(&format!("add {}\n", group.as_raw_nonzero()));
    }

    pub(super) fn remove(&self, group: Pid) {
        self.tell(&format!("remove {}\n", group.as_raw_nonzero()));
    }

    /// If someone has killed the shell, the run goes on without it.
    fn tell(&self, line: &str) {
        if let Some(pipe) = lock(&self.shell)
            .as_mut()
            .and_then(|shell| shell.stdin.as_mut())
        {
            let _ = pipe.write_all(line.as_bytes());
        }
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        self.tell("done\n");
        if let Some(mut shell) = lock(&self.shell).take() {
            let _ = shell.wait();
        }
    }
}
