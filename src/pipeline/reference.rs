//! The syntax of `$name` and `${name}` within a value.

/// The leading letters, digits and underscores, and the text after them.
pub fn split_word(text: &str) -> (&str, &str) {
    let end = text.find(|c: char| !c.is_alphanumeric() && c != '_');
    text.split_at(end.unwrap_or(text.len()))
}

pub fn is_name(text: &str) -> bool {
    let (_, rest) = split_word(text);
    rest.is_empty() && text.starts_with(|c: char| c.is_alphabetic() || c == '_')
}

/// The name in a leading `$name` or `${name}`, and the text after it.
pub fn split_reference(text: &str) -> Option<(&str, &str)> {
    let after_dollar = text.strip_prefix('$')?;
    let (name, rest) = match after_dollar.strip_prefix('{') {
        Some(braced) => braced.split_once('}')?,
        None => split_word(after_dollar),
    };
    is_name(name).then_some((name, rest))
}

/// The name, if `text` is one reference and nothing else.
pub fn bare_reference(text: &str) -> Option<&str> {
    let (name, rest) = split_reference(text)?;
    rest.is_empty().then_some(name)
}

pub enum Piece<'a> {
    Literal(&'a str),
    Name(&'a str),
}

/// Splits text into literal parts and references. `$$` is a dollar sign, and so is one before no
/// name.
pub fn pieces(mut text: &str) -> impl Iterator<Item = Piece<'_>> {
    std::iter::from_fn(move || {
        let (piece, rest) = split_piece(text)?;
        text = rest;
        Some(piece)
    })
}

fn split_piece(text: &str) -> Option<(Piece<'_>, &str)> {
    if let Some(rest) = text.strip_prefix("$$") {
        return Some((Piece::Literal("$"), rest));
    }
    if let Some((name, rest)) = split_reference(text) {
        return Some((Piece::Name(name), rest));
    }
    let first = text.chars().next()?.len_utf8();
    let end = text[first..].find('$').map_or(text.len(), |at| first + at);
    Some((Piece::Literal(&text[..end]), &text[end..]))
}

/// The names that `text` refers to.
pub fn names_in(text: &str) -> impl Iterator<Item = &str> {
    pieces(text).filter_map(|piece| match piece {
        Piece::Name(name) => Some(name),
        Piece::Literal(_) => None,
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(1000))]

        #[test]
        fn text_with_doubled_dollars_is_literal(text in "[a1$ {}_µ]{0,14}") {
            let mut literal = String::new();
            for piece in pieces(&text.replace('$', "$$")) {
                match piece {
                    Piece::Literal(part) => literal += part,
                    Piece::Name(name) => prop_assert!(false, "`{name}` is taken for a name"),
                }
            }
            prop_assert_eq!(literal, text);
        }
    }
}
