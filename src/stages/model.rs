//! The `model` kind: populations, their connections and their drives.

use std::collections::HashSet;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::artifacts::model::{self as tables, MODEL};
use crate::engine::{Stage, Task};
use crate::error::{Error, Result};
use crate::pipeline::values::{Hertz, Millivolts, Picoamperes, Picofarads, Seconds};
use crate::pipeline::{Check, Interface, Upstream};
use crate::science::model as science;
use crate::text::suggest;

const MAX_NEURONS: usize = 100_000_000;

/// A network of leaky integrate-and-fire neurons with delta synapses, described by populations.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Model {
    /// The neuron of every population.
    neuron: Neuron,
    /// Neurons are numbered from 0 in this order.
    #[schemars(length(min = 1, max = 1000))]
    pub(super) populations: Vec<Population>,
    /// Random connections. A neuron may connect to itself, and no pair is connected twice.
    #[serde(default)]
    pub(super) connections: Vec<Connection>,
    /// Constant currents and Poisson input.
    #[serde(default)]
    pub(super) drives: Vec<Drive>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct Neuron {
    /// The membrane's time constant.
    #[schemars(extend("exclusiveMinimum" = 0))]
    tau_m: Seconds,
    /// The refractory time, during which input is discarded.
    #[schemars(extend("minimum" = 0))]
    tau_ref: Seconds,
    /// The voltage at which it fires.
    v_threshold: Millivolts,
    /// The voltage after a spike.
    v_reset: Millivolts,
    /// The membrane's capacitance.
    #[schemars(extend("minimum" = 1e-9))]
    capacitance: Picofarads,
    /// The voltage without input.
    #[serde(default)]
    v_rest: Millivolts,
    /// The voltage when a simulation starts; by default `v_rest`.
    v_initial: Option<Millivolts>,
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
struct NeuronChanges {
    #[schemars(extend("exclusiveMinimum" = 0))]
    tau_m: Option<Seconds>,
    #[schemars(extend("minimum" = 0))]
    tau_ref: Option<Seconds>,
    v_threshold: Option<Millivolts>,
    v_reset: Option<Millivolts>,
    #[schemars(extend("minimum" = 1e-9))]
    capacitance: Option<Picofarads>,
    v_rest: Option<Millivolts>,
    v_initial: Option<Millivolts>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Population {
    /// Any text.
    name: String,
    /// The number of neurons.
    #[schemars(range(min = 1, max = 100_000_000))]
    size: usize,
    /// Those settings of `neuron` that differ in this population.
    #[serde(default)]
    neuron: NeuronChanges,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Connection {
    /// The source populations.
    #[schemars(length(min = 1))]
    from: Vec<String>,
    /// The target populations.
    #[schemars(length(min = 1))]
    to: Vec<String>,
    /// The number of synapses that each target neuron gets from each source population.
    indegree: Option<usize>,
    /// In place of `indegree`: the chance that a pair is connected.
    #[schemars(range(min = 0, max = 1))]
    probability: Option<f64>,
    /// The mean jump of the target's voltage.
    weight: Millivolts,
    /// The standard deviation of the weights, which are normal and not clipped.
    #[serde(default)]
    #[schemars(extend("minimum" = 0))]
    weight_sd: Millivolts,
    /// A multiple of the simulation's `dt`.
    #[serde(default = "default_delay")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub(super) delay: Seconds,
}

fn default_delay() -> Seconds {
    Seconds(0.001)
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Drive {
    /// The populations that get it.
    #[schemars(length(min = 1))]
    to: Vec<String>,
    /// A constant current.
    current: Option<Picoamperes>,
    /// The rate of the Poisson input that each neuron gets; `calibrate` can supply it.
    #[schemars(extend("minimum" = 0))]
    pub(super) rate: Option<Hertz>,
    /// The weight of the Poisson input.
    weight: Option<Millivolts>,
}

impl Model {
    /// The `model` stage behind a task's model input, and its settings.
    pub(super) fn behind(task: Upstream) -> Option<(Upstream, Self)> {
        let source = std::iter::successors(task.input(MODEL), |task| task.input(MODEL)).last()?;
        Some((source, source.settings(Self::KIND)?))
    }

    /// The neurons and the expected synapses of the model behind a task.
    pub(super) fn size_behind(task: Upstream) -> (f64, f64) {
        let Some(model) = Self::behind(task).and_then(|(_, settings)| settings.build()) else {
            return (0.0, 0.0);
        };
        (
            model.neurons() as f64,
            model
                .connections
                .iter()
                .map(|c| model.indegree(c) * model.populations[c.target].size as f64)
                .sum(),
        )
    }

    /// Reports drives without a rate, unless a `calibrate` stands between the model and the task.
    pub(super) fn check_rates(check: &mut Check) {
        let Some((source, model)) = check
            .task
            .input(MODEL)
            .and_then(|source| Some((source, source.settings::<Self>(Self::KIND)?)))
        else {
            return;
        };
        for (index, _) in model
            .drives
            .iter()
            .enumerate()
            .filter(|(_, drive)| drive.weight.is_some() && drive.rate.is_none())
        {
            check.fail_in(
                source,
                &format!("drives.{index}"),
                "this Poisson drive has no `rate`",
                "give one, or pass the model through a `calibrate` stage",
            );
        }
    }

    pub(super) fn neuron_of(&self, population: &Population) -> science::Neuron {
        let (all, own) = (&self.neuron, &population.neuron);
        let rest = own.v_rest.unwrap_or(all.v_rest);
        science::Neuron {
            tau_m: own.tau_m.unwrap_or(all.tau_m).0,
            tau_ref: own.tau_ref.unwrap_or(all.tau_ref).0,
            threshold: own.v_threshold.unwrap_or(all.v_threshold).0 - rest.0,
            reset: own.v_reset.unwrap_or(all.v_reset).0 - rest.0,
            initial: own.v_initial.or(all.v_initial).unwrap_or(rest).0 - rest.0,
            capacitance: own.capacitance.unwrap_or(all.capacitance).0,
        }
    }

    /// Where a population's `tau_ref` is written.
    pub(super) fn tau_ref_setting(&self, population: usize) -> String {
        if self.populations[population].neuron.tau_ref.is_some() {
            format!("populations.{population}.neuron.tau_ref")
        } else {
            "neuron.tau_ref".into()
        }
    }

    fn place(&self, name: &String) -> Option<usize> {
        self.populations
            .iter()
            .position(|population| population.name == *name)
    }

    /// `None` if the settings have a mistake.
    pub(super) fn build(&self) -> Option<science::Model> {
        let population = |p: &Population| science::Population {
            name: p.name.clone(),
            size: p.size,
            neuron: self.neuron_of(p),
            current: 0.0,
            poisson: Vec::new(),
        };
        let mut model = science::Model {
            populations: self.populations.iter().map(population).collect(),
            connections: Vec::new(),
        };
        for (drive, name) in self
            .drives
            .iter()
            .flat_map(|drive| drive.to.iter().map(move |name| (drive, name)))
        {
            let population = &mut model.populations[self.place(name)?];
            population.current += drive.current.unwrap_or_default().0;
            population
                .poisson
                .extend(drive.weight.map(|weight| science::PoissonDrive {
                    rate: drive.rate.map_or(f64::NAN, |rate| rate.0),
                    weight: weight.0,
                }));
        }
        for c in &self.connections {
            let rule = c
                .indegree
                .map(science::Rule::Indegree)
                .or(c.probability.map(science::Rule::Probability))?;
            for (source, target) in c
                .from
                .iter()
                .flat_map(|source| c.to.iter().map(move |target| (source, target)))
            {
                let (source, target) = (self.place(source)?, self.place(target)?);
                model.connections.push(science::Connection {
                    source,
                    target,
                    rule,
                    weight: c.weight.0,
                    weight_sd: c.weight_sd.0,
                    delay: c.delay.0,
                });
            }
        }
        model
            .connections
            .sort_by_key(|connection| (connection.source, connection.target));
        Some(model)
    }

    fn check_names(&self, check: &mut Check, setting: &str, names: &[String]) {
        for (index, name) in names.iter().enumerate() {
            if self.place(name).is_none() {
                check.fail(
                    &format!("{setting}.{index}"),
                    format!("there is no population `{name}`"),
                    suggest(name, self.populations.iter().map(|p| &p.name)),
                );
            } else if names[..index].contains(name) {
                check.fail(
                    &format!("{setting}.{index}"),
                    format!("`{name}` is listed twice"),
                    "",
                );
            }
        }
    }

    fn check_connections(&self, check: &mut Check) {
        let mut connected = HashSet::new();
        for (index, c) in self.connections.iter().enumerate() {
            let at = format!("connections.{index}");
            self.check_names(check, &format!("{at}.from"), &c.from);
            self.check_names(check, &format!("{at}.to"), &c.to);
            if c.indegree.is_some() == c.probability.is_some() {
                check.fail(
                    &at,
                    "a connection needs either `indegree` or `probability`",
                    "",
                );
            }
            let indegree = c.indegree.unwrap_or(0);
            for source in c
                .from
                .iter()
                .filter_map(|name| self.place(name))
                .map(|place| &self.populations[place])
                .filter(|source| indegree > source.size)
            {
                let message = format!(
                    "`indegree` {indegree} is above the size of `{}`, {}",
                    source.name, source.size
                );
                check.fail(
                    &format!("{at}.indegree"),
                    message,
                    "no pair of neurons is connected twice, so the indegree is at most the source's size",
                );
            }
            let pairs: HashSet<_> = c
                .from
                .iter()
                .flat_map(|source| c.to.iter().map(move |target| (source, target)))
                .collect();
            if let Some((source, target)) = pairs.intersection(&connected).min() {
                check.fail(
                    &at,
                    format!("`{source}` is already connected to `{target}`"),
                    "give each pair of populations one connection",
                );
            }
            connected.extend(pairs);
        }
    }
}

impl Stage for Model {
    const KIND: &str = "model";
    const VERSION: u32 = 1;

    fn interface() -> Interface {
        tables::interface()
    }

    fn check(&self, check: &mut Check) {
        for (index, population) in self.populations.iter().enumerate() {
            if self.place(&population.name) != Some(index) || population.name.is_empty() {
                check.fail(
                    &format!("populations.{index}.name"),
                    format!("the name `{}` is empty or taken", population.name),
                    "give each population its own name",
                );
            }
            let (neuron, own) = (self.neuron_of(population), &population.neuron);
            if neuron.reset >= neuron.threshold {
                let setting = if own.v_reset.or(own.v_threshold).is_some() {
                    format!("populations.{index}.neuron")
                } else {
                    "neuron.v_reset".into()
                };
                check.fail(&setting, "`v_reset` must be below `v_threshold`", "");
            }
        }
        let neurons: usize = self
            .populations
            .iter()
            .map(|population| population.size)
            .sum();
        if neurons > MAX_NEURONS {
            check.fail(
                "populations",
                format!("the model has {neurons} neurons; the limit is {MAX_NEURONS}"),
                "",
            );
        }
        self.check_connections(check);
        for (index, drive) in self.drives.iter().enumerate() {
            self.check_names(check, &format!("drives.{index}.to"), &drive.to);
            if drive.weight.is_none() && (drive.rate.is_some() || drive.current.is_none()) {
                check.fail(
                    &format!("drives.{index}"),
                    "a drive needs a `current`, or a `rate` and a `weight`",
                    "",
                );
            }
        }
    }

    fn run(&self, task: &Task) -> Result {
        tables::write(
            task,
            &self
                .build()
                .ok_or_else(|| Error::new("the model has mistakes"))?,
        )
    }
}
