//! Tests of trees with a control: fault by fault, level by level, and of constant size.

use std::collections::BTreeSet;

use carryforge_fault::{FaultList, GradeParams};
use carryforge_sim::Patterns;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{ControlledModule, Module, TreePlan};
use crate::cell_logic::{bits_for, bits_of};
use crate::error::require;
use crate::{GradedTests, TestabilityError};

/// The most faults times leaves, where each fault gets a test of its own at first.
const MOST_VALUES: usize = 1 << 25;
/// The random tests tried for each level and mode, on the stuck controls that no constructed test finds.
const RANDOM_TESTS: usize = 16;

/// The mode of each level from the root down, and the values of the leaves.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Test {
    modes: Vec<usize>,
    leaves: Vec<usize>,
}

/// Tests for the modules of a controlled tree of any depth.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ControlledPlan {
    pub(super) module: ControlledModule,
    /// For each mode.
    pub(super) plans: Vec<TreePlan>,
}

impl ControlledPlan {
    /// The number of patterns for the modules' faults that is enough at any depth: see [`TreePlan::pattern_count`].
    #[must_use]
    pub fn pattern_count(&self) -> usize {
        self.plans.iter().map(TreePlan::pattern_count).sum()
    }

    /// The tree of so many levels, and its tests. Where those miss a stuck control, one more is added.
    ///
    /// # Errors
    /// If there is no level, or the tree is too large to grade.
    pub fn tests(&self, levels: usize) -> Result<GradedTests, TestabilityError> {
        self.module.joint.module_count(levels)?;
        let mut tests = Vec::new();
        for (mode, plan) in self.plans.iter().enumerate() {
            tests.extend(
                plan.lowest_rows(levels)?
                    .into_iter()
                    .map(|rows| self.module.justify(vec![mode; levels], levels - 1, rows)),
            );
        }
        self.module.complete(levels, tests.into_iter().collect())
    }
}

impl ControlledModule {
    /// Tests for every fault, by the proofs of Theorems 1 and 2: each is built for one fault, and kept if it
    /// is the first to detect some.
    ///
    /// # Errors
    /// Unless the module [is testable](Self::is_testable), or if the tree is too large.
    pub fn tests(&self, levels: usize) -> Result<GradedTests, TestabilityError> {
        require(self.is_testable(), || "the module is not shown to be testable".to_owned())?;
        let (joint, size) = (&self.joint, self.joint.mode_size());
        let faults = joint.module_count(levels)? * joint.faults().count();
        require(faults.saturating_mul(joint.inputs.pow(levels as u32)) <= MOST_VALUES, || {
            format!("{levels} levels are too many to test fault by fault")
        })?;
        let places = (0..levels).flat_map(|level| (0..joint.inputs.pow(level as u32)).map(move |at| (level, at)));
        let tests = places.flat_map(|place| {
            joint
                .faults()
                .filter_map(move |(row, wrong)| self.sensitise(levels, place, [row / size; 2], row % size, wrong))
        });
        let tests: Vec<Test> = tests.collect();
        self.complete(levels, self.first_detectors(&self.faults(levels)?, tests)?)
    }

    /// For each level and row, a test that applies the row to all modules of the level. The levels below
    /// it are in an onto mode, and those above it compare their inputs. A stuck control may have
    /// no test, as between XOR and XNOR, and then counts as missed.
    ///
    /// # Errors
    /// Unless the module [is level-testable](Self::is_level_testable), or if the tree is too large.
    pub fn level_tests(&self, levels: usize) -> Result<GradedTests, TestabilityError> {
        require(self.is_level_testable(), || "the module is not both onto and an identity function".to_owned())?;
        let (joint, size) = (&self.joint, self.joint.mode_size());
        joint.module_count(levels)?;
        let test = |level: usize, row: usize| {
            self.justify(
                self.modes_around(levels, level, row / size),
                level,
                vec![row % size; joint.inputs.pow(level as u32)],
            )
        };
        let tests = (0..levels).flat_map(|level| (0..joint.table.len()).map(move |row| test(level, row)));
        self.complete(levels, tests.collect::<BTreeSet<Test>>().into_iter().collect())
    }

    /// One level in a given mode, with identity functions above it and onto functions below, if there are any.
    fn modes_around(&self, levels: usize, level: usize, mode: usize) -> Vec<usize> {
        let find = |holds: fn(&Module) -> bool| self.modes.iter().position(holds).unwrap_or(mode);
        let mut modes = vec![find(Module::is_identity_function); level];
        modes.push(mode);
        modes.resize(levels, find(Module::is_onto));
        modes
    }

    /// The test that gives the modules of one level these rows.
    fn justify(&self, modes: Vec<usize>, level: usize, rows: Vec<usize>) -> Test {
        let values = |rows: Vec<usize>| rows.into_iter().flat_map(|row| self.joint.digits(row));
        let below =
            |rows, &mode: &usize| values(rows).map(|value| self.preimage([mode; 2], value).unwrap_or(0)).collect();
        Test { leaves: values(modes[level + 1..].iter().fold(rows, below)).collect(), modes }
    }

