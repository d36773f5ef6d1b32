//! For each fault and each output that it reaches: how it changes the number of ones under a test, and
//! what it does on each of some candidate patterns. The searches that unmask faults work on this.

use carryforge_fault::{FaultId, FaultList, FaultObserver, GradeParams, OutputError, Responses};
use carryforge_netlist::Budget;
use carryforge_sim::{Patterns, Stimulus};

use crate::masking::track;
use crate::{OnesCount, SignatureError};

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub(crate) output: usize,
    /// The faulty number of ones less the good one.
    pub(crate) excess: i64,
    /// A bit for each candidate on which the output is wrong.
    pub(crate) errors: Vec<u64>,
}

#[derive(Clone, Debug)]
pub(crate) struct ErrorTable {
    /// For each output, its good value on each candidate.
    pub(crate) good: Vec<Vec<u64>>,
    /// For each fault. A fault that is not its class's representative has no entry.
    pub(crate) entries: Vec<Vec<Entry>>,
    words: usize,
}

pub(crate) fn bit(words: &[u64], at: usize) -> bool {
    words[at / 64] >> (at % 64) & 1 == 1
}

pub(crate) fn set_bits(word: u64) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)))
        .take_while(|&rest| rest != 0)
        .map(|rest| rest.trailing_zeros() as usize)
}

impl ErrorTable {
    pub(crate) fn new(
        faults: &FaultList,
        test: Stimulus<'_>,
        candidates: &Patterns,
        budget: &Budget,
    ) -> Result<Self, SignatureError> {
        let words = candidates.group_count();
        let empty = Self {
            good: vec![vec![0; words]; faults.netlist().outputs().len()],
            entries: vec![Vec::new(); faults.len()],
            words,
        };
        let mut table = faults.stream(candidates.into(), empty, &GradeParams::default().with_budget(budget.clone()))?;
        let counts = track(faults, test, &OnesCount, budget)?;
        for (fault, own) in counts.faulty.iter().enumerate() {
            for &(output, count) in own {
                table.entry(fault, output).excess = count as i64 - counts.good.states[output] as i64;
            }
        }
        table.entries.iter_mut().for_each(|entries| entries.sort_unstable_by_key(|entry| entry.output));
        Ok(table)
    }

    /// What a fault adds to an output's ones on a candidate: 1, -1 or 0.
    pub(crate) fn change(good: &[Vec<u64>], entry: &Entry, candidate: usize) -> i64 {
        i64::from(bit(&entry.errors, candidate)) * if bit(&good[entry.output], candidate) { -1 } else { 1 }
    }

    fn entry(&mut self, fault: usize, output: usize) -> &mut Entry {
        let entries = &mut self.entries[fault];
        match entries.iter().position(|entry| entry.output == output) {
            Some(found) => &mut entries[found],
            None => entries.push_mut(Entry { output, excess: 0, errors: vec![0; self.words] }),
        }
    }
}

fn or_into(target: &mut [u64], words: &[u64]) {
    target.iter_mut().zip(words).for_each(|(target, word)| *target |= word);
}

impl FaultObserver for ErrorTable {
    fn observe_good(&mut self, good: &Responses<'_>) {
        for (output, words) in self.good.iter_mut().enumerate() {
            or_into(&mut words[good.first_pattern() as usize / 64..], good.output(output));
        }
    }

    fn observe_fault(&mut self, fault: FaultId, good: &Responses<'_>, errors: &[OutputError]) {
        for error in errors {
            or_into(
                &mut self.entry(fault.index(), error.output()).errors[good.first_pattern() as usize / 64..],
                error.words(),
            );
        }
    }

    fn join(&mut self, later: Self) {
        self.good.iter_mut().zip(&later.good).for_each(|(words, more)| or_into(words, more));
        for (fault, entries) in later.entries.iter().enumerate() {
            entries.iter().for_each(|entry| or_into(&mut self.entry(fault, entry.output).errors, &entry.errors));
        }
    }
}
