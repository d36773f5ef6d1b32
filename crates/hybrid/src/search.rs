//! The searches for one adder: Chapter 4.1 of the thesis, and the three-region baseline.

use carryforge_netlist::{Budget, Goal, Meter, Time};

use crate::composition::{Block, Composition};
use crate::error::HybridError;
use crate::pareto::{ROUNDING, prune};
use crate::problem::{Problem, Solution};
use crate::scheme::Scheme;
use crate::tables::{NEVER, Tables};

/// How [`synthesize`] cuts the adder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// A dynamic programme over the front of cost and carry time at each cut. It is exact.
    #[default]
    Exact,
    /// The thesis's search, which attaches a block of `step` bits or widens the last by as many, and
    /// prunes after each step. It can miss a wide block that pays off only when whole.
    AttachExtend {
        /// The bits added at a time. The thesis suggests 3 to 6.
        step: usize,
    },
    /// Ripple, look-ahead and skip regions in that order, any of them empty, as Das and Khatri cut an adder.
    ThreeRegions,
    /// One block.
    Pure,
}

/// The method, goal and budget of a search.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SearchParams {
    /// The method.
    pub method: Method,
    /// [`Goal::Area`], the default, minimises the cost under the required times. [`Goal::Delay`]
    /// minimises the lateness and then the cost, whether the times are met or not.
    pub goal: Goal,
    /// What the search may spend. A step of work is one block tried after one partial adder.
    pub budget: Budget,
}

impl Default for SearchParams {
    fn default() -> Self {
        Self { method: Method::Exact, goal: Goal::Area, budget: Budget::default() }
    }
}

impl SearchParams {
    /// Sets the method.
    #[must_use]
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets the goal.
    #[must_use]
    pub fn with_goal(self, goal: Goal) -> Self {
        Self { goal, ..self }
    }

    /// Sets the budget.
    #[must_use]
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }
}

/// Finds the best composition of the tables' blocks.
///
/// # Errors
/// If the problem is malformed, the blocks cannot make up the width, the method meets the required
/// times with none, or the budget ends first.
pub fn synthesize(problem: &Problem, tables: &Tables, params: &SearchParams) -> Result<Solution, HybridError> {
    let mut solver = Solver::new(problem, tables, params)?;
    let smallest = solver.cheapest(f64::INFINITY)?.ok_or(HybridError::NoCover(problem.width))?;
    match params.goal {
        Goal::Area if problem.has_deadline() => solver.cheapest(0.0)?.ok_or(HybridError::Infeasible),
        Goal::Area => Ok(smallest),
        _ => solver.fastest(smallest),
    }
}

/// Every composition that no other beats in both cost and [lateness](Problem::lateness), from the
/// fastest to the cheapest, late ones included. Of those less than `resolution` apart, one stands for all.
///
/// # Errors
/// As for [`synthesize`], but required times that cannot be met are no error.
pub fn front(
    problem: &Problem,
    tables: &Tables,
    resolution: Time,
    params: &SearchParams,
) -> Result<Vec<Solution>, HybridError> {
    let mut solver = Solver::new(problem, tables, params)?;
    let mut front = vec![solver.cheapest(f64::INFINITY)?.ok_or(HybridError::NoCover(problem.width))?];
    while let Some(next) = solver.cheapest(earlier_than(front[front.len() - 1].lateness) - resolution.get().max(0.0))? {
        front.push(next);
    }
    front.push(solver.fastest(front[front.len() - 1].clone())?);
    prune(&mut front, |solution| (solution.cost, solution.lateness));
    front.reverse();
    Ok(front)
}

/// The cheapest adder within each limit on lateness, or the fastest where there is none. Repeats are left out.
/// `limits` makes the limits, in rising order, from the fastest adder and the smallest.
#[cfg(feature = "timing")]
pub(crate) fn ladder(
    problem: &Problem,
    tables: &Tables,
    params: &SearchParams,
    limits: impl FnOnce(&Solution, &Solution) -> Vec<f64>,
) -> Result<Vec<Solution>, HybridError> {
    let mut solver = Solver::new(problem, tables, params)?;
    let smallest = solver.cheapest(f64::INFINITY)?.ok_or(HybridError::NoCover(problem.width))?;
    let (fastest, mut solutions) = (solver.fastest(smallest.clone())?, Vec::new());
    for limit in limits(&fastest, &smallest) {
        solutions.push(solver.cheapest(limit)?.unwrap_or_else(|| fastest.clone()));
    }
    solutions.dedup_by(|a, b| a.composition == b.composition);
    Ok(solutions)
}

