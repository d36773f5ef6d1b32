//! Simulated annealing on size, with deadlines kept at every step and fan-out as a penalty.

use carryforge_netlist::{Budget, StopReason};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use crate::bounds::GroupTimes;
use crate::problem::Problem;
use crate::rewiring::{Rewiring, graph_of};
use crate::{Family, PrefixGraph, family};

/// The surcharge that costs as much as one node.
const SURCHARGE_PER_NODE: f64 = 4096.0;

/// The widest graph that is worth a search through overloaded graphs.
const ROAMING_WIDTH: usize = 256;

/// How a run changes from its first move to its last. Temperatures and penalties are in nodes.
#[derive(Clone, Copy)]
struct Schedule {
    temperature: [f64; 2],
    /// The cost of each reader above the fan-out limit.
    penalty: [f64; 2],
    /// The rise and the fall of surcharges at each step.
    surcharge: [i32; 2],
}

/// Roams through overloaded graphs, which is what finds the smallest legal ones.
const ROAM: Schedule = Schedule { temperature: [0.3, 0.15], penalty: [0.3, 1.0], surcharge: [300, 60] };
/// Cures overloads first. It suits a large start with few of them.
const REPAIR: Schedule = Schedule { temperature: [0.5, 0.15], penalty: [10.0, 6.0], surcharge: [1000, 50] };
/// Stays near a legal start.
const POLISH: Schedule = Schedule { temperature: [0.3, 0.12], penalty: [2.0, 2.0], surcharge: [1000, 200] };

/// What the runs of one search share.
pub(crate) struct Annealer<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) lower_bound: usize,
    pub(crate) seed: u64,
    pub(crate) budget: &'a Budget,
}

impl Annealer<'_> {
    /// The smallest legal graph that runs from `starts`, which are on time, reach in about `moves` moves.
    pub(crate) fn search(&self, starts: &[&PrefixGraph], moves: u64) -> Option<PrefixGraph> {
        let Some(limit) = self.problem.max_fanout else {
            let runs: Vec<_> = starts.iter().cycle().take(4).map(|&start| (start, ROAM)).collect();
            return self.best_of(&runs, moves, 0);
        };
        let spread = spread_starts(self.problem, limit);
        if self.problem.width() > ROAMING_WIDTH {
            // There are too few moves for each node to cure more than a start's own few overloads.
            let legal = starts.iter().copied().find(|start| self.problem.is_met_by(start));
            let mut runs: Vec<_> = legal.map(|start| (start, POLISH)).into_iter().collect();
            runs.extend(
                spread.iter().take(3).chain(spread.last().filter(|_| spread.len() > 3)).map(|start| (start, REPAIR)),
            );
            if runs.is_empty() {
                runs.extend(
                    starts.iter().filter(|start| start.max_fanout() <= 8 * limit).take(2).map(|&start| (start, REPAIR)),
                );
            }
            return self.best_of(&runs, moves, 0);
        }
        let mut runs: Vec<_> = starts.iter().take(2).map(|&start| (start, ROAM)).collect();
        runs.extend(spread.iter().map(|start| (start, REPAIR)));
        runs.extend(spread.iter().take(2).map(|start| (start, ROAM)));
        runs.extend(starts.iter().take(1).map(|&start| (start, REPAIR)));
        runs.extend(starts.iter().find(|start| self.problem.is_met_by(start)).map(|&start| (start, POLISH)));
        // With levels to spare, a short search often meets the bound.
        let short = self.best_of(&runs, moves / 32, 2);
        if short.as_ref().is_some_and(|graph| graph.size() <= self.lower_bound) {
            return short;
        }
        let first = self.best_of(&runs, moves / 2, 0).into_iter().chain(short).min_by_key(PrefixGraph::size)?;
        if first.size() <= self.lower_bound {
            return Some(first);
        }
        self.best_of(&[(&first, ROAM), (&first, POLISH), (&first, ROAM), (&first, ROAM)], moves / 2, 1)
    }

    fn best_of(&self, runs: &[(&PrefixGraph, Schedule)], moves: u64, round: u64) -> Option<PrefixGraph> {
        let run = |(index, &(start, schedule)): (usize, &(&PrefixGraph, Schedule))| {
            let seed = self.seed.wrapping_mul(1 << 16).wrapping_add(self.seed >> 48) ^ (round << 8 | index as u64);
            self.run(start, schedule, moves / runs.len() as u64, seed)
        };
        let found: Vec<_> = runs.par_iter().with_max_len(1).enumerate().filter_map(run).collect();
        found.into_iter().min_by_key(PrefixGraph::size)
    }

    fn run(&self, start: &PrefixGraph, schedule: Schedule, moves: u64, seed: u64) -> Option<PrefixGraph> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut state = Rewiring::new(start, self.problem);
        let mut splits = Vec::new();
        // The best graph is copied only when a move is about to leave it.
        let mut unsaved = state.cost().excess == 0;
        let mut best = unsaved.then_some(state.cost().size);
        let moves_per_step = (4 * start.size() as u64).max(4096).min(moves.max(1));
        let steps = moves / moves_per_step;
        for step in 0..steps {
            if self.budget.interruption().is_some() || best.is_some_and(|size| size as usize <= self.lower_bound) {
                break;
            }
            self.budget.report("annealing", step, steps);
            let now = |[first, last]: [f64; 2]| first + (last - first) * step as f64 / steps as f64;
            let (temperature, penalty) = (now(schedule.temperature), now(schedule.penalty));
            if self.problem.max_fanout.is_some() {
                state.adjust_surcharges(schedule.surcharge[0], schedule.surcharge[1]);
            }
            for _ in 0..moves_per_step {
                let Some(proposal) = state.propose(&mut rng) else { continue };
                let before = state.cost();
                let price = state.price(proposal);
                let after = price.after;
                let rise = f64::from(after.size - before.size)
                    + penalty * f64::from(after.excess - before.excess)
                    + f64::from(price.surcharge) / SURCHARGE_PER_NODE;
                if !accepts(rise, temperature, &mut rng) {
                    state.reject();
                    continue;
                }
                if unsaved && (after.excess > 0 || after.size > before.size) {
                    state.save(&mut splits);
                    unsaved = false;
                }
                state.accept(proposal, after);
                if after.excess == 0 && best.is_none_or(|size| after.size < size) {
                    (best, unsaved) = (Some(after.size), true);
                }
            }
        }
        if unsaved {
            state.save(&mut splits);
        }
        best.map(|_| graph_of(start.width(), &splits))
    }

    pub(crate) fn stop(&self) -> StopReason {
        self.budget.interruption().unwrap_or(StopReason::WorkLimit)
    }
}

