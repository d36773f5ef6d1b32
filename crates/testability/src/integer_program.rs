//! Small integer programs. The solver works in floating point, so callers check what they build from
//! its answers.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use microlp::{ComparisonOp, OptimizationDirection, Problem, SolveOptions, Variable};

/// A bound that no count reaches.
pub(crate) const MANY: i32 = 1 << 20;

pub(crate) struct IntegerProgram {
    problem: Problem,
    variables: Vec<Variable>,
}

impl Default for IntegerProgram {
    fn default() -> Self {
        Self { problem: Problem::new(OptimizationDirection::Minimize), variables: Vec::new() }
    }
}

impl IntegerProgram {
    /// Adds a variable, and returns its number. They count from 0.
    pub(crate) fn variable(&mut self, cost: i32, range: RangeInclusive<i32>) -> usize {
        self.variables
            .push(self.problem.add_integer_var(cost.into(), ((*range.start()).into(), (*range.end()).into())));
        self.variables.len() - 1
    }

    pub(crate) fn at_least(&mut self, terms: impl IntoIterator<Item = (usize, i32)>, bound: i32) {
        self.constrain(terms, ComparisonOp::Ge, bound);
    }

    pub(crate) fn equal(&mut self, terms: impl IntoIterator<Item = (usize, i32)>, value: i32) {
        self.constrain(terms, ComparisonOp::Eq, value);
    }

    fn constrain(&mut self, terms: impl IntoIterator<Item = (usize, i32)>, comparison: ComparisonOp, value: i32) {
        let mut merged = BTreeMap::new();
        terms.into_iter().for_each(|(variable, factor)| *merged.entry(variable).or_insert(0) += factor);
        let terms = merged
            .into_iter()
            .filter(|term| term.1 != 0)
            .map(|(variable, factor)| (self.variables[variable], f64::from(factor)));
        self.problem.add_constraint(terms.collect::<Vec<_>>().as_slice(), comparison, value.into());
    }

    /// The best values found within so many nodes of branch and bound, and whether they are optimal.
    pub(crate) fn minimise(&self, nodes: u64) -> Option<(Vec<usize>, bool)> {
        let mut options = SolveOptions::default();
        options.node_limit = Some(nodes);
        let outcome = self.problem.solve_with(options).ok()?;
        let solution = outcome.solution()?;
        Some((
            self.variables.iter().map(|&variable| solution.var_value(variable).round() as usize).collect(),
            outcome.is_optimal(),
        ))
    }
}
