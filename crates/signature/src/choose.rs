//! Chooses and appends patterns until counting ones misses nothing that a short test detects.

use carryforge_fault::{AtpgParams, FaultError, FaultList};
use carryforge_netlist::{Budget, Effort};
use carryforge_sim::{Patterns, Stimulus};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::SignatureError;
use crate::error_table::{Entry, ErrorTable, bit, set_bits};

const RANDOM_CANDIDATES: u64 = 128;
/// A fault that has been missed for this many steps counts twice.
const FIRST_WEIGHT: u64 = 1000;

/// Options of [`choose_patterns`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ChoiceParams {
    /// The most patterns in the result, or `None` for twice as many as were given. There are never
    /// fewer than were given.
    pub max_patterns: Option<usize>,
    /// Whether the outputs are XORed into one before their ones are counted.
    pub parity: bool,
    /// The seed.
    pub seed: u64,
    /// A work limit counts the patterns tried: 500, 5,000 or 100,000 by effort.
    pub budget: Budget,
}

impl ChoiceParams {
    /// Limits the patterns in the result.
    #[must_use]
    pub fn with_max_patterns(self, patterns: usize) -> Self {
        Self { max_patterns: Some(patterns), ..self }
    }

    /// Sets whether the outputs are XORed into one.
    #[must_use]
    pub fn with_parity(self, parity: bool) -> Self {
        Self { parity, ..self }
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

/// Changes a test so that every fault which it detects changes some output's number of ones.
///
/// Patterns are appended up to the limit, and then exchanged, each time for the one that leaves the
/// fewest faults missed. They come from the test, from further generated tests, and at random. If the
/// budget ends first, the result is the best test that was met, which misses no more than the given one.
///
/// # Errors
/// If the patterns do not fit the circuit, or the budget ends the first simulation.
pub fn choose_patterns(faults: &FaultList, test: &Patterns, params: &ChoiceParams) -> Result<Patterns, SignatureError> {
    let (budget, candidates) = (&params.budget, candidates(faults, test, params)?);
    let ErrorTable { good, entries, .. } = ErrorTable::new(faults, test.into(), &candidates, budget)?;
    let is_detected =
        |entries: &Vec<Entry>| entries.iter().any(|entry| (0..test.len()).any(|pattern| bit(&entry.errors, pattern)));
    let mut search = Search {
        good,
        faults: entries.into_iter().filter(is_detected).map(|entries| (entries, FIRST_WEIGHT)).collect(),
    };

    if params.parity {
        search.merge_outputs(test.len(), candidates.group_count());
    }
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(params.seed);
    let mut meter = budget.meter("choosing patterns", budget.effort().choose(500, 5000, 100_000));
    let mut chosen: Vec<usize> = (0..test.len()).collect();
    let mut best = (search.count_missed(), chosen.clone());
    while best.0 > 0 && meter.spend(1).is_ok() && budget.interruption().is_none() {
        if chosen.len() >= params.max_patterns.unwrap_or(2 * test.len()) {
            search.apply(chosen.swap_remove(rng.random_range(0..chosen.len())), -1);
        }
        let prices = search.prices(candidates.group_count());
        let next = (0..candidates.len()).min_by_key(|&candidate| (prices[candidate], rng.random::<u32>())).unwrap_or(0);
        search.apply(next, 1);
        chosen.push(next);
        let missed = search.count_missed();
        if missed < best.0 {
            best = (missed, chosen.clone());
        }
    }
    Ok(Patterns::from_rows(test.width(), best.1.into_iter().map(|candidate| candidates.row(candidate)))?)
}

/// The test comes first. Further generated tests offer other ways to detect the hard faults.
fn candidates(faults: &FaultList, test: &Patterns, params: &ChoiceParams) -> Result<Patterns, SignatureError> {
    let mut candidates = test.clone();
    candidates
        .extend_from(&Stimulus::Random { count: RANDOM_CANDIDATES, seed: params.seed }.to_patterns(test.width())?)?;
    let quick = AtpgParams::default().with_budget(params.budget.clone().with_effort(Effort::Low).with_work_limit(0));
    let rounds = params.budget.effort().choose(5_000, 60_000, 400_000) / (faults.collapsed_len() as u64 + 1000);
    for round in 1..=rounds.max(1) {
        match faults.generate_tests(&quick.clone().with_seed(params.seed.wrapping_add(round))) {
            Err(FaultError::NotStuckAt) => break,
            tests => candidates.extend_from(&tests?.patterns)?,
        }
    }
    Ok(candidates)
}

struct Search {
    good: Vec<Vec<u64>>,
    /// Each fault's weight grows while it is missed, which leads the search out of a dead end.
    faults: Vec<(Vec<Entry>, u64)>,
}

impl Search {
    /// Replaces the outputs by their XOR. The test is the first `applied` candidates.
    fn merge_outputs(&mut self, applied: usize, words: usize) {
        let xor = |sum: Vec<u64>, more: &Vec<u64>| sum.into_iter().zip(more).map(|(sum, more)| sum ^ more).collect();
        self.good = vec![self.good.iter().fold(vec![0; words], xor)];
        for (entries, _) in &mut self.faults {
            let errors = entries.iter().map(|entry| &entry.errors).fold(vec![0; words], xor);
            let mut merged = Entry { output: 0, excess: 0, errors };
            merged.excess = (0..applied).map(|pattern| ErrorTable::change(&self.good, &merged, pattern)).sum();
            *entries = vec![merged];
        }
    }

    /// Adds a candidate to the test, or with -1 takes it out.
    fn apply(&mut self, candidate: usize, sign: i64) {
        for entry in self.faults.iter_mut().flat_map(|(entries, _)| entries) {
            entry.excess += sign * ErrorTable::change(&self.good, entry, candidate);
        }
    }

    fn count_missed(&mut self) -> usize {
        let missed = self.faults.iter_mut().filter(|(entries, _)| entries.iter().all(|entry| entry.excess == 0));
        missed.fold(0, |count, (_, weight)| {
            *weight += 1;
            count + 1
        })
    }

    /// For each candidate, the weight of the faults that would be missed once it is added.
    fn prices(&self, words: usize) -> Vec<u64> {
        let mut prices = vec![0; 64 * words];
        for (entries, weight) in
            self.faults.iter().filter(|(entries, _)| entries.iter().all(|entry| entry.excess.abs() <= 1))
        {
            for word in 0..words {
                let cancels = |entry: &Entry| match entry.excess {
                    0 => !entry.errors[word],
                    1 => entry.errors[word] & self.good[entry.output][word],
                    _ => entry.errors[word] & !self.good[entry.output][word],
                };
                let lanes =
                    entries.iter().try_fold(!0, |all, entry| Some(all & cancels(entry)).filter(|&lanes| lanes != 0));
                set_bits(lanes.unwrap_or(0)).for_each(|lane| prices[64 * word + lane] += weight);
            }
        }
        prices
    }
}
