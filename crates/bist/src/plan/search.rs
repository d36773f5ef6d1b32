//! Finding a plan.

use carryforge_netlist::Budget;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::{AreaModel, DataPath, Plan, Resources, anneal, exhaustive, tabu};
use crate::BistError;

/// How a plan is found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// The paper's search, and then annealing of generators, classes, signature registers and order together.
    #[default]
    Auto,
    /// The paper's [tabu search](super::tabu) alone.
    Tabu,
    /// Every plan, for at most six modules.
    Exhaustive,
}

/// Options of [`synthesize`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PlanParams {
    /// The method.
    pub method: Method,
    /// What test hardware costs.
    pub area: AreaModel,
    /// The most signature registers that are wanted. This gives way to the time, and comes before the area.
    pub max_signatures: Option<usize>,
    /// The seed.
    pub seed: u64,
    /// A work limit counts the plans tried in each stage, and in the tabu search each of their modules.
    pub budget: Budget,
}

impl PlanParams {
    /// Sets the method.
    #[must_use]
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets the area model.
    #[must_use]
    pub fn with_area(self, area: AreaModel) -> Self {
        Self { area, ..self }
    }

    /// Sets the most signature registers.
    #[must_use]
    pub fn with_max_signatures(self, registers: usize) -> Self {
        Self { max_signatures: Some(registers), ..self }
    }

    /// Sets the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the budget.
    #[must_use]
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }
}

/// The result of [`synthesize`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlanOutcome {
    /// The plan, with its tests in the order of their starts.
    pub plan: Plan,
    /// What the checker counts.
    pub resources: Resources,
    /// No plan takes less time: it is the longest test of a module.
    pub lower_bound: u32,
}

/// Finds a checked plan with the fewest CBILBOs, then the shortest time, then the least area.
///
/// For the paper's baseline, search the data path [with separate types](DataPath::with_separate_types).
///
/// # Errors
/// If one register alone feeds both ports of a module, or an exhaustive search is too large.
pub fn synthesize(path: &DataPath, params: &PlanParams) -> Result<PlanOutcome, BistError> {
    let modules = path.modules();
    if let Some(module) = modules.iter().find(|module| matches!(&module.inputs[..], [x, y] if x == y && x.len() == 1)) {
        let (name, register) = (&module.name, &path.registers()[module.inputs[0][0]]);
        return Err(BistError::Infeasible(format!(
            "`{name}` cannot be tested: only `{register}` feeds both of its ports"
        )));
    }
    let lower_bound = modules.iter().map(|module| module.test_length).max().unwrap_or(0);
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(params.seed);
    let mut plan = match params.method {
        Method::Auto => anneal::improve(path, tabu::search(path, params, rng), lower_bound, params, rng),
        Method::Tabu => tabu::search(path, params, rng),
        Method::Exhaustive => exhaustive::search(path, params)?,
    };
    plan.tests.iter_mut().for_each(|test| test.modules.sort_unstable());
    plan.tests.sort_by_key(|test| (test.start, test.modules[0]));
    Ok(PlanOutcome { resources: plan.check(path)?, plan, lower_bound })
}
