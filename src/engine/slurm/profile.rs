//! What is particular to one cluster. None of it enters a key.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;

use crate::engine::Cost;
use crate::pipeline::values::{Bytes, Seconds};

#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Request {
    partition: Option<String>,
    account: Option<String>,
    qos: Option<String>,
    #[schemars(extend("exclusiveMinimum" = 0))]
    time: Option<Seconds>,
    #[schemars(extend("exclusiveMinimum" = 0))]
    memory: Option<Bytes>,
    #[schemars(range(min = 1, max = 4096))]
    cores: Option<usize>,
    /// Further arguments for sbatch.
    options: Vec<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(default)]
pub struct Profile {
    #[serde(flatten)]
    all: Request,
    /// Overrides by the name of a stage or a kind.
    stages: BTreeMap<String, Request>,
    /// The longest time that is asked for. A longer simulation goes on in further jobs.
    #[schemars(extend("exclusiveMinimum" = 0))]
    max_time: Seconds,
    #[schemars(range(min = 1))]
    pub(super) max_array: usize,
    /// The time between two calls of squeue.
    #[schemars(extend("minimum" = 0.01, "maximum" = 86400))]
    pub(super) poll: Seconds,
    /// How long a result may take to show up after its job has ended.
    #[schemars(extend("minimum" = 0))]
    pub(super) result_wait: Seconds,
    /// How long a job may go without a sign of life, and unlisted by a working squeue.
    #[schemars(extend("minimum" = 0))]
    pub(super) lost_after: Seconds,
}

impl Default for Profile {
    fn default() -> Self {
        let (all, stages) = Default::default();
        Self {
            all,
            stages,
            max_time: Seconds(86_400.0),
            max_array: 1000,
            poll: Seconds(10.0),
            result_wait: Seconds(90.0),
            lost_after: Seconds(900.0),
        }
    }
}

/// What one array of jobs asks for.
#[derive(Clone)]
pub struct Resources {
    pub minutes: u64,
    pub megabytes: u64,
    pub cores: usize,
    pub arguments: Vec<String>,
}

impl Profile {
    /// Generous room over the largest of the estimates, unless the profile says otherwise.
    pub(super) fn resources(
        &self,
        stage: &str,
        kind: &str,
        costs: impl Iterator<Item = Cost> + Clone,
    ) -> Resources {
        let layers: Vec<&Request> = [
            self.stages.get(stage),
            self.stages.get(kind).filter(|_| kind != stage),
            Some(&self.all),
        ]
        .into_iter()
        .flatten()
        .collect();
        let largest = |of: fn(Cost) -> f64| costs.clone().map(of).fold(0.0, f64::max);
        let seconds = layers.iter().find_map(|layer| layer.time).map_or(
            (600.0 + 3.0 * largest(|cost| cost.seconds)).min(self.max_time.0),
            |time| time.0,
        );
        let bytes = layers
            .iter()
            .find_map(|layer| layer.memory)
            .map_or(1e9 + 1.3 * largest(|cost| cost.memory), |memory| memory.0);
        let cores = layers
            .iter()
            .find_map(|layer| layer.cores)
            .unwrap_or(largest(|cost| cost.cores.1.min(4).max(cost.cores.0) as f64) as usize);
        let (minutes, megabytes) = (
            (seconds / 60.0).ceil() as u64,
            (bytes / f64::from(1 << 20)).ceil() as u64,
        );
        let named = |flag: &str, of: fn(&Request) -> &Option<String>| {
            layers
                .iter()
                .find_map(|layer| of(layer).as_ref())
                .map(|value| format!("--{flag}={value}"))
        };
        let mut arguments = vec![
            format!("--time={minutes}"),
            format!("--mem={megabytes}M"),
            format!("--cpus-per-task={cores}"),
        ];
        arguments.extend(
            [
                named("partition", |r| &r.partition),
                named("account", |r| &r.account),
                named("qos", |r| &r.qos),
            ]
            .into_iter()
            .flatten(),
        );
        arguments.extend(layers.iter().rev().flat_map(|layer| layer.options.clone()));
        Resources {
            minutes,
            megabytes,
            cores,
            arguments,
        }
    }
}
