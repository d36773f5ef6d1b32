//! C-tests: words of columns that are repeated along the array, in all their rotations.

use std::collections::BinaryHeap;

use super::FlowTable;
use super::table::Test;
use crate::chain::{Chain, ChainFault, Search};
use crate::{CTestable, GradedTests, TestabilityError};

/// The transitions that the searches for the faults which no output shows may make together.
const MOST_WORK: usize = 6_000_000;

/// Tests for an array of any length.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ArrayPlan {
    table: FlowTable,
    /// Each returns to its first state.
    cycles: Vec<Test>,
}

/// An entry that no fixed number of tests checks in every cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ArrayWitness {
    /// Its state.
    pub state: usize,
    /// Its column.
    pub column: usize,
    /// A wrong next state that is lost before the entry can come often enough, or `None` if the entry
    /// cannot come twice in one test at all.
    pub wrong_next: Option<usize>,
}

impl ArrayPlan {
    /// The number of patterns, which is the same at any length.
    #[must_use]
    pub fn pattern_count(&self) -> usize {
        self.cycles.iter().map(|cycle| cycle.1.len()).sum()
    }

    /// The array of `length` cells, and its tests.
    ///
    /// # Errors
    /// If the length is 0, or too great to grade.
    pub fn tests(&self, length: usize) -> Result<GradedTests, TestabilityError> {
        let rotations = self.cycles.iter().flat_map(|cycle| {
            let states = self.table.states_along(cycle).into_iter().enumerate();
            states.map(|(shift, state)| (state, cycle.1.iter().copied().cycle().skip(shift).take(length).collect()))
        });
        self.table.grade(length, rotations)
    }
}

impl FlowTable {
    /// Decides whether this cell's arrays are C-testable.
    ///
    /// A reduced table is so exactly if it is repeatable. For any other, each wrong state that no output
    /// shows is searched for by itself, and the answer is unknown if that takes too long.
    pub fn c_testable(&self) -> CTestable<ArrayPlan, ArrayWitness> {
        if let Some((state, column)) = self.unrepeatable_entry() {
            return CTestable::No(ArrayWitness { state, column, wrong_next: None });
        }
        let (states, sequences) = (self.states().len(), self.distinguishing_sequences());
        let walks: Vec<_> = (0..states).map(|state| self.walks_to(state)).collect();
        let closed = |state: usize, word: Vec<usize>| {
            let end = word.iter().fold(state, |state, &column| self.entry(state, column).0);
            (state, [word, walks[state][end].clone().unwrap_or_default()].concat())
        };

        let mut candidates: Vec<Test> = Vec::new();
        let phases = [&self.steps[..]];
        let (mut chain, mut work, mut is_unknown) = (Chain::new(&phases), MOST_WORK, false);
        for (state, column) in self.rows() {
            let (next, first_own) = (self.entry(state, column).0, candidates.len());
            candidates.push(closed(state, vec![column]));
            let mut held = std::iter::successors(Some(next), |&later| Some(self.entry(later, column).0)).take(states);
            candidates.extend(held.position(|later| later == state).map(|period| (state, vec![column; period + 1])));
            for wrong in (0..states).filter(|&wrong| wrong != next) {
                if let Some(sequence) = &sequences[next][wrong] {
                    candidates.push(closed(state, [&[column], &sequence[..]].concat()));
                } else if !candidates[first_own..].iter().any(|cycle| self.shows(&cycle.1, 0, next, wrong)) {
                    match chain.find_cycle(ChainFault { step: column, value: state, wrong }, &mut work) {
                        Search::Cycle(word) => candidates.push((state, word)),
                        Search::Impossible => {
                            return CTestable::No(ArrayWitness { state, column, wrong_next: Some(wrong) });
                        }
                        Search::TooLarge => is_unknown = true,
                    }
                }
            }
        }
        if is_unknown {
            return CTestable::Unknown;
        }
        candidates.sort_unstable();
        candidates.dedup();
        let euler = self.euler_circuit().map(|word| (0, word));
        let cycles = match euler.filter(|cycle| self.faults_checked(cycle).len() == self.rows().count() * states) {
            Some(shortest) => vec![shortest],
            None => self.cover(candidates),
        };
        CTestable::Yes(ArrayPlan { table: self.clone(), cycles })
    }

