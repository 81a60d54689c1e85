//! Lets a kind look at the settings of the tasks before it, and report mistakes in any of them.

use std::path::Path;

use serde::de::DeserializeOwned;

use super::Plan;

/// A task of a plan, from which its inputs can be followed.
#[derive(Clone, Copy)]
pub struct Upstream<'a> {
    plan: &'a Plan,
    task: usize,
}

impl<'a> Upstream<'a> {
    pub(super) fn new(plan: &'a Plan, task: usize) -> Self {
        Self { plan, task }
    }

    pub(crate) fn name(self) -> &'a str {
        &self.plan.stage_of(self.task).name
    }

    pub(crate) fn kind(self) -> &'static str {
        self.plan.stage_of(self.task).kind
    }

    /// The absolute path of the folder that holds the pipeline.
    #[allow(dead_code)]
    pub(crate) fn folder(self) -> &'a Path {
        self.plan.folder()
    }

    pub(crate) fn ports(self) -> impl Iterator<Item = &'a str> {
        self.plan
            .stage_of(self.task)
            .inputs
            .iter()
            .map(|input| input.port.as_str())
    }

    /// The first task that feeds `port`.
    pub(crate) fn input(self, port: &str) -> Option<Self> {
        let index = self.ports().position(|name| name == port)?;
        Some(Self {
            task: *self.plan.tasks[self.task].inputs[index].first()?,
            ..self
        })
    }

    /// The task's settings, if it is of this kind.
    pub(crate) fn settings<T: DeserializeOwned>(self, kind: &str) -> Option<T> {
        (self.kind() == kind).then(|| T::deserialize(&self.plan.tasks[self.task].settings).ok())?
    }
}

pub(super) struct Finding {
    pub task: usize,
    pub setting: String,
    pub message: String,
    pub hint: String,
}

/// Collects the mistakes in one task's settings.
pub struct Check<'a> {
    pub(crate) task: Upstream<'a>,
    pub(super) findings: Vec<Finding>,
    pub(super) warnings: Vec<String>,
}

impl Check<'_> {
    /// Reports a mistake at `setting`, a path such as `layers.0.x`. The hint may be empty.
    pub fn fail(&mut self, setting: &str, message: impl Into<String>, hint: impl Into<String>) {
        self.fail_in(self.task, setting, message, hint);
    }

    /// Notes something about `setting` that is allowed, but may not be what the user wants.
    #[allow(dead_code)]
    pub(crate) fn warn(&mut self, setting: &str, message: impl Into<String>) {
        let stage = self.task.name();
        let place = format!("{stage}.{setting}");
        let place = place.trim_end_matches('.');
        self.warnings.push(format!("{place}: {}", message.into()));
    }

    /// Reports a mistake in the settings of an earlier task.
    pub(crate) fn fail_in(
        &mut self,
        task: Upstream,
        setting: &str,
        message: impl Into<String>,
        hint: impl Into<String>,
    ) {
        self.findings.push(Finding {
            task: task.task,
            setting: setting.into(),
            message: message.into(),
            hint: hint.into(),
        });
    }
}
