//! Tables of times with a header row.
//!
//! Whatever may change a time is honoured or refused: a unit in a title, a heading, a row or a column of its own,
//! and several columns of times.

use super::units::{KNOWN_UNITS, NANOSECOND, quantity, time_in, unit, unit_in, words};
use super::{Entry, Merge, Role, Target};
use crate::error::{ErrorKind, ReadError};
use crate::table::{Row, Table, parse_number};

const NAME_HEADS: [&str; 8] = ["name", "port", "pin", "signal", "net", "input", "output", "bus"];
pub(super) const BIT_HEADS: [&str; 4] = ["bit", "index", "position", "column"];
const TIME_HEADS: [&str; 4] = ["time", "delay", "value", "level"];
const EDGE_HEADS: [&str; 4] = ["rise", "fall", "rising", "falling"];
/// What else may stand in brackets in the heading of times. Any other word may be a unit that we do not know.
const REMARKS: [&str; 9] = ["in", "max", "worst", "late", "latest", "level", "gate", "arrival", "required"];

/// The entries of a table, or `None` if it has no header row.
pub(super) fn read(table: &Table<'_>, role: Role) -> Result<Option<Vec<Entry>>, ReadError> {
    let rows = table.rows();
    let has_number = |row: &Row<'_>| (0..row.len()).any(|column| quantity(row.text(column)).is_some());
    let first_data = rows.iter().position(has_number).unwrap_or(0);
    for at in (0..first_data).rev() {
        let Some(mut columns) = Columns::of(&rows[at], role)? else { continue };
        let mut data = &rows[at + 1..];
        if at + 1 < first_data && columns.take_row_of_units(&data[0])? {
            data = &data[1..];
        }
        columns.take_titles(&rows[..at])?;
        let mut entries = Vec::new();
        for row in data {
            columns.add_entries(row, role, &mut entries)?;
        }
        return Ok(Some(entries));
    }
    Ok(None)
}

/// The layout that a header row gives.
struct Columns {
    name: Option<usize>,
    bit: Option<usize>,
    times: Vec<TimeColumn>,
    /// The columns headed `unit`.
    units: Vec<usize>,
    count: usize,
}

struct TimeColumn {
    position: usize,
    /// The bus whose times these are, in a table with a column for each. Otherwise the columns are the edges
    /// of one signal, and the worst counts.
    bus: Option<String>,
    unit: Option<f64>,
}

fn is_one_of(word: &str, heads: &[&str]) -> bool {
    heads.contains(&word) || word.strip_suffix('s').is_some_and(|singular| heads.contains(&singular))
}

impl Columns {
    fn of(header: &Row<'_>, role: Role) -> Result<Option<Self>, ReadError> {
        // A title such as "Input arrival times" has the same words, but only spaces between them.
        if header.len() < 2 || (header.len() > 2 && header.is_spaced()) {
            return Ok(None);
        }
        let has = |column: usize, heads: &[&str]| words(header.text(column)).any(|word| is_one_of(&word, heads));
        let all = |wanted: &dyn Fn(usize) -> bool| (0..header.len()).filter(|&at| wanted(at)).collect::<Vec<_>>();
        let (own, other) = if role == Role::Arrival { ("arrival", "required") } else { ("required", "arrival") };
        let units = all(&|at| has(at, &["unit"]) && !header.text(at).contains(['(', '[']));
        let is_free = |at: usize| !units.contains(&at) && !has(at, &[other]);
        let is_edge = |at: usize| has(at, &EDGE_HEADS) && !has(at, &["slew", "transition"]);
        let is_unit = |at: usize| header.text(at).len() > 1 && unit(header.text(at)).is_some();

        let mut times = all(&|at| !units.contains(&at) && (has(at, &[own]) || (is_free(at) && is_edge(at))));
        if times.is_empty() {
            times = all(&|at| is_free(at) && (has(at, &TIME_HEADS) || is_unit(at)));
        }
        let first = |heads: &[&str], taken: Option<usize>| {
            (0..header.len()).find(|&at| is_free(at) && !times.contains(&at) && Some(at) != taken && has(at, heads))
        };
        let name = first(&NAME_HEADS, None);
        let bit = first(&BIT_HEADS, name);
        if name.or(bit).is_none() || (times.is_empty() && header.is_spaced()) {
            return Ok(None);
        }

        let is_by_bus = times.is_empty() && name.is_none() && header.len() - units.len() > 2;
        if times.is_empty() {
            times = all(&|at| is_free(at) && ![name, bit].contains(&Some(at)));
        }
        let hint = || format!("head one column `{own}`, or two `{own} rise` and `{own} fall`");
        if times.is_empty() {
            let message = format!("the header has no column of {own} times");
            return Err(header.error(ErrorKind::UnknownName, None, message).with_hint(hint()));
        }
        if times.len() > 1 && !is_by_bus && !times.iter().all(|&at| is_edge(at)) {
            let message =
                format!("both `{}` and `{}` may hold the times", header.text(times[0]), header.text(times[1]));
            return Err(header.error(ErrorKind::Ambiguous, Some(times[1]), message).with_hint(hint()));
        }
        let column = |position: usize| {
            let heading = header.text(position);
            let bus = is_by_bus.then(|| heading.split([' ', '(', '[']).next().unwrap_or(heading).to_owned());
            Ok(TimeColumn { position, bus, unit: unit_of_heading(header, position)? })
        };
        let times = times.into_iter().map(column).collect::<Result<_, ReadError>>()?;
        Ok(Some(Self { name, bit, times, units, count: header.len() }))
    }

