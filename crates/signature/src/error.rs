use carryforge_fault::FaultError;
use carryforge_netlist::{NetlistError, StopReason};
use carryforge_sim::SimError;

/// Why an analysis or a repair gave no result.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SignatureError {
    /// A parameter is out of range, or does not fit the circuit.
    #[error("{0}")]
    Parameter(String),
    /// A limit was reached first, so the answer is unknown.
    #[error("the answer is unknown, as {0}")]
    Stopped(StopReason),
    /// The repair method that was asked for cannot remove these faults.
    #[error("this method leaves {masked} faults masked")]
    NotRepaired {
        /// The number of faults.
        masked: usize,
    },
    /// The patterns do not fit the circuit.
    #[error(transparent)]
    Fault(FaultError),
    /// A changed circuit could not be built.
    #[error(transparent)]
    Netlist(#[from] NetlistError),
}

impl From<StopReason> for SignatureError {
    fn from(reason: StopReason) -> Self {
        Self::Stopped(reason)
    }
}

impl From<FaultError> for SignatureError {
    fn from(error: FaultError) -> Self {
        if let FaultError::Stopped(reason) = error { Self::Stopped(reason) } else { Self::Fault(error) }
    }
}

impl From<SimError> for SignatureError {
    fn from(error: SimError) -> Self {
        FaultError::from(error).into()
    }
}

/// Fails with the message unless the condition holds.
pub(crate) fn require(condition: bool, message: impl FnOnce() -> String) -> Result<(), SignatureError> {
    if condition { Ok(()) } else { Err(SignatureError::Parameter(message())) }
}
