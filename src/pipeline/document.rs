//! The outline of a pipeline as it was written: its name, and each stage's kind and inputs.

use std::path::Path;

use super::kind::{Kind, has_own_partial};
use super::node::{Content, NOTHING, Node};
use super::problem::{Problem, Problems};
use crate::text::suggest;

const KEYS: &[&str] = &["name", "params", "sweep", "exclude", "stages"];
/// The keys of a stage that are never settings of its kind.
const STAGE_KEYS: &[&str] = &["kind", "inputs", "gather"];

pub struct Document<'a> {
    pub name: String,
    pub params: &'a Node,
    pub sweep: &'a Node,
    pub exclude: &'a Node,
    pub stages: Vec<WrittenStage<'a>>,
}

pub struct WrittenStage<'a> {
    pub key: &'a Node,
    /// `None` for an unknown kind.
    pub kind: Option<&'a dyn Kind>,
    pub inputs: Vec<WrittenInput<'a>>,
    /// Whether every input names a stage.
    pub resolved: bool,
    pub gather: &'a Node,
    pub partial: &'a Node,
    pub settings: Node,
}

/// One entry of `inputs`.
pub struct WrittenInput<'a> {
    /// The key, if `inputs` is a mapping.
    pub port: Option<&'a Node>,
    pub node: &'a Node,
    pub stage: usize,
    pub table: Option<&'a str>,
}

/// Whether `name` is safe as the name of a file, and as one half of `stage.table`.
pub fn is_identifier(name: &str) -> bool {
    let is_allowed = |c: char| c.is_alphanumeric() || c == '_' || c == '-';
    (1..=100).contains(&name.len()) && !name.starts_with('-') && name.chars().all(is_allowed)
}

pub const IDENTIFIER_HINT: &str = "use up to 100 letters, digits, `_` and `-`";

impl<'a> Document<'a> {
    pub fn new(
        root: &'a Node,
        path: &Path,
        kinds: &[&'a dyn Kind],
        problems: &mut Problems,
    ) -> Option<Self> {
        let Some(entries) = root.entries() else {
            let problem = root.problem("a pipeline is a mapping with `stages`");
            problems.add(problem.hint("`covary init` writes an example"));
            return None;
        };
        for (key, _) in entries {
            if !KEYS.contains(&key.name()) {
                let problem = key.problem(format!("unknown key `{}`", key.name()));
                problems.add(problem.hint(suggest(key.name(), KEYS)));
            }
        }
        let name = study_name(root.field("name"), path, problems);
        let entries = problems.keep(stage_entries(root))?;
        let stage_names: Vec<&str> = entries.iter().map(|(key, _)| key.name()).collect();
        let stages = entries
            .iter()
            .map(|(key, body)| WrittenStage::new(key, body, &stage_names, kinds, problems))
            .collect();
        Some(Self {
            name,
            params: root.field("params"),
            sweep: root.field("sweep"),
            exclude: root.field("exclude"),
            stages,
        })
    }
}

fn study_name(node: &Node, path: &Path, problems: &mut Problems) -> String {
    let name = if node.is_null() {
        path.file_stem().unwrap_or_default().to_string_lossy()
    } else {
        node.name().into()
    };
    if !is_folder_name(&name) {
        problems.add(node.problem(format!(
            "`name` must be usable as the name of a folder, and {} is not",
            node.described()
        )));
    }
    name.into_owned()
}

fn is_folder_name(name: &str) -> bool {
    let is_forbidden = |c: char| c.is_control() || c == '/' || c == '\\';
    !name.trim_matches(['.', ' ']).is_empty() && name.len() <= 200 && !name.contains(is_forbidden)
}

fn stage_entries(root: &Node) -> Result<&[(Node, Node)], Problem> {
    let stages = root.field("stages");
    if let Some(entries @ [_, ..]) = stages.entries() {
        return Ok(entries);
    }
    let place = if stages.span.is_some() { stages } else { root };
    let problem = place.problem("`stages` must be a mapping with at least one stage");
    Err(problem.hint("`covary kinds` lists the kinds"))
}

impl<'a> WrittenStage<'a> {
    fn new(
        key: &'a Node,
        body: &'a Node,
        stage_names: &[&str],
        kinds: &[&'a dyn Kind],
        problems: &mut Problems,
    ) -> Self {
        let name = key.name();
        if !is_identifier(name) {
            let problem = key.problem(format!("{} cannot name a stage", key.described()));
            problems.add(problem.hint(IDENTIFIER_HINT));
        }
        let is_mapping = body.entries().is_some();
        if !is_mapping {
            let message = format!("the stage `{name}` must be a mapping of settings");
            problems.add(body.problem(message));
        }
        let reported = problems.reported();
        let inputs = read_inputs(body.field("inputs"), stage_names, problems);
        let resolved = problems.reported() == reported;
        let kind = problems.keep(find_kind(key, body, kinds));
        let partial_is_setting = kind.is_some_and(has_own_partial);
        Self {
            key,
            kind: kind.filter(|_| is_mapping),
            inputs,
            resolved,
            gather: body.field("gather"),
            partial: if partial_is_setting {
                &NOTHING
            } else {
                body.field("partial")
            },
            settings: Node {
                content: settings_in(body, partial_is_setting),
                span: key.span.clone(),
            },
        }
    }

    pub fn name(&self) -> &'a str {
        self.key.name()
    }
}

fn settings_in(body: &Node, partial_is_setting: bool) -> Content {
    let is_setting = |name: &str| match name {
        "partial" => partial_is_setting,
        _ => !STAGE_KEYS.contains(&name),
    };
    let mut entries = body.entries().unwrap_or_default().to_vec();
    entries.retain(|(key, _)| is_setting(key.name()));
    Content::Map(entries)
}

fn find_kind<'a>(key: &Node, body: &Node, kinds: &[&'a dyn Kind]) -> Result<&'a dyn Kind, Problem> {
    let given = body.get("kind");
    let node = given.unwrap_or(key);
    if let Some(&kind) = kinds.iter().find(|kind| kind.name() == node.name()) {
        return Ok(kind);
    }
    let mut hint = suggest(node.name(), kinds.iter().map(|kind| kind.name()));
    if given.is_none() {
        hint = format!("a stage that is not named after its kind needs `kind`; {hint}");
    }
    let message = format!("unknown kind of stage {}", node.described());
    Err(node.problem(message).hint(hint))
}

/// The inputs that name a stage.
fn read_inputs<'a>(
    inputs: &'a Node,
    stage_names: &[&str],
    problems: &mut Problems,
) -> Vec<WrittenInput<'a>> {
    let mut read = |port, node| problems.keep(WrittenInput::new(port, node, stage_names));
    if let Some(entries) = inputs.entries() {
        let named = entries.iter();
        return named
            .filter_map(|(port, node)| read(Some(port), node))
            .collect();
    }
    let listed = inputs.items().iter();
    listed.filter_map(|node| read(None, node)).collect()
}

impl<'a> WrittenInput<'a> {
    fn new(port: Option<&'a Node>, node: &'a Node, stage_names: &[&str]) -> Result<Self, Problem> {
        let mut parts = node.name().splitn(2, '.');
        let stage_name = parts.next().unwrap_or_default();
        let table = parts.next();
        let Some(stage) = stage_names.iter().position(|&name| name == stage_name) else {
            let message = format!("the input {} names no stage", node.described());
            return Err(node.problem(message).hint(suggest(stage_name, stage_names)));
        };
        Ok(Self {
            port,
            node,
            stage,
            table,
        })
    }
}
