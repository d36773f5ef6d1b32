//! `get_*` and `all_*`: finding a design's objects, which scripts hold as handles such as `@port3`.

mod properties;

use molt_forked::prelude::{Exception, MoltResult, Value};
use rustc_hash::FxHashSet;

use crate::arguments::{Arguments, refuse, unsupported};
use crate::names::fits;
use crate::tcl::State;
use crate::text::pattern;
use crate::{Direction, Fault, Object, PinUse, Warning};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Design,
    Clock,
    Port,
    Cell,
    Pin,
    Net,
    LibraryCell,
}

const KINDS: [(Kind, &str); 7] = [
    (Kind::Design, "design"),
    (Kind::Clock, "clock"),
    (Kind::Port, "port"),
    (Kind::Cell, "cell"),
    (Kind::Pin, "pin"),
    (Kind::Net, "net"),
    (Kind::LibraryCell, "lib_cell"),
];

impl Kind {
    fn word(self) -> &'static str {
        KINDS[self as usize].1
    }
}

/// An object by its number. A pin has that of its cell, and its own there.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Handle {
    pub(crate) kind: Kind,
    pub(crate) index: u32,
    pin: u32,
}

impl Handle {
    fn new(kind: Kind, index: u32) -> Self {
        Self { kind, index, pin: 0 }
    }

    fn to_value(self) -> Value {
        format!("@{}{}.{}", self.kind.word(), self.index, self.pin).into()
    }
}

fn list(handles: impl IntoIterator<Item = Handle>) -> MoltResult {
    Ok(handles.into_iter().map(Handle::to_value).collect::<Vec<_>>().into())
}

/// How a pattern is read.
#[derive(Clone, Copy, Default)]
struct Matching {
    is_regular: bool,
    ignores_case: bool,
    /// Whether it may also fit the end of a path.
    is_hierarchical: bool,
    is_quiet: bool,
}

pub(crate) fn execute(name: &str, state: &mut State, words: &[Value]) -> Option<MoltResult> {
    let wanted = name.strip_prefix("get_").map(|word| word.trim_end_matches('s'));
    if let Some(&(kind, _)) = KINDS.iter().find(|(_, word)| Some(*word) == wanted) {
        return Some(state.get(kind, words));
    }
    Some(match name {
        "current_design" => list([Handle::new(Kind::Design, 0)]),
        "all_clocks" => list(state.all(Kind::Clock)),
        "all_inputs" => state.all_ports(Direction::Output, words),
        "all_outputs" => state.all_ports(Direction::Input, words),
        "all_registers" => state.all_registers(words),
        "get_full_name" | "get_object_name" | "get_name" | "get_property" | "get_attribute" => {
            state.get_property(name, words)
        }
        "filter_collection" => Arguments::parse(words, "").and_then(|arguments| {
            let [objects, condition] = arguments.exactly("a collection and a condition")?;
            let handles = state.resolve(objects, &[])?;
            list(state.filter(handles, condition.as_str())?)
        }),
        _ => return None,
    })
}

impl State {
    fn count(&self, kind: Kind) -> u32 {
        let count = match kind {
            Kind::Design => 1,
            Kind::Clock => self.constraints.clocks.len(),
            Kind::Port => self.names.directions.len(),
            Kind::Cell | Kind::Pin => self.names.cell_kinds.len(),
            Kind::Net => self.names.nets.names.len(),
            Kind::LibraryCell => self.names.kinds.len(),
        };
        count as u32
    }

    fn all(&self, kind: Kind) -> impl Iterator<Item = Handle> + use<> {
        (0..self.count(kind)).map(move |index| Handle::new(kind, index))
    }

    pub(crate) fn pins_of(&self, cell: u32) -> impl Iterator<Item = Handle> + use<> {
        (0..self.names.kind_of(cell).pins.len() as u32).map(move |pin| Handle { kind: Kind::Pin, index: cell, pin })
    }

    fn pin(&self, handle: Handle) -> &(String, PinUse) {
        &self.names.kind_of(handle.index).pins[handle.pin as usize]
    }

