//! Arithmetic on quantities (`+ - * /`, parentheses, `sqrt`, `$name`), and `$name` in text.

use super::quantity::{Dimension, Quantity};
use crate::text::excerpt;

const MAX_DEPTH: usize = 64;
const MAX_LENGTH: usize = 10_000;

pub type Lookup<'a> = &'a dyn Fn(&str) -> Result<Quantity, String>;

pub fn evaluate(text: &str, lookup: Lookup) -> Result<Quantity, String> {
    parse(text, lookup, false)
}

/// Whether `text` is meant as arithmetic, even if that arithmetic is wrong.
pub fn is_arithmetic(text: &str, lookup: Lookup) -> bool {
    parse(text, lookup, true).is_ok()
}

fn parse(text: &str, lookup: Lookup, form_only: bool) -> Result<Quantity, String> {
    if text.len() > MAX_LENGTH {
        return Err(format!(
            "the expression is longer than the limit of {MAX_LENGTH} characters"
        ));
    }
    let mut parser = Parser {
        rest: text,
        lookup,
        depth: 0,
        form_only,
    };
    let value = parser.sum()?;
    match parser.rest.trim() {
        "" => Ok(value),
        rest if rest.starts_with(',') => Err(format!(
            "`{}` has a comma; write a number with a decimal point, and a list in [brackets]",
            excerpt(text)
        )),
        rest => Err(format!(
            "cannot read `{}` in `{}`",
            excerpt(rest),
            excerpt(text)
        )),
    }
}

/// The value of a text such as `20 ms`, in the unit of `dimension`.
pub fn parse_quantity(text: &str, dimension: Dimension) -> Result<f64, String> {
    in_unit(
        &evaluate(text, &|name| Err(format!("`${name}` has no meaning here")))?,
        dimension,
    )
}

/// Zero is the one number that needs no unit.
pub fn in_unit(quantity: &Quantity, dimension: Dimension) -> Result<f64, String> {
    match quantity.dimension {
        found if found == dimension || (found == Dimension::NONE && quantity.is_zero()) => {
            Ok(quantity.to_f64())
        }
        Dimension::NONE => Err(format!(
            "expected {}, but {quantity} has no unit",
            dimension.noun()
        )),
        found => Err(format!(
            "expected {}, but {quantity} is {}",
            dimension.noun(),
            found.noun()
        )),
    }
}

fn split_word(text: &str) -> (&str, &str) {
    text.split_at(
        text.find(|c: char| !c.is_alphanumeric() && c != '_')
            .unwrap_or(text.len()),
    )
}

pub fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| c.is_alphabetic() || c == '_') && split_word(text).1.is_empty()
}

/// The name in a leading `$name` or `${name}`, and the text after it.
pub fn split_reference(text: &str) -> Option<(&str, &str)> {
    let after = text.strip_prefix('$')?;
    after
        .strip_prefix('{')
        .map_or(Some(split_word(after)), |braced| braced.split_once('}'))
        .filter(|(name, _)| is_name(name))
}

pub enum Piece<'a> {
    Literal(&'a str),
    Name(&'a str),
}

/// Splits text into literal parts and references. `$$` is a dollar sign, and so is one before no name.
pub fn pieces(mut text: &str) -> impl Iterator<Item = Piece<'_>> {
    std::iter::from_fn(move || {
        let first = text.chars().next()?.len_utf8();
        let (piece, rest) = if let Some(rest) = text.strip_prefix("$$") {
            (Piece::Literal("$"), rest)
        } else if let Some((name, rest)) = split_reference(text) {
            (Piece::Name(name), rest)
        } else {
            let (literal, rest) =
                text.split_at(text[first..].find('$').map_or(text.len(), |at| first + at));
            (Piece::Literal(literal), rest)
        };
        text = rest;
        Some(piece)
    })
}

struct Parser<'a> {
    rest: &'a str,
    lookup: Lookup<'a>,
    depth: usize,
    /// Forgives operations that have no result, and units in the wrong case.
    form_only: bool,
}

const MINUS: &[char] = &['-', '−', '–'];

