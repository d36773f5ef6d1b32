//! Placed prefix graphs of least power, under the model of J. Liu, "Contemporary Data Path Design
//! Optimization", 2006, chapter III.
//!
//! Each node has a column, a row and a size, and its delay and power grow with the gates and the
//! wire that it drives. In this module times are in FO4 delays and power is in FO4 units, as in the
//! thesis's tables. The thesis solves an integer programme; [`synthesize`] searches instead.
//!
//! ```
//! use carryforge_prefix::power::{Placement, PowerParams, synthesize};
//! use carryforge_prefix::{Constraints, Family};
//!
//! let sklansky = Placement::compact(&Family::Sklansky.build(8)?);
//! assert_eq!((sklansky.delay(), sklansky.power(), sklansky.rows()), (6.7, 20.75, 3));
//!
//! let best = synthesize(&Constraints::new(8).with_depth(6), &PowerParams::default().with_rows(2))?;
//! assert_eq!((best.placement.power(), best.optimal), (20.0, true));
//! # Ok::<(), carryforge_prefix::PrefixError>(())
//! ```

mod anneal;
mod design;
mod exact;
mod model;
mod placement;

use carryforge_netlist::{Budget, StopReason, Time};
use rayon::prelude::*;

use self::design::{Design, Goal};
pub use self::placement::{PlacedCell, Placement, Role};
use crate::{Constraints, Family, PrefixError, PrefixGraph, Span, zimmermann};

/// Each move costs a pass over the whole graph.
const MAX_WIDTH: usize = 256;
/// The exact search finishes up to about this width.
const EXACT_WIDTH: usize = 9;

/// The lateness, in FO4, below which a search is repeated with so many times the moves.
const NEAR_MISS: f64 = 2.0;
const LONGER: u64 = 8;

/// What [`synthesize`] may use. The default is one size and no buffers.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PowerParams {
    /// The most rows, and so the most cells in a column. The thesis calls this the depth.
    /// The default is `⌈log2 width⌉`, as in Sklansky's graph, and one more with buffers.
    pub rows: Option<u32>,
    /// Whether nodes may have size 2 or 3.
    pub sizing: bool,
    /// Whether a node may drive some of its readers through a buffer.
    pub buffers: bool,
    /// The block width of the two-level composition, from which a search wider than 16 also starts.
    /// The default is the square root of the width.
    pub block_width: Option<usize>,
    /// The seed.
    pub seed: u64,
    /// What it may spend. A step is a move of annealing, or a choice in the exact search.
    pub budget: Budget,
}

impl PowerParams {
    /// Sets [`rows`](Self::rows).
    #[must_use]
    pub fn with_rows(self, rows: u32) -> Self {
        Self { rows: Some(rows), ..self }
    }

    /// Sets [`sizing`](Self::sizing).
    #[must_use]
    pub fn with_sizing(self, sizing: bool) -> Self {
        Self { sizing, ..self }
    }

    /// Sets [`buffers`](Self::buffers).
    #[must_use]
    pub fn with_buffers(self, buffers: bool) -> Self {
        Self { buffers, ..self }
    }

    /// Sets [`block_width`](Self::block_width).
    #[must_use]
    pub fn with_block_width(self, inputs: usize) -> Self {
        Self { block_width: Some(inputs), ..self }
    }

    /// Sets the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the budget.
    #[must_use]
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }
}

/// What [`synthesize`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PowerOutcome {
    /// The design, which is on time.
    pub placement: Placement,
    /// When its latest output is ready, arrival times included.
    pub finish: Time,
    /// Whether the exact search showed that no design with one node for a span takes less power.
    /// That search places no buffers, so this is `false` when they are allowed.
    pub optimal: bool,
    /// Why the search ended.
    pub stop: StopReason,
}

/// Finds the placed graph of least power that meets the deadlines.
///
/// The times of `constraints`, its depth included, are read as FO4 delays. An output with no
/// deadline may be as late as it likes. Annealing finds a design, and up to 9 inputs an exact search
/// then improves it or proves it the best.
///
/// # Errors
/// If the constraints are malformed, wider than 256 or have a fan-out limit, which this model prices
/// instead; if a parameter is 0; or [`PrefixError::NotFound`] if no design was found on time. When its
/// `stop` is [`StopReason::Finished`], none exists without buffers.
pub fn synthesize(constraints: &Constraints, params: &PowerParams) -> Result<PowerOutcome, PrefixError> {
    constraints.validate()?;
    let width = constraints.width();
    let refusal = [
        (width > MAX_WIDTH, "the power model takes at most 256 inputs"),
        (constraints.max_fanout().is_some(), "the power model prices fan-out, and takes no limit on it"),
        (params.rows == Some(0), "there must be at least one row"),
        (params.block_width.is_some_and(|inputs| inputs < 2), "a block needs at least two inputs"),
    ];
    if let Some((_, reason)) = refusal.iter().find(|entry| entry.0) {
        return Err(PrefixError::Parameter((*reason).to_owned()));
    }
    let goal = Goal::new(constraints, params);
    let moves = params.budget.effort().choose(3, 15, 300) * 1000 * (width as u64).clamp(4, 32) / 8;
    let moves = params.budget.work_limit().unwrap_or(moves);
    let mut starts = textbook_starts(&goal);
    if width > 16 || params.block_width.is_some() {
        starts.extend(compositions(&goal, params, moves / 8));
    }
    let mut best = anneal_from(&starts, &goal, params, moves);
    // A near miss is worth a longer search, unless the exact one follows or the caller has fixed the work.
    let may_go_on = width > EXACT_WIDTH && params.budget.work_limit().is_none();
    if may_go_on && best.as_ref().is_some_and(|design| 0.0 < design.lateness && design.lateness < NEAR_MISS) {
        best = anneal_from(&starts, &goal, params, LONGER * moves);
    }
    let mut best = best.filter(|design| design.lateness == 0.0);
    let mut stop = params.budget.interruption().unwrap_or(StopReason::WorkLimit);
    if width <= EXACT_WIDTH {
        let mut meter = params.budget.meter("exact placement", params.budget.effort().choose(1, 30, 2000) * 1_000_000);
        stop = exact::improve(&goal, &mut best, &mut meter).err().unwrap_or(StopReason::Finished);
    }
    let not_found = PrefixError::NotFound { method: "liu", stop };
    let placement = best.ok_or(not_found.clone())?.to_placement()?;
    let arrival: Vec<_> = (0..width).map(|bit| constraints.arrival(bit)).collect();
    let times = placement.output_times(&arrival)?;
    let late =
        |bit: usize| constraints.deadline(bit).is_some_and(|due| times[bit].get() > due.get() + model::TOLERANCE);
    if (0..width).any(late) {
        return Err(not_found);
    }
    let finish = times.into_iter().max().unwrap_or(Time::ZERO);
    Ok(PowerOutcome { placement, finish, optimal: stop == StopReason::Finished && !params.buffers, stop })
}

