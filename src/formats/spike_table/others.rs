//! Watches the columns that no one asked for, since one of them may tell units or trials apart.

use super::roles::Roles;
use crate::error::{Error, Result};
use crate::formats::columns::{Wanted, name_or_position, quoted};
use crate::formats::dictionary::Dictionary;
use crate::formats::end_to_end::ask_for_window;
use crate::formats::mixing::{ENOUGH_SPIKES, GroupedSpike, Mixing};
use crate::formats::names;
use crate::formats::options::Options;
use crate::formats::remedy::Remedy;
use crate::formats::spikes::Spikes;
use crate::formats::table::Row;
use crate::text::counted;

/// Each takes four bytes a spike. Those with telling names come first.
const MAX_WATCHED: usize = 6;
/// So many values that are mostly new show a measure of each spike, and no label.
const MANY_VALUES: usize = 20_000;

/// What a column's name suggests, with the most telling first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Suggests {
    Trial,
    Probe,
    Stretch,
    Place,
    Label,
    Nothing,
}

impl Suggests {
    fn of(name: &str) -> Self {
        let is = |names| Wanted::new("", names).matches(name);
        if is(names::TRIAL) {
            Self::Trial
        } else if names::is_like_probe(name) {
            Self::Probe
        } else if names::is_like_trial(name) {
            Self::Stretch
        } else if names::is_like_place(name) {
            Self::Place
        } else if is(names::QUALITY) {
            Self::Label
        } else {
            Self::Nothing
        }
    }
}

struct Watched {
    column: usize,
    name: String,
    suggests: Suggests,
    values: Dictionary,
    /// By unit, the code of each spike's value.
    codes: Vec<Vec<u32>>,
    spikes: usize,
}

impl Watched {
    fn is_measure(&self) -> bool {
        let values = self.values.values.len();
        values > MANY_VALUES && 2 * values > self.spikes
    }

    /// The times and codes of the units in which the value changes.
    fn varying<'a>(&'a self, spikes: &'a Spikes) -> impl Iterator<Item = (&'a [i64], &'a [u32])> {
        let units = spikes.times.iter().zip(&self.codes);
        units
            .filter(|(_, codes)| codes.iter().any(|&code| code != codes[0]))
            .map(|(times, codes)| (&times[..], &codes[..]))
    }

    fn mixing(&self, spikes: &Spikes) -> Mixing {
        let mut pooled = Vec::new();
        for (times, codes) in self.varying(spikes) {
            let grouped = |(&tick, &group)| GroupedSpike { tick, group };
            pooled.extend(times.iter().zip(codes).map(grouped));
            if pooled.len() > ENOUGH_SPIKES {
                break;
            }
        }
        Mixing::of(pooled)
    }

    /// Whether the value changes where a unit's times go back, and seldom elsewhere.
    fn explains_order(&self, spikes: &Spikes) -> bool {
        let mut steps_back = 0;
        let mut explained = 0;
        let mut stays = 0;
        for (times, codes) in self.varying(spikes) {
            for (times, codes) in times.windows(2).zip(codes.windows(2)) {
                let goes_back = times[1] < times[0];
                let changes = codes[1] != codes[0];
                steps_back += usize::from(goes_back);
                explained += usize::from(goes_back && changes);
                stays += usize::from(!changes);
            }
        }
        // By chance, half of the steps at which the value stays would go back too.
        explained > 0 && 10 * (steps_back - explained) < explained.min(stays).max(1) && stays > 10
    }

    /// Labels that no one has asked for still show which units are noise.
    fn label_units(&self, spikes: &mut Spikes) {
        for (unit, codes) in spikes.units.iter_mut().zip(&self.codes) {
            let label = codes
                .first()
                .map(|&code| &self.values.values[code as usize]);
            if unit.quality.is_none() {
                unit.quality = label.cloned();
            } else if unit.sorter_quality.is_none() {
                unit.sorter_quality = label.cloned();
            }
        }
    }
}

pub struct Others {
    watched: Vec<Watched>,
}

/// What the verdict on a column needs to know of the table.
pub struct Context<'a> {
    pub header: &'a [String],
    pub roles: &'a Roles,
    pub options: &'a Options,
}

impl Others {
    pub fn new(roles: &Roles, header: &[String], options: &Options) -> Self {
        let trials = options.columns.trial.peek().map_or(&[][..], Vec::as_slice);
        let watch = |&column: &usize| {
            let name = name_or_position(header, column);
            let suggests = if trials.contains(&name) {
                Suggests::Trial
            } else {
                Suggests::of(&name)
            };
            Watched {
                column,
                name,
                suggests,
                values: Dictionary::default(),
                codes: Vec::new(),
                spikes: 0,
            }
        };
        let mut watched: Vec<Watched> = roles.others.iter().map(watch).collect();
        let label_rank = |name: &str| {
            let is = |list| Wanted::new("", &[list]).matches(name);
            names::QUALITY.iter().copied().position(is)
        };
        watched.sort_by_key(|watched| (watched.suggests, label_rank(&watched.name)));
        watched.truncate(MAX_WATCHED);
        Self { watched }
    }

