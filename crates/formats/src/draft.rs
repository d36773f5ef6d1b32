//! A circuit as a file states it: nets in any order, perhaps undriven or in a loop.
//!
//! Every reader fills a [`Draft`], so all formats share one set of checks and messages.

use std::borrow::Cow;
use std::ops::Range;

use carryforge_netlist::{BusRange, CellType, GateKind, GateSink, PortKind};
use rustc_hash::FxHashSet;

use crate::error::{ErrorKind, ReadError};
use crate::limits::NETS;
use crate::names::split_index;
use crate::source::Source;

mod build;

/// A net of a [`Draft`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Wire(u32);

impl Wire {
    fn index(self) -> usize {
        self.0 as usize
    }

    /// The net made `steps` after this one.
    pub(crate) fn offset(self, steps: usize) -> Self {
        Self(self.0 + steps as u32)
    }
}

#[derive(Clone, Debug)]
enum Driver {
    None,
    Input,
    Alias(Wire),
    Gate(GateKind, Range<u32>),
    Latch,
    Instance(u32),
}

struct Net<'s> {
    /// Empty for a net that the reader made up, which is built only if something reads it.
    name: Cow<'s, str>,
    /// Where it is driven or, until then, where it was last named.
    at: &'s str,
    driver: Driver,
}

/// A flip-flop. The controls are active high.
pub(crate) struct Latch {
    pub(crate) output: Wire,
    pub(crate) data: Wire,
    pub(crate) enable: Option<Wire>,
    pub(crate) set: Option<Wire>,
    pub(crate) reset: Option<Wire>,
    pub(crate) initial: Option<bool>,
}

impl Latch {
    pub(crate) fn new(output: Wire, data: Wire, initial: Option<bool>) -> Self {
        Self { output, data, enable: None, set: None, reset: None, initial }
    }
}

struct Instance<'s> {
    cell_type: CellType,
    name: Option<Cow<'s, str>>,
    inputs: Range<u32>,
    outputs: Vec<Wire>,
}

enum Storage {
    Latch(Latch),
    Instance(u32),
}

struct Port<'s> {
    name: Cow<'s, str>,
    at: &'s str,
    kind: PortKind,
    range: Option<BusRange>,
    bits: Vec<Wire>,
}

pub(crate) struct Draft<'s> {
    pub(crate) source: &'s Source,
    nets: Vec<Net<'s>>,
    fanins: Vec<Wire>,
    /// The nets to build even if nothing reads them, in file order.
    roots: Vec<Wire>,
    instances: Vec<Instance<'s>>,
    storage: Vec<Storage>,
    ports: Vec<Port<'s>>,
    clock_pins: Vec<(Wire, &'s str)>,
    constants: [Option<Wire>; 2],
    /// The place given to made-up gates.
    pub(crate) here: &'s str,
}

impl<'s> Draft<'s> {
    pub(crate) fn new(source: &'s Source) -> Self {
        Self {
            source,
            nets: Vec::new(),
            fanins: Vec::new(),
            roots: Vec::new(),
            instances: Vec::new(),
            storage: Vec::new(),
            ports: Vec::new(),
            clock_pins: Vec::new(),
            constants: [None; 2],
            here: "",
        }
    }

    /// Binary files have a source with no text, and so errors with no line.
    pub(crate) fn error(&self, kind: ErrorKind, at: &str, message: impl Into<String>) -> ReadError {
        match self.source.text() {
            "" => ReadError::new(kind, self.source.name(), message),
            _ => self.source.error(kind, at, message),
        }
    }

    /// Refuses a construct that would take the circuit past the limit, before it is built.
    pub(crate) fn reserve(&self, nets: usize, at: &str) -> Result<(), ReadError> {
        if self.nets.len().saturating_add(nets) > NETS {
            return Err(self.error(ErrorKind::TooLarge, at, format!("the circuit has more than {NETS} nets")));
        }
        Ok(())
    }

    pub(crate) fn net(&mut self, name: impl Into<Cow<'s, str>>, at: &'s str) -> Wire {
        self.nets.push(Net { name: name.into(), at, driver: Driver::None });
        Wire(self.nets.len() as u32 - 1)
    }