fn earlier_than(lateness: f64) -> f64 {
    lateness - 1e-7 * (1.0 + lateness.abs())
}

/// A block at one place. Timing is max-plus linear, so four numbers say all about it.
#[derive(Clone, Copy)]
struct Placed {
    block: Block,
    cost: f64,
    /// The worst lateness that the operands cause, and that a carry-in at time 0 would.
    lateness: [f64; 2],
    /// The same for the time of the carry-out.
    carry: [f64; 2],
}

/// An adder of the low bits.
#[derive(Clone, Copy)]
struct State {
    cost: f64,
    carry: f64,
    /// Its last block, and the place in the arena of the adder before that.
    last: Option<(Block, usize)>,
}

impl Placed {
    fn after(&self, states: &[State], before: usize, limit: f64) -> Option<State> {
        let State { cost, carry, .. } = states[before];
        let is_in_time = self.lateness[0].max(self.lateness[1] + carry) <= limit + ROUNDING;
        is_in_time.then(|| State {
            cost: cost + self.cost,
            carry: self.carry[0].max(self.carry[1] + carry),
            last: Some((self.block, before)),
        })
    }
}

/// Keeps a front from its cheapest state on. Most states are beaten as they come, and so are never sorted.
fn add_unless_beaten(front: &mut Vec<State>, state: State, ignores_cost: bool) {
    let cost = |state: &State| if ignores_cost { 0.0 } else { state.cost };
    let place = front.partition_point(|other| cost(other) <= cost(&state));
    if place == 0 || state.carry < front[place - 1].carry {
        let beaten = front[place..].iter().take_while(|other| other.carry >= state.carry).count();
        front.splice(place..place + beaten, [state]);
    }
}

struct Solver<'a> {
    problem: &'a Problem,
    tables: &'a Tables,
    method: Method,
    ignores_cost: bool,
    meter: Meter<'a>,
    /// The blocks that can start at each bit, sorted.
    placed: Vec<Vec<Placed>>,
    /// The arena. The empty adder comes first.
    states: Vec<State>,
}

impl<'a> Solver<'a> {
    fn new(problem: &'a Problem, tables: &'a Tables, params: &'a SearchParams) -> Result<Self, HybridError> {
        problem.check()?;
        let (arrival, due) = (problem.arrivals(), problem.due().collect::<Vec<_>>());
        let mut meter = params.budget.meter("hybrid search", u64::MAX);
        let mut placed = Vec::with_capacity(problem.width);
        for low in 0..problem.width {
            let fitting = tables.iter().filter(|table| low + table.block().width <= problem.width).map(|table| {
                let (block, high) = (table.block(), low + table.block().width);
                let mut placed = Placed { block, cost: table.cost(), lateness: [NEVER; 2], carry: [NEVER; 2] };
                for (output, (ready, delay)) in (low..).zip(table.respond(&arrival[low..])) {
                    if output < high || high == problem.width {
                        placed.lateness =
                            [placed.lateness[0].max(ready - due[output]), placed.lateness[1].max(delay - due[output])];
                    }
                    placed.carry = [ready, delay];
                }
                placed
            });
            placed.push(fitting.collect::<Vec<_>>());
            meter.spend(placed[low].len() as u64).map_err(HybridError::Stopped)?;
        }
        let empty = State { cost: 0.0, carry: problem.carry_in.map_or(NEVER, Time::get), last: None };
        Ok(Self { problem, tables, method: params.method, ignores_cost: false, meter, placed, states: vec![empty] })
    }

    /// The cheapest adder that is no later than `limit`.
    fn cheapest(&mut self, limit: f64) -> Result<Option<Solution>, HybridError> {
        self.states.truncate(1);
        let mut whole = match self.method {
            Method::Exact => self.exact(limit)?,
            Method::AttachExtend { step } => self.attach_extend(limit, step.max(1))?,
            Method::ThreeRegions => self.three_regions(limit)?,
            Method::Pure => self.placed[0]
                .iter()
                .filter(|placed| placed.block.width == self.problem.width)
                .filter_map(|placed| placed.after(&self.states, 0, limit))
                .collect(),
        };
        prune(&mut whole, |state| (state.cost, state.carry));
        let Some(best) = whole.first() else { return Ok(None) };
        let mut blocks: Vec<Block> =
            std::iter::successors(best.last, |&(_, before)| self.states[before].last).map(|(block, _)| block).collect();
        blocks.reverse();
        self.problem.evaluate(&Composition(blocks), self.tables).map(Some)
    }

