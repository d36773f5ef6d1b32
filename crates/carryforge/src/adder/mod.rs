//! The adder flow: from a width and its timing to a proved netlist.
//!
//! The module has the inputs `a`, `b` and perhaps `cin`, and the output `s`.
//!
//! Delay is counted in levels. A bit's generate and propagate take one level, each node of the prefix
//! graph one more, and the sum's XOR the last. A carry-in is joined to bit 0 like another node. A node
//! is two gates, so in an And-Or adder each gate of a carry takes half a level.

mod andor;
mod levels;
mod params;

use carryforge_netlist::{Builder, GateKind, Netlist, Signal, Time};
use carryforge_prefix::{AdderOptions, PrefixGraph, SearchParams, synthesize};
use carryforge_verify::{Arithmetic, Operation, Proof};

use self::levels::LevelModel;
pub use self::params::{AdderParams, Architecture};
use crate::FlowError;
use crate::flow::require_proof;

/// A proved adder.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Adder {
    /// The circuit.
    pub netlist: Netlist,
    /// The prefix graph of its carries, if it has one.
    pub graph: Option<PrefixGraph>,
    /// When each input of that graph is ready, in levels.
    pub graph_arrival: Vec<Time>,
    /// When the latest output is ready, in the unit of the arrival times.
    pub delay: Time,
    /// The area in two-input gates, where an XOR counts as two and an inverter as none.
    pub area: f64,
    /// The proof, whose verdict is always proved.
    pub proof: Proof,
}

/// Builds the best adder for `params`, checks it on the vector simulator, and proves it.
///
/// # Errors
/// If a parameter is unusable, or the limits on delay cannot be met.
pub fn build(params: &AdderParams) -> Result<Adder, FlowError> {
    params.check()?;
    let model = LevelModel::new(params);
    let (netlist, delay, graph) = match params.architecture {
        Architecture::AndOr => andor::build(params, &model).map(|(netlist, delay)| (netlist, delay, None))?,
        Architecture::Prefix(method) => {
            let search =
                SearchParams::default().with_method(method).with_seed(params.seed).with_budget(params.budget.clone());
            let graph = synthesize(&model.constraints(method)?, &search)?.graph;
            let delay = model.check(&graph)?;
            let options = AdderOptions::default().with_carry_out(params.carry_out).with_subtract(params.subtract);
            let netlist = draw(params, |builder, a, b, carry_in| Ok(graph.adder(builder, a, b, carry_in, options)?))?;
            (netlist, delay, Some(graph))
        }
    };
    let proof = require_proof(&netlist, &claim(params), params.seed, &params.budget)?;
    Ok(Adder { area: unit_gate_area(&netlist), netlist, graph, graph_arrival: model.graph_arrival(), delay, proof })
}

/// The module, with `add` making the sum from `a`, `b` and the carry-in.
fn draw(
    params: &AdderParams,
    add: impl FnOnce(&mut Builder, &[Signal], &[Signal], Option<Signal>) -> Result<Vec<Signal>, FlowError>,
) -> Result<Netlist, FlowError> {
    let mut builder = Builder::new(&params.name);
    let (a, b) = (builder.input_bus("a", params.width), builder.input_bus("b", params.width));
    let carry_in = params.carry_in.then(|| builder.input("cin"));
    let sum = add(&mut builder, &a, &b, carry_in)?;
    builder.output_bus("s", &sum);
    Ok(builder.finish()?)
}

fn claim(params: &AdderParams) -> Arithmetic {
    let width = params.width;
    let operation = if params.subtract { Operation::Subtract } else { Operation::Add };
    let claim = Arithmetic::new(operation, 0..width, width..2 * width, 0..params.output_count());
    if params.carry_in { claim.with_carry_in(2 * width) } else { claim }
}

fn unit_gate_area(netlist: &Netlist) -> f64 {
    let area_of = |kind: GateKind, fanins: usize| match kind.split_inversion().0 {
        GateKind::And | GateKind::Or => fanins - 1,
        GateKind::Xor => 2 * (fanins - 1),
        GateKind::Mux => 3,
        GateKind::Maj => 4,
        _ => 0,
    };
    netlist.gates().map(|gate| area_of(gate.kind, gate.fanins.len())).sum::<usize>() as f64
}
