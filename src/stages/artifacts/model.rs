//! A model as its three tables.

use std::collections::HashSet;

use crate::engine::Task;
use crate::error::{Error, Result};
use crate::pipeline::Interface;
use crate::science::model::{Connection, Model, Neuron, PoissonDrive, Population, Rule};
use crate::store::declared::{Declared, table};

pub const MODEL: &str = "model";
pub const ALL_TABLES: &[&str] = &[PopulationRow::NAME, ConnectionRow::NAME, DriveRow::NAME];
pub const WITHOUT_DRIVES: &[&str] = &[PopulationRow::NAME, ConnectionRow::NAME];
pub const WITHOUT_CONNECTIONS: &[&str] = &[PopulationRow::NAME, DriveRow::NAME];

// The bytes of these tables are in the key of every simulation. A new column must be `IfUsed`.

table! {
    /// A row for each Poisson drive, and one for the summed current.
    DriveRow in "drives" {
        population: String,
        rate_hz: Option<f64>,
        weight_mv: Option<f64>,
        current_pa: Option<f64>,
    }
}

table! {
    /// Voltages are relative to rest.
    PopulationRow in "populations" {
        population: String,
        size: usize,
        first_neuron: usize,
        tau_m_s: f64,
        tau_ref_s: f64,
        v_threshold_mv: f64,
        v_reset_mv: f64,
        v_initial_mv: f64,
        capacitance_pf: f64,
    }
}

table! {
    ConnectionRow in "connections" {
        source: String,
        target: String,
        indegree: Option<usize>,
        probability: Option<f64>,
        weight_mv: f64,
        weight_sd_mv: f64,
        delay_s: f64,
    }
}

pub fn interface() -> Interface {
    Interface::makes(MODEL)
        .writes::<DriveRow>()
        .writes::<PopulationRow>()
        .writes::<ConnectionRow>()
        .folded()
}

/// A model in which some Poisson drives may still lack a rate.
pub struct DraftModel {
    pub model: Model,
    /// Those drives, by population and place. Their rates in `model` are zero.
    unrated: HashSet<(usize, usize)>,
}

impl DraftModel {
    pub fn new(model: Model) -> Self {
        Self {
            model,
            unrated: HashSet::new(),
        }
    }

    pub fn add_drive(&mut self, population: usize, rate: Option<f64>, weight: f64) {
        let drives = &mut self.model.populations[population].poisson;
        if rate.is_none() {
            self.unrated.insert((population, drives.len()));
        }
        drives.push(PoissonDrive {
            rate: rate.unwrap_or(0.0),
            weight,
        });
    }

    pub fn lacks_rate(&self, population: usize, drive: usize) -> bool {
        self.unrated.contains(&(population, drive))
    }

    pub fn write(&self, task: &Task) -> Result {
        task.write_rows(population_rows(&self.model))?;
        task.write_rows(connection_rows(&self.model))?;
        task.write_rows(self.drive_rows())
    }

    fn drive_rows(&self) -> Vec<DriveRow> {
        let mut rows = Vec::new();
        for (index, population) in self.model.populations.iter().enumerate() {
            for (place, drive) in population.poisson.iter().enumerate() {
                rows.push(DriveRow {
                    population: population.name.clone(),
                    rate_hz: (!self.lacks_rate(index, place)).then_some(drive.rate),
                    weight_mv: Some(drive.weight),
                    current_pa: None,
                });
            }
            if population.current != 0.0 {
                rows.push(DriveRow {
                    population: population.name.clone(),
                    rate_hz: None,
                    weight_mv: None,
                    current_pa: Some(population.current),
                });
            }
        }
        rows
    }

    /// The model at the port `model`, without the parts whose tables the port does not read.
    pub fn read(task: &Task) -> Result<Self> {
        let populations = task.rows(MODEL)?.into_iter().map(population_of).collect();
        let mut draft = Self::new(Model {
            populations,
            connections: Vec::new(),
        });
        for drive in task.rows_if_present::<DriveRow>(MODEL)?.unwrap_or_default() {
            let index = index_of(&draft.model, &drive.population)?;
            if let Some(weight) = drive.weight_mv {
                draft.add_drive(index, drive.rate_hz, weight);
            }
            if let Some(current) = drive.current_pa {
                draft.model.populations[index].current = current;
            }
        }
        for row in task.rows_if_present(MODEL)?.unwrap_or_default() {
            let connection = connection_of(&draft.model, row)?;
            draft.model.connections.push(connection);
        }
        Ok(draft)
    }
}

/// As [`DraftModel::read`], for a model that has all of its rates.
pub fn read(task: &Task) -> Result<Model> {
    let draft = DraftModel::read(task)?;
    if !draft.unrated.is_empty() {
        return Err(Error::new("a Poisson drive of the model has no `rate`"));
    }
    Ok(draft.model)
}

fn population_rows(model: &Model) -> impl Iterator<Item = PopulationRow> {
    let populations = model.populations.iter().zip(model.ranges());
    populations.map(|(population, neurons)| PopulationRow {
        population: population.name.clone(),
        size: population.size,
        first_neuron: neurons.start,
        tau_m_s: population.neuron.tau_m,
        tau_ref_s: population.neuron.tau_ref,
        v_threshold_mv: population.neuron.threshold,
        v_reset_mv: population.neuron.reset,
        v_initial_mv: population.neuron.initial,
        capacitance_pf: population.neuron.capacitance,
    })
}

fn population_of(row: PopulationRow) -> Population {
    Population {
        name: row.population,
        size: row.size,
        neuron: Neuron {
            tau_m: row.tau_m_s,
            tau_ref: row.tau_ref_s,
            threshold: row.v_threshold_mv,
            reset: row.v_reset_mv,
            initial: row.v_initial_mv,
            capacitance: row.capacitance_pf,
        },
        current: 0.0,
        poisson: Vec::new(),
    }
}

fn connection_rows(model: &Model) -> impl Iterator<Item = ConnectionRow> {
    model.connections.iter().map(|connection| {
        let (indegree, probability) = match connection.rule {
            Rule::Indegree(count) => (Some(count), None),
            Rule::Probability(chance) => (None, Some(chance)),
        };
        ConnectionRow {
            source: model.populations[connection.source].name.clone(),
            target: model.populations[connection.target].name.clone(),
            indegree,
            probability,
            weight_mv: connection.weight,
            weight_sd_mv: connection.weight_sd,
            delay_s: connection.delay,
        }
    })
}

fn connection_of(model: &Model, row: ConnectionRow) -> Result<Connection> {
    let rule = match (row.indegree, row.probability) {
        (Some(count), _) => Rule::Indegree(count),
        (None, Some(chance)) => Rule::Probability(chance),
        (None, None) => return Err(Error::new("a connection of the model has no rule")),
    };
    Ok(Connection {
        source: index_of(model, &row.source)?,
        target: index_of(model, &row.target)?,
        rule,
        weight: row.weight_mv,
        weight_sd: row.weight_sd_mv,
        delay: row.delay_s,
    })
}

fn index_of(model: &Model, name: &str) -> Result<usize> {
    let mut populations = model.populations.iter();
    populations
        .position(|population| population.name == name)
        .ok_or_else(|| Error::new(format!("the model has no population `{name}`")))
}

/// The name of each neuron's population.
pub fn population_of_each(model: &Model) -> impl Iterator<Item = &str> {
    let populations = model.populations.iter();
    populations.flat_map(|p| std::iter::repeat_n(p.name.as_str(), p.size))
}
