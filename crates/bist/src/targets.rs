//! Which faults can be detected at all.

use carryforge_fault::{FaultCube, FaultId, FaultList, GradeParams};
use carryforge_netlist::Budget;
use carryforge_sim::Patterns;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::BistError;

/// The faults that go to the SAT solver between two simulations, and the patterns in each of those.
const BATCH: usize = 8;
const MUTANTS: usize = 2048;

/// The conflicts of a second try, for the few faults that the first left undecided.
const SECOND_TRY: u64 = 100_000;
/// On more gates than these, as in a multiplier of 64 bits, a second try takes minutes.
const MOST_GATES_FOR_SECOND_TRY: usize = 1 << 14;

/// One fault of each class, by whether it can be detected. Undecided ones are in neither list.
#[derive(Debug)]
pub(crate) struct Targets {
    pub(crate) detectable: FaultList,
    /// For each of those, the number of a pattern that detects it.
    witness_of: Vec<usize>,
    witnesses: Vec<Vec<bool>>,
    /// In order.
    pub(crate) redundant: Vec<FaultId>,
}

/// Random patterns, of which half have long runs of equal bits. Those reach the long carry chains of a
/// multiplier, for which a SAT solver would have to factorise.
pub(crate) fn varied_patterns(width: usize) -> Patterns {
    let (mut rng, mut patterns) = (Xoshiro256PlusPlus::seed_from_u64(0), Patterns::new(width));
    for group in 0..128 {
        let (rarity, mut word) = (if group % 2 == 0 { 1 } else { 2 + group / 2 % 5 }, rng.random::<u64>());
        let next = |_| {
            word ^= (0..rarity).fold(!0, |changes, _| changes & rng.random::<u64>());
            word
        };
        patterns.push_words(&(0..width).map(next).collect::<Vec<_>>(), 64).expect("there is a word for each input");
    }
    patterns
}

/// Copies of some patterns, each with a few bits or one run of bits changed.
pub(crate) fn mutants(parents: &[Vec<bool>], rng: &mut Xoshiro256PlusPlus) -> Result<Patterns, BistError> {
    let width = parents[0].len();
    let (mut patterns, mut parents) = (Patterns::new(width), parents.iter().cycle());
    for _ in 0..MUTANTS / 64 {
        let mut words = vec![0u64; width];
        for (lane, parent) in (0..64).zip(&mut parents) {
            let mut row = parent.clone();
            for _ in 0..rng.random_range(1..=3) {
                let (start, run) =
                    (rng.random_range(0..width), if rng.random() { 1 } else { rng.random_range(1..=32) });
                let value = !row[start];
                row[start..width.min(start + run)].fill(value);
            }
            for (word, bit) in words.iter_mut().zip(row) {
                *word |= u64::from(bit) << lane;
            }
        }
        patterns.push_words(&words, 64)?;
    }
    Ok(patterns)
}

/// Faults by what is known of them so far.
struct Sorting<'a> {
    faults: &'a FaultList,
    open: Vec<FaultId>,
    /// Each with its position in `witnesses`.
    found: Vec<(FaultId, usize)>,
    witnesses: Vec<Vec<bool>>,
    grading: GradeParams,
}

impl Sorting<'_> {
    /// Keeps the patterns that are the first to detect an open fault, and tells whether there is one.
    fn simulate(&mut self, patterns: &Patterns) -> Result<bool, BistError> {
        let list = self.faults.subset(self.open.iter().copied());
        let grade = list.grade(patterns.into(), &self.grading)?;
        let useful: Vec<u64> = grade.curve().iter().map(|&(applied, _)| applied - 1).collect();
        for (id, fault) in list.ids().zip(std::mem::take(&mut self.open)) {
            match grade.first_detection(id) {
                Some(first) => {
                    self.found.push((fault, self.witnesses.len() + useful.partition_point(|&at| at < first)))
                }
                None => self.open.push(fault),
            }
        }
        self.witnesses.extend(useful.iter().map(|&at| patterns.row(at as usize)));
        Ok(!useful.is_empty())
    }
}