    /// Notes a place that reads a net, for the message if nothing ever drives it.
    pub(crate) fn mention(&mut self, wire: Wire, at: &'s str) {
        let net = &mut self.nets[wire.index()];
        if matches!(net.driver, Driver::None) {
            net.at = at;
        }
    }

    pub(crate) fn is_driven(&self, wire: Wire) -> bool {
        !matches!(self.nets[wire.index()].driver, Driver::None)
    }

    pub(crate) fn rename(&mut self, wire: Wire, name: impl Into<Cow<'s, str>>) {
        self.nets[wire.index()].name = name.into();
    }

    /// The kind and fan-ins of a gate that the reader made up.
    pub(crate) fn made_up_gate(&self, wire: Wire) -> Option<(GateKind, &[Wire])> {
        match &self.nets[wire.index()] {
            Net { name, driver: Driver::Gate(kind, fanins), .. } if name.is_empty() => {
                Some((*kind, self.wires(fanins)))
            }
            _ => None,
        }
    }

    fn wires(&self, range: &Range<u32>) -> &[Wire] {
        &self.fanins[range.start as usize..range.end as usize]
    }

    fn store(&mut self, wires: &[Wire]) -> Range<u32> {
        self.fanins.extend_from_slice(wires);
        (self.fanins.len() - wires.len()) as u32..self.fanins.len() as u32
    }

    fn drive(&mut self, wire: Wire, at: &'s str, driver: Driver) -> Result<(), ReadError> {
        self.reserve(0, at)?;
        let net = &self.nets[wire.index()];
        if !matches!(net.driver, Driver::None) {
            let error = self.error(ErrorKind::MultipleDrivers, at, format!("net `{}` has two drivers", net.name));
            let line = self.source.locate(self.source.span_of(net.at)).line;
            let first = if matches!(net.driver, Driver::Input) { "it is an input" } else { "the first is" };
            return Err(if error.location().is_some() {
                error.with_hint(format!("{first} on line {line}"))
            } else {
                error
            });
        }
        let net = &mut self.nets[wire.index()];
        (net.at, net.driver) = (at, driver);
        Ok(())
    }

    pub(crate) fn drive_input(&mut self, wire: Wire, at: &'s str) -> Result<(), ReadError> {
        self.drive(wire, at, Driver::Input)
    }

    pub(crate) fn drive_gate(
        &mut self,
        wire: Wire,
        at: &'s str,
        kind: GateKind,
        fanins: &[Wire],
    ) -> Result<(), ReadError> {
        if !kind.accepts(fanins.len()) {
            let message = format!("a gate of kind {kind} cannot have {} inputs", fanins.len());
            return Err(self.error(ErrorKind::WrongLength, at, message));
        }
        let fanins = self.store(fanins);
        self.roots.push(wire);
        self.drive(wire, at, Driver::Gate(kind, fanins))
    }

    /// Makes `wire` another name of `from`.
    pub(crate) fn connect(&mut self, wire: Wire, at: &'s str, from: Wire) -> Result<(), ReadError> {
        if self.made_up_gate(from).is_some_and(|(_, fanins)| !fanins.is_empty()) {
            self.roots.push(wire);
        }
        self.drive(wire, at, Driver::Alias(from))
    }

    pub(crate) fn latch(&mut self, at: &'s str, latch: Latch) -> Result<(), ReadError> {
        let output = latch.output;
        self.storage.push(Storage::Latch(latch));
        self.drive(output, at, Driver::Latch)
    }

    /// Sets the power-up value of each flip-flop from its output net.
    pub(crate) fn initialise(&mut self, value_of: impl Fn(Wire) -> Option<bool>) {
        for storage in &mut self.storage {
            if let Storage::Latch(latch) = storage {
                latch.initial = value_of(latch.output);
            }
        }
    }

    /// Notes that a net clocks a flip-flop.
    pub(crate) fn clocked_by(&mut self, wire: Wire, at: &'s str) {
        self.clock_pins.push((wire, at));
    }

