//! Exhaustive counts for circuits with too many inputs to enumerate, by BDD.

use carryforge_fault::FaultList;
use carryforge_netlist::{Budget, Netlist, StopReason};
use carryforge_verify::bdd::{Bdd, BddManager};
use num_bigint::BigInt;

use crate::error::require;
use crate::masking::Fate;
use crate::{Masking, SignatureError};

/// Options of counting by BDD.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BddParams {
    /// The most nodes alive at once: two million by default.
    pub node_limit: usize,
    /// A work limit counts BDD steps: 50 million, 300 million or 10 billion by effort.
    pub budget: Budget,
}

impl Default for BddParams {
    fn default() -> Self {
        Self { node_limit: 1 << 21, budget: Budget::default() }
    }
}

impl BddParams {
    /// Sets the node limit.
    #[must_use]
    pub fn with_node_limit(self, node_limit: usize) -> Self {
        Self { node_limit, ..self }
    }

    /// Sets the budget.
    #[must_use]
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }
}

/// What [`masking`](crate::masking()) gives for [`OnesCount`](crate::OnesCount) on all patterns.
///
/// # Errors
/// [`SignatureError::Stopped`] at a limit.
pub fn masking_by_bdd(faults: &FaultList, params: &BddParams) -> Result<Masking, SignatureError> {
    let netlist = faults.netlist();
    let (mut manager, inputs) = start(netlist, params)?;
    let good = manager.simulate(netlist, &inputs, netlist.outputs())?;
    let counts: Vec<BigInt> = good.iter().map(|&output| manager.count_models(output).into()).collect();
    let mut after_collection = manager.node_count();
    Masking::new(faults, counts.clone(), |id| {
        params.budget.interruption().map_or(Ok(()), Err)?;
        params.budget.report("counting by BDD", id.index() as u64, faults.len() as u64);
        if manager.node_count() > after_collection + (params.node_limit - after_collection) / 4 {
            manager.collect_garbage(inputs.iter().chain(&good).copied());
            after_collection = manager.node_count();
        }
        let injected = faults.inject(id);
        let faulty = manager.simulate(&injected, &inputs, injected.outputs())?;
        let is_caught = |output: usize| {
            faulty[output] != good[output] && counts[output] != manager.count_models(faulty[output]).into()
        };
        Ok(match () {
            () if faulty == good => Fate::Undetectable,
            () if (0..good.len()).any(is_caught) => Fate::Caught,
            () => Fate::Masked,
        })
    })
}

/// Each output's [Walsh](crate::Walsh) coefficient for a set of inputs. The empty set counts its ones.
///
/// # Errors
/// If there is no such input, or at a limit.
pub fn coefficient_by_bdd(netlist: &Netlist, set: &[usize], params: &BddParams) -> Result<Vec<BigInt>, SignatureError> {
    let scan = netlist.full_scan();
    require(set.iter().all(|&input| input < scan.inputs().len()), || "the circuit has no such input".to_owned())?;
    let (mut manager, inputs) = start(&scan, params)?;
    let odd = set.iter().try_fold(Bdd::FALSE, |parity, &input| manager.xor(parity, inputs[input]))?;
    let outputs = manager.simulate(&scan, &inputs, scan.outputs())?;
    let coefficient = |output: Bdd| {
        let odd_ones = manager.and(output, odd)?;
        Ok(BigInt::from(manager.count_models(output)) - 2 * BigInt::from(manager.count_models(odd_ones)))
    };
    outputs.into_iter().map(coefficient).collect()
}

/// The nodes within which each order of the variables is tried.
const TRIAL_NODES: usize = 1 << 17;

/// A manager, and a variable for each input, in the order that gives the smallest BDDs in a short trial.
fn start(netlist: &Netlist, params: &BddParams) -> Result<(BddManager, Vec<Bdd>), StopReason> {
    let steps = params.budget.effort().choose(50_000_000, 300_000_000, 10_000_000_000);
    let budget = params.budget.clone().with_work_limit(params.budget.work_limit().unwrap_or(steps));
    let in_order = |variables: &[usize], node_limit: usize| {
        let mut manager = BddManager::new(variables.len()).with_node_limit(node_limit).with_budget(budget.clone());
        let inputs = variables.iter().map(|&variable| manager.variable(variable)).collect::<Result<Vec<_>, _>>()?;
        Ok((manager, inputs))
    };
    let trial_size = |variables: &&Vec<usize>| {
        let size = in_order(variables, TRIAL_NODES).and_then(|(mut manager, inputs)| {
            manager.simulate(netlist, &inputs, netlist.outputs()).map(|outputs| manager.size(&outputs))
        });
        size.unwrap_or(usize::MAX)
    };
    let (related, declared) = (depth_first_ranks(netlist), (0..netlist.inputs().len()).collect::<Vec<_>>());
    let reversed = |ranks: &[usize]| ranks.iter().map(|rank| ranks.len() - 1 - rank).collect();
    let orders = [reversed(&related), reversed(&declared), related, declared];
    in_order(orders.iter().min_by_key(trial_size).unwrap_or(&orders[0]), params.node_limit)
}

/// Each input's place in depth-first order from the deepest output, which keeps related inputs together.
fn depth_first_ranks(netlist: &Netlist) -> Vec<usize> {
    let levels = netlist.levels();
    let mut pending = [netlist.inputs(), netlist.outputs()].concat();
    pending.sort_by_key(|&signal| levels[signal]);
    let (mut ranks, mut sources) = (netlist.signal_map(None), 0);
    while let Some(signal) = pending.pop() {
        if ranks[signal].is_none() {
            ranks[signal] = Some(sources);
            sources += usize::from(netlist.kind(signal).is_none());
            let first = pending.len();
            pending.extend(netlist.fanins(signal));
            pending[first..].sort_by_key(|&fanin| levels[fanin]);
        }
    }
    netlist.inputs().iter().map(|&input| ranks[input].unwrap_or(0)).collect()
}
