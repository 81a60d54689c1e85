//! Params and the axes of the sweep, with `--set` applied.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::expression::is_name;
use super::problem::{Problem, Problems};
use super::quantity::{Dimension, Quantity};
use super::scope::{Scope, Value};
use super::yaml::{self, Content, Node};
use crate::text::{listed, suggest};

pub const MAX_POINTS: usize = 1_000_000;

/// For each swept name that has a value: the first row of its axis that holds the value.
pub type Point = Vec<Option<u32>>;

pub struct Swept {
    pub name: String,
    pub nodes: Vec<Node>,
    pub values: Vec<Value>,
    /// For each row, the first row with the same value.
    first_rows: Vec<u32>,
}

struct Axis {
    members: Vec<usize>,
    /// The rows that `--set` leaves.
    rows: Vec<usize>,
}

#[derive(Default)]
pub struct Names {
    pub params: Vec<(String, Node)>,
    param_index: HashMap<String, usize>,
    pub swept: Vec<Swept>,
    axes: Vec<Axis>,
}

impl Names {
    pub fn param(&self, name: &str) -> Option<&Node> {
        self.param_index
            .get(name)
            .map(|&index| &self.params[index].1)
    }

    pub fn swept_index(&self, name: &str) -> Option<usize> {
        self.swept.iter().position(|swept| swept.name == name)
    }

    pub fn all(&self) -> impl Iterator<Item = &str> {
        self.params
            .iter()
            .map(|(name, _)| name.as_str())
            .chain(self.swept.iter().map(|swept| swept.name.as_str()))
    }

    /// The distinct points over the names `reach` that agree with `fixed`, in the sweep's order.
    pub fn points(&self, reach: &BTreeSet<usize>, fixed: &Point) -> Vec<Point> {
        let mut points = vec![vec![None; self.swept.len()]];
        for axis in &self.axes {
            let members: Vec<usize> = axis
                .members
                .iter()
                .copied()
                .filter(|name| reach.contains(name))
                .collect();
            let given = |name: usize| fixed.get(name).copied().flatten();
            if members.iter().all(|&name| given(name).is_some()) {
                points
                    .iter_mut()
                    .for_each(|point| members.iter().for_each(|&name| point[name] = given(name)));
                continue;
            }
            let agrees = |row: &&usize| {
                axis.members.iter().all(|&name| {
                    given(name).is_none_or(|value| value == self.swept[name].first_rows[**row])
                })
            };
            let mut seen = HashSet::new();
            let choices = axis.rows.iter().filter(agrees).map(|&row| {
                members
                    .iter()
                    .map(|&name| self.swept[name].first_rows[row])
                    .collect::<Vec<_>>()
            });
            let choices: Vec<_> = choices
                .filter(|choice| seen.insert(choice.clone()))
                .collect();
            let extended = |point: &Point, choice: &[u32]| {
                let mut point = point.clone();
                members
                    .iter()
                    .zip(choice)
                    .for_each(|(&name, &value)| point[name] = Some(value));
                point
            };
            points = points
                .iter()
                .flat_map(|point| choices.iter().map(|choice| extended(point, choice)))
                .collect();
        }
        points
    }

    /// `gathered` and the names that advance together with them, which would otherwise keep apart
    /// the very rows that are to be gathered.
    pub fn with_companions(&self, gathered: &BTreeSet<usize>) -> BTreeSet<usize> {
        let mut all = gathered.clone();
        for axis in self
            .axes
            .iter()
            .filter(|axis| axis.members.iter().any(|name| gathered.contains(name)))
        {
            let chosen = |row: usize| {
                axis.members
                    .iter()
                    .filter(|name| gathered.contains(name))
                    .map(|&name| self.swept[name].first_rows[row])
                    .collect::<Vec<_>>()
            };
            all.extend(axis.members.iter().filter(|&&name| {
                let mut seen = HashMap::new();
                self.swept[name]
                    .first_rows
                    .iter()
                    .enumerate()
                    .all(|(row, &value)| *seen.entry(chosen(row)).or_insert(value) == value)
            }));
        }
        all
    }
}

