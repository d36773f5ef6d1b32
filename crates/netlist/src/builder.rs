use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use crate::{
    BusRange, Cell, CellType, FlipFlop, FlipFlopPins, GateKind, GateSink, Netlist, NetlistError, Port, PortKind,
    Signal, SignalMap, Supplies,
};

/// Draws a [`Netlist`], gate by gate, through [`GateSink`].
///
/// Nothing is merged or simplified, since fault and gate counts depend on the circuit as drawn: wrap
/// the builder in a [`Simplifier`](crate::Simplifier) for that. No call fails or panics. The first
/// mistake is kept, and [`finish`](Self::finish) returns it.
///
/// ```
/// use carryforge_netlist::{Builder, FlipFlopPins, GateSink};
///
/// let mut builder = Builder::new("toggle");
/// let enable = builder.input("enable");
/// let state = builder.flip_flop(Some(false));
/// let next = builder.not(state);
/// builder.connect_flip_flop(state, FlipFlopPins::new(next).with_enable(enable));
/// builder.output("q", state);
/// // In the full-scan view, the state follows the inputs and the next state the outputs.
/// assert_eq!(builder.finish()?.evaluate(&[true, false]), [false, true]);
/// # Ok::<(), carryforge_netlist::NetlistError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Builder {
    pub(crate) netlist: Netlist,
    /// For each flip-flop, whether its pins have been given.
    connected: Vec<bool>,
    /// Output ports that are declared, and wait for their signals.
    undriven: FxHashSet<usize>,
    error: Option<NetlistError>,
}

/// A cell with flip-flops that waits for its inputs. See [`Builder::sequential_cell`].
#[derive(Debug)]
#[must_use = "pass it to `Builder::connect_cell`"]
pub struct PendingCell {
    cell: Cell,
    copies: SignalMap<Option<Signal>>,
}

impl PendingCell {
    /// The signals on the cell's output pins.
    #[must_use]
    pub fn outputs(&self) -> &[Signal] {
        &self.cell.outputs
    }

    /// Puts a signal on the cell's clock pin, in place of the circuit's own clock.
    pub fn set_clock(&mut self, clock: Option<Signal>) {
        self.cell.clock = clock;
    }
}

impl Builder {
    /// Starts an empty module.
    #[must_use]
    pub fn new(name: impl Into<String>) -> Self {
        let netlist = Netlist {
            name: name.into(),
            kinds: Vec::new(),
            gate_count: 0,
            fanin_starts: vec![0],
            fanins: Vec::new(),
            names: Vec::new(),
            ports: Vec::new(),
            inputs: Vec::new(),
            outputs: Vec::new(),
            flip_flops: Vec::new(),
            cells: Vec::new(),
            opaque: Vec::new(),
            dont_cares: None,
        };
        Self::from(netlist)
    }

    /// Adds a one-bit input.
    pub fn input(&mut self, name: impl Into<String>) -> Signal {
        self.input_port(name, None)[0]
    }

    /// Adds the input bus `name[width - 1:0]`, and returns its bits from bit 0 up.
    pub fn input_bus(&mut self, name: impl Into<String>, width: usize) -> Vec<Signal> {
        if width == 0 {
            self.fail(NetlistError::BadPort { name: name.into(), problem: "has no bits" });
            return Vec::new();
        }
        self.input_port(name, Some(BusRange::of_width(width)))
    }

    /// Adds an input with any range, or a single bit, and returns its bits from the lowest index up.
    /// A bus that is too wide for a netlist has none.
    pub fn input_port(&mut self, name: impl Into<String>, range: Option<BusRange>) -> Vec<Signal> {
        let width = range.map_or(1, BusRange::width);
        if width > Netlist::MAX_SIGNALS {
            self.fail(NetlistError::TooLarge { limit: Netlist::MAX_SIGNALS });
            return Vec::new();
        }
        let bits: Vec<Signal> = (0..width).map(|_| self.push(None, &[])).collect();
        let port = Port { name: name.into(), kind: PortKind::Input, range, bits: bits.clone() };
        for (&bit, name) in bits.iter().zip(port.bit_names()) {
            self.name_signal(bit, name);
        }
        self.netlist.ports.push(port);
        bits
    }

    /// Adds a one-bit output.
    pub fn output(&mut self, name: impl Into<String>, signal: Signal) {
        let port = self.declare_output(name, None);
        self.drive_output(port, &[signal]);
    }

