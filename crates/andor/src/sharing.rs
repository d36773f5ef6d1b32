//! Builds several tails of one alternating path, each by its own deadline, from shared logic.
//!
//! Each state is split so that the fewest new gates seem to be needed. Cuts are drawn to round
//! positions, where other tails will cut too. Later passes count a state as cheaper the more
//! readers it had in the pass before.

use carryforge_netlist::{Budget, CancelToken, Effort, StopReason};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::draft::Draft;
use crate::reach::Reach;
use crate::state::{Split, State};
use crate::{AndOrCircuit, NodeId, Op};

/// Bounds the recursion. More spare levels than this would save hardly a gate.
const MOST_SLACK: i32 = 200;

/// The tails to build from the alternating path on the signals `inputs` of a draft.
pub(crate) struct Tails<'a> {
    pub(crate) draft: &'a Draft,
    pub(crate) inputs: &'a [NodeId],
    pub(crate) first_op: Op,
    /// The first input of each tail, and a level in which it fits.
    pub(crate) wanted: &'a [(u32, i32)],
}

/// The order in which the tails are built. Earlier ones cannot use what later ones make.
#[derive(Clone, Copy)]
enum Order {
    /// The longest, and then those of round lengths, as in a Brent-Kung adder.
    ByHalving,
    LongestFirst,
    /// As in a ripple adder, which suits loose deadlines.
    ShortestFirst,
}

#[derive(Clone, Copy)]
struct Strategy {
    order: Order,
    /// The gates that a cut is taken to save for each factor of two in its position.
    roundness: f32,
}

impl Tails<'_> {
    /// The smallest of several attempts, with one output for each tail. The first may take the budget's overtime.
    pub(crate) fn build(&self, reach: &Reach, budget: &Budget) -> Result<AndOrCircuit, StopReason> {
        let inputs = self.inputs.len();
        let effort = budget.effort();
        let strategies =
            [(Order::ByHalving, 1.0), (Order::ShortestFirst, 1.0), (Order::LongestFirst, 0.3), (Order::ByHalving, 3.0)];
        let strategies = strategies.map(|(order, roundness)| Strategy { order, roundness });
        let strategies = &strategies[..if effort > Effort::Low && inputs <= 300 { 4 } else { 2 }];
        let passes = (effort.choose(1 << 7, 1 << 9, 1 << 13) / inputs).clamp(1, effort.choose(3, 6, 16));
        let lookahead = 1 + u32::from(inputs <= effort.choose(70, 140, 600));
        // A cancelled search still returns a circuit, so only the clock ends the first attempt.
        let overtime = budget.with_overtime().with_cancel(CancelToken::default());
        let run = |(index, &strategy): (usize, &Strategy)| {
            let mut pass = Pass {
                tails: self,
                strategy,
                reach: reach.clone(),
                draft: self.draft.clone(),
                built: FxHashMap::default(),
                readers: FxHashMap::default(),
                expected: FxHashMap::default(),
                guesses: FxHashMap::default(),
                lookahead,
            };
            let mut best = pass.run(if index == 0 { &overtime } else { budget })?;
            for _ in 1..passes {
                let Some(next) = pass.run(budget) else { break };
                best = std::cmp::min_by_key(best, next, AndOrCircuit::size);
            }
            Some(best)
        };
        let circuits: Vec<_> = strategies.par_iter().enumerate().filter_map(run).collect();
        circuits.into_iter().min_by_key(AndOrCircuit::size).ok_or(StopReason::TimeLimit)
    }
}

struct Pass<'a> {
    tails: &'a Tails<'a>,
    strategy: Strategy,
    lookahead: u32,
    reach: Reach,
    draft: Draft,
    /// The fastest signal so far for each state.
    built: FxHashMap<State, NodeId>,
    readers: FxHashMap<State, u32>,
    /// The readers that each state is expected to have.
    expected: FxHashMap<State, f32>,
    guesses: FxHashMap<(State, i32, u32), f32>,
}

