//! Two chained adders, `(x + y) + z`, searched together: the "super" hybrid adder of Chapter 4.2.

use carryforge_netlist::{Budget, GateSink, Time};

use crate::composition::Composition;
use crate::error::HybridError;
use crate::pareto::ROUNDING;
use crate::problem::Problem;
use crate::tables::{BlockTable, NEVER, Tables};

/// When the three addends of `(x + y) + z` arrive, and when its bits are due.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ChainProblem {
    /// For each bit, the arrival of `x`, `y` and `z`.
    pub arrival: Vec<[Time; 3]>,
    /// When each bit of the result is due. Empty for no such times.
    pub required: Vec<Option<Time>>,
    /// Whether the latest addend of each bit may go to the second adder, and the two carries may change
    /// places at a cut. That keeps the result but not `x + y`, so nothing else may read that sum.
    pub reorder: bool,
}

impl ChainProblem {
    /// No required times, and no reordering.
    pub fn new(arrival: impl IntoIterator<Item = [Time; 3]>) -> Self {
        Self { arrival: arrival.into_iter().collect(), required: Vec::new(), reorder: false }
    }

    /// Sets a time, or none, for each bit of the result.
    #[must_use]
    pub fn with_required(self, times: impl IntoIterator<Item = impl Into<Option<Time>>>) -> Self {
        Self { required: times.into_iter().map(Into::into).collect(), ..self }
    }

    /// Allows or forbids reordering.
    #[must_use]
    pub fn with_reorder(self, reorder: bool) -> Self {
        Self { reorder, ..self }
    }
}

/// Two adders that are cut at the same bits, and how the addends and carries are wired to them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chain {
    adders: [Composition; 2],
    /// For each bit, the addend that goes to the second adder.
    last_addend: Vec<usize>,
    /// For each block, whether it takes the other adder's carry.
    exchanged: Vec<bool>,
}

/// The best [`Chain`] for a problem.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ChainSolution {
    /// The adders.
    pub chain: Chain,
    /// The cost of both.
    pub cost: f64,
    /// When each bit of the result is ready.
    pub times: Vec<Time>,
}

/// The addends of the first adder, given that of the second.
const OTHERS: [[usize; 2]; 3] = [[1, 2], [0, 2], [0, 1]];

impl Chain {
    /// The first adder and the second.
    pub fn adders(&self) -> &[Composition; 2] {
        &self.adders
    }

    /// Writes `x + y + z`, and returns as many bits as each addend has.
    ///
    /// # Errors
    /// If an addend has another width. Nothing is written then.
    pub fn adder<S: GateSink + ?Sized>(
        &self,
        sink: &mut S,
        addends: [&[S::Signal]; 3],
    ) -> Result<Vec<S::Signal>, HybridError> {
        addends.iter().try_for_each(|addend| {
            HybridError::check_length("bits in an addend", self.last_addend.len(), addend.len())
        })?;
        let (mut result, mut carries) = (Vec::new(), [None; 2]);
        for (((low, first), second), &exchanged) in
            self.adders[0].placed().zip(self.adders[1].blocks()).zip(&self.exchanged)
        {
            let operand = |choose: &dyn Fn(usize) -> usize| {
                (low..low + first.width).map(|bit| addends[choose(self.last_addend[bit])][bit]).collect::<Vec<_>>()
            };
            carries.rotate_left(exchanged.into());
            let mut partial = first.scheme.adder(
                sink,
                &operand(&|last| OTHERS[last][0]),
                &operand(&|last| OTHERS[last][1]),
                carries[0],
            )?;
            carries[0] = partial.pop();
            result.extend(second.scheme.adder(sink, &partial, &operand(&|last| last), carries[1])?);
            carries[1] = result.pop();
        }
        Ok(result)
    }
}

