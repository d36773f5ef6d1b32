//! A plan, and its checker, which shares nothing with the searches.

use super::{DataPath, Resources};
use crate::BistError;

/// The test of one class. Modules and registers are positions in the data path.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Test {
    /// The members. Two or more have a comparator on their outputs.
    pub modules: Vec<usize>,
    /// When it starts, in units of T.
    pub start: u32,
    /// The register that compacts one member's output.
    pub signature: usize,
}

impl Test {
    /// A test with these fields.
    #[must_use]
    pub fn new(modules: Vec<usize>, start: u32, signature: usize) -> Self {
        Self { modules, start, signature }
    }
}

/// How a data path tests itself. Generators on the same port of one class need the same polynomial and seed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Plan {
    /// For each module, the register that generates for each of its ports.
    pub generators: Vec<Vec<usize>>,
    /// The tests.
    pub tests: Vec<Test>,
}

fn demand(holds: bool, problem: impl FnOnce() -> String) -> Result<(), BistError> {
    if holds { Ok(()) } else { Err(BistError::WrongPlan(problem())) }
}

impl Plan {
    /// A plan with these fields.
    #[must_use]
    pub fn new(generators: Vec<Vec<usize>>, tests: Vec<Test>) -> Self {
        Self { generators, tests }
    }

    /// Checks the plan, and counts what it takes.
    ///
    /// # Errors
    /// Unless each module is tested once, each class is of one type, each register is wired to its place, no
    /// register generates for different ports or types at once, and none compacts two tests at once.
    pub fn check(&self, path: &DataPath) -> Result<Resources, BistError> {
        let modules = path.modules();
        let mut tested: Vec<usize> = self.tests.iter().flat_map(|test| test.modules.iter().copied()).collect();
        tested.sort_unstable();
        let is_complete = tested.into_iter().eq(0..modules.len()) && self.generators.len() == modules.len();
        demand(is_complete, || "each module must be tested once".to_owned())?;

        // What each register does: when, and for which type and port, or `None` as a signature register.
        let mut jobs = vec![Vec::new(); path.registers().len()];
        let mut resources = Resources::default();
        for test in &self.tests {
            let first = test.modules.first().map(|&first| &modules[first]);
            let first = first.ok_or_else(|| BistError::WrongPlan("a test has no module".to_owned()))?;
            let end = test.start.checked_add(first.test_length);
            let end = end.ok_or_else(|| BistError::WrongPlan("a test starts too late".to_owned()))?;
            for (module, generators) in test.modules.iter().map(|&at| (&modules[at], &self.generators[at])) {
                demand(module.kind == first.kind, || format!("`{}` and `{}` differ in type", first.name, module.name))?;
                let is_wired = generators.len() == module.inputs.len()
                    && module.inputs.iter().zip(generators).all(|(port, generator)| port.contains(generator));
                demand(is_wired, || format!("a port of `{}` has no generator that reaches it", module.name))?;
                for (port, &generator) in generators.iter().enumerate() {
                    jobs[generator].push((test.start, end, Some((&module.kind, port))));
                }
            }
            let is_wired = test.modules.iter().any(|&member| modules[member].outputs.contains(&test.signature));
            demand(is_wired, || format!("the class of `{}` does not reach its signature register", first.name))?;
            jobs[test.signature].push((test.start, end, None));
            resources.time = resources.time.max(end);
            resources.comparators.extend(Some(test.modules.len()).filter(|&inputs| inputs > 1));
        }

        for (name, jobs) in path.registers().iter().zip(jobs) {
            let mut does_both_at_once = false;
            for (at, &(start, end, role)) in jobs.iter().enumerate() {
                for &(.., other) in jobs[..at].iter().filter(|other| other.0 < end && start < other.1) {
                    demand(role.is_some() || other.is_some(), || format!("`{name}` compacts two tests at once"))?;
                    let clash = role.is_some() && other.is_some() && role != other;
                    demand(!clash, || format!("`{name}` generates for different ports or types at once"))?;
                    does_both_at_once |= role.is_some() != other.is_some();
                }
            }
            match (jobs.iter().any(|job| job.2.is_some()), jobs.iter().any(|job| job.2.is_none())) {
                _ if does_both_at_once => resources.cbilbos += 1,
                (true, true) => resources.bilbos += 1,
                (true, false) => resources.lfsrs += 1,
                (false, true) => resources.misrs += 1,
                (false, false) => {}
            }
        }
        resources.comparators.sort_unstable_by(|x, y| y.cmp(x));
        Ok(resources)
    }
}
