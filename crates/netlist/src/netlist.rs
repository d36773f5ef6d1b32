use std::sync::Arc;

use crate::{Cell, FlipFlop, GateKind, GateSink, NetlistError, OpaqueCell, Port, PortKind, Signal, SignalMap};

/// An immutable gate-level circuit, made by a [`Builder`](crate::Builder).
///
/// Gates are in topological order, so one pass over [`gates`](Self::gates) evaluates them. Analyses
/// borrow the netlist and return side tables.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Netlist {
    pub(crate) name: String,
    /// `None` for ports, flip-flops and the outputs of opaque cells.
    pub(crate) kinds: Vec<Option<GateKind>>,
    pub(crate) gate_count: usize,
    /// One longer than `kinds`: signal `s` reads `fanins[fanin_starts[s]..fanin_starts[s + 1]]`.
    pub(crate) fanin_starts: Vec<u32>,
    pub(crate) fanins: Vec<Signal>,
    /// May be shorter than `kinds`: generated gates have no names.
    pub(crate) names: Vec<Option<Box<str>>>,
    pub(crate) ports: Vec<Port>,
    pub(crate) inputs: Vec<Signal>,
    pub(crate) outputs: Vec<Signal>,
    pub(crate) flip_flops: Vec<FlipFlop>,
    pub(crate) cells: Vec<Cell>,
    pub(crate) opaque: Vec<OpaqueCell>,
    pub(crate) dont_cares: Option<Arc<Netlist>>,
}

/// One gate of a [`Netlist`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Gate<'a> {
    /// The signal that it drives.
    pub output: Signal,
    /// What it computes.
    pub kind: GateKind,
    /// The signals that it reads, in pin order.
    pub fanins: &'a [Signal],
}

impl Netlist {
    /// The most signals that a netlist can have.
    pub const MAX_SIGNALS: usize = 1 << 26;

    /// The module name.
    #[must_use]
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The same circuit under another module name.
    #[must_use]
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// All ports, in declaration order.
    #[must_use]
    pub fn ports(&self) -> &[Port] {
        &self.ports
    }

    /// The ports of one kind, in declaration order.
    pub fn ports_of(&self, kind: PortKind) -> impl Iterator<Item = &Port> {
        self.ports.iter().filter(move |port| port.kind == kind)
    }

    /// The first port of that name.
    #[must_use]
    pub fn port(&self, name: &str) -> Option<&Port> {
        self.ports.iter().find(|port| port.name == name)
    }

    /// The bits of all input ports, in declaration order and each bus from its lowest index up.
    #[must_use]
    pub fn inputs(&self) -> &[Signal] {
        &self.inputs
    }

    /// The bits of all output ports, ordered like [`inputs`](Self::inputs). A signal may be there
    /// twice, and may be an input.
    #[must_use]
    pub fn outputs(&self) -> &[Signal] {
        &self.outputs
    }

