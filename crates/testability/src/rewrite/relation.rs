//! What the complete test sets of small circuits say of each other, by exhaustive simulation.

use carryforge_fault::{FaultId, FaultList};
use carryforge_sim::Stimulus;

use crate::TestabilityError;
use crate::detectors::{PatternSet, hardest_faults};
use crate::error::require;

/// The branches that the search for independent faults may take.
const MOST_BRANCHES: usize = 200_000;

/// How the families of complete test sets of two circuits are related.
///
/// Adding patterns keeps a set complete, so one family covers another exactly if it is included in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// The same sets are complete for both.
    Equal,
    /// Every complete set of the first is one of the second, but not the reverse.
    Covers,
    /// Every complete set of the second is one of the first, but not the reverse.
    IsCovered,
    /// Each has a complete set that is not complete for the other.
    Incomparable,
}

/// Compares the complete test sets of two fault lists, whose inputs correspond by position.
///
/// # Errors
/// If the circuits differ in their number of inputs, or one has more than 2^30 patterns times faults.
pub fn compare(first: &FaultList, second: &FaultList) -> Result<Relation, TestabilityError> {
    require(first.netlist().inputs().len() == second.netlist().inputs().len(), || {
        "the circuits differ in their number of inputs".to_owned()
    })?;
    let (first, second) = (hardest_faults(first, Stimulus::Exhaustive)?, hardest_faults(second, Stimulus::Exhaustive)?);
    let covers = |own: &[(FaultId, PatternSet)], other: &[(FaultId, PatternSet)]| {
        other.iter().all(|(_, needed)| own.iter().any(|(_, forced)| forced.is_within(needed)))
    };
    Ok(match (covers(&first, &second), covers(&second, &first)) {
        (true, true) => Relation::Equal,
        (true, false) => Relation::Covers,
        (false, true) => Relation::IsCovered,
        (false, false) => Relation::Incomparable,
    })
}

/// The most detectable faults found of which no two share a test. A complete set has at least as many
/// patterns.
///
/// # Errors
/// If there are more than 2^30 patterns times faults.
pub fn independent_faults(faults: &FaultList) -> Result<Vec<FaultId>, TestabilityError> {
    let hardest = hardest_faults(faults, Stimulus::Exhaustive)?;
    let mut best = Vec::new();
    // Each entry has the faults chosen so far, and the later ones that are independent of them all.
    let mut pending: Vec<(Vec<FaultId>, Vec<usize>)> = vec![(Vec::new(), (0..hardest.len()).rev().collect())];
    for _ in 0..MOST_BRANCHES {
        let Some((chosen, mut open)) = pending.pop() else { break };
        if chosen.len() + open.len() <= best.len() {
            continue;
        }
        let Some((fault, set)) = open.pop().map(|next| &hardest[next]) else {
            best = chosen;
            continue;
        };
        let apart = open.iter().copied().filter(|&other| !set.meets(&hardest[other].1)).collect();
        let with_it = ([&chosen[..], &[*fault]].concat(), apart);
        pending.extend([(chosen, open), with_it]);
    }
    Ok(best)
}
