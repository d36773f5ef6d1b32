//! Arrival and required times: lists of names and times, bare columns, CSV and SDC.
//!
//! ```
//! use carryforge_formats::{Source, times};
//!
//! let source = Source::new("late.txt", "a 0.1  # every bit\na[1] 0.25\n");
//! let arrivals = times::read(&source, times::Role::Arrival)?.resolve(["a[0]", "a[1]", "cin"])?;
//! let arrivals: Vec<f64> = arrivals.iter().map(|time| time.unwrap_or_default().get()).collect();
//! assert_eq!(arrivals, [0.1, 0.25, 0.0]);
//! # Ok::<(), carryforge_formats::ReadError>(())
//! ```

use std::ops::Range;

use carryforge_netlist::Time;
use rustc_hash::FxHashMap;

use crate::error::{ErrorKind, ReadError};
use crate::glob::glob;
use crate::names::split_index;
use crate::source::Source;

mod columns;
mod list;
mod sdc;
mod units;

/// Which times to take from a file that may hold both kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// When inputs arrive: `set_input_delay`, or a column headed `arrival`.
    Arrival,
    /// When outputs are needed: the clock's period less `set_output_delay`, or a column headed `required`.
    Required,
}

/// The times of a file, not yet matched with a circuit's ports.
#[derive(Clone, Debug)]
pub struct Times<'s> {
    source: &'s Source,
    role: Role,
    /// None for SDC, which is run once the ports are known.
    entries: Vec<Entry>,
}

#[derive(Clone, Debug)]
struct Entry {
    target: Target,
    time: Time,
    span: Range<usize>,
    merge: Merge,
}

#[derive(Clone, Debug)]
enum Target {
    /// This bit of every bus.
    Position(usize),
    /// A name, a slice or a wildcard.
    Named(String),
}

/// What happens when a bit already has a time.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Merge {
    /// The entry that names fewer bits wins, and two that name as many must agree.
    Narrowest,
    Replace,
}

/// Reads a file of times in any of its forms.
///
/// # Errors
/// On a malformed line, a time that is not a finite number, or a file with no times. SDC is checked by
/// [`Times::resolve`].
pub fn read(source: &Source, role: Role) -> Result<Times<'_>, ReadError> {
    if crate::sdc::is_sdc(source) {
        return Ok(Times { source, role, entries: Vec::new() });
    }
    let entries = list::read(source, role)?;
    if entries.is_empty() {
        let wanted = if role == Role::Arrival { "arrival" } else { "required" };
        let error = source.error_at_end(ErrorKind::Truncated, format!("the file holds no {wanted} times"));
        return Err(error.with_hint("write lines such as `a[3] 0.12`, or one number a line"));
    }
    Ok(Times { source, role, entries })
}

impl Times<'_> {
    /// One more than the highest bit that the file mentions, for a caller that takes its width from it.
    pub fn width(&self) -> usize {
        if self.entries.is_empty() {
            return sdc::width(self.source);
        }
        let top = |entry: &Entry| match &entry.target {
            Target::Position(bit) => Some(*bit),
            Target::Named(name) => slice_of(name).and_then(|(_, bits)| usize::try_from(*bits.end()).ok()),
        };
        self.entries.iter().filter_map(top).max().map_or(0, |bit| bit.saturating_add(1))
    }

    /// The time of each of `bits`, names such as `a[3]` and `cin`, or `None` where the file gives none.
    ///
    /// A bare column gives its n-th number to the n-th bit of every bus or, if there is no bus, to the
    /// n-th port. For required times it may leave out the top bit, the carry.
    ///
    /// # Errors
    /// If the file names a port that is not in `bits`, gives a bit two times, or is a bare column of
    /// another length than the widest bus.
    pub fn resolve(&self, bits: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Vec<Option<Time>>, ReadError> {
        let names: Vec<String> = bits.into_iter().map(|name| name.as_ref().to_owned()).collect();
        if self.entries.is_empty() {
            return sdc::resolve(self.source, self.role, &names);
        }
        let ports = Ports::new(&names);
        let mut times: Vec<Option<(Time, usize)>> = vec![None; names.len()];
        for entry in &self.entries {
            let matched = self.matches(entry, &ports)?;
            for &bit in &matched {
                let mut time = (entry.time, matched.len());
                match (entry.merge, times[bit]) {
                    (Merge::Narrowest, Some(old)) if old.1 < time.1 => time = old,
                    (Merge::Narrowest, Some(old)) if old.1 == time.1 && old.0 != time.0 => {
                        let message = format!("`{}` already has the time {}", names[bit], old.0);
                        return Err(self.source.error_at(ErrorKind::Duplicate, entry.span.clone(), message));
                    }
                    _ => {}
                }
                times[bit] = Some(time);
            }
        }
        let (given, widest) = (self.entries.len(), ports.by_position.len());
        if let Some(Entry { target: Target::Position(last), span, merge: Merge::Replace, .. }) = self.entries.last()
            && last + 1 + usize::from(self.role == Role::Required) < widest
        {
            let error = self.source.error_at(
                ErrorKind::WrongLength,
                span.clone(),
                format!("there are {given} times for {widest} bits"),
            );
            return Err(error.with_hint("give one for each bit, or name the bits, as in `a[3] 0.12`"));
        }
        Ok(times.into_iter().map(|time| time.map(|(time, _)| time)).collect())
    }

    fn matches(&self, entry: &Entry, ports: &Ports<'_>) -> Result<Vec<usize>, ReadError> {
        let fail = |kind, message| self.source.error_at(kind, entry.span.clone(), message);
        match &entry.target {
            Target::Position(bit) => ports.by_position.get(*bit).cloned().ok_or_else(|| {
                fail(
                    ErrorKind::WrongLength,
                    format!("this time is for bit {bit}, but there are only {} bits", ports.by_position.len()),
                )
            }),
            Target::Named(name) => {
                let matched = ports.find(name);
                if matched.is_empty() {
                    let side = if self.role == Role::Arrival { "input" } else { "output" };
                    let error = fail(ErrorKind::UnknownName, format!("there is no {side} `{name}`"));
                    return Err(error.with_hint(format!("the {side}s are {}", ports.summary())));
                }
                Ok(matched)
            }
        }
    }
}