    /// Halves the gap to a lateness that cannot be reached, and stops when no adder is earlier at all.
    fn fastest(&mut self, mut best: Solution) -> Result<Solution, HybridError> {
        // While only feasibility matters, the earliest carry at each cut is all that the exact programme needs.
        self.ignores_cost = self.method == Method::Exact;
        let earliest_input = self.problem.arrivals().into_iter().fold(f64::INFINITY, f64::min);
        let mut too_early = earliest_input - self.problem.due().fold(f64::INFINITY, f64::min) - 1.0;
        while let Some(faster) = self.cheapest(earlier_than(best.lateness))? {
            let middle = (too_early + faster.lateness) / 2.0;
            best = self.cheapest(middle)?.unwrap_or_else(|| {
                too_early = middle;
                faster
            });
        }
        if std::mem::take(&mut self.ignores_cost) {
            best = self.cheapest(best.lateness)?.unwrap_or(best);
        }
        Ok(best)
    }

    /// Prunes the states, moves them to the arena, and returns their places.
    fn store(&mut self, mut states: Vec<State>) -> std::ops::Range<usize> {
        prune(&mut states, |state| (if self.ignores_cost { 0.0 } else { state.cost }, state.carry));
        self.states.extend(&states);
        self.states.len() - states.len()..self.states.len()
    }

    fn find(&self, low: usize, block: Block) -> Option<&Placed> {
        let placed = self.placed.get(low)?;
        placed.binary_search_by_key(&block, |placed| placed.block).ok().map(|at| &placed[at])
    }

    fn exact(&mut self, limit: f64) -> Result<Vec<State>, HybridError> {
        let mut waiting = vec![Vec::new(); self.problem.width + 1];
        for low in 0..self.problem.width {
            let front = if low == 0 { 0..1 } else { self.store(std::mem::take(&mut waiting[low])) };
            for placed in &self.placed[low] {
                // Dearer states have earlier carries, which stop helping once the operands decide the carry-out.
                for state in front.clone().filter_map(|before| placed.after(&self.states, before, limit)) {
                    add_unless_beaten(&mut waiting[low + placed.block.width], state, self.ignores_cost);
                    if state.carry <= placed.carry[0] || limit == f64::INFINITY {
                        break;
                    }
                }
            }
            self.meter.spend((front.len() * self.placed[low].len()) as u64).map_err(HybridError::Stopped)?;
        }
        Ok(waiting.pop().unwrap_or_default())
    }

    fn attach_extend(&mut self, limit: f64, step: usize) -> Result<Vec<State>, HybridError> {
        let mut front = 0..1;
        for low in (0..self.problem.width).step_by(step) {
            let bits = step.min(self.problem.width - low);
            let mut children = Vec::new();
            for parent in front {
                let attached = self.placed[low].iter().filter(|placed| placed.block.width == bits);
                children.extend(attached.filter_map(|placed| placed.after(&self.states, parent, limit)));
                children.extend(self.states[parent].last.and_then(|(block, before)| {
                    self.find(low - block.width, Block { width: block.width + bits, ..block })?.after(
                        &self.states,
                        before,
                        limit,
                    )
                }));
            }
            self.meter.spend(children.len() as u64).map_err(HybridError::Stopped)?;
            front = self.store(children);
        }
        Ok(self.states[front].to_vec())
    }

    fn three_regions(&mut self, limit: f64) -> Result<Vec<State>, HybridError> {
        // For each bit, the adders that end there with the regions so far.
        let mut ends = vec![Vec::new(); self.problem.width + 1];
        ends[0].push(0);
        for scheme in [Scheme::Ripple, Scheme::LookAhead, Scheme::Skip] {
            let mut longer = vec![Vec::new(); ends.len()];
            for (low, befores) in ends.iter().enumerate().take(self.problem.width) {
                for placed in
                    self.placed[low].iter().filter(|placed| placed.block.scheme == scheme && !placed.block.fast)
                {
                    longer[low + placed.block.width]
                        .extend(befores.iter().filter_map(|&before| placed.after(&self.states, before, limit)));
                }
                self.meter.spend((befores.len() * self.placed[low].len()) as u64).map_err(HybridError::Stopped)?;
            }
            ends.iter_mut().zip(longer).for_each(|(end, longer)| end.extend(self.store(longer)));
        }
        Ok(ends[self.problem.width].iter().map(|&index| self.states[index]).collect())
    }
}
