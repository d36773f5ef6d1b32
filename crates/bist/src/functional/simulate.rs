//! All faults of a block under many patterns.
//!
//! A cell's faults differ only in which outputs they invert in which row. So the functional engine simulates
//! the three wrong outputs of the row that a pattern gives the cell, however many faults the table has.

use carryforge_fault::{FaultId, FaultObserver, GradeParams, OutputError, Responses};
use carryforge_netlist::Budget;
use carryforge_sim::{SimError, Stimulus};
use rayon::prelude::*;

use super::block::{Kind, Site};
use super::{Block, Observation};
use crate::BistError;
use crate::words::transpose;

/// How a block is simulated. The results are the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Whichever was measured to be faster for such a block.
    #[default]
    Auto,
    /// Word operations, one pattern at a time.
    Functional,
    /// The bit-parallel fault simulator, on the block's gates.
    GateLevel,
}

/// Options of a block's fault simulation.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SimulationParams {
    /// Whether to count every detection, instead of dropping a fault at its first.
    pub counts: bool,
    /// The engine.
    pub engine: Engine,
    /// The time limit, cancellation and progress.
    pub budget: Budget,
}

impl SimulationParams {
    /// Asks for [`Detections::counts`].
    #[must_use]
    pub fn with_counts(self, counts: bool) -> Self {
        Self { counts, ..self }
    }

    /// Sets the engine.
    #[must_use]
    pub fn with_engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// Sets the budget.
    #[must_use]
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }
}

/// Which patterns detect each fault.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Detections {
    /// For each fault, the first pattern that detects it.
    pub first: Vec<Option<u64>>,
    /// If they were asked for, how many do.
    pub counts: Option<Vec<u64>>,
}

impl Detections {
    /// The number of faults that are detected.
    #[must_use]
    pub fn detected(&self) -> usize {
        self.first.iter().flatten().count()
    }

    /// The number of patterns after which no further fault is detected.
    #[must_use]
    pub fn useful_patterns(&self) -> u64 {
        self.first.iter().flatten().max().map_or(0, |last| last + 1)
    }

    pub(super) fn collect<'a>(sites: impl Iterator<Item = (&'a Tally, &'a [[u8; 8]])>, counts: bool) -> Self {
        let (first, all) = sites.flat_map(|(tally, faults)| faults.iter().map(|flips| tally.of(flips))).unzip();
        Self { first, counts: counts.then_some(all) }
    }
}

/// For each row of a site and each set of wrong outputs, the patterns on which that shows.
#[derive(Clone, Default)]
pub(super) struct Tally {
    first: [[u64; 4]; 8],
    counts: [[u64; 4]; 8],
}

impl Tally {
    #[inline]
    pub(super) fn add(&mut self, row: usize, flip: u8, first: u64, count: u64) {
        let flip = usize::from(flip);
        if self.counts[row][flip] == 0 {
            self.first[row][flip] = first;
        }
        self.counts[row][flip] += count;
    }

    fn of(&self, flips: &[u8; 8]) -> (Option<u64>, u64) {
        let entries = flips.iter().enumerate().map(|(row, &flip)| (row, usize::from(flip)));
        let shown = entries.filter(|&(row, flip)| self.counts[row][flip] > 0);
        (
            shown.clone().map(|(row, flip)| self.first[row][flip]).min(),
            shown.map(|(row, flip)| self.counts[row][flip]).sum(),
        )
    }
}

/// The words of patterns between two looks at the budget and at which faults are left.
const WORDS_IN_A_BATCH: u64 = 16;

impl Block {
    /// The engine that [`Engine::Auto`] stands for, with or without counts.
    ///
    /// Word operations win on multipliers, where a fault has many gates after it. On a ripple of cells, 512
    /// patterns at a time win, unless only the cells' inputs need counting.
    #[must_use]
    pub fn faster_engine(&self, counts: bool) -> Engine {
        let words_win = self.kind == Kind::Multiplier || counts && self.observation == Observation::Full;
        if words_win || self.gate_level_faults().is_err() { Engine::Functional } else { Engine::GateLevel }
    }

    /// Simulates every fault.
    ///
    /// # Errors
    /// If the stimulus does not fit, the budget stops the run, or gate level is asked for and
    /// [impossible](Self::gate_level_faults).
    pub fn simulate(&self, stimulus: Stimulus<'_>, params: &SimulationParams) -> Result<Detections, BistError> {
        let engine = if params.engine == Engine::Auto { self.faster_engine(params.counts) } else { params.engine };
        if engine == Engine::GateLevel { self.by_gates(stimulus, params) } else { self.by_words(stimulus, params) }
    }

    fn by_gates(&self, stimulus: Stimulus<'_>, params: &SimulationParams) -> Result<Detections, BistError> {
        let (faults, grading) = (self.gate_level_faults()?, GradeParams::default().with_budget(params.budget.clone()));
        if params.counts {
            let found = faults.stream(stimulus, Counter(vec![(None, 0); faults.len()]), &grading)?;
            let (first, counts) = found.0.into_iter().unzip();
            return Ok(Detections { first, counts: Some(counts) });
        }
        let grade = faults.grade(stimulus, &grading)?;
        Ok(Detections { first: faults.ids().map(|id| grade.first_detection(id)).collect(), counts: None })
    }

