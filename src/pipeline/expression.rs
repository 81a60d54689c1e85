//! Arithmetic on quantities: `+ - * /`, parentheses, `sqrt` and `$name`.

use super::dimension::Dimension;
use super::quantity::Quantity;
use super::reference::{is_name, split_reference, split_word};
use super::units::resembles_unit;
use crate::text::excerpt;

const MAX_DEPTH: usize = 64;
const MAX_LENGTH: usize = 10_000;

pub const MINUS: &[char] = &['-', '−', '–'];
pub const TIMES: &[char] = &['*', '×', '·'];

pub type Lookup<'a> = &'a dyn Fn(&str) -> Result<Quantity, String>;

pub fn evaluate(text: &str, lookup: Lookup) -> Result<Quantity, String> {
    parse(text, lookup, Mode::Evaluate)
}

/// Whether `text` is meant as arithmetic, even if that arithmetic is wrong.
pub fn is_arithmetic(text: &str, lookup: Lookup) -> bool {
    parse(text, lookup, Mode::Recognise).is_ok()
}

/// The value of a text such as `20 ms`, in the unit of `dimension`.
pub fn parse_quantity(text: &str, dimension: Dimension) -> Result<f64, String> {
    let no_names = |name: &str| Err(format!("`${name}` has no meaning here"));
    evaluate(text, &no_names)?.in_unit(dimension)
}

fn parse(text: &str, lookup: Lookup, mode: Mode) -> Result<Quantity, String> {
    if text.len() > MAX_LENGTH {
        return Err(format!(
            "the expression is longer than the limit of {MAX_LENGTH} characters"
        ));
    }
    let mut parser = Parser {
        rest: text,
        lookup,
        depth: 0,
        mode,
    };
    let value = parser.sum()?;
    let rest = parser.rest.trim();
    if rest.is_empty() {
        return Ok(value);
    }
    let text = excerpt(text);
    if rest.starts_with(',') {
        return Err(format!(
            "`{text}` has a comma; write a number with a decimal point, and a list in [brackets]"
        ));
    }
    Err(format!("cannot read `{}` in `{text}`", excerpt(rest)))
}

#[derive(PartialEq)]
enum Mode {
    Evaluate,
    /// Forgives operations that have no result, and units in the wrong case.
    Recognise,
}

struct Parser<'a> {
    rest: &'a str,
    lookup: Lookup<'a>,
    depth: usize,
    mode: Mode,
}

impl Parser<'_> {
    /// Moves past the next character if it is one of these.
    fn take(&mut self, any_of: &[char]) -> bool {
        self.rest = self.rest.trim_start();
        let Some(rest) = self.rest.strip_prefix(any_of) else {
            return false;
        };
        self.rest = rest;
        true
    }

    fn forgiven(&self, result: Result<Quantity, String>) -> Result<Quantity, String> {
        match self.mode {
            Mode::Evaluate => result,
            Mode::Recognise => Ok(Quantity::integer(1)),
        }
    }

    fn sum(&mut self) -> Result<Quantity, String> {
        let mut value = self.product()?;
        loop {
            let result = if self.take(&['+']) {
                value.plus(&self.product()?)
            } else if self.take(MINUS) {
                value.minus(&self.product()?)
            } else {
                return Ok(value);
            };
            value = self.forgiven(result)?;
        }
    }

    fn product(&mut self) -> Result<Quantity, String> {
        let mut value = self.factor()?;
        loop {
            let result = if self.take(TIMES) {
                value.times(&self.factor()?)
            } else if self.take(&['/']) {
                value.over(&self.factor()?)
            } else {
                return Ok(value);
            };
            value = self.forgiven(result)?;
        }
    }

    fn factor(&mut self) -> Result<Quantity, String> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(format!(
                "the expression is nested deeper than the limit of {MAX_DEPTH}"
            ));
        }
        let value = if self.take(MINUS) {
            self.factor()?.negated()
        } else if self.take(&['+']) {
            self.factor()?
        } else {
            self.measure()?
        };
        self.depth -= 1;
        Ok(value)
    }

    /// A value with an optional unit, which binds more tightly than any operator.
    fn measure(&mut self) -> Result<Quantity, String> {
        let value = self.primary()?;
        let (unit, rest) = split_word(self.rest.trim_start());
        if !unit.starts_with(char::is_alphabetic) {
            return Ok(value);
        }
        self.rest = rest;
        if self.mode == Mode::Recognise && resembles_unit(unit) {
            return Ok(value);
        }
        value.times(&Quantity::unit(unit)?)
    }

    fn primary(&mut self) -> Result<Quantity, String> {
        if let Some((name, rest)) = split_reference(self.rest) {
            self.rest = rest;
            return (self.lookup)(name);
        }
        if let Some(argument) = self.rest.strip_prefix("sqrt")
            && let Some(rest) = argument.trim_start().strip_prefix('(')
        {
            self.rest = rest;
            let square = self.parenthesised()?;
            return self.forgiven(square.sqrt());
        }
        if self.take(&['(']) {
            return self.parenthesised();
        }
        self.number()
    }

    /// What follows an opening parenthesis.
    fn parenthesised(&mut self) -> Result<Quantity, String> {
        let value = self.sum()?;
        if !self.take(&[')']) {
            return Err("a parenthesis is not closed".into());
        }
        Ok(value)
    }

    fn number(&mut self) -> Result<Quantity, String> {
        let text = self.rest;
        let before = |rest: &str| &text[..text.len() - rest.len()];
        let after_mantissa = text.trim_start_matches(|c| is_digit(c) || c == '.' || c == '_');
        if !before(after_mantissa).contains(is_digit) {
            return Err(why_no_number(text));
        }
        self.rest = skip_exponent(after_mantissa);
        Quantity::number(&before(self.rest).replace('_', "").replace('−', "-"))
    }
}

fn is_digit(c: char) -> bool {
    c.is_ascii_digit()
}

fn skip_exponent(text: &str) -> &str {
    let Some(signed) = text.strip_prefix(['e', 'E']) else {
        return text;
    };
    let digits = signed.strip_prefix(['+', '-', '−']).unwrap_or(signed);
    if digits.starts_with(is_digit) {
        digits.trim_start_matches(is_digit)
    } else {
        text
    }
}

fn why_no_number(text: &str) -> String {
    if text.is_empty() {
        return "a number is missing".into();
    }
    let mut message = format!("`{}` is not a finite number", excerpt(text));
    let (word, _) = split_word(text);
    if is_name(word) {
        message += "; a param is written with a `$`";
    }
    message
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
            let message = time(text).unwrap_err();
            assert!(message.contains(cause), "{text}: {message}");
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
            let text = format!("{a} - {b} * ({c} + {a}) / {d}");
            let expected = f64::from(a * d - b * (c + a)) / f64::from(d);
            prop_assert_eq!(parse_quantity(&text, Dimension::NONE), Ok(expected));
        }

        #[test]
        fn any_text_gives_a_finite_value_or_an_error(
            text in "([0-9]{1,20}|[-+*/().e$ {}_,µ−]|sqrt|ms|mV){0,14}",
        ) {
            prop_assert!(time(&text).map_or(true, f64::is_finite));
        }
    }
}
