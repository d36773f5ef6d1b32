//! Testability, L-testability and C-testability.

use super::{Module, TreePlan};
use crate::chain::{ChainFault, Search, Step, find_cycle};
use crate::error::require;
use crate::{CTestable, GradedTests, TestabilityError};

/// The transitions that the searches along all paths may make together.
const MOST_WORK: usize = 30_000_000;
/// Periodic paths are tried while there are no more than this many of one period.
const MOST_PATHS: usize = 16;

/// Why a module's trees are not C-testable.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TreeWitness {
    /// No row outputs this value, so the rows that need it cannot be applied above the lowest level.
    NeverOutput(usize),
    /// An error on one input never changes the output.
    Blocked {
        /// The input, from 0.
        input: usize,
        /// The right value.
        good: usize,
        /// The wrong value.
        wrong: usize,
    },
    /// Along a path, one test cannot check a fault in more than a bounded number of modules.
    Unrepeatable {
        /// The fault's row: see [`Module::digits`].
        row: usize,
        /// The fault's wrong output.
        wrong: usize,
        /// The inputs by which the path enters the modules, from the faulty one towards the root, repeated.
        path: Vec<usize>,
    },
}

impl Module {
    /// Why trees of two or more levels have an undetectable fault, if they have: Theorem 1.
    #[must_use]
    pub fn untestable(&self) -> Option<TreeWitness> {
        let values = self.values().len();
        if let Some(value) = (0..values).find(|value| !self.table.contains(value)) {
            return Some(TreeWitness::NeverOutput(value));
        }
        let mut errors = (0..self.inputs)
            .flat_map(|input| (0..values).flat_map(move |wrong| (0..wrong).map(move |good| (input, good, wrong))));
        let is_blocked =
            |&(input, good, wrong): &_| self.steps(input).iter().all(|step: &Step| step[good] == step[wrong]);
        errors.find(is_blocked).map(|(input, good, wrong)| TreeWitness::Blocked { input, good, wrong })
    }

    /// Decides whether this module's trees are C-testable.
    ///
    /// The paper's Theorem 4 looks only at the paths that always take the same input, and wrongly says
    /// yes to some modules. This also tries paths that alternate. It says yes only with a plan that is the
    /// same for every module, which is a proof for all depths.
    pub fn c_testable(&self) -> CTestable<TreePlan, TreeWitness> {
        if let Some(witness) = self.untestable() {
            return CTestable::No(witness);
        }
        if let Some(plan) = TreePlan::of_every_row(self) {
            return CTestable::Yes(plan);
        }
        let mut work = MOST_WORK;
        for period in (1..).take_while(|&period| period == 1 || self.inputs.pow(period) <= MOST_PATHS) {
            for number in 0..self.inputs.pow(period) {
                let path: Vec<usize> = (0..period).map(|at| number / self.inputs.pow(at) % self.inputs).collect();
                if let Some(&(row, wrong)) = self.faults_lost_along(&path, 1, &mut work).first() {
                    return CTestable::No(TreeWitness::Unrepeatable { row, wrong, path });
                }
            }
        }
        TreePlan::search(self).map_or(CTestable::Unknown, CTestable::Yes)
    }

    /// The faults, as row and wrong output, for which the array through one input is shown not to be
    /// C-testable. By the paper's Theorem 4, a tree would be C-testable if no input has any.
    #[must_use]
    pub fn array_failures(&self, input: usize) -> Vec<(usize, usize)> {
        if input < self.inputs { self.faults_lost_along(&[input], usize::MAX, &mut { MOST_WORK }) } else { Vec::new() }
    }

    fn faults_lost_along(&self, path: &[usize], most: usize, work: &mut usize) -> Vec<(usize, usize)> {
        let steps: Vec<Vec<Step>> = path.iter().map(|&input| self.steps(input)).collect();
        let phases: Vec<&[Step]> = steps.iter().map(Vec::as_slice).collect();
        let (values, weight) = (self.values().len(), self.values().len().pow(path[0] as u32));
        let is_lost = |&(row, wrong): &(usize, usize)| {
            let fault = ChainFault {
                step: row / (weight * values) * weight + row % weight,
                value: self.digit(row, path[0]),
                wrong,
            };
            find_cycle(&phases, fault, work) == Search::Impossible
        };
        self.faults().filter(is_lost).take(most).collect()
    }

    /// For each choice of the other inputs, in the order of the rows, what the module makes of one input.
    fn steps(&self, input: usize) -> Vec<Step> {
        let rows = (0..self.table.len()).filter(|&row| self.digit(row, input) == 0);
        rows.map(|row| (0..self.values().len()).map(|value| (self.output_with(row, input, value), 0)).collect())
            .collect()
    }

    /// Whether Theorem 3 shows that the tests grow only with the levels: every value is output, and one
    /// exactly when all inputs are equal.
    #[must_use]
    pub fn is_level_testable(&self) -> bool {
        let is_uniform = |row: usize| self.digits(row).windows(2).all(|pair| pair[0] == pair[1]);
        (0..self.values().len()).all(|value| self.table.contains(&value))
            && (0..self.table.len()).all(|row| (self.table[row] == self.table[0]) == is_uniform(row))
    }

    /// For each level and row, a test that applies the row to all modules of the level.
    ///
    /// # Errors
    /// Unless the module [is level-testable](Self::is_level_testable), or if the tree is too large.
    pub fn level_tests(&self, levels: usize) -> Result<GradedTests, TestabilityError> {
        require(self.is_level_testable(), || "the module is no onto identity function".to_owned())?;
        self.module_count(levels)?;
        let preimage = |value: usize| self.table.iter().position(|&output| output == value).unwrap_or(0);
        let test = |level: usize, row: usize| {
            let below = |rows: Vec<usize>, _| rows.into_iter().flat_map(|row| self.digits(row)).map(preimage).collect();
            (level + 1..levels).fold(vec![row; self.inputs.pow(level as u32)], below)
        };
        let mut tests: Vec<Vec<usize>> =
            (0..levels).flat_map(|level| (0..self.table.len()).map(move |row| test(level, row))).collect();
        tests.sort_unstable();
        tests.dedup();
        self.grade(levels, tests.into_iter())
    }
}
