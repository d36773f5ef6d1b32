use super::Module;
use super::labels::{Label, Use};
use crate::error::require;
use crate::integer_program::IntegerProgram;
use crate::{Minimum, TestabilityError};

const MOST_VARIABLES: usize = 50_000;

impl Module {
    /// The smallest test set of a tree, by an integer program that counts, for each module, the tests
    /// with each row and each set of noticed errors.
    ///
    /// # Errors
    /// If the tree is too large for that, or the search finds nothing within its limit.
    pub fn minimum_tests(&self, levels: usize) -> Result<Minimum, TestabilityError> {
        let (modules, mut program) = (self.module_count(levels)?, IntegerProgram::default());
        // In heap order: the parent of module m is (m - 1) / inputs.
        let mut uses: Vec<Vec<Use>> =
            vec![self.add_uses(&mut program, (0..self.values().len()).map(|value| self.root_label(value)), 1)];
        for module in 1..modules {
            let supply = self.supply(&uses[(module - 1) / self.inputs], (module - 1) % self.inputs);
            let own = self.add_uses(&mut program, supply.keys().copied(), 0);
            require(own.last().is_none_or(|used| used.variable < MOST_VARIABLES), || {
                format!("{levels} levels are too many to find the smallest set for")
            })?;
            for (label, terms) in supply {
                program.equal(
                    own.iter().filter(|used| used.label == label).map(|used| (used.variable, -1)).chain(terms),
                    0,
                );
            }
            uses.push(own);
        }
        let possible = self.possible_uses(&uses);
        possible.iter().for_each(|uses| _ = self.require_detection(&mut program, uses));
        let (mut counts, optimal) = program.minimise(2000).ok_or(TestabilityError::SearchLimit)?;

        let mut take = |module: usize, wanted: Option<Label>| {
            let used = uses[module]
                .iter()
                .find(|used| wanted.is_none_or(|label| label == used.label) && counts[used.variable] > 0)?;
            counts[used.variable] -= 1;
            Some(*used)
        };
        let mut tests = Vec::new();
        while let Some(root) = take(0, None) {
            let mut chosen = vec![root];
            for module in 1..modules {
                let parent = chosen[(module - 1) / self.inputs];
                let label = self.child_label(parent.label, parent.row, (module - 1) % self.inputs);
                chosen.push(take(module, Some(label)).ok_or(TestabilityError::SearchLimit)?);
            }
            tests.push(chosen[(modules - 1) / self.inputs..].iter().map(|used| used.row).collect());
        }
        Ok(Minimum { tests: self.grade(levels, tests.into_iter())?, optimal })
    }

    /// The uses that some test has. A row is impossible if the levels below cannot make its inputs.
    fn possible_uses(&self, uses: &[Vec<Use>]) -> Vec<Vec<Use>> {
        let mut possible: Vec<Vec<Use>> = uses.to_vec();
        for module in (1..uses.len()).rev() {
            let (own, input) = (possible[module].clone(), (module - 1) % self.inputs);
            possible[(module - 1) / self.inputs]
                .retain(|parent| own.iter().any(|used| used.label.value == self.digit(parent.row, input)));
        }
        for module in 1..uses.len() {
            let supply = self.supply(&possible[(module - 1) / self.inputs], (module - 1) % self.inputs);
            possible[module].retain(|used| supply.contains_key(&used.label));
        }
        possible
    }
}
