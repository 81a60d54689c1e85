//! Tells a slow transfer from one that has stalled.

use std::collections::HashSet;
use std::fs;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

/// Counts the signs of life on all connections to one remote, since they share one line.
#[derive(Debug, Default)]
pub struct Traffic {
    arrivals: AtomicU64,
    departures: AtomicU64,
}

/// Changes as long as anything moves.
#[derive(PartialEq)]
struct Reading {
    arrivals: u64,
    departures: u64,
    unacknowledged: u64,
}

impl Traffic {
    pub fn note_arrival(&self) {
        self.arrivals.fetch_add(1, Ordering::Relaxed);
    }

    pub fn note_departure(&self) {
        self.departures.fetch_add(1, Ordering::Relaxed);
    }

    fn reading(&self) -> Reading {
        let departures = self.departures.load(Ordering::Relaxed);
        Reading {
            arrivals: self.arrivals.load(Ordering::Relaxed),
            departures,
            unacknowledged: if departures > 0 {
                unacknowledged_bytes()
            } else {
                0
            },
        }
    }
}

/// Watches the traffic while one request waits.
pub struct StallWatch<'a> {
    traffic: &'a Traffic,
    limit: Duration,
    reading: Option<Reading>,
    read_at: Instant,
    changed_at: Instant,
}

impl<'a> StallWatch<'a> {
    pub fn new(traffic: &'a Traffic, limit: Duration) -> Self {
        Self {
            traffic,
            limit,
            reading: None,
            read_at: Instant::now(),
            changed_at: Instant::now(),
        }
    }

    /// Whether nothing has moved for the limit. A reading is costly, so only a few are taken.
    pub fn has_stalled(&mut self) -> bool {
        if self.read_at.elapsed() < self.limit / 20 {
            return false;
        }
        self.read_at = Instant::now();
        let reading = Some(self.traffic.reading());
        if reading != self.reading {
            self.reading = reading;
            self.changed_at = Instant::now();
        }
        self.changed_at.elapsed() >= self.limit
    }
}

/// What Linux holds in this process's sockets, to be sent or acknowledged; 0 on other systems.
///
/// It takes megabytes of an upload at once, and on a slow line needs minutes to pass them on.
fn unacknowledged_bytes() -> u64 {
    let sockets = own_sockets();
    let mut bytes = 0;
    for table in ["/proc/self/net/tcp", "/proc/self/net/tcp6"] {
        let table = fs::read_to_string(table).unwrap_or_default();
        let queues = table.lines().filter_map(|row| send_queue(row, &sockets));
        bytes += queues.sum::<u64>();
    }
    bytes
}

/// Their inodes.
fn own_sockets() -> HashSet<String> {
    let Ok(descriptors) = fs::read_dir("/proc/self/fd") else {
        return HashSet::new();
    };
    let inode = |descriptor: fs::DirEntry| {
        let target = fs::read_link(descriptor.path()).ok()?;
        let inode = target
            .to_str()?
            .strip_prefix("socket:[")?
            .strip_suffix(']')?;
        Some(inode.to_owned())
    };
    descriptors.flatten().filter_map(inode).collect()
}

fn send_queue(row: &str, sockets: &HashSet<String>) -> Option<u64> {
    const QUEUES: usize = 4;
    const INODE: usize = 9;
    let fields: Vec<_> = row.split_whitespace().collect();
    if !sockets.contains(*fields.get(INODE)?) {
        return None;
    }
    let (send, _receive) = fields[QUEUES].split_once(':')?;
    u64::from_str_radix(send, 16).ok()
}
