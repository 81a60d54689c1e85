//! YAML text to a tree that keeps each scalar's spelling and place. Only this file uses serde_yaml.
//!
//! serde_yaml gives a scalar's text only to a caller that expects a scalar, so the text is read
//! twice: once for its shape, and once for its scalars. A borrowed scalar points into the text,
//! which gives its place.

use std::cell::Cell;
use std::collections::HashSet;
use std::fmt;
use std::io::Read;
use std::path::Path;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::problem::{Problem, Problems, Span};
use crate::text::{bytes, excerpt};

const MAX_BYTES: u64 = 8_000_000;
const MAX_DEPTH: usize = 64;
/// Values and bytes of text after aliases are expanded.
const MAX_VALUES: usize = 2_000_000;
const MAX_EXPANDED_BYTES: usize = 64_000_000;

#[derive(Clone, Debug, Default)]
pub struct Node {
    pub content: Content,
    pub span: Span,
}

#[derive(Clone, Debug, Default)]
pub enum Content {
    #[default]
    Null,
    Scalar {
        text: String,
        quoted: bool,
    },
    List(Vec<Node>),
    Map(Vec<(Node, Node)>),
}

impl Node {
    pub fn scalar(text: String, span: Span) -> Self {
        Self {
            content: Content::Scalar {
                text,
                quoted: false,
            },
            span,
        }
    }

    pub fn text(&self) -> Option<&str> {
        if let Content::Scalar { text, .. } = &self.content {
            Some(text)
        } else {
            None
        }
    }

    /// The text of a key.
    pub fn name(&self) -> &str {
        self.text().unwrap_or_default()
    }

    /// A mapping's entries. An empty value counts as an empty mapping.
    pub fn entries(&self) -> Option<&[(Node, Node)]> {
        match &self.content {
            Content::Map(entries) => Some(entries),
            Content::Null => Some(&[]),
            _ => None,
        }
    }

    /// A list's items. A single value counts as a list of one.
    pub fn items(&self) -> &[Node] {
        match &self.content {
            Content::List(items) => items,
            Content::Null => &[],
            _ => std::slice::from_ref(self),
        }
    }

    pub fn get(&self, key: &str) -> Option<&Node> {
        self.entries()?
            .iter()
            .find(|(name, _)| name.name() == key)
            .map(|(_, value)| value)
    }

    pub fn is_null(&self) -> bool {
        matches!(self.content, Content::Null)
    }

    pub fn problem(&self, message: impl Into<String>) -> Problem {
        Problem::new(&self.span, message)
    }

    /// What the node is, for "expected ..., found ...".
    pub fn described(&self) -> String {
        match &self.content {
            Content::Null => "nothing".into(),
            Content::Scalar { text, .. } => format!("`{}`", excerpt(text)),
            Content::List(_) => "a list".into(),
            Content::Map(_) => "a mapping".into(),
        }
    }

    pub fn for_each_scalar<'a>(&'a self, visit: &mut impl FnMut(&'a str)) {
        match &self.content {
            Content::Null => {}
            Content::Scalar { text, .. } => visit(text),
            Content::List(items) => items.iter().for_each(|item| item.for_each_scalar(visit)),
            Content::Map(entries) => entries
                .iter()
                .for_each(|(_, value)| value.for_each_scalar(visit)),
        }
    }
}

/// The text of a file in UTF-8 or UTF-16, with Unix line ends.
pub fn read(path: &Path) -> Result<String, Problem> {
    let mut raw = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut raw))
        .map_err(|error| Problem::nowhere(format!("cannot read {}: {error}", path.display())))?;
    if raw.len() as u64 > MAX_BYTES {
        return Err(Problem::nowhere(format!(
            "the file is larger than {}, the limit for a pipeline",
            bytes(MAX_BYTES)
        )));
    }
    let unmarked = match raw[..] {
        [1..=255, 0, ..] => encoding_rs::UTF_16LE,
        [0, 1..=255, ..] => encoding_rs::UTF_16BE,
        _ => encoding_rs::UTF_8,
    };
    let (text, _, malformed) = unmarked.decode(&raw);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    if malformed {
        let line = text
            .lines()
            .position(|line| line.contains('\u{fffd}'))
            .unwrap_or(0)
            + 1;
        return Err(Problem::nowhere(format!(
            "line {line} of {} is neither UTF-8 nor UTF-16",
            path.display()
        ))
        .hint("save the file as UTF-8"));
    }
    Ok(plain_spaces(&text))
}

