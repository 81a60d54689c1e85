//! The points of the sweep that `exclude` leaves, and which tasks they need.

use std::collections::HashSet;

use super::names::{NameSet, Names, Point};

/// The most rules times points that are tried against each other.
const MAX_TRIALS: usize = 100_000_000;

/// Excludes the points that meet all its conditions.
pub type Rule = Vec<Condition>;

/// Met in some rows of one axis.
pub struct Condition {
    pub axis: usize,
    /// Sorted.
    pub rows: Vec<usize>,
}

/// The combinations of rows that no rule excludes, over the axes that the rules name.
pub struct Survivors {
    axes: Vec<usize>,
    /// Each is a number whose digits are places among the axes' rows, the first axis lowest.
    combinations: Vec<usize>,
}

impl Survivors {
    pub fn all() -> Self {
        Self {
            axes: Vec::new(),
            combinations: vec![0],
        }
    }

    pub fn of(rules: &[Rule], names: &Names) -> Result<Self, String> {
        let mut axes: Vec<usize> = rules
            .iter()
            .flatten()
            .map(|condition| condition.axis)
            .collect();
        axes.sort();
        axes.dedup();
        let count: usize = axes
            .iter()
            .map(|&axis| names.axes[axis].rows.len())
            .product();
        if count.saturating_mul(rules.len()) > MAX_TRIALS {
            return Err(format!(
                "`exclude` has {} entries for {count} points; \
                 the limit for their product is {MAX_TRIALS}",
                rules.len()
            ));
        }
        let mut survivors = Self {
            axes,
            combinations: Vec::new(),
        };
        for combination in 0..count {
            let rows = survivors.rows(combination, names);
            let is_met =
                |condition: &Condition| condition.rows.binary_search(&rows[condition.axis]).is_ok();
            if !rules.iter().any(|rule| rule.iter().all(is_met)) {
                survivors.combinations.push(combination);
            }
        }
        Ok(survivors)
    }

    pub fn is_empty(&self) -> bool {
        self.combinations.is_empty()
    }

    /// The row of each axis of the sweep; the first row of one that no rule names.
    fn rows(&self, mut combination: usize, names: &Names) -> Vec<usize> {
        let mut rows = vec![0; names.axes.len()];
        for &axis in &self.axes {
            let choices = &names.axes[axis].rows;
            rows[axis] = choices[combination % choices.len()];
            combination /= choices.len();
        }
        rows
    }

    /// The survivors as they look to a task that only the names `reach` reach.
    pub fn seen_through(&self, reach: &NameSet, names: &Names) -> Needed {
        let mut members = Vec::new();
        for &axis in &self.axes {
            let reached = names.axes[axis].members_in(reach);
            members.extend(reached.into_iter().map(|name| Member { name, axis }));
        }
        let mut values = HashSet::new();
        for &combination in &self.combinations {
            let rows = self.rows(combination, names);
            let value =
                |member: &Member| Some(names.swept[member.name].first_rows[rows[member.axis]]);
            values.insert(members.iter().map(value).collect());
        }
        Needed { members, values }
    }
}

struct Member {
    name: usize,
    axis: usize,
}

/// The values that some names have together in at least one point that is not excluded.
pub struct Needed {
    members: Vec<Member>,
    values: HashSet<Vec<Option<u32>>>,
}

impl Needed {
    pub fn contains(&self, point: &Point) -> bool {
        self.contains_together(point, point)
    }

    /// Like `contains`, for the point that has the values of both of these.
    pub fn contains_together(&self, one: &Point, other: &Point) -> bool {
        if self.members.is_empty() {
            return true;
        }
        let value = |member: &Member| one[member.name].or(other[member.name]);
        self.values
            .contains(&Vec::from_iter(self.members.iter().map(value)))
    }
}
