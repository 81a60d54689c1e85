//! Decides whether an id that recurs in several files is one neuron.

use std::collections::HashMap;

use crate::error::Result;
use crate::formats::mixing::{ENOUGH_SPIKES, GroupedSpike, Mixing};
use crate::formats::names;
use crate::formats::options::{Ids, Options};
use crate::formats::remedy::Remedy;
use crate::formats::spikes::{Named, Notes, Numbering, Unit};
use crate::text::counted;

#[derive(Clone, Copy, PartialEq)]
pub enum Identity {
    /// No id recurs.
    Distinct,
    PerFile,
    Shared,
}

#[derive(PartialEq, Eq, Hash)]
struct Key<'a> {
    population: Option<&'a str>,
    group: &'a str,
    id: &'a str,
}

fn key(unit: &Unit) -> Key<'_> {
    Key {
        population: unit.population.as_deref(),
        group: &unit.group,
        id: &unit.id,
    }
}

/// The number of ids that recur, and how their spikes from different files mix in time.
fn recurrence(parts: &[Named]) -> (usize, Mixing) {
    let mut files: HashMap<Key, usize> = HashMap::new();
    for unit in parts.iter().flat_map(|part| &part.spikes.units) {
        *files.entry(key(unit)).or_default() += 1;
    }
    let mut pooled = Vec::new();
    for (part, group) in parts.iter().zip(0..) {
        let units = part.spikes.units.iter().zip(&part.spikes.times);
        let recurring = units.filter(|(unit, _)| files[&key(unit)] > 1);
        let ticks = recurring.flat_map(|(_, times)| times);
        let sample = ticks.take(ENOUGH_SPIKES / parts.len() + 100);
        pooled.extend(sample.map(|&tick| GroupedSpike { tick, group }));
    }
    let recurring = files.values().filter(|&&count| count > 1).count();
    (recurring, Mixing::of(pooled))
}

pub fn decide(parts: &[Named], options: &Options, notes: &mut Notes) -> Result<Identity> {
    let stated = options.ids.copied();
    if stated == Some(Ids::PerFile) {
        return Ok(Identity::PerFile);
    }
    let (recurring, mixing) = recurrence(parts);
    if recurring == 0 {
        return Ok(Identity::Distinct);
    }
    let is_simulated = |part: &Named| part.spikes.numbering == Numbering::OfSimulator;
    if stated == Some(Ids::Shared) || parts.iter().any(is_simulated) {
        if mixing.is_thorough() {
            notes.warn(
                "files with the same units cover the same time, and were laid on top of each \
                 other; if they hold different neurons set `ids: per_file`, and if each is a trial \
                 with its own clock set `ids: shared` and `trial_window`",
            );
        }
        return Ok(Identity::Shared);
    }
    if mixing.is_partial() && are_named_like_trials(parts) {
        let choices = "shared, with `trial_window`, or per_file";
        return Err(Remedy::open("ids", "per_file", choices).after(
            "the files cover the same time, and are named like trials or sessions. If each is a \
             trial of the same units, set `ids: shared` and `trial_window`. If they hold different \
             units that were recorded together, set `ids: per_file`",
        ));
    }
    if parts
        .iter()
        .any(|part| part.spikes.numbering == Numbering::OfSorter)
    {
        return Ok(Identity::PerFile);
    }
    let ids = counted(recurring, "id");
    if mixing.is_partial() {
        notes.warn(format!(
            "{ids} in several files over the same time, and read as different neurons; \
             `ids: per_file` confirms that, and `ids: shared` joins them"
        ));
        return Ok(Identity::PerFile);
    }
    notes.warn(format!(
        "{ids} in several files that take turns in time, and read as the same neurons; \
         `ids: shared` confirms that"
    ));
    Ok(Identity::Shared)
}

fn are_named_like_trials(parts: &[Named]) -> bool {
    let all_are = |test: fn(&str) -> bool| parts.iter().all(|part| test(&part.label));
    all_are(names::is_like_trial) && !all_are(names::is_like_probe)
}