    /// Takes the units from the row below the header, if that is what it holds.
    fn take_row_of_units(&mut self, row: &Row<'_>) -> Result<bool, ReadError> {
        let mut is_units = false;
        for column in &mut self.times {
            if let Some(per_ns) = unit(row.text(column.position)) {
                column.unit = agreed(column.unit, per_ns, row, column.position)?;
                is_units = true;
            }
        }
        Ok(is_units)
    }

    /// Gives the unit that a title mentions to the columns that have none.
    fn take_titles(&mut self, titles: &[Row<'_>]) -> Result<(), ReadError> {
        if self.times.iter().all(|column| column.unit.is_some()) {
            return Ok(());
        }
        let mut mentioned = None;
        for title in titles {
            let text = (0..title.len()).map(|column| title.text(column)).collect::<Vec<_>>().join(" ");
            if let Some(per_ns) = unit_in(&text).map_err(|problem| title.error(ErrorKind::Ambiguous, None, problem))? {
                mentioned = agreed(mentioned, per_ns, title, 0)?;
            }
        }
        for column in &mut self.times {
            column.unit = column.unit.or(mentioned);
        }
        Ok(())
    }

    /// The unit of one time: the one beside it, or else in the row's only column of units, or else the heading's.
    fn unit_in_row(&self, row: &Row<'_>, column: &TimeColumn) -> Result<f64, ReadError> {
        let beside = column.position + 1;
        let is_key = [self.name, self.bit].contains(&Some(beside));
        let source = match self.units[..] {
            _ if self.units.contains(&beside) || (!is_key && unit(row.text(beside)).is_some()) => Some(beside),
            [] => None,
            [only] => Some(only),
            _ => {
                let error =
                    row.error(ErrorKind::Ambiguous, Some(column.position), "there are several columns of units");
                return Err(error.with_hint("put each directly after its times"));
            }
        };
        let Some(source) = source else { return Ok(column.unit.unwrap_or(NANOSECOND)) };
        if row.text(source).is_empty() {
            let own = quantity(row.text(column.position)).and_then(|(_, own)| own);
            let missing =
                || row.error(ErrorKind::Ambiguous, Some(column.position), "the unit of this time is left empty");
            return own.or(column.unit).ok_or_else(missing);
        }
        let per_ns = unit(row.text(source)).ok_or_else(|| unknown_unit(row, source, row.text(source)))?;
        agreed(column.unit, per_ns, row, source)?;
        Ok(per_ns)
    }

    fn add_entries(&self, row: &Row<'_>, role: Role, entries: &mut Vec<Entry>) -> Result<(), ReadError> {
        if row.len() > self.count {
            let message = format!("this row has {} fields, and the header {}", row.len(), self.count);
            let error = row.error(ErrorKind::WrongLength, Some(self.count), message);
            return Err(error.with_hint("between commas, write decimals with a point"));
        }
        let (key, first_of_row) = (self.name.or(self.bit).unwrap_or(0), entries.len());
        let bit = self.bit.filter(|&bit| !row.text(bit).is_empty());
        for column in &self.times {
            // With several columns of times, a port has only those of its direction.
            if row.text(column.position).is_empty() && self.count > 2 && row.len() > 1 {
                continue;
            }
            let time = time_in(row, column.position, self.unit_in_row(row, column)?)?;
            if let (None, [other_edge]) = (&column.bus, &mut entries[first_of_row..]) {
                let worst = if role == Role::Arrival { Ord::max } else { Ord::min };
                other_edge.time = worst(other_edge.time, time);
                continue;
            }
            let target = match (column.bus.as_deref().or(self.name.map(|name| row.text(name))), bit) {
                (Some(bus), Some(bit)) => Target::Named(format!("{bus}[{}]", row.integer(bit)?)),
                (None, Some(bit)) if parse_number(row.text(bit)).is_some() => Target::Position(row.integer(bit)?),
                _ => Target::Named(row.text(key).to_owned()),
            };
            entries.push(Entry { target, time, span: row.span_of(Some(key)), merge: Merge::Narrowest });
        }
        Ok(())
    }
}

fn unit_of_heading(header: &Row<'_>, column: usize) -> Result<Option<f64>, ReadError> {
    let heading = header.text(column);
    let found = unit_in(heading).map_err(|problem| header.error(ErrorKind::Ambiguous, Some(column), problem))?;
    let bracketed = heading.split_once(['(', '[']).map_or("", |(_, rest)| rest);
    let is_known = |word: &String| unit(word).is_some() || is_one_of(word, &REMARKS) || is_one_of(word, &EDGE_HEADS);
    match words(bracketed).find(|word| !is_known(word) && word != "unit") {
        Some(word) => Err(unknown_unit(header, column, &word)),
        None => Ok(found.or_else(|| words(bracketed).find_map(|word| unit(&word)))),
    }
}

fn unknown_unit(row: &Row<'_>, column: usize, text: &str) -> ReadError {
    row.error(ErrorKind::UnknownName, Some(column), format!("`{text}` is no unit of time")).with_hint(KNOWN_UNITS)
}

/// The unit of a field, unless another was given for the same times.
fn agreed(earlier: Option<f64>, per_ns: f64, row: &Row<'_>, column: usize) -> Result<Option<f64>, ReadError> {
    if earlier.is_some_and(|earlier| earlier != per_ns) {
        return Err(row.error(ErrorKind::Ambiguous, Some(column), "these times have another unit further up"));
    }
    Ok(Some(per_ns))
}
