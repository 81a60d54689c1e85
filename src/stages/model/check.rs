//! The mistakes that a model's settings can have beyond their types.

use std::collections::HashSet;

use super::settings::{ConnectionSettings, ModelStage};
use crate::pipeline::Check;
use crate::text::suggest;

const MAX_NEURONS: usize = 100_000_000;

impl ModelStage {
    pub(super) fn check_populations(&self, check: &mut Check) {
        for (index, population) in self.populations.iter().enumerate() {
            if self.index_of(&population.name) != Some(index) || population.name.is_empty() {
                check.fail(
                    &format!("populations.{index}.name"),
                    format!("the name `{}` is empty or taken", population.name),
                    "give each population its own name",
                );
            }
            let neuron = self.neuron_of(population);
            if neuron.reset >= neuron.threshold {
                let own = &population.neuron;
                let setting = match own.v_reset.or(own.v_threshold) {
                    Some(_) => format!("populations.{index}.neuron"),
                    None => "neuron.v_reset".into(),
                };
                check.fail(&setting, "`v_reset` must be below `v_threshold`", "");
            }
        }
        let neurons: usize = self.populations.iter().map(|p| p.size).sum();
        if neurons > MAX_NEURONS {
            let message = format!("the model has {neurons} neurons; the limit is {MAX_NEURONS}");
            check.fail("populations", message, "");
        }
    }

    pub(super) fn check_connections(&self, check: &mut Check) {
        let mut connected = HashSet::new();
        for (index, connection) in self.connections.iter().enumerate() {
            let at = format!("connections.{index}");
            self.check_names(check, &format!("{at}.from"), &connection.from);
            self.check_names(check, &format!("{at}.to"), &connection.to);
            self.check_rule(check, &at, connection);
            let pairs: HashSet<_> = connection.pairs().collect();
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

    fn check_rule(&self, check: &mut Check, at: &str, connection: &ConnectionSettings) {
        if connection.indegree.is_some() == connection.probability.is_some() {
            check.fail(
                at,
                "a connection needs either `indegree` or `probability`",
                "",
            );
        }
        let indegree = connection.indegree.unwrap_or(0);
        for name in &connection.from {
            let size = self
                .index_of(name)
                .map(|index| self.populations[index].size);
            if let Some(size) = size.filter(|&size| indegree > size) {
                check.fail(
                    &format!("{at}.indegree"),
                    format!("`indegree` {indegree} is above the size of `{name}`, {size}"),
                    "no pair of neurons is connected twice, \
                     so the indegree is at most the source's size",
                );
            }
        }
    }

    pub(super) fn check_drives(&self, check: &mut Check) {
        for (index, drive) in self.drives.iter().enumerate() {
            self.check_names(check, &format!("drives.{index}.to"), &drive.to);
            if drive.weight.is_none() && (drive.rate.is_some() || drive.current.is_none()) {
                let message = "a drive needs a `current`, or a `rate` and a `weight`";
                check.fail(&format!("drives.{index}"), message, "");
            }
        }
    }

    fn check_names(&self, check: &mut Check, setting: &str, names: &[String]) {
        for (index, name) in names.iter().enumerate() {
            let at = format!("{setting}.{index}");
            if self.index_of(name).is_none() {
                let hint = suggest(name, self.populations.iter().map(|p| &p.name));
                check.fail(&at, format!("there is no population `{name}`"), hint);
            } else if names[..index].contains(name) {
                check.fail(&at, format!("`{name}` is listed twice"), "");
            }
        }
    }
}
