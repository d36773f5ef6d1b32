//! The dynamic programme with undetermined gates.
//!
//! The gate on top of a state is left open, as one wide gate, and only the total weight `Σ 2^level`
//! of its operands is kept, for each kind of gate. A side may also be closed into a single operand.
//! A second pass, from the output down, spends each state's spare time on fewer gates.

use std::ops::Range;

use carryforge_netlist::{Meter, StopReason};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::draft::Draft;
use crate::state::{Split, State};
use crate::timing::{self, GATE, Scale, Ticks};
use crate::{AndOrCircuit, NodeId, Op, Path};

/// The table is cubic in the runs of the path.
pub(crate) const MAX_RUNS: usize = 400;
/// Spare levels beyond these go into taking off the first inputs, one gate at a time.
const SEARCHED_SLACK: i32 = 3;

/// The steps that [`build`] takes to find the least delay.
pub(crate) fn work(path: &Path) -> u64 {
    let passes = timing::phases(&path.ticks()).len().next_power_of_two().ilog2() + 1;
    (path.runs().len() as u64).saturating_pow(4).saturating_mul(passes.into()) / 38
}

/// `planning_steps` bounds the work that goes into saving gates.
pub(crate) fn build(path: &Path, planning_steps: u64, meter: &mut Meter<'_>) -> Result<AndOrCircuit, StopReason> {
    let (arrival, runs) = (path.ticks(), path.runs());
    let whole = State::new(0, 0, runs.len() as u32 - 1);
    let (_, table) = timing::earliest_over_phases(&timing::phases(&arrival), |phase| {
        // Weights must stay within the range of a float.
        let scale = Scale::new(&arrival, phase, 900);
        let table = Table::new(arrival.iter().map(|&time| scale.arrival(time)).collect(), runs.clone(), meter)?;
        Ok((scale.ticks(table.level(whole)), table))
    })?;
    let mut planner = Planner {
        leaves: vec![[0; _]; table.weights.len()],
        slack_leaves: FxHashMap::default(),
        steps_left: planning_steps,
        table,
    };
    let (mut draft, deadline) = (Draft::sharing(&arrival), planner.table.level(whole));
    let output = planner.draw(&mut draft, path.first_op(), Operand::State(whole), deadline);
    Ok(draft.finish([output]))
}

/// A sum that is never rounded down, so that a tiny weight still counts.
fn add(a: f64, b: f64) -> f64 {
    let sum = a + b;
    f64::from_bits(sum.to_bits() + u64::from(sum - a.max(b) < a.min(b)))
}

/// The least weight under `gate` of a first side and the second side that goes with it.
fn least_sum<'a>(firsts: impl Iterator<Item = &'a [f64; 2]>, seconds: &[[f64; 2]], gate: usize) -> f64 {
    let mut least = f64::INFINITY;
    for (first, second) in firsts.zip(seconds) {
        if first[gate] + second[gate] < least {
            least = add(first[gate], second[gate]);
        }
    }
    least
}

/// The next power of two: the weight of a gate, once it is built.
fn close(weight: f64) -> f64 {
    const MANTISSA: u64 = (1 << 52) - 1;
    f64::from_bits((weight.to_bits() + MANTISSA) & !MANTISSA)
}

fn weight_of(level: i32) -> f64 {
    libm::scalbn(1.0, level)
}

struct Table {
    levels: Vec<i32>,
    runs: Vec<Range<usize>>,
    offsets: Vec<usize>,
    /// The least weight under the gate of the even runs, and under that of the odd ones.
    weights: Vec<[f64; 2]>,
}

