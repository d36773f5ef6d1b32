//! Where clocks come from, and circuits without their clock trees.

use std::borrow::Cow;

use crate::{Builder, ClockEdge, GateKind, Netlist, PinRole, PortKind, Signal, SignalMap};

impl Netlist {
    /// The signals of the clock ports that have one.
    pub fn clock_signals(&self) -> impl Iterator<Item = Signal> + '_ {
        self.ports_of(PortKind::Clock).flat_map(|port| port.bits.iter().copied())
    }

    /// The same circuit, with a signal for its own clock: as [`Builder::clock_input`](crate::Builder::clock_input) makes one.
    #[must_use]
    pub fn with_clock_signal(&self) -> Self {
        let mut builder = Builder::from(self.clone());
        let own = self.ports.iter().position(|port| port.kind == PortKind::Clock && port.bits.is_empty());
        let mut name = own.map_or("clock", |port| &self.ports[port].name).to_owned();
        while own.is_none() && self.port(&name).is_some() {
            name.push('_');
        }
        let clock = builder.clock_input(name);
        let mut netlist = builder.netlist;
        if let Some(own) = own {
            netlist.ports.swap_remove(own);
        }
        for flip_flop in &mut netlist.flip_flops {
            flip_flop.pins.clock.get_or_insert(clock);
        }
        for cell in netlist.cells.iter_mut().filter(|cell| !cell.cell_type.logic().is_combinational()) {
            cell.clock.get_or_insert(clock);
        }
        netlist
    }

    /// For each signal, the one of which it is a buffered or inverted copy, and whether it is inverted.
    #[must_use]
    pub fn buffer_roots(&self) -> SignalMap<(Signal, bool)> {
        let mut roots = SignalMap(self.signals().map(|signal| (signal, false)).collect());
        for gate in self.gates() {
            if let [fanin] = *gate.fanins {
                let (root, inverted) = roots[fanin];
                roots[gate.output] = (root, inverted != gate.kind.split_inversion().1);
            }
        }
        roots
    }

    /// Marks the clock ports' signals, and the buffers and inverters behind them.
    pub(crate) fn clock_trees(&self) -> SignalMap<bool> {
        self.fanout_cone(self.clock_signals())
    }

    /// A signal of a clock port's tree that is also read as data, if there is one.
    pub(crate) fn clock_used_as_data(&self) -> Option<Signal> {
        self.clock_signals().next()?;
        let in_tree = self.clock_trees();
        let is_repeater = |kind: GateKind| matches!(kind, GateKind::Buf | GateKind::Not);
        let in_gates = self.gates().filter(|gate| !is_repeater(gate.kind)).flat_map(|gate| gate.fanins).copied();
        let in_flip_flops = self.flip_flops.iter().flat_map(|flip_flop| flip_flop.pins.without_clock().signals());
        let in_opaque_cells = self.opaque.iter().filter(|cell| cell.is_functional()).flat_map(|cell| {
            let pins = cell.cell_type.input_bits().zip(&cell.inputs);
            pins.filter(|((pin, _), _)| pin.role != PinRole::Clock).filter_map(|(_, &signal)| signal)
        });
        let mut read = in_gates.chain(in_flip_flops).chain(in_opaque_cells).chain(self.outputs.iter().copied());
        read.find(|&signal| in_tree[signal])
    }

    /// The same circuit in its simplest form, if it is one block of logic whose flip-flops all take the rising edge
    /// of one clock port: without that clock's buffers, and without physical cells. It is `None` for a circuit with a
    /// second clock, a falling edge, a clock made by logic, or any other opaque cell.
    ///
    /// Jobs that step a circuit from cycle to cycle, and formats that know only one clock, need this form.
    #[must_use]
    pub fn with_ideal_clock(&self) -> Option<Cow<'_, Self>> {
        let is_plain = |pins: crate::FlipFlopPins| pins.clock.is_none() && pins.edge == ClockEdge::Rising;
        if self.opaque.iter().any(|cell| cell.is_functional()) || self.ports_of(PortKind::Clock).count() > 1 {
            return None;
        }
        let clock = self.clock_signals().next();
        if clock.is_none() && self.opaque.is_empty() {
            return self.flip_flops.iter().all(|flip_flop| is_plain(flip_flop.pins)).then_some(Cow::Borrowed(self));
        }
        let roots = self.buffer_roots();
        for pins in self.flip_flops.iter().map(|flip_flop| flip_flop.pins) {
            let source = pins.clock.map(|signal| roots[signal]);
            if !is_plain(pins) && source != clock.map(|port| (port, pins.edge == ClockEdge::Falling)) {
                return None;
            }
            if source.is_none() && pins.edge == ClockEdge::Falling {
                return None;
            }
        }
        let mut ideal = self.clone().without_clock_trees().0;
        // A cell on the falling edge of an inverted clock is no longer that cell.
        ideal.cells.retain(|cell| cell.cell_type.logic().flip_flops.iter().all(|own| is_plain(own.pins)));
        for flip_flop in &mut ideal.flip_flops {
            flip_flop.pins = flip_flop.pins.without_clock();
        }
        Some(Cow::Owned(ideal))
    }

    /// Drops the clock ports' signals and trees, and the physical cells. Pins on those trees are left open.
    pub(crate) fn without_clock_trees(mut self) -> (Self, SignalMap<Option<Signal>>) {
        let mut dropped = self.clock_trees();
        for cell in self.opaque.iter().filter(|cell| !cell.is_functional()) {
            for &output in &cell.outputs {
                dropped[output] = true;
            }
        }
        let open = |pin: &mut Option<Signal>| *pin = pin.filter(|&signal| !dropped[signal]);
        self.opaque.retain(|cell| cell.is_functional());
        self.opaque.iter_mut().flat_map(|cell| &mut cell.inputs).for_each(open);
        self.flip_flops.iter_mut().map(|flip_flop| &mut flip_flop.pins.clock).for_each(open);
        self.cells.iter_mut().map(|cell| &mut cell.clock).for_each(open);
        for port in self.ports.iter_mut().filter(|port| port.kind == PortKind::Clock) {
            port.bits.clear();
        }
        self.keeping(|signal| !dropped[signal])
    }
}
