//! Which faults can be detected at all.

use carryforge_fault::{FaultCube, FaultId, FaultList, GradeParams};
use carryforge_netlist::Budget;
use carryforge_sim::Patterns;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::BistError;

/// The faults that get tests before those tests are tried on the others.
const BATCH: usize = 8;

/// One fault of each class, by whether it can be detected. Undecided ones are in neither list.
#[derive(Debug)]
pub(crate) struct Targets {
    pub(crate) detectable: FaultList,
    /// For each of those, the number of a pattern that detects it.
    witnesses: Vec<usize>,
    patterns: Patterns,
    /// In order.
    pub(crate) redundant: Vec<FaultId>,
}

/// Random patterns, of which half have long runs of equal bits. Those reach the long carry chains of a
/// multiplier, for which a SAT solver would have to factorise.
pub(crate) fn varied_patterns(width: usize) -> Patterns {
    let (mut rng, mut patterns) = (Xoshiro256PlusPlus::seed_from_u64(0), Patterns::new(width));
    for group in 0..128 {
        let (rarity, mut word) = (if group % 2 == 0 { 1 } else { 2 + group / 2 % 4 }, rng.random::<u64>());
        let next = |_| {
            word ^= (0..rarity).fold(!0, |changes, _| changes & rng.random::<u64>());
            word
        };
        patterns.push_words(&(0..width).map(next).collect::<Vec<_>>(), 64).expect("there is a word for each input");
    }
    patterns
}

impl Targets {
    pub(crate) fn find(faults: &FaultList, budget: &Budget) -> Result<Self, BistError> {
        let conflicts = budget.effort().choose(20_000, 200_000, 5_000_000);
        let proofs = budget.clone().with_work_limit(conflicts);
        let mut open: Vec<FaultId> = faults.ids().filter(|&id| faults.representative(id) == id).collect();
        let mut fresh = varied_patterns(faults.netlist().inputs().len());
        let (all, near, mut patterns) = (open.len(), fresh.row(0), Patterns::new(fresh.width()));
        let (mut found, mut redundant) = (Vec::new(), Vec::new());
        while !open.is_empty() {
            budget.report("finding redundant faults", (all - open.len()) as u64, all as u64);
            if !fresh.is_empty() {
                let list = faults.subset(open.iter().copied());
                let grade = list.grade((&fresh).into(), &GradeParams::default())?;
                let mut firsts = list.ids().map(|id| grade.first_detection(id));
                open.retain(|&id| {
                    let first = firsts.next().flatten();
                    found.extend(first.map(|first| (id, patterns.len() + first as usize)));
                    first.is_none()
                });
                patterns.extend_from(&std::mem::replace(&mut fresh, Patterns::new(near.len())))?;
            }
            let batch = open.split_off(open.len().saturating_sub(BATCH));
            for (&id, cube) in batch.iter().zip(faults.subset(batch.iter().copied()).cubes(&near, &proofs)?) {
                match cube {
                    FaultCube::Test(bits) => {
                        let mut pattern = near.clone();
                        bits.into_iter().for_each(|(input, value)| pattern[input] = value);
                        found.push((id, patterns.len() + fresh.len()));
                        fresh.push(pattern)?;
                    }
                    FaultCube::Redundant => redundant.push(id),
                    FaultCube::Aborted => {}
                }
            }
        }
        patterns.extend_from(&fresh)?;
        found.sort_unstable();
        redundant.sort_unstable();
        let (ids, witnesses): (Vec<_>, _) = found.into_iter().unzip();
        Ok(Self { detectable: faults.subset(ids), witnesses, patterns, redundant })
    }

    /// A pattern that detects one of the detectable faults.
    pub(crate) fn witness(&self, fault: FaultId) -> Vec<bool> {
        self.patterns.row(self.witnesses[fault.index()])
    }
}
