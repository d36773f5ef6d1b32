//! Orders a graph's nodes and gives each a slot, reusing the slots of values that are no longer read.

use crate::lut_graph::LutGraph;
use crate::mapping::count_readers;
use crate::operation::{Opcode, Operation, VARIABLES};

#[derive(Debug)]
pub(crate) struct Program {
    pub(crate) operations: Vec<Operation>,
    pub(crate) slots: usize,
}

pub(crate) fn schedule(graph: &LutGraph) -> Program {
    best_order(graph).1
}

/// Of two orders, as drawn and output by output, the one whose program has the fewest slots.
pub(crate) fn best_order(graph: &LutGraph) -> (Vec<u32>, Program) {
    let readers = count_readers(graph);
    let by_output = || graph.outputs.iter().map(|output| output.node);
    let as_drawn = (graph.inputs as u32..graph.nodes.len() as u32).filter(|&node| readers[node as usize] > 0);
    let [first, second] =
        [depth_first(graph, as_drawn.chain(by_output())), depth_first(graph, by_output())].map(|order| {
            let program = emit(graph, &order, readers.clone());
            (order, program)
        });
    if first.1.slots <= second.1.slots { first } else { second }
}

/// Lists each root after all that it reads, so an input comes just before its first reader.
fn depth_first(graph: &LutGraph, roots: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut listed = vec![false; graph.nodes.len()];
    let (mut order, mut path) = (Vec::new(), Vec::new());
    for root in roots {
        path.push(root);
        while let Some(&node) = path.last() {
            let leaves = graph.nodes[node as usize].leaves();
            if let Some(&leaf) = leaves.iter().rev().find(|&&leaf| !listed[leaf as usize]) {
                path.push(leaf);
            } else {
                path.pop();
                if !std::mem::replace(&mut listed[node as usize], true) {
                    order.push(node);
                }
            }
        }
    }
    order
}

fn emit(graph: &LutGraph, order: &[u32], mut readers_left: Vec<u32>) -> Program {
    let mut outputs_by_node: Vec<(u32, u32)> = graph.outputs.iter().map(|output| output.node).zip(0..).collect();
    outputs_by_node.sort_unstable();
    let mut slot_of = vec![0u32; graph.nodes.len()];
    let mut stored_inverted = vec![false; graph.nodes.len()];
    let (mut free, mut slots) = (Vec::new(), 0);
    let mut operations = Vec::with_capacity(order.len() + graph.outputs.len());

    for &node in order {
        let (index, lut) = (node as usize, &graph.nodes[node as usize]);
        let (mut operands, mut tables) = ([0; 3], [0; 3]);
        for (pin, leaf) in lut.leaves().iter().map(|&leaf| leaf as usize).enumerate() {
            operands[pin] = slot_of[leaf];
            tables[pin] = if stored_inverted[leaf] { !VARIABLES[pin] } else { VARIABLES[pin] };
            readers_left[leaf] -= 1;
            if readers_left[leaf] == 0 {
                free.push(slot_of[leaf]);
            }
        }
        let target = free.pop().unwrap_or_else(|| {
            slots += 1;
            slots - 1
        });
        slot_of[index] = target;
        operations.push(if index < graph.inputs {
            Operation { opcode: Opcode::Load, target, operands: [node, 0, 0] }
        } else {
            let table = lut.apply(tables);
            stored_inverted[index] = table & 1 == 1;
            Operation::compute(if stored_inverted[index] { !table } else { table }, operands, target)
        });

        let first = outputs_by_node.partition_point(|&(driver, _)| driver < node);
        for &(_, output) in outputs_by_node[first..].iter().take_while(|&&(driver, _)| driver == node) {
            let invert = graph.outputs[output as usize].inverted != stored_inverted[index];
            let opcode = if invert { Opcode::StoreInverted } else { Opcode::Store };
            operations.push(Operation { opcode, target: output, operands: [target, 0, 0] });
            readers_left[index] -= 1;
        }
        if readers_left[index] == 0 {
            free.push(target);
        }
    }
    Program { operations, slots: slots as usize }
}