    /// For a pin, that of its cell.
    pub(crate) fn name(&self, handle: Handle) -> &str {
        let index = handle.index as usize;
        match handle.kind {
            Kind::Design => &self.names.top,
            Kind::Clock => &self.constraints.clocks[index].name,
            Kind::Port => &self.names.ports.names[index],
            Kind::Cell | Kind::Pin => &self.names.cells.names[index],
            Kind::Net => &self.names.nets.names[index],
            Kind::LibraryCell => &self.names.kinds[index].name,
        }
    }

    pub(crate) fn object(&self, handle: Handle) -> Object {
        let name = self.name(handle).to_owned();
        match handle.kind {
            Kind::Design | Kind::LibraryCell => Object::Design,
            Kind::Clock => Object::Clock(handle.index as usize),
            Kind::Port => Object::Port(name),
            Kind::Cell => Object::Cell(name),
            Kind::Pin => Object::Pin(name, self.pin(handle).0.clone()),
            Kind::Net => Object::Net(name),
        }
    }

    fn parse_handle(&self, word: &str) -> Option<Handle> {
        let word = word.strip_prefix('@')?;
        let &(kind, prefix) = KINDS.iter().find(|(_, prefix)| word.starts_with(prefix))?;
        let (index, pin) = word[prefix.len()..].split_once('.')?;
        let handle = Handle { kind, index: index.parse().ok()?, pin: pin.parse().ok()? };
        let pins = || if kind == Kind::Pin { self.names.kind_of(handle.index).pins.len() } else { 1 };
        (handle.index < self.count(kind) && (handle.pin as usize) < pins()).then_some(handle)
    }

    /// The objects of a list of handles and names. A name is looked for among each of `kinds` in turn, and a handle
    /// must be of one of them, if any are given.
    pub(crate) fn resolve(&mut self, value: &Value, kinds: &[Kind]) -> Result<Vec<Handle>, Exception> {
        let handles = self.resolve_with(value, kinds, Matching::default())?;
        match handles.iter().find(|handle| !kinds.is_empty() && !kinds.contains(&handle.kind)) {
            Some(&other) => unsupported(&format!("a {} such as `{}` here", other.kind.word(), self.name(other))),
            None => Ok(handles),
        }
    }

    pub(crate) fn objects(&mut self, value: &Value, kinds: &[Kind]) -> Result<Vec<Object>, Exception> {
        Ok(self.resolve(value, kinds)?.into_iter().map(|handle| self.object(handle)).collect())
    }

    fn resolve_with(&mut self, value: &Value, kinds: &[Kind], matching: Matching) -> Result<Vec<Handle>, Exception> {
        let (mut handles, mut seen) = (Vec::new(), FxHashSet::default());
        // No name has a space or a brace, so lists within lists come apart at those. Tcl's own reading of a list
        // would also eat the backslashes of a regular expression.
        let is_gap = |c: char| c.is_whitespace() || (!matching.is_regular && "{}\"".contains(c));
        for word in value.as_str().split(is_gap).filter(|word| !word.is_empty()) {
            let found = match self.parse_handle(word) {
                Some(handle) => vec![handle],
                None if matching.is_regular => self.find_any(word, kinds, matching)?,
                None => self.find_any(&word.replace('\\', ""), kinds, matching)?,
            };
            self.spend(100 * found.len())?;
            handles.extend(found.into_iter().filter(|&handle| seen.insert(handle)));
        }
        Ok(handles)
    }

    fn find_any(&mut self, word: &str, kinds: &[Kind], matching: Matching) -> Result<Vec<Handle>, Exception> {
        for &kind in kinds {
            let found = self.find(kind, word, matching)?;
            if !found.is_empty() {
                return Ok(found);
            }
        }
        if kinds == [Kind::Clock] && !matching.is_quiet && !word.contains(['*', '?']) {
            return refuse(Fault::UnknownName, format!("there is no clock `{word}`"));
        }
        let module = word.rsplit_once('/').map(|(path, _)| format!("{path}/")).filter(|_| kinds.contains(&Kind::Pin));
        if let Some(module) = module
            && self.names.cells.names.iter().any(|cell| cell.starts_with(&module))
        {
            let last = &word[module.len()..];
            if !last.contains(['*', '?']) {
                return unsupported(&format!("`{word}`, a pin of a flattened module,"));
            }
        }
        let kind = if let [only] = kinds { only.word() } else { "object" };
        let warning = Warning { place: self.place.clone(), kind, pattern: word.to_owned() };
        if !matching.is_quiet && self.constraints.warnings.last() != Some(&warning) {
            self.constraints.warnings.push(warning);
        }
        Ok(Vec::new())
    }

