//! The two papers of Pudi and Sridharan on majority logic, and the layouts.

pub(super) mod adders;
pub(super) mod cells;
pub(super) mod theorems;

use anyhow::Result;
use carryforge::majority::layout::{LayoutParams, place_and_route};
use carryforge::majority::{AdderParams, Architecture, MajorityNetlist, synthesize_adder};
use carryforge::verify::{Arithmetic, Operation, ProofParams, prove};

fn named(width: usize, architecture: Architecture) -> Result<MajorityNetlist> {
    Ok(synthesize_adder(&AdderParams::new(width).with_architecture(architecture))?)
}

/// The clock zones from the inputs to the outputs, once the circuit is placed and routed.
fn laid_out_latency(circuit: &MajorityNetlist) -> Result<u32> {
    Ok(place_and_route(circuit, &LayoutParams::default())?.latency())
}

/// The depth of each carry from `c_1` up. A sum's last input is its carry-in.
fn carry_depths(adder: &MajorityNetlist) -> Vec<u32> {
    let (levels, outputs) = (adder.levels(), adder.outputs());
    let inner = outputs[1..outputs.len() - 1].iter().filter_map(|&sum| Some(adder.fanins(sum)?[2]));
    inner.chain(outputs.last().copied()).map(|carry| levels[carry.node()]).collect()
}

fn bits(number: usize, count: usize) -> Vec<bool> {
    (0..count).map(|bit| number >> bit & 1 == 1).collect()
}

/// The sum of the operands in a pattern's number: `a`, `b` and `cin`, from its low end.
fn sum_of(pattern: usize, width: usize) -> Vec<bool> {
    let mask = (1 << width) - 1;
    bits((pattern & mask) + (pattern >> width & mask) + (pattern >> (2 * width)), width + 1)
}

/// On every input up to 8 bits, and by proof above.
fn adds(circuit: &MajorityNetlist) -> Result<bool> {
    let (inputs, width) = (circuit.input_count(), circuit.outputs().len() - 1);
    if width <= 8 {
        return Ok((0..1 << inputs).all(|pattern| circuit.evaluate(&bits(pattern, inputs)) == sum_of(pattern, width)));
    }
    let netlist = circuit.to_netlist();
    Ok(prove(&netlist, &Arithmetic::from_names(&netlist, Operation::Add)?, &ProofParams::default())?
        .verdict
        .is_proved())
}
