//! What a search takes and gives.

use carryforge_netlist::{Budget, Goal, Netlist, StopReason};
use carryforge_timing::Design;

/// What to search for, and how hard.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SynthParams {
    /// What to minimise. Deadlines are part of the designs' [`Conditions`](carryforge_timing::Conditions).
    pub goal: Goal,
    /// The most designs to return from the whole trade-off of area and delay. At the default of 0, all
    /// work goes into one design. A front takes about six times as long.
    pub front_size: usize,
    /// Whether the logic may change, as it may by default. If not, only its cover with cells does.
    pub restructure: bool,
    /// The seed.
    pub seed: u64,
    /// What the search may spend. A step of work is about one gate's timing, a tenth of a microsecond.
    pub budget: Budget,
}

impl Default for SynthParams {
    fn default() -> Self {
        Self { goal: Goal::Delay, front_size: 0, restructure: true, seed: 0, budget: Budget::default() }
    }
}

impl SynthParams {
    /// Sets the goal.
    #[must_use]
    pub fn with_goal(self, goal: Goal) -> Self {
        Self { goal, ..self }
    }

    /// Asks for a front of at most so many designs.
    #[must_use]
    pub fn with_front_size(self, front_size: usize) -> Self {
        Self { front_size, ..self }
    }

    /// Allows or forbids changes to the logic.
    #[must_use]
    pub fn with_restructure(self, restructure: bool) -> Self {
        Self { restructure, ..self }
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

/// What a search found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SynthOutcome {
    /// The best design for the goal. If none met the deadlines, this one came nearest, and its
    /// [`worst_slack`](Design::worst_slack) is negative.
    pub design: Design,
    /// If a front was asked for: designs that meet the deadlines, from the fastest to the smallest,
    /// in about equal steps of area.
    pub front: Vec<Design>,
    /// Why the search ended.
    pub stop: StopReason,
    /// Each start's netlist, and its twin.
    pub(crate) twins: Vec<[Netlist; 2]>,
}

impl SynthOutcome {
    /// For one of these designs, a plainer circuit with many of the same inner signals. The proof of a
    /// multiplier needs it as its [twin](carryforge_verify::Hints::twin).
    pub fn twin<'a>(&'a self, design: &'a Design) -> &'a Netlist {
        self.twins.iter().find(|[start, _]| start == design.source()).map_or(design.source(), |[_, twin]| twin)
    }
}
