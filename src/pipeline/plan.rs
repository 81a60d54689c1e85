//! A checked pipeline: its stages, and a task for each point that reaches them.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::quantity::Dimension;
use super::scope::{Scope, Value};
use super::sweep::{Names, Point};
use super::{Interface, Upstream};
use crate::text::suggest;

pub struct Plan {
    pub name: String,
    /// Absolute.
    pub path: PathBuf,
    pub source: String,
    pub overrides: Vec<(String, String)>,
    /// Each param with its value as text.
    pub params: Vec<(String, String)>,
    pub swept: Vec<SweptName>,
    /// Every stage stands after its inputs.
    pub stages: Vec<PlannedStage>,
    /// Every task stands after its inputs.
    pub tasks: Vec<PlannedTask>,
    /// What the kinds' checks warn of, each once and with the name of its stage.
    pub warnings: Vec<String>,
}

pub struct SweptName {
    pub name: String,
    /// The name with its unit.
    pub column: String,
    /// By row of its axis. They are all numbers, all flags or all text.
    pub values: Vec<Value>,
    /// Whether they are all whole, plain numbers.
    pub whole: bool,
}

pub struct PlannedStage {
    pub name: String,
    /// Its place among the stages in the file.
    pub position: usize,
    pub kind: &'static str,
    pub interface: Interface,
    pub inputs: Vec<PlannedInput>,
    /// The swept names that reach it.
    pub swept: Vec<usize>,
    /// Those of them that are not implied by an earlier one on their axis.
    pub independent: Vec<usize>,
    /// Whether it gathers the points that succeeded, even if others failed.
    #[allow(dead_code)]
    pub partial: bool,
    pub tasks: Range<usize>,
}

pub struct PlannedInput {
    pub port: String,
    pub stage: usize,
    /// The outputs of that stage that are read.
    pub files: Vec<String>,
    /// Whether the port takes a single table.
    pub single: bool,
    /// The swept names that the table is concatenated over.
    pub gathered: Vec<usize>,
}

pub struct PlannedTask {
    pub stage: usize,
    pub point: Point,
    /// With defaults filled in.
    pub settings: serde_json::Value,
    /// For each input of the stage, the tasks that feed it.
    pub inputs: Vec<Vec<usize>>,
}

impl Plan {
    pub(super) fn new(
        name: String,
        path: PathBuf,
        source: String,
        overrides: Vec<(String, String)>,
        names: &Names,
    ) -> Self {
        let nowhere = Point::new();
        let scope = Scope::new(names, &nowhere);
        let shown = |node: &super::yaml::Node| {
            scope.value(node).map_or_else(
                |_| node.text().map_or_else(|| node.described(), Into::into),
                |value| value.to_string(),
            )
        };
        let swept = names.swept.iter().map(|swept| {
            let alike = swept.values.iter().all(|value| std::mem::discriminant(value) == std::mem::discriminant(&swept.values[0]));
            let values: Vec<_> = swept.values.iter().map(|value| if alike { value.clone() } else { Value::Text(value.to_string()) }).collect();
            let dimensions = values.iter().filter_map(|value| if let Value::Number(quantity) = value { Some(quantity.dimension) } else { None });
            let suffix = dimensions.into_iter().find(|&dimension| dimension != Dimension::NONE).unwrap_or_default().suffix();
            let column = if swept.name.ends_with(&suffix) { swept.name.clone() } else { format!("{}{suffix}", swept.name) };
            let whole = values.iter().all(|value| matches!(value, Value::Number(number) if number.to_integer().is_some_and(|whole| i64::try_from(whole).is_ok())));
            SweptName { name: swept.name.clone(), column, values, whole }
        });
        let params = names
            .params
            .iter()
            .map(|(name, node)| (name.clone(), shown(node)))
            .collect();
        Self {
            name,
            path,
            source,
            overrides,
            params,
            swept: swept.collect(),
            stages: Vec::new(),
            tasks: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// The folder that holds the pipeline, which its paths are relative to.
    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new("/"))
    }

    pub fn stage_of(&self, task: usize) -> &PlannedStage {
        &self.stages[self.tasks[task].stage]
    }

    pub fn stage_named(&self, name: &str) -> Result<&PlannedStage, String> {
        let names = || self.stages.iter().map(|stage| &stage.name);
        self.stages
            .iter()
            .find(|stage| stage.name == name)
            .ok_or_else(|| {
                format!(
                    "the pipeline has no stage `{name}`; {}",
                    suggest(name, names())
                )
            })
    }

    /// The swept names that reach no stage, which is most likely an oversight.
    pub fn idle_names(&self) -> impl Iterator<Item = &str> {
        let idle = (0..self.swept.len())
            .filter(|name| self.stages.iter().all(|stage| !stage.swept.contains(name)));
        idle.map(|name| self.swept[name].name.as_str())
    }

    pub fn upstream(&self, task: usize) -> Upstream<'_> {
        Upstream::new(self, task)
    }

    /// The value of a swept name at a task that it reaches.
    pub fn value(&self, task: usize, name: usize) -> &Value {
        &self.swept[name].values[self.tasks[task].point[name].unwrap_or_default() as usize]
    }

    /// `j=0.2 mV, seed=1`: enough swept names to tell the task from the others of its stage.
    pub fn short_point(&self, task: usize) -> String {
        self.stage_of(task)
            .independent
            .iter()
            .map(|&name| format!("{}={}", self.swept[name].name, self.value(task, name)))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// `simulate[j=0.2 mV]`.
    pub fn label(&self, task: usize) -> String {
        match (&self.stage_of(task).name, self.short_point(task)) {
            (name, point) if point.is_empty() => name.clone(),
            (name, point) => format!("{name}[{point}]"),
        }
    }

    /// For each task, whether one of `stages` needs it. No stages means all.
    pub fn needed_for(&self, stages: &[String]) -> Result<Vec<bool>, String> {
        let mut needed = vec![stages.is_empty(); self.tasks.len()];
        for name in stages {
            needed[self.stage_named(name)?.tasks.clone()].fill(true);
        }
        for (index, task) in self.tasks.iter().enumerate().rev() {
            if needed[index] {
                task.inputs
                    .iter()
                    .flatten()
                    .for_each(|&input| needed[input] = true);
            }
        }
        Ok(needed)
    }
}
