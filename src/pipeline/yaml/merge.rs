//! Applies YAML's `<<` merges, and leaves each mapping with distinct names as its keys.

use std::collections::HashSet;

use crate::pipeline::node::{Content, Node};
use crate::pipeline::problem::Problems;

pub fn apply(node: &mut Node, problems: &mut Problems) {
    match &mut node.content {
        Content::List(items) => {
            for item in items {
                apply(item, problems);
            }
        }
        Content::Map(entries) => *entries = merged(std::mem::take(entries), problems),
        Content::Null | Content::Scalar { .. } => {}
    }
}

fn merged(written: Vec<(Node, Node)>, problems: &mut Problems) -> Vec<(Node, Node)> {
    let mut entries = Vec::new();
    let mut seen = HashSet::new();
    let mut bases = Vec::new();
    for (key, mut value) in written {
        apply(&mut value, problems);
        let Some(name) = key.text() else {
            problems.add(key.problem(format!("a key must be a name, not {}", key.described())));
            continue;
        };
        if name == "<<" {
            bases.extend_from_slice(value.items());
        } else if seen.insert(name.to_owned()) {
            entries.push((key, value));
        } else {
            let message = format!("the key `{name}` is given twice");
            problems.add(key.problem(message).hint("remove one of the two"));
        }
    }
    for base in bases {
        let Content::Map(inherited) = base.content else {
            problems.add(base.problem("`<<` takes a mapping, or a list of mappings"));
            continue;
        };
        for (key, value) in inherited {
            if seen.insert(key.name().to_owned()) {
                entries.push((key, value));
            }
        }
    }
    entries
}