impl Parser<'_> {
    fn take(&mut self, any_of: &[char]) -> bool {
        self.rest = self.rest.trim_start();
        self.rest
            .strip_prefix(any_of)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn forgiven(&self, result: Result<Quantity, String>) -> Result<Quantity, String> {
        if self.form_only {
            Ok(Quantity::integer(1))
        } else {
            result
        }
    }

    fn sum(&mut self) -> Result<Quantity, String> {
        let mut value = self.product()?;
        loop {
            let result = match () {
                () if self.take(&['+']) => value.plus(&self.product()?),
                () if self.take(MINUS) => value.plus(&self.product()?.negated()),
                () => return Ok(value),
            };
            value = self.forgiven(result)?;
        }
    }

    fn product(&mut self) -> Result<Quantity, String> {
        let mut value = self.factor()?;
        loop {
            let result = match () {
                () if self.take(&['*', '×', '·']) => value.times(&self.factor()?),
                () if self.take(&['/']) => value.over(&self.factor()?),
                () => return Ok(value),
            };
            value = self.forgiven(result)?;
        }
    }

    /// A signed value with an optional unit, which binds more tightly than any operator.
    fn factor(&mut self) -> Result<Quantity, String> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(format!(
                "the expression is nested deeper than the limit of {MAX_DEPTH}"
            ));
        }
        let value = match () {
            () if self.take(MINUS) => self.factor()?.negated(),
            () if self.take(&['+']) => self.factor()?,
            () => {
                let value = self.primary()?;
                match split_word(self.rest.trim_start()) {
                    (unit, rest) if unit.starts_with(char::is_alphabetic) => {
                        self.rest = rest;
                        if self.form_only && Quantity::resembles_unit(unit) {
                            value
                        } else {
                            value.times(&Quantity::unit(unit)?)?
                        }
                    }
                    _ => value,
                }
            }
        };
        self.depth -= 1;
        Ok(value)
    }

    fn primary(&mut self) -> Result<Quantity, String> {
        if let Some((name, rest)) = split_reference(self.rest) {
            self.rest = rest;
            return (self.lookup)(name);
        }
        let root = self
            .rest
            .strip_prefix("sqrt")
            .filter(|rest| rest.trim_start().starts_with('('))
            .map(|rest| self.rest = rest)
            .is_some();
        if self.take(&['(']) {
            let value = self.sum()?;
            return match self.take(&[')']) {
                true if root => self.forgiven(value.sqrt()),
                true => Ok(value),
                false => Err("a parenthesis is not closed".into()),
            };
        }
        self.number()
    }

    fn number(&mut self) -> Result<Quantity, String> {
        let after_mantissa = self
            .rest
            .trim_start_matches(|c: char| c.is_ascii_digit() || c == '.' || c == '_');
        let mantissa = &self.rest[..self.rest.len() - after_mantissa.len()];
        if !mantissa.contains(|c: char| c.is_ascii_digit()) {
            return Err(match self.rest {
                "" => "a number is missing".into(),
                rest if is_name(split_word(rest).0) => {
                    format!(
                        "`{}` is not a finite number; a param is written with a `$`",
                        excerpt(rest)
                    )
                }
                rest => format!("`{}` is not a finite number", excerpt(rest)),
            });
        }
        let exponent = after_mantissa
            .strip_prefix(['e', 'E'])
            .map(|rest| rest.strip_prefix(['+', '-', '−']).unwrap_or(rest));
        let rest = exponent
            .filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
            .map_or(after_mantissa, |rest| {
                rest.trim_start_matches(|c: char| c.is_ascii_digit())
            });
        let literal = self.rest[..self.rest.len() - rest.len()]
            .replace('_', "")
            .replace('−', "-");
        self.rest = rest;
        Quantity::number(&literal)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn time(text: &str) -> Result<f64, String> {
        parse_quantity(text, Dimension::TIME)
    }

    #[test]
    fn spellings_of_one_value_give_one_float() {
        for text in [
            "0.1 ms",
            "1e-4 s",
            "100us",
            "100 µs",
            "100\u{a0}μs",
            ".1ms",
            "1/10 kHz",
            "0.3 ms - 0.2 ms",
            "−(−1e−4) s",
            "sqrt(0.01 ms * 1 ms)",
        ] {
            assert_eq!(time(text), Ok(1e-4), "{text}");
        }
        assert_eq!(
            parse_quantity("20 ms * 5 pA / 1 pF", Dimension::VOLTAGE),
            Ok(100.0)
        );
    }

    #[test]
    fn mistakes_name_their_cause() {
        let deep = "(".repeat(500);
        let cases = [
            ("20", "no unit"),
            ("20 mV", "is a voltage"),
            ("20 mS", "did you mean `ms`"),
            ("0,1 ms", "decimal point"),
            ("1 s + 1", "cannot add"),
            ("1 s / 0", "division by zero"),
            (".nan", "not a finite number"),
            ("1e999 s", "out of range"),
            ("1.2.3 s", "not a number"),
            (&deep, "nested deeper"),
        ];
        for (text, cause) in cases {
            assert!(
                time(text).unwrap_err().contains(cause),
                "{text}: {:?}",
                time(text)
            );
        }
    }

    proptest! {
        #![proptest_config(seeded(1000))]

        #[test]
        fn a_formatted_time_reads_back(mantissa in -10.0..10.0, power in -12..12) {
            let value = mantissa * 10f64.powi(power);
            prop_assert_eq!(time(&Dimension::TIME.format(value)), Ok(value));
        }

        #[test]
        fn precedence_is_that_of_arithmetic(a in -99..99, b in -99..99, c in -99..99, d in 1..99) {
            let value = parse_quantity(&format!("{a} - {b} * ({c} + {a}) / {d}"), Dimension::NONE);
            prop_assert_eq!(value, Ok(f64::from(a * d - b * (c + a)) / f64::from(d)));
        }

        #[test]
        fn any_text_gives_a_finite_value_or_an_error(text in "([0-9]{1,20}|[-+*/().e$ {}_,µ−]|sqrt|ms|mV){0,14}") {
            prop_assert!(time(&text).map_or(true, f64::is_finite));
            let literal: String = pieces(&text.replace('$', "$$")).map(|piece| if let Piece::Literal(part) = piece { part.to_owned() } else { "?".into() }).collect();
            prop_assert_eq!(literal, text);
        }
    }
}
