use carryforge_netlist::{Budget, GateSink};

use super::compact::compact;
use super::{Layout, MAX_ZONE_CELLS, channels, free};
use crate::builder::folded;
use crate::error::require;
use crate::{MajorityBuilder, MajorityError, MajorityNetlist, proof};

/// The most gates, inputs and outputs, together, that [`place_and_route`] takes.
pub const MAX_GATES: usize = 10_000;

/// The zone size, seed and budget of [`place_and_route`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LayoutParams {
    /// The most cells that switch together, from 8 to [`MAX_ZONE_CELLS`], which is the default. Fewer allow a faster
    /// clock, and cost latency.
    pub zone_cells: usize,
    /// The seed of the placements.
    pub seed: u64,
    /// What the search may spend. A step is one tile that a wire's search visits.
    pub budget: Budget,
}

impl Default for LayoutParams {
    fn default() -> Self {
        Self { zone_cells: MAX_ZONE_CELLS, seed: 0, budget: Budget::default() }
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
/// Gates, inputs and outputs lie wherever that makes the layout fast, and wires cross on a higher layer. All inputs
/// are in zone 0, and an output ends as soon as it is ready. The signals at each gate have passed the same number of
/// zones, so the layout takes new inputs in every cycle. Of several seeded layouts, the one with the least product of
/// latency and cells is kept. No patch of it latches on the field of another wire, whatever that wire holds.
///
/// A circuit of more than 400 gates and inputs gets a column of gates for each level instead, which is several
/// times as slow and as large. So does one for which no routing is found in time.
///
/// # Errors
/// If the zone size is out of range, the circuit is above [`MAX_GATES`], or its layout above [`Layout::MAX_CELLS`].
pub fn place_and_route(circuit: &MajorityNetlist, params: &LayoutParams) -> Result<Layout, MajorityError> {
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
    let best = free::search(&plain, &names, params).or_else(|| channels::search(&plain, &names, params));
    require(best.is_some(), || format!("the layout would have more than {} cells", Layout::MAX_CELLS))?;
    let layout = compact(Layout::new(best.unwrap_or_default())?);
    if let Some(violation) = layout.check_rules().into_iter().next() {
        return Err(violation.into());
    }
    proof::equivalent(circuit, &layout.extract()?)?;
    Ok(layout)
}
