//! For each fault, the set of patterns that detect it.

use carryforge_fault::{FaultId, FaultList, FaultObserver, GradeParams, OutputError, Responses};
use carryforge_sim::Stimulus;

use crate::TestabilityError;
use crate::error::require;

/// The most faults times patterns.
const MOST_BITS: u64 = 1 << 30;

/// The words of a bit set that are not 0, by position.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct PatternSet(Vec<(usize, u64)>);

impl PatternSet {
    fn word(&self, position: usize) -> u64 {
        self.0.binary_search_by_key(&position, |entry| entry.0).map_or(0, |found| self.0[found].1)
    }

    pub(crate) fn is_within(&self, other: &Self) -> bool {
        self.0.iter().all(|&(position, word)| word & !other.word(position) == 0)
    }

    pub(crate) fn meets(&self, other: &Self) -> bool {
        self.0.iter().any(|&(position, word)| word & other.word(position) != 0)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = usize> + '_ {
        self.0
            .iter()
            .flat_map(|&(at, word)| (0..64).filter(move |bit| word >> bit & 1 == 1).map(move |bit| 64 * at + bit))
    }
}

/// Detectable faults with their patterns, those with the fewest first. A test set that detects these
/// detects all: each other fault's patterns include those of one of them.
pub(crate) fn hardest_faults(
    faults: &FaultList,
    candidates: Stimulus<'_>,
) -> Result<Vec<(FaultId, PatternSet)>, TestabilityError> {
    let count = candidates.pattern_count(faults.netlist().inputs().len())?;
    require(count.saturating_mul(faults.len() as u64) <= MOST_BITS, || {
        format!("{count} patterns are too many to simulate {} faults on all of them", faults.len())
    })?;
    let sets =
        faults.stream(candidates, Detectors(vec![PatternSet::default(); faults.len()]), &GradeParams::default())?;
    let mut detectable: Vec<_> = faults.ids().zip(sets.0).filter(|(_, set)| !set.0.is_empty()).collect();
    detectable.sort_by_cached_key(|(_, set)| set.0.iter().map(|entry| entry.1.count_ones()).sum::<u32>());
    let mut hardest: Vec<(FaultId, PatternSet)> = Vec::new();
    for (fault, set) in detectable {
        if !hardest.iter().any(|(_, harder)| harder.is_within(&set)) {
            hardest.push((fault, set));
        }
    }
    Ok(hardest)
}

#[derive(Clone)]
struct Detectors(Vec<PatternSet>);

impl FaultObserver for Detectors {
    fn observe_good(&mut self, _: &Responses<'_>) {}

    fn observe_fault(&mut self, fault: FaultId, good: &Responses<'_>, errors: &[OutputError]) {
        let word = |at: usize| errors.iter().fold(0, |any, error| any | error.words()[at]);
        let words =
            (0..good.pattern_count().div_ceil(64)).map(|at| (good.first_pattern() as usize / 64 + at, word(at)));
        self.0[fault.index()].0.extend(words.filter(|entry| entry.1 != 0));
    }

    fn join(&mut self, later: Self) {
        self.0.iter_mut().zip(later.0).for_each(|(set, more)| set.0.extend(more.0));
    }
}