    pub fn columns(&self) -> impl Iterator<Item = usize> {
        self.watched.iter().map(|watched| watched.column)
    }

    /// Notes the row's values for so many new `spikes` of `unit`.
    pub fn note(&mut self, row: &Row, unit: usize, spikes: usize) {
        for watched in &mut self.watched {
            let code = watched.values.code_of_cell(row, watched.column);
            if unit >= watched.codes.len() {
                watched.codes.resize(unit + 1, Vec::new());
            }
            watched.codes[unit].extend(std::iter::repeat_n(code, spikes));
            watched.spikes += spikes;
        }
        self.watched.retain(|watched| !watched.is_measure());
    }

    /// Refuses the table if a column shows that its units or trials would be piled up.
    pub fn judge(self, context: &Context, spikes: &mut Spikes) -> Result {
        let name = |&column: &usize| name_or_position(context.header, column);
        let mut unused: Vec<String> = context.roles.others.iter().map(name).collect();
        for watched in &self.watched {
            if watched.varying(spikes).next().is_some() {
                judge_varying(watched, context, spikes)?;
            } else if watched.suggests == Suggests::Label {
                watched.label_units(spikes);
                unused.retain(|name| *name != watched.name);
            }
        }
        if !unused.is_empty() {
            spikes.notes.warn(format!(
                "no use is made of the column {}; `columns: {{ignore: [...]}}` confirms that",
                quoted(&unused)
            ));
        }
        Ok(())
    }
}

/// For a column whose value changes among the spikes of one unit.
fn judge_varying(watched: &Watched, context: &Context, spikes: &mut Spikes) -> Result {
    let mixing = watched.mixing(spikes);
    let explains_order = watched.explains_order(spikes);
    if watched.suggests == Suggests::Probe {
        return Err(shared_ids(watched, context));
    }
    if !mixing.is_thorough() {
        spikes.order_is_explained |= explains_order;
    }
    match watched.suggests {
        Suggests::Trial | Suggests::Stretch if mixing.is_thorough() => {
            return Err(restarts(watched, context, spikes));
        }
        Suggests::Place if mixing.is_partial() => return Err(shared_ids(watched, context)),
        _ => {}
    }
    if mixing.is_thorough() && explains_order {
        let error = Error::new(format!(
            "a unit's times start anew for each `{}`",
            watched.name
        ));
        let choices = format!("{{trial: {0}}} or {{unit: [{0}, ...]}}", watched.name);
        let assumed = serde_json::json!({"unit": unit_columns_with(watched, context)});
        let remedy = Remedy::open("columns", assumed, choices);
        return Err(error
            .followed_by(either(watched, context))
            .with_source(remedy));
    }
    if mixing.is_partial() {
        spikes.notes.warn(format!(
            "one unit has spikes with different `{}` over the same time{}",
            watched.name,
            either(watched, context)
        ));
    }
    Ok(())
}

fn names_of(columns: &[usize], context: &Context) -> Vec<String> {
    let name = |&column: &usize| name_or_position(context.header, column);
    columns.iter().map(name).collect()
}

fn unit_columns_with(watched: &Watched, context: &Context) -> Vec<String> {
    let roles = context.roles;
    let columns = [&[watched.column][..], &roles.group, &[roles.id]].concat();
    names_of(&columns, context)
}

fn either(watched: &Watched, context: &Context) -> String {
    format!(
        "; if it tells neurons apart, set `columns: {{unit: [{}]}}`, and if it tells trials apart, \
         set `columns: {{trial: {}}}` and `trial_window`",
        unit_columns_with(watched, context).join(", "),
        watched.name
    )
}

fn shared_ids(watched: &Watched, context: &Context) -> Error {
    let columns = unit_columns_with(watched, context);
    let message = format!(
        "one `{}` occurs with several `{name}`, which would merge different neurons; \
         set `columns: {{unit: [{}]}}`, or `columns: {{ignore: [{name}]}}` if they are one neuron",
        name_or_position(context.header, context.roles.id),
        columns.join(", "),
        name = watched.name,
    );
    let remedy = if watched.suggests == Suggests::Probe {
        Remedy::known("columns.unit", columns)
    } else {
        let choices = format!("[{}] if each has its own ids", columns.join(", "));
        Remedy::open("columns.unit", columns, choices)
    };
    remedy.after(message)
}

fn restarts(watched: &Watched, context: &Context, spikes: &Spikes) -> Error {
    let columns = [&[watched.column][..], &context.roles.trial].concat();
    let columns = names_of(&columns, context);
    let window = ask_for_window(spikes.unsorted_span());
    let message = format!(
        "the times start anew for each `{}`, which would lay its {} on top of each other; \
         set `columns: {{trial: [{}]}}`, and `trial_window` to {}",
        watched.name,
        counted(watched.values.values.len(), "trial"),
        columns.join(", "),
        window.choices.as_deref().unwrap_or_default()
    );
    let is_named = context.options.columns.trial.peek().is_some();
    if is_named && context.roles.trial.is_empty() {
        window.after(message)
    } else {
        Remedy::known("columns.trial", columns).after(message)
    }
}
