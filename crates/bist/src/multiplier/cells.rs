//! Which inputs the marked cells of a netlist get, and which they can get.
//!
//! A wrong output of an adder cell always changes a whole product. So a test that gives a cell an input
//! detects every fault of that row of its truth table.

use carryforge_netlist::{Budget, GateSink, Netlist};
use carryforge_sim::{Simulator, Stimulus, Tape};
use carryforge_verify::sat::{Literal, Solver};

use crate::BistError;
use crate::error::require;
use crate::targets::varied_patterns;
use crate::words::{lanes_with, low_bits};

const MOST_CELL_INPUTS: usize = 8;

/// One row of one cell's truth table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Combination {
    /// The position among the [cells](Netlist::cells) of the full-scan view.
    pub cell: usize,
    /// Bit `i` is the value of input pin `i`.
    pub inputs: u32,
}

/// The combinations that no pattern gives a marked cell, in order.
///
/// # Errors
/// If the stimulus does not fit, or a cell has more than 8 inputs.
pub fn missed_combinations(netlist: &Netlist, stimulus: Stimulus<'_>) -> Result<Vec<Combination>, BistError> {
    let scan = netlist.full_scan();
    let count = stimulus.pattern_count(scan.inputs().len())?;
    let (mut pins, mut starts, mut missed) = (Vec::new(), vec![0], Vec::new());
    for (cell, instance) in scan.cells().iter().enumerate() {
        let (name, width) = (instance.cell_type().name(), instance.inputs().len());
        require(width <= MOST_CELL_INPUTS, || format!("cell `{name}` has more than {MOST_CELL_INPUTS} inputs"))?;
        pins.extend(instance.inputs());
        starts.push(pins.len());
        missed.extend((0..1 << width).map(|inputs| Combination { cell, inputs }));
    }
    if missed.is_empty() {
        return Ok(missed);
    }
    let mut simulator = Simulator::from(Tape::observing(&scan, &pins));
    let (mut inputs, mut values) = (vec![[0]; scan.inputs().len()], vec![0; pins.len()]);
    for word in 0..count.div_ceil(64) {
        inputs.iter_mut().enumerate().for_each(|(input, value)| stimulus.fill(input, word, value));
        simulator.eval(inputs.as_flattened(), &mut values);
        let lanes = low_bits((count - 64 * word).min(64) as usize);
        missed.retain(|row| lanes_with(&values[starts[row.cell]..starts[row.cell + 1]], row.inputs) & lanes == 0);
    }
    Ok(missed)
}

/// The combinations of which a SAT solver proves that no input produces them, in order.
///
/// One that takes more conflicts than the effort allows, or comes after the time limit, is left out.
///
/// # Errors
/// If a cell has more than 8 inputs.
pub fn unreachable_combinations(netlist: &Netlist, budget: &Budget) -> Result<Vec<Combination>, BistError> {
    let scan = netlist.full_scan();
    let mut open = missed_combinations(&scan, (&varied_patterns(scan.inputs().len())).into())?;
    let each = budget.clone().with_work_limit(budget.effort().choose(500, 2_000, 100_000));
    // In the order of the gates, so that each proof can use the earlier ones, and sees no later gate.
    let mut solver = Solver::new();
    let mut literals = scan.signal_map(solver.constant(false));
    scan.inputs().iter().for_each(|&input| literals[input] = solver.variable());
    let mut gates = scan.gates().peekable();
    open.retain(|row| {
        if budget.interruption().is_some() {
            return false;
        }
        let pins = scan.cells()[row.cell].inputs();
        while let Some(gate) = gates.next_if(|gate| pins.iter().any(|&pin| gate.output <= pin)) {
            let fanins: Vec<Literal> = gate.fanins.iter().map(|&fanin| literals[fanin]).collect();
            literals[gate.output] = solver.gate(gate.kind, &fanins);
        }
        let wanted = |(bit, &pin)| if row.inputs >> bit & 1 == 1u32 { literals[pin] } else { !literals[pin] };
        let wanted: Vec<Literal> = (0u32..).zip(pins).map(wanted).collect();
        let is_proved = solver.solve(&wanted, &each) == Ok(false);
        if is_proved {
            solver.add_clause(wanted.into_iter().map(|literal| !literal));
        }
        is_proved
    });
    Ok(open)
}
