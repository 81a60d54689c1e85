//! The `working_point` kind: the populations' self-consistent rates.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::artifacts::model::{self, ALL_TABLES, MODEL, rows};
use super::model::Model;
use crate::engine::{Stage, Task};
use crate::error::{Error, Result};
use crate::pipeline::values::{Hertz, Seconds};
use crate::pipeline::{Check, Interface};
use crate::science::working_point::{self, State};
use crate::store::Table;

pub const WORKING_POINT: &str = "working_point";

/// The stationary rate, input and CV of each population, in the diffusion approximation.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct WorkingPoint {
    /// Corrects for a simulation on a grid of this step. Without it, time is continuous.
    #[schemars(extend("exclusiveMinimum" = 0))]
    dt: Option<Seconds>,
    /// The rate that the search starts from. It decides between the states of a bistable network.
    #[serde(default = "default_initial_rate")]
    #[schemars(extend("minimum" = 0))]
    initial_rate: Hertz,
}

pub fn default_initial_rate() -> Hertz {
    Hertz(10.0)
}

/// Adds the columns of `states` to `table`.
pub fn with_states(table: Table, states: &[State]) -> Table {
    let column = |field: fn(&State) -> f64| states.iter().map(field);
    table
        .with("rate_hz", column(|s| s.rate))
        .with("mu_mv", column(|s| s.mu))
        .with("sigma_mv", column(|s| s.sigma))
        .with("cv", column(|s| s.cv))
        .with("alpha_per_mv", column(|s| s.alpha))
        .with("beta_per_mv2", column(|s| s.beta))
}

/// The states at the port `working_point`, which must be those of `model`'s populations.
pub fn read(task: &Task, model: &crate::science::model::Model) -> Result<Vec<State>> {
    let table = task.table(WORKING_POINT, "populations")?;
    if !table
        .texts("population")?
        .iter()
        .eq(model.populations.iter().map(|population| &population.name))
    {
        return Err(Error::new(
            "the working point belongs to a model with other populations",
        ));
    }
    let rows = rows(
        &table,
        [
            "rate_hz",
            "mu_mv",
            "sigma_mv",
            "cv",
            "alpha_per_mv",
            "beta_per_mv2",
        ],
    )?;
    Ok(rows
        .into_iter()
        .map(|[rate, mu, sigma, cv, alpha, beta]| State {
            rate,
            mu,
            sigma,
            cv,
            alpha,
            beta,
        })
        .collect())
}

impl Stage for WorkingPoint {
    const KIND: &str = WORKING_POINT;
    const VERSION: u32 = 1;

    fn interface() -> Interface {
        Interface::makes(WORKING_POINT)
            .input(MODEL, ALL_TABLES)
            .table(
                "populations",
                "population, rate_hz, mu_mv, sigma_mv, cv, alpha_per_mv, beta_per_mv2",
            )
    }

    fn check(&self, check: &mut Check) {
        Model::check_rates(check);
    }

    fn run(&self, task: &Task) -> Result {
        let model = model::read(task)?;
        let states =
            working_point::of_populations(&model, self.initial_rate.0, self.dt.map(|dt| dt.0));
        let states = states.map_err(|error| {
            Error::new(format!(
                "{error}; the network may have no stationary state, or needs another `initial_rate`"
            ))
        })?;
        task.write(
            "populations",
            with_states(
                Table::new().with(
                    "population",
                    model.populations.iter().map(|p| p.name.as_str()),
                ),
                &states,
            ),
        )
    }
}