    /// Adds a cell, given `(pin, net)` pairs whose pin names are places in the source.
    pub(crate) fn instance(
        &mut self,
        cell_type: CellType,
        name: Option<Cow<'s, str>>,
        at: &'s str,
        pins: &[(&str, Option<Wire>)],
    ) -> Result<(), ReadError> {
        let logic = cell_type.logic();
        let mut wired = vec![None; logic.ports().len()];
        for &(pin, wire) in pins {
            let Some(position) = logic.ports().iter().position(|port| port.name() == pin) else {
                let known: Vec<&str> = logic.ports().iter().map(|port| port.name()).collect();
                let error =
                    self.error(ErrorKind::UnknownName, pin, format!("cell `{}` has no pin `{pin}`", logic.name()));
                return Err(error.with_hint(format!("its pins are {}", known.join(", "))));
            };
            if std::mem::replace(&mut wired[position], wire).is_some() {
                return Err(self.error(ErrorKind::Duplicate, pin, format!("pin `{pin}` is connected twice")));
            }
        }
        let index = self.instances.len() as u32;
        let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
        for (port, wire) in logic.ports().iter().zip(wired) {
            match (port.kind(), wire) {
                _ if port.bits().len() > 1 => {
                    return Err(self.error(ErrorKind::Unsupported, at, "a cell with a bus pin is not supported"));
                }
                (PortKind::Output, wire) => outputs.push(wire.unwrap_or_else(|| self.net("", at))),
                (PortKind::Clock, Some(wire)) => self.clocked_by(wire, at),
                (_, Some(wire)) => inputs.push(wire),
                (_, None) => {
                    let message = format!("input `{}` of cell `{}` is not connected", port.name(), logic.name());
                    return Err(self.error(ErrorKind::Undriven, at, message));
                }
            }
        }
        outputs.iter().try_for_each(|&output| self.drive(output, at, Driver::Instance(index)))?;
        if logic.is_combinational() {
            self.roots.extend(outputs.first());
        } else {
            self.storage.push(Storage::Instance(index));
        }
        let inputs = self.store(&inputs);
        self.instances.push(Instance { cell_type, name, inputs, outputs });
        Ok(())
    }

    /// Declares a port. `bits` run from the lowest index up.
    pub(crate) fn port(
        &mut self,
        name: impl Into<Cow<'s, str>>,
        at: &'s str,
        kind: PortKind,
        range: Option<BusRange>,
        bits: Vec<Wire>,
    ) {
        self.ports.push(Port { name: name.into(), at, kind, range, bits });
    }

    /// For formats that have only one-bit ports: joins `a[0]`, `a[1]`, ... into a bus wherever
    /// that keeps the order of the bits.
    pub(crate) fn gather_buses(&mut self) {
        let mut runs: Vec<(Port<'s>, Vec<Port<'s>>)> = Vec::new();
        for port in std::mem::take(&mut self.ports) {
            let (base, index) = split_index(&port.name);
            if let (Some((bus, members)), Some(index)) = (runs.last_mut(), index)
                && let Some(range) = &mut bus.range
                && (bus.kind, &*bus.name, range.left.checked_add(1)) == (port.kind, base, Some(index))
            {
                range.left = index;
                bus.bits.extend(&port.bits);
                members.push(port);
                continue;
            }
            let range = index.map(|index| BusRange { left: index, right: index });
            runs.push((Port { name: base.to_owned().into(), range, bits: port.bits.clone(), ..port }, vec![port]));
        }
        let mut seen = FxHashSet::default();
        let repeated: FxHashSet<_> =
            runs.iter().map(|(bus, _)| bus.name.clone()).filter(|name| !seen.insert(name.clone())).collect();
        for (bus, members) in runs {
            if repeated.contains(&bus.name) {
                self.ports.extend(members);
            } else {
                self.ports.push(bus);
            }
        }
    }
}

impl GateSink for Draft<'_> {
    type Signal = Wire;

    fn gate(&mut self, kind: GateKind, fanins: &[Wire]) -> Wire {
        let driver = Driver::Gate(kind, self.store(fanins));
        let wire = self.net("", self.here);
        self.nets[wire.index()].driver = driver;
        wire
    }

    fn constant(&mut self, value: bool) -> Wire {
        let known = self.constants[usize::from(value)];
        let wire = known.unwrap_or_else(|| self.gate(if value { GateKind::One } else { GateKind::Zero }, &[]));
        *self.constants[usize::from(value)].insert(wire)
    }
}
