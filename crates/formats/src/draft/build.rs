//! Sorting a draft into a netlist, and finding its loops, undriven nets and clock.

use carryforge_netlist::{Builder, FlipFlopPins, GateKind, GateSink, Netlist, PortKind, Signal};
use rustc_hash::FxHashSet;

use super::{Draft, Driver, Storage, Wire};
use crate::error::{ErrorKind, ReadError};

#[derive(Clone, Copy, PartialEq)]
enum State {
    Unseen,
    Open,
    /// The clock, or a buffered copy of it.
    Clock,
    Built(Signal),
}

struct Sorter<'d, 's> {
    draft: &'d Draft<'s>,
    builder: Builder,
    states: Vec<State>,
    /// Open nets, each with the position of its next fan-in.
    stack: Vec<(Wire, usize)>,
    signals: Vec<Signal>,
}

impl Draft<'_> {
    pub(crate) fn finish(&self, name: &str) -> Result<Netlist, ReadError> {
        self.finish_with(name, |_, _| {})
    }

    /// Also tells `found` the signal of every net that has a name and a value.
    pub(crate) fn finish_with(&self, name: &str, mut found: impl FnMut(&str, Signal)) -> Result<Netlist, ReadError> {
        let states = vec![State::Unseen; self.nets.len()];
        let mut sorter =
            Sorter { draft: self, builder: Builder::new(name), states, stack: Vec::new(), signals: Vec::new() };
        sorter.declare_ports(self.clock()?)?;
        let mut pending = Vec::new();
        for storage in &self.storage {
            match storage {
                Storage::Latch(latch) => {
                    let output = sorter.builder.flip_flop(latch.initial);
                    sorter.settle(latch.output, output);
                }
                Storage::Instance(index) => {
                    let instance = &self.instances[*index as usize];
                    let cell = sorter.builder.sequential_cell(&instance.cell_type, instance.name.as_deref());
                    instance
                        .outputs
                        .iter()
                        .zip(cell.outputs())
                        .for_each(|(&wire, &signal)| sorter.settle(wire, signal));
                    pending.push((cell, &instance.inputs));
                }
            }
        }
        let mut dangling = FxHashSet::default();
        for &root in &self.roots {
            if !sorter.dangles(root, &mut dangling) {
                sorter.visit(root)?;
            }
        }
        for (cell, inputs) in pending {
            let inputs = sorter.signals_of(self.wires(inputs))?;
            sorter.builder.connect_cell(cell, &inputs);
        }
        for storage in &self.storage {
            let Storage::Latch(latch) = storage else { continue };
            let mut pins = FlipFlopPins::new(sorter.signal(latch.data)?);
            pins.enable = latch.enable.map(|wire| sorter.signal(wire)).transpose()?;
            pins.set = latch.set.map(|wire| sorter.signal(wire)).transpose()?;
            pins.reset = latch.reset.map(|wire| sorter.signal(wire)).transpose()?;
            let output = sorter.signal(latch.output)?;
            sorter.builder.connect_flip_flop(output, pins);
        }
        for (position, port) in self.ports.iter().enumerate().filter(|(_, port)| port.kind == PortKind::Output) {
            let bits = sorter.signals_of(&port.bits)?;
            sorter.builder.drive_output(position, &bits);
        }
        for wire in (0..self.nets.len() as u32).map(Wire).filter(|wire| !self.nets[wire.index()].name.is_empty()) {
            sorter.through_aliases(wire).into_iter().for_each(|signal| found(&self.nets[wire.index()].name, signal));
        }
        sorter
            .builder
            .finish()
            .map_err(|error| ReadError::new(ErrorKind::Invalid, self.source.name(), error.to_string()))
    }

    fn reads(&self, wire: Wire) -> &[Wire] {
        match &self.nets[wire.index()].driver {
            Driver::Alias(from) => std::slice::from_ref(from),
            Driver::Gate(_, fanins) => self.wires(fanins),
            Driver::Instance(index) => self.wires(&self.instances[*index as usize].inputs),
            Driver::None | Driver::Input | Driver::Latch => &[],
        }
    }

    /// The net of which this one is a plain copy.
    fn copy_of(&self, wire: Wire) -> Option<Wire> {
        let copies = match &self.nets[wire.index()].driver {
            Driver::Alias(_) | Driver::Gate(GateKind::Buf, _) => true,
            Driver::Instance(index) => {
                let logic = self.instances[*index as usize].cell_type.logic();
                let single = logic.is_combinational() && logic.inputs().len() == 1;
                single && [false, true].into_iter().all(|value| logic.evaluate(&[value]) == [value])
            }
            _ => false,
        };
        copies.then(|| self.reads(wire)[0])
    }

    /// The one input that clocks every flip-flop.
    fn clock(&self) -> Result<Option<Wire>, ReadError> {
        let mut clock = None;
        let mut traced = FxHashSet::default();
        for &(pin, at) in &self.clock_pins {
            let mut wire = pin;
            while traced.insert(wire) {
                if let Some(from) = self.copy_of(wire) {
                    wire = from;
                    continue;
                }
                let name = &self.nets[wire.index()].name;
                let is_port = self.ports.iter().any(|port| port.kind == PortKind::Input && port.bits == [wire]);
                if !is_port || clock.replace(wire).is_some() {
                    let why = if is_port { "is a second clock" } else { "is not a one-bit input" };
                    let error = self.error(ErrorKind::Unsupported, at, format!("the clock `{name}` {why}"));
                    return Err(error.with_hint("all flip-flops must take the rising edge of one input"));
                }
            }
        }
        Ok(clock)
    }
}

