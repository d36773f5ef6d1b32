//! Times typed as a list or saved from a spreadsheet.

use carryforge_netlist::Time;

use super::{Entry, Merge, Role, Target};
use crate::error::{ErrorKind, ReadError};
use crate::source::Source;
use crate::table::{Row, Table, parse_number, refuse_thousands};

const NAME_HEADS: [&str; 8] = ["name", "port", "pin", "signal", "net", "input", "output", "bus"];
const BIT_HEADS: [&str; 4] = ["bit", "index", "position", "column"];
const TIME_HEADS: [&str; 6] = ["time", "delay", "value", "level", "ns", "ps"];

pub(super) fn read(source: &Source, role: Role) -> Result<Vec<Entry>, ReadError> {
    let table = Table::read(source)?;
    let rows = table.rows();
    let first_data = rows.iter().position(|row| (0..row.len()).any(|column| quantity(row.text(column)).is_some()));
    let header = rows[..first_data.unwrap_or(0)]
        .iter()
        .enumerate()
        .rev()
        .find_map(|(at, row)| Some((at, Columns::of(row, role)?)));
    let Some((at, mut columns)) = header else { return read_lines(source) };
    let mut rows = &rows[at + 1..];
    let unit_of =
        |row: &Row<'_>| quantity(&format!("1{}", row.text(columns.time).trim_matches(['(', ')', '[', ']'])))?.1;
    if let Some(per_ns) = rows.first().filter(|_| first_data > Some(at + 1)).and_then(unit_of) {
        (columns.per_ns, rows) = (per_ns, &rows[1..]);
    }
    rows.iter().filter_map(|row| columns.entry(row).transpose()).collect()
}

/// A number with an optional unit, in ns.
fn quantity(text: &str) -> Option<(f64, Option<f64>)> {
    let lower = text.to_ascii_lowercase();
    let unit = [("ps", 1e3), ("ns", 1.0), ("us", 1e-3)].into_iter().find(|(unit, _)| lower.ends_with(unit));
    let digits = &lower[..lower.len() - unit.map_or(0, |(unit, _)| unit.len())];
    Some((parse_number(digits.trim_end())?, unit.map(|(_, per_ns)| per_ns)))
}

fn time_in(row: &Row<'_>, column: usize, default_per_ns: f64) -> Result<Time, ReadError> {
    let value = match quantity(row.text(column)) {
        Some((value, per_ns)) => value / per_ns.unwrap_or(default_per_ns),
        None => row.number(column)?,
    };
    Time::new(value).map_err(|error| row.error(ErrorKind::BadNumber, Some(column), error.to_string()))
}

/// The layout that a header row of several columns gives.
struct Columns {
    name: Option<usize>,
    bit: Option<usize>,
    time: usize,
    per_ns: f64,
    count: usize,
}

impl Columns {
    fn of(header: &Row<'_>, role: Role) -> Option<Self> {
        let has = |column: usize, heads: &[&str]| {
            let text = header.text(column).to_lowercase();
            text.split(|c: char| !c.is_alphanumeric())
                .any(|word| heads.iter().any(|head| word == *head || word.strip_suffix('s') == Some(head)))
        };
        let find = |heads: &[&str], except: Option<usize>| {
            (0..header.len()).find(|&column| Some(column) != except && has(column, heads))
        };
        let (own, other) = if role == Role::Arrival { ("arrival", "required") } else { ("required", "arrival") };
        let time = find(&[own], None).or_else(|| find(&TIME_HEADS, find(&[other], None)))?;
        let name = find(&NAME_HEADS, Some(time));
        let bit = find(&BIT_HEADS, Some(time)).filter(|&bit| Some(bit) != name);
        // A title such as "Input arrival times" has the same words, but only spaces between them.
        let spaced = header.len() > 2 && header.is_spaced();
        let per_ns = if has(time, &["ps"]) { 1e3 } else { 1.0 };
        (name.or(bit).is_some() && !spaced).then_some(Self { name, bit, time, per_ns, count: header.len() })
    }

    fn entry(&self, row: &Row<'_>) -> Result<Option<Entry>, ReadError> {
        if row.len() > self.count {
            let message = format!("this row has {} fields, and the header {}", row.len(), self.count);
            return Err(row
                .error(ErrorKind::WrongLength, Some(self.count), message)
                .with_hint("between commas, write decimals with a point"));
        }
        // With several columns of times, a port has only those of its direction.
        if row.text(self.time).is_empty() && self.count > 2 && row.len() > 1 {
            return Ok(None);
        }
        let key = self.name.or(self.bit).unwrap_or(0);
        let target = match (self.name, self.bit.filter(|&bit| !row.text(bit).is_empty())) {
            (Some(name), Some(bit)) => Target::Named(format!("{}[{}]", row.text(name), row.integer(bit)?), Vec::new()),
            (None, Some(bit)) if parse_number(row.text(bit)).is_some() => Target::Position(row.integer(bit)?),
            _ => Target::Named(row.text(key).to_owned(), Vec::new()),
        };
        let time = time_in(row, self.time, self.per_ns)?;
        Ok(Some(Entry { target, time, span: row.span_of(Some(key)), merge: Merge::Narrowest }))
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
    !(quantity(rest).is_some()
        || spelled_number
        || (numeric(rest) && (one_word || name.is_none()))
        || (names_bit && one_word)
        || name.is_some_and(numeric))
}

fn read_lines(source: &Source) -> Result<Vec<Entry>, ReadError> {
    let lines = source.lines().map(|line| line.split_once("//").map_or(line, |(kept, _)| kept));
    let mut lines = lines.filter(|line| !line.chars().all(is_separator)).peekable();
    let mut per_ns = 1.0;
    while let Some(title) = lines.next_if(|line| is_title(line)) {
        if BIT_HEADS.iter().any(|head| head.eq_ignore_ascii_case(title.trim_matches(is_separator))) {
            return Err(source.error(ErrorKind::UnknownName, title, "there is a column of bits, but none of times"));
        }
        if title.to_lowercase().split(|c: char| !c.is_alphanumeric()).any(|word| word == "ps") {
            per_ns = 1e3;
        }
    }
    let (mut entries, mut counts_up) = (Vec::<Entry>::new(), true);
    let mut rows = Vec::new();
    for line in lines {
        let (name, rest) = split_line(line);
        let row = Row::of(source, line, [name.unwrap_or(""), rest].into_iter());
        let time = time_in(&row, 1, per_ns)
            .map_err(|error| error.with_hint("write `name time`, as in `a[3] 0.12`, or one number a line"))?;
        counts_up &=
            name.is_none() && rest.split_once(',').is_some_and(|(whole, _)| whole.parse() == Ok(entries.len()));
        let (target, merge) = match name.map(|name| (name, name.parse())) {
            Some((_, Ok(bit))) => (Target::Position(bit), Merge::Narrowest),
            Some((name, _)) => (Target::Named(name.trim_start_matches('\\').to_owned(), Vec::new()), Merge::Narrowest),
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
