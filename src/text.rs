//! Small pieces of wording and number formatting that every layer's messages share.

use std::fmt::Display;

/// The candidate that `given` is most likely a misspelling of.
pub fn closest<'a>(
    given: &str,
    candidates: impl IntoIterator<Item = &'a String>,
) -> Option<&'a String> {
    let likeness = |candidate: &String| {
        let (given, candidate) = (excerpt(given).to_lowercase(), candidate.to_lowercase());
        let prefix = given.len().min(candidate.len()) >= 3
            && (candidate.starts_with(&given) || given.starts_with(&candidate));
        strsim::normalized_damerau_levenshtein(&given, &candidate).max(if prefix {
            0.6
        } else {
            0.0
        })
    };
    candidates
        .into_iter()
        .min_by(|a, b| likeness(b).total_cmp(&likeness(a)))
        .filter(|best| likeness(best) >= 0.6)
}

/// "did you mean ...?" if a candidate is close to `given`, else the list of candidates.
pub fn suggest<S: AsRef<str>>(given: &str, candidates: impl IntoIterator<Item = S>) -> String {
    let candidates: Vec<String> = candidates
        .into_iter()
        .map(|c| c.as_ref().to_owned())
        .collect();
    match closest(given, &candidates) {
        Some(best) => format!("did you mean `{best}`?"),
        _ if candidates.is_empty() => "there is none to choose from".into(),
        _ => format!(
            "choose from {}",
            listed(candidates.iter().map(|c| format!("`{c}`")), 30)
        ),
    }
}

/// The first `most` items with commas between them, and the number of the others.
pub fn listed(items: impl IntoIterator<Item = impl Display>, most: usize) -> String {
    let mut items = items.into_iter();
    let shown = items
        .by_ref()
        .take(most)
        .map(|item| item.to_string())
        .collect::<Vec<_>>()
        .join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// "1 task" or "3 tasks".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The start of a user's text, short enough to quote in a message.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.into(),
    }
}

pub fn last_lines(text: &str, count: usize) -> &str {
    let text = text.trim_end();
    &text[text
        .rmatch_indices('\n')
        .nth(count - 1)
        .map_or(0, |(at, _)| at + 1)..]
}

/// Text that cannot steer a terminal: control characters other than line breaks and tabs are spelled out.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|c| {
            if c.is_control() && !"\n\t".contains(c) {
                c.escape_default().to_string()
            } else {
                c.into()
            }
        })
        .collect()
}

/// `value` to `digits` significant digits, without trailing zeros.
pub fn significant(value: f64, digits: usize) -> String {
    let digits = if (1.0..1e7).contains(&value.abs()) {
        digits.max(value.abs().log10() as usize + 1)
    } else {
        digits
    };
    shortest(format!("{value:.*e}", digits - 1).parse().unwrap_or(value))
}

/// The shortest text that reads back as `value`.
pub fn shortest(value: f64) -> String {
    if value == 0.0 || (1e-4..1e15).contains(&value.abs()) {
        format!("{}", value + 0.0)
    } else {
        format!("{value:e}")
    }
}

pub fn bytes(count: u64) -> String {
    let units = ["B", "kB", "MB", "GB", "TB", "PB", "EB"];
    let power = count.max(1).ilog10() / 3;
    format!(
        "{} {}",
        significant(count as f64 / 1000f64.powi(power as i32), 3),
        units[power as usize]
    )
}

/// A time in seconds since 1970, to the minute.
pub fn date(seconds: u64) -> String {
    let time = i64::try_from(seconds)
        .ok()
        .and_then(arrow::temporal_conversions::timestamp_s_to_datetime);
    time.map_or_else(
        || "at an unknown time".into(),
        |time| format!("{} UTC", time.format("%Y-%m-%d %H:%M")),
    )
}

pub fn duration(seconds: f64) -> String {
    match seconds.round() as u64 {
        ..10 => format!("{seconds:.2} s"),
        10..100 => format!("{seconds:.1} s"),
        whole @ 100..3600 => format!("{} min {} s", whole / 60, whole % 60),
        whole => format!("{} h {} min", whole / 3600, whole % 3600 / 60),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_a_near_name_or_lists_all() {
        assert_eq!(
            suggest("in_degree", ["weight", "indegree"]),
            "did you mean `indegree`?"
        );
        assert_eq!(suggest("zzz", ["a", "b"]), "choose from `a`, `b`");
    }

    #[test]
    fn numbers_are_short() {
        assert_eq!(
            [0.123456, 315049.84, 1.04e-41, -0.0].map(|x| significant(x, 4)),
            ["0.1235", "315050", "1.04e-41", "0"]
        );
        assert_eq!([999, 1_600_000_000].map(bytes), ["999 B", "1.6 GB"]);
    }
}
