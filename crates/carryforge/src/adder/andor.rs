//! The adder whose carries are And-Or paths. A prefix node is two gates, so a gate is half a level.

use carryforge_andor::{AndOrError, Carries, CarryParams};
use carryforge_netlist::{Netlist, Time};

use super::levels::LevelModel;
use super::{AdderParams, draw};
use crate::FlowError;

const GATES_PER_LEVEL: f64 = 2.0;

fn to_gates(levels: f64) -> Time {
    Time::saturating(levels * GATES_PER_LEVEL)
}

fn to_levels(gates: Time) -> f64 {
    gates.get() / GATES_PER_LEVEL
}

/// The netlist, not yet proved, and its delay.
pub(super) fn build(params: &AdderParams, model: &LevelModel<'_>) -> Result<(Netlist, Time), FlowError> {
    let (half_sums, carry_in) = model.carry_inputs();
    let arrival: Vec<Time> = half_sums.iter().copied().map(to_gates).collect();
    let carry_in = carry_in.map(to_gates);
    let due = model.carry_deadlines(|carry| Ok(to_levels(Carries::earliest(&arrival[..=carry], carry_in)?)))?;

    // A carry with no deadline may ripple.
    let ripple = arrival.iter().chain(&carry_in).max().map_or(0.0, |&latest| to_levels(latest)) + arrival.len() as f64;
    let required = due.iter().map(|due| to_gates(due.map_or(ripple, Time::get)));
    let mut search = CarryParams::default().with_required(required).with_budget(params.budget.clone());
    search.carry_in = carry_in;
    let carries = Carries::synthesize(&arrival, &search).map_err(|error| match error {
        // Each deadline can be met alone, as was checked above.
        AndOrError::Late { .. } => FlowError::Parameter(
            "`andor` cannot meet these required times together: round them to whole halves of a level".to_owned(),
        ),
        other => other.into(),
    })?;
    let delay = model.check_carries(&carries.times().iter().copied().map(to_levels).collect::<Vec<_>>())?;

    let netlist = draw(params, |builder, a, b, carry_in| {
        let write = if params.subtract { Carries::subtractor } else { Carries::adder };
        let mut sum = write(&carries, builder, a, b, carry_in)?;
        sum.truncate(params.output_count());
        Ok(sum)
    })?;
    // One bit with no carry-out leaves its carry unused.
    Ok((netlist.without_dead_gates(), delay))
}