    /// The rotations of the [Euler circuit](Self::euler_circuit) apply every entry in every cell, with as
    /// few patterns as can. They may miss wrong states.
    ///
    /// # Errors
    /// If the length is 0, or too great to grade.
    pub fn euler_tests(&self, length: usize) -> Result<Option<GradedTests>, TestabilityError> {
        self.euler_circuit()
            .map(|word| ArrayPlan { table: self.clone(), cycles: vec![(0, word)] }.tests(length))
            .transpose()
    }

    fn states_along(&self, (first, word): &Test) -> Vec<usize> {
        word.iter()
            .scan(*first, |state, &column| Some(std::mem::replace(state, self.entry(*state, column).0)))
            .collect()
    }

    /// Whether two states that leave the cell at `position` of a repeated word are told apart by an
    /// output, or else never merge.
    fn shows(&self, word: &[usize], position: usize, mut good: usize, mut wrong: usize) -> bool {
        // The good states repeat with the word, so the wrong ones do within one round for each state.
        for &column in word.iter().cycle().skip(position + 1).take(word.len() * self.states().len()) {
            let (of_good, of_wrong) = (self.entry(good, column), self.entry(wrong, column));
            if of_good.1 != of_wrong.1 || of_good.0 == of_wrong.0 {
                return of_good.1 != of_wrong.1;
            }
            (good, wrong) = (of_good.0, of_wrong.0);
        }
        true
    }

    /// The faults that a cycle checks, numbered by row and wrong state. The right state stands for a
    /// wrong output.
    fn faults_checked(&self, cycle: &Test) -> Vec<usize> {
        let states = self.states().len();
        let at = |(position, (state, &column)): (usize, (usize, &usize))| {
            let next = self.entry(state, column).0;
            let checked =
                (0..states).filter(move |&wrong| wrong == next || self.shows(&cycle.1, position, next, wrong));
            checked.map(move |wrong| (column * states + state) * states + wrong)
        };
        let mut faults: Vec<usize> =
            self.states_along(cycle).into_iter().zip(&cycle.1).enumerate().flat_map(at).collect();
        faults.sort_unstable();
        faults.dedup();
        faults
    }

    /// Greedy set cover by new faults a pattern, and then without the cycles that have become needless.
    fn cover(&self, candidates: Vec<Test>) -> Vec<Test> {
        let checked: Vec<Vec<usize>> = candidates.iter().map(|cycle| self.faults_checked(cycle)).collect();
        let mut times = vec![0; self.rows().count() * self.states().len()];
        let worth = |index: usize, times: &[u32]| {
            1024 * checked[index].iter().filter(|&&fault| times[fault] == 0).count() / candidates[index].1.len()
        };
        let mut heap: BinaryHeap<(usize, usize)> =
            (0..candidates.len()).map(|index| (worth(index, &times), index)).collect();
        let mut chosen = Vec::new();
        while let Some((before, index)) = heap.pop() {
            let now = worth(index, &times);
            if now < before {
                heap.push((now, index));
            } else if checked[index].iter().any(|&fault| times[fault] == 0) {
                checked[index].iter().for_each(|&fault| times[fault] += 1);
                chosen.push(index);
            }
        }
        chosen.retain(|&index| {
            let is_needed = checked[index].iter().any(|&fault| times[fault] == 1);
            checked[index].iter().for_each(|&fault| times[fault] -= u32::from(!is_needed));
            is_needed
        });
        chosen.into_iter().map(|index| candidates[index].clone()).collect()
    }
}
