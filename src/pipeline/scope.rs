//! What `$name` stands for at one point of the sweep.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, HashMap, HashSet};
use std::fmt;

use super::expression::{self, Piece};
use super::quantity::Quantity;
use super::sweep::{Names, Point};
use super::yaml::{Content, Node};
use crate::text::suggest;

const MAX_CHAIN: usize = 32;
const MAX_TEXT: usize = 1_000_000;

/// A value whose type no setting dictates.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Number(Quantity),
    Flag(bool),
    Text(String),
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Number(quantity) => quantity.fmt(formatter),
            Self::Flag(flag) => flag.fmt(formatter),
            Self::Text(text) => text.fmt(formatter),
        }
    }
}

pub struct Scope<'a> {
    names: &'a Names,
    point: &'a Point,
    depth: Cell<usize>,
    /// Params are evaluated once, or a chain of them that each use the last twice would take for ever.
    quantities: RefCell<HashMap<String, Result<Quantity, String>>>,
    texts: RefCell<HashMap<String, Result<String, String>>>,
}

impl<'a> Scope<'a> {
    pub fn new(names: &'a Names, point: &'a Point) -> Self {
        Self {
            names,
            point,
            depth: Cell::new(0),
            quantities: RefCell::default(),
            texts: RefCell::default(),
        }
    }

    fn definition(&self, name: &str) -> Result<&'a Node, String> {
        if let Some(index) = self.names.swept_index(name) {
            let row = self
                .point
                .get(index)
                .copied()
                .flatten()
                .ok_or_else(|| format!("the swept name `{name}` cannot be used here"))?;
            return Ok(&self.names.swept[index].nodes[row as usize]);
        }
        self.names.param(name).ok_or_else(|| {
            format!(
                "unknown name `${name}`; {}",
                suggest(name, self.names.all())
            )
        })
    }

    fn through<T: Clone>(
        &self,
        name: &str,
        memo: &RefCell<HashMap<String, Result<T, String>>>,
        evaluate: impl Fn(&Node) -> Result<T, String>,
    ) -> Result<T, String> {
        if let Some(known) = memo.borrow().get(name) {
            return known.clone();
        }
        if self.depth.replace(self.depth.get() + 1) > MAX_CHAIN {
            self.depth.set(self.depth.get() - 1);
            return Err(format!(
                "`${name}` is defined through itself, or through more than {MAX_CHAIN} other params"
            ));
        }
        let result = self.definition(name).and_then(evaluate);
        self.depth.set(self.depth.get() - 1);
        memo.borrow_mut().insert(name.into(), result.clone());
        result
    }

    /// What a bare `$name` refers to, which may be a list or a mapping; any other node as it is.
    pub fn follow<'n>(&self, mut node: &'n Node) -> &'n Node
    where
        'a: 'n,
    {
        for _ in 0..MAX_CHAIN {
            match node
                .text()
                .and_then(expression::split_reference)
                .filter(|(_, rest)| rest.is_empty())
                .map(|(name, _)| self.definition(name))
            {
                Some(Ok(definition)) => node = definition,
                _ => break,
            }
        }
        node
    }

    pub fn quantity(&self, node: &Node) -> Result<Quantity, String> {
        let text = node
            .text()
            .ok_or_else(|| format!("expected a number, found {}", node.described()))?;
        expression::evaluate(text, &|name| self.named_quantity(name))
    }

    fn named_quantity(&self, name: &str) -> Result<Quantity, String> {
        self.through(name, &self.quantities, |definition| {
            self.quantity(definition)
        })
    }

    /// The text with each `$name` replaced by that value as it was written, or by its result if it
    /// is itself computed from other names.
    pub fn text(&self, node: &Node) -> Result<String, String> {
        let spelled = |definition: &Node| match self.follow(definition) {
            computed if computed.name().contains('$') => {
                self.value(computed).map(|value| value.to_string())
            }
            plain => self.text(plain),
        };
        let mut text = String::new();
        for piece in expression::pieces(
            node.text()
                .ok_or_else(|| format!("expected text, found {}", node.described()))?,
        ) {
            match piece {
                Piece::Literal(literal) => text += literal,
                Piece::Name(name) => text += &self.through(name, &self.texts, spelled)?,
            }
            if text.len() > MAX_TEXT {
                return Err(format!(
                    "the text expands past the limit of {MAX_TEXT} characters"
                ));
            }
        }
        Ok(text)
    }

    /// A number if the text reads as one, unless it is quoted or looks like a date or an id.
    pub fn value(&self, node: &Node) -> Result<Value, String> {
        let node = self.follow(node);
        let Content::Scalar {
            text,
            quoted: false,
        } = &node.content
        else {
            return self.text(node).map(Value::Text);
        };
        let digits =
            |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
        let grouped = text.split('_').skip(1).all(|group| group.len() == 3) && !text.contains('-');
        let label = text.split(['-', '_']).all(digits)
            && (!grouped || (text.len() > 1 && text.starts_with('0')));
        match (text.to_lowercase().parse(), self.quantity(node)) {
            (Ok(flag), _) => Ok(Value::Flag(flag)),
            (_, Ok(quantity)) if !label => Ok(Value::Number(quantity)),
            (_, Err(message))
                if !label && expression::is_arithmetic(text, &|name| self.named_quantity(name)) =>
            {
                Err(format!("{message}; if this is text, put it in quotes"))
            }
            _ => self.text(node).map(Value::Text),
        }
    }
}

/// The swept names that `nodes` use, directly or through params.
pub fn swept_names_in<'a>(
    nodes: impl IntoIterator<Item = &'a Node>,
    names: &'a Names,
) -> BTreeSet<usize> {
    let (mut open, mut seen, mut swept): (Vec<&Node>, _, _) =
        (nodes.into_iter().collect(), HashSet::new(), BTreeSet::new());
    while let Some(node) = open.pop() {
        node.for_each_scalar(&mut |text| {
            for piece in expression::pieces(text) {
                if let Piece::Name(name) = piece
                    && seen.insert(name)
                {
                    swept.extend(names.swept_index(name));
                    open.extend(names.param(name));
                }
            }
        });
    }
    swept
}
