//! Turns Ctrl-C, a termination and a hangup into a request to stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

/// Enough for commands' children to be killed, and for cluster jobs to be cancelled.
const CLEAN_UP: Duration = Duration::from_secs(3);

/// Under nohup, hanging up must stay harmless.
fn hangup_is_ignored() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.map_or(!console::Term::stderr().is_term(), |mask| {
        mask >> (SIGHUP - 1) & 1 == 1
    })
}

/// The first signal sets `stop`. A second Ctrl-C ends the process without waiting for its tasks.
pub fn catch(stop: Arc<AtomicBool>) -> std::io::Result<()> {
    let mut signals = Signals::new(
        [SIGINT, SIGTERM]
            .into_iter()
            .chain((!hangup_is_ignored()).then_some(SIGHUP)),
    )?;
    let listen = move || {
        let mut arriving = signals.forever();
        arriving.next();
        stop.store(true, Ordering::Relaxed);
        let first = Instant::now();
        if arriving.any(|signal| signal == SIGINT) {
            std::thread::sleep(CLEAN_UP.saturating_sub(first.elapsed()));
            std::process::exit(super::INTERRUPTED.into());
        }
    };
    std::thread::Builder::new().spawn(listen).map(drop)
}