    /// Adds the output bus `name[bits.len() - 1:0]`.
    pub fn output_bus(&mut self, name: impl Into<String>, bits: &[Signal]) {
        let port = self.declare_output(name, Some(BusRange::of_width(bits.len())));
        self.drive_output(port, bits);
    }

    /// Gives an output its place among the ports before its logic exists. Returns its position in
    /// [`Netlist::ports`], for [`drive_output`](Self::drive_output).
    pub fn declare_output(&mut self, name: impl Into<String>, range: Option<BusRange>) -> usize {
        let position = self.netlist.ports.len();
        self.netlist.ports.push(Port { name: name.into(), kind: PortKind::Output, range, bits: Vec::new() });
        self.undriven.insert(position);
        position
    }

    /// Connects a declared output, from its lowest index up.
    pub fn drive_output(&mut self, position: usize, bits: &[Signal]) {
        self.check_signals(bits.iter().copied());
        let name = self.netlist.ports.get(position).map_or_else(|| position.to_string(), |port| port.name.clone());
        let problem = if !self.undriven.remove(&position) {
            "is not an output that waits for its signals"
        } else if bits.is_empty() {
            "has no bits"
        } else if bits.len() != self.netlist.ports[position].range.map_or(1, BusRange::width) {
            "has not as many bits as its range"
        } else {
            self.netlist.ports[position].bits = bits.to_vec();
            return;
        };
        self.fail(NetlistError::BadPort { name, problem });
    }

    /// Gives an `inout` its place among the ports, and returns its position there. Unless
    /// [`connect_inout`](Self::connect_inout) follows, it carries no signal, like a supply.
    pub fn declare_inout(&mut self, name: impl Into<String>, range: Option<BusRange>) -> usize {
        self.netlist.ports.push(Port { name: name.into(), kind: PortKind::Inout, range, bits: Vec::new() });
        self.netlist.ports.len() - 1
    }

    /// Connects a declared `inout`, from its lowest index up, to outputs of [shared nets](crate::OpaqueKind::SharedNet).
    pub fn connect_inout(&mut self, position: usize, bits: &[Signal]) {
        let is_opaque = |&bit: &Signal| {
            let is_state = self.netlist.flip_flops.binary_search_by_key(&bit, |flip_flop| flip_flop.output).is_ok();
            self.netlist.kinds.get(bit.index()) == Some(&None) && !is_state
        };
        let are_opaque = bits.iter().all(is_opaque);
        match self.netlist.ports.get_mut(position) {
            Some(port)
                if port.kind == PortKind::Inout
                    && are_opaque
                    && bits.len() == port.range.map_or(1, BusRange::width) =>
            {
                port.bits = bits.to_vec();
            }
            port => {
                let name = port.map_or_else(|| position.to_string(), |port| port.name.clone());
                self.fail(NetlistError::BadPort { name, problem: "is not an inout with a shared net for each bit" });
            }
        }
    }

    /// Adds a clock port with a signal, for a circuit with several clocks, falling edges or a clock tree. It has no
    /// place in a pattern, so only buffers, inverters and clock pins may read it.
    ///
    /// ```
    /// use carryforge_netlist::{Builder, ClockEdge, FlipFlopPins};
    ///
    /// let mut builder = Builder::new("half_cycle");
    /// let (clock, d) = (builder.clock_input("clk"), builder.input("d"));
    /// let q = builder.flip_flop(None);
    /// builder.connect_flip_flop(q, FlipFlopPins::new(d).with_clock(clock, ClockEdge::Falling));
    /// builder.output("q", q);
    /// assert_eq!(builder.finish()?.inputs(), [d]);
    /// # Ok::<(), carryforge_netlist::NetlistError>(())
    /// ```
    pub fn clock_input(&mut self, name: impl Into<String>) -> Signal {
        let signal = self.input(name);
        if let Some(port) = self.netlist.ports.last_mut() {
            port.kind = PortKind::Clock;
        }
        signal
    }

    /// Names the circuit's own clock, which has no signal and drives the flip-flops that are given no other. Without
    /// this, a writer that needs such a clock adds one.
    pub fn clock(&mut self, name: impl Into<String>) {
        let name = name.into();
        if self.netlist.ports_of(PortKind::Clock).any(|port| port.bits.is_empty()) {
            return self.fail(NetlistError::BadPort { name, problem: "is a second clock" });
        }
        self.netlist.ports.push(Port { name, kind: PortKind::Clock, range: None, bits: Vec::new() });
    }

