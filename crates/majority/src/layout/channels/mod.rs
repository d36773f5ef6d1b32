//! A column of gates for each level, behind a routing channel. That always routes, and quickly, but it is slow and
//! large. It serves the circuits that are too big to be [placed freely](super::free).

mod place;
mod route;

use rayon::prelude::*;

use self::place::Placer;
use self::route::route;
use super::{Cell, LayoutParams};
use crate::MajorityNetlist;

const BATCH: u64 = 4;
/// These layouts are not checked for noise, and a longer zone may latch on the field of a crossing wire.
const MOST_ZONE_CELLS: usize = 12;

/// The fewest cells of some seeded placements, or `None` if they would be too many.
pub(super) fn search(circuit: &MajorityNetlist, names: &[Vec<String>; 2], params: &LayoutParams) -> Option<Vec<Cell>> {
    let (placer, effort) = (Placer::new(circuit), params.budget.effort());
    let mut meter = params.budget.meter("placing in columns", effort.choose(500_000, 10_000_000, 200_000_000));
    let mut best = None;
    for batch in 0..effort.choose(8, 128, 2048) {
        let trial = |trial: u64| {
            route(
                &placer.place(params.seed, batch * BATCH + trial),
                names,
                params.zone_cells.min(MOST_ZONE_CELLS) as u32,
            )
        };
        let found: Vec<_> = (0..BATCH).into_par_iter().filter_map(trial).collect();
        let work = found.iter().map(|cells| cells.len() as u64).sum();
        best = best.into_iter().chain(found).min_by_key(Vec::len);
        if work == 0 || meter.spend(work).is_err() || params.budget.interruption().is_some() {
            break;
        }
    }
    best
}