impl Pass<'_> {
    /// One attempt, unless the budget interrupts it.
    fn run(&mut self, budget: &Budget) -> Option<AndOrCircuit> {
        let wanted = self.tails.wanted;
        let mut order: Vec<_> = (0..wanted.len()).collect();
        let length = |tail: usize| (self.tails.inputs.len() as u32 - wanted[tail].0).div_ceil(2);
        let longest = order.iter().map(|&tail| length(tail)).max();
        match self.strategy.order {
            Order::ByHalving => order.sort_by_key(|&tail| {
                (Some(length(tail)) != longest, u32::MAX - length(tail).trailing_zeros(), length(tail))
            }),
            Order::LongestFirst => order.sort_by_key(|&tail| wanted[tail].0),
            Order::ShortestFirst => order.sort_by_key(|&tail| u32::MAX - wanted[tail].0),
        }
        let mut outputs = vec![NodeId(0); wanted.len()];
        for tail in order {
            if budget.interruption().is_some() {
                return None;
            }
            let state = self.reach.tail(wanted[tail].0);
            let level = wanted[tail].1.min(self.reach.least_level(state) + MOST_SLACK);
            outputs[tail] = self.draw(state, level);
        }
        self.built.clear();
        self.expected.values_mut().for_each(|readers| *readers = (*readers + 1.0) / 2.0);
        for (state, readers) in self.readers.drain() {
            *self.expected.entry(state).or_insert(1.0) += (readers - 1) as f32 / 2.0;
        }
        Some(std::mem::replace(&mut self.draft, self.tails.draft.clone()).finish(outputs))
    }

    fn ready(&self, state: State, level: i32) -> Option<NodeId> {
        if state.first == state.last {
            return Some(self.tails.inputs[state.first as usize]);
        }
        self.built.get(&state).copied().filter(|&id| self.draft.time(id) <= self.reach.scale.ticks(level))
    }

    /// Builds a state that fits in `level`. The recursion is no deeper than that.
    fn draw(&mut self, state: State, level: i32) -> NodeId {
        *self.readers.entry(state).or_default() += 1;
        if let Some(id) = self.ready(state, level) {
            return id;
        }
        self.guesses.clear();
        let id = match self.choose(state, level, self.lookahead) {
            Some((_, split)) => {
                let [a, b] = split.sides.map(|side| self.draw(side, level - 1));
                self.draft.join(state.op(self.tails.first_op, split.own_gate), a, b)
            }
            None if state.last <= state.start + 1 => {
                let inputs = state.symmetric().chain(state.start as usize + 1..=state.last as usize);
                self.draft.tree(state.op(self.tails.first_op, true), inputs.map(|input| self.tails.inputs[input]))
            }
            // The state reaches this far only because it does so a level earlier.
            None => self.draw(state, level - 1),
        };
        self.built.insert(state, id);
        id
    }

    /// The split that seems cheapest, with the new gates that its sides seem to need.
    fn choose(&mut self, state: State, level: i32, lookahead: u32) -> Option<(f32, Split)> {
        let mut best: Option<(f32, f32, Split)> = None;
        for (split, roundness) in self.candidates(state, level) {
            let gates: f32 = split.sides.iter().map(|&side| self.guess(side, level - 1, lookahead)).sum();
            let score = if gates == 0.0 {
                f32::MIN
            } else {
                gates - self.strategy.roundness * (roundness as f32).min(gates / 4.0)
            };
            if best.is_none_or(|best| score < best.0) {
                best = Some((score, gates, split));
            }
        }
        best.map(|(_, gates, split)| (gates, split))
    }

    fn guess(&mut self, state: State, level: i32, lookahead: u32) -> f32 {
        if self.ready(state, level).is_some() {
            return 0.0;
        }
        if let Some(&gates) = self.guesses.get(&(state, level, lookahead)) {
            return gates;
        }
        let split = lookahead.checked_sub(1).and_then(|lookahead| self.choose(state, level, lookahead));
        let alone = || state.inputs() as f32 - 1.0 + (state.last - state.start).saturating_sub(2) as f32 / 2.0;
        let gates = split.map_or_else(alone, |(gates, _)| gates + 1.0) / self.expected.get(&state).unwrap_or(&1.0);
        self.guesses.insert((state, level, lookahead), gates);
        gates
    }

    /// Splits whose sides fit a level earlier, each with how round its cut is. Of each kind they are
    /// the one with the longest first side, the rounder ones before it, and the shortest.
    fn candidates(&mut self, state: State, level: i32) -> SmallVec<[(Split, u32); 16]> {
        let State { first, start, last } = state;
        let half = self.reach.furthest(first, start, level - 1);
        let most_taken_off = self.reach.most_taken_off(first, start, level - 1);
        let end = self.tails.inputs.len() as u32;
        let mut found = SmallVec::new();
        let mut try_cuts = |least: u32, most: Option<u32>, offset: u32, cut: fn(State, u32) -> Split| {
            let Some(mut at) = most.filter(|&most| most >= least).map(|most| most - (most - least) % 2) else { return };
            loop {
                let split = cut(state, at);
                if !self.reach.fits(split.sides[1], level - 1) {
                    break;
                }
                // Positions count pairs of inputs from the end of the path, which all tails share.
                let position = (end + 1 - at - offset) / 2;
                found.push((split, position.trailing_zeros().min(16)));
                if at == least {
                    break;
                }
                at = at.saturating_sub(2 << position.max(1).trailing_zeros()).max(least);
            }
        };
        try_cuts(first + 2, most_taken_off, 0, State::take_off);
        try_cuts(start, half.filter(|_| start < last).map(|half| half.min(last - 1)), 1, State::cut_after);
        try_cuts(start + 2, half.map(|half| last.min(half + 1)), 0, State::cut_before);
        found
    }
}