    fn find(&mut self, kind: Kind, word: &str, matching: Matching) -> Result<Vec<Handle>, Exception> {
        if kind == Kind::Pin {
            let Some((cell, pin)) = word.rsplit_once('/').or(matching.is_hierarchical.then_some(("*", word))) else {
                return Ok(Vec::new());
            };
            let is_pin = name_test(pin, matching)?;
            let cells = self.find_named(Kind::Cell, cell, matching)?;
            let pins = cells.into_iter().flat_map(|cell| self.pins_of(cell.index));
            return Ok(pins.filter(|&handle| is_pin(&self.pin(handle).0)).collect());
        }
        let word = if kind == Kind::LibraryCell { word.rsplit('/').next().unwrap_or(word) } else { word };
        let found = self.find_named(kind, word, matching)?;
        if found.is_empty() && kind == Kind::Cell && !matching.is_regular {
            // A flattened module stands for the cells that were in it.
            return self.find_named(kind, &format!("{word}/*"), Matching { is_hierarchical: true, ..matching });
        }
        Ok(found)
    }

    fn find_named(&mut self, kind: Kind, word: &str, matching: Matching) -> Result<Vec<Handle>, Exception> {
        let names = match kind {
            Kind::Port => Some(&self.names.ports),
            Kind::Cell => Some(&self.names.cells),
            Kind::Net => Some(&self.names.nets),
            _ => None,
        };
        let is_plain = !matching.is_regular && !matching.is_hierarchical && !matching.ignores_case;
        if let Some(index) = names.filter(|_| is_plain).and_then(|names| names.find(word)) {
            return Ok(vec![Handle::new(kind, index)]);
        }
        self.spend(self.count(kind) as usize * (1 + word.len() / 50))?;
        let test = name_test(word, matching)?;
        let is_hit = |name: &str| {
            test(name) || (matching.is_hierarchical && name.match_indices('/').any(|(at, _)| test(&name[at + 1..])))
        };
        let found: Vec<Handle> = self.all(kind).filter(|&handle| is_hit(self.name(handle))).collect();
        // A wildcard stays within one level of the hierarchy, unless nothing is there.
        let is_on_level = |handle: &Handle| self.name(*handle).matches('/').count() == word.matches('/').count();
        if is_plain && found.iter().any(is_on_level) {
            return Ok(found.into_iter().filter(is_on_level).collect());
        }
        Ok(found)
    }

    fn get(&mut self, kind: Kind, words: &[Value]) -> MoltResult {
        let arguments = Arguments::parse(words, "hierarchical regexp nocase quiet leaf filter= of_objects=")?;
        let matching = Matching {
            is_regular: arguments.has("regexp"),
            ignores_case: arguments.has("nocase"),
            is_hierarchical: arguments.has("hierarchical"),
            is_quiet: arguments.has("quiet"),
        };
        let mut handles = Vec::new();
        if let Some(objects) = arguments.get("of_objects") {
            let others = self.resolve(objects, &[Kind::Cell, Kind::Pin, Kind::Port, Kind::Net])?;
            handles = self.related(kind, &others)?;
        } else if arguments.operands.is_empty() {
            handles = self.find(kind, "*", Matching { is_hierarchical: true, ..Matching::default() })?;
        }
        for patterns in &arguments.operands {
            for handle in self.resolve_with(patterns, &[kind], matching)? {
                if handle.kind == kind {
                    handles.push(handle);
                } else {
                    let name = self.name(handle).to_owned();
                    handles.extend(self.find_any(&name, &[kind], matching)?);
                }
            }
        }
        list(self.filter(handles, arguments.get("filter").map_or("", Value::as_str))?)
    }

