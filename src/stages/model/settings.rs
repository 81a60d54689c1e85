//! A model as users write it, and the model that it stands for.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::pipeline::values::{Hertz, Millivolts, Picoamperes, Picofarads, Seconds};
use crate::science::model::{Connection, Model, Neuron, Population, Rule};
use crate::stages::artifacts::model::DraftModel;

/// A network of leaky integrate-and-fire neurons with delta synapses, described by populations.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ModelStage {
    /// The neuron of every population.
    neuron: NeuronSettings,
    /// Neurons are numbered from 0 in this order.
    #[schemars(length(min = 1, max = 1000))]
    pub populations: Vec<PopulationSettings>,
    /// Random connections. A neuron may connect to itself, and no pair is connected twice.
    #[serde(default)]
    pub connections: Vec<ConnectionSettings>,
    /// Constant currents and Poisson input.
    #[serde(default)]
    pub drives: Vec<DriveSettings>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
struct NeuronSettings {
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
pub struct NeuronChanges {
    #[schemars(extend("exclusiveMinimum" = 0))]
    tau_m: Option<Seconds>,
    #[schemars(extend("minimum" = 0))]
    tau_ref: Option<Seconds>,
    pub v_threshold: Option<Millivolts>,
    pub v_reset: Option<Millivolts>,
    #[schemars(extend("minimum" = 1e-9))]
    capacitance: Option<Picofarads>,
    v_rest: Option<Millivolts>,
    v_initial: Option<Millivolts>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct PopulationSettings {
    /// Any text.
    pub name: String,
    /// The number of neurons.
    #[schemars(range(min = 1, max = 100_000_000))]
    pub size: usize,
    /// Those settings of `neuron` that differ in this population.
    #[serde(default)]
    pub neuron: NeuronChanges,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ConnectionSettings {
    /// The source populations.
    #[schemars(length(min = 1))]
    pub from: Vec<String>,
    /// The target populations.
    #[schemars(length(min = 1))]
    pub to: Vec<String>,
    /// The number of synapses that each target neuron gets from each source population.
    pub indegree: Option<usize>,
    /// In place of `indegree`: the chance that a pair is connected.
    #[schemars(range(min = 0, max = 1))]
    pub probability: Option<f64>,
    /// The mean jump of the target's voltage.
    weight: Millivolts,
    /// The standard deviation of the weights, which are normal and not clipped.
    #[serde(default)]
    #[schemars(extend("minimum" = 0))]
    weight_sd: Millivolts,
    /// A multiple of the simulation's `dt`.
    #[serde(default = "default_delay")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub delay: Seconds,
}

fn default_delay() -> Seconds {
    Seconds(0.001)
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct DriveSettings {
    /// The populations that get it.
    #[schemars(length(min = 1))]
    pub to: Vec<String>,
    /// A constant current.
    pub current: Option<Picoamperes>,
    /// The rate of the Poisson input that each neuron gets; `calibrate` can supply it.
    #[schemars(extend("minimum" = 0))]
    pub rate: Option<Hertz>,
    /// The weight of the Poisson input.
    pub weight: Option<Millivolts>,
}

impl ConnectionSettings {
    /// The names of each source and target.
    pub fn pairs(&self) -> impl Iterator<Item = (&String, &String)> {
        let targets_of = |source| self.to.iter().map(move |target| (source, target));
        self.from.iter().flat_map(targets_of)
    }
}

impl ModelStage {
    pub fn neuron_of(&self, population: &PopulationSettings) -> Neuron {
        let all = &self.neuron;
        let own = &population.neuron;
        let rest = own.v_rest.unwrap_or(all.v_rest);
        Neuron {
            tau_m: own.tau_m.unwrap_or(all.tau_m).0,
            tau_ref: own.tau_ref.unwrap_or(all.tau_ref).0,
            threshold: own.v_threshold.unwrap_or(all.v_threshold).0 - rest.0,
            reset: own.v_reset.unwrap_or(all.v_reset).0 - rest.0,
            initial: own.v_initial.or(all.v_initial).unwrap_or(rest).0 - rest.0,
            capacitance: own.capacitance.unwrap_or(all.capacitance).0,
        }
    }

    /// Where a population's `tau_ref` is written.
    pub fn tau_ref_setting(&self, population: usize) -> String {
        match self.populations[population].neuron.tau_ref {
            Some(_) => format!("populations.{population}.neuron.tau_ref"),
            None => "neuron.tau_ref".into(),
        }
    }

    pub fn index_of(&self, name: &str) -> Option<usize> {
        self.populations.iter().position(|p| p.name == name)
    }

    /// `None` if the settings have a mistake.
    pub fn build(&self) -> Option<DraftModel> {
        let undriven = |population: &PopulationSettings| Population {
            name: population.name.clone(),
            size: population.size,
            neuron: self.neuron_of(population),
            current: 0.0,
            poisson: Vec::new(),
        };
        let mut draft = DraftModel::new(Model {
            populations: self.populations.iter().map(undriven).collect(),
            connections: self.build_connections()?,
        });
        for drive in &self.drives {
            for name in &drive.to {
                let index = self.index_of(name)?;
                draft.model.populations[index].current += drive.current.unwrap_or_default().0;
                if let Some(weight) = drive.weight {
                    draft.add_drive(index, drive.rate.map(|rate| rate.0), weight.0);
                }
            }
        }
        Some(draft)
    }

    fn build_connections(&self) -> Option<Vec<Connection>> {
        let mut connections = Vec::new();
        for written in &self.connections {
            let rule = match written.indegree {
                Some(count) => Rule::Indegree(count),
                None => Rule::Probability(written.probability?),
            };
            for (source, target) in written.pairs() {
                connections.push(Connection {
                    source: self.index_of(source)?,
                    target: self.index_of(target)?,
                    rule,
                    weight: written.weight.0,
                    weight_sd: written.weight_sd.0,
                    delay: written.delay.0,
                });
            }
        }
        connections.sort_by_key(|connection| (connection.source, connection.target));
        Some(connections)
    }
}
