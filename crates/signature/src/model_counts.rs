//! Exhaustive counts for circuits with too many inputs to enumerate, by BDD.

use carryforge_fault::{Fault, FaultId, FaultList, Line};
use carryforge_netlist::{Budget, GateKind, Netlist, PortKind, Signal, SignalMap, StopReason};
use carryforge_verify::bdd::{Bdd, BddManager, ModelCounts};
use num_bigint::BigInt;
use smallvec::SmallVec;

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
    count_by_bdd(faults, false, params)
}

/// Counters that `wrap` cannot tell an output that is always 1 from one that is always 0.
pub(crate) fn count_by_bdd(faults: &FaultList, wrap: bool, params: &BddParams) -> Result<Masking, SignatureError> {
    let netlist = faults.netlist();
    let (mut manager, inputs) = start(netlist, params)?;
    let (good, mut known) = (evaluate(&mut manager, netlist, &inputs)?, ModelCounts::default());
    let counts: Vec<_> =
        netlist.outputs().iter().map(|&output| manager.count_models_with(good[output], &mut known)).collect();
    let mut after_collection = manager.node_count();
    let (mut catcher, mut catcher_cone) = (usize::MAX, netlist.signal_map(false));
    Masking::new(faults, counts.iter().cloned().map(BigInt::from).collect(), |id| {
        params.budget.interruption().map_or(Ok(()), Err)?;
        params.budget.report("counting by BDD", id.index() as u64, faults.len() as u64);
        if manager.node_count() > after_collection + (params.node_limit - after_collection).min(CACHED_NODES) / 4 {
            manager.collect_garbage(good.values().iter().copied());
            (after_collection, known) = (manager.node_count(), ModelCounts::default());
        }
        let mut faulty = Faulty::new(&mut manager, faults, id, &good)?;
        let mut fate = Fate::Undetectable;
        // The output that caught the last fault often catches this one too, which saves the rest of the circuit.
        for is_guess in [true, false] {
            faulty.propagate(&mut manager, netlist, &good, |gate| catcher_cone[gate] == is_guess)?;
            for at in (0..counts.len()).rev().filter(|&at| (at == catcher) == is_guess) {
                let (own, wrong) = (good[netlist.outputs()[at]], faulty.output(netlist, at));
                let wraps = wrap && wrong == !own && [Bdd::FALSE, Bdd::TRUE].contains(&own);
                if wrong != own && !wraps && manager.count_models_with(wrong, &mut known) != counts[at] {
                    if !is_guess {
                        (catcher, catcher_cone) = (at, netlist.fanin_cone([netlist.outputs()[at]]));
                    }
                    return Ok(Fate::Caught);
                } else if wrong != own {
                    fate = Fate::Masked;
                }
            }
        }
        Ok(fate)
    })
}

/// Garbage is collected well before so many new nodes, since small tables are faster.
const CACHED_NODES: usize = 1 << 18;

fn apply(manager: &mut BddManager, kind: GateKind, pins: &[Bdd]) -> Result<Bdd, StopReason> {
    let (plain, inverts) = kind.split_inversion();
    let function = match (plain, pins) {
        (_, []) => Bdd::FALSE,
        (GateKind::Mux, &[select, one, zero]) => manager.ite(select, one, zero)?,
        (GateKind::Maj, &[a, b, c]) => {
            let (either, both) = (manager.or(a, b)?, manager.and(a, b)?);
            manager.ite(c, either, both)?
        }
        (GateKind::Or, [first, rest @ ..]) => rest.iter().try_fold(*first, |all, &pin| manager.or(all, pin))?,
        (GateKind::Xor, [first, rest @ ..]) => rest.iter().try_fold(*first, |all, &pin| manager.xor(all, pin))?,
        (_, [first, rest @ ..]) => rest.iter().try_fold(*first, |all, &pin| manager.and(all, pin))?,
    };
    Ok(if inverts { !function } else { function })
}

/// The function of every signal.
fn evaluate(manager: &mut BddManager, netlist: &Netlist, inputs: &[Bdd]) -> Result<SignalMap<Bdd>, StopReason> {
    let mut functions = netlist.signal_map(Bdd::FALSE);
    for (&input, &function) in netlist.inputs().iter().zip(inputs) {
        functions[input] = function;
    }
    for gate in netlist.gates() {
        let pins: Vec<Bdd> = gate.fanins.iter().map(|&fanin| functions[fanin]).collect();
        functions[gate.output] = apply(manager, gate.kind, &pins)?;
    }
    Ok(functions)
}

/// A circuit's functions with a fault.
enum Faulty {
    /// Those of the outputs.
    Outputs(Vec<Bdd>),
    /// Those of all signals. The gates after this one are still good, until the fault is propagated to them.
    Signals(SignalMap<Bdd>, Signal),
}

