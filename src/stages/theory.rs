//! The `theory` kind: covariance statistics averaged over realizations of the connectivity.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::artifacts::model::{self, MODEL};
use super::artifacts::statistics::{self, POPULATIONS, STATISTICS};
use super::working_point::{self, WORKING_POINT};
use crate::engine::{Stage, Task};
use crate::error::Result;
use crate::pipeline::{Check, Interface};
use crate::science::model::population_pairs;
use crate::science::theory::{self, Ensemble};
use crate::store::Table;
use crate::text::significant;

/// The spectral radius, and the mean and variance of cross-covariances, that a model predicts.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Theory {
    /// How many terms of the expansion are kept. `inference` inverts `leading`.
    #[serde(default)]
    order: Order,
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Order {
    Leading,
    #[default]
    Standard,
    Full,
}

impl Stage for Theory {
    const KIND: &str = "theory";
    const VERSION: u32 = 1;

    fn interface() -> Interface {
        Interface::makes(STATISTICS)
            .input(MODEL, &["populations", "connections"])
            .input(WORKING_POINT, &["populations"])
            .table(
                "statistics",
                "a, b, auto_a_hz, auto_b_hz, mean_hz, variance_hz2; empty cells if the network is unstable",
            )
            .table("summary", "radius, stable")
            .table("populations", POPULATIONS)
    }

    fn check(&self, check: &mut Check) {
        super::calibrate::check_same_weights(check, WORKING_POINT);
    }

    fn run(&self, task: &Task) -> Result {
        let model = model::read(task)?;
        let states = working_point::read(task, &model)?;
        let order = match self.order {
            Order::Leading => theory::Order::Leading,
            Order::Standard => theory::Order::Standard,
            Order::Full => theory::Order::Full,
        };
        let ensemble = Ensemble::new(&model, &states);
        let (radius, prediction, pairs) = (
            ensemble.radius(),
            ensemble.predict(&states, order),
            population_pairs(states.len()),
        );
        task.write(
            "summary",
            Table::new()
                .with("radius", [radius])
                .with("stable", [prediction.is_some()]),
        )?;
        let Some(prediction) = prediction else {
            let cause = if radius >= 1.0 {
                format!("its radius is {}", significant(radius, 3))
            } else {
                "its mean connectivity is".into()
            };
            task.warn(format!(
                "the network is unstable ({cause}), so it has no covariances to predict"
            ));
            return statistics::write_predicted(
                task,
                &model,
                &vec![f64::NAN; states.len()],
                |_| [f64::NAN; 2],
            );
        };
        statistics::write_predicted(task, &model, prediction.auto.as_slice(), |pair| {
            [
                prediction.mean[pairs[pair]],
                prediction.variance[pairs[pair]],
            ]
        })
    }
}
