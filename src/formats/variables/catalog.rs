//! Lists a file's values by name, such as `spikes.times`, and finds the one that is meant.

use std::collections::BTreeMap;

use super::value::{Value, Variable};
use crate::error::{Error, Result};
use crate::formats::array::{Array, is_list, shape_in_words};
use crate::formats::clock::TIME_WORDS;
use crate::formats::columns::Wanted;
use crate::formats::names;
use crate::formats::remedy::Remedy;
use crate::text::{counted, excerpt, listed, shortest};

const TIME_NAMES: &[&str] = &[
    names::TIME[0],
    names::TIME[1],
    names::TIME[2],
    "spikes spike spk units ts",
];
const TIMES: Wanted = Wanted::new("times", TIME_NAMES).with_units(TIME_WORDS);

/// A value that holds no others.
#[derive(Clone)]
pub struct Leaf<'a> {
    /// Its place in each cell array or array of structs on the way to it, from 1.
    pub index: Vec<usize>,
    pub value: &'a Value,
}

impl<'a> Leaf<'a> {
    pub fn array(&self) -> Result<&'a Array> {
        match self.value {
            Value::Numbers(array) => Ok(array),
            Value::Unread(error) => Err(error.clone()),
            _ => Err(Error::new("it holds text, not numbers")),
        }
    }

    pub fn len(&self) -> usize {
        match self.value {
            Value::Numbers(array) => array.len(),
            Value::Texts(texts) => texts.len(),
            _ => 0,
        }
    }

    pub fn texts(&self) -> Vec<String> {
        match self.value {
            Value::Numbers(array) => array.to_vec().into_iter().map(shortest).collect(),
            Value::Texts(texts) => texts.clone(),
            _ => Vec::new(),
        }
    }
}

/// All leaves that are reached by the same names.
#[derive(Clone)]
pub struct Entry<'a> {
    /// With dots between the names.
    pub name: String,
    /// Sorted by index. There is at least one.
    pub leaves: Vec<Leaf<'a>>,
}

impl<'a> Entry<'a> {
    pub fn parent(&self) -> &str {
        self.name.rsplit_once('.').map_or("", |(parent, _)| parent)
    }

    pub fn last_name(&self) -> &str {
        self.name.rsplit('.').next().unwrap_or_default()
    }

    /// The last name without SpikeInterface's number of the segment.
    pub fn plain_name(&self) -> &str {
        let name = self.last_name();
        match name.rsplit_once("_seg") {
            Some((stem, number)) if number.parse::<u32>().is_ok() => stem,
            _ => name,
        }
    }

    pub fn only_leaf(&self) -> Option<&Leaf<'a>> {
        match &self.leaves[..] {
            [leaf] => Some(leaf),
            _ => None,
        }
    }

    fn numbers(&self) -> usize {
        let arrays = self.leaves.iter().filter_map(|leaf| leaf.array().ok());
        arrays.map(Array::len).sum()
    }

    fn is_matrix(&self) -> bool {
        let array = self.only_leaf().and_then(|leaf| leaf.array().ok());
        array.is_some_and(|array| !array.is_list())
    }

    fn is_unread(&self) -> bool {
        let is_unread = |leaf: &Leaf| matches!(leaf.value, Value::Unread(_));
        self.leaves.iter().any(is_unread)
    }

    pub fn is_empty(&self) -> bool {
        !self.is_unread() && self.leaves.iter().all(|leaf| leaf.len() == 0)
    }

    /// Such as `spikes.times (24 arrays)`.
    pub fn described(&self) -> String {
        let content = match self.only_leaf().map(|leaf| leaf.value) {
            None => counted(self.leaves.len(), "array"),
            Some(Value::Numbers(array)) => shape_in_words(&array.shape),
            Some(Value::Texts(_)) => "text".into(),
            Some(_) => "not read".into(),
        };
        format!("{} ({content})", excerpt(&self.name))
    }
}

pub fn entries(variables: &[Variable]) -> Vec<Entry<'_>> {
    let mut found = BTreeMap::new();
    for variable in variables {
        collect(&variable.value, &variable.name, &[], &mut found);
    }
    let mut entries = Vec::new();
    for (name, mut leaves) in found {
        leaves.sort_by(|a: &Leaf, b: &Leaf| a.index.cmp(&b.index));
        entries.push(Entry { name, leaves });
    }
    entries
}

