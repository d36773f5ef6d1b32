//! The circuit of each type of module.

use carryforge_netlist::{Builder, GateSink, Netlist, Signal};

use crate::BistError;
use crate::logic::ripple;
use crate::plan::{Binding, Node, Operation};

/// An input of an adder that chooses its operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Control {
    Subtract,
    Compare,
    Greater,
}

impl Control {
    pub(super) fn is_raised_for(self, node: &Node) -> bool {
        let compares = node.operation == Operation::Compare;
        match self {
            Self::Subtract => compares || node.operation == Operation::Subtract,
            Self::Compare => compares,
            Self::Greater => compares && node.is_greater,
        }
    }
}

/// What all modules of one type are copies of. Its inputs are two words and then the controls.
#[derive(Clone, Debug)]
pub(super) struct Unit {
    pub(super) circuit: Netlist,
    pub(super) bits: usize,
    pub(super) controls: Vec<Control>,
    /// The bits of each register-fed port, and then of the inputs that no register feeds, if there are any.
    pub(super) feeds: Vec<usize>,
    /// The length of its test, in units of T.
    pub(super) test_length: usize,
}

/// The units, and for each module the position of its own.
pub(super) fn units_of(binding: &Binding) -> Result<(Vec<Unit>, Vec<usize>), BistError> {
    let path = binding.data_path();
    let (mut units, mut unit_of) = (Vec::new(), Vec::new());
    for (index, module) in path.modules().iter().enumerate() {
        if path.kinds[index] < index {
            unit_of.push(unit_of[path.kinds[index]]);
            continue;
        }
        let runs_here = |node: usize| binding.slot(node).is_some_and(|slot| path.kinds[slot.module] == index);
        let nodes = binding.graph().nodes().iter().enumerate().filter(|&(at, _)| runs_here(at));
        let nodes: Vec<&Node> = nodes.map(|(_, node)| node).collect();
        let mut controls = vec![Control::Subtract, Control::Compare, Control::Greater];
        controls.retain(|control| nodes.iter().any(|node| control.is_raised_for(node)));

        let bits = usize::from(binding.module_bits(index));
        let mut builder = Builder::new("unit");
        let (a, b) = (builder.input_bus("a", bits), builder.input_bus("b", bits));
        let multiplies = nodes.iter().any(|node| node.operation == Operation::Multiply);
        let result = if multiplies { multiply(&mut builder, &a, &b) } else { add(&mut builder, &a, &b, &controls) };
        builder.output_bus("y", &result);
        let circuit = builder.finish()?.simplified();

        let mut feeds = vec![bits; module.inputs.len()];
        feeds.extend(Some(circuit.inputs().len() - bits * feeds.len()).filter(|&rest| rest > 0));
        unit_of.push(units.len());
        units.push(Unit { circuit, bits, controls, feeds, test_length: module.test_length as usize });
    }
    Ok((units, unit_of))
}

/// The lower half of an array multiplier, which few random patterns test.
fn multiply(builder: &mut Builder, a: &[Signal], b: &[Signal]) -> Vec<Signal> {
    let zero = builder.constant(false);
    let mut sum = vec![zero; a.len()];
    for (shift, &factor) in b.iter().enumerate() {
        let row: Vec<Signal> = a[..a.len() - shift].iter().map(|&bit| builder.and(bit, factor)).collect();
        let upper = ripple(builder, &sum[shift..], &row, zero).0;
        sum[shift..].copy_from_slice(&upper);
    }
    sum
}

fn add(builder: &mut Builder, a: &[Signal], b: &[Signal], controls: &[Control]) -> Vec<Signal> {
    let [subtract, compare, greater] = [Control::Subtract, Control::Compare, Control::Greater].map(|control| {
        if controls.contains(&control) { builder.input(format!("{control:?}")) } else { builder.constant(false) }
    });
    // `a + !b` carries if `a > b`, and with a carry in if `a >= b`.
    let addend: Vec<Signal> = b.iter().map(|&bit| builder.xor(bit, subtract)).collect();
    let (not_greater, not_compare) = (builder.not(greater), builder.not(compare));
    let carry_in = builder.and(subtract, not_greater);
    let (sum, carry) = ripple(builder, a, &addend, carry_in);
    let answer = builder.xor(carry, not_greater);
    let mut result = vec![builder.mux(compare, answer, sum[0])];
    result.extend(sum[1..].iter().map(|&bit| builder.and(bit, not_compare)));
    result
}