impl Table {
    fn new(levels: Vec<i32>, runs: Vec<Range<usize>>, meter: &mut Meter<'_>) -> Result<Self, StopReason> {
        let count = runs.len();
        let mut offsets = vec![0];
        for start in 0..count {
            offsets.push(offsets[start] + (start / 2 + 1) * (count - start));
        }
        let mut table = Self { levels, runs, weights: vec![[0.0; 2]; offsets[count]], offsets };
        // The second side of every split ends where the state does. Copies of those weights, laid out
        // in the order of the splits, keep the inner loops on consecutive words.
        let square = || vec![vec![[0.0; 2]; count / 2 + 1]; count + 1];
        let (mut by_first, mut by_start, mut trees) = (square(), square(), square());
        for last in 0..count {
            meter.spend((last as u64).pow(3) / 10)?;
            for (first, start) in
                (0..=last).rev().flat_map(|first| (first..last + 1).step_by(2).rev().map(move |start| (first, start)))
            {
                let state = State::new(first as u32, start as u32, last as u32);
                let (own, other, place) = (gate(state, true), gate(state, false), table.place(state));
                let mut open = [f64::INFINITY; 2];
                if start == last {
                    open[own] = table.inputs(state).map(|input| weight_of(table.levels[input])).fold(0.0, add);
                } else {
                    let shorter = &table.weights[place - (last - start)..place];
                    let cut_after =
                        least_sum(shorter.iter().step_by(2), &by_first[start + 1][start.div_ceil(2)..], own);
                    let taken_off =
                        least_sum(trees[first][first / 2..start / 2].iter(), &by_start[start][first / 2 + 1..], own);
                    open[own] = cut_after.min(taken_off);
                    open[other] = least_sum(shorter[1..].iter().step_by(2), &by_first[first][start / 2 + 1..], other);
                }
                let closed = close(open[0].min(open[1]));
                let weights = open.map(|weight| weight.min(closed));
                (table.weights[place], by_first[first][start / 2], by_start[start][first / 2]) =
                    (weights, weights, weights);
                if start == last {
                    trees[first][start / 2] = weights;
                }
            }
        }
        Ok(table)
    }

    fn place(&self, state: State) -> usize {
        let start = state.start as usize;
        self.offsets[start] + state.first as usize / 2 * (self.runs.len() - start) + state.last as usize - start
    }

    fn weight(&self, state: State, gate: usize) -> f64 {
        self.weights[self.place(state)][gate]
    }

    fn joined(&self, state: State, split: Split) -> f64 {
        let gate = gate(state, split.own_gate);
        add(self.weight(split.sides[0], gate), self.weight(split.sides[1], gate))
    }

    fn level(&self, state: State) -> i32 {
        (close(self.weight(state, 0)).to_bits() >> 52) as i32 - 1023
    }

    /// The inputs of a state that is one tree.
    fn inputs(&self, state: State) -> impl Iterator<Item = usize> {
        state.symmetric().flat_map(|run| self.runs[run].clone())
    }
}

/// Which of a state's two weights belongs to its own gate, or to the other.
fn gate(state: State, own_gate: bool) -> usize {
    (state.start as usize + usize::from(!own_gate)) % 2
}

#[derive(Clone, Copy)]
enum Operand {
    Input(usize),
    State(State),
}

/// A wide gate, with the deadline of each operand.
struct Plan {
    own_gate: bool,
    operands: SmallVec<[(Operand, i32); 2]>,
}

impl Plan {
    fn of(split: Split, deadline: i32) -> Self {
        Self { own_gate: split.own_gate, operands: split.sides.map(|side| (Operand::State(side), deadline - 1)).into() }
    }
}

struct Planner {
    table: Table,
    /// The leaves of each state's formula for each searched slack, or 0 while unknown.
    leaves: Vec<[u32; SEARCHED_SLACK as usize + 1]>,
    slack_leaves: FxHashMap<(State, i32), u32>,
    /// Once these are used up, a state that is not yet known gets a guess.
    steps_left: u64,
}

impl Planner {
    fn draw(&mut self, draft: &mut Draft, first_op: Op, operand: Operand, deadline: i32) -> NodeId {
        match operand {
            Operand::Input(input) => NodeId(input as u32),
            Operand::State(state) if state.start == state.last => {
                draft.tree(state.op(first_op, true), self.table.inputs(state).map(|input| NodeId(input as u32)))
            }
            Operand::State(state) => {
                let plan = self.plan(state, deadline);
                let ids: Vec<_> =
                    plan.operands.iter().map(|&(operand, due)| self.draw(draft, first_op, operand, due)).collect();
                draft.tree(state.op(first_op, plan.own_gate), ids)
            }
        }
    }