#[derive(Clone, Copy)]
struct State<'t> {
    cost: f64,
    carries: [f64; 2],
    /// The last pair of blocks, whether their carries were exchanged, and the state before them.
    last: Option<([&'t BlockTable; 2], bool, usize)>,
}

/// A time as the latest of a constant and of each carry-in plus a delay.
type Form = [f64; 3];

fn value([constant, first, second]: Form, carries: [f64; 2]) -> f64 {
    constant.max(first + carries[0]).max(second + carries[1])
}

/// The outputs of the second block, given the first block's outputs and the third addend.
fn second_outputs(table: &BlockTable, first: &[(f64, f64)], third: &[f64]) -> Vec<Form> {
    let operands: Vec<f64> = first.iter().zip(third).map(|(&(ready, _), &third)| ready.max(third)).collect();
    let from_carry: Vec<f64> = first.iter().map(|&(_, delay)| delay).collect();
    table
        .respond(&operands)
        .zip(table.respond(&from_carry))
        .map(|((ready, own), (other, _))| [ready, other, own])
        .collect()
}

/// Finds the cheapest pair of adders with common cuts that meets the required times. It is exact
/// over the front of cost and both carry times. A step of work is one pair of blocks after one partial chain.
///
/// ```
/// use carryforge_hybrid::{ChainProblem, Tables, synthesize_chain};
/// use carryforge_netlist::{Budget, Time};
///
/// let problem = ChainProblem::new([[6, 0, 0].map(Time::from); 8]).with_required([Time::from(16); 8]);
/// let cost = |problem| synthesize_chain(problem, &Tables::unit_gates(1..=8), &Budget::default()).map(|best| best.cost);
/// assert!(cost(&problem.clone().with_reorder(true))? < cost(&problem)?);
/// # Ok::<(), carryforge_hybrid::HybridError>(())
/// ```
///
/// # Errors
/// If the lists are empty or differ in length, no chain meets the times, or the budget ends first.
pub fn synthesize_chain(
    problem: &ChainProblem,
    tables: &Tables,
    budget: &Budget,
) -> Result<ChainSolution, HybridError> {
    let width = problem.arrival.len();
    Problem::new(width).with_required(problem.required.iter().copied()).check()?;
    let latest =
        |times: &[Time; 3]| (0..3).max_by_key(|&addend| times[addend]).filter(|_| problem.reorder).unwrap_or(2);
    let last_addend: Vec<usize> = problem.arrival.iter().map(latest).collect();
    let bits = || problem.arrival.iter().zip(&last_addend);
    let early: Vec<f64> =
        bits().map(|(times, &last)| times[OTHERS[last][0]].max(times[OTHERS[last][1]]).get()).collect();
    let late: Vec<f64> = bits().map(|(times, &last)| times[last].get()).collect();
    let due = |bit: usize| problem.required.get(bit).copied().flatten().map_or(f64::INFINITY, Time::get);

    let mut meter = budget.meter("chained hybrid search", u64::MAX);
    let (mut states, mut waiting) = (Vec::new(), vec![Vec::new(); width + 1]);
    waiting[0].push(State { cost: 0.0, carries: [NEVER; 2], last: None });
    for low in 0..width {
        let start = states.len();
        states.extend(undominated(std::mem::take(&mut waiting[low])));
        for first in tables.iter().filter(|table| low + table.block().width <= width && start < states.len()) {
            let bits = first.block().width;
            let partial: Vec<(f64, f64)> = first.respond(&early[low..]).collect();
            for second in tables.iter().filter(|table| table.block().width == bits) {
                let outputs = second_outputs(second, &partial[..bits], &late[low..]);
                let lateness = (0..bits).fold([NEVER; 3], |worst, bit| {
                    [0, 1, 2].map(|term| worst[term].max(outputs[bit][term] - due(low + bit)))
                });
                for (before, state) in states.iter().enumerate().skip(start) {
                    for exchanged in [false, true].into_iter().take(1 + usize::from(problem.reorder && low > 0)) {
                        let carries = if exchanged { [state.carries[1], state.carries[0]] } else { state.carries };
                        if value(lateness, carries) <= ROUNDING {
                            let carries = [
                                value([partial[bits].0, partial[bits].1, NEVER], carries),
                                value(outputs[bits], carries),
                            ];
                            waiting[low + bits].push(State {
                                cost: state.cost + first.cost() + second.cost(),
                                carries,
                                last: Some(([first, second], exchanged, before)),
                            });
                        }
                    }
                }
                meter.spend((states.len() - start) as u64).map_err(HybridError::Stopped)?;
            }
        }
        // Pruning early bounds the memory that waits for the wide blocks.
        waiting
            .iter_mut()
            .filter(|states| states.len() > 20_000)
            .for_each(|states| *states = undominated(std::mem::take(states)));
    }
    let best = *undominated(waiting.pop().unwrap_or_default()).first().ok_or(HybridError::Infeasible)?;
    let mut steps: Vec<_> = std::iter::successors(best.last, |&(.., before)| states[before].last).collect();
    steps.reverse();

    let mut times = Vec::new();
    for &([first, second], exchanged, before) in &steps {
        let (low, bits, mut carries) = (times.len(), first.block().width, states[before].carries);
        carries.rotate_left(exchanged.into());
        let outputs =
            second_outputs(second, &first.respond(&early[low..]).take(bits).collect::<Vec<_>>(), &late[low..]);
        times.extend(outputs[..bits].iter().map(|&output| Time::saturating(value(output, carries))));
    }
    let adders = [0, 1].map(|adder| Composition(steps.iter().map(|(tables, ..)| tables[adder].block()).collect()));
    let exchanged = steps.iter().map(|&(_, exchanged, _)| exchanged).collect();
    Ok(ChainSolution { chain: Chain { adders, last_addend, exchanged }, cost: best.cost, times })
}

/// The cheapest of the chains that are least late, to within a thousandth of the slowest one's delay. With no required
/// times, that is the fastest.
///
/// # Errors
/// As for [`synthesize_chain`], but required times that cannot be met are no error.
pub fn earliest_chain(problem: &ChainProblem, tables: &Tables, budget: &Budget) -> Result<ChainSolution, HybridError> {
    const HALVINGS: u32 = 10;
    let single = Problem::new(problem.arrival.len()).with_required(problem.required.iter().copied());
    single.check()?;
    let due: Vec<f64> = single.due().take(single.width).collect();
    let within = |lateness: f64| {
        let required = due.iter().map(|due| (due + lateness).is_finite().then(|| Time::saturating(due + lateness)));
        synthesize_chain(&problem.clone().with_required(required), tables, budget)
    };
    let mut best = within(f64::INFINITY)?;
    // No bit is ready before its own addends are there.
    let inputs: Vec<Time> = problem.arrival.iter().map(|&[x, y, z]| x.max(y).max(z)).collect();
    let mut too_early = single.lateness(&inputs);
    for _ in 0..HALVINGS {
        let middle = too_early.midpoint(single.lateness(&best.times));
        match within(middle) {
            Err(HybridError::Infeasible) => too_early = middle,
            found => best = found?,
        }
    }
    Ok(best)
}

/// Cheapest first.
fn undominated(mut states: Vec<State<'_>>) -> Vec<State<'_>> {
    states.sort_by(|a, b| {
        a.cost
            .total_cmp(&b.cost)
            .then(a.carries[0].total_cmp(&b.carries[0]))
            .then(a.carries[1].total_cmp(&b.carries[1]))
    });
    // The carry times of the cheaper states that are not themselves beaten in both.
    let mut staircase: Vec<[f64; 2]> = Vec::new();
    let covers = |a: &[f64; 2], b: &[f64; 2]| a[0] <= b[0] + ROUNDING && a[1] <= b[1] + ROUNDING;
    states.retain(|state| {
        let is_new = !staircase.iter().any(|known| covers(known, &state.carries));
        if is_new {
            staircase.retain(|known| !covers(&state.carries, known));
            staircase.push(state.carries);
        }
        is_new
    });
    states
}