impl Sorter<'_, '_> {
    fn declare_ports(&mut self, clock: Option<Wire>) -> Result<(), ReadError> {
        let mut seen = FxHashSet::default();
        for port in &self.draft.ports {
            if !seen.insert((port.kind, &port.name)) {
                return Err(self.draft.error(
                    ErrorKind::Duplicate,
                    port.at,
                    format!("port `{}` is declared twice", port.name),
                ));
            }
            if port.kind == PortKind::Output {
                self.builder.declare_output(&*port.name, port.range);
            } else if clock == Some(port.bits[0]) {
                self.builder.clock(&*port.name);
                self.states[port.bits[0].index()] = State::Clock;
            } else {
                for (wire, signal) in port.bits.iter().zip(self.builder.input_port(&*port.name, port.range)) {
                    self.states[wire.index()] = State::Built(signal);
                }
            }
        }
        Ok(())
    }

    fn settle(&mut self, wire: Wire, signal: Signal) {
        self.states[wire.index()] = State::Built(signal);
        let name = &self.draft.nets[wire.index()].name;
        if !name.is_empty() {
            self.builder.name_signal(signal, &**name);
        }
    }

    /// The signal of a net, which may be an alias that nothing reads.
    fn through_aliases(&mut self, mut wire: Wire) -> Option<Signal> {
        while let (State::Unseen, &Driver::Alias(from)) =
            (self.states[wire.index()], &self.draft.nets[wire.index()].driver)
        {
            self.states[wire.index()] = State::Open;
            self.stack.push((wire, 0));
            wire = from;
        }
        let state = self.states[wire.index()];
        self.stack.drain(..).for_each(|(alias, _)| self.states[alias.index()] = state);
        if let State::Built(signal) = state { Some(signal) } else { None }
    }

    fn signals_of(&mut self, wires: &[Wire]) -> Result<Vec<Signal>, ReadError> {
        wires.iter().map(|&wire| self.signal(wire)).collect()
    }

    fn signal(&mut self, wire: Wire) -> Result<Signal, ReadError> {
        self.visit(wire)?;
        self.built(wire, wire)
    }

    fn built(&self, wire: Wire, reader: Wire) -> Result<Signal, ReadError> {
        let State::Built(signal) = self.states[wire.index()] else {
            let message = format!("the clock `{}` is also used as data", self.draft.nets[wire.index()].name);
            return Err(self.draft.error(ErrorKind::Unsupported, self.draft.nets[reader.index()].at, message));
        };
        Ok(signal)
    }