    /// The size of the formula that [`draw`](Self::draw) would make, with a run as one leaf.
    fn leaves(&mut self, operand: Operand, deadline: i32) -> u32 {
        let state = match operand {
            Operand::Input(_) => return 1,
            Operand::State(state) if state.last <= state.start + 1 => return state.inputs(),
            Operand::State(state) => state,
        };
        let (place, slack) = (self.table.place(state), (deadline - self.table.level(state)) as usize);
        let known = self.leaves[place].get(slack).or_else(|| self.slack_leaves.get(&(state, deadline)));
        if let Some(&leaves @ 1..) = known {
            return leaves;
        }
        if self.steps_left == 0 {
            return 2 * state.inputs();
        }
        self.steps_left = self.steps_left.saturating_sub(u64::from(state.inputs()) + 16);
        let leaves = self.plan(state, deadline).operands.iter().map(|&(operand, due)| self.leaves(operand, due)).sum();
        match self.leaves[place].get_mut(slack) {
            Some(slot) => *slot = leaves,
            None => drop(self.slack_leaves.insert((state, deadline), leaves)),
        }
        leaves
    }

    fn plan(&mut self, state: State, deadline: i32) -> Plan {
        if deadline - self.table.level(state) > SEARCHED_SLACK {
            return Plan::of(state.cut_after(state.start), deadline);
        }
        let mut best = (u32::MAX, None);
        for split in state.splits() {
            let [a, b] = split.sides;
            if a.inputs() + b.inputs() < best.0 && self.table.level(a).max(self.table.level(b)) < deadline {
                let leaves =
                    self.leaves(Operand::State(a), deadline - 1) + self.leaves(Operand::State(b), deadline - 1);
                if leaves < best.0 {
                    best = (leaves, Some(split));
                }
            }
        }
        best.1.map_or_else(|| self.open(state, deadline), |split| Plan::of(split, deadline))
    }

    /// Plans a state that no two closed sides can make in time, by opening sides until their operands fit.
    fn open(&self, state: State, deadline: i32) -> Plan {
        let table = &self.table;
        let top = state
            .splits()
            .find(|&split| table.joined(state, split) <= weight_of(deadline))
            .expect("its level has a split");
        let kind = gate(state, top.own_gate);
        let level = |operand: &Operand| match *operand {
            Operand::Input(input) => table.levels[input],
            Operand::State(side) => table.level(side),
        };
        let mut operands = top.sides.map(Operand::State).to_vec();
        while operands.iter().map(|operand| weight_of(level(operand))).fold(0.0, add) > weight_of(deadline) {
            let saving = |(place, operand): (usize, &Operand)| match *operand {
                Operand::State(side) => Some((weight_of(table.level(side)) - table.weight(side, kind), place, side)),
                Operand::Input(_) => None,
            };
            let savings = operands.iter().enumerate().filter_map(saving).filter(|entry| entry.0 > 0.0);
            let Some((_, place, side)) = savings.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            operands.swap_remove(place);
            if side.start == side.last {
                operands.extend(table.inputs(side).map(Operand::Input));
            } else {
                let reaches = |&split: &Split| {
                    gate(side, split.own_gate) == kind && table.joined(side, split) <= table.weight(side, kind)
                };
                operands
                    .extend(side.splits().find(reaches).expect("an open weight has a split").sides.map(Operand::State));
            }
        }
        let mut deadlines = vec![deadline; operands.len()];
        let singles =
            operands.iter().enumerate().map(|(place, operand)| (Ticks::from(level(operand)) * GATE, vec![place]));
        timing::huffman(singles, |mut below, others| {
            below.extend(others);
            below.iter().for_each(|&place| deadlines[place] -= 1);
            below
        });
        Plan { own_gate: top.own_gate, operands: operands.into_iter().zip(deadlines).collect() }
    }
}
