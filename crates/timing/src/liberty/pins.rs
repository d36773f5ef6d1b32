//! A cell's pins, with buses and bundles taken apart.

use carryforge_formats::{ErrorKind, ReadError};
use carryforge_netlist::BusRange;
use rustc_hash::FxHashMap;

use super::header::Header;
use super::syntax::{Group, number};

/// The most bits in all pins of a cell.
const MOST_BITS: usize = 1 << 14;

/// One pin, or one bit of a bus.
pub(super) struct Bit<'s> {
    pub(super) name: String,
    /// The bus or bundle that it is in, and its place there. A bus has a range, and its lowest index comes first.
    pub(super) set: Option<(&'s str, Option<BusRange>, usize)>,
    /// All that describe it, from the most general on.
    groups: Vec<&'s Group<'s>>,
}

impl<'s> Bit<'s> {
    pub(super) fn get(&self, key: &str) -> Option<&'s str> {
        self.holder(key)?.get(key)
    }

    /// The group whose value for a key holds.
    pub(super) fn holder(&self, key: &str) -> Option<&'s Group<'s>> {
        self.groups.iter().rfind(|group| group.get(key).is_some()).copied()
    }

    pub(super) fn children(&self, kind: &str) -> impl Iterator<Item = &'s Group<'s>> {
        self.groups.iter().flat_map(move |group| group.children(kind))
    }

    pub(super) fn direction(&self) -> &'s str {
        self.get("direction").unwrap_or("internal")
    }

    pub(super) fn place(&self) -> usize {
        self.set.map_or(0, |(_, _, place)| place)
    }

    /// The name and range of the port that starts with this bit, if one does.
    pub(super) fn port(&self) -> Option<(&str, Option<BusRange>)> {
        match self.set {
            Some((bus, range @ Some(_), place)) => (place == 0).then_some((bus, range)),
            _ => Some((&self.name, None)),
        }
    }
}

pub(super) struct Bits<'s> {
    /// In the order of the [`Model`](crate::model::Model), and then the internal pins.
    pub(super) all: Vec<Bit<'s>>,
    by_name: FxHashMap<String, Vec<usize>>,
}

impl<'s> Bits<'s> {
    /// `clock` is a flip-flop's.
    pub(super) fn read(header: &Header<'s>, cell: &'s Group<'s>, clock: Option<&str>) -> Result<Self, ReadError> {
        let mut bits = Self { all: Vec::new(), by_name: FxHashMap::default() };
        for group in cell.groups() {
            match group.kind {
                "pin" => group.names.iter().for_each(|name| bits.describe(name, group)),
                "bus" | "bundle" => bits.read_set(header, cell, group)?,
                _ => {}
            }
            if bits.all.len() > MOST_BITS {
                return Err(header.source.error(
                    ErrorKind::TooLarge,
                    group.kind,
                    format!("a cell has at most {MOST_BITS} pins"),
                ));
            }
        }
        bits.all.sort_by_key(|bit| match bit.direction() {
            "input" if Some(&*bit.name) == clock => 2,
            "input" | "inout" => 0,
            "output" => 1,
            _ => 3,
        });
        bits.by_name.clear();
        for (index, bit) in bits.all.iter().enumerate() {
            for name in bit.set.map(|(set, ..)| set).into_iter().chain([&*bit.name]) {
                bits.by_name.entry(name.to_owned()).or_default().push(index);
            }
        }
        Ok(bits)
    }

    /// A pin may have several groups.
    fn describe(&mut self, name: &str, group: &'s Group<'s>) {
        let known = self.by_name.entry(name.to_owned()).or_insert_with(|| vec![self.all.len()]);
        if known[0] == self.all.len() {
            self.all.push(Bit { name: name.to_owned(), set: None, groups: Vec::new() });
        }
        self.all[known[0]].groups.push(group);
    }

    fn read_set(&mut self, header: &Header<'s>, cell: &'s Group<'s>, set: &'s Group<'s>) -> Result<(), ReadError> {
        let range = if set.kind == "bus" { Some(bus_range(header, cell, set)?) } else { None };
        let names: Vec<String> = match range {
            Some(range) => {
                (0..range.width() as i32).map(|bit| format!("{}[{}]", set.name(), range.lowest() + bit)).collect()
            }
            None => set.all("members").flatten().map(|&member| member.to_owned()).collect(),
        };
        for (place, name) in names.iter().enumerate() {
            self.describe(name, set);
            self.all[self.by_name[name][0]].set = Some((set.name(), range, place));
        }
        for group in set.children("pin") {
            for name in group.names.iter().flat_map(|name| expand(name)).filter(|name| names.contains(name)) {
                self.describe(&name, group);
            }
        }
        Ok(())
    }

    /// The bits that a pin's, bus's, slice's or bundle's name stands for.
    pub(super) fn find(&self, name: &str) -> Vec<usize> {
        match self.by_name.get(name) {
            Some(found) => found.clone(),
            None => expand(name).iter().filter_map(|bit| self.by_name.get(bit)).flatten().copied().collect(),
        }
    }

    /// The bit that a name stands for in a formula of the bit at `place` of a bus.
    pub(super) fn at(&self, name: &str, place: usize) -> Option<usize> {
        let found = self.by_name.get(name)?;
        found.get(if found.len() == 1 { 0 } else { place }).copied()
    }
}

/// The bits of `a[3:0]`, or else the name itself.
fn expand(name: &str) -> Vec<String> {
    let slice = || {
        let (bus, inside) = name.strip_suffix(']')?.split_once('[')?;
        let (left, right) = inside.split_once(':')?;
        let (left, right): (i32, i32) = (left.trim().parse().ok()?, right.trim().parse().ok()?);
        Some((left.min(right)..=left.max(right)).take(MOST_BITS).map(|bit| format!("{bus}[{bit}]")).collect())
    };
    slice().unwrap_or_else(|| vec![name.to_owned()])
}

fn bus_range(header: &Header<'_>, cell: &Group<'_>, bus: &Group<'_>) -> Result<BusRange, ReadError> {
    let (source, name) = (header.source, bus.get("bus_type"));
    let Some(kind) = cell.children("type").chain(header.group.children("type")).find(|kind| Some(kind.name()) == name)
    else {
        return Err(source.error(ErrorKind::UnknownName, name.unwrap_or(bus.kind), "this bus has no known `bus_type`"));
    };
    let figure =
        |key| kind.get(key).map(|text| number(source, text).map(|figure| figure.clamp(-1e9, 1e9) as i32)).transpose();
    let left = figure("bit_from")?.unwrap_or(figure("bit_width")?.unwrap_or(1) - 1);
    let range = BusRange { left, right: figure("bit_to")?.unwrap_or(0) };
    if range.width() > MOST_BITS {
        return Err(source.error(ErrorKind::TooLarge, bus.kind, format!("a cell has at most {MOST_BITS} pins")));
    }
    Ok(range)
}
