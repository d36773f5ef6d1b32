//! Multipliers of plain gates, timed in levels.

use carryforge_datapath::{Operand, Reduction, Sum, Term};
use carryforge_netlist::{Builder, Signal, Time};
use carryforge_prefix::{Method, PrefixGraph};

use super::{Architecture, Draft, MultiplierParams};
use crate::adder::{AdderParams, timed_graph};
use crate::flow::figures::{from_levels, ladder, to_levels, unit_gate_area};
use crate::{FlowError, Goal};

/// The best multiplier for the goal.
pub(super) fn best(params: &MultiplierParams) -> Result<Draft, FlowError> {
    let codings = params.coding().map_or(vec![false, true], |booth| vec![booth]);
    let drafts = codings.into_iter().map(|booth| draw(params, booth)).collect::<Result<Vec<_>, _>>()?;
    let rank = |draft: &Draft| {
        let is_late = params.check_deadlines(&draft.ready, 1e-9).is_err();
        let delay = draft.ready.iter().max().filter(|_| is_late || params.effective_goal() == Goal::Delay);
        (is_late, delay.copied(), draft.area as u64)
    };
    let best = drafts.into_iter().min_by_key(rank).expect("there is a coding");
    params.check_deadlines(&best.ready, 1e-9).map(|_| best)
}

pub(super) fn front(params: &MultiplierParams) -> Result<Vec<Draft>, FlowError> {
    if params.front_size == 0 {
        return Ok(Vec::new());
    }
    let [fastest, smallest] = [Goal::Delay, Goal::Area].map(|goal| best(&params.clone().with_goal(goal)));
    let within = |limit| {
        params.budget.interruption().is_none().then_some(())?;
        best(&params.clone().with_goal(Goal::Area).with_max_delay(limit)).ok()
    };
    Ok(ladder([fastest?, smallest?], params.front_size, |draft| (draft.delay(), draft.area), within))
}

fn levels(params: &MultiplierParams, time: Time) -> Time {
    Time::saturating(to_levels(params.time_per_level, time))
}

pub(super) fn draw(params: &MultiplierParams, booth: bool) -> Result<Draft, FlowError> {
    let mut builder = Builder::new(&params.name);
    let (a, b) = (builder.input_bus("a", params.widths[0]), builder.input_bus("b", params.widths[1]));
    let reduction =
        if let Architecture::Reduction(reduction) = params.architecture { reduction } else { Reduction::DelayOrdered };
    let mut arrival = params.arrival.iter().map(|&time| levels(params, time));
    let (sum, delayed_by) = match params.game()? {
        // A game knows no arrival times, so its whole tree counts from the last input.
        Some(game) => (game.compress(&mut builder, &a, &b)?, arrival.max().unwrap_or_default().get()),
        None => {
            let [a, b] = [a, b].map(|bits| {
                Operand::new(&bits).with_signed(params.signed).with_arrival(arrival.by_ref().take(bits.len()))
            });
            let term = if booth { Term::booth_product(a, b) } else { Term::product(a, b) };
            (Sum::new(&mut builder, params.product_width, &[term], reduction)?, 0.0)
        }
    };
    let total = if reduction.is_array() {
        sum.ripple(&mut builder)
    } else {
        sum.add_up(&mut builder, &final_adder(params, &sum, delayed_by)?)?
    };
    builder.output_bus("p", &total.bits);
    let netlist = builder.finish()?.pruned();
    let ready = total.ready.iter().map(|time| from_levels(params.time_per_level, time.get() + delayed_by)).collect();
    Ok(Draft { area: unit_gate_area(&netlist), netlist, design: None, twin: None, ready })
}

/// The smallest graph for the tree's times and the goal or, if none is in time, the fastest.
fn final_adder(params: &MultiplierParams, sum: &Sum<Signal>, delayed_by: f64) -> Result<PrefixGraph, FlowError> {
    let columns = sum.adder_columns();
    let fastest = AdderParams::new(columns.len()).with_operand_arrival(sum.arrival().drain(columns.clone()));
    let fastest = fastest.with_seed(params.seed).with_budget(params.budget.clone());
    let due = |bit: usize| {
        let time = params.deadline(bit).filter(|_| bit < params.product_width)?;
        Some(Time::saturating(levels(params, time).get() - delayed_by))
    };
    let timed =
        fastest.clone().with_goal(params.effective_goal()).with_required((columns.start..=columns.end).map(due));
    timed_graph(&timed, Method::Auto).or_else(|_| timed_graph(&fastest, Method::Auto))
}
