//! Reads the params and the axes of the sweep, with `--set` applied.

mod list;
mod spacing;

use std::collections::BTreeMap;

pub use self::list::read as read_values;
use super::names::{Axis, MAX_POINTS, Names, Swept};
use super::node::Node;
use super::problem::{Problem, Problems};
use super::reference::is_name;
use super::untyped::Value;
use super::yaml;
use crate::text::{listed, suggest};

pub fn declare(
    params: &Node,
    sweep: &Node,
    overrides: &[(String, String)],
    problems: &mut Problems,
) -> Names {
    let mut reader = Reader {
        names: Names::default(),
        overrides: parse_overrides(overrides, problems),
        problems,
    };
    reader.add_params(params);
    reader.add_sweep(sweep);
    reader.report_unknown_overrides();
    reader.names
}

fn parse_overrides(pairs: &[(String, String)], problems: &mut Problems) -> BTreeMap<String, Node> {
    let mut overrides = BTreeMap::new();
    for (name, text) in pairs {
        match yaml::parse_value(text) {
            Ok(value) => {
                overrides.insert(name.clone(), value);
            }
            Err(problem) => problems.add(Problem {
                message: format!("--set {name}: {}", problem.message),
                ..problem
            }),
        }
    }
    overrides
}

struct Reader<'a> {
    names: Names,
    overrides: BTreeMap<String, Node>,
    problems: &'a mut Problems,
}

impl Reader<'_> {
    /// The entries of a mapping that defines names, which is called `what` in messages.
    fn definitions<'n>(&mut self, node: &'n Node, what: &str) -> &'n [(Node, Node)] {
        let Some(entries) = node.entries() else {
            self.problems.add(node.problem(format!(
                "{what} must be a mapping of names to values, not {}",
                node.described()
            )));
            return &[];
        };
        for (key, _) in entries {
            if !is_name(key.name()) {
                let message = format!("{} cannot be used as `$name`", key.described());
                let hint = "use letters, digits and `_`, and start with a letter";
                self.problems.add(key.problem(message).hint(hint));
            }
        }
        entries
    }

    fn add_params(&mut self, params: &Node) {
        for (key, written) in self.definitions(params, "`params`") {
            let value = self.overrides.get(key.name()).unwrap_or(written);
            self.names.add_param(key.name(), value.clone());
        }
    }

    fn add_sweep(&mut self, sweep: &Node) {
        if sweep.entries().is_some_and(|entries| entries.len() > 1) {
            let problem = sweep.problem("`sweep` must be a list of axes");
            self.problems.add(problem.hint(
                "start each axis with `- `: \
                 lists within one axis advance together, and axes multiply",
            ));
        }
        for axis in sweep.items() {
            self.add_axis(axis);
        }
    }

    /// `--set` replaces the list of a name that is alone on its axis, and else chooses rows.
    fn add_axis(&mut self, node: &Node) {
        let entries = self.definitions(node, "an axis");
        let is_shared = entries.len() > 1;
        let mut members = Vec::new();
        for (key, written) in entries {
            let replacement = self
                .overrides
                .get(key.name())
                .filter(|_| !is_shared)
                .cloned();
            self.add_member(key, replacement.as_ref().unwrap_or(written), &mut members);
        }
        let Some(&first) = members.first() else {
            return;
        };
        let mut rows: Vec<usize> = (0..self.names.swept[first].nodes.len()).collect();
        if is_shared {
            for &name in &members {
                let narrowed = self.narrow(&self.names.swept[name], &mut rows);
                self.problems.keep(narrowed);
            }
        }
        self.names.axes.push(Axis { members, rows });
        self.limit_points(node);
    }

    fn add_member(&mut self, key: &Node, written: &Node, members: &mut Vec<usize>) {
        let name = key.name();
        if self.names.contains(name) {
            let message = format!("`{name}` is defined twice");
            let hint = "a name is either a param or on one axis of the sweep";
            self.problems.add(key.problem(message).hint(hint));
            return;
        }
        let first = members.first().map(|&first| &self.names.swept[first]);
        let swept = list::read(name, written, &self.names);
        match swept.and_then(|swept| as_long_as(first, swept, key)) {
            Ok(swept) => {
                members.push(self.names.swept.len());
                self.names.swept.push(swept);
            }
            // The name stays defined, so that its uses are checked instead of being called unknown.
            Err(problem) => {
                self.problems.add(problem);
                self.names.add_param(name, first_value(written));
            }
        }
    }

    /// Keeps the rows in which `swept` has one of the values that `--set` gives it.
    fn narrow(&self, swept: &Swept, rows: &mut Vec<usize>) -> Result<(), Problem> {
        let name = &swept.name;
        let Some(node) = self.overrides.get(name) else {
            return Ok(());
        };
        let given = list::read(name, node, &self.names)?;
        let present: Vec<_> = rows.iter().map(|&row| &swept.values[row]).collect();
        let mut wanted = Vec::new();
        for (node, value) in given.nodes.iter().zip(given.values) {
            // Text is found by its spelling, so it needs no quotes here.
            let text = Value::Text(node.name().into());
            wanted.push(if present.contains(&&text) {
                text
            } else {
                value
            });
        }
        if let Some(missing) = wanted.iter().find(|value| !present.contains(value)) {
            let message = format!("--set {name}: no row of the sweep has the value {missing}");
            let choices = listed(present, 20);
            let hint = format!("the name shares its axis, so choose from {choices}");
            return Err(Problem::nowhere(message).hint(hint));
        }
        rows.retain(|&row| wanted.contains(&swept.values[row]));
        Ok(())
    }

    /// A sweep that is too large shrinks to one point, at which the stages are still checked.
    fn limit_points(&mut self, last_axis: &Node) {
        let lengths = self.names.axes.iter().map(|axis| axis.rows.len());
        let points = lengths.fold(1, usize::saturating_mul);
        if points <= MAX_POINTS {
            return;
        }
        self.problems.add(last_axis.problem(format!(
            "with this axis the sweep has {points} points; the limit is {MAX_POINTS}"
        )));
        for axis in &mut self.names.axes {
            axis.rows.truncate(1);
        }
    }

    fn report_unknown_overrides(&mut self) {
        for name in self.overrides.keys() {
            if !self.names.contains(name) {
                let problem = Problem::nowhere(format!(
                    "--set {name}: the pipeline has no param or swept name `{name}`"
                ));
                let hint = suggest(name, self.names.all());
                self.problems.add(problem.hint(hint));
            }
        }
    }
}

/// `swept`, if it has as many values as the first name on its axis.
fn as_long_as(first: Option<&Swept>, swept: Swept, key: &Node) -> Result<Swept, Problem> {
    let Some(first) = first.filter(|first| first.nodes.len() != swept.nodes.len()) else {
        return Ok(swept);
    };
    let message = format!(
        "`{}` has {} values, but `{}` on the same axis has {}",
        swept.name,
        swept.nodes.len(),
        first.name,
        first.nodes.len()
    );
    Err(key.problem(message).hint(
        "lists on one axis advance together; \
         give a list its own `- ` to combine it with every row",
    ))
}

/// The first item of a list, or the first argument of a form such as `{range: ...}`.
fn first_value(written: &Node) -> Node {
    let list = match written.entries() {
        Some([(_, arguments), ..]) => arguments,
        _ => written,
    };
    list.items().first().cloned().unwrap_or_default()
}
