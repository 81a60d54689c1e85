//! What this machine offers.

use std::fs::read_to_string;
use std::path::Path;

use rustix::process::{Resource, getrlimit};

pub fn available_cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The least of the machine's memory, the limits of this process's control groups, and its own
/// limits. Memory that other programs use is not taken off, so that a refusal is repeatable.
pub fn available_memory() -> u64 {
    let groups = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let folders = groups
        .lines()
        .filter_map(|line| line.rsplit(':').next())
        .flat_map(|group| Path::new(group.trim_start_matches('/')).ancestors());
    let files = folders.flat_map(|folder| {
        [
            Path::new("/sys/fs/cgroup").join(folder).join("memory.max"),
            Path::new("/sys/fs/cgroup/memory")
                .join(folder)
                .join("memory.limit_in_bytes"),
        ]
    });
    let of_groups = files.filter_map(|file| read_to_string(file).ok()?.trim().parse().ok());
    let of_process = [Resource::As, Resource::Data]
        .into_iter()
        .filter_map(|resource| getrlimit(resource).current);
    of_groups
        .chain(of_process)
        .chain(physical_memory())
        .min()
        .unwrap_or(u64::MAX)
}

#[cfg(target_os = "linux")]
fn physical_memory() -> Option<u64> {
    let line = read_to_string("/proc/meminfo")
        .ok()?
        .lines()
        .find_map(|line| line.strip_prefix("MemTotal:").map(String::from))?;
    Some(line.trim().strip_suffix("kB")?.trim().parse::<u64>().ok()? * 1024)
}

#[cfg(not(target_os = "linux"))]
fn physical_memory() -> Option<u64> {
    let output = std::process::Command::new("/usr/sbin/sysctl")
        .args(["-n", "hw.memsize"])
        .output()
        .ok()?;
    String::from_utf8(output.stdout).ok()?.trim().parse().ok()
}

pub fn host_name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into()
}
