use carryforge_fault::FaultError;
use carryforge_netlist::{NetlistError, StopReason};
use carryforge_sim::SimError;

/// Why a cell, a circuit or its tests could not be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum TestabilityError {
    /// A parameter is out of range, or the method does not apply to this cell.
    #[error("{0}")]
    Parameter(String),
    /// The integer program found no solution within its limit.
    #[error("the search for a smallest test set reached its limit")]
    SearchLimit,
    /// The time limit or a cancellation ended the work.
    #[error("it was stopped: {0}")]
    Stopped(StopReason),
    /// The netlist could not be built.
    #[error(transparent)]
    Netlist(#[from] NetlistError),
    /// The tests could not be graded.
    #[error(transparent)]
    Fault(FaultError),
}

impl From<FaultError> for TestabilityError {
    fn from(error: FaultError) -> Self {
        if let FaultError::Stopped(reason) = error { Self::Stopped(reason) } else { Self::Fault(error) }
    }
}

impl From<SimError> for TestabilityError {
    fn from(error: SimError) -> Self {
        FaultError::from(error).into()
    }
}

/// Fails with the message unless the condition holds.
pub(crate) fn require(condition: bool, message: impl FnOnce() -> String) -> Result<(), TestabilityError> {
    if condition { Ok(()) } else { Err(TestabilityError::Parameter(message())) }
}

/// The most faults that are listed to grade one test set.
pub(crate) fn require_gradable(cells: usize, faults_in_each: usize) -> Result<(), TestabilityError> {
    const MOST_FAULTS: usize = 1 << 23;
    let fits = cells > 0 && cells.saturating_mul(faults_in_each.max(8)) <= MOST_FAULTS;
    require(fits, || format!("the size must give at least one cell, and at most {MOST_FAULTS} faults"))
}
