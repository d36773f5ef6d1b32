//! What each fault of a full adder does to its truth table.

use std::sync::Arc;

use carryforge_fault::{Fault, FaultId, FaultList, Line};
use carryforge_netlist::{CellType, GateSink, Netlist};

use crate::BistError;
use crate::error::require;

/// The faults of one full-adder cell, as a table from fault and inputs to wrong outputs. Clones are cheap.
///
/// The cell's inputs are `a`, `b` and the carry, and its outputs the sum and the carry, in that order. In a
/// *row*, bit `i` is input `i`. The default has the 30 pin faults of [`CellType::full_adder`].
#[derive(Clone, Debug)]
pub struct CellTable {
    faults: Arc<FaultList>,
    flips: Arc<[[u8; 8]]>,
}

impl Default for CellTable {
    fn default() -> Self {
        Self::pin_faults(CellType::full_adder().logic()).expect("the built-in cell is a full adder")
    }
}

fn truth_table(cell: &Netlist) -> [u8; 8] {
    let values = cell.evaluate_signals(&[0xAA, 0xCC, 0xF0]);
    let [sum, carry] = [0, 1].map(|output| values[cell.outputs()[output]] as u8);
    std::array::from_fn(|row| sum >> row & 1 | (carry >> row & 1) << 1)
}

pub(super) fn is_full_adder(cell: &Netlist) -> bool {
    let has_pins = (cell.inputs().len(), cell.outputs().len()) == (3, 2) && cell.is_combinational();
    has_pins && truth_table(cell) == [0, 1, 1, 2, 1, 2, 2, 3]
}

/// What inverting the outputs in `flip` adds to a cell's result, in units of its weight.
#[inline]
pub(super) fn error_of(row: usize, flip: u8) -> i8 {
    let good = (0b11_10_10_01_10_01_01_00u16 >> (2 * row) & 3) as i8;
    (good ^ flip as i8) - good
}

impl CellTable {
    /// The table of any list of faults of a cell, under any fault model.
    ///
    /// # Errors
    /// If the cell is not a full adder.
    pub fn new(faults: &FaultList) -> Result<Self, BistError> {
        let cell = faults.netlist();
        require(is_full_adder(cell), || {
            format!("`{}` is not a full adder with three inputs, and the sum and the carry as outputs", cell.name())
        })?;
        let good = truth_table(cell);
        let flips = |id| {
            let faulty = truth_table(&faults.inject(id));
            std::array::from_fn(|row| faulty[row] ^ good[row])
        };
        Ok(Self { flips: faults.ids().map(flips).collect(), faults: Arc::new(faults.clone()) })
    }

    /// The paper's model: both stuck-at faults of every pin of every gate.
    ///
    /// # Errors
    /// If the cell is not a full adder.
    pub fn pin_faults(cell: &Netlist) -> Result<Self, BistError> {
        let cell = cell.full_scan().map_gates(|builder, gate, fanins| builder.gate(gate.kind, fanins))?;
        let mut readers = cell.signal_map(0);
        cell.gates().flat_map(|gate| gate.fanins).chain(cell.outputs()).for_each(|&signal| readers[signal] += 1);
        let mut lines = Vec::new();
        for gate in cell.gates() {
            for (pin, &fanin) in gate.fanins.iter().enumerate() {
                lines.push(if readers[fanin] > 1 {
                    Line::GatePin { gate: gate.output, pin }
                } else {
                    Line::Stem(fanin)
                });
            }
            lines.push(Line::Stem(gate.output));
        }
        let faults = lines.into_iter().flat_map(|line| [false, true].map(|value| Fault::StuckAt(line, value)));
        Self::new(&FaultList::new(&cell, faults)?)
    }

    /// The cell and its faults.
    #[must_use]
    pub fn faults(&self) -> &FaultList {
        &self.faults
    }

    /// For each fault and each row, the outputs that are wrong: bit 0 for the sum, and bit 1 for the carry.
    #[must_use]
    pub fn flips(&self) -> &[[u8; 8]] {
        &self.flips
    }

    pub(super) fn id(&self, fault: usize) -> FaultId {
        self.faults.ids().nth(fault).expect("the fault is of this table")
    }
}
