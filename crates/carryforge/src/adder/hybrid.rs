//! Hybrid and pure adders with no library: timed by the user's tables, or by counting gates.

use carryforge_hybrid::{Block, Composition, HybridError, Problem, SearchParams, Tables, synthesize};
use carryforge_netlist::Time;

use super::{AdderParams, Architecture, Blocks, Draft};
use crate::flow::figures::{from_levels, to_levels};
use crate::{FlowError, Goal};

/// The adder's times, each passed through `convert`.
pub(super) fn problem(params: &AdderParams, convert: impl Fn(Time) -> Time) -> Problem {
    let arrival = |input: usize| convert(params.arrival.get(input).copied().unwrap_or_default());
    let operands = (0..params.width).map(|bit| arrival(bit).max(arrival(params.width + bit)));
    let required = (0..params.output_count()).map(|output| params.deadline(output).map(&convert));
    Problem::new(params.width)
        .with_arrival(operands)
        .with_carry_in(params.carry_in.then(|| arrival(2 * params.width)))
        .with_required(required)
}

pub(super) fn build(params: &AdderParams) -> Result<Draft, FlowError> {
    let timing = problem(params, |time| Time::saturating(to_levels(params.time_per_level, time)));
    let (composition, tables) = match params.architecture {
        Architecture::Pure(scheme) => (Composition::new([Block::new(scheme, params.width)])?, None),
        architecture => {
            let tables =
                params.tables.clone().unwrap_or_else(|| Tables::unit_gates(Tables::usual_widths(params.width)));
            let best = match synthesize(&timing, &tables, &search_params(params, architecture)) {
                // The nearest miss tells the user what can be reached.
                Err(HybridError::Infeasible) => {
                    synthesize(&timing, &tables, &search_params(params, architecture).with_goal(Goal::Delay))
                }
                other => other,
            };
            (best?.composition, Some(tables))
        }
    };
    let solution = match &params.tables {
        Some(tables) => timing.evaluate(&composition, tables)?,
        None => timing.evaluate_unit_gates(&composition)?,
    };
    let ready: Vec<Time> = solution.times[..params.output_count()]
        .iter()
        .map(|time| from_levels(params.time_per_level, time.get()))
        .collect();
    let delay = params.check_deadlines(&ready, 1e-6 * params.time_per_level.map_or(1.0, Time::get))?;
    let mut draft = Draft::new(composition.netlist(&params.name, params.carry_in, params.options())?, delay);
    if params.tables.is_some() {
        draft.area = solution.cost;
    }
    Ok(Draft { blocks: Some(Blocks { composition, tables, problem: problem(params, |time| time), ready }), ..draft })
}

/// A time limit cannot cut this search short, as it has no answer until it ends.
pub(super) fn search_params(params: &AdderParams, architecture: Architecture) -> SearchParams {
    let method = if let Architecture::Hybrid(method) = architecture { method } else { Default::default() };
    SearchParams::default()
        .with_method(method)
        .with_goal(params.effective_goal())
        .with_budget(params.budget.with_overtime())
}
