use carryforge_netlist::{Budget, GateSink};
use rayon::prelude::*;

use super::place::Placer;
use super::route::route;
use super::{Layout, MAX_ZONE_CELLS};
use crate::builder::folded;
use crate::error::require;
use crate::{MajorityBuilder, MajorityError, MajorityNetlist, proof};

/// The most gates, inputs and outputs, together, that [`place_and_route`] takes.
pub const MAX_GATES: usize = 10_000;

/// The zone size, seed and budget of [`place_and_route`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LayoutParams {
    /// The most cells that switch together, from 8 to [`MAX_ZONE_CELLS`]: 12. A long zone can latch on the
    /// field of a crossing wire before its own signal gets there, so fewer allow a faster clock. They
    /// cost cells and latency.
    pub zone_cells: usize,
    /// The seed of the placements.
    pub seed: u64,
    /// What the search may spend. A step is one cell of one trial layout.
    pub budget: Budget,
}

impl Default for LayoutParams {
    fn default() -> Self {
        Self { zone_cells: 12, seed: 0, budget: Budget::default() }
    }
}

impl LayoutParams {
    /// Sets the most cells that switch together.
    #[must_use]
    pub fn with_zone_cells(self, zone_cells: usize) -> Self {
        Self { zone_cells, ..self }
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

/// Lays a circuit out on clocked tiles of 3 by 3 cells, checks the design rules, and proves the logic
/// that is extracted from the cells equal to the circuit.
///
/// Signals flow from the inputs on the left to the outputs on the right. Each level is a column of
/// three-input gates, with a routing channel before it. Wires cross on a higher layer. Every path has
/// the same number of clock zones, so the layout takes new inputs in every cycle. Of several seeded
/// placements, the one with the fewest cells is kept.
///
/// # Errors
/// If the zone size is out of range, the circuit is above [`MAX_GATES`], or its layout above [`Layout::MAX_CELLS`].
pub fn place_and_route(circuit: &MajorityNetlist, params: &LayoutParams) -> Result<Layout, MajorityError> {
    const BATCH: u64 = 4;
    require((8..=MAX_ZONE_CELLS).contains(&params.zone_cells), || {
        format!("a zone takes from 8 to {MAX_ZONE_CELLS} cells")
    })?;
    let size = circuit.node_count() - 1 + circuit.outputs.len();
    require(size <= MAX_GATES, || {
        format!("a layout takes {MAX_GATES} gates, inputs and outputs, and this has {size}")
    })?;
    let plain = circuit.redraw(MajorityBuilder::new(circuit.inputs), |builder, _, gate @ [a, b, c], _| {
        folded(gate).unwrap_or_else(|| builder.maj(a, b, c))
    });
    let netlist = circuit.to_netlist();
    let names: [Vec<_>; 2] = [netlist.input_names().collect(), netlist.output_names().collect()];
    let placer = Placer::new(&plain);

    let effort = params.budget.effort();
    let mut meter = params.budget.meter("placing", effort.choose(500_000, 10_000_000, 200_000_000));
    let mut best = None;
    for batch in 0..effort.choose(8, 128, 2048) {
        let trial =
            |trial: u64| route(&placer.place(params.seed, batch * BATCH + trial), &names, params.zone_cells as u32);
        let found: Vec<_> = (0..BATCH).into_par_iter().filter_map(trial).collect();
        let work = found.iter().map(|cells| cells.len() as u64).sum();
        best = best.into_iter().chain(found).min_by_key(Vec::len);
        if work == 0 || meter.spend(work).is_err() || params.budget.interruption().is_some() {
            break;
        }
    }
    require(best.is_some(), || format!("the layout would have more than {} cells", Layout::MAX_CELLS))?;
    let layout = Layout::new(best.unwrap_or_default())?;
    if let Some(violation) = layout.check_rules().into_iter().next() {
        return Err(violation.into());
    }
    proof::equivalent(circuit, &layout.extract()?)?;
    Ok(layout)
}
