//! Units of time in lists and tables. A unit is the number of its steps in a nanosecond.

use carryforge_netlist::Time;

use crate::error::{ErrorKind, ReadError};
use crate::source::UNREADABLE;
use crate::table::{Row, parse_number};

pub(super) const NANOSECOND: f64 = 1.0;
pub(super) const KNOWN_UNITS: &str = "the units are fs, ps, ns, us, ms and s";

/// The symbol and the word of each prefix, and its unit. Micro has the micro sign and the Greek letter too.
const PREFIXES: [(&str, &str, f64); 8] = [
    ("f", "femto", 1e6),
    ("p", "pico", 1e3),
    ("n", "nano", NANOSECOND),
    ("u", "micro", 1e-3),
    ("\u{b5}", "micro", 1e-3),
    ("\u{3bc}", "micro", 1e-3),
    ("m", "milli", 1e-6),
    ("", "", 1e-9),
];

/// The unit that a text such as `ps`, `(ps)`, `psec` or `picoseconds` names.
pub(super) fn unit(text: &str) -> Option<f64> {
    let word = text.trim_matches(['(', ')', '[', ']', ' ']).to_lowercase();
    let prefix = ["seconds", "second", "secs", "sec", "s"].iter().find_map(|second| word.strip_suffix(second))?;
    PREFIXES.iter().find(|(symbol, name, _)| prefix == *symbol || prefix == *name).map(|entry| entry.2)
}

/// The words of a heading, in lower case.
pub(super) fn words(text: &str) -> impl Iterator<Item = String> {
    let words = text.split(|c: char| !c.is_alphanumeric() && c != UNREADABLE);
    words.filter(|word| !word.is_empty()).map(str::to_lowercase)
}

/// The unit that a title or a heading mentions, as in `Times in ps`, `arrival_us` or `time (s)`.
///
/// # Errors
/// If it cannot be honoured: there are two, it has a factor as in `10 ps`, or a letter of it is unreadable.
pub(super) fn unit_in(text: &str) -> Result<Option<f64>, String> {
    let (lower, words) = (text.to_lowercase(), words(text).collect::<Vec<_>>());
    let is_number = |word: &str| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit());
    let mut found = None;
    for (position, word) in words.iter().enumerate() {
        let before = position.checked_sub(1).map_or("", |position| &words[position]);
        if word.strip_prefix(UNREADABLE).is_some_and(|rest| unit(rest).is_some()) {
            return Err(format!("cannot read the unit `{word}`"));
        }
        let letters = word.trim_start_matches(|c: char| c.is_ascii_digit());
        let Some(per_ns) = unit(letters) else { continue };
        // These are also a word, a title and the name of a sum.
        let is_marked = before == "in" || ["(", "[", "/"].iter().any(|mark| lower.contains(&format!("{mark}{word}")));
        let is_meant = match letters {
            "s" | "second" | "sec" => before == "in" || ["(s)", "[s]", "(sec)"].iter().any(|unit| lower.contains(unit)),
            "us" | "ms" => is_marked || position + 1 == words.len(),
            _ => true,
        };
        if !is_meant {
            continue;
        }
        if letters != word || (is_number(before) && lower.contains(&format!("{before} {word}"))) {
            return Err(format!("`{}` may give a multiple of a unit: keep only the unit", text.trim()));
        }
        if found.replace(per_ns).is_some_and(|other| other != per_ns) {
            return Err(format!("`{}` names two units", text.trim()));
        }
    }
    Ok(found)
}

/// A number, and its unit if it has one.
pub(super) fn quantity(text: &str) -> Option<(f64, Option<f64>)> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    if digits.len() == text.len() {
        return Some((parse_number(text)?, None));
    }
    Some((parse_number(digits.trim_end_matches([' ', '\t', ',', ';']))?, Some(unit(&text[digits.len()..])?)))
}

/// The time in a field, which is in `default_unit` unless it has its own.
pub(super) fn time_in(row: &Row<'_>, column: usize, default_unit: f64) -> Result<Time, ReadError> {
    let value = match quantity(row.text(column)) {
        Some((value, per_ns)) => value / per_ns.unwrap_or(default_unit),
        None => row.number(column)?,
    };
    Time::new(value).map_err(|error| row.error(ErrorKind::BadNumber, Some(column), error.to_string()))
}
