use carryforge_netlist::{Netlist, Signal, StopReason};

use super::{Bdd, BddManager};
use crate::{Arithmetic, ProofParams, VariableOrder};

/// The signals of an adder whose BDDs are larger than a polynomial proof allows.
///
/// By Theorem 1 and Lemma 1 of Drechsler, "PolyAdd: Polynomial Formal Verification of Adder Circuits"
/// (2021), a sum, a carry, or a group generate or propagate over `w` bit positions has at most `3w + 2`
/// inner nodes, with the low bit at the root. If no signal exceeds that, the proof is sure to take
/// polynomial time. This keeps every signal's BDD, so it is for adders of up to a few hundred bits.
///
/// # Errors
/// At the node limit, or if the budget ends.
///
/// # Panics
/// If the claim does not fit the netlist.
pub fn oversized_signals(
    netlist: &Netlist,
    claim: &Arithmetic,
    params: &ProofParams,
) -> Result<Vec<Signal>, StopReason> {
    let scan = netlist.full_scan();
    let order = claim.variable_order(scan.inputs().len(), VariableOrder::LowBitFirst);
    let mut manager = BddManager::new(order.len()).with_node_limit(params.nodes()).with_budget(params.budget.clone());
    let mut inputs = vec![Bdd::FALSE; order.len()];
    for (variable, node) in order.into_iter().enumerate() {
        inputs[node - 1] = manager.variable(variable)?;
    }
    let functions = manager.simulate(&scan, &inputs, &netlist.signals().collect::<Vec<_>>())?;

    // The lowest bit position that each signal reads, and the one above its highest.
    let mut spans = scan.signal_map((usize::MAX, 0));
    for operand in [&claim.a, &claim.b, claim.carry_in.as_slice()] {
        operand.iter().enumerate().for_each(|(bit, &input)| spans[scan.inputs()[input]] = (bit, bit + 1));
    }
    for gate in scan.gates() {
        let of_fanins = gate.fanins.iter().map(|&fanin| spans[fanin]);
        spans[gate.output] = of_fanins.fold((usize::MAX, 0), |all, one| (all.0.min(one.0), all.1.max(one.1)));
    }
    let bound = |signal: Signal| 3 * spans[signal].1.saturating_sub(spans[signal].0) + 2;
    Ok(netlist.signals().filter(|&signal| manager.size(&[functions[signal.index()]]) > bound(signal)).collect())
}
