//! Turns Ctrl-C, a termination and a hangup into a request to stop.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use crate::study::Cancel;

/// The exit status after Ctrl-C.
pub const INTERRUPTED: u8 = 130;
/// Enough for commands' children to be killed, and for cluster jobs to be cancelled.
const CLEAN_UP: Duration = Duration::from_secs(3);

/// Under nohup, hanging up must stay harmless.
fn hangup_is_ignored() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    match mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok()) {
        Some(ignored) => ignored & (1 << (SIGHUP - 1)) != 0,
        None => !console::Term::stderr().is_term(),
    }
}

/// Past a limit on the size of files, the write then fails with a message. Left alone, the signal
/// would end the process without one.
pub fn survive_size_limit() {
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::new(AtomicBool::new(false)));
}

/// The first signal cancels. A second Ctrl-C ends the process without waiting for its tasks.
pub fn catch(cancel: Cancel) -> std::io::Result<()> {
    let mut signals = Signals::new([SIGINT, SIGTERM])?;
    if !hangup_is_ignored() {
        signals.add_signal(SIGHUP)?;
    }
    std::thread::Builder::new().spawn(move || {
        let mut arriving = signals.forever();
        arriving.next();
        cancel.cancel();
        let first = Instant::now();
        if arriving.any(|signal| signal == SIGINT) {
            std::thread::sleep(CLEAN_UP.saturating_sub(first.elapsed()));
            std::process::exit(INTERRUPTED.into());
        }
    })?;
    Ok(())
}