    /// The test that applies `row` to one module in the first of two modes, and shows at the root if it
    /// outputs `wrong`. The other modules of its level give the same in both modes.
    fn sensitise(
        &self,
        levels: usize,
        (level, at): (usize, usize),
        pair: [usize; 2],
        row: usize,
        wrong: usize,
    ) -> Option<Test> {
        let joint = &self.joint;
        let mut modes = self.modes_around(levels, level, pair[0]);
        let (mut path, mut error) = (vec![(at, row)], [self.modes[pair[0]].table[row], wrong]);
        for above in (0..level).rev() {
            let child = path.last()?.0;
            let input = child % joint.inputs;
            let passes = |&row: &usize| {
                joint.digit(row, input) == error[0] && joint.output_with(row, input, error[1]) != joint.table[row]
            };
            let parent = (0..joint.table.len()).find(passes)?;
            error = [joint.table[parent], joint.output_with(parent, input, error[1])];
            modes[above] = self.control_of(parent);
            path.push((child / joint.inputs, parent % joint.mode_size()));
        }
        let mut rows = vec![path.pop()?.1];
        for (below, &(at, row)) in (1..).zip(path.iter().rev()) {
            let both = if below == level { pair } else { [modes[below]; 2] };
            let values = rows.into_iter().flat_map(|row| joint.digits(row));
            rows = values.map(|value| self.preimage(both, value).unwrap_or(0)).collect();
            rows[at] = row;
        }
        Some(self.justify(modes, level, rows))
    }

    /// Tests that are likely to show one level's control stuck: Theorem 2's, and random ones.
    fn control_candidates(&self, levels: usize, level: usize, stuck: usize) -> Vec<Test> {
        let (joint, mut tests) = (&self.joint, Vec::new());
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        for mode in (0..self.modes.len()).filter(|&mode| mode != stuck) {
            let [good, wrong] = [mode, stuck].map(|mode| &self.modes[mode].table);
            let separating = (0..good.len()).find(|&row| good[row] != wrong[row]);
            tests.extend(separating.and_then(|row| self.sensitise(levels, (level, 0), [mode, stuck], row, wrong[row])));

            // Comparators above see it if two rows give the same output in only one of the modes.
            let pairs = (0..good.len()).flat_map(|one| (0..one).map(move |other| (one, other)));
            let mut telling = pairs.filter(|&(one, other)| (good[one] == good[other]) != (wrong[one] == wrong[other]));
            if let Some((one, other)) = telling.next() {
                let rows = (0..joint.inputs.pow(level as u32)).map(|at| if at == 0 { one } else { other });
                tests.push(self.justify(self.modes_around(levels, level, mode), level, rows.collect()));
            }
            for _ in 0..RANDOM_TESTS {
                let mut modes = self.modes_around(levels, level, mode);
                modes[..level].iter_mut().for_each(|above| *above = rng.random_range(0..self.modes.len()));
                let common = rng.random_range(0..good.len());
                let rows = (0..joint.inputs.pow(level as u32))
                    .map(|at| if at < joint.inputs { rng.random_range(0..good.len()) } else { common });
                tests.push(self.justify(modes, level, rows.collect()));
            }
        }
        tests
    }

    /// Adds tests for the stuck controls that are missed, and grades all.
    fn complete(&self, levels: usize, mut tests: Vec<Test>) -> Result<GradedTests, TestabilityError> {
        let faults = self.faults(levels)?;
        let (netlist, modes) = (faults.netlist(), self.modes.len());
        if modes > 1 {
            let controls = FaultList::new(netlist, self.control_faults(netlist, levels))?;
            let grade = controls.grade((&self.patterns(&controls, &tests)?).into(), &GradeParams::default())?;
            let missed = FaultList::new(netlist, grade.undetected().map(|id| controls.fault(id).clone()))?;
            let candidates = grade
                .undetected()
                .flat_map(|id| self.control_candidates(levels, id.index() / modes, id.index() % modes));
            tests.extend(self.first_detectors(&missed, candidates.collect())?);
        }
        GradedTests::new(netlist.clone(), &faults, self.patterns(&faults, &tests)?)
    }

    fn first_detectors(&self, faults: &FaultList, tests: Vec<Test>) -> Result<Vec<Test>, TestabilityError> {
        let grade = faults.grade((&self.patterns(faults, &tests)?).into(), &GradeParams::default())?;
        Ok(grade.curve().into_iter().map(|(applied, _)| tests[applied as usize - 1].clone()).collect())
    }

    fn patterns(&self, faults: &FaultList, tests: &[Test]) -> Result<Patterns, TestabilityError> {
        let (value_bits, control_bits) = (bits_for(self.joint.labels.len()), self.joint.control_bits());
        let row = |test: &Test| {
            let leaves = test.leaves.iter().flat_map(|&value| bits_of(value, value_bits));
            leaves.chain(test.modes.iter().flat_map(|&mode| bits_of(mode, control_bits))).collect::<Vec<_>>()
        };
        Ok(Patterns::from_rows(faults.netlist().inputs().len(), tests.iter().map(row))?)
    }
}