impl Faulty {
    fn new(
        manager: &mut BddManager,
        faults: &FaultList,
        id: FaultId,
        good: &SignalMap<Bdd>,
    ) -> Result<Self, StopReason> {
        let netlist = faults.netlist();
        let read = |functions: &SignalMap<Bdd>, signals: &[Signal]| {
            signals.iter().map(|&signal| functions[signal]).collect::<Vec<_>>()
        };
        let with_stuck = |signals: &[Signal], pin: usize, value: bool| {
            let mut pins = read(good, signals);
            pins[pin] = if value { Bdd::TRUE } else { Bdd::FALSE };
            pins
        };
        let (sites, changed) = match *faults.fault(id) {
            Fault::StuckAt(Line::Output(at), value) => {
                return Ok(Self::Outputs(with_stuck(netlist.outputs(), at, value)));
            }
            Fault::StuckAt(Line::Stem(stem), value) => (vec![stem], with_stuck(&[stem], 0, value)),
            Fault::StuckAt(Line::GatePin { gate, pin }, value) => {
                let kind = netlist.kind(gate).unwrap_or(GateKind::Buf);
                (vec![gate], vec![apply(manager, kind, &with_stuck(netlist.fanins(gate), pin, value))?])
            }
            Fault::StuckAt(Line::CellPin { cell, pin }, value) => {
                let (cell, logic) = (&netlist.cells()[cell], netlist.cells()[cell].cell_type().logic());
                let inside = evaluate(manager, logic, &with_stuck(cell.inputs(), pin, value))?;
                (cell.outputs().to_vec(), read(&inside, logic.outputs()))
            }
            _ => {
                let injected = faults.inject(id);
                let functions = evaluate(manager, &injected, &read(good, netlist.inputs()))?;
                return Ok(Self::Outputs(read(&functions, injected.outputs())));
            }
        };
        let mut faulty = good.clone();
        for (&site, function) in sites.iter().zip(changed) {
            faulty[site] = function;
        }
        // A library cell's outputs are the only signals of it that others read, and one does not pass its fault to another.
        let cell = netlist
            .cells()
            .iter()
            .find(|cell| cell.cell_type().is_from_library() && cell.outputs().contains(&sites[0]));
        let last = cell.and_then(|cell| cell.members().last().copied()).unwrap_or(sites[0]);
        Ok(Self::Signals(faulty, last))
    }

    /// Visits those of the `wanted` gates whose inputs have changed.
    fn propagate(
        &mut self,
        manager: &mut BddManager,
        netlist: &Netlist,
        good: &SignalMap<Bdd>,
        wanted: impl Fn(Signal) -> bool,
    ) -> Result<(), StopReason> {
        let Self::Signals(faulty, last) = self else { return Ok(()) };
        for gate in netlist.signals().skip(last.index() + 1).filter(|&gate| wanted(gate)) {
            let fanins = netlist.fanins(gate);
            if let Some(kind) = netlist.kind(gate).filter(|_| fanins.iter().any(|&fanin| faulty[fanin] != good[fanin]))
            {
                let pins: SmallVec<[Bdd; 4]> = fanins.iter().map(|&fanin| faulty[fanin]).collect();
                faulty[gate] = apply(manager, kind, &pins)?;
            }
        }
        Ok(())
    }

    fn output(&self, netlist: &Netlist, at: usize) -> Bdd {
        match self {
            Self::Outputs(outputs) => outputs[at],
            Self::Signals(functions, _) => functions[netlist.outputs()[at]],
        }
    }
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
    let (related, declared) = (depth_first_ranks(netlist), (0..netlist.inputs().len()).collect::<Vec<_>>());
    let reversed = |ranks: &[usize]| ranks.iter().map(|rank| ranks.len() - 1 - rank).collect();
    let orders = [reversed(&interleaved_ranks(netlist)), reversed(&related), reversed(&declared), related, declared];
    let (mut best, mut allowed) = ((usize::MAX, &orders[0]), TRIAL_NODES);
    for order in &orders {
        let trial = in_order(order, allowed).and_then(|(mut manager, inputs)| {
            let outputs = manager.simulate(netlist, &inputs, netlist.outputs())?;
            Ok((manager.size(&outputs), manager.node_count()))
        });
        if let Ok((size, nodes)) = trial {
            // An order that needs far more nodes on the way will not be the best.
            (best, allowed) = (best.min((size, order)), allowed.min(4 * nodes));
        }
    }
    in_order(best.1, params.node_limit)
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

/// Each input's place if bit 0 of every port comes first, then bit 1, and so on, which suits arithmetic.
fn interleaved_ranks(netlist: &Netlist) -> Vec<usize> {
    let bits =
        netlist.ports_of(PortKind::Input).flat_map(|port| (0..port.bits().len()).map(|bit| (bit, port.bits().len())));
    let mut order: Vec<_> = bits.zip(0..).collect();
    order.sort_unstable();
    let mut ranks = vec![0; order.len()];
    for (rank, (_, input)) in order.into_iter().enumerate() {
        ranks[input] = rank;
    }
    ranks
}
