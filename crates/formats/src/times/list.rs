//! Times typed as a list: a name and a time on each line, or one number a line.

use super::columns::{self, BIT_HEADS};
use super::units::{NANOSECOND, quantity, time_in, unit_in};
use super::{Entry, Merge, Role, Target};
use crate::error::{ErrorKind, ReadError};
use crate::source::Source;
use crate::table::{Row, Table, refuse_thousands};

pub(super) fn read(source: &Source, role: Role) -> Result<Vec<Entry>, ReadError> {
    match columns::read(&Table::read(source)?, role)? {
        Some(entries) => Ok(entries),
        None => read_lines(source),
    }
}

fn is_separator(c: char) -> bool {
    c.is_whitespace() || ",;|=:\"'".contains(c)
}

/// Splits a line into its name, unless it starts with a number, and the rest.
fn split_line(line: &str) -> (Option<&str>, &str) {
    let line = line.trim_matches(is_separator);
    if quantity(line).is_some() {
        return (None, line);
    }
    let mut depth = 0;
    let end = line.find(|c: char| {
        depth += i32::from(c == '[') - i32::from(c == ']');
        depth == 0 && is_separator(c)
    });
    match end {
        Some(end) => (Some(&line[..end]), line[end..].trim_start_matches(is_separator)),
        None if line.contains('[') => (Some(line), &line[line.len()..]),
        None => (None, line),
    }
}

/// Whether a line before the data is prose, and not a mistyped entry.
fn is_title(line: &str) -> bool {
    let (name, rest) = split_line(line);
    let spelled_number =
        ["nan", "inf", "infinity"].iter().any(|word| rest.trim_start_matches(['-', '+']).eq_ignore_ascii_case(word));
    let numeric = |text: &str| text.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c));
    let one_word = !rest.contains(is_separator);
    let names_bit = name.is_some_and(|name| name.contains('[') || name.len() == 1);
    let is_time = |word: &str| quantity(word).is_some();
    let mut words = rest.split(is_separator).filter(|word| !word.is_empty());
    let has_times = words.next().is_some_and(is_time) && (names_bit || name == Some("cin") || words.all(is_time));
    !(quantity(rest).is_some()
        || has_times
        || spelled_number
        || (numeric(rest) && (one_word || name.is_none()))
        || (names_bit && one_word)
        || name.is_some_and(numeric))
}

/// Where a comma parts the name from its time, a second one is no decimal mark unless the time is quoted.
fn refuse_two_times(source: &Source, name: Option<&str>, rest: &str) -> Result<(), ReadError> {
    let Some(name) = name else { return Ok(()) };
    let gap = source.text().get(source.span_of(name).end..source.span_of(rest).start).unwrap_or_default();
    let has_second = rest.split(',').skip(1).any(|field| quantity(field.trim()).is_some());
    if has_second && gap.contains(',') && !gap.ends_with(['"', '\'']) {
        let error = source.error(ErrorKind::Ambiguous, rest, "this may be two times, or one with a decimal comma");
        return Err(error.with_hint("add a header such as `bit,a,b` or `port,rise,fall`, or use decimal points"));
    }
    Ok(())
}

fn read_lines(source: &Source) -> Result<Vec<Entry>, ReadError> {
    let lines = source.lines().map(|line| line.split_once("//").map_or(line, |(kept, _)| kept));
    let mut lines = lines.filter(|line| !line.chars().all(is_separator)).peekable();
    let mut per_ns = NANOSECOND;
    while let Some(title) = lines.next_if(|line| is_title(line)) {
        if BIT_HEADS.iter().any(|head| head.eq_ignore_ascii_case(title.trim_matches(is_separator))) {
            return Err(source.error(ErrorKind::UnknownName, title, "there is a column of bits, but none of times"));
        }
        per_ns =
            unit_in(title).map_err(|problem| source.error(ErrorKind::Ambiguous, title, problem))?.unwrap_or(per_ns);
    }
    let (mut entries, mut counts_up) = (Vec::<Entry>::new(), true);
    let mut rows = Vec::new();
    for line in lines {
        let (name, rest) = split_line(line);
        refuse_two_times(source, name, rest)?;
        let row = Row::of(source, line, [name.unwrap_or(""), rest].into_iter());
        let time = time_in(&row, 1, per_ns)
            .map_err(|error| error.with_hint("write `name time`, as in `a[3] 0.12`, or one number a line"))?;
        counts_up &=
            name.is_none() && rest.split_once(',').is_some_and(|(whole, _)| whole.parse() == Ok(entries.len()));
        let (target, merge) = match name.map(|name| (name, name.parse())) {
            Some((_, Ok(bit))) => (Target::Position(bit), Merge::Narrowest),
            Some((name, _)) => (Target::Named(name.trim_start_matches('\\').to_owned()), Merge::Narrowest),
            None => (Target::Position(entries.len()), Merge::Replace),
        };
        if entries.first().is_some_and(|first| first.merge != merge) {
            return Err(source.error(ErrorKind::Ambiguous, line, "lines with names and bare numbers cannot be mixed"));
        }
        entries.push(Entry { target, time, span: row.span_of(Some(usize::from(name.is_none()))), merge });
        rows.push(row);
    }
    refuse_thousands(&rows)?;
    if counts_up && entries.len() > 2 {
        let error = source.error_at(
            ErrorKind::Ambiguous,
            entries[1].span.clone(),
            "this may be a bit and its time, or one number with a decimal comma",
        );
        return Err(error.with_hint("add the header `bit,time`, or use decimal points"));
    }
    Ok(entries)
}
