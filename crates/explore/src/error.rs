use std::path::{Path, PathBuf};
use std::time::Duration;

use carryforge_datapath::DatapathError;
use carryforge_netlist::{NetlistError, StopReason};
use carryforge_prefix::PrefixError;
use carryforge_synth::SynthError;
use carryforge_timing::TimingError;

/// Why an exploration could not go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ExploreError {
    /// A parameter is out of range, or does not go with the method.
    #[error("{0}")]
    Parameter(String),
    /// The evaluator cannot be run, or has failed on every design so far.
    #[error("the evaluator has measured no design: {0}")]
    Evaluator(EvaluationError),
    /// The store cannot be used.
    #[error("cannot use `{}`: {problem}", path.display())]
    Store {
        /// The file or folder.
        path: PathBuf,
        /// What is wrong with it.
        problem: String,
    },
    /// A candidate could not be built.
    #[error(transparent)]
    Netlist(#[from] NetlistError),
    /// A prefix graph could not be built.
    #[error(transparent)]
    Prefix(#[from] PrefixError),
    /// A multiplier could not be built.
    #[error(transparent)]
    Datapath(#[from] DatapathError),
    /// A candidate could not be mapped.
    #[error(transparent)]
    Timing(#[from] TimingError),
    /// The optimiser gave no candidates.
    #[error(transparent)]
    Synth(#[from] SynthError),
}

impl ExploreError {
    pub(crate) fn store(path: &Path, problem: impl ToString) -> Self {
        Self::Store { path: path.to_owned(), problem: problem.to_string() }
    }
}

/// Why one design has no measurement.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum EvaluationError {
    /// The flow failed on this design, or gave no usable figures.
    #[error("{0}")]
    Failed(String),
    /// The flow was stopped after this long.
    #[error("it was stopped after {0:?}")]
    TimedOut(Duration),
    /// The budget ended the evaluation, which says nothing of the design.
    #[error(transparent)]
    Stopped(StopReason),
}

/// Fails with the message unless the condition holds.
pub(crate) fn require(condition: bool, message: impl FnOnce() -> String) -> Result<(), ExploreError> {
    condition.then_some(()).ok_or_else(|| ExploreError::Parameter(message()))
}