/// The Metropolis rule.
pub(crate) fn accepts(rise: f64, temperature: f64, rng: &mut Xoshiro256PlusPlus) -> bool {
    if rise <= 0.0 || rise > 16.0 * temperature {
        return rise <= 0.0;
    }
    let (draw, steepness) = (rng.random::<f64>(), rise / temperature);
    // Most draws fail this bound on the exponential, which is much cheaper.
    draw * (1.0 + steepness * (1.0 + steepness / 2.0)) < 1.0 && draw < libm::exp(-steepness)
}

/// Graphs of low fan-out that are on time, the smallest first.
pub(crate) fn spread_starts(problem: &Problem, limit: u32) -> Vec<PrefixGraph> {
    let width = problem.width();
    let on_time = |graph: &PrefixGraph| problem.is_on_time(graph);
    let hybrid = |extra_levels| Family::KoggeStoneBrentKung { extra_levels }.build(width).ok();
    let mut starts: Vec<_> = (0..6).rev().filter_map(hybrid).filter(on_time).take(2).collect();
    let block = 1 << limit.ilog2();
    starts.extend(
        [block, block / 2]
            .into_iter()
            .filter(|&block| block > 1)
            .map(|block| family::sparse_kogge_stone(width, block))
            .filter(on_time),
    );
    if width <= ROAMING_WIDTH {
        // Kogge-Stone for any times: each span is as early as it can be, with the widest upper part.
        let times = GroupTimes::new(&problem.arrival);
        let split = |span: crate::Span| {
            let later = |&at: &usize| times.get(span.msb, at).max(times.get(at - 1, span.lsb));
            (span.lsb + 1..=span.msb).min_by_key(later).unwrap_or(span.msb)
        };
        starts.extend(PrefixGraph::from_splits(width, split));
    }
    starts.sort_by_key(PrefixGraph::size);
    starts.dedup();
    starts
}
