//! Expands each stage into a task for every distinct point that reaches it.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::document::WrittenStage;
use super::plan::{Plan, PlannedInput, PlannedStage, PlannedTask};
use super::problem::Problems;
use super::scope::{Scope, Value, swept_names_in};
use super::settings::Resolver;
use super::sweep::{Names, Point};
use super::upstream::{Check, Finding};
use super::values::UNKNOWN;
use super::yaml::Node;
use super::{Interface, Kind, wiring};
use crate::text::suggest;

const MAX_TASKS: usize = 2_000_000;

struct Expansion<'a> {
    plan: &'a mut Plan,
    written: &'a [WrittenStage<'a>],
    names: &'a Names,
    problems: &'a mut Problems,
    /// Swept names that no setting uses. They label the rows of their axis, and go where those go.
    labels: BTreeSet<usize>,
    /// For each written stage, its place in the plan.
    planned: Vec<Option<usize>>,
    /// For each planned stage, its tasks by point.
    by_point: Vec<HashMap<Point, usize>>,
    warned: HashSet<String>,
}

/// Adds the stages to `plan`. A stage with mistakes, or after one, is still checked as far as it can be.
pub fn expand(
    plan: &mut Plan,
    written: &[WrittenStage],
    order: &[usize],
    names: &Names,
    problems: &mut Problems,
) {
    let labels = &(0..names.swept.len()).collect::<BTreeSet<_>>()
        - &swept_names_in(written.iter().map(|stage| &stage.settings), names);
    let mut expansion = Expansion {
        plan,
        written,
        names,
        problems,
        labels,
        planned: vec![None; written.len()],
        by_point: Vec::new(),
        warned: HashSet::new(),
    };
    for position in order
        .iter()
        .copied()
        .chain((0..written.len()).filter(|position| !order.contains(position)))
    {
        if let Some(kind) = written[position].kind {
            expansion.add_stage(position, kind);
        }
    }
}

