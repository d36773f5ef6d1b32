use carryforge_fault::FaultError;
use carryforge_netlist::{NetlistError, StopReason};
use carryforge_signature::SignatureError;
use carryforge_sim::SimError;

/// Why a tester, a simulation or a plan could not be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum BistError {
    /// A circuit, a parameter or a data path cannot be used.
    #[error("{0}")]
    Invalid(String),
    /// No plan exists, or none within the given steps and modules was found.
    #[error("{0}")]
    Infeasible(String),
    /// The checker rejects a plan.
    #[error("the plan is wrong: {0}")]
    WrongPlan(String),
    /// A limit ended an exhaustive search.
    #[error("the search was stopped: {0}")]
    Stopped(StopReason),
    /// A circuit could not be built.
    #[error(transparent)]
    Netlist(#[from] NetlistError),
    /// A simulation failed or was stopped.
    #[error(transparent)]
    Sim(#[from] SimError),
    /// Faults could not be listed or simulated.
    #[error(transparent)]
    Fault(#[from] FaultError),
    /// A signature could not be computed.
    #[error(transparent)]
    Signature(#[from] SignatureError),
}

pub(crate) fn require(holds: bool, problem: impl FnOnce() -> String) -> Result<(), BistError> {
    if holds { Ok(()) } else { Err(BistError::Invalid(problem())) }
}
