//! The flows that measure a design.

mod command;
mod process;
mod table;
mod timer;

use carryforge_netlist::Budget;
pub use command::Command;
pub use table::Table;
pub use timer::Timer;
pub(crate) use timer::figures;

use crate::{Candidate, EvaluationError, Measurement};

/// A flow that measures designs. Several threads may call it at once.
pub trait Evaluator: Sync {
    /// What tells this flow from all others in a [`Store`](crate::Store).
    fn identity(&self) -> String;

    /// What changes when the flow does though its identity stays, such as a digest of its script. A
    /// [`Store`](crate::Store) keeps the measurements of each revision apart.
    fn revision(&self) -> Option<String> {
        None
    }

    /// The units of its area, delay and power, for the axes of a plot.
    fn units(&self) -> [&'static str; 3] {
        ["the flow's unit"; 3]
    }

    /// Measures one design.
    ///
    /// # Errors
    /// If the flow fails on it, which costs only this design, or the budget stops it.
    fn evaluate(&self, design: &Candidate, budget: &Budget) -> Result<Measurement, EvaluationError>;
}

fn failed(problem: impl ToString) -> EvaluationError {
    EvaluationError::Failed(problem.to_string())
}
