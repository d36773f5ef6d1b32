//! The exact recursion of U. Brenner, A. Hermann and J. Silvanus, "Constructing Depth-Optimum
//! Circuits for Adders and And-Or Paths", 2020.
//!
//! Some fastest circuit has this form: its last gate splits in two the inputs that enter by that
//! kind of gate, and each side is the sub-path of its part and of the other inputs before it.

use carryforge_netlist::{Meter, StopReason};
use rustc_hash::FxHashMap;

use crate::draft::Draft;
use crate::timing::{self, GATE, Ticks};
use crate::{AndOrCircuit, NodeId, Op, Path};

/// The table has an entry for each subset of the inputs.
pub(crate) const MAX_INPUTS: usize = 22;

const UNKNOWN: Ticks = Ticks::MIN;

/// A sub-path, with a bit for each of its inputs.
type Set = u32;

pub(crate) struct Exact {
    arrival: Vec<Ticks>,
    ands: Set,
    delays: Vec<Ticks>,
    /// The fewest leaves found for a sub-path and a deadline, and the split that gives them.
    plans: FxHashMap<(Set, Ticks), (u32, Op, [Set; 2])>,
}

fn members(set: Set) -> impl Iterator<Item = usize> {
    (0..Set::BITS as usize).filter(move |input| set >> input & 1 == 1)
}

impl Exact {
    pub(crate) fn new(path: &Path) -> Self {
        let ands = path.ops().iter().enumerate().map(|(input, &op)| Set::from(op == Op::And) << input).sum();
        Self { arrival: path.ticks(), ands, delays: vec![UNKNOWN; 1 << path.inputs()], plans: FxHashMap::default() }
    }

    pub(crate) fn least_delay(&mut self, meter: &mut Meter<'_>) -> Result<Ticks, StopReason> {
        self.delay(self.delays.len() as Set - 1, meter)
    }

    /// A fastest circuit. Work that is left goes into making it small.
    pub(crate) fn build(mut self, meter: &mut Meter<'_>, spare: &mut Meter<'_>) -> Result<AndOrCircuit, StopReason> {
        let (all, delay) = (self.delays.len() as Set - 1, self.least_delay(meter)?);
        self.leaves(all, delay, meter, spare)?;
        let mut draft = Draft::sharing(&self.arrival);
        let output = self.draw(&mut draft, all, delay);
        Ok(draft.finish([output]))
    }

    /// The inputs before the last that enter by `op`.
    fn entering(&self, set: Set, op: Op) -> Set {
        (set ^ 1 << set.ilog2()) & if op == Op::And { self.ands } else { !self.ands }
    }

    /// The one gate of a sub-path that has only one kind.
    fn only_op(&self, set: Set) -> Option<Op> {
        [Op::And, Op::Or].into_iter().find(|op| self.entering(set, op.dual()) == 0)
    }

    fn splits(&self, set: Set) -> impl Iterator<Item = (Op, [Set; 2])> + use<> {
        let kinds = [Op::And, Op::Or].map(|op| (op, self.entering(set, op), self.entering(set, op.dual())));
        kinds.into_iter().flat_map(move |(op, own, others)| {
            let next = move |&part: &Set| Some(part.wrapping_sub(own) & own).filter(|&part| part != 0);
            std::iter::successors(next(&0), next)
                .map(move |part| (op, [part | others & ((1 << part.ilog2()) - 1), set ^ part]))
        })
    }

    fn delay(&mut self, set: Set, meter: &mut Meter<'_>) -> Result<Ticks, StopReason> {
        if self.delays[set as usize] != UNKNOWN {
            return Ok(self.delays[set as usize]);
        }
        let tree = timing::tree_time(members(set).map(|input| self.arrival[input]));
        meter.spend(32)?;
        let mut best = tree;
        if self.only_op(set).is_none() {
            // Leaving an input out never makes a path slower.
            let bound = tree.max(self.delay(set & (set - 1), meter)?).max(self.delay(set ^ 1 << set.ilog2(), meter)?);
            let mut tried = 0;
            best = Ticks::MAX;
            for (_, [part, rest]) in self.splits(set) {
                tried += 1;
                let first = self.delay(part, meter)? + GATE;
                if first < best {
                    best = best.min(first.max(self.delay(rest, meter)? + GATE));
                    if best <= bound {
                        break;
                    }
                }
            }
            meter.spend(tried)?;
        }
        self.delays[set as usize] = best;
        Ok(best)
    }

    /// The fewest leaves of a formula for a sub-path that can meet `deadline`. Once `spare` is used
    /// up, the first split that is on time is taken.
    fn leaves(
        &mut self,
        set: Set,
        deadline: Ticks,
        meter: &mut Meter<'_>,
        spare: &mut Meter<'_>,
    ) -> Result<u32, StopReason> {
        if self.only_op(set).is_some() {
            return Ok(set.count_ones());
        }
        if let Some(plan) = self.plans.get(&(set, deadline)) {
            return Ok(plan.0);
        }
        let (mut best, due) = ((u32::MAX, Op::And, [0; 2]), deadline - GATE);
        for (op, [part, rest]) in self.splits(set) {
            if best.0 < u32::MAX && (best.0 == set.count_ones() || spare.spend(1).is_err()) {
                break;
            }
            if part.count_ones() + rest.count_ones() < best.0
                && self.delay(part, meter)? <= due
                && self.delay(rest, meter)? <= due
            {
                let leaves = self.leaves(part, due, meter, spare)? + self.leaves(rest, due, meter, spare)?;
                best = best.min((leaves, op, [part, rest]));
            }
        }
        self.plans.insert((set, deadline), best);
        Ok(best.0)
    }

    fn draw(&self, draft: &mut Draft, set: Set, deadline: Ticks) -> NodeId {
        if let Some(op) = self.only_op(set) {
            return draft.tree(op, members(set).map(|input| NodeId(input as u32)));
        }
        let (_, op, sides) = self.plans[&(set, deadline)];
        let [a, b] = sides.map(|side| self.draw(draft, side, deadline - GATE));
        draft.join(op, a, b)
    }
}