impl Expansion<'_> {
    fn add_stage(&mut self, position: usize, kind: &dyn Kind) {
        let stage = &self.written[position];
        let sources: Vec<_> = stage
            .inputs
            .iter()
            .map(|input| self.planned[input.stage].map(|index| (index, &self.plan.stages[index])))
            .collect();
        let mut inputs = wiring::connect(stage, &kind.base_interface(), &sources, self.problems);
        let own = swept_names_in([&stage.settings], self.names);
        let gathered = self.gathered(stage, &own, &mut inputs);
        let inherited = inputs
            .iter()
            .flat_map(|input| &self.plan.stages[input.stage].swept)
            .filter(|name| !gathered.contains(name));
        let reach: BTreeSet<usize> = own.iter().chain(inherited).copied().collect();
        let reach = &reach | &(&self.names.with_companions(&reach) & &self.labels);
        let mut points = self.names.points(&reach, &Point::new());
        if self.plan.tasks.len() + points.len() > MAX_TASKS {
            self.problems.add(stage.name.problem(format!(
                "with this stage the pipeline has more than the limit of {MAX_TASKS} tasks"
            )));
            points.truncate(1);
        }

        let (index, first) = (self.plan.stages.len(), self.plan.tasks.len());
        let reaches: Vec<BTreeSet<usize>> = inputs
            .iter()
            .map(|input| {
                self.plan.stages[input.stage]
                    .swept
                    .iter()
                    .copied()
                    .collect()
            })
            .collect();
        let mut interface: Option<Interface> = None;
        for point in points {
            let configured = self.configure(stage, kind, &point);
            if let Some((_, own)) = &configured {
                let shared = interface.get_or_insert_with(|| own.clone());
                if own.makes != shared.makes
                    || !own
                        .outputs
                        .iter()
                        .map(|o| &o.file)
                        .eq(shared.outputs.iter().map(|o| &o.file))
                {
                    self.problems.add(stage.name.problem(format!(
                        "the outputs of `{}` must be the same at every point of the sweep",
                        stage.name.name()
                    )));
                }
            }
            let feeding = |(input, reach): (&PlannedInput, _)| {
                self.names
                    .points(reach, &point)
                    .iter()
                    .filter_map(|point| self.by_point[input.stage].get(point))
                    .copied()
                    .collect()
            };
            let feeding = inputs.iter().zip(&reaches).map(feeding).collect();
            self.plan.tasks.push(PlannedTask {
                stage: index,
                settings: configured.map(|(settings, _)| settings).unwrap_or_default(),
                inputs: feeding,
                point,
            });
        }

        let tasks = first..self.plan.tasks.len();
        // Where the settings decide the outputs, a broken stage would only give its users false errors.
        let usable = interface.is_some() || !kind.base_interface().outputs.is_empty();
        self.planned[position] = usable.then_some(index);
        self.by_point.push(
            tasks
                .clone()
                .map(|task| (self.plan.tasks[task].point.clone(), task))
                .collect(),
        );
        let mut independent = BTreeSet::new();
        for &name in &reach {
            if !self.names.with_companions(&independent).contains(&name) {
                independent.insert(name);
            }
        }
        let complete = stage.resolved && inputs.len() == stage.inputs.len();
        let partial = self.partial(stage);
        self.plan.stages.push(PlannedStage {
            name: stage.name.name().into(),
            position,
            kind: kind.name(),
            interface: interface.unwrap_or_else(|| kind.base_interface()),
            inputs,
            swept: reach.into_iter().collect(),
            independent: independent.into_iter().collect(),
            partial,
            tasks: tasks.clone(),
        });
        tasks
            .filter(|_| complete)
            .for_each(|task| self.check(task, kind));
    }

    fn partial(&mut self, stage: &WrittenStage) -> bool {
        let node = stage.partial;
        if node.is_null() {
            return false;
        }
        let problem = match Scope::new(self.names, &Point::new()).value(node) {
            Ok(Value::Flag(true)) if stage.gather.items().is_empty() => node
                .problem("`partial` needs `gather`")
                .hint("it lets a stage gather the points that succeeded, though others failed"),
            Ok(Value::Flag(partial)) => return partial,
            Ok(_) => node.problem(format!(
                "`partial`: expected `true` or `false`, found {}",
                node.described()
            )),
            Err(message) => node.problem(format!("`partial`: {message}")),
        };
        self.problems.add(problem);
        false
    }

    fn configure(
        &mut self,
        stage: &WrittenStage,
        kind: &dyn Kind,
        point: &Point,
    ) -> Option<(serde_json::Value, Interface)> {
        let scope = Scope::new(self.names, point);
        let folder = self.plan.folder();
        let mut resolver = Resolver::new(&scope, folder, self.problems);
        let settings = resolver.resolve(&stage.settings, stage.name.name(), kind.schema());
        if resolver.incomplete {
            return None;
        }
        self.problems
            .keep(kind.configure(settings).map_err(|message| {
                stage
                    .name
                    .problem(format!("`{}`: {message}", stage.name.name()))
            }))
    }

    /// The swept names that the stage gathers over. They are also noted in each input.
    fn gathered(
        &mut self,
        stage: &WrittenStage,
        own: &BTreeSet<usize>,
        inputs: &mut [PlannedInput],
    ) -> BTreeSet<usize> {
        let arriving: BTreeSet<usize> = inputs
            .iter()
            .flat_map(|input| self.plan.stages[input.stage].swept.clone())
            .collect();
        let mut chosen = BTreeSet::new();
        for node in stage.gather.items() {
            let hint = || {
                suggest(
                    node.name(),
                    arriving
                        .iter()
                        .map(|&name| self.names.swept[name].name.as_str())
                        .chain(["all"]),
                )
            };
            match self.names.swept_index(node.name()) {
                None if node.name() == "all" => chosen.extend(arriving.difference(own)),
                Some(name) if own.contains(&name) => self.problems.add(node.problem(format!(
                    "cannot gather over {}, which this stage's settings use",
                    node.described()
                ))),
                Some(name) if arriving.contains(&name) || inputs.len() < stage.inputs.len() => {
                    _ = chosen.insert(name)
                }
                _ => self.problems.add(
                    node.problem(format!(
                        "cannot gather over {}: no input is swept over it",
                        node.described()
                    ))
                    .hint(hint()),
                ),
            }
        }
        let gathered = &self.names.with_companions(&chosen) - own;
        for input in inputs {
            input.gathered = self.plan.stages[input.stage]
                .swept
                .iter()
                .copied()
                .filter(|name| gathered.contains(name))
                .collect();
            if !input.single && !input.gathered.is_empty() {
                let message = format!(
                    "`{}` cannot gather: only inputs that are single tables can be concatenated",
                    stage.name.name()
                );
                self.problems.add(
                    stage.gather.problem(message).hint(
                        "gather in a later `summarize`, `compare`, `plot` or `command` stage",
                    ),
                );
            }
        }
        gathered
    }

    fn check(&mut self, task: usize, kind: &dyn Kind) {
        let mut check = Check {
            task: self.plan.upstream(task),
            findings: Vec::new(),
            warnings: Vec::new(),
        };
        kind.check(&mut check);
        let follows_from_another =
            |finding: &Finding| !self.problems.is_empty() && finding.message.contains(UNKNOWN);
        check
            .findings
            .retain(|finding| !follows_from_another(finding));
        let warnings = check.warnings;
        for finding in check.findings {
            let mut node: &Node = &self.written[self.plan.stage_of(finding.task).position].settings;
            for step in finding.setting.split('.') {
                let inner = node
                    .get(step)
                    .or_else(|| node.items().get(step.parse::<usize>().ok()?));
                let Some(inner) = inner else { break };
                node = inner;
            }
            let point = self.plan.short_point(task);
            let message = if point.is_empty() {
                finding.message
            } else {
                format!("{} (at {point})", finding.message)
            };
            self.problems.add(node.problem(message).hint(finding.hint));
        }
        for warning in warnings {
            if self.warned.insert(warning.clone()) {
                self.plan.warnings.push(warning);
            }
        }
    }
}
