//! What names a job: its array, its place in that, and the cluster on which those numbers hold.

use std::fmt;

use serde::{Deserialize, Serialize};

/// `None` stands for the cluster that Slurm's configuration names.
pub type Cluster = Option<String>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ArrayId {
    pub cluster: Cluster,
    pub number: u64,
}

/// It is stored as `7_0` or `7_0;cluster`, and shown without the cluster, as Slurm takes it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct JobId {
    pub array: ArrayId,
    pub index: usize,
}

/// Takes `;cluster` off the end.
fn split_cluster(text: &str) -> (&str, Cluster) {
    match text.trim().split_once(';') {
        Some((id, "")) => (id, None),
        Some((id, cluster)) => (id, Some(cluster.into())),
        None => (text.trim(), None),
    }
}

impl ArrayId {
    /// Reads what `sbatch --parsable` prints.
    pub fn parse(line: &str) -> Option<Self> {
        let (number, cluster) = split_cluster(line);
        let number = number.parse().ok()?;
        Some(Self { cluster, number })
    }

    pub fn element(&self, index: usize) -> JobId {
        let array = self.clone();
        JobId { array, index }
    }
}

impl JobId {
    fn parse(text: &str) -> Option<Self> {
        let (id, cluster) = split_cluster(text);
        let (number, index) = id.split_once('_')?;
        let number = number.parse().ok()?;
        Some(ArrayId { cluster, number }.element(index.parse().ok()?))
    }

    /// Words to put after the id, where the cluster is not the usual one.
    pub fn place(&self) -> String {
        match &self.array.cluster {
            Some(cluster) => format!(" on the cluster {cluster}"),
            None => String::new(),
        }
    }
}

impl fmt::Display for JobId {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}_{}", self.array.number, self.index)
    }
}

impl From<JobId> for String {
    fn from(id: JobId) -> Self {
        match &id.array.cluster {
            Some(cluster) => format!("{id};{cluster}"),
            None => id.to_string(),
        }
    }
}

impl TryFrom<String> for JobId {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        Self::parse(&text).ok_or("a job's id is written 7_0")
    }
}
