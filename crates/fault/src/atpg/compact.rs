//! Shortens a complete set. A fault is *essential* to a pattern if no other detects it, and a pattern
//! without one can go.

use bitvec::vec::BitVec;
use carryforge_netlist::StopReason;
use rand::RngExt;
use rand::seq::SliceRandom;

use super::generate::{Generator, Row};
use crate::FaultError;

/// Which patterns detect which classes.
struct Coverage {
    /// For each pattern, the classes that it detects.
    detects: Vec<BitVec<u64>>,
    /// For each class, the number of patterns that detect it, and the XOR of their numbers.
    detectors: Vec<(u32, u32)>,
    essentials: Vec<u32>,
}

impl Coverage {
    /// Counts a pattern in, or out.
    fn count(&mut self, pattern: usize, present: bool) {
        for class in self.detects[pattern].iter_ones() {
            let (count, sum) = &mut self.detectors[class];
            if *count == 1 {
                self.essentials[*sum as usize] -= 1;
            }
            (*count, *sum) = (if present { *count + 1 } else { *count - 1 }, *sum ^ pattern as u32);
            if *count == 1 {
                self.essentials[*sum as usize] += 1;
            }
        }
    }

    /// Removes patterns from `kept` while any has no essential fault.
    fn drop_needless(&mut self, kept: &mut Vec<usize>) {
        kept.retain(|&pattern| {
            let is_needed = self.essentials[pattern] > 0;
            if !is_needed {
                self.count(pattern, false);
            }
            is_needed
        });
    }
}

impl Generator<'_> {
    /// Fewer rows that detect the same classes, those that detect most first.
    pub(super) fn compact(&mut self, mut rows: Vec<Row>) -> Result<(Vec<Row>, StopReason), FaultError> {
        let (budget, classes) = (&self.params.budget, self.faults.len());
        if let Some(reason) = budget.interruption() {
            return Ok((rows, reason));
        }
        let mut live = self.by_region.clone();
        live.retain(|&class| !self.is_redundant[class as usize]);
        let mut detects = vec![BitVec::repeat(false, classes); rows.len()];
        for (rows, detects) in rows.chunks(64).zip(detects.chunks_mut(64)) {
            self.simulate(rows, &live, |class, mut lanes| {
                while lanes != 0 {
                    detects[lanes.trailing_zeros() as usize].set(class as usize, true);
                    lanes &= lanes - 1;
                }
            })?;
        }
        let mut coverage = Coverage { detects, detectors: vec![(0, 0); classes], essentials: vec![0; rows.len()] };
        let mut kept: Vec<usize> = (0..rows.len()).collect();
        kept.iter().for_each(|&pattern| coverage.count(pattern, true));
        coverage.drop_needless(&mut kept);

        let effort = budget.effort();
        let mut meter = budget.meter("test compaction", effort.choose(0, 100_000_000, 2_000_000_000));
        let (mut idle_rounds, most_idle_rounds) = (0, effort.choose(12, 12, 400));
        let stop = 'rounds: loop {
            if idle_rounds == most_idle_rounds || kept.len() < 2 {
                break StopReason::Finished;
            }
            let mut round = kept.clone();
            round.shuffle(&mut self.rng);
            for &pattern in &round {
                let before = self.draft.work() + self.machine.work;
                if let Err(reason) = meter.spend(classes as u64 / 2) {
                    break 'rounds reason;
                }
                if coverage.essentials[pattern] > 0 {
                    self.rebuild(pattern, &mut rows[pattern], &live, &mut coverage)?;
                    coverage.drop_needless(&mut kept);
                }
                if let Err(reason) = meter.spend(self.draft.work() + self.machine.work - before) {
                    break 'rounds reason;
                }
            }
            idle_rounds = if kept.len() < round.len() { 0 } else { idle_rounds + 1 };
        };
        kept.sort_by_cached_key(|&pattern| std::cmp::Reverse(coverage.detects[pattern].count_ones()));
        Ok((kept.into_iter().map(|pattern| std::mem::take(&mut rows[pattern])).collect(), stop))
    }

    /// Changes a row so that it keeps its essential faults, and shares those of the rows that have fewest.
    fn rebuild(
        &mut self,
        pattern: usize,
        row: &mut Row,
        live: &[u32],
        coverage: &mut Coverage,
    ) -> Result<(), FaultError> {
        let mut own: Vec<usize> =
            coverage.detects[pattern].iter_ones().filter(|&class| coverage.detectors[class].0 == 1).collect();
        own.shuffle(&mut self.rng);
        self.draft.start(row);
        for class in own {
            self.draft.keep(self.faults[class]);
        }

        coverage.count(pattern, false);
        let mut offers: Vec<(u32, u32, u32)> = (coverage.detectors.iter().zip(0..))
            .filter(|((count, _), _)| *count == 1)
            .map(|(&(_, owner), class)| (coverage.essentials[owner as usize], self.rng.random(), class))
            .collect();
        offers.sort_unstable();
        self.fill(offers.into_iter().map(|offer| offer.2), self.params.budget.effort().choose(8, 8, 16));

        row.copy_from_slice(self.draft.inputs());
        let detects = &mut coverage.detects[pattern];
        detects.fill(false);
        self.simulate(std::slice::from_ref(row), live, |class, _| detects.set(class as usize, true))?;
        coverage.count(pattern, true);
        Ok(())
    }
}