impl Targets {
    /// Simulates first, and gives what is left to the SAT solver with so many `conflicts` for each fault.
    pub(crate) fn find(faults: &FaultList, mut conflicts: u64, budget: &Budget) -> Result<Self, BistError> {
        let open: Vec<FaultId> = faults.ids().filter(|&id| faults.representative(id) == id).collect();
        let (all, sample) = (open.len(), varied_patterns(faults.netlist().inputs().len()));
        let grading = GradeParams::default().with_budget(budget.with_overtime());
        let mut sorting = Sorting { faults, open, found: Vec::new(), witnesses: Vec::new(), grading };
        let (mut gains, mut rng, mut redundant) =
            (sorting.simulate(&sample)?, Xoshiro256PlusPlus::seed_from_u64(1), Vec::new());
        let mut has_second_try = conflicts < SECOND_TRY && faults.netlist().gate_count() <= MOST_GATES_FOR_SECOND_TRY;
        let mut undecided = Vec::new();
        loop {
            if sorting.open.is_empty() && std::mem::take(&mut has_second_try) {
                (sorting.open, conflicts) = (std::mem::take(&mut undecided), SECOND_TRY);
            }
            if sorting.open.is_empty() || budget.interruption().is_some() {
                break;
            }
            budget.report("finding redundant faults", (all - sorting.open.len()) as u64, all as u64);
            if gains {
                // The tests of hard faults lie near each other.
                let latest = &sorting.witnesses[sorting.witnesses.len().saturating_sub(64)..];
                gains = sorting.simulate(&mutants(latest, &mut rng)?)?;
                continue;
            }
            let batch = sorting.open.split_off(sorting.open.len().saturating_sub(BATCH));
            let near = sorting.witnesses.last().cloned().unwrap_or_else(|| sample.row(0));
            let cubes =
                faults.subset(batch.iter().copied()).cubes(&near, &budget.clone().with_work_limit(conflicts))?;
            for (id, cube) in batch.into_iter().zip(cubes) {
                match cube {
                    FaultCube::Test(bits) => {
                        sorting.found.push((id, sorting.witnesses.len()));
                        let pattern = sorting.witnesses.push_mut(near.clone());
                        bits.into_iter().for_each(|(input, value)| pattern[input] = value);
                        gains = true;
                    }
                    FaultCube::Redundant => redundant.push(id),
                    // Where one fault is too hard, many are.
                    FaultCube::Aborted => {
                        undecided.push(id);
                        conflicts = (conflicts * 3 / 4).max(100);
                    }
                }
            }
        }
        sorting.found.sort_unstable();
        redundant.sort_unstable();
        let (ids, witness_of): (Vec<_>, _) = sorting.found.into_iter().unzip();
        Ok(Self { detectable: faults.subset(ids), witness_of, witnesses: sorting.witnesses, redundant })
    }

    /// A pattern that detects one of the detectable faults.
    pub(crate) fn witness(&self, fault: FaultId) -> &[bool] {
        &self.witnesses[self.witness_of[fault.index()]]
    }
}

/// Those of some faults, given in order, of which it is proved that no pattern detects them.
pub(crate) fn redundant_among(faults: &FaultList, ids: &[FaultId], budget: &Budget) -> Result<Vec<FaultId>, BistError> {
    let mut classes: Vec<FaultId> = ids.iter().map(|&id| faults.representative(id)).collect();
    classes.sort_unstable();
    classes.dedup();
    if classes.is_empty() {
        return Ok(classes);
    }
    let found =
        Targets::find(&faults.subset(classes.iter().copied()), budget.effort().choose(500, 2_000, 100_000), budget)?;
    let proved: Vec<FaultId> = found.redundant.iter().map(|id| classes[id.index()]).collect();
    Ok(ids.iter().copied().filter(|&id| proved.binary_search(&faults.representative(id)).is_ok()).collect())
}
