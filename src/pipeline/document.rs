//! The outline of a pipeline as it was written: its name, and each stage's kind and inputs.

use std::path::Path;

use super::Kind;
use super::problem::{Problem, Problems};
use super::yaml::{Content, Node};
use crate::text::suggest;

static NOTHING: Node = Node {
    content: Content::Null,
    span: None,
};

pub struct Document<'a> {
    pub name: String,
    pub params: &'a Node,
    pub sweep: &'a Node,
    pub stages: Vec<WrittenStage<'a>>,
}

pub struct WrittenStage<'a> {
    pub name: &'a Node,
    /// `None` for an unknown kind.
    pub kind: Option<&'a dyn Kind>,
    pub inputs: Vec<Reference<'a>>,
    /// Whether every input names a stage.
    pub resolved: bool,
    pub gather: &'a Node,
    pub partial: &'a Node,
    pub settings: Node,
}

/// One entry of `inputs`.
pub struct Reference<'a> {
    /// The key, if `inputs` is a mapping.
    pub port: Option<&'a Node>,
    pub node: &'a Node,
    pub stage: usize,
    pub table: Option<&'a str>,
}

/// Whether `name` is safe as the name of a file, and as one half of `stage.table`.
pub fn is_identifier(name: &str) -> bool {
    (1..=100).contains(&name.len())
        && !name.starts_with('-')
        && name
            .chars()
            .all(|c| c.is_alphanumeric() || "_-".contains(c))
}

pub const IDENTIFIER_HINT: &str = "use up to 100 letters, digits, `_` and `-`";

/// Whether `partial` is one of the kind's settings, which then takes the place of the stage key.
pub fn has_own_partial(kind: &dyn Kind) -> bool {
    kind.schema()["properties"].get("partial").is_some()
}

impl<'a> Document<'a> {
    pub fn new(
        root: &'a Node,
        path: &Path,
        kinds: &[&'a dyn Kind],
        problems: &mut Problems,
    ) -> Option<Self> {
        const KEYS: [&str; 4] = ["name", "params", "sweep", "stages"];
        let shape = || {
            root.problem("a pipeline is a mapping with `stages`")
                .hint("`covary init` writes an example")
        };
        for (key, _) in problems
            .keep(root.entries().ok_or_else(shape))?
            .iter()
            .filter(|(key, _)| !KEYS.contains(&key.name()))
        {
            problems.add(
                key.problem(format!("unknown key `{}`", key.name()))
                    .hint(suggest(key.name(), KEYS)),
            );
        }
        let [name, params, sweep, stages] = KEYS.map(|key| root.get(key).unwrap_or(&NOTHING));
        let text = if name.is_null() {
            path.file_stem()
                .unwrap_or_default()
                .to_string_lossy()
                .into()
        } else {
            name.name().to_owned()
        };
        if text.trim_matches(['.', ' ']).is_empty()
            || text.len() > 200
            || text.contains(|c: char| c.is_control() || "/\\".contains(c))
        {
            problems.add(name.problem(format!(
                "`name` must be usable as the name of a folder, and {} is not",
                name.described()
            )));
        }
        let entries = stages.entries().filter(|entries| !entries.is_empty());
        let missing = || {
            Problem::new(
                &stages.span.clone().or(root.span.clone()),
                "`stages` must be a mapping with at least one stage",
            )
            .hint("`covary kinds` lists the kinds")
        };
        let entries = problems.keep(entries.ok_or_else(missing))?;
        let stages = entries
            .iter()
            .map(|(name, body)| WrittenStage::new(name, body, entries, kinds, problems))
            .collect();
        Some(Self {
            name: text,
            params,
            sweep,
            stages,
        })
    }
}

impl<'a> WrittenStage<'a> {
    fn new(
        name: &'a Node,
        body: &'a Node,
        all: &'a [(Node, Node)],
        kinds: &[&'a dyn Kind],
        problems: &mut Problems,
    ) -> Self {
        if !is_identifier(name.name()) {
            problems.add(
                name.problem(format!("{} cannot name a stage", name.described()))
                    .hint(IDENTIFIER_HINT),
            );
        }
        let entries = body.entries().ok_or_else(|| {
            body.problem(format!(
                "the stage `{}` must be a mapping of settings",
                name.name()
            ))
        });
        let entries = problems.keep(entries);
        let kind_name = body.get("kind").unwrap_or(name);
        let kind = kinds
            .iter()
            .copied()
            .find(|kind| kind.name() == kind_name.name())
            .ok_or_else(|| {
                let hint = suggest(kind_name.name(), kinds.iter().map(|kind| kind.name()));
                let hint = if body.get("kind").is_some() {
                    hint
                } else {
                    format!("a stage that is not named after its kind needs `kind`; {hint}")
                };
                kind_name
                    .problem(format!("unknown kind of stage {}", kind_name.described()))
                    .hint(hint)
            });
        let inputs = body.get("inputs").unwrap_or(&NOTHING);
        let written: Vec<_> = match inputs.entries() {
            Some(entries) => entries
                .iter()
                .map(|(port, node)| (Some(port), node))
                .collect(),
            None => inputs.items().iter().map(|node| (None, node)).collect(),
        };
        let reference = |&(port, node): &(Option<&'a Node>, &'a Node)| {
            let (stage, table) = node
                .name()
                .split_once('.')
                .map_or((node.name(), None), |(stage, table)| (stage, Some(table)));
            let unknown = || {
                node.problem(format!("the input {} names no stage", node.described()))
                    .hint(suggest(stage, all.iter().map(|(name, _)| name.name())))
            };
            let stage = problems.keep(
                all.iter()
                    .position(|(name, _)| name.name() == stage)
                    .ok_or_else(unknown),
            )?;
            Some(Reference {
                port,
                node,
                stage,
                table,
            })
        };
        let inputs: Vec<_> = written.iter().filter_map(reference).collect();
        let kind = problems.keep(kind).filter(|_| entries.is_some());
        let owns_partial = kind.is_some_and(has_own_partial);
        let settings = entries
            .unwrap_or_default()
            .iter()
            .filter(|(key, _)| !["kind", "inputs", "gather"].contains(&key.name()))
            .filter(|(key, _)| owns_partial || key.name() != "partial");
        Self {
            name,
            kind,
            resolved: inputs.len() == written.len(),
            inputs,
            gather: body.get("gather").unwrap_or(&NOTHING),
            partial: body
                .get("partial")
                .filter(|_| !owns_partial)
                .unwrap_or(&NOTHING),
            settings: Node {
                content: Content::Map(settings.cloned().collect()),
                span: name.span.clone(),
            },
        }
    }
}
