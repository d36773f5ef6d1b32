//! The search for a row's sequence.
//!
//! Short random bursts are tried, and the one that detects most for each cycle is kept. Where none detects anything, a
//! SAT solver works out the next few cycles for one fault. Both prefer patterns that repeat along the row, since those
//! test all slices at once.

use carryforge_fault::{FaultId, FaultList, SequenceSimulator};
use carryforge_netlist::{Budget, GateKind, GateSink, Simplifier};
use carryforge_verify::sat::{Literal, Solver};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::RowParams;
use super::row::Row;
use crate::TestabilityError;

/// Carries need a period of 2, and shifts one of 3. The last is no period at all.
const PERIODS: [usize; 5] = [1, 2, 3, 6, usize::MAX];
const BURST: usize = 4;
/// The rounds of bursts that may gain nothing, before only the solver goes on.
const PATIENCE: usize = 4;
const CONFLICTS: u64 = 2000;

type Cycle = Vec<bool>;

/// The machines after some cycles.
#[derive(Clone)]
pub(super) struct Run<'a> {
    row: &'a Row,
    pub(super) simulator: SequenceSimulator<'a>,
    pub(super) cycles: Vec<Cycle>,
    pub(super) responses: Vec<Vec<Option<bool>>>,
}

impl Run<'_> {
    fn step(&mut self, inputs: &Cycle) {
        let observed: Vec<usize> = (0..self.row.netlist.outputs().len()).collect();
        self.responses.push(self.simulator.step(inputs, &observed));
        self.cycles.push(inputs.clone());
    }

    fn unknown_flip_flops(&self) -> usize {
        self.simulator.state().iter().filter(|bit| bit.is_none()).count()
    }
}

/// `hopeless` has the representatives of the faults that need not be tried, in order.
pub(super) fn search<'a>(
    row: &'a Row,
    faults: &'a FaultList,
    hopeless: &[FaultId],
    params: &RowParams,
) -> Result<Run<'a>, TestabilityError> {
    let initial: Vec<Option<bool>> = row.netlist.flip_flops().iter().map(|flip_flop| flip_flop.initial).collect();
    let simulator = SequenceSimulator::new(faults, &initial)?;
    let mut run = Run { row, simulator, cycles: Vec::new(), responses: Vec::new() };
    let (budget, leaders) = (&params.budget, PERIODS.map(|period| row.leaders(period)));
    let (mut rng, mut stalls) = (Xoshiro256PlusPlus::seed_from_u64(params.seed), 0);
    let mut is_given_up = vec![false; faults.len()];
    for id in hopeless {
        is_given_up[id.index()] = true;
    }
    let mut meter = budget.meter("finding a sequence", budget.effort().choose(1 << 21, 1 << 24, 1 << 28));
    while run.simulator.live_classes() > hopeless.len() && budget.interruption().is_none() {
        if stalls < PATIENCE {
            match best_burst(&run, &leaders, budget, &mut rng) {
                Some(longer) => (run, stalls) = (longer, 0),
                None => stalls += 1,
            }
            continue;
        }
        // A machine that knows less of its state than the good one is beyond the solver, which would only guess it.
        let good = run.simulator.state();
        let is_known =
            |state: &[Option<bool>]| state.iter().zip(&good).all(|(own, good)| own.is_some() || good.is_none());
        let target = run.simulator.machines().find(|(id, state)| !is_given_up[id.index()] && is_known(state));
        let Some((id, state)) = target else { break };
        is_given_up[id.index()] = true;
        if meter.spend(row.netlist.signal_count() as u64).is_err() {
            break;
        }
        let mut longer = run.clone();
        for cycle in solve(faults, id, [&good, &state], &leaders, budget).unwrap_or_default() {
            longer.step(&cycle);
        }
        if longer.simulator.live_classes() < run.simulator.live_classes() {
            (run, stalls) = (longer, PATIENCE - 1);
        }
    }
    Ok(run)
}

/// The run with the best start of some random bursts, if one detects a fault or makes a flip-flop known.
fn best_burst<'a>(
    run: &Run<'a>,
    leaders: &[Vec<usize>],
    budget: &Budget,
    rng: &mut Xoshiro256PlusPlus,
) -> Option<Run<'a>> {
    let mut best: Option<(usize, Run<'a>)> = None;
    for leaders in leaders.iter().cycle().take(budget.effort().choose(10, 40, 200)) {
        let mut trial = run.clone();
        for length in 1..=BURST {
            let free: Cycle = leaders.iter().map(|_| rng.random()).collect();
            trial.step(&leaders.iter().map(|&leader| free[leader]).collect());
            let detected = run.simulator.live_classes() - trial.simulator.live_classes();
            let learnt = run.unknown_flip_flops().saturating_sub(trial.unknown_flip_flops());
            // A fault that has reached the state is half way there, and nothing shows before the state is known.
            let score = BURST
                * (2 * detected + trial.simulator.latent_classes() + learnt * run.simulator.live_classes())
                / length;
            if detected + learnt > 0 && best.as_ref().is_none_or(|best| score > best.0) {
                best = Some((score, trial.clone()));
            }
        }
        if budget.interruption().is_some() {
            break;
        }
    }
    best.map(|best| best.1)
}

/// The fewest cycles after which the good machine and a faulty one, starting in these states, differ at an output.
fn solve(
    faults: &FaultList,
    fault: FaultId,
    states: [&[Option<bool>]; 2],
    leaders: &[Vec<usize>],
    budget: &Budget,
) -> Option<Vec<Cycle>> {
    let (circuits, frames) = ([faults.netlist(), &faults.inject(fault)], budget.effort().choose(4, 8, 24));
    let (mut solver, width) = (Solver::new(), leaders[0].len());
    let inputs: Vec<Vec<Literal>> = (0..frames).map(|_| (0..width).map(|_| solver.variable()).collect()).collect();
    let unknown: Vec<Literal> = states[0].iter().map(|_| solver.variable()).collect();
    // Each of these makes all patterns repeat with one period.
    let repeats: Vec<Literal> = leaders.iter().map(|_| solver.variable()).collect();
    for (&repeats, leaders) in repeats.iter().zip(leaders) {
        for (own, leader) in inputs.iter().flat_map(|cycle| cycle.iter().zip(leaders.iter().map(|&at| cycle[at]))) {
            solver.add_clause([!repeats, *own, !leader]);
            solver.add_clause([!repeats, !*own, leader]);
        }
    }

    let mut sink = Simplifier::new(&mut solver);
    let mut states = states.map(|state| {
        state.iter().zip(&unknown).map(|(bit, &free)| bit.map_or(free, |bit| sink.constant(bit))).collect::<Vec<_>>()
    });
    let mut shows = Vec::new();
    for cycle in &inputs {
        let [good, faulty] = [0, 1].map(|machine| {
            let mut outputs = circuits[machine].instantiate(&mut sink, &[&cycle[..], &states[machine]].concat());
            states[machine] = outputs.split_off(outputs.len() - unknown.len());
            outputs
        });
        let differences: Vec<Literal> =
            good.into_iter().zip(faulty).map(|(good, faulty)| sink.xor(good, faulty)).collect();
        shows.push(sink.gate(GateKind::Or, &differences));
    }

    let limited = budget.clone().with_work_limit(CONFLICTS);
    let last = shows.iter().position(|&shows| solver.solve(&[shows], &limited) == Ok(true))?;
    repeats.iter().find(|&&repeats| solver.solve(&[shows[last], repeats], &limited) == Ok(true))?;
    Some(inputs[..=last].iter().map(|cycle| cycle.iter().map(|&bit| solver.value(bit)).collect()).collect())
}
