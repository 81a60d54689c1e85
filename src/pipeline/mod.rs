//! From YAML to a checked graph of tasks: syntax, units, expressions and sweeps.
//!
//! This module knows kinds of stage only through the [`Kind`] trait. It reports all the mistakes
//! that it finds, and a [`Plan`] that it returns has none.

mod document;
mod expression;
mod interface;
mod plan;
mod problem;
mod quantity;
pub mod schema;
mod scope;
mod settings;
mod sweep;
mod tasks;
mod upstream;
pub mod values;
mod wiring;
mod yaml;

use std::path::Path;

pub use document::{IDENTIFIER_HINT, is_identifier};
pub use expression::parse_quantity;
pub use interface::{Interface, Kind, OutputFile};
pub use plan::{Plan, PlannedInput, PlannedStage};
pub use problem::Mistakes;
use problem::{Problem, Problems};
pub use quantity::{Dimension, split_unit};
pub use scope::Value;
pub use upstream::{Check, Upstream};

/// Reads and checks the pipeline at `path`. `overrides` are the `--set` pairs.
pub fn load(
    path: &Path,
    overrides: &[(String, String)],
    kinds: &[&dyn Kind],
) -> Result<Plan, Mistakes> {
    match yaml::read(path) {
        Ok(source) => parse(source, path, overrides, kinds),
        Err(problem) => Err(Mistakes::new(path, String::new(), vec![problem])),
    }
}

/// Checks the text of a pipeline that stands at `path`.
pub fn parse(
    source: String,
    path: &Path,
    overrides: &[(String, String)],
    kinds: &[&dyn Kind],
) -> Result<Plan, Mistakes> {
    let mut problems = Problems::default();
    match build(&source, path, overrides, kinds, &mut problems) {
        Some(plan) if problems.is_empty() => Ok(plan),
        _ => Err(Mistakes::new(path, source, problems.into_vec())),
    }
}

fn build(
    source: &str,
    path: &Path,
    overrides: &[(String, String)],
    kinds: &[&dyn Kind],
    problems: &mut Problems,
) -> Option<Plan> {
    let root = yaml::parse(source, problems)?;
    let document = document::Document::new(&root, path, kinds, problems)?;
    let names = sweep::declare(document.params, document.sweep, overrides, problems);
    let order = wiring::order(&document.stages, problems);
    let path =
        problems.keep(std::path::absolute(path).map_err(|error| {
            Problem::nowhere(format!("cannot locate {}: {error}", path.display()))
        }))?;
    let mut plan = Plan::new(
        document.name,
        path,
        source.into(),
        overrides.to_vec(),
        &names,
    );
    tasks::expand(&mut plan, &document.stages, &order, &names, problems);
    Some(plan)
}

/// Reads a YAML file of settings other than a pipeline, with the same units and messages.
pub fn load_settings<T: schemars::JsonSchema + serde::de::DeserializeOwned>(
    path: &Path,
    name: &str,
) -> Result<T, Mistakes> {
    let mut problems = Problems::default();
    let source = problems.keep(yaml::read(path));
    let settings = source
        .as_ref()
        .and_then(|source| yaml::parse(source, &mut problems))
        .map(|root| {
            let (names, point) = Default::default();
            let scope = scope::Scope::new(&names, &point);
            settings::Resolver::new(&scope, Path::new(""), &mut problems).resolve(
                &root,
                name,
                &schema::of::<T>(),
            )
        });
    let typed = settings.filter(|_| problems.is_empty()).map(|settings| {
        T::deserialize(settings).map_err(|error| Problem::nowhere(error.to_string()))
    });
    typed
        .and_then(|typed| problems.keep(typed))
        .ok_or_else(|| Mistakes::new(path, source.unwrap_or_default(), problems.into_vec()))
}
