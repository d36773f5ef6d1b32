//! Weighted patterns for the faults that repetition cannot reach, such as those of a long carry.
//!
//! The counter starts again, and in each cycle a decoder holds some inputs at 0 or 1. Every held input costs a gate
//! input, so the patterns are few, and as near to the counter's own as their faults allow.

use carryforge_fault::{FaultId, FaultList, FaultObserver, GradeParams, OutputError, Responses};
use carryforge_sim::Patterns;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use crate::BistError;
use crate::targets::{Targets, mutants};

/// The times that a pattern's held inputs are tried for release.
const RELEASE_ROUNDS: usize = 3;

/// The inputs that one pattern holds, with their values.
pub(super) type Held = Vec<(usize, bool)>;

/// For as many of the `plain` patterns as it takes, what to hold so that they detect the targets that none of them does.
pub(super) fn choose(targets: &Targets, plain: &Patterns, grading: &GradeParams) -> Result<Vec<Held>, BistError> {
    let open: Vec<FaultId> = targets.detectable.grade(plain.into(), grading)?.undetected().collect();
    if open.is_empty() {
        return Ok(Vec::new());
    }
    let mut witnesses: Vec<Vec<bool>> = open.iter().map(|&id| targets.witness(id).to_vec()).collect();
    witnesses.sort_unstable();
    witnesses.dedup();
    let mut pool = Patterns::from_rows(plain.width(), &witnesses)?;
    pool.extend_from(&mutants(&witnesses, &mut Xoshiro256PlusPlus::seed_from_u64(0))?)?;

    let faults = targets.detectable.subset(open);
    let mut left: Vec<(FaultId, Vec<u64>)> = faults.ids().zip(detections(&faults, &pool, grading)?).collect();
    let mut chosen = Vec::new();
    while !left.is_empty() && chosen.len() < plain.len() {
        let votes = |pattern: usize| left.iter().filter(|(_, detecting)| has(detecting, pattern)).count();
        let best = (0..pool.len()).max_by_key(|&pattern| votes(pattern)).unwrap_or(0);
        let own: Vec<FaultId> =
            left.extract_if(.., |(_, detecting)| has(detecting, best)).map(|entry| entry.0).collect();
        chosen.push(release(&faults.subset(own), pool.row(best), &plain.row(chosen.len()), grading)?);
    }
    Ok(chosen)
}

/// Gives a pattern the `plain` value on as many inputs as still detect all `faults`, and returns the others.
fn release(
    faults: &FaultList,
    mut pattern: Vec<bool>,
    plain: &[bool],
    grading: &GradeParams,
) -> Result<Held, BistError> {
    let held = |pattern: &[bool]| (0..plain.len()).filter(|&input| pattern[input] != plain[input]).collect::<Vec<_>>();
    let still_detect = |trials: &[Vec<bool>]| -> Result<Vec<bool>, BistError> {
        let all = detections(faults, &Patterns::from_rows(plain.len(), trials)?, grading)?;
        Ok((0..trials.len()).map(|trial| all.iter().all(|detecting| has(detecting, trial))).collect())
    };
    let with_released = |pattern: &[bool], inputs: &[usize]| {
        (0..plain.len()).map(|input| pattern[input] != inputs.contains(&input)).collect::<Vec<bool>>()
    };
    for _ in 0..RELEASE_ROUNDS {
        // First each input alone, and then ever more of those that passed.
        let inputs = held(&pattern);
        let alone: Vec<Vec<bool>> = inputs.iter().map(|&input| with_released(&pattern, &[input])).collect();
        let spare: Vec<usize> =
            inputs.into_iter().zip(still_detect(&alone)?).filter(|pair| pair.1).map(|pair| pair.0).collect();
        let mut together: Vec<Vec<bool>> =
            (1..=spare.len()).map(|count| with_released(&pattern, &spare[..count])).collect();
        let Some(most) = still_detect(&together)?.into_iter().rposition(|passes| passes) else { break };
        pattern = together.swap_remove(most);
    }
    Ok(held(&pattern).into_iter().map(|input| (input, pattern[input])).collect())
}

fn has(words: &[u64], pattern: usize) -> bool {
    words[pattern / 64] >> (pattern % 64) & 1 == 1
}

/// For each fault, a bit for each pattern that detects it.
fn detections(faults: &FaultList, patterns: &Patterns, grading: &GradeParams) -> Result<Vec<Vec<u64>>, BistError> {
    Ok(faults.stream(patterns.into(), Detections(vec![vec![0; patterns.group_count()]; faults.len()]), grading)?.0)
}

#[derive(Clone)]
struct Detections(Vec<Vec<u64>>);

fn or_into(target: &mut [u64], words: &[u64]) {
    for (target, word) in target.iter_mut().zip(words) {
        *target |= word;
    }
}

impl FaultObserver for Detections {
    fn observe_good(&mut self, _: &Responses<'_>) {}

    fn observe_fault(&mut self, fault: FaultId, good: &Responses<'_>, errors: &[OutputError]) {
        for error in errors {
            or_into(&mut self.0[fault.index()][good.first_pattern() as usize / 64..], error.words());
        }
    }

    fn join(&mut self, later: Self) {
        for (own, more) in self.0.iter_mut().zip(later.0) {
            or_into(own, &more);
        }
    }
}
