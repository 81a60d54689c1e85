//! The `calibrate` kind: a model that sits at a chosen working point.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::artifacts::model::{self as tables, ALL_TABLES, MODEL};
use super::model::Model;
use super::network::Network;
use crate::engine::{Stage, Task};
use crate::error::{Error, Result};
use crate::pipeline::values::Millivolts;
use crate::pipeline::{Check, Interface, Upstream};
use crate::science::calibration;
use crate::science::model::Population;

/// Sets two Poisson rates in each population so that its input has a given mean and standard
/// deviation, and scales the weights for a given radius. The two are the drives without a `rate`,
/// or the population's only two.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Calibrate {
    /// The mean input, relative to rest.
    mu: Millivolts,
    /// The standard deviation of the input.
    #[schemars(extend("exclusiveMinimum" = 0))]
    sigma: Millivolts,
    /// The radius that `theory` is to predict. Without it, the weights stay.
    #[schemars(extend("exclusiveMinimum" = 0))]
    radius: Option<f64>,
    /// The weights that `radius` scales: `all`, or those of the `connections` only.
    #[serde(default)]
    scale: Scale,
}

#[derive(Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Scale {
    #[default]
    All,
    Connections,
}

/// The two drives whose rates are to be found.
fn free_drives(population: &Population) -> Result<[usize; 2], String> {
    let drives = &population.poisson;
    let free: Vec<_> = (0..drives.len())
        .filter(|&index| drives.len() == 2 || drives[index].rate.is_nan())
        .collect();
    match free[..] {
        [a, b]
            if drives[a].weight != drives[b].weight
                && drives[a].weight * drives[b].weight != 0.0 =>
        {
            Ok([a, b])
        }
        _ => Err(format!(
            "population `{}` needs two Poisson drives to calibrate, with weights that differ from each other and from zero",
            population.name
        )),
    }
}

/// Reports an input at `port` that was made for other weights than those of the task's own model.
pub fn check_same_weights(check: &mut Check, port: &str) {
    let scaler = |task: Upstream| {
        let mut models = std::iter::successors(task.input(MODEL), |task| task.input(MODEL));
        models.find_map(|task| {
            Some((
                task.name().to_owned(),
                task.settings::<Calibrate>(Calibrate::KIND)?.radius?,
            ))
        })
    };
    let Some(input) = check.task.input(port) else {
        return;
    };
    let from_file = input
        .settings::<Network>(Network::KIND)
        .is_some_and(|network| network.file.is_some());
    if let ((Some((name, _)), None) | (None, Some((name, _))), false) =
        ((scaler(check.task), scaler(input)), from_file)
    {
        let message = format!(
            "`{name}` scales the weights, but only one of `{}` and `{}` takes its model",
            check.task.name(),
            input.name()
        );
        check.fail("", message, format!("give both `{name}` as their model"));
    }
}

impl Stage for Calibrate {
    const KIND: &str = "calibrate";
    const VERSION: u32 = 1;

    fn interface() -> Interface {
        tables::interface()
            .input(MODEL, ALL_TABLES)
            .table("summary", "weight_scale: the factor on the weights")
    }

    fn check(&self, check: &mut Check) {
        let Some((source, Some(model))) =
            Model::behind(check.task).map(|(source, settings)| (source, settings.build()))
        else {
            return;
        };
        for message in model
            .populations
            .iter()
            .filter_map(|population| free_drives(population).err())
        {
            check.fail_in(
                source,
                "drives",
                message,
                "for example `{to: E, weight: 0.2 mV}` and `{to: E, weight: -1.2 mV}`",
            );
        }
    }

    fn run(&self, task: &Task) -> Result {
        let model = tables::read(task)?;
        let free = model
            .populations
            .iter()
            .map(free_drives)
            .collect::<Result<Vec<_>, _>>()
            .map_err(Error::new)?;
        let target = calibration::target_states(&model, self.mu.0, self.sigma.0);
        let scale = self.radius.map_or(Ok(1.0), |radius| {
            calibration::weight_scale(&model, &target, radius)
        })?;
        let mut model = calibration::scale_connections(&model, scale);
        if self.scale == Scale::All {
            model
                .populations
                .iter_mut()
                .flat_map(|population| &mut population.poisson)
                .for_each(|drive| drive.weight *= scale);
        }
        calibration::set_rates(&mut model, &target, &free)?;
        task.write(
            "summary",
            crate::store::Table::new().with("weight_scale", [scale]),
        )?;
        tables::write(task, &model)
    }
}
