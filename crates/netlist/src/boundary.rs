//! The rim of a circuit's logic: its ports and its opaque cells.

use crate::{Builder, Netlist, OpaqueCell, OpaqueType, PortKind, Signal, Supplies};

/// An opaque cell that waits for its inputs. See [`Builder::opaque_cell`].
#[derive(Debug)]
#[must_use = "pass it to `Builder::connect_opaque_cell`"]
pub struct PendingOpaqueCell {
    position: usize,
    outputs: Box<[Signal]>,
}

impl PendingOpaqueCell {
    /// The signals of the cell's output bits.
    #[must_use]
    pub fn outputs(&self) -> &[Signal] {
        &self.outputs
    }
}

impl Netlist {
    /// The signals that come from outside the gates and flip-flops: the inputs, then the clock ports that have
    /// a signal, then the outputs of the opaque cells.
    pub fn boundary_sources(&self) -> impl Iterator<Item = Signal> + '_ {
        let opaque = self.opaque.iter().flat_map(|cell| cell.outputs.iter().copied());
        self.inputs.iter().copied().chain(self.clock_signals()).chain(opaque)
    }

    /// The signals that leave the gates and flip-flops: the outputs, then the connected inputs of the opaque cells.
    pub fn boundary_sinks(&self) -> impl Iterator<Item = Signal> + '_ {
        let opaque = self.opaque.iter().flat_map(|cell| cell.inputs.iter().flatten().copied());
        self.outputs.iter().copied().chain(opaque)
    }

    /// A physical cell with an output that anything but another physical cell reads, if there is one.
    pub(crate) fn physical_cell_that_is_read(&self) -> Option<&OpaqueCell> {
        let mut spares = self.opaque.iter().filter(|cell| !cell.is_functional() && !cell.outputs.is_empty()).peekable();
        spares.peek()?;
        let mut is_read = self.signal_map(false);
        let pins = self.flip_flops.iter().flat_map(|flip_flop| flip_flop.pins.signals());
        let opaque =
            self.opaque.iter().filter(|cell| cell.is_functional()).flat_map(|cell| cell.inputs.iter().flatten());
        for signal in self.fanins.iter().chain(&self.outputs).chain(opaque).copied().chain(pins) {
            is_read[signal] = true;
        }
        spares.find(|cell| cell.outputs.iter().any(|&output| is_read[output]))
    }
}

impl Builder {
    /// Adds an opaque cell, up to its outputs. Its inputs follow, through
    /// [`connect_opaque_cell`](Self::connect_opaque_cell), so that they can depend on those outputs.
    pub fn opaque_cell(&mut self, cell_type: &OpaqueType, name: &str) -> PendingOpaqueCell {
        let outputs: Box<[Signal]> = cell_type.output_bits().map(|_| self.push(None, &[])).collect();
        self.netlist.opaque.push(OpaqueCell {
            cell_type: cell_type.clone(),
            name: name.into(),
            inputs: cell_type.input_bits().map(|_| None).collect(),
            outputs: outputs.clone(),
            supplies: None,
        });
        PendingOpaqueCell { position: self.netlist.opaque.len() - 1, outputs }
    }

    /// Connects the input bits of a cell begun by [`opaque_cell`](Self::opaque_cell). `None` leaves a pin open.
    pub fn connect_opaque_cell(&mut self, pending: PendingOpaqueCell, inputs: &[Option<Signal>]) {
        self.check_signals(inputs.iter().flatten().copied());
        match self.netlist.opaque.get_mut(pending.position) {
            Some(cell) if cell.inputs.len() == inputs.len() => cell.inputs = inputs.into(),
            cell => {
                let name = cell.map_or("", |cell| cell.cell_type.name()).to_owned();
                self.fail(crate::NetlistError::BadCell { name, problem: "is given the wrong number of inputs" });
            }
        }
    }

    /// Connects the supply pins of a cell begun by [`opaque_cell`](Self::opaque_cell).
    pub fn supply_opaque_cell(&mut self, pending: &PendingOpaqueCell, supplies: Option<Supplies>) {
        if let Some(cell) = self.netlist.opaque.get_mut(pending.position) {
            cell.supplies = supplies;
        }
    }

    /// Starts a circuit with the name, the ports and the opaque cells of `netlist`, and no logic yet. It also returns
    /// the copies of the [`boundary_sources`](Netlist::boundary_sources).
    /// [`connect_boundary`](Self::connect_boundary) completes it.
    #[must_use]
    pub fn with_boundary_of(netlist: &Netlist) -> (Self, Vec<Signal>) {
        let mut builder = Self::new(netlist.name());
        let (mut sources, mut clocks) = (Vec::new(), Vec::new());
        for port in netlist.ports() {
            match port.kind {
                PortKind::Input => sources.extend(builder.input_port(port.name(), port.range)),
                PortKind::Output => drop(builder.declare_output(port.name(), port.range)),
                PortKind::Inout => drop(builder.declare_inout(port.name(), port.range)),
                PortKind::Clock if port.bits.is_empty() => builder.clock(port.name()),
                PortKind::Clock => clocks.push(builder.clock_input(port.name())),
            }
        }
        sources.extend(clocks);
        let first_opaque = builder.netlist.kinds.len();
        for cell in &netlist.opaque {
            let pending = builder.opaque_cell(&cell.cell_type, &cell.name);
            builder.supply_opaque_cell(&pending, cell.supplies.clone());
            for (&old, &new) in cell.outputs.iter().zip(pending.outputs()) {
                if let Some(name) = netlist.signal_name(old) {
                    builder.name_signal(new, name);
                }
                sources.push(new);
            }
        }
        // The bits of an `inout` port are outputs of opaque cells, which were copied in ascending order.
        let old_outputs: Vec<Signal> = netlist.opaque.iter().flat_map(|cell| cell.outputs.iter().copied()).collect();
        for (position, port) in netlist.ports().iter().enumerate().filter(|(_, port)| port.kind == PortKind::Inout) {
            let places = port.bits.iter().filter_map(|bit| old_outputs.binary_search(bit).ok());
            builder.netlist.ports[position].bits = places.map(|at| Signal::from_index(first_opaque + at)).collect();
        }
        (builder, sources)
    }

    /// Completes a circuit begun by [`with_boundary_of`](Self::with_boundary_of) the same netlist, given the
    /// copies of its [`boundary_sinks`](Netlist::boundary_sinks).
    pub fn connect_boundary(&mut self, netlist: &Netlist, sinks: impl IntoIterator<Item = Signal>) {
        let mut sinks = sinks.into_iter();
        for (position, port) in netlist.ports().iter().enumerate().filter(|(_, port)| port.kind == PortKind::Output) {
            self.drive_output(position, &sinks.by_ref().take(port.bits.len()).collect::<Vec<_>>());
        }
        for (position, cell) in netlist.opaque.iter().enumerate() {
            let inputs: Vec<_> = cell.inputs.iter().map(|pin| pin.and_then(|_| sinks.next())).collect();
            self.connect_opaque_cell(PendingOpaqueCell { position, outputs: Box::default() }, &inputs);
        }
    }
}
