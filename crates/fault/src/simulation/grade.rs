//! Fault simulation with dropping.

use carryforge_netlist::{Budget, StopReason};
use carryforge_sim::{Patterns, SimError, Stimulus};
use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::word::{WIDE, Word};
use super::{Machine, by_region};
use crate::{FaultError, FaultId, FaultList};

/// Options of a fault simulation.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct GradeParams {
    /// The time limit, cancellation and progress. Effort and work limits have no meaning here.
    pub budget: Budget,
}

impl GradeParams {
    /// Sets the budget.
    #[must_use]
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget }
    }
}

/// Which faults some patterns detect, and when first.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grade {
    patterns: u64,
    class_of: Vec<u32>,
    /// For each class.
    pub(crate) first: Vec<Option<u64>>,
}

impl Grade {
    /// The number of patterns applied.
    #[must_use]
    pub fn pattern_count(&self) -> u64 {
        self.patterns
    }

    /// The number of the first pattern that detects a fault.
    ///
    /// # Panics
    /// If the fault is not of the graded list.
    #[must_use]
    pub fn first_detection(&self, id: FaultId) -> Option<u64> {
        self.first[self.class_of[id.index()] as usize]
    }

    /// The number of faults detected.
    #[must_use]
    pub fn detected(&self) -> usize {
        self.class_of.iter().filter(|&&class| self.first[class as usize].is_some()).count()
    }

    /// The number of classes of equivalent faults detected.
    #[must_use]
    pub fn collapsed_detected(&self) -> usize {
        self.first.iter().flatten().count()
    }

    /// The faults that no pattern detects.
    pub fn undetected(&self) -> impl Iterator<Item = FaultId> + '_ {
        (0..self.class_of.len() as u32).map(FaultId).filter(|&id| self.first_detection(id).is_none())
    }

    /// The coverage curve: after each pattern that detects a new fault, the numbers of patterns applied
    /// and of faults detected.
    #[must_use]
    pub fn curve(&self) -> Vec<(u64, usize)> {
        let mut firsts: Vec<u64> = self.class_of.iter().filter_map(|&class| self.first[class as usize]).collect();
        firsts.sort_unstable();
        let step = |detected: &mut usize, same: &[u64]| {
            *detected += same.len();
            Some((same[0] + 1, *detected))
        };
        firsts.chunk_by(|x, y| x == y).scan(0, step).collect()
    }
}

/// The most vectors that one thread simulates before the detected faults are dropped.
const LONGEST_TURN: u64 = 16;

impl FaultList {
    /// Simulates each fault until a pattern detects it.
    ///
    /// # Errors
    /// If the stimulus does not fit the inputs, or the budget stops the run.
    pub fn grade(&self, stimulus: Stimulus<'_>, params: &GradeParams) -> Result<Grade, FaultError> {
        self.grade_at(stimulus, None, params)
    }

    /// Like [`grade`](Self::grade), for a tester that masks some outputs. `observed` has a row for each pattern,
    /// with a 1 for each output that is compared.
    ///
    /// # Errors
    /// As for [`grade`](Self::grade), or if `observed` has another shape.
    pub fn grade_masked(
        &self,
        patterns: &Patterns,
        observed: &Patterns,
        params: &GradeParams,
    ) -> Result<Grade, FaultError> {
        let outputs = self.model.circuit.outputs.len();
        if (observed.len(), observed.width()) != (patterns.len(), outputs) {
            return Err(FaultError::MaskShape { patterns: patterns.len(), outputs });
        }
        self.grade_at(patterns.into(), Some(observed), params)
    }

    fn grade_at(
        &self,
        stimulus: Stimulus<'_>,
        observed: Option<&Patterns>,
        params: &GradeParams,
    ) -> Result<Grade, FaultError> {
        let circuit = &self.model.circuit;
        let patterns = stimulus.pattern_count(circuit.inputs)?;
        let mut first = vec![None; self.classes.len()];
        let mut live = by_region(circuit, &self.classes);
        let mut record = |live: &mut Vec<u32>, found: Vec<(u32, u64)>| {
            for (class, pattern) in found {
                first[class as usize].get_or_insert(pattern);
            }
            live.retain(|&class| first[class as usize].is_none());
        };

        // Most faults fall to the first few patterns, and a narrow word causes fewer events.
        let test = Test { stimulus, patterns, observed, budget: &params.budget };
        let found = test.detections(&mut Machine::<1>::new(circuit, &self.classes), 0, &live);
        record(&mut live, found.map_err(FaultError::Stopped)?);

        let (words, level) = (patterns.div_ceil(64), Level::new());
        let threads = (rayon::current_num_threads() as u64).min(words.saturating_sub(1).div_ceil(WIDE as u64));
        let mut machines: Vec<Machine<'_, WIDE>> = (0..threads).map(|_| Machine::new(circuit, &self.classes)).collect();
        let mut next_word = 1;
        while next_word < words && !live.is_empty() {
            if let Some(reason) = params.budget.interruption() {
                return Err(SimError::Stopped(reason).into());
            }
            params.budget.report("fault simulation", 64 * next_word, patterns);
            let turn = WIDE as u64 * (next_word / 256).clamp(1, LONGEST_TURN);
            let take_turn = |(thread, machine): (usize, &mut Machine<'_, WIDE>)| {
                let start = next_word + thread as u64 * turn;
                let first_words = (start..words.min(start + turn)).step_by(WIDE);
                let vector = |word| dispatch!(level, _ => test.detections(machine, word, &live));
                first_words.map(vector).collect::<Vec<_>>()
            };
            for found in machines.par_iter_mut().enumerate().flat_map_iter(take_turn).collect::<Vec<_>>() {
                record(&mut live, found.map_err(FaultError::Stopped)?);
            }
            next_word += threads * turn;
        }
        Ok(Grade { patterns, class_of: self.class_of.clone(), first })
    }
}

struct Test<'a> {
    stimulus: Stimulus<'a>,
    patterns: u64,
    observed: Option<&'a Patterns>,
    budget: &'a Budget,
}

impl Test<'_> {
    /// The classes that one word of patterns detects, each with its first pattern.
    #[inline(always)]
    fn detections<const N: usize>(
        &self,
        machine: &mut Machine<'_, N>,
        first_word: u64,
        live: &[u32],
    ) -> Result<Vec<(u32, u64)>, StopReason> {
        let mut found = Vec::new();
        machine.load(self.stimulus, first_word, self.patterns);
        if let Some(observed) = self.observed {
            machine.observe(observed, first_word);
        }
        machine.detect(live, self.budget, |class, lanes| {
            found.extend(Word(lanes).first_lane().map(|lane| (class, 64 * first_word + lane)))
        })?;
        Ok(found)
    }
}
