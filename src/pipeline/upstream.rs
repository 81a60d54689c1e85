//! Lets a kind look at the settings of a task, and of the tasks before it.

use std::collections::HashMap;

use serde::de::DeserializeOwned;

use super::plan::Plan;

/// Settings that take the place of the planned ones, by task.
pub type Substitutes = HashMap<usize, serde_json::Value>;

/// A task of a plan, from which its inputs can be followed.
#[derive(Clone, Copy)]
pub struct Upstream<'a> {
    plan: &'a Plan,
    pub(super) index: usize,
    substitutes: Option<&'a Substitutes>,
}

impl Plan {
    pub fn upstream(&self, task: usize) -> Upstream<'_> {
        Upstream {
            plan: self,
            index: task,
            substitutes: None,
        }
    }
}

impl<'a> Upstream<'a> {
    pub(super) fn with(self, substitutes: &'a Substitutes) -> Self {
        Self {
            substitutes: Some(substitutes),
            ..self
        }
    }

    pub(crate) fn name(self) -> &'a str {
        &self.plan.stage_of(self.index).name
    }

    pub(crate) fn kind(self) -> &'static str {
        self.plan.stage_of(self.index).kind
    }

    pub(crate) fn ports(self) -> impl Iterator<Item = &'a str> {
        let inputs = &self.plan.stage_of(self.index).inputs;
        inputs.iter().map(|input| input.port.as_str())
    }

    /// The first task that feeds `port`.
    pub(crate) fn input(self, port: &str) -> Option<Self> {
        let input = self.ports().position(|name| name == port)?;
        let index = *self.plan.tasks[self.index].inputs[input].first()?;
        Some(Self { index, ..self })
    }

    /// The task's settings, if it is of this kind.
    pub(crate) fn settings<T: DeserializeOwned>(self, kind: &str) -> Option<T> {
        if self.kind() != kind {
            return None;
        }
        let planned = &self.plan.tasks[self.index].settings;
        let substitute = self.substitutes.and_then(|all| all.get(&self.index));
        T::deserialize(substitute.unwrap_or(planned)).ok()
    }
}
