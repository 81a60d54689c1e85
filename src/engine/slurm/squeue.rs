//! Asks for the state of jobs, without sacct, which many clusters have off.

use std::collections::HashMap;

use super::call::{JOB_NAME, about_jobs, call};
use super::job_id::{Cluster, JobId};
use crate::error::Result;

const ENDED: [&str; 9] = [
    "COMPLETED",
    "FAILED",
    "CANCELLED",
    "TIMEOUT",
    "OUT_OF_MEMORY",
    "DEADLINE",
    "NODE_FAIL",
    "BOOT_FAIL",
    "PREEMPTED",
];

#[derive(Debug, PartialEq)]
pub struct Status {
    pub state: String,
    /// Why it is pending.
    pub reason: Option<String>,
    /// Then the reason concerns only the partition that Slurm tried last.
    pub has_several_partitions: bool,
}

impl Status {
    /// Reads `STATE REASON|PARTITIONS`, where the reason may have spaces.
    fn parse(text: &str) -> Self {
        let (text, partitions) = text.rsplit_once('|').unwrap_or((text, ""));
        let (state, reason) = text.split_once(' ').unwrap_or((text, ""));
        let has_reason = state == "PENDING" && !["", "None"].contains(&reason);
        Self {
            state: state.into(),
            reason: has_reason.then(|| reason.into()),
            has_several_partitions: partitions.contains(','),
        }
    }

    pub fn has_ended(&self) -> bool {
        ENDED.contains(&self.state.as_str())
    }
}

#[derive(Default)]
struct Array {
    elements: HashMap<usize, Status>,
    /// Elements that have not started share one entry, which may be listed without their indices.
    unstarted: Option<Status>,
}

/// This user's covary jobs that one cluster still remembers.
#[derive(Default)]
pub struct Listing(HashMap<u64, Array>);

impl Listing {
    pub fn of(cluster: &Cluster) -> Result<Self> {
        let mut squeue = about_jobs("squeue", cluster);
        squeue
            .args(["--noheader", "--array", "--all", "--states=all"])
            .arg("--format=%i %T %r|%P")
            .arg(format!("--user={}", rustix::process::getuid().as_raw()))
            .arg(format!("--name={JOB_NAME}"));
        Ok(Self::parse(&call(&mut squeue, &[])?))
    }

    /// Lines about no job, such as the cluster's name, are passed over.
    fn parse(text: &str) -> Self {
        let mut listing = Self::default();
        for (id, status) in text.lines().filter_map(|line| line.trim().split_once(' ')) {
            let (number, index) = id.split_once('_').unwrap_or((id, ""));
            let Ok(number) = number.parse() else {
                continue;
            };
            let array = listing.0.entry(number).or_default();
            let status = Status::parse(status.trim());
            if let Ok(index) = index.parse() {
                array.elements.insert(index, status);
            } else {
                array.unstarted = Some(status);
            }
        }
        listing
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has_array_of(&self, id: &JobId) -> bool {
        self.0.contains_key(&id.array.number)
    }

    pub fn status(&self, id: &JobId) -> Option<&Status> {
        self.0.get(&id.array.number)?.elements.get(&id.index)
    }

    /// The status of those in the job's array that have not started, and are not listed singly.
    pub fn status_of_unstarted(&self, id: &JobId) -> Option<&Status> {
        self.0.get(&id.array.number)?.unstarted.as_ref()
    }
}

#[cfg(test)]
mod tests {
    use super::super::job_id::ArrayId;
    use super::*;

    #[test]
    fn every_form_of_line_is_read() {
        let listing = Listing::parse(
            "CLUSTER: other\n\
             3 CANCELLED JobHeldUser|main\n\
             4_1 PENDING ReqNodeNotAvail, UnavailableNodes:n[1-2]|short,long\n\
             4_[2-9] PENDING None|main\n",
        );
        let id = |array, index| ArrayId::parse(array).unwrap().element(index);
        assert!(
            listing
                .status_of_unstarted(&id("3", 0))
                .unwrap()
                .has_ended()
        );
        assert_eq!(
            listing.status_of_unstarted(&id("4", 2)).unwrap().reason,
            None
        );
        let expected = Status {
            state: "PENDING".into(),
            reason: Some("ReqNodeNotAvail, UnavailableNodes:n[1-2]".into()),
            has_several_partitions: true,
        };
        assert_eq!(listing.status(&id("4", 1)), Some(&expected));
        assert_eq!(listing.status(&id("4", 0)), None);
        assert!(Listing::parse("CLUSTER: other\n").is_empty());
    }
}
