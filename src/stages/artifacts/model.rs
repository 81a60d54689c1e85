//! A model as its three tables.

use crate::engine::Task;
use crate::error::{Error, Result};
use crate::pipeline::Interface;
use crate::science::model::{Connection, Model, Neuron, PoissonDrive, Population, Rule};
use crate::store::Table;

pub const MODEL: &str = "model";
pub const ALL_TABLES: &[&str] = &["populations", "connections", "drives"];

pub fn interface() -> Interface {
    Interface::makes(MODEL)
        .table("drives", "population, rate_hz, weight_mv, current_pa: a row for each Poisson drive, and one for the summed current")
        .table("populations", "population, size, first_neuron, tau_m_s, tau_ref_s, v_threshold_mv, v_reset_mv, v_initial_mv (all relative to rest), capacitance_pf")
        .table("connections", "source, target, indegree, probability, weight_mv, weight_sd_mv, delay_s")
}

pub fn write(task: &Task, model: &Model) -> Result {
    let (populations, connections) = (&model.populations, &model.connections);
    let neuron = |field: fn(&Neuron) -> f64| populations.iter().map(move |p| field(&p.neuron));
    let table = Table::new()
        .with("population", populations.iter().map(|p| p.name.as_str()))
        .with("size", populations.iter().map(|p| p.size))
        .with(
            "first_neuron",
            model.ranges().into_iter().map(|range| range.start),
        )
        .with("tau_m_s", neuron(|n| n.tau_m))
        .with("tau_ref_s", neuron(|n| n.tau_ref))
        .with("v_threshold_mv", neuron(|n| n.threshold))
        .with("v_reset_mv", neuron(|n| n.reset))
        .with("v_initial_mv", neuron(|n| n.initial))
        .with("capacitance_pf", neuron(|n| n.capacitance));
    task.write("populations", table)?;

    let table = Table::new()
        .with(
            "source",
            connections
                .iter()
                .map(|c| populations[c.source].name.as_str()),
        )
        .with(
            "target",
            connections
                .iter()
                .map(|c| populations[c.target].name.as_str()),
        )
        .with(
            "indegree",
            connections.iter().map(|c| {
                if let Rule::Indegree(count) = c.rule {
                    Some(count)
                } else {
                    None
                }
            }),
        )
        .with(
            "probability",
            connections.iter().map(|c| {
                if let Rule::Probability(p) = c.rule {
                    p
                } else {
                    f64::NAN
                }
            }),
        )
        .with("weight_mv", connections.iter().map(|c| c.weight))
        .with("weight_sd_mv", connections.iter().map(|c| c.weight_sd))
        .with("delay_s", connections.iter().map(|c| c.delay));
    task.write("connections", table)?;

    let mut drives = Vec::new();
    for p in populations {
        drives.extend(
            p.poisson
                .iter()
                .map(|drive| (p.name.as_str(), drive.rate, drive.weight, f64::NAN)),
        );
        drives.extend((p.current != 0.0).then_some((
            p.name.as_str(),
            f64::NAN,
            f64::NAN,
            p.current,
        )));
    }
    let table = Table::new()
        .with("population", drives.iter().map(|drive| drive.0))
        .with("rate_hz", drives.iter().map(|drive| drive.1))
        .with("weight_mv", drives.iter().map(|drive| drive.2))
        .with("current_pa", drives.iter().map(|drive| drive.3));
    task.write("drives", table)
}

/// The numeric columns `names`, row by row.
pub fn rows<const N: usize>(table: &Table, names: [&str; N]) -> Result<Vec<[f64; N]>> {
    let columns = names
        .iter()
        .map(|name| table.floats(name))
        .collect::<Result<Vec<_>>>()?;
    Ok((0..table.rows())
        .map(|row| std::array::from_fn(|column| columns[column][row]))
        .collect())
}

/// The model at the port `model`, without the parts whose tables the port does not read. A rate
/// that is left to `calibrate` is NaN.
pub fn read(task: &Task) -> Result<Model> {
    let table = task.table(MODEL, "populations")?;
    let names = table.texts("population")?;
    let place = |name: &String| {
        names
            .iter()
            .position(|known| known == name)
            .ok_or_else(|| Error::new(format!("the model has no population `{name}`")))
    };
    let values = rows(
        &table,
        [
            "size",
            "tau_m_s",
            "tau_ref_s",
            "v_threshold_mv",
            "v_reset_mv",
            "v_initial_mv",
            "capacitance_pf",
        ],
    )?;
    let populations = names.iter().zip(values).map(
        |(name, [size, tau_m, tau_ref, threshold, reset, initial, capacitance])| {
            let neuron = Neuron {
                tau_m,
                tau_ref,
                threshold,
                reset,
                initial,
                capacitance,
            };
            Population {
                name: name.clone(),
                size: size as usize,
                neuron,
                current: 0.0,
                poisson: Vec::new(),
            }
        },
    );
    let mut model = Model {
        populations: populations.collect(),
        connections: Vec::new(),
    };
    if task.has_table(MODEL, "drives") {
        let table = task.table(MODEL, "drives")?;
        for (name, [rate, weight, current]) in table
            .texts("population")?
            .iter()
            .zip(rows(&table, ["rate_hz", "weight_mv", "current_pa"])?)
        {
            let population = &mut model.populations[place(name)?];
            if weight.is_nan() {
                population.current = current
            } else {
                population.poisson.push(PoissonDrive { rate, weight })
            }
        }
    }
    if task.has_table(MODEL, "connections") {
        let table = task.table(MODEL, "connections")?;
        let values = rows(
            &table,
            [
                "indegree",
                "probability",
                "weight_mv",
                "weight_sd_mv",
                "delay_s",
            ],
        )?;
        for ((source, target), [indegree, probability, weight, weight_sd, delay]) in table
            .texts("source")?
            .iter()
            .zip(&table.texts("target")?)
            .zip(values)
        {
            let rule = if indegree.is_nan() {
                Rule::Probability(probability)
            } else {
                Rule::Indegree(indegree as usize)
            };
            model.connections.push(Connection {
                source: place(source)?,
                target: place(target)?,
                rule,
                weight,
                weight_sd,
                delay,
            });
        }
    }
    Ok(model)
}

/// The name of each neuron's population.
pub fn population_of_each(model: &Model) -> impl Iterator<Item = &str> {
    model
        .populations
        .iter()
        .flat_map(|population| std::iter::repeat_n(population.name.as_str(), population.size))
}
