//! Spike times in many arrays: one for each unit, or for each unit and trial.

use std::collections::BTreeSet;

use super::catalog::{Entry, Leaf};
use super::siblings::Siblings;
use crate::error::{Error, Result};
use crate::formats::array::shape_in_words;
use crate::formats::clock::Clock;
use crate::formats::columns::Wanted;
use crate::formats::end_to_end::{EndToEnd, ask_for_window};
use crate::formats::names;
use crate::formats::options::{Layout, Options};
use crate::formats::remedy::Remedy;
use crate::formats::spans::{self, Span};
use crate::formats::spikes::Spikes;
use crate::formats::trains::Trains;

/// CellExplorer's `UID` is unique, and its `cluID` only within a shank.
const IDS: &[&str] = &["uid", names::UNIT[0], "cluid unitids clu id"];

pub fn times_in(leaf: &Leaf) -> Result<Vec<f64>> {
    let read = || {
        let array = leaf.array()?;
        if !array.is_list() {
            let shape = shape_in_words(&array.shape);
            return Err(Error::new(format!(
                "its shape is {shape}, not that of a list"
            )));
        }
        let mut times = array.to_vec();
        times.retain(|time| !time.is_nan());
        Ok(times)
    };
    read().map_err(|error| match leaf.index[..] {
        [] => error,
        _ => error.within(format_args!("element {:?}", leaf.index)),
    })
}

/// One level of nesting at which the leaves differ.
struct Level {
    depth: usize,
    places: Vec<usize>,
}

fn levels(leaves: &[Leaf]) -> Vec<Level> {
    let deepest = leaves.iter().map(|leaf| leaf.index.len()).max();
    let level = |depth: usize| {
        let places = leaves.iter().filter_map(|leaf| leaf.index.get(depth));
        Level {
            depth,
            places: Vec::from_iter(BTreeSet::from_iter(places.copied())),
        }
    };
    let levels = (0..deepest.unwrap_or(0)).map(level);
    levels.filter(|level| level.places.len() > 1).collect()
}

pub fn read(
    entry: &Entry,
    siblings: &Siblings,
    clock: Clock,
    options: &Options,
    spikes: &mut Spikes,
) -> Result {
    let leaves = &entry.leaves[..];
    let levels = levels(leaves);
    let is_confirmed = options.session_times.copied() == Some(true);
    if let [first, second] = &levels[..]
        && first.places.len() * second.places.len() == leaves.len()
        && leaves.iter().all(|leaf| leaf.index.len() > second.depth)
        && !is_confirmed
    {
        return read_grid(leaves, [first, second], clock, options, spikes);
    }
    if levels.len() > 1 && !is_confirmed {
        spikes.notes.warn(
            "every array in the nested cells was read as a unit, as for tetrodes and their cells; \
             `session_times: true` confirms that. If a level holds sessions, pick one in \
             `variable`, as in `spikes{2}`",
        );
    }
    read_units(leaves, &levels, siblings, clock, options, spikes)
}

fn read_units(
    leaves: &[Leaf],
    levels: &[Level],
    siblings: &Siblings,
    clock: Clock,
    options: &Options,
    spikes: &mut Spikes,
) -> Result {
    let per_train =
        |role, names, given| siblings.per_train(Wanted::new(role, names).given(given), leaves);
    let id_field = options.columns.unit.list().last().map(String::as_str);
    let ids = per_train("unit", IDS, id_field)?;
    let labels = per_train("label", names::QUALITY, options.columns.quality.text())?;
    let population_field = options.columns.population.text();
    let populations = per_train("population", names::POPULATION, population_field)?;
    if options.wants_labels && labels.is_none() {
        return Err(Error::new(
            "there are no labels beside the spike times; name their field in `columns.quality`",
        ));
    }
    for (number, leaf) in leaves.iter().enumerate() {
        let own = |values: &Option<Vec<String>>| values.as_ref().map(|all| all[number].clone());
        let id = own(&ids).unwrap_or_else(|| id_of(leaf, levels));
        let unit = Trains::new(clock, spikes).add(&id, &times_in(leaf)?)?;
        spikes.units[unit].quality = own(&labels);
        spikes.units[unit].population = own(&populations);
    }
    Ok(())
}

/// Such as `3/7` for the seventh cell of the third tetrode.
fn id_of(leaf: &Leaf, levels: &[Level]) -> String {
    let places = levels
        .iter()
        .filter_map(|level| leaf.index.get(level.depth));
    let places: Vec<String> = places.map(usize::to_string).collect();
    places.join("/")
}

/// An array for each unit and trial, with times that count from the trial's zero.
fn read_grid(
    leaves: &[Leaf],
    [first, second]: [&Level; 2],
    clock: Clock,
    options: &Options,
    spikes: &mut Spikes,
) -> Result {
    let advice = format!(
        "it has {} x {} arrays. If they are units and trials, set `trial_window`, and `layout` to \
         `row_per_unit` if the first index is the unit, or else to `column_per_unit`. If each is \
         a unit, set `session_times: true`",
        first.places.len(),
        second.places.len()
    );
    let (units, trials) = match options.layout.copied() {
        Some(Layout::RowPerUnit) => (first, second),
        Some(Layout::ColumnPerUnit) => (second, first),
        _ => {
            let choices = "row_per_unit or column_per_unit";
            return Err(Remedy::open("layout", "row_per_unit", choices).after(advice));
        }
    };
    let Some(window) = options.trial_window.get() else {
        return Err(ask_for_window(span_of(leaves, clock)?).after(advice));
    };
    if options.wants_labels || options.columns.population.peek().is_some() {
        return Err(Error::new(
            "arrays by unit and trial have no labels or populations",
        ));
    }
    let mut layout = EndToEnd::new(window);
    for leaf in leaves {
        let unit = spikes.unit(None, "", &leaf.index[units.depth].to_string())?;
        let place = leaf.index[trials.depth];
        let trial = trials.places.partition_point(|&other| other < place);
        for time in times_in(leaf)? {
            if let Some(tick) = layout.place(trial, clock.ticks(time)?)? {
                spikes.add(unit, tick)?;
            }
        }
    }
    layout.finish(trials.places.iter().map(usize::to_string).collect(), spikes)
}

fn span_of(leaves: &[Leaf], clock: Clock) -> Result<Option<Span>> {
    let mut instants = Vec::new();
    for leaf in leaves {
        for time in times_in(leaf)? {
            let tick = clock.ticks(time)?;
            instants.push(tick..tick);
        }
    }
    Ok(spans::hull(instants))
}