    /// The names of [`inputs`](Self::inputs), such as `a[3]`.
    pub fn input_names(&self) -> impl Iterator<Item = String> + '_ {
        self.ports_of(PortKind::Input).flat_map(Port::bit_names)
    }

    /// The names of [`outputs`](Self::outputs).
    pub fn output_names(&self) -> impl Iterator<Item = String> + '_ {
        self.ports_of(PortKind::Output).flat_map(Port::bit_names)
    }

    /// The flip-flops, in declaration order.
    #[must_use]
    pub fn flip_flops(&self) -> &[FlipFlop] {
        &self.flip_flops
    }

    /// What to call a flip-flop in a message: the name of its output, or else of its cell, or else its number.
    #[must_use]
    pub fn flip_flop_name(&self, flip_flop: &FlipFlop) -> String {
        let cell = || self.cells.iter().find(|cell| cell.members.contains(&flip_flop.output))?.name();
        let number = self.flip_flops.partition_point(|other| other.output < flip_flop.output);
        self.signal_name(flip_flop.output).or_else(cell).map_or_else(|| format!("ff{number}"), str::to_owned)
    }

    /// Whether there is no flip-flop, and no opaque cell that takes part in the logic.
    #[must_use]
    pub fn is_combinational(&self) -> bool {
        self.flip_flops.is_empty() && !self.opaque.iter().any(OpaqueCell::is_functional)
    }

    /// The opaque cells, in the order in which they were added.
    #[must_use]
    pub fn opaque_cells(&self) -> &[OpaqueCell] {
        &self.opaque
    }

    /// A circuit with the same inputs and outputs, which gives 1 where this one's output may be anything.
    /// Only proofs of equivalence use that freedom.
    #[must_use]
    pub fn dont_cares(&self) -> Option<&Self> {
        self.dont_cares.as_deref()
    }

    /// The same circuit with these [`dont_cares`](Self::dont_cares).
    ///
    /// # Errors
    /// Unless both are combinational, and have as many inputs and as many outputs.
    pub fn with_dont_cares(self, dont_cares: Self) -> Result<Self, NetlistError> {
        let shape = |netlist: &Self| (netlist.inputs.len(), netlist.outputs.len(), netlist.is_combinational());
        if !self.is_combinational() || shape(&self) != shape(&dont_cares) {
            return Err(NetlistError::BadDontCares);
        }
        Ok(Self { dont_cares: Some(Arc::new(dont_cares)), ..self })
    }

    /// The same circuit, taken at its word on every input.
    #[must_use]
    pub fn without_dont_cares(self) -> Self {
        Self { dont_cares: None, ..self }
    }

    /// The same circuit, with flip-flops that may power up as anything.
    #[must_use]
    pub fn without_power_up_values(mut self) -> Self {
        for flip_flop in &mut self.flip_flops {
            flip_flop.initial = None;
        }
        self
    }

    /// The signals that are inputs of the [full-scan view](Self::full_scan), in its order: the inputs, the
    /// flip-flops, and the outputs of the opaque cells that take part in the logic.
    pub fn scan_sources(&self) -> impl Iterator<Item = Signal> + '_ {
        let states = self.flip_flops.iter().map(|flip_flop| flip_flop.output);
        let opaque =
            self.opaque.iter().filter(|cell| cell.is_functional()).flat_map(|cell| cell.outputs.iter().copied());
        self.inputs.iter().copied().chain(states).chain(opaque)
    }

    /// The marked cells, in the order of their first members.
    #[must_use]
    pub fn cells(&self) -> &[Cell] {
        &self.cells
    }

    /// The number of signals: ports, flip-flops, the outputs of opaque cells, and gates.
    #[must_use]
    pub fn signal_count(&self) -> usize {
        self.kinds.len()
    }

    /// The number of gates, with buffers, inverters and constants.
    #[must_use]
    pub fn gate_count(&self) -> usize {
        self.gate_count
    }

    /// All signals, in topological order.
    pub fn signals(&self) -> impl DoubleEndedIterator<Item = Signal> + ExactSizeIterator + use<> {
        (0..self.kinds.len() as u32).map(Signal)
    }

    /// All gates, in topological order.
    pub fn gates(&self) -> impl DoubleEndedIterator<Item = Gate<'_>> {
        self.signals().filter_map(|output| Some(Gate { output, kind: self.kind(output)?, fanins: self.fanins(output) }))
    }

    /// The kind of the gate that drives `signal`, or `None` if no gate does.
    ///
    /// # Panics
    /// If the signal is not of this netlist.
    #[must_use]
    #[inline]
    pub fn kind(&self, signal: Signal) -> Option<GateKind> {
        self.kinds[signal.index()]
    }

    /// What the gate that drives `signal` reads: nothing for an input or a flip-flop.
    ///
    /// # Panics
    /// If the signal is not of this netlist.
    #[must_use]
    #[inline]
    pub fn fanins(&self, signal: Signal) -> &[Signal] {
        let index = signal.index();
        &self.fanins[self.fanin_starts[index] as usize..self.fanin_starts[index + 1] as usize]
    }

    /// The name that the signal was given. An input has the name of its port's bit.
    #[must_use]
    pub fn signal_name(&self, signal: Signal) -> Option<&str> {
        self.names.get(signal.index())?.as_deref()
    }

    /// The first signal of that name, or else the signal on the output bit of that name. This takes
    /// linear time.
    #[must_use]
    pub fn find_signal(&self, name: &str) -> Option<Signal> {
        let named = self.signals().find(|&signal| self.signal_name(signal) == Some(name));
        named.or_else(|| Some(self.outputs[self.output_names().position(|output| output == name)?]))
    }

    /// A side table with `value` for every signal.
    #[must_use]
    pub fn signal_map<T: Clone>(&self, value: T) -> SignalMap<T> {
        SignalMap(vec![value; self.signal_count()])
    }

    /// Evaluates one pattern of the [full-scan view](Self::full_scan), slowly and plainly. The
    /// simulators of `carryforge-sim` are the fast way.
    ///
    /// # Panics
    /// Unless there is one value for each of the [`scan_sources`](Self::scan_sources).
    #[must_use]
    pub fn evaluate(&self, inputs: &[bool]) -> Vec<bool> {
        let scan = self.full_scan();
        let words: Vec<u64> = inputs.iter().map(|&bit| u64::from(bit)).collect();
        let values = scan.evaluate_signals(&words);
        scan.outputs.iter().map(|&output| values[output] & 1 == 1).collect()
    }

    /// Like [`evaluate`](Self::evaluate), with `None` for an unknown value. Each gate's output is known
    /// where its known inputs decide it.
    ///
    /// # Panics
    /// Unless there is one value for each of the [`scan_sources`](Self::scan_sources).
    #[must_use]
    pub fn evaluate_cube(&self, inputs: &[Option<bool>]) -> Vec<Option<bool>> {
        let scan = self.full_scan();
        assert_eq!(inputs.len(), scan.inputs.len(), "one value for each input and flip-flop");
        let mut values = scan.signal_map(None);
        scan.inputs.iter().zip(inputs).for_each(|(&input, &value)| values[input] = value);
        for gate in scan.gates() {
            values[gate.output] = gate.kind.evaluate_unknowns(gate.fanins.iter().map(|&fanin| values[fanin]));
        }
        scan.outputs.iter().map(|&output| values[output]).collect()
    }

    /// The value of every signal on 64 patterns, one in each bit of a word. Clocks are 0, and a flip-flop shows the
    /// value that it is given, whatever its set and reset.
    ///
    /// # Panics
    /// Unless there is one word for each of the [`scan_sources`](Self::scan_sources).
    #[must_use]
    pub fn evaluate_signals(&self, inputs: &[u64]) -> SignalMap<u64> {
        assert_eq!(inputs.len(), self.scan_sources().count(), "one value for each input and flip-flop");
        let mut values = self.signal_map(0);
        for (source, &word) in self.scan_sources().zip(inputs) {
            values[source] = word;
        }
        for gate in self.gates() {
            values[gate.output] = gate.kind.evaluate(gate.fanins.iter().map(|&fanin| values[fanin]));
        }
        values
    }

    /// Copies this combinational circuit, with its cells, into `sink`, and returns its outputs there.
    ///
    /// # Panics
    /// If there are flip-flops, or `inputs` is not as long as [`inputs`](Self::inputs).
    pub fn instantiate<S: GateSink + ?Sized>(&self, sink: &mut S, inputs: &[S::Signal]) -> Vec<S::Signal> {
        assert!(self.is_combinational(), "only a combinational circuit can be instantiated");
        assert_eq!(inputs.len(), self.inputs.len(), "one signal for each input");
        if !self.opaque.is_empty() || self.clock_signals().next().is_some() {
            return self.full_scan().instantiate(sink, inputs);
        }
        let mut copies = self.signal_map(None);
        for (&input, &copy) in self.inputs.iter().zip(inputs) {
            copies[input] = Some(copy);
        }
        let copies_of = |copies: &SignalMap<Option<S::Signal>>, signals: &[Signal]| -> Vec<S::Signal> {
            signals.iter().map(|&signal| copies[signal].expect("fan-ins come first")).collect()
        };
        let mut cells = self.cells.iter().filter(|cell| !cell.members.is_empty()).peekable();
        let mut next_outside_cell = 0;
        for gate in self.gates() {
            if let Some(cell) = cells.next_if(|cell| cell.members[0] == gate.output) {
                let outputs = sink.cell(&cell.cell_type, &copies_of(&copies, &cell.inputs));
                for (&output, copy) in cell.outputs.iter().zip(outputs) {
                    copies[output] = Some(copy);
                }
                next_outside_cell = gate.output.index() + cell.members.len();
            } else if gate.output.index() >= next_outside_cell {
                copies[gate.output] = Some(sink.gate(gate.kind, &copies_of(&copies, gate.fanins)));
            }
        }
        copies_of(&copies, &self.outputs)
    }
}
