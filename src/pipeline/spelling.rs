//! Tells dates, ids and versions from the numbers that they would also read as.

use super::expression::{MINUS, TIMES};
use super::quantity::Quantity;

/// Whether `text` is a date or an id such as `2024-01-05`, `007` or `12_3`, which stays text.
pub fn is_label(text: &str) -> bool {
    if !text.split(['-', '_']).all(is_digits) {
        return false;
    }
    let in_thousands = text.split('_').skip(1).all(|group| group.len() == 3);
    text.contains('-') || is_padded(text) || !in_thousands
}

/// Whether `text`, which reads as a number, could as well be meant as text that the number does
/// not give back.
pub fn may_be_text(text: &str) -> bool {
    if text.contains('$') || is_plainly_arithmetic(text) {
        return false;
    }
    if is_hexadecimal(text) || text.strip_prefix('+').is_some_and(is_digits) {
        return true;
    }
    let unsigned = text.strip_prefix(MINUS).or(text.strip_prefix('+'));
    let unsigned = unsigned.unwrap_or(text);
    if unsigned.ends_with(char::is_alphabetic) {
        return is_range(unsigned);
    }
    if let Some(divisor) = unsigned.strip_prefix("1/") {
        return !is_digits(divisor) || is_padded(divisor) || is_year(divisor);
    }
    !is_ordinary_number(unsigned)
}

/// Whether `text`, though it [`may_be_text`], is also a usual way to write a number: `1e5`,
/// `1.50`, `+1`, `2/3`, `2+3` or `2d`.
pub fn is_usual_number(text: &str) -> bool {
    let unsigned = text.trim_start_matches(['+', '-', '−']);
    let is_plain = |digits: &str| is_digits(digits) && !is_padded(digits) && !is_year(digits);
    if let Some((left, right)) = unsigned.split_once(['/', '+'])
        && is_plain(left)
        && is_plain(right)
    {
        return true;
    }
    let number = unsigned.trim_end_matches(char::is_alphabetic);
    let whole = number.split(['.', 'e', 'E']).next().unwrap_or_default();
    number.parse::<f64>().is_ok() && !is_padded(whole)
}

/// Whether `text`, which came from replacing the names in an expression, is a date or an id.
pub fn is_assembled_id(text: &str) -> bool {
    let groups: Vec<&str> = text.split(['/', '-']).collect();
    if groups.len() < 2 || !groups.iter().all(|group| is_digits(group)) {
        return is_hexadecimal(text);
    }
    let is_compact_date = |group: &str| group.len() == 8 && is_year(&group[..4]);
    let is_date = groups.len() >= 3 && (is_year(groups[0]) || is_year(groups[2]));
    is_date
        || groups
            .iter()
            .any(|group| is_padded(group) || is_compact_date(group))
}

/// Whether `text` has a space, a sign for "times" or a parenthesis, as dates and ids do not.
pub fn is_plainly_arithmetic(text: &str) -> bool {
    text.contains(|c: char| c.is_whitespace() || TIMES.contains(&c) || c == '(')
}

/// Whether `text`, which reads as `number`, spells out more digits than JSON's integers have.
pub fn is_too_long(text: &str, number: &Quantity) -> bool {
    let unsigned = text.strip_prefix(MINUS).unwrap_or(text);
    unsigned.split('_').all(is_digits) && number.to_json_integer().is_none()
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_padded(digits: &str) -> bool {
    digits.len() > 1 && digits.starts_with('0')
}

/// 2000 and 2048 are far more often meant as numbers.
fn is_year(digits: &str) -> bool {
    matches!(digits.parse(), Ok(1950..=1999 | 2001..=2047))
}

/// Such as `12E3`, `1e5` and `2d`.
fn is_hexadecimal(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_hexdigit()) && !is_digits(text)
}

/// Such as `8Hz-12Hz`.
fn is_range(text: &str) -> bool {
    let mut dashes = text.match_indices(MINUS);
    dashes.any(|(at, _)| !text[..at].ends_with(['e', 'E']))
}

/// Whether `text` is a single number without a sign, in a form that nobody uses for an id.
fn is_ordinary_number(text: &str) -> bool {
    if let Some((mantissa, exponent)) = text.split_once(['e', 'E']) {
        let power = exponent.trim_start_matches(['+', '-', '−']);
        return is_digits(power) && split_decimal(mantissa).is_some();
    }
    let Some((whole, fraction)) = split_decimal(text) else {
        return false;
    };
    if fraction.trim_matches('0').is_empty() {
        return true;
    }
    let is_version = fraction.ends_with('0') && !matches!(whole, "" | "0");
    let loses_digits = || {
        text.parse()
            .is_ok_and(|value: f64| value.to_string() != text)
    };
    let is_long_timestamp = whole.len() > 6 && loses_digits();
    !is_version && !is_long_timestamp
}

/// The digits before and after the point, unless those before it look like an id.
fn split_decimal(text: &str) -> Option<(&str, &str)> {
    if !text
        .chars()
        .all(|c| c.is_ascii_digit() || c == '.' || c == '_')
    {
        return None;
    }
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let is_ordinary = !is_padded(whole) && (!whole.contains('_') || is_in_thousands(whole));
    is_ordinary.then_some((whole, fraction))
}

/// Two groups may be an animal and a session, as in `101_002`, so they must make a round number.
fn is_in_thousands(digits: &str) -> bool {
    let groups: Vec<&str> = digits.split('_').collect();
    let is_power_of_two = groups.concat().parse().is_ok_and(u64::is_power_of_two);
    let is_round = digits.ends_with("00") || is_power_of_two;
    (1..=3).contains(&groups[0].len())
        && groups[1..].iter().all(|group| group.len() == 3)
        && (groups.len() > 2 || is_round)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn dates_ids_and_versions_may_be_text() {
        let texts = "2024/01/05 5/1/2024 2024/10 1/2024 1/05 2/3 2024–01–05 20240105_001 101_002 \
                     1e5 12E3 2d 3F 1e5d +49 -007 05.01 1.10 2024.10 1.5-2.5 8Hz-12Hz 2+3 \
                     1704412800.123456789";
        for text in texts.split(' ') {
            assert!(may_be_text(text), "{text}");
        }
    }

    #[test]
    fn numbers_and_arithmetic_are_not_text() {
        let texts = "0,-5,5.0,0.50,.5,+0.5,1e-3,1e+5,1.5e3,1_000,1_024,1_234_567,1/3,1/2000,1 / 3,\
                     2*3,sqrt(2),5s,12h,20ms,1e-3ms,1/20ms,1/20 ms,2 d,3.14159265358979323846,\
                     1704412800.125";
        for text in texts.split(',') {
            assert!(!may_be_text(text), "{text}");
        }
    }

    proptest! {
        #![proptest_config(seeded(1000))]

        #[test]
        fn a_number_as_programs_print_it_is_never_doubted(
            whole: i64,
            mantissa in -10.0..10.0,
            power in -20..15,
        ) {
            prop_assert!(!may_be_text(&whole.to_string()));
            let value: f64 = mantissa * 10f64.powi(power);
            prop_assert!(!may_be_text(&value.to_string()), "{value}");
            prop_assert!(!may_be_text(&format!("{value:.6e}")), "{value}");
        }
    }
}