    /// Adds a flip-flop with its power-up value, and returns its output. Its pins follow, through
    /// [`connect_flip_flop`](Self::connect_flip_flop), so that they can depend on that output.
    pub fn flip_flop(&mut self, initial: Option<bool>) -> Signal {
        let output = self.push(None, &[]);
        self.netlist.flip_flops.push(FlipFlop { output, pins: FlipFlopPins::new(output), initial });
        self.connected.push(false);
        output
    }

    /// Connects the flip-flop whose output is `output`. A bare signal stands for its data pin.
    pub fn connect_flip_flop(&mut self, output: Signal, pins: impl Into<FlipFlopPins>) {
        let pins = pins.into();
        self.check_signals(pins.signals());
        match self.netlist.flip_flops.binary_search_by_key(&output, |flip_flop| flip_flop.output) {
            Ok(index) if !self.connected[index] => {
                self.connected[index] = true;
                self.netlist.flip_flops[index].pins = pins;
            }
            Ok(_) => self.fail(self.flip_flop_error(output, "is connected twice")),
            Err(_) => self.fail(self.flip_flop_error(output, "is no flip-flop")),
        }
    }

    /// Names a signal, replacing any earlier name. Names need not be unique: writers make them so.
    pub fn name_signal(&mut self, signal: Signal, name: impl Into<String>) {
        if self.check_signals([signal]) {
            let names = &mut self.netlist.names;
            if names.len() <= signal.index() {
                names.resize(signal.index() + 1, None);
            }
            names[signal.index()] = Some(name.into().into_boxed_str());
        }
    }

    /// Like [`GateSink::cell`], with an instance name.
    pub fn named_cell(&mut self, cell_type: &CellType, name: Option<&str>, inputs: &[Signal]) -> Vec<Signal> {
        let mut pending = Self::start_cell(cell_type, name);
        self.connect_pins(&mut pending, inputs);
        self.copy_logic(&mut pending, |_| true);
        self.copy_outputs(&mut pending);
        let outputs = pending.cell.outputs.to_vec();
        self.close_cell(pending);
        outputs
    }

    /// Adds a cell that has flip-flops, up to its outputs. Its inputs follow, through
    /// [`connect_cell`](Self::connect_cell), so that they can depend on those outputs.
    pub fn sequential_cell(&mut self, cell_type: &CellType, name: Option<&str>) -> PendingCell {
        let logic = cell_type.logic();
        let mut pending = Self::start_cell(cell_type, name);
        if logic.is_combinational() {
            self.fail(NetlistError::BadCell { name: logic.name().to_owned(), problem: "has no flip-flop" });
            pending.cell.outputs = logic.outputs().iter().map(|_| self.constant(false)).collect();
            return pending;
        }
        let reads_input = logic.fanout_cone(logic.inputs().iter().copied());
        self.copy_logic(&mut pending, |signal| !reads_input[signal]);
        self.copy_outputs(&mut pending);
        pending
    }

    /// Connects the input pins of a cell begun by [`sequential_cell`](Self::sequential_cell).
    pub fn connect_cell(&mut self, mut pending: PendingCell, inputs: &[Signal]) {
        self.connect_pins(&mut pending, inputs);
        self.copy_logic(&mut pending, |_| true);
        self.close_cell(pending);
    }

    /// Connects the supply pins of the cell that was last completed, by [`named_cell`](Self::named_cell) or
    /// [`connect_cell`](Self::connect_cell).
    pub fn supply_last_cell(&mut self, supplies: Option<Supplies>) {
        if let Some(cell) = self.netlist.cells.last_mut() {
            cell.supplies = supplies;
        }
    }

