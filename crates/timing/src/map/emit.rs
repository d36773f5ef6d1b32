//! Drawing the chosen cells.

use carryforge_netlist::{Builder, GateSink, Netlist, PortKind, Signal};

use super::cover::{Choice, backwards, inverts, sources};
use super::graph::{Graph, Node};
use crate::error::TimingError;
use crate::library::{CellId, Library};

pub(super) fn emit(
    netlist: &Netlist,
    library: &Library,
    graph: &Graph,
    choices: &[Choice],
) -> Result<Netlist, TimingError> {
    let order = backwards(graph.nodes.len(), |literal| inverts(literal, &choices[literal]));
    let mut needed = vec![false; choices.len()];
    graph.sinks.iter().for_each(|&(sink, _)| needed[sink] = true);
    for &literal in &order {
        if needed[literal] {
            sources(graph, literal, &choices[literal]).for_each(|source| needed[source] = true);
        }
    }

    let type_of = |cell: CellId| library[cell].cell_type().expect("usable cells have a function");
    let mut builder = Builder::new(netlist.name());
    let mut signals: Vec<Option<Signal>> = vec![None; choices.len()];
    let mut input_literals = (2..).step_by(2);
    for port in netlist.ports() {
        match port.kind() {
            PortKind::Input => builder
                .input_port(port.name(), port.range())
                .into_iter()
                .zip(&mut input_literals)
                .for_each(|(signal, literal)| signals[literal] = Some(signal)),
            PortKind::Output => drop(builder.declare_output(port.name(), port.range())),
            _ => builder.clock(port.name()),
        }
    }
    let mut pending = Vec::new();
    for (register, flip_flop) in graph.registers.iter().zip(netlist.flip_flops()) {
        let cell = builder.sequential_cell(type_of(register.cell), None);
        for (&literal, &signal) in register.outputs.iter().zip(cell.outputs()) {
            signals[literal] = Some(signal);
            netlist
                .signal_name(flip_flop.output)
                .filter(|_| literal % 2 == 0)
                .into_iter()
                .for_each(|name| builder.name_signal(signal, name));
        }
        pending.push(cell);
    }
    for &literal in order.iter().rev().filter(|&&literal| needed[literal]) {
        let inputs: Vec<Signal> =
            sources(graph, literal, &choices[literal]).filter_map(|source| signals[source]).collect();
        match (choices[literal], graph.nodes[literal / 2]) {
            _ if signals[literal].is_some() => {}
            (Choice::Cell(found, ..), _) => {
                let pins: Vec<Signal> = found.variables[..library[found.cell].input_count()]
                    .iter()
                    .map(|&variable| inputs[usize::from(variable)])
                    .collect();
                signals[literal] = Some(builder.cell(type_of(found.cell), &pins)[0]);
            }
            (Choice::Given, Node::Adder { cell, output, .. }) => {
                for (position, signal) in builder.cell(type_of(cell), &inputs).into_iter().enumerate() {
                    signals[literal - 2 * output + 2 * position] = Some(signal);
                }
            }
            (Choice::Given, _) => {
                let tie = library.matches(0u64.wrapping_sub(literal as u64)).first();
                signals[literal] = Some(if let Some(tie) = tie {
                    builder.cell(type_of(tie.cell), &[])[0]
                } else {
                    builder.constant(literal == 1)
                });
            }
        }
    }
    let mut sinks = graph.sinks.iter().filter_map(|&(sink, _)| signals[sink]);
    for (position, port) in netlist.ports().iter().enumerate().filter(|(_, port)| port.kind() == PortKind::Output) {
        builder.drive_output(position, &sinks.by_ref().take(port.bits().len()).collect::<Vec<_>>());
    }
    for (register, cell) in graph.registers.iter().zip(pending) {
        builder.connect_cell(cell, &sinks.by_ref().take(register.inputs.len()).collect::<Vec<_>>());
    }
    Ok(builder.finish()?)
}
