//! The ports of a graph's hardware, and the numbers that they must show.

use rustc_hash::FxHashSet;

use crate::plan::{Binding, Operation};
use crate::words::low_bits;

/// The ports that every data path has.
const CONTROL_PORTS: [&str; 6] = ["clock", "test", "start", "ready", "done", "pass"];

/// A bus of the module.
#[derive(Clone, Debug)]
pub(super) struct Bus {
    pub(super) name: String,
    pub(super) bits: usize,
}

/// Where an operand comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Origin {
    /// The input bus at this position.
    Input(usize),
    /// The result of this node.
    Node(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Interface {
    pub(super) inputs: Vec<Bus>,
    pub(super) outputs: Vec<(Bus, Origin)>,
    /// Both operands of each operation. Inputs and outputs have none.
    pub(super) operands: Vec<Vec<Origin>>,
}

impl Interface {
    pub(super) fn new(binding: &Binding) -> Self {
        let nodes = binding.graph().nodes();
        let mut taken: FxHashSet<String> = CONTROL_PORTS.map(str::to_owned).into_iter().collect();
        let mut bus = |name: &str, bits: u16| {
            let mut name: String = name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
            if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
                name.insert(0, 'n');
            }
            while !taken.insert(name.clone()) {
                name.push('_');
            }
            Bus { name, bits: bits.into() }
        };
        let read: FxHashSet<usize> = nodes.iter().flat_map(|node| node.operands.iter().copied()).collect();
        let (mut inputs, mut outputs, mut operands, mut origins) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (index, node) in nodes.iter().enumerate() {
            let bits = binding.bits(index);
            let mut own: Vec<Origin> = node.operands.iter().map(|&operand| origins[operand]).collect();
            origins.push(Origin::Node(index));
            match node.operation {
                Operation::Input => {
                    origins[index] = Origin::Input(inputs.len());
                    inputs.push(bus(&node.name, bits));
                }
                Operation::Output => outputs.extend(own.pop().map(|origin| (bus(&node.name, bits), origin))),
                operation => {
                    while own.len() < 2 {
                        let suffix = [["a", "b"], ["a", "k"]][usize::from(operation == Operation::Multiply)][own.len()];
                        own.push(Origin::Input(inputs.len()));
                        inputs.push(bus(&format!("{}_{suffix}", node.name), bits));
                    }
                    if !read.contains(&index) {
                        outputs.push((bus(&node.name, bits), Origin::Node(index)));
                    }
                }
            }
            operands.push(own);
        }
        Self { inputs, outputs, operands }
    }

    /// The outputs by plain arithmetic on the graph, which knows nothing of the schedule or the registers.
    pub(super) fn evaluate(&self, binding: &Binding, inputs: &[u64]) -> Vec<u64> {
        let value = |origin: Origin, results: &[u64]| match origin {
            Origin::Input(input) => inputs[input] & low_bits(self.inputs[input].bits),
            Origin::Node(node) => results[node],
        };
        let mut results = Vec::new();
        for (index, node) in binding.graph().nodes().iter().enumerate() {
            let operands: Vec<u64> = self.operands[index].iter().map(|&origin| value(origin, &results)).collect();
            let result = match (node.operation, &operands[..]) {
                (Operation::Add, &[a, b]) => a.wrapping_add(b),
                (Operation::Subtract, &[a, b]) => a.wrapping_sub(b),
                (Operation::Multiply, &[a, b]) => a.wrapping_mul(b),
                (Operation::Compare, &[a, b]) => u64::from(if node.is_greater { a > b } else { a < b }),
                _ => 0,
            };
            results.push(result & low_bits(binding.bits(index).into()));
        }
        self.outputs.iter().map(|(bus, origin)| value(*origin, &results) & low_bits(bus.bits)).collect()
    }
}