    /// Copies a whole circuit into this one, with its flip-flops, its cells and its signals' names, and
    /// returns its outputs here. It must have an [ideal clock](Netlist::with_ideal_clock), and takes this circuit's own.
    pub fn embed(&mut self, netlist: &Netlist, inputs: &[Signal]) -> Vec<Signal> {
        let Some(netlist) = netlist.with_ideal_clock() else {
            let problem = "has opaque cells or clocks of its own, and cannot be embedded";
            self.fail(NetlistError::BadCell { name: netlist.name().to_owned(), problem });
            return netlist.outputs().iter().map(|_| self.constant(false)).collect();
        };
        if inputs.len() != netlist.inputs().len() {
            let problem = "is given the wrong number of inputs";
            self.fail(NetlistError::BadCell { name: netlist.name().to_owned(), problem });
        }
        let mut copies = netlist.signal_map(Signal(0));
        netlist.inputs().iter().zip(inputs).for_each(|(&input, &copy)| copies[input] = copy);
        let mut flip_flops = netlist.flip_flops().iter().peekable();
        // In signal order, so that the members of a cell stay consecutive.
        for signal in netlist.signals() {
            let fanins: SmallVec<[Signal; 8]> = netlist.fanins(signal).iter().map(|&fanin| copies[fanin]).collect();
            copies[signal] = match (netlist.kind(signal), flip_flops.next_if(|flip_flop| flip_flop.output == signal)) {
                (Some(kind), _) => self.gate(kind, &fanins),
                (None, Some(flip_flop)) => self.flip_flop(flip_flop.initial),
                (None, None) => continue,
            };
            netlist.signal_name(signal).into_iter().for_each(|name| self.name_signal(copies[signal], name));
        }
        let copy = |signal: &Signal| copies[*signal];
        for flip_flop in netlist.flip_flops() {
            self.connect_flip_flop(copies[flip_flop.output], flip_flop.pins.map(|pin| copies[pin]));
        }
        self.netlist.cells.extend(netlist.cells().iter().map(|cell| cell.map(copy)));
        netlist.outputs().iter().map(copy).collect()
    }

    /// Checks the circuit, and returns it.
    ///
    /// # Errors
    /// The first mistake: a wrong number of fan-ins, a foreign signal, a repeated port name, an
    /// output or flip-flop that is not connected, a clock port that is read as data, or a circuit past the size limit.
    pub fn finish(mut self) -> Result<Netlist, NetlistError> {
        if let Some(error) = self.error {
            return Err(error);
        }
        if let Some(&position) = self.undriven.iter().min() {
            let name = self.netlist.ports[position].name.clone();
            return Err(NetlistError::BadPort { name, problem: "is never driven" });
        }
        if let Some(index) = self.connected.iter().position(|&connected| !connected) {
            return Err(self.flip_flop_error(self.netlist.flip_flops[index].output, "is never connected"));
        }
        self.check_port_names()?;
        let bits_of = |kind| self.netlist.ports_of(kind).flat_map(Port::bits).copied().collect();
        (self.netlist.inputs, self.netlist.outputs) = (bits_of(PortKind::Input), bits_of(PortKind::Output));
        if let Some(signal) = self.netlist.clock_used_as_data() {
            let name = self.netlist.signal_name(self.netlist.buffer_roots()[signal].0).unwrap_or_default().to_owned();
            return Err(NetlistError::BadPort { name, problem: "is a clock, and also read as data" });
        }
        if let Some(cell) = self.netlist.physical_cell_that_is_read() {
            return Err(NetlistError::BadCell {
                name: cell.cell_type.name().to_owned(),
                problem: "is physical, and drives logic",
            });
        }
        self.netlist.cells.sort_by_key(|cell| cell.members.first().copied());
        Ok(self.netlist)
    }

    /// An input and an output may share a name, as they do in a bench file that passes a bit through.
    fn check_port_names(&self) -> Result<(), NetlistError> {
        let mut seen = FxHashSet::default();
        for port in &self.netlist.ports {
            if port.name.is_empty() {
                return Err(NetlistError::BadPort { name: String::new(), problem: "has no name" });
            }
            if !seen.insert((port.kind == PortKind::Output, port.name.as_str())) {
                return Err(NetlistError::DuplicatePort { name: port.name.clone() });
            }
        }
        Ok(())
    }

    fn start_cell(cell_type: &CellType, name: Option<&str>) -> PendingCell {
        let cell = Cell {
            cell_type: cell_type.clone(),
            name: name.map(Box::from),
            inputs: SmallVec::new(),
            outputs: SmallVec::new(),
            members: SmallVec::new(),
            clock: None,
            supplies: None,
        };
        PendingCell { cell, copies: cell_type.logic().signal_map(None) }
    }

    fn connect_pins(&mut self, pending: &mut PendingCell, inputs: &[Signal]) {
        self.check_signals(inputs.iter().copied());
        let logic = pending.cell.cell_type.logic();
        if inputs.len() != logic.inputs().len() {
            let problem = "is given the wrong number of inputs";
            self.fail(NetlistError::BadCell { name: logic.name().to_owned(), problem });
        }
        for (position, &pin) in logic.inputs().iter().enumerate() {
            pending.copies[pin] = Some(inputs.get(position).copied().unwrap_or(Signal(0)));
        }
        pending.cell.inputs = inputs.into();
    }

