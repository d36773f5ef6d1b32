//! Design for testability: added test modes, and outputs for the rows that normal use never applies.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::analysis::MOST_WORK;
use super::{ControlledModule, Module, TreePlan, TreeWitness};
use crate::TestabilityError;
use crate::error::require;
use crate::table_file::fresh_label;

/// The fillings that are tried: all of them if there are no more than this, and else random ones.
const MOST_FILLINGS: usize = 1 << 16;
/// The fillings for which a plan is sought.
const MOST_PLANS: usize = 16;

impl Module {
    /// The same values and inputs with another function.
    fn with_function(&self, function: impl Fn(&[usize]) -> usize) -> Self {
        Self { table: (0..self.mode_size()).map(|row| function(&self.digits(row))).collect(), ..self.clone() }
    }

    /// This module as mode 0, and as mode 1 an onto identity function, which makes its trees
    /// [level-testable](ControlledModule::level_tests).
    ///
    /// That is the OR of the first input's XOR with each other. Unless the values are a power of two, it is
    /// the greatest of their differences modulo the values.
    #[must_use]
    pub fn with_level_test_mode(&self) -> ControlledModule {
        let values = self.labels.len();
        let comparator = self.with_function(|x| match values.is_power_of_two() {
            true => x.iter().fold(0, |any, other| any | (other ^ x[0])),
            false => x.iter().map(|other| (other + values - x[0]) % values).max().unwrap_or(0),
        });
        ControlledModule::of_modes(vec![self.clone(), comparator])
    }

    /// The paper's rewrite for C-testability: this module as mode 0, and a mode 1 with which it meets
    /// [Theorem 6](Self::theorem_6_conditions). Values are added first, until there are four and every row
    /// passes some error. The array types are then C-testable, but the tree may not be.
    ///
    /// # Errors
    /// Unless the module has two inputs, or if it has no room for another value that it needs.
    pub fn with_array_test_mode(&self) -> Result<ControlledModule, TestabilityError> {
        require(self.inputs == 2, || "this rewrite is for modules of two inputs".to_owned())?;
        let mut normal = self.clone();
        while normal.labels.len() < 4 || !normal.passes_errors_in_every_row() {
            let added = normal.labels.len();
            require(added < Self::MAX_VALUES, || "the module has no room for another value".to_owned())?;
            let mut wider = normal.clone();
            wider.labels.push(fresh_label("test", &normal.labels));
            normal = wider.with_function(|x| match (x[0] == added, x[1] == added) {
                (false, false) => normal.table[x[0] + added * x[1]],
                (true, true) => 0,
                _ => added,
            });
        }
        let values = normal.labels.len();
        let test = normal.with_function(|x| match (x[0].min(x[1]), x[0].max(x[1])) {
            (0, high) => (high + 1) % values,
            (low, high) if high + 1 == values => low,
            (1, 1) => 0,
            (1, high) => high + 1,
            (2, _) => 3,
            (low, high) => (low + high) % values,
        });
        Ok(ControlledModule::of_modes(vec![normal, test]))
    }

    /// Seeks other outputs for some rows, which normal use never applies, that make the trees C-testable.
    ///
    /// It prefers a module for which [`c_testable`](Self::c_testable) says yes. Failing that, it gives one for
    /// which the verdict is unknown, and then one whose array types are C-testable, which is all that the
    /// paper asks.
    ///
    /// # Errors
    /// If there is no such row.
    pub fn filled(&self, free_rows: &[usize]) -> Result<Option<Self>, TestabilityError> {
        require(free_rows.iter().all(|&row| row < self.table.len()), || "a free row is out of range".to_owned())?;
        let (values, mut rng) = (self.labels.len(), Xoshiro256PlusPlus::seed_from_u64(0));
        let count = values.saturating_pow(free_rows.len() as u32);
        let (mut work, mut undecided, mut by_arrays) = (20 * MOST_WORK, Vec::new(), None);
        for number in 0..count.min(MOST_FILLINGS) {
            let mut module = self.clone();
            for (&row, at) in free_rows.iter().zip(0..) {
                module.table[row] =
                    if count <= MOST_FILLINGS { number / values.pow(at) % values } else { rng.random_range(0..values) };
            }
            if module.untestable().is_some() {
                continue;
            }
            let witness = module.unrepeatable(&mut work).or_else(|| module.dwindling());
            if work == 0 || undecided.len() == MOST_PLANS {
                break;
            }
            match witness {
                None if TreePlan::of_every_row(&module).or_else(|| TreePlan::search(&module)).is_some() => {
                    return Ok(Some(module));
                }
                None => undecided.push(module),
                Some(TreeWitness::Unrepeatable { path, .. }) if path.len() == 1 => {}
                Some(_) => _ = by_arrays.get_or_insert(module),
            }
        }
        Ok(undecided.into_iter().next().or(by_arrays))
    }
}
