//! Why a task runs: the difference between its ingredients and those of its last run.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::OnceLock;

use super::Outcome;
use crate::pipeline::Plan;
use crate::store::{Digest, Folder, Ingredients, Lookup, Study, StudyTask};
use crate::text::{excerpt, listed};

/// The id and content of the study that `outcomes` belong to. A pipeline file is a study of its own
/// for each set of overrides. Tasks without a result keep the key that they had.
pub fn study_of(plan: &Plan, outcomes: &[Outcome], cache: &Folder) -> (Digest, Study) {
    let overrides: BTreeSet<_> = plan
        .overrides
        .iter()
        .map(|(name, value)| format!("{name}={value}"))
        .collect();
    let id = Digest::of_parts(
        [
            super::host_name(),
            plan.path.to_string_lossy().into(),
            plan.name.clone(),
        ]
        .into_iter()
        .chain(overrides),
    );
    let earlier = outcomes
        .iter()
        .any(|outcome| outcome.record.is_none())
        .then(|| cache.study(id))
        .flatten();
    let earlier: HashMap<_, _> = earlier
        .into_iter()
        .flat_map(|study| study.tasks)
        .map(|task| ((task.stage, task.point), task.key))
        .collect();
    let tasks = outcomes.iter().enumerate().filter_map(|(task, outcome)| {
        let place = (plan.stage_of(task).name.clone(), plan.short_point(task));
        let key = outcome
            .key
            .filter(|_| outcome.record.is_some())
            .or_else(|| earlier.get(&place).copied())?;
        Some(StudyTask {
            stage: place.0,
            point: place.1,
            key,
        })
    });
    let ran = std::time::UNIX_EPOCH
        .elapsed()
        .unwrap_or_default()
        .as_millis() as u64;
    (
        id,
        Study {
            name: plan.name.clone(),
            ran,
            tasks: tasks.collect(),
        },
    )
}

pub struct History<'a> {
    plan: &'a Plan,
    cache: &'a Folder,
    /// By stage and point: the key in the latest run of a study of this name. Read when first needed.
    keys: OnceLock<HashMap<String, HashMap<String, Digest>>>,
}

impl<'a> History<'a> {
    pub fn new(plan: &'a Plan, cache: &'a Folder) -> Self {
        Self {
            plan,
            cache,
            keys: OnceLock::new(),
        }
    }

    fn keys(&self) -> &HashMap<String, HashMap<String, Digest>> {
        self.keys.get_or_init(|| {
            let mut keys: HashMap<_, HashMap<_, _>> = HashMap::new();
            let studies = self
                .cache
                .studies()
                .unwrap_or_default()
                .into_iter()
                .filter(|(.., study)| study.name == self.plan.name);
            studies
                .flat_map(|(.., study)| study.tasks)
                .for_each(|task| {
                    _ = keys
                        .entry(task.stage)
                        .or_default()
                        .entry(task.point)
                        .or_insert(task.key)
                });
            keys
        })
    }

    pub fn reason(&self, task: usize, now: &Ingredients, lookup: &Lookup) -> String {
        if matches!(lookup, Lookup::Incomplete(_)) {
            return "its output is missing from the cache, or damaged".into();
        }
        let Some(points) = self.keys().get(&self.plan.stage_of(task).name) else {
            return "no result yet".into();
        };
        let Some(&key) = points.get(&self.plan.short_point(task)) else {
            return "no result yet at this point".into();
        };
        self.cache.record(key).map_or_else(
            || "no longer in the cache".into(),
            |before| difference(&before.ingredients, now),
        )
    }
}

fn difference(Ingredients(before): &Ingredients, Ingredients(now): &Ingredients) -> String {
    // An empty list gives way to its items, which tell the change.
    let shown = |values: &BTreeMap<String, String>, name: &String| {
        values
            .get(name)
            .filter(|value| !["[]", "{}"].contains(&value.as_str()))
            .cloned()
    };
    let mut changes: Vec<String> = Vec::new();
    let mut names: Vec<_> = before
        .keys()
        .chain(now.keys())
        .filter(|name| shown(before, name) != shown(now, name))
        .collect();
    names.sort_by_key(|name| (name.starts_with("input."), *name));
    for name in names {
        let [old, new] = [before, now].map(|values| {
            values.get(name).map_or("unset".into(), |value| {
                excerpt(value.trim_matches('"').trim())
            })
        });
        let change = match name.split_once('.') {
            Some(("setting", path)) => format!("{path} {old} -> {new}"),
            Some(("input", rest)) => {
                format!("input `{}` changed", rest.split('.').next().unwrap_or(rest))
            }
            Some(("file", "file")) => "its file changed".into(),
            Some(("file", label)) => format!("file `{label}` changed"),
            _ if name == "version" => format!("the kind's version {old} -> {new}"),
            _ if name == "probe" => format!("the program's version {old} -> {new}"),
            _ => format!("{name} {old} -> {new}"),
        };
        if changes.last() != Some(&change) {
            changes.push(change);
        }
    }
    if changes.is_empty() {
        "no result yet for these settings".into()
    } else {
        listed(changes, 4)
    }
}
