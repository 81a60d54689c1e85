//! Joins populations whose names differ only in case.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use crate::formats::columns::quoted;
use crate::formats::spikes::{Numbering, Spikes};

/// The rarer spellings, each with the one that most spikes have.
fn corrections(spikes: &mut Spikes) -> HashMap<String, String> {
    let mut totals: BTreeMap<&str, usize> = BTreeMap::new();
    for (unit, times) in spikes.units.iter().zip(&spikes.times) {
        if let Some(name) = &unit.population {
            *totals.entry(name).or_default() += times.len();
        }
    }
    let mut spellings: BTreeMap<String, Vec<&str>> = BTreeMap::new();
    for &name in totals.keys() {
        spellings.entry(name.to_lowercase()).or_default().push(name);
    }
    let mut corrections = HashMap::new();
    for mut names in spellings.into_values().filter(|names| names.len() > 1) {
        names.sort_by_key(|name| Reverse(totals[name]));
        spikes.notes.warn(format!(
            "the populations {} differ only in case, and were read as the first",
            quoted(&names)
        ));
        corrections.extend(
            names[1..]
                .iter()
                .map(|&rare| (rare.into(), names[0].into())),
        );
    }
    corrections
}

/// Returns whether any unit's population has changed. A simulator's names are exact.
pub fn unify(spikes: &mut Spikes) -> bool {
    if spikes.numbering == Numbering::OfSimulator {
        return false;
    }
    let corrections = corrections(spikes);
    for name in spikes
        .units
        .iter_mut()
        .filter_map(|u| u.population.as_mut())
    {
        if let Some(usual) = corrections.get(name) {
            name.clone_from(usual);
        }
    }
    !corrections.is_empty()
}