/// Splits `a[7:4]` or `a[3]`.
fn slice_of(name: &str) -> Option<(&str, std::ops::RangeInclusive<i32>)> {
    let (base, inside) = name.strip_suffix(']')?.rsplit_once('[')?;
    let (a, b) = inside.split_once(':').unwrap_or((inside, inside));
    let (a, b): (i32, i32) = (a.trim().parse().ok()?, b.trim().parse().ok()?);
    Some((base.trim_end(), a.min(b)..=a.max(b)))
}

/// A bit's index in its bus, and its position among the names.
type Bit = (Option<i32>, usize);

struct Ports<'n> {
    names: &'n [String],
    /// Each port with its bits, sorted.
    buses: Vec<(&'n str, Vec<Bit>)>,
    bus_index: FxHashMap<&'n str, usize>,
    by_position: Vec<Vec<usize>>,
}

impl<'n> Ports<'n> {
    fn new(names: &'n [String]) -> Self {
        let mut ports = Self { names, buses: Vec::new(), bus_index: FxHashMap::default(), by_position: Vec::new() };
        for (position, name) in names.iter().enumerate() {
            let (base, index) = split_index(name);
            let bus = *ports.bus_index.entry(base).or_insert(ports.buses.len());
            if bus == ports.buses.len() {
                ports.buses.push((base, Vec::new()));
            }
            ports.buses[bus].1.push((index, position));
        }
        for (_, bits) in &mut ports.buses {
            bits.sort_unstable();
            for (rank, &(_, position)) in bits.iter().filter(|(index, _)| index.is_some()).enumerate() {
                ports.by_position.resize_with(ports.by_position.len().max(rank + 1), Vec::new);
                ports.by_position[rank].push(position);
            }
        }
        if ports.by_position.is_empty() {
            ports.by_position = (0..names.len()).map(|position| vec![position]).collect();
        }
        ports
    }

    fn bus(&self, name: &str) -> &[Bit] {
        let other_case = || self.buses.iter().position(|(base, _)| base.eq_ignore_ascii_case(name));
        self.bus_index.get(name).copied().or_else(other_case).map_or(&[], |bus| &self.buses[bus].1)
    }

    /// The positions that a name stands for, ascending.
    fn find(&self, name: &str) -> Vec<usize> {
        let mut found: Vec<usize> = if name.contains(['*', '?']) {
            let fits = |full: &str| glob(name, full) || glob(name, split_index(full).0);
            (0..self.names.len()).filter(|&position| fits(&self.names[position])).collect()
        } else if let Some((base, wanted)) = slice_of(name) {
            let bits = self.bus(base);
            let first = bits.partition_point(|(index, _)| *index < Some(*wanted.start()));
            let inside = &bits[first..bits.partition_point(|(index, _)| *index <= Some(*wanted.end()))];
            let complete = inside.len() as u64 == u64::from(wanted.end().abs_diff(*wanted.start())) + 1;
            inside.iter().filter(|_| complete).map(|&(_, position)| position).collect()
        } else {
            self.bus(name).iter().map(|&(_, position)| position).collect()
        };
        found.sort_unstable();
        found
    }

    fn summary(&self) -> String {
        const SHOWN: usize = 8;
        let described = self.buses.iter().take(SHOWN).map(|(base, bits)| match (bits.last(), bits.first()) {
            (Some((Some(high), _)), Some((Some(low), _))) => format!("{base}[{high}:{low}]"),
            _ => (*base).to_owned(),
        });
        described.chain((self.buses.len() > SHOWN).then(|| "...".to_owned())).collect::<Vec<_>>().join(", ")
    }
}
