//! Two chained hybrid adders, for `(a + b) + c`.

use carryforge_hybrid::{
    Block, Chain, ChainProblem, ChainSolution, Cost, Scheme, Tables, Technology, compare_designs, earliest_chain,
    synthesize_chain,
};
use carryforge_netlist::{Budget, Builder, Effort, GateSink, Netlist, Signal, Time};
use carryforge_timing::{Design, MapParams, map};
use carryforge_verify::{Matching, Proof, ProofParams, prove_equivalent};

use super::{AdderParams, Draft};
use crate::flow::figures::{from_levels, to_levels};
use crate::{FlowError, Goal};

/// Blocks are tried in pairs, so there are fewer widths than for one adder.
const BLOCK_WIDTHS: [usize; 10] = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32];
/// How late the tables may find a chain that is then mapped as a whole, in shares of the time that it has.
const ALLOWANCES: [f64; 3] = [0.0, 0.3, 0.7];

fn block_widths(width: usize) -> impl Iterator<Item = usize> {
    BLOCK_WIDTHS.into_iter().filter(move |&bits| bits < width).chain([width])
}

/// The times, each passed through `convert`, with every output due `allowance` later.
fn problem(params: &AdderParams, allowance: f64, convert: impl Fn(Time) -> f64) -> ChainProblem {
    let width = params.width;
    let arrival = |input: usize| Time::saturating(convert(params.arrival.get(input).copied().unwrap_or_default()));
    let due = |bit: usize| params.deadline(bit).map(|due| Time::saturating(convert(due) + allowance));
    ChainProblem::new((0..width).map(|bit| [0, 1, 2].map(|addend| arrival(addend * width + bit))))
        .with_required((0..width).map(due))
        .with_reorder(params.reorder)
}

/// The best chain for the goal. If none is on time, the nearest miss tells the user what can be reached.
fn search(problem: &ChainProblem, tables: &Tables, params: &AdderParams) -> Result<ChainSolution, FlowError> {
    let budget = params.budget.with_overtime();
    let cheapest = (params.effective_goal() == Goal::Area).then(|| synthesize_chain(problem, tables, &budget).ok());
    Ok(cheapest.flatten().map_or_else(|| earliest_chain(problem, tables, &budget), Ok)?)
}

pub(super) fn unmapped(params: &AdderParams) -> Result<Draft, FlowError> {
    let tables = params.tables.clone().unwrap_or_else(|| Tables::unit_gates(block_widths(params.width)));
    let best = search(&problem(params, 0.0, |time| to_levels(params.time_per_level, time)), &tables, params)?;
    let ready: Vec<Time> = best.times.iter().map(|time| from_levels(params.time_per_level, time.get())).collect();
    let delay = params.check_deadlines(&ready, 1e-6 * params.time_per_level.map_or(1.0, Time::get))?;
    let mut draft = Draft::new(netlist(&best.chain, params)?, delay);
    if params.tables.is_some() {
        draft.area = best.cost;
    }
    Ok(Draft { chain: Some(best.chain), ..draft })
}

/// Of the chains that the tables propose, the best once it is mapped as a whole.
pub(super) fn mapped(params: &AdderParams, technology: &Technology) -> Result<(Chain, Design), FlowError> {
    let blocks =
        block_widths(params.width).flat_map(|bits| Scheme::ALL.iter().map(move |&scheme| Block::new(scheme, bits)));
    let tables = params.tables.clone().map_or_else(|| technology.characterize(blocks, Cost::Area), Ok)?;
    let first_input = params.arrival.iter().min().map_or(0.0, |time| time.get());
    let last_due = (0..params.width).filter_map(|bit| params.deadline(bit)).max();
    let (available, goal) = (last_due.map_or(0.0, |due| (due.get() - first_input).max(0.0)), params.effective_goal());
    let allowances = if goal == Goal::Area && available > 0.0 { &ALLOWANCES[..] } else { &ALLOWANCES[..1] };

    let quick = MapParams::default().with_goal(goal).with_budget(Budget::default().with_effort(Effort::Low));
    let mut judged = Vec::new();
    for share in allowances {
        let chain = search(&problem(params, share * available, Time::get), &tables, params)?.chain;
        let design = map(&netlist(&chain, params)?, &technology.library, &technology.conditions, &quick)?;
        judged.push((chain, design));
        if params.budget.interruption().is_some() {
            break;
        }
    }
    Ok(judged.into_iter().min_by(|a, b| compare_designs(&a.1, &b.1, goal)).expect("there is an allowance"))
}

fn module(
    params: &AdderParams,
    add: impl FnOnce(&mut Builder, [&[Signal]; 3]) -> Result<Vec<Signal>, FlowError>,
) -> Result<Netlist, FlowError> {
    let mut builder = Builder::new(&params.name);
    let [a, b, c] = ["a", "b", "c"].map(|name| builder.input_bus(name, params.width));
    let sum = add(&mut builder, [&a, &b, &c])?;
    builder.output_bus("s", &sum);
    Ok(builder.finish()?.pruned())
}

fn netlist(chain: &Chain, params: &AdderParams) -> Result<Netlist, FlowError> {
    module(params, |builder, addends| Ok(chain.adder(builder, addends)?))
}

/// Proves a circuit equal to two ripple adders.
pub(super) fn prove(circuit: &Netlist, params: &AdderParams) -> Result<Proof, FlowError> {
    let ripple = |builder: &mut Builder, x: &[Signal], y: &[Signal]| {
        let (mut carry, mut sums) = (builder.constant(false), Vec::new());
        for (&x, &y) in x.iter().zip(y) {
            let (sum, carry_out) = builder.full_adder(x, y, carry);
            sums.push(sum);
            carry = carry_out;
        }
        sums
    };
    let reference = module(params, |builder, [a, b, c]| {
        let partial = ripple(builder, a, b);
        Ok(ripple(builder, &partial, c))
    })?;
    let proving = ProofParams::default().with_seed(params.seed).with_budget(params.budget.with_overtime());
    let proof = prove_equivalent(circuit, &reference, Matching::ByOrder, &proving)?;
    if proof.verdict.is_proved() { Ok(proof) } else { Err(FlowError::Unproved(Box::new(proof))) }
}
