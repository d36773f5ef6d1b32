//! The same blocks as netlists.

use std::collections::BTreeSet;

use carryforge_fault::{Fault, FaultId, FaultList, Line};
use carryforge_netlist::{Budget, Builder, GateKind, GateSink, Netlist, Signal, SignalMap};

use super::block::Kind;
use super::{Block, Observation};
use crate::BistError;
use crate::logic::ripple;
use crate::targets::redundant_among;

/// A block being drawn. Buffers on the pins of each cell and inverter give their faults lines of their own.
struct Drawing<'a> {
    block: &'a Block,
    builder: Builder,
    /// A site, and the number of its fault that is built in.
    fault: Option<(usize, usize)>,
    /// For each cell, the copies of its signals, and the buffers on its outputs.
    cells: Vec<(SignalMap<Signal>, [Signal; 2])>,
    /// For each inverter, its input and its output.
    inverters: Vec<[Signal; 2]>,
}

impl Block {
    /// The block as gates, with one fault built in or none. Its ports are `x`, `y` and `z`.
    ///
    /// # Panics
    /// If there is no such fault.
    #[must_use]
    pub fn netlist(&self, fault: Option<usize>) -> Netlist {
        Drawing::new(self, fault).builder.finish().expect("a block is well formed")
    }

    /// Those of some faults, by number, of which it is proved that no operands detect them.
    ///
    /// # Errors
    /// As for [`gate_level_faults`](Self::gate_level_faults), or if the time runs out.
    pub fn redundant_among(&self, faults: &[usize], budget: &Budget) -> Result<Vec<usize>, BistError> {
        let (list, wanted) = (self.gate_level_faults()?, BTreeSet::from_iter(faults));
        let ids: Vec<FaultId> = list.ids().filter(|id| wanted.contains(&id.index())).collect();
        Ok(redundant_among(&list, &ids, budget)?.into_iter().map(FaultId::index).collect())
    }

    /// The block's faults, in order, on its [netlist](Self::netlist): for test generation, or for the
    /// gate-level simulator.
    ///
    /// # Errors
    /// If the table has other faults than single stuck-at faults of plain gates.
    pub fn gate_level_faults(&self) -> Result<FaultList, BistError> {
        let (drawing, local) = (Drawing::new(self, None), self.table.faults());
        let refusal = || BistError::Parameter("gate level needs a table of stuck-at faults on plain gates".to_owned());
        let mut faults = Vec::with_capacity(self.fault_count());
        for (copies, outputs) in &drawing.cells {
            for id in local.ids() {
                let &Fault::StuckAt(line, value) = local.fault(id) else { return Err(refusal()) };
                let line = match line {
                    Line::Stem(signal) => Line::Stem(copies[signal]),
                    Line::GatePin { gate, pin } => Line::GatePin { gate: copies[gate], pin },
                    Line::Output(output) => Line::GatePin { gate: outputs[output], pin: 0 },
                    _ => return Err(refusal()),
                };
                faults.push(Fault::StuckAt(line, value));
            }
        }
        let pins = drawing.inverters.as_flattened().iter();
        faults.extend(pins.flat_map(|&pin| [false, true].map(|value| Fault::StuckAt(Line::Stem(pin), value))));
        Ok(FaultList::new(&drawing.builder.finish()?, faults)?)
    }
}

impl<'a> Drawing<'a> {
    fn new(block: &'a Block, fault: Option<usize>) -> Self {
        let mut builder = Builder::new(format!("{:?}", block.kind).to_lowercase());
        let (x, y) = (builder.input_bus("x", block.widths[0]), builder.input_bus("y", block.widths[1]));
        let fault = fault.map(|fault| block.locate(fault));
        let mut drawing = Self { block, builder, fault, cells: Vec::new(), inverters: Vec::new() };
        let result = match block.kind {
            Kind::Adder => drawing.add(&x, &y, false).0,
            Kind::Subtractor => drawing.add(&x, &y, true).0,
            Kind::Comparator => {
                let (difference, carry) = drawing.add(&y, &x, true);
                let parity = drawing.parity(&difference);
                vec![drawing.builder.xnor(carry, parity)]
            }
            Kind::Multiplier => drawing.multiply(&x, &y),
        };
        drawing.builder.output_bus("z", &result);
        drawing
    }

    fn cell(&mut self, inputs: [Signal; 3]) -> [Signal; 2] {
        let table = &self.block.table;
        let here = self.fault.filter(|fault| fault.0 == self.cells.len());
        let faulty = here.map(|(_, local)| table.faults().inject(table.id(local)));
        let logic = faulty.as_ref().unwrap_or(table.faults().netlist());
        let mut copies = logic.signal_map(inputs[0]);
        logic.inputs().iter().zip(inputs).for_each(|(&pin, input)| copies[pin] = self.builder.buf(input));
        for gate in logic.gates() {
            let fanins: Vec<Signal> = gate.fanins.iter().map(|&fanin| copies[fanin]).collect();
            copies[gate.output] = self.builder.gate(gate.kind, &fanins);
        }
        let outputs = [0, 1].map(|output| self.builder.buf(copies[logic.outputs()[output]]));
        self.cells.push((copies, outputs));
        outputs
    }

    fn invert(&mut self, signal: Signal) -> Signal {
        let input = self.builder.buf(signal);
        let output = match self.fault.filter(|fault| fault.0 == self.block.cell_count() + self.inverters.len()) {
            Some((_, local)) => self.builder.constant(local == 0 || local == 3),
            None => self.builder.not(input),
        };
        self.inverters.push([input, output]);
        output
    }

    fn add(&mut self, a: &[Signal], b: &[Signal], subtracts: bool) -> (Vec<Signal>, Signal) {
        let mut carry = self.builder.constant(subtracts);
        let add_bit = |(&a, &b): (&Signal, &Signal)| {
            let b = if subtracts { self.invert(b) } else { b };
            let [sum, carry_out] = self.cell([a, b, carry]);
            carry = carry_out;
            sum
        };
        (a.iter().zip(b).map(add_bit).collect(), carry)
    }

    fn parity(&mut self, bits: &[Signal]) -> Signal {
        let mut taps = vec![self.builder.constant(false)];
        taps.extend(bits.iter().enumerate().filter(|(bit, _)| self.block.taps >> bit & 1 == 1).map(|(_, &tap)| tap));
        self.builder.gate(GateKind::Xor, &taps)
    }

    fn multiply(&mut self, x: &[Signal], y: &[Signal]) -> Vec<Signal> {
        let (zero, top) = (self.builder.constant(false), x.len() - 1);
        let mut sums: Vec<Signal> = x.iter().map(|&x| self.builder.and(x, y[0])).collect();
        let (mut carries, mut low) = (vec![zero; top], vec![sums[0]]);
        for &y in &y[1..] {
            for i in 0..top {
                let product = self.builder.and(x[i], y);
                [sums[i], carries[i]] = self.cell([sums[i + 1], product, carries[i]]);
            }
            sums[top] = self.builder.and(x[top], y);
            low.push(sums[0]);
        }
        let mut rippling = self.parity(&low);
        for i in 0..top {
            [sums[i], rippling] = self.cell([sums[i + 1], rippling, carries[i]]);
        }
        sums[top] = rippling;
        match self.block.observation {
            Observation::Full => [low, sums].concat(),
            Observation::Add => {
                low.resize(x.len(), zero);
                ripple(&mut self.builder, &sums, &low, zero).0
            }
            _ => sums,
        }
    }
}
