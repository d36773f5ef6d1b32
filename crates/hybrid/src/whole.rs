//! Lets the tables propose compositions, and judges each as a whole adder on the timer.
//!
//! The tables add up blocks that were mapped one by one. Cells that are chosen for the whole adder and its deadline
//! are smaller and faster than that, so the best adder may well be one that the tables find late.

use carryforge_netlist::{Budget, Effort, Goal, Time};
use carryforge_timing::{Design, MapParams, map, size};
use rayon::prelude::*;

use crate::composition::Composition;
use crate::error::HybridError;
use crate::mapped::{MappedAdder, MappedBlocks, Technology};
use crate::pareto::prune;
use crate::search::{Method, SearchParams, ladder};
use crate::tables::Tables;

/// The methods that [`Method::Exact`] must not lose to.
const BASELINES: [Method; 3] = [Method::AttachExtend { step: 4 }, Method::ThreeRegions, Method::Pure];
/// How late the tables may find a candidate, in shares of the time that the adder has.
const ALLOWANCES: [f64; 5] = [0.0, 0.15, 0.35, 0.6, 1.0];

/// Finds the adder that is best as a whole, of those that the tables propose.
///
/// [`Method::Exact`] also judges the adders of the other methods, and so is never worse than they are. If the
/// deadlines cannot be met, the adder that comes nearest is returned, with a negative
/// [`worst_slack`](Design::worst_slack).
///
/// # Errors
/// If the width is out of range or the tables cannot make it up, the library is incomplete, the
/// conditions do not fit, or the budget ends before the first search does.
pub fn synthesize_mapped(
    width: usize,
    technology: &Technology,
    tables: &Tables,
    params: &SearchParams,
) -> Result<MappedAdder, HybridError> {
    Ok(finalists(width, technology, tables, params)?.swap_remove(0))
}

/// The adders from which [`synthesize_mapped`] chooses, the best first: that of the method, and for
/// [`Method::Exact`] those of the others too. Further work on their cells may change their order.
///
/// # Errors
/// As for [`synthesize_mapped`].
pub fn finalists(
    width: usize,
    technology: &Technology,
    tables: &Tables,
    params: &SearchParams,
) -> Result<Vec<MappedAdder>, HybridError> {
    HybridError::check_width(width)?;
    let mut lists = vec![candidates(width, technology, tables, params)?];
    if params.method == Method::Exact {
        // A baseline may have no blocks for this width.
        let of = |method| candidates(width, technology, tables, &params.clone().with_method(method)).ok();
        lists.extend(BASELINES.into_iter().filter_map(of));
    }
    let mut distinct: Vec<&Composition> = Vec::new();
    for composition in lists.iter().flatten() {
        if !distinct.contains(&composition) {
            distinct.push(composition);
        }
    }
    let in_time =
        distinct.into_par_iter().enumerate().filter(|&(at, _)| at == 0 || params.budget.interruption().is_none());
    let judged = in_time.map(|(_, composition)| best_cells(composition, technology, params.goal));
    let judged = judged.collect::<Result<Vec<MappedAdder>, HybridError>>()?;

    let by_rank = |a: &&MappedAdder, b: &&MappedAdder| compare_designs(&a.design, &b.design, params.goal);
    let mut finalists: Vec<&MappedAdder> = Vec::new();
    for list in &lists {
        let own = list.iter().filter_map(|wanted| judged.iter().find(|adder| adder.composition == *wanted));
        let is_new = |best: &&MappedAdder| finalists.iter().all(|other| other.composition != best.composition);
        finalists.extend(own.min_by(by_rank).filter(is_new));
    }
    finalists.sort_by(by_rank);
    Ok(finalists.into_iter().cloned().collect())
}

/// Orders designs from the best for a goal: by lateness, as far as it counts, and then by area.
pub fn compare_designs(a: &Design, b: &Design, goal: Goal) -> std::cmp::Ordering {
    let lateness = |design: &Design| match goal {
        Goal::Area => -design.worst_slack().unwrap_or(0.0).min(0.0),
        _ => design.lateness(),
    };
    lateness(a).total_cmp(&lateness(b)).then(a.area().total_cmp(&b.area()))
}

/// The cheapest compositions for ever later times. There is at least one.
fn candidates(
    width: usize,
    technology: &Technology,
    tables: &Tables,
    params: &SearchParams,
) -> Result<Vec<Composition>, HybridError> {
    let problem = technology.problem(width);
    let first_input = problem.arrival.iter().min().map_or(0.0, |time| time.get());
    let solutions = ladder(&problem, tables, params, |fastest, _| {
        if params.goal == Goal::Area && !problem.has_deadline() {
            return vec![f64::INFINITY];
        }
        let least = if params.goal == Goal::Area { 0.0 } else { fastest.lateness };
        let last_output = fastest.times.iter().max().map_or(0.0, |time| time.get());
        let available = (last_output - fastest.lateness + least - first_input).max(0.0);
        ALLOWANCES.iter().map(|share| least + share * available).collect()
    })?;
    Ok(solutions.into_iter().map(|solution| solution.composition).collect())
}

/// The better of two ways to cells: the blocks' own, sized across the cuts, and a mapping of the whole.
fn best_cells(composition: &Composition, technology: &Technology, goal: Goal) -> Result<MappedAdder, HybridError> {
    let quick = Budget::default().with_effort(Effort::Low);
    let mut joined = technology.map(composition)?;
    size(&mut joined, goal, &quick);
    let netlist = composition.netlist(&technology.name, technology.carry_in, technology.options)?;
    let params = MapParams::default().with_goal(goal).with_budget(quick);
    let whole = map(&netlist, &technology.library, &technology.conditions, &params)?;
    let design = if compare_designs(&whole, &joined, goal).is_lt() { whole } else { joined };
    Ok(MappedAdder { composition: composition.clone(), design })
}

/// Up to `size` adders from the fastest to the smallest, late ones included, with each block's cells as in its table.
///
/// They are spread over the tables' [`front`](crate::front). Each is then timed as a whole, and left out if
/// another is better in both area and lateness.
///
/// # Errors
/// As for [`synthesize_mapped`].
pub fn mapped_front(
    width: usize,
    technology: &Technology,
    tables: &Tables,
    size: usize,
    params: &SearchParams,
) -> Result<Vec<MappedAdder>, HybridError> {
    HybridError::check_width(width)?;
    let problem = technology.problem(width);
    let solutions = ladder(&problem, tables, params, |fastest, smallest| {
        // Adders that miss a deadline by the tables, or that have time to spare, are of little use.
        let last = if problem.has_deadline() { smallest.lateness.min(0.0) } else { smallest.lateness };
        let (span, steps) = ((last - fastest.lateness).max(0.0), size.max(2) - 1);
        // Area falls quickly at first, so the limits lie closer together there.
        let limit =
            |step: usize| Time::saturating(fastest.lateness + span * (step as f64 / steps as f64).powi(2)).get();
        (0..=steps).map(limit).collect()
    })?;
    let (mut known, mut front) = (MappedBlocks::new(), Vec::new());
    for solution in solutions {
        let design = technology.join(&solution.composition, &mut known)?;
        front.push(MappedAdder { composition: solution.composition, design });
    }
    prune(&mut front, |adder| (adder.design.area(), adder.design.lateness()));
    front.reverse();
    front.truncate(size);
    Ok(front)
}
