//! The values of `{range: ...}`, `{linspace: ...}` and `{logspace: ...}`.

use crate::pipeline::names::MAX_POINTS;
use crate::pipeline::node::Node;
use crate::pipeline::problem::Problem;
use crate::pipeline::quantity::Quantity;
use crate::pipeline::scope::Scope;

const USAGE: &str = "write a list, {range: [from, to]}, {linspace: [from, to, count]} \
                     or {logspace: [from, to, count]}";

pub fn generate(node: &Node, scope: &Scope) -> Result<Vec<Node>, Problem> {
    let Some([(form, written)]) = node.entries() else {
        return Err(node.problem("these are not values for an axis").hint(USAGE));
    };
    let mut arguments = Vec::new();
    for argument in written.items() {
        let fail = |message| argument.problem(message);
        arguments.push(scope.quantity(argument).map_err(fail)?);
    }
    let fail = |message| form.problem(message).hint(USAGE);
    let spacing = Spacing::new(form.name(), &arguments).map_err(fail)?;
    let count = spacing.count;
    if !(1..=MAX_POINTS as i64).contains(&count) {
        return Err(form.problem(format!(
            "this gives {count} values; an axis has from 1 to {MAX_POINTS}"
        )));
    }
    let mut nodes = Vec::new();
    for step in 0..count {
        let value = spacing.value(step).map_err(fail)?;
        nodes.push(Node::scalar(value.to_string(), form.span.clone()));
    }
    Ok(nodes)
}

/// Evenly spaced values, with both ends.
struct Spacing<'a> {
    from: &'a Quantity,
    to: &'a Quantity,
    count: i64,
    logarithmic: bool,
}

impl<'a> Spacing<'a> {
    fn new(form: &str, arguments: &'a [Quantity]) -> Result<Self, String> {
        let count = match (form, arguments) {
            ("range", [from, to]) => whole(to)?.saturating_sub(whole(from)?).saturating_add(1),
            ("linspace" | "logspace", [_, _, count]) => whole(count)?,
            _ => {
                return Err(format!(
                    "`{form}` with these arguments does not give values"
                ));
            }
        };
        Ok(Self {
            from: &arguments[0],
            to: &arguments[1],
            count,
            logarithmic: form == "logspace",
        })
    }

    fn last_step(&self) -> i64 {
        (self.count - 1).max(1)
    }

    fn value(&self, step: i64) -> Result<Quantity, String> {
        if self.logarithmic {
            return self.logarithmic_value(step);
        }
        let length = self.to.minus(self.from)?;
        let offset = length
            .times(&Quantity::integer(step))?
            .over(&Quantity::integer(self.last_step()))?;
        self.from.plus(&offset)
    }

    fn logarithmic_value(&self, step: i64) -> Result<Quantity, String> {
        let ratio = self.to.over(self.from)?;
        if !ratio.is_plain() || ratio.to_f64() <= 0.0 {
            return Err("`logspace` runs between two values of the same sign and dimension".into());
        }
        if step == self.last_step() {
            return Ok(self.to.clone());
        }
        let factor = libm::pow(ratio.to_f64(), step as f64 / self.last_step() as f64);
        // Twelve digits make 10, 100 and the like exact.
        let rounded = Quantity::number(&format!("{factor:.11e}"))?;
        self.from.times(&rounded)
    }
}

fn whole(quantity: &Quantity) -> Result<i64, String> {
    let whole = quantity.to_i64();
    whole.ok_or_else(|| format!("{quantity} is not a whole number"))
}