    /// Copies those of the cell's flip-flops and gates that are `ready` and not yet copied.
    fn copy_logic(&mut self, pending: &mut PendingCell, ready: impl Fn(Signal) -> bool) {
        let PendingCell { cell, copies } = pending;
        let logic = cell.cell_type.logic();
        for flip_flop in logic.flip_flops() {
            if copies[flip_flop.output].is_none() {
                let copy = self.flip_flop(flip_flop.initial);
                copies[flip_flop.output] = Some(copy);
                cell.members.push(copy);
            }
        }
        for gate in logic.gates() {
            if copies[gate.output].is_none() && ready(gate.output) {
                let fanins: SmallVec<[Signal; 8]> = gate.fanins.iter().filter_map(|&fanin| copies[fanin]).collect();
                let copy = self.gate(gate.kind, &fanins);
                copies[gate.output] = Some(copy);
                cell.members.push(copy);
            }
        }
    }

    fn copy_outputs(&mut self, pending: &mut PendingCell) {
        let PendingCell { cell, copies } = pending;
        for &pin in cell.cell_type.logic().outputs() {
            let mut output = copies[pin].unwrap_or(Signal(0));
            // A pin that is only a wire gets a buffer, so that every output pin has its own signal.
            if cell.members.binary_search(&output).is_err() || cell.outputs.contains(&output) {
                output = self.buf(output);
                cell.members.push(output);
            }
            cell.outputs.push(output);
        }
    }

    fn close_cell(&mut self, PendingCell { cell, copies }: PendingCell) {
        let copy = |signal: Signal| copies[signal].unwrap_or(Signal(0));
        for flip_flop in cell.cell_type.logic().flip_flops() {
            self.connect_flip_flop(
                copy(flip_flop.output),
                FlipFlopPins { clock: cell.clock, ..flip_flop.pins.map(copy) },
            );
        }
        self.netlist.cells.push(cell);
    }

    pub(crate) fn push(&mut self, kind: Option<GateKind>, fanins: &[Signal]) -> Signal {
        let netlist = &mut self.netlist;
        if netlist.kinds.len() >= Netlist::MAX_SIGNALS || netlist.fanins.len() + fanins.len() > 8 * Netlist::MAX_SIGNALS
        {
            self.fail(NetlistError::TooLarge { limit: Netlist::MAX_SIGNALS });
            return Signal(0);
        }
        netlist.kinds.push(kind);
        netlist.gate_count += usize::from(kind.is_some());
        netlist.fanins.extend_from_slice(fanins);
        netlist.fanin_starts.push(netlist.fanins.len() as u32);
        Signal::from_index(netlist.kinds.len() - 1)
    }

    pub(crate) fn check_signals(&mut self, signals: impl IntoIterator<Item = Signal>) -> bool {
        let foreign = signals.into_iter().find(|signal| signal.index() >= self.netlist.kinds.len());
        if let Some(signal) = foreign {
            self.fail(NetlistError::ForeignSignal { index: signal.index() });
        }
        foreign.is_none()
    }

    fn flip_flop_error(&self, output: Signal, problem: &'static str) -> NetlistError {
        let name = self.netlist.signal_name(output).map_or_else(|| format!("{output:?}"), str::to_owned);
        NetlistError::BadFlipFlop { name, problem }
    }

    pub(crate) fn fail(&mut self, error: NetlistError) {
        self.error.get_or_insert(error);
    }
}

impl GateSink for Builder {
    type Signal = Signal;

    fn gate(&mut self, kind: GateKind, fanins: &[Signal]) -> Signal {
        if !kind.accepts(fanins.len()) {
            self.fail(NetlistError::FaninCount { kind, count: fanins.len() });
        }
        self.check_signals(fanins.iter().copied());
        self.push(Some(kind), fanins)
    }

    /// Adds the cell's gates and flip-flops, and marks them as a [`Cell`].
    fn cell(&mut self, cell_type: &CellType, inputs: &[Signal]) -> Vec<Signal> {
        self.named_cell(cell_type, None, inputs)
    }
}

impl From<Netlist> for Builder {
    /// Reopens a netlist, to add to it. Its signals keep their numbers.
    fn from(netlist: Netlist) -> Self {
        let connected = vec![true; netlist.flip_flops.len()];
        Self { netlist: netlist.without_dont_cares(), connected, undriven: FxHashSet::default(), error: None }
    }
}
