//! Testability, L-testability and C-testability.

use std::collections::BTreeSet;

use super::{ControlledModule, Module, TreePlan};
use crate::chain::{Chain, ChainFault, Search, Step};
use crate::{CTestable, GradedTests, TestabilityError};

/// The transitions that the searches along all paths may make together.
pub(super) const MOST_WORK: usize = 6_000_000;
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
        /// The fault's row: see [`Module::digits`] and [`ControlledModule::control_of`].
        row: usize,
        /// The fault's wrong output.
        wrong: usize,
        /// The inputs by which the path enters the modules, from the faulty one towards the root, repeated.
        path: Vec<usize>,
    },
    /// As a tree deepens, the share of its modules in which one test checks a fault falls to zero, although
    /// no path of a short period shows that.
    Dwindling {
        /// The fault's row.
        row: usize,
        /// The fault's wrong output.
        wrong: usize,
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
    /// yes to some modules. This also tries paths that alternate. It says yes only with a proof for all
    /// depths: one list of rows that serves every module, or a way of dealing the tests that keeps a fixed share of them
    /// on every fault.
    pub fn c_testable(&self) -> CTestable<TreePlan, TreeWitness> {
        if let Some(witness) = self.untestable() {
            return CTestable::No(witness);
        }
        if let Some(plan) = TreePlan::of_every_row(self) {
            return CTestable::Yes(plan);
        }
        match self.unrepeatable(&mut { MOST_WORK }).or_else(|| self.dwindling()) {
            Some(witness) => CTestable::No(witness),
            None => {
                TreePlan::search(self).or_else(|| TreePlan::by_mixing(self)).map_or(CTestable::Unknown, CTestable::Yes)
            }
        }
    }

    /// A fault that cannot be repeated along one of the short periodic paths.
    pub(super) fn unrepeatable(&self, work: &mut usize) -> Option<TreeWitness> {
        for period in (1..).take_while(|&period| period == 1 || self.inputs.pow(period) <= MOST_PATHS) {
            for number in 0..self.inputs.pow(period) {
                let path: Vec<usize> = (0..period).map(|at| number / self.inputs.pow(at) % self.inputs).collect();
                if let Some(&(row, wrong)) = self.faults_lost_along(&path, 1, work).first() {
                    return Some(TreeWitness::Unrepeatable { row, wrong, path });
                }
            }
        }
        None
    }

    /// A fault that no [recurrent use](Self::recurrent_uses) detects.
    pub(super) fn dwindling(&self) -> Option<TreeWitness> {
        let mut noticed = vec![0; self.table.len()];
        self.recurrent_uses()?.into_iter().for_each(|(label, row)| noticed[row] |= label.noticed);
        let (row, wrong) = self.faults().find(|&(row, wrong)| noticed[row] >> wrong & 1 == 0)?;
        Some(TreeWitness::Dwindling { row, wrong })
    }

    /// The state-pair graph of one input: each error, as a right and a wrong value, with each error on the
    /// output that some choice of the other inputs makes of it.
    #[must_use]
    pub fn state_pair_graph(&self, input: usize) -> BTreeSet<[(usize, usize); 2]> {
        let values = self.values().len();
        let edges = |step: Step| {
            let errors = (0..values).flat_map(move |good| (0..values).map(move |wrong| (good, wrong)));
            errors.map(move |(good, wrong)| [(good, wrong), (step[good].0, step[wrong].0)])
        };
        let steps = if input < self.inputs { self.steps(input) } else { Vec::new() };
        steps.into_iter().flat_map(edges).filter(|[_, (good, wrong)]| good != wrong).collect()
    }

    /// Which conditions of the paper's Theorem 6 hold on every input: each row passes some error; the
    /// state-pair graph is strongly connected; some choice of the other inputs permutes the values in one
    /// cycle; and some choice sends all values but one to the same other output.
    ///
    /// Together they make the array types C-testable, which does not make the tree so.
    #[must_use]
    pub fn theorem_6_conditions(&self) -> [bool; 4] {
        let values = self.values().len();
        let is_connected = |input: usize| {
            let edges = self.state_pair_graph(input);
            let reaches_all = |from: usize| {
                let (mut reached, mut pending) = (BTreeSet::from([(0, 1)]), vec![(0, 1)]);
                while let Some(error) = pending.pop() {
                    let next = edges.iter().filter(|edge| edge[from] == error).map(|edge| edge[1 - from]);
                    pending.extend(next.filter(|&next| reached.insert(next)));
                }
                reached.len() == values * (values - 1)
            };
            reaches_all(0) && reaches_all(1)
        };
        let is_cycle = |step: &Step| {
            let mut orbit = std::iter::successors(Some(step[0].0), |&value| Some(step[value].0)).take(values);
            orbit.position(|value| value == 0) == Some(values - 1)
        };
        let collapses =
            |step: &Step| step.iter().any(|one| step.iter().filter(|&other| other == one).count() == values - 1);
        let on_every_input = |holds: &dyn Fn(usize) -> bool| (0..self.inputs).all(holds);
        [
            self.passes_errors_in_every_row(),
            on_every_input(&is_connected),
            on_every_input(&|input| self.steps(input).iter().any(is_cycle)),
            on_every_input(&|input| self.steps(input).iter().any(collapses)),
        ]
    }

    pub(super) fn passes_errors_in_every_row(&self) -> bool {
        (0..self.inputs).flat_map(|input| self.steps(input)).all(|step| step.iter().any(|entry| *entry != step[0]))
    }

    pub(super) fn is_onto(&self) -> bool {
        (0..self.values().len()).all(|value| self.table.contains(&value))
    }

    /// Whether one value is output exactly when all inputs are equal.
    pub(super) fn is_identity_function(&self) -> bool {
        let is_uniform = |row: usize| self.digits(row).windows(2).all(|pair| pair[0] == pair[1]);
        (0..self.table.len()).all(|row| (self.table[row] == self.table[0]) == is_uniform(row))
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
        let mut chain = Chain::new(&phases);
        let is_lost = |&(row, wrong): &(usize, usize)| {
            let fault = ChainFault {
                step: row / (weight * values) * weight + row % weight,
                value: self.digit(row, path[0]),
                wrong,
            };
            chain.find_cycle(fault, work) == Search::Impossible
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
        self.is_onto() && self.is_identity_function()
    }

    /// For each level and row, a test that applies the row to all modules of the level.
    ///
    /// # Errors
    /// Unless the module [is level-testable](Self::is_level_testable), or if the tree is too large.
    pub fn level_tests(&self, levels: usize) -> Result<GradedTests, TestabilityError> {
        ControlledModule::from(self.clone()).level_tests(levels)
    }
}