    /// Whether a net is only a copy of an undriven one. Yosys leaves such names behind, and they are
    /// an error only where something reads them.
    fn dangles(&self, root: Wire, known: &mut FxHashSet<Wire>) -> bool {
        let is_open = |wire: &Wire| matches!(self.states[wire.index()], State::Unseen) && !known.contains(wire);
        let source_of = |wire: &Wire| if is_open(wire) { self.draft.copy_of(*wire) } else { None };
        let chain = || std::iter::successors(Some(root), source_of).take(self.states.len());
        let is_undriven =
            |end: Wire| known.contains(&end) || matches!(self.draft.nets[end.index()].driver, Driver::None);
        let dangles = chain().skip(1).last().is_some_and(is_undriven);
        if dangles {
            let copies: Vec<Wire> = chain().collect();
            known.extend(copies);
        }
        dangles || known.contains(&root) && self.draft.copy_of(root).is_some()
    }

    fn visit(&mut self, root: Wire) -> Result<(), ReadError> {
        self.enter(root)?;
        while let Some((wire, next)) = self.stack.last_mut() {
            let wire = *wire;
            if let Some(&fanin) = self.draft.reads(wire).get(*next) {
                *next += 1;
                self.enter(fanin)?;
            } else {
                self.stack.pop();
                self.build(wire)?;
            }
        }
        Ok(())
    }

    fn enter(&mut self, wire: Wire) -> Result<(), ReadError> {
        let net = &self.draft.nets[wire.index()];
        match (self.states[wire.index()], &net.driver) {
            (State::Open, _) => Err(self.loop_through(wire)),
            (State::Unseen, Driver::None) if net.name.is_empty() => {
                Err(self.draft.error(ErrorKind::Undriven, net.at, "an undefined value is read here"))
            }
            (State::Unseen, Driver::None) => {
                Err(self.draft.error(ErrorKind::Undriven, net.at, format!("nothing drives net `{}`", net.name)))
            }
            (State::Unseen, _) => {
                self.states[wire.index()] = State::Open;
                self.stack.push((wire, 0));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn loop_through(&self, wire: Wire) -> ReadError {
        const SHOWN: usize = 8;
        let length = self.stack.iter().rev().take_while(|(open, _)| *open != wire).count() + 1;
        let nets = self.stack.iter().rev().take(length).map(|(open, _)| &*self.draft.nets[open.index()].name);
        let names: Vec<&str> = nets.filter(|name| !name.is_empty()).take(SHOWN).collect();
        let error = self.draft.error(ErrorKind::Loop, self.draft.nets[wire.index()].at, "combinational loop");
        match names[..] {
            [] => error,
            [first, ..] => error.with_hint(format!(
                "{} -> {}",
                names.join(" -> "),
                if names.len() < SHOWN { first } else { "..." }
            )),
        }
    }

    fn build(&mut self, wire: Wire) -> Result<(), ReadError> {
        let draft = self.draft;
        let fanins = draft.reads(wire);
        if fanins.first().is_some_and(|from| self.states[from.index()] == State::Clock) && draft.copy_of(wire).is_some()
        {
            self.states[wire.index()] = State::Clock;
            return Ok(());
        }
        self.signals.clear();
        for &fanin in fanins {
            self.signals.push(self.built(fanin, wire)?);
        }
        match &draft.nets[wire.index()].driver {
            Driver::Gate(kind, _) => {
                let signal = self.builder.gate(*kind, &self.signals);
                self.settle(wire, signal);
            }
            Driver::Instance(index) => {
                let instance = &draft.instances[*index as usize];
                let signals = self.builder.named_cell(&instance.cell_type, instance.name.as_deref(), &self.signals);
                instance.outputs.iter().zip(signals).for_each(|(&output, signal)| self.settle(output, signal));
            }
            Driver::Alias(from) if draft.made_up_gate(*from).is_some() => self.settle(wire, self.signals[0]),
            _ => self.states[wire.index()] = self.signals.first().map_or(State::Unseen, |&signal| State::Built(signal)),
        }
        Ok(())
    }
}
