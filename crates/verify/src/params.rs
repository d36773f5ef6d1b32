use carryforge_netlist::{Budget, Netlist, Signal};

use crate::Method;

/// Options of a proof.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ProofParams {
    /// The one method to use, or `None` to try those that fit, the cheapest first.
    pub method: Option<Method>,
    /// The order of an adder's BDD variables.
    pub order: VariableOrder,
    /// The most BDD nodes alive at once, or `None` for 4, 16 or 64 million by effort. A node takes
    /// about 30 bytes.
    pub node_limit: Option<usize>,
    /// Whether to compare sequential circuits as if no flip-flop had a power-up value.
    pub ignore_power_up: bool,
    /// The seed of the random simulation.
    pub seed: u64,
    /// A work limit counts SAT conflicts.
    pub budget: Budget,
}

impl ProofParams {
    /// Uses only this method.
    #[must_use]
    pub fn with_method(self, method: Method) -> Self {
        Self { method: Some(method), ..self }
    }

    /// Sets the variable order.
    #[must_use]
    pub fn with_order(self, order: VariableOrder) -> Self {
        Self { order, ..self }
    }

    /// Sets the limit on BDD nodes.
    #[must_use]
    pub fn with_node_limit(self, nodes: usize) -> Self {
        Self { node_limit: Some(nodes), ..self }
    }

    /// Sets whether power-up values are left out of a comparison.
    #[must_use]
    pub fn with_ignore_power_up(self, ignore_power_up: bool) -> Self {
        Self { ignore_power_up, ..self }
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

    pub(crate) fn nodes(&self) -> usize {
        self.node_limit.unwrap_or(self.budget.effort().choose(4, 16, 64) << 20)
    }

    pub(crate) fn conflicts(&self) -> u64 {
        self.budget.work_limit().unwrap_or(self.budget.effort().choose(100_000, 1_000_000, 20_000_000))
    }
}

/// Which end of the operands is at the root of a BDD. The operands' bits alternate in both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum VariableOrder {
    /// The sum bits share their carries, so a whole adder has a linear number of nodes.
    #[default]
    TopBitFirst,
    /// The order of Drechsler's "PolyAdd" (2021), in which a whole adder is quadratic.
    LowBitFirst,
}

/// What the maker of a multiplier knows about it. Every hint is checked, so a false one can cost time,
/// but cannot change a verdict. A netlist's marked cells are used in the same way.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Hints<'a> {
    /// A simpler circuit with the same ports in the same order and many of the same inner functions,
    /// such as the netlist before mapping. It is proved first, and then proved equal to the circuit.
    pub twin: Option<&'a Netlist>,
    /// For each bit of the product, the signals that the final adder adds there, in either polarity.
    pub final_adder: Option<&'a [Vec<Signal>]>,
}

impl<'a> Hints<'a> {
    /// Gives a simpler twin.
    #[must_use]
    pub fn with_twin(self, twin: &'a Netlist) -> Self {
        Self { twin: Some(twin), ..self }
    }

    /// Gives the final adder's inputs.
    #[must_use]
    pub fn with_final_adder(self, columns: &'a [Vec<Signal>]) -> Self {
        Self { final_adder: Some(columns), ..self }
    }
}