    /// `-of_objects`.
    fn related(&mut self, kind: Kind, others: &[Handle]) -> Result<Vec<Handle>, Exception> {
        let (mut found, mut nets) = (Vec::new(), FxHashSet::default());
        for &other in others {
            let net = |net: Option<u32>| net.map(|net| Handle::new(Kind::Net, net));
            match (kind, other.kind) {
                (Kind::Pin, Kind::Cell) => found.extend(self.pins_of(other.index)),
                (Kind::Cell, Kind::Pin) => found.push(Handle::new(Kind::Cell, other.index)),
                (Kind::LibraryCell, Kind::Cell) => {
                    found.push(Handle::new(kind, self.names.cell_kinds[other.index as usize]))
                }
                (Kind::Net, Kind::Pin) => found.extend(net(self.names.net_of(other.index, other.pin))),
                (Kind::Net, Kind::Port) => found.extend(net(self.names.port_nets[other.index as usize])),
                (Kind::Net, Kind::Cell) => {
                    found
                        .extend(self.pins_of(other.index).filter_map(|pin| net(self.names.net_of(pin.index, pin.pin))));
                }
                (Kind::Pin | Kind::Cell | Kind::Port, Kind::Net) => drop(nets.insert(Some(other.index))),
                _ => return unsupported(&format!("asking for the {}s of a {}", kind.word(), other.kind.word())),
            }
        }
        if kind == Kind::Port {
            found.extend(self.all(kind).filter(|port| nets.contains(&self.names.port_nets[port.index as usize])));
        } else if !nets.is_empty() {
            self.spend(self.names.pin_nets.len())?;
            let pins = self.all(Kind::Cell).flat_map(|cell| self.pins_of(cell.index));
            let on_nets = pins.filter(|pin| nets.contains(&self.names.net_of(pin.index, pin.pin)));
            found.extend(on_nets.map(|pin| if kind == Kind::Pin { pin } else { Handle::new(kind, pin.index) }));
        }
        let mut seen = FxHashSet::default();
        found.retain(|&handle| seen.insert(handle));
        Ok(found)
    }

    fn all_ports(&mut self, excluded: Direction, words: &[Value]) -> MoltResult {
        let arguments = Arguments::parse(words, "no_clocks")?;
        let is_clock =
            |port: Handle| self.constraints.clocks.iter().any(|clock| clock.sources.contains(&self.object(port)));
        let ports = self.all(Kind::Port).filter(|port| self.names.directions[port.index as usize] != excluded);
        list(ports.filter(|&port| !arguments.has("no_clocks") || !is_clock(port)))
    }

    fn all_registers(&mut self, words: &[Value]) -> MoltResult {
        let arguments = Arguments::parse(
            words,
            "cells data_pins clock_pins async_pins output_pins level_sensitive edge_triggered",
        )?;
        let uses = [
            ("data_pins", PinUse::Data),
            ("clock_pins", PinUse::Clock),
            ("async_pins", PinUse::Async),
            ("output_pins", PinUse::Output),
        ];
        let wanted: Vec<PinUse> =
            uses.iter().filter(|(flag, _)| arguments.has(flag)).map(|&(_, purpose)| purpose).collect();
        let [latches, flip_flops] = arguments.either("level_sensitive", "edge_triggered");
        let mut found = Vec::new();
        self.spend(self.count(Kind::Cell) as usize)?;
        for cell in self.all(Kind::Cell) {
            let kind = self.names.kind_of(cell.index);
            if kind.is_register && if kind.is_latch { latches } else { flip_flops } {
                found.extend((wanted.is_empty() || arguments.has("cells")).then_some(cell));
                found.extend(self.pins_of(cell.index).filter(|&pin| wanted.contains(&self.pin(pin).1)));
            }
        }
        list(found)
    }
}

fn name_test(word: &str, matching: Matching) -> Result<impl Fn(&str) -> bool + use<>, Exception> {
    let expression =
        matching.is_regular.then(|| pattern(&format!("^(?:{word})$"), matching.ignores_case)).transpose()?;
    let word = if matching.ignores_case { word.to_lowercase() } else { word.to_owned() };
    let test = move |name: &str| match &expression {
        Some(expression) => expression.is_match(name),
        None if matching.ignores_case => fits(&word, &name.to_lowercase()),
        None => fits(&word, name),
    };
    // The name of a bus stands for all of its bits.
    Ok(move |name: &str| {
        test(name) || name.strip_suffix(']').and_then(|name| name.rsplit_once('[')).is_some_and(|(bus, _)| test(bus))
    })
}