pub fn declare(
    params: &Node,
    sweep: &Node,
    overrides: &[(String, String)],
    problems: &mut Problems,
) -> Names {
    let mut names = Names::default();
    let parse = |(name, text): &(String, String)| {
        let located = |problem: Problem| Problem {
            message: format!("--set {name}: {}", problem.message),
            ..problem
        };
        Some((
            name.clone(),
            problems.keep(yaml::parse_value(text).map_err(located))?,
        ))
    };
    let overrides: HashMap<String, Node> = overrides.iter().filter_map(parse).collect();
    for (key, value) in mapping(params, "`params`", problems) {
        names
            .param_index
            .insert(key.name().into(), names.params.len());
        names.params.push((
            key.name().into(),
            overrides.get(key.name()).unwrap_or(value).clone(),
        ));
    }
    if sweep.entries().is_some_and(|entries| entries.len() > 1) {
        let hint =
            "start each axis with `- `: lists within one axis advance together, and axes multiply";
        problems.add(sweep.problem("`sweep` must be a list of axes").hint(hint));
    }
    for axis in sweep.items() {
        add_axis(&mut names, axis, &overrides, problems);
    }
    for name in overrides
        .keys()
        .filter(|name| !names.all().any(|known| known == *name))
    {
        problems.add(
            Problem::nowhere(format!(
                "--set {name}: the pipeline has no param or swept name `{name}`"
            ))
            .hint(suggest(name, names.all())),
        );
    }
    names
}

fn mapping<'a>(node: &'a Node, what: &str, problems: &mut Problems) -> &'a [(Node, Node)] {
    let entries = node.entries().ok_or_else(|| {
        node.problem(format!(
            "{what} must be a mapping of names to values, not {}",
            node.described()
        ))
    });
    let entries = problems.keep(entries).unwrap_or_default();
    for (key, _) in entries.iter().filter(|(key, _)| !is_name(key.name())) {
        problems.add(
            key.problem(format!("{} cannot be used as `$name`", key.described()))
                .hint("use letters, digits and `_`, and start with a letter"),
        );
    }
    entries
}

fn add_axis(
    names: &mut Names,
    axis: &Node,
    overrides: &HashMap<String, Node>,
    problems: &mut Problems,
) {
    let entries = mapping(axis, "an axis", problems);
    let mut members: Vec<usize> = Vec::new();
    for (key, written) in entries {
        let name = key.name();
        if names.all().any(|known| known == name) {
            problems.add(
                key.problem(format!("`{name}` is defined twice"))
                    .hint("a name is either a param or on one axis of the sweep"),
            );
            continue;
        }
        let written = overrides
            .get(name)
            .filter(|_| entries.len() == 1)
            .unwrap_or(written);
        let mut swept = problems.keep(swept_values(name, written, names));
        if let (Some(found), Some(first)) =
            (&swept, members.first().map(|&first| &names.swept[first]))
            && found.nodes.len() != first.nodes.len()
        {
            let message = format!(
                "`{name}` has {} values, but `{}` on the same axis has {}",
                found.nodes.len(),
                first.name,
                first.nodes.len()
            );
            problems.add(
                key.problem(message)
                    .hint("lists on one axis advance together; give a list its own `- ` to combine it with every row"),
            );
            swept = None;
        }
        match swept {
            Some(swept) => {
                members.push(names.swept.len());
                names.swept.push(swept);
            }
            // The name stays defined, so that its uses are checked instead of being called unknown.
            None => {
                names.param_index.insert(name.into(), names.params.len());
                let stand_in = written
                    .entries()
                    .and_then(|entries| entries.first())
                    .map_or(written, |(_, arguments)| arguments);
                names.params.push((
                    name.into(),
                    stand_in.items().first().cloned().unwrap_or_default(),
                ));
            }
        }
    }
    let Some(&first) = members.first() else {
        return;
    };
    let mut rows: Vec<usize> = (0..names.swept[first].nodes.len()).collect();
    for swept in members
        .iter()
        .map(|&name| &names.swept[name])
        .filter(|_| entries.len() > 1)
    {
        let Some(wanted) = overrides
            .get(&swept.name)
            .and_then(|node| problems.keep(swept_values(&swept.name, node, names)))
        else {
            continue;
        };
        match wanted
            .values
            .iter()
            .find(|value| !rows.iter().any(|&row| swept.values[row] == **value))
        {
            None => rows.retain(|&row| wanted.values.contains(&swept.values[row])),
            Some(missing) => problems.add(
                Problem::nowhere(format!(
                    "--set {}: no row of the sweep has the value {missing}",
                    swept.name
                ))
                .hint(format!(
                    "the name shares its axis, so choose from {}",
                    listed(rows.iter().map(|&row| &swept.values[row]), 20)
                )),
            ),
        }
    }
    let points = names.axes.iter().fold(rows.len(), |points, axis| {
        points.saturating_mul(axis.rows.len())
    });
    if points > MAX_POINTS {
        problems.add(axis.problem(format!(
            "with this axis the sweep has {points} points; the limit is {MAX_POINTS}"
        )));
        names.axes.iter_mut().for_each(|axis| axis.rows.truncate(1));
        rows.truncate(1);
    }
    names.axes.push(Axis { members, rows });
}