/// Replaces non-breaking spaces outside quotes, which text pasted from a page has in place of its
/// indentation, and which YAML would take for part of a key.
fn plain_spaces(text: &str) -> String {
    let (mut quote, mut previous) = (None, ' ');
    let plain = |c: char| {
        quote = match (quote, c) {
            (_, '\n') => None,
            (None, '"' | '\'') if !previous.is_alphanumeric() => Some(c),
            (Some(open), _) if open == c => None,
            (other, _) => other,
        };
        previous = c;
        if quote.is_none() && matches!(c, '\u{a0}' | '\u{202f}') {
            ' '
        } else {
            c
        }
    };
    text.chars().map(plain).collect()
}

/// Parses a value from the command line. It has no place in the file.
pub fn parse_value(text: &str) -> Result<Node, Problem> {
    if !text.trim_start().starts_with(['[', '{', '"', '\'']) {
        return Ok(Node::scalar(text.trim().into(), None));
    }
    tree(text, false).map_err(|problem| Problem {
        span: None,
        ..problem
    })
}

/// Parses a pipeline, applies its `<<` merges and reports duplicate keys.
pub fn parse(source: &str, problems: &mut Problems) -> Option<Node> {
    let mut root = problems.keep(tree(source, true))?;
    tidy(&mut root, problems);
    Some(root)
}

fn tree(source: &str, located: bool) -> Result<Node, Problem> {
    refuse_deep_brackets(source)?;
    let budget = Cell::new((MAX_VALUES, MAX_EXPANDED_BYTES));
    let shape = Shape {
        budget: &budget,
        depth: 0,
    }
    .deserialize(serde_yaml::Deserializer::from_str(source));
    let filled = shape.and_then(|shape| {
        Fill {
            shape: &shape,
            source,
            located,
            near: &None,
        }
        .deserialize(serde_yaml::Deserializer::from_str(source))
    });
    filled.map_err(|error| syntax_problem(source, &error))
}

/// The YAML scanner takes quadratic time on deep brackets, before any limit of ours would apply.
fn refuse_deep_brackets(source: &str) -> Result<(), Problem> {
    let mut depth = 0usize;
    for (at, byte) in source.bytes().enumerate() {
        depth = if b"[{".contains(&byte) {
            depth + 1
        } else {
            depth.saturating_sub(b"]}".contains(&byte).into())
        };
        if depth > 8 * MAX_DEPTH {
            return Err(Problem::new(
                &Some(at..at + 1),
                format!("values are nested deeper than the limit of {MAX_DEPTH}"),
            ));
        }
    }
    Ok(())
}

fn syntax_problem(source: &str, error: &serde_yaml::Error) -> Problem {
    let start = error
        .location()
        .map(|location| source.floor_char_boundary(location.index()));
    let line = error
        .location()
        .and_then(|location| source.lines().nth(location.line().saturating_sub(1)))
        .unwrap_or_default();
    let message = error.to_string();
    let hint = if line
        .chars()
        .take_while(|c| c.is_whitespace())
        .any(|c| c == '\t')
    {
        "YAML is indented with spaces, and this line has a tab"
    } else if message.contains("repetition limit") {
        "aliases expand to over 100 times the size of the file, which is the limit"
    } else if line.contains("${") {
        "inside [ ] or { }, put text with ${name} in quotes"
    } else {
        ""
    };
    let message = if message.len() > 300 {
        message.rsplit(": ").next().unwrap_or_default()
    } else {
        &message
    };
    Problem::new(
        &start.map(|start| start..source.ceil_char_boundary(start + 1)),
        format!("this is not valid YAML: {message}"),
    )
    .hint(hint)
}

/// The first reading: a tree whose scalars are empty.
#[derive(Clone, Copy)]
struct Shape<'a> {
    budget: &'a Cell<(usize, usize)>,
    depth: usize,
}

impl Shape<'_> {
    fn node<E: de::Error>(self, content: Content, length: usize) -> Result<Node, E> {
        let (values, text) = self.budget.get();
        let left = values.checked_sub(1).zip(text.checked_sub(length));
        self.budget.set(left.ok_or_else(|| {
            E::custom(format!(
                "it expands past the limit of {MAX_VALUES} values or {}",
                bytes(MAX_EXPANDED_BYTES as u64)
            ))
        })?);
        Ok(Node {
            content,
            span: None,
        })
    }

    fn deeper<E: de::Error>(self) -> Result<Self, E> {
        if self.depth < MAX_DEPTH {
            Ok(Self {
                depth: self.depth + 1,
                ..self
            })
        } else {
            Err(E::custom(format!(
                "values are nested deeper than the limit of {MAX_DEPTH}"
            )))
        }
    }
}

impl<'de> DeserializeSeed<'de> for Shape<'_> {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Node, D::Error> {
        deserializer.deserialize_any(self)
    }
}

macro_rules! scalars {
    ($($method:ident($type:ty)),*) => {$(
        fn $method<E: de::Error>(self, _: $type) -> Result<Node, E> {
            self.visit_str("")
        }
    )*};
}