fn collect<'a>(
    value: &'a Value,
    name: &str,
    index: &[usize],
    found: &mut BTreeMap<String, Vec<Leaf<'a>>>,
) {
    match value {
        Value::Fields(fields) => {
            for field in fields {
                let name = format!("{name}.{}", excerpt(&field.name));
                collect(&field.value, &name, index, found);
            }
        }
        Value::Items { shape, items } if !items.is_empty() => {
            for (place, item) in items.iter().enumerate() {
                let own = if is_list(shape) {
                    vec![place + 1]
                } else {
                    vec![place % shape[0] + 1, place / shape[0] + 1]
                };
                collect(item, name, &[index, &own].concat(), found);
            }
        }
        Value::Items { .. } => {}
        _ => {
            let index = index.to_vec();
            let leaves = found.entry(name.into()).or_default();
            leaves.push(Leaf { index, value });
        }
    }
}

/// The setting `variable`, such as `spikes.times`, `spikes{2}{:}.time` or `sig*`.
pub struct Selector {
    name: String,
    /// `None` stands for all.
    index: Vec<Option<usize>>,
}

impl Selector {
    pub fn parse(text: &str) -> Result<Self> {
        let mut name = String::new();
        let mut index = Vec::new();
        for (number, part) in text.split(['{', '}', '(', ')']).enumerate() {
            if number % 2 == 0 {
                name.push_str(part.trim());
                continue;
            }
            for place in part.split(',').map(str::trim) {
                let parsed = place.parse().ok();
                if parsed.is_none() && place != ":" {
                    return Err(Error::new(format!(
                        "`{}` in `variable` is no index; write a number from 1, or `:`",
                        excerpt(place)
                    )));
                }
                index.push(parsed);
            }
        }
        Ok(Self { name, index })
    }

    /// Whether each entry that it selects is one unit.
    pub fn is_pattern(&self) -> bool {
        self.name.contains('*')
    }

    fn matches(pattern: &str, name: &str) -> bool {
        pattern == name || glob::Pattern::new(pattern).is_ok_and(|pattern| pattern.matches(name))
    }

    pub fn needs_variable(&self, name: &str) -> bool {
        let first = self.name.split('.').next().unwrap_or_default();
        Self::matches(first, name)
    }

    /// The entry with only the leaves at the index.
    pub fn narrowed<'a>(&self, entry: &Entry<'a>) -> Option<Entry<'a>> {
        let is_at = |(wanted, place): (&Option<usize>, &usize)| wanted.is_none_or(|w| w == *place);
        let mut entry = entry.clone();
        let leaves = &mut entry.leaves;
        leaves.retain(|leaf| self.index.iter().zip(&leaf.index).all(is_at));
        (!leaves.is_empty()).then_some(entry)
    }

    /// Whether it names the entry, or a struct that holds it.
    pub fn selects(&self, entry: &Entry) -> bool {
        let rest = entry.name.strip_prefix(&self.name);
        rest.is_some_and(|rest| rest.starts_with('.')) || Self::matches(&self.name, &entry.name)
    }
}

pub fn listing(entries: &[Entry]) -> String {
    let filled = entries.iter().filter(|entry| !entry.is_empty());
    match listed(filled.map(Entry::described), 30) {
        nothing if nothing.is_empty() => "nothing".into(),
        listing => listing,
    }
}

/// The one among `entries` that holds the spike times, or the counts.
pub fn choose<'e, 'a>(entries: &'e [Entry<'a>], wants_counts: bool) -> Result<&'e Entry<'a>> {
    let may_hold_data = |entry: &&Entry| entry.numbers() > 1 || entry.is_unread();
    let mut candidates: Vec<&Entry> = entries.iter().filter(may_hold_data).collect();
    let names: Vec<String> = candidates.iter().map(|e| e.plain_name().into()).collect();
    let named = TIMES.candidates(&names);
    if wants_counts {
        candidates.retain(|entry| entry.is_matrix() || entry.is_unread());
    } else if !named.is_empty() {
        candidates = named.into_iter().map(|place| candidates[place]).collect();
    }
    if let [only] = entries {
        return Ok(only);
    }
    if let [only] = candidates[..] {
        return Ok(only);
    }
    let what = if wants_counts {
        "counts"
    } else {
        "spike times"
    };
    let message = format!(
        "set `variable` to the one that holds the {what}, or to a pattern such as `sig*` \
         if each unit has its own; there is {}",
        listing(entries)
    );
    Err(match candidates.first() {
        Some(first) => {
            let choices = listed(candidates.iter().map(|entry| excerpt(&entry.name)), 8);
            Remedy::open("variable", first.name.as_str(), choices).after(message)
        }
        None => Error::new(message),
    })
}
