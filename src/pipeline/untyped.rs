//! A value whose type no setting dictates.

use std::fmt;

use super::quantity::Quantity;

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Number(Quantity),
    Flag(bool),
    Text(String),
}

impl Value {
    pub(super) fn number(&self) -> Option<&Quantity> {
        match self {
            Self::Number(quantity) => Some(quantity),
            Self::Flag(_) | Self::Text(_) => None,
        }
    }

    /// A quantity becomes a number in its dimension's unit.
    pub(super) fn into_json(self) -> serde_json::Value {
        match self {
            Self::Number(quantity) => match quantity.to_i64() {
                Some(whole) => whole.into(),
                None => quantity.to_f64().into(),
            },
            Self::Flag(flag) => flag.into(),
            Self::Text(text) => text.into(),
        }
    }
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

/// Whether `text` is a date or an id such as `2024-01-05`, `007` or `12_3`, which would also read
/// as arithmetic.
pub fn is_label(text: &str) -> bool {
    if !text.split(['-', '_']).all(is_digits) {
        return false;
    }
    let in_thousands = text.split('_').skip(1).all(|group| group.len() == 3);
    let is_padded = text.len() > 1 && text.starts_with('0');
    text.contains('-') || is_padded || !in_thousands
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