/// The best design that annealing reaches from the most promising starts. It may be late.
fn anneal_from(starts: &[PrefixGraph], goal: &Goal, params: &PowerParams, moves: u64) -> Option<Design> {
    let mut designs: Vec<_> = starts.iter().filter_map(|graph| Design::compact(graph, goal)).collect();
    designs.sort_by(|a, b| a.cost(1.0).total_cmp(&b.cost(1.0)));
    let runs: Vec<_> = designs.iter().cycle().take(4).zip(0..).collect();
    let run = |&(start, index): &(&Design, u64)| {
        anneal::run(start, goal, moves, params.seed.rotate_left(2) ^ index, &params.budget)
    };
    let found: Vec<_> = runs.par_iter().map(run).collect();
    found.into_iter().min_by(Design::compare)
}

/// The named families, and compression and expansion for the arrival times at several depths.
fn textbook_starts(goal: &Goal) -> Vec<PrefixGraph> {
    let width = goal.arrival.len();
    let mut starts: Vec<_> = Family::ALL.iter().filter_map(|family| family.build(width).ok()).collect();
    let levels = goal.arrival.iter().map(|time| Time::saturating(time / model::TYPICAL_NODE_DELAY));
    let constraints = Constraints::new(width).with_arrival(levels);
    for spare in 0..4 {
        let depth = constraints.earliest_finish().map_or(0.0, Time::get) + f64::from(spare);
        let problem = crate::problem::Problem::new(&constraints.clone().with_depth(Time::saturating(depth)));
        starts.extend(problem.iter().flat_map(zimmermann::candidates));
    }
    starts
}

/// The thesis's two-level designs. Blocks send their groups to a top block, whose carries come back
/// to them. Each level is optimised alone, for several divisions of the time between them.
fn compositions(goal: &Goal, params: &PowerParams, moves: u64) -> Vec<PrefixGraph> {
    let width = goal.arrival.len();
    let block = params.block_width.unwrap_or(width.isqrt()).min(width);
    let optimized = |inputs: usize, deadline: f64, first_arrival: f64| {
        let mut arrival = vec![0.0; inputs];
        arrival[0] = first_arrival;
        let goal =
            Goal { arrival, deadline: vec![deadline; inputs], rows: goal.rows.min(3), sizing: false, buffers: false };
        anneal_from(&textbook_starts(&goal), &goal, params, moves)?
            .to_placement()
            .ok()
            .map(|placed| placed.graph().clone())
    };
    let budgets =
        [0.0, 1.15, 1.5, f64::INFINITY].map(|slack| slack * model::TYPICAL_NODE_DELAY * f64::from(block.ilog2()));
    let tops: Vec<_> = budgets.iter().filter_map(|&time| optimized(width.div_ceil(block), time, 0.0)).collect();
    // In a block, input 0 stands for the carry, which comes late.
    let late = 2.0 * model::TYPICAL_NODE_DELAY * f64::from(block.ilog2());
    let locals: Vec<_> = budgets.iter().filter_map(|&time| optimized(block, late + time * 0.6, late)).collect();
    tops.iter().flat_map(|top| locals.iter().filter_map(|local| compose(width, top, local))).collect()
}

fn compose(width: usize, top: &PrefixGraph, local: &PrefixGraph) -> Option<PrefixGraph> {
    let block = local.width();
    let split_in = |graph: &PrefixGraph, span: Span| graph.splits().find(|node| node.1 == span).map(|node| node.2);
    let split = |span: Span| {
        let (first, ends_block) = (span.msb / block * block, (span.msb + 1).is_multiple_of(block));
        let found = if ends_block && span.lsb < first {
            split_in(top, Span::new(span.msb / block, span.lsb / block)).map(|at| at * block)
        } else if first == 0 {
            split_in(local, span)
        } else {
            let within = |bit: usize| (bit + 1).saturating_sub(first);
            split_in(local, Span::new(within(span.msb), within(span.lsb))).map(|at| first + at - 1)
        };
        // What is left is the tree of a block's group.
        found.unwrap_or((span.lsb + span.msb).div_ceil(2))
    };
    PrefixGraph::from_splits(width, split).ok()
}
