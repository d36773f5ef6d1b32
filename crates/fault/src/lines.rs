//! A netlist with every stem and branch as a wire of its own, so that each fault has one place.

use carryforge_netlist::{Cell, GateKind, Netlist, Signal, SignalMap};
use carryforge_sim::Stimulus;
use smallvec::SmallVec;

use crate::Line;

pub(crate) type Pins = SmallVec<[u32; 4]>;

/// An input, a gate, or a branch, which is a buffer.
#[derive(Clone, Debug)]
pub(crate) struct Wire {
    /// Never a majority or a multiplexer, and `None` for an input.
    pub(crate) kind: Option<GateKind>,
    pub(crate) fanins: Pins,
}

/// Wires are in topological order, with the inputs first.
#[derive(Clone, Debug)]
pub(crate) struct Lines {
    pub(crate) wires: Vec<Wire>,
    pub(crate) outputs: Vec<u32>,
    /// The lines that have faults, with their wires, ascending. Wires inside cells have none.
    pub(crate) listed: Vec<(Line, u32)>,
    /// For each wire and stuck value, the equivalent fault on its reader's output, as `2 * wire + value`.
    pub(crate) equivalents: Vec<[Option<u32>; 2]>,
    pub(crate) stems: SignalMap<Option<u32>>,
    readers: SignalMap<u32>,
}

impl Lines {
    /// The lines of a combinational netlist. A library cell counts as one gate.
    pub(crate) fn new(netlist: &Netlist) -> Self {
        let mut cell_at = netlist.signal_map(None);
        let mut is_inner = netlist.signal_map(false);
        let mut readers = netlist.signal_map(0);
        for (index, cell) in netlist.cells().iter().enumerate().filter(|(_, cell)| cell.cell_type().is_from_library()) {
            cell.members().iter().for_each(|&member| is_inner[member] = true);
            cell.members().first().into_iter().for_each(|&first| cell_at[first] = Some(index));
            cell.inputs().iter().for_each(|&input| readers[input] += 1);
        }
        let plain_pins = netlist.gates().filter(|gate| !is_inner[gate.output]).flat_map(|gate| gate.fanins);
        plain_pins.chain(netlist.outputs()).for_each(|&signal| readers[signal] += 1);

        let stems = netlist.signal_map(None);
        let mut lines = Self {
            wires: Vec::new(),
            outputs: Vec::new(),
            listed: Vec::new(),
            equivalents: Vec::new(),
            stems,
            readers,
        };
        for &input in netlist.inputs() {
            let wire = lines.wire(None, Pins::new());
            lines.list_stem(input, wire);
        }
        for gate in netlist.gates() {
            if let Some(index) = cell_at[gate.output] {
                lines.add_cell(index, &netlist.cells()[index]);
            } else if !is_inner[gate.output] {
                let pins = gate.fanins.iter().enumerate();
                let pins: Pins =
                    pins.map(|(pin, &fanin)| lines.read(fanin, Line::GatePin { gate: gate.output, pin })).collect();
                let wire = lines.gate(gate.kind, &pins);
                lines.list_stem(gate.output, wire);
                lines.collapse(&pins, wire, |_, value| forced_output(gate.kind, pins.len(), value));
            }
        }
        let outputs = netlist.outputs().iter().enumerate();
        lines.outputs = outputs.map(|(position, &output)| lines.read(output, Line::Output(position))).collect();
        lines
    }

    fn add_cell(&mut self, index: usize, cell: &Cell) {
        let logic = cell.cell_type().logic();
        let pins = cell.inputs().iter().enumerate();
        let pins: Pins = pins.map(|(pin, &input)| self.read(input, Line::CellPin { cell: index, pin })).collect();
        let mut inner = logic.signal_map(0);
        logic.inputs().iter().zip(&pins).for_each(|(&input, &wire)| inner[input] = wire);
        for gate in logic.gates() {
            inner[gate.output] = self.gate(gate.kind, &gate.fanins.iter().map(|&fanin| inner[fanin]).collect::<Pins>());
        }
        for (&output, &source) in cell.outputs().iter().zip(logic.outputs()) {
            // The pin is behind a buffer, so that its faults do not reach the cell's other outputs.
            let wire = self.gate(GateKind::Buf, &[inner[source]]);
            self.list_stem(output, wire);
            if cell.outputs().len() == 1 && pins.len() <= 6 {
                let columns = &Stimulus::COUNTING_WORDS[..pins.len()];
                let table = logic.evaluate_signals(columns)[source];
                self.collapse(&pins, wire, |pin, value| {
                    let rows = if value { columns[pin] } else { !columns[pin] };
                    (table & rows == 0 || table & rows == rows).then_some(table & rows != 0)
                });
            }
        }
    }

    /// `forced` gives the output's value when one pin's value alone decides it.
    fn collapse(&mut self, pins: &[u32], output: u32, forced: impl Fn(usize, bool) -> Option<bool>) {
        for (pin, &wire) in pins.iter().enumerate() {
            self.equivalents[wire as usize] =
                [false, true].map(|value| forced(pin, value).map(|stuck| 2 * output + u32::from(stuck)));
        }
    }

    /// The wire on which one reader sees a signal: the stem itself, if it is the only reader.
    fn read(&mut self, signal: Signal, branch: Line) -> u32 {
        let stem = self.stems[signal].expect("only a cell's outputs are read from outside it");
        if self.readers[signal] == 1 {
            return stem;
        }
        let wire = self.gate(GateKind::Buf, &[stem]);
        self.listed.push((branch, wire));
        wire
    }

    fn list_stem(&mut self, signal: Signal, wire: u32) {
        self.stems[signal] = Some(wire);
        self.listed.push((Line::Stem(signal), wire));
    }

    fn gate(&mut self, kind: GateKind, pins: &[u32]) -> u32 {
        use GateKind::{And, Maj, Mux, Not, Or, Xnor, Xor};
        let (kind, fanins): (_, Pins) = match (kind, pins) {
            (Maj, &[a, b, c]) => (Or, [[a, b], [b, c], [c, a]].iter().map(|pair| self.gate(And, pair)).collect()),
            (Mux, &[select, if_one, if_zero]) => {
                let unselected = self.gate(Not, &[select]);
                (Or, [[select, if_one], [unselected, if_zero]].iter().map(|pair| self.gate(And, pair)).collect())
            }
            (Xor | Xnor, &[first, ref middle @ .., last]) => (
                kind,
                [middle.iter().fold(first, |parity, &pin| self.wire(Some(Xor), [parity, pin][..].into())), last][..]
                    .into(),
            ),
            _ => (kind, pins.into()),
        };
        self.wire(Some(kind), fanins)
    }

    fn wire(&mut self, kind: Option<GateKind>, fanins: Pins) -> u32 {
        self.wires.push(Wire { kind, fanins });
        self.equivalents.push([None; 2]);
        self.wires.len() as u32 - 1
    }
}

fn forced_output(kind: GateKind, pins: usize, value: bool) -> Option<bool> {
    let (kind, inverts) = kind.split_inversion();
    let decides = pins == 1 || (kind, value) == (GateKind::And, false) || (kind, value) == (GateKind::Or, true);
    decides.then_some(value != inverts)
}