fn swept_values(name: &str, written: &Node, names: &Names) -> Result<Swept, Problem> {
    let nowhere = Point::new();
    let scope = Scope::new(names, &nowhere);
    let list = scope.follow(written);
    let nodes = match &list.content {
        Content::Map(entries) => generate(list, entries, &scope)?,
        _ => list.items().to_vec(),
    };
    if nodes.is_empty() {
        return Err(written.problem(format!("`{name}` has no values")));
    }
    let values = nodes.iter().map(|node| {
        scope
            .value(node)
            .map_err(|message| node.problem(format!("in the sweep of `{name}`: {message}")))
    });
    let values: Vec<Value> = values.collect::<Result<_, _>>()?;
    let mut dimensions = values
        .iter()
        .zip(&nodes)
        .filter_map(|(value, node)| match value {
            Value::Number(quantity)
                if !quantity.is_zero() || quantity.dimension != Dimension::NONE =>
            {
                Some((quantity.dimension, node))
            }
            _ => None,
        });
    if let Some((first, _)) = dimensions.next()
        && let Some((other, node)) = dimensions.find(|(dimension, _)| *dimension != first)
    {
        let hint = "give every value its unit, with a decimal point: a comma starts the next value";
        return Err(node
            .problem(format!(
                "`{name}` mixes {} with {}",
                first.noun(),
                other.noun()
            ))
            .hint(hint));
    }
    let mut seen = HashMap::new();
    // Plain fractions go by their spelling, which a setting may use as text: 1.1 and 1.10 are two versions.
    let identity = |row: usize| match &values[row] {
        Value::Number(quantity)
            if quantity.dimension != Dimension::NONE || quantity.to_integer().is_some() =>
        {
            quantity.to_string()
        }
        _ => nodes[row].name().into(),
    };
    let first_rows = (0..nodes.len())
        .map(|row| *seen.entry(identity(row)).or_insert(row as u32))
        .collect();
    Ok(Swept {
        name: name.into(),
        first_rows,
        nodes,
        values,
    })
}

/// The values of `{range: ...}`, `{linspace: ...}` or `{logspace: ...}`.
fn generate(node: &Node, entries: &[(Node, Node)], scope: &Scope) -> Result<Vec<Node>, Problem> {
    const USAGE: &str = "write a list, {range: [from, to]}, {linspace: [from, to, count]} or {logspace: [from, to, count]}";
    let [(form, arguments)] = entries else {
        return Err(node.problem("these are not values for an axis").hint(USAGE));
    };
    let fail = |message: String| form.problem(message).hint(USAGE);
    let arguments = arguments.items().iter().map(|argument| {
        scope
            .quantity(argument)
            .map_err(|message| argument.problem(message))
    });
    let whole = |quantity: &Quantity| {
        quantity
            .to_integer()
            .and_then(|whole| i64::try_from(whole).ok())
            .ok_or_else(|| fail(format!("{quantity} is not a whole number")))
    };
    let (from, to, count) = match (form.name(), &arguments.collect::<Result<Vec<_>, _>>()?[..]) {
        ("range", [from, to]) => (
            from.clone(),
            to.clone(),
            whole(to)?.saturating_sub(whole(from)?).saturating_add(1),
        ),
        ("linspace" | "logspace", [from, to, count]) => (from.clone(), to.clone(), whole(count)?),
        (name, _) => {
            return Err(fail(format!(
                "`{name}` with these arguments does not give values"
            )));
        }
    };
    if !(1..=MAX_POINTS as i64).contains(&count) {
        return Err(form.problem(format!(
            "this gives {count} values; an axis has from 1 to {MAX_POINTS}"
        )));
    }
    let value = |k: i64| {
        let (k, last) = (Quantity::integer(k), Quantity::integer((count - 1).max(1)));
        if form.name() != "logspace" {
            return from.plus(&to.plus(&from.clone().negated())?.times(&k)?.over(&last)?);
        }
        let ratio = to.over(&from)?;
        if ratio.dimension != Dimension::NONE || ratio.to_f64() <= 0.0 {
            return Err("`logspace` runs between two values of the same sign and dimension".into());
        }
        // Twelve digits make 10, 100 and the like exact.
        if k == last {
            Ok(to.clone())
        } else {
            from.times(&Quantity::number(&format!(
                "{:.11e}",
                libm::pow(ratio.to_f64(), k.to_f64() / last.to_f64())
            ))?)
        }
    };
    (0..count)
        .map(|k| {
            value(k)
                .map(|quantity| Node::scalar(quantity.to_string(), form.span.clone()))
                .map_err(fail)
        })
        .collect()
}