impl<'de> Visitor<'de> for Shape<'_> {
    type Value = Node;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a value without a `!tag`")
    }

    scalars!(
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_i128(i128),
        visit_u128(u128),
        visit_f64(f64)
    );

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Node, E> {
        self.node(
            Content::Scalar {
                text: String::new(),
                quoted: false,
            },
            text.len(),
        )
    }

    fn visit_unit<E: de::Error>(self) -> Result<Node, E> {
        self.node(Content::Null, 0)
    }

    fn visit_none<E: de::Error>(self) -> Result<Node, E> {
        Err(E::custom(
            "the file is empty; `covary init` writes an example",
        ))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Node, A::Error> {
        let inner = self.deeper()?;
        self.node(
            Content::List(
                std::iter::from_fn(|| list.next_element_seed(inner).transpose())
                    .collect::<Result<_, _>>()?,
            ),
            0,
        )
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Node, A::Error> {
        let inner = self.deeper()?;
        self.node(
            Content::Map(
                std::iter::from_fn(|| map.next_entry_seed(inner, inner).transpose())
                    .collect::<Result<_, _>>()?,
            ),
            0,
        )
    }
}

/// The second reading. A value whose own place is unknown gets `near`, that of its key.
#[derive(Clone, Copy)]
struct Fill<'a> {
    shape: &'a Node,
    source: &'a str,
    located: bool,
    near: &'a Span,
}

impl<'de> DeserializeSeed<'de> for Fill<'_> {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Node, D::Error> {
        match self.shape.content {
            Content::Null => deserializer
                .deserialize_ignored_any(de::IgnoredAny)
                .map(|_| Node {
                    content: Content::Null,
                    span: self.near.clone(),
                }),
            Content::Scalar { .. } => deserializer.deserialize_str(self),
            Content::List(_) | Content::Map(_) => deserializer.deserialize_any(self),
        }
    }
}

impl<'de> Visitor<'de> for Fill<'_> {
    type Value = Node;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("the value that was read before")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Node, E> {
        Ok(Node::scalar(text.into(), self.near.clone()))
    }

    fn visit_borrowed_str<E: de::Error>(self, text: &'de str) -> Result<Node, E> {
        let start = text
            .as_ptr()
            .addr()
            .wrapping_sub(self.source.as_ptr().addr());
        let Some(before) = self.source.get(..start) else {
            return self.visit_str(text);
        };
        let content = Content::Scalar {
            text: text.into(),
            quoted: before.ends_with(['"', '\'']),
        };
        Ok(Node {
            content,
            span: self.located.then(|| start..start + text.len()),
        })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Node, A::Error> {
        let items = self
            .shape
            .items()
            .iter()
            .filter_map(|shape| list.next_element_seed(Self { shape, ..self }).transpose());
        let items: Vec<Node> = items.collect::<Result<_, _>>()?;
        Ok(Node {
            span: self
                .near
                .clone()
                .or(items.first().and_then(|first| first.span.clone())),
            content: Content::List(items),
        })
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Node, A::Error> {
        let mut entries: Vec<(Node, Node)> = Vec::new();
        for (key, value) in self.shape.entries().unwrap_or_default() {
            let Some(key) = map.next_key_seed(Self { shape: key, ..self })? else {
                break;
            };
            let mut value = map.next_value_seed(Fill {
                shape: value,
                near: &key.span,
                ..self
            })?;
            if matches!(value.content, Content::Map(_)) {
                value.span.clone_from(&key.span);
            }
            entries.push((key, value));
        }
        Ok(Node {
            span: entries
                .first()
                .map_or(self.near, |(key, _)| &key.span)
                .clone(),
            content: Content::Map(entries),
        })
    }
}

fn tidy(node: &mut Node, problems: &mut Problems) {
    let entries = match &mut node.content {
        Content::List(items) => return items.iter_mut().for_each(|item| tidy(item, problems)),
        Content::Map(entries) => entries,
        _ => return,
    };
    let (mut seen, mut merged) = (HashSet::new(), Vec::new());
    for (key, mut value) in std::mem::take(entries) {
        tidy(&mut value, problems);
        match key.text() {
            None => {
                problems.add(key.problem(format!("a key must be a name, not {}", key.described())))
            }
            Some("<<") => merged.extend_from_slice(value.items()),
            Some(name) if seen.insert(name.to_owned()) => entries.push((key, value)),
            Some(name) => problems.add(
                key.problem(format!("the key `{name}` is given twice"))
                    .hint("remove one of the two"),
            ),
        }
    }
    for other in merged {
        match other.content {
            Content::Map(inherited) => entries.extend(
                inherited
                    .into_iter()
                    .filter(|(key, _)| seen.insert(key.name().to_owned())),
            ),
            _ => problems.add(other.problem("`<<` takes a mapping, or a list of mappings")),
        }
    }
}