    fn by_words(&self, stimulus: Stimulus<'_>, params: &SimulationParams) -> Result<Detections, BistError> {
        let count = stimulus.pattern_count(self.widths[0] + self.widths[1])?;
        let mut tallies = vec![Tally::default(); self.cell_count() + self.inverter_count()];
        let mut word = 0;
        while 64 * word < count {
            params.budget.interruption().map_or(Ok(()), |reason| Err(SimError::Stopped(reason)))?;
            params.budget.report("fault simulation", 64 * word, count);
            let words = if params.counts { WORDS_IN_A_BATCH } else { word.clamp(1, WORDS_IN_A_BATCH) };
            let mut batch: Vec<[u64; 2]> =
                (word..word + words).flat_map(|word| self.operands(stimulus, word)).collect();
            batch.truncate((count - 64 * word).min(64 * words) as usize);
            tallies.par_iter_mut().enumerate().with_min_len(32).for_each(|(index, tally)| {
                self.tally(self.site(index), tally, &batch, 64 * word, params.counts);
            });
            word += words;
        }
        let sites = tallies.iter().enumerate().map(|(index, tally)| (tally, self.flips(self.site(index))));
        Ok(Detections::collect(sites, params.counts))
    }

    fn operands(&self, stimulus: Stimulus<'_>, word: u64) -> [[u64; 2]; 64] {
        let [x, y] = [(0, self.widths[0]), (self.widths[0], self.widths[1])].map(|(first, width)| {
            let mut square = [0; 64];
            (0..width).for_each(|bit| stimulus.fill(first + bit, word, &mut square[bit..=bit]));
            transpose(&mut square);
            square
        });
        std::array::from_fn(|lane| [x[lane], y[lane]])
    }

    fn tally(&self, site: Site, tally: &mut Tally, batch: &[[u64; 2]], first: u64, counts: bool) {
        // For each row, a bit for each set of wrong outputs that an open fault has.
        let mut wanted = [0u8; 8];
        for flips in self.flips(site).iter().filter(|flips| counts || tally.of(flips).0.is_none()) {
            wanted.iter_mut().zip(flips).for_each(|(wanted, flip)| *wanted |= 1 << flip & 0b1110);
        }
        if wanted == [0; 8] {
            return;
        }
        let flips_of = |row: usize| (1..4).filter(move |flip| wanted[row] >> flip & 1 == 1);
        let keeps_carry =
            matches!(site, Site::Ripple { bit } if bit + 1 < self.widths[0]) || self.kind == Kind::Multiplier;
        if self.observation == Observation::Full && keeps_carry {
            // Every error shows, so it is enough to count the rows.
            let mut seen = [0; 8];
            batch.iter().for_each(|&operands| seen[self.row(site, operands) & 7] += 1);
            for row in (0..8).filter(|&row| seen[row] > 0) {
                let at = batch.iter().take_while(|&&operands| self.row(site, operands) != row).count();
                flips_of(row).for_each(|flip| tally.add(row, flip, first + at as u64, seen[row]));
            }
            return;
        }
        for (pattern, &operands) in (first..).zip(batch) {
            let row = self.row(site, operands) & 7;
            if wanted[row] != 0 {
                let exact = self.exact(operands);
                let good = self.observe(exact);
                for flip in 1..4 {
                    tally.add(row, flip, pattern, u64::from(self.observe(site.superpose(exact, row, flip)) != good));
                }
            }
        }
    }
}

/// Each fault's first detection, and its number of detections.
#[derive(Clone)]
struct Counter(Vec<(Option<u64>, u64)>);

impl FaultObserver for Counter {
    fn observe_good(&mut self, _: &Responses<'_>) {}

    #[inline(always)]
    fn observe_fault(&mut self, fault: FaultId, good: &Responses<'_>, errors: &[OutputError]) {
        let (first, count) = &mut self.0[fault.index()];
        let mut any = [0; 8];
        for start in (0..errors[0].words().len()).step_by(any.len()) {
            any.fill(0);
            for error in errors {
                any.iter_mut().zip(&error.words()[start..]).for_each(|(any, word)| *any |= word);
            }
            *count += any.iter().map(|word| u64::from(word.count_ones())).sum::<u64>();
            if first.is_none() {
                let found = any.iter().zip(start as u64..).find(|(word, _)| **word != 0);
                *first = found.map(|(word, at)| good.first_pattern() + 64 * at + u64::from(word.trailing_zeros()));
            }
        }
    }

    fn join(&mut self, later: Self) {
        for ((first, count), later) in self.0.iter_mut().zip(later.0) {
            (*first, *count) = (first.or(later.0), *count + later.1);
        }
    }
}
