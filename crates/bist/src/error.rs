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
    Parameter(String),
    /// No plan exists, or none within the given steps and modules was found.
    #[error("{0}")]
    Infeasible(String),
    /// The checker rejects a plan.
    #[error("the plan is wrong: {0}")]
    WrongPlan(String),
    /// A limit ended an exhaustive search or a simulation.
    #[error("it was stopped: {0}")]
    Stopped(StopReason),
    /// A circuit could not be built.
    #[error(transparent)]
    Netlist(#[from] NetlistError),
    /// A simulation failed.
    #[error(transparent)]
    Sim(SimError),
    /// Faults could not be listed or simulated.
    #[error(transparent)]
    Fault(FaultError),
    /// A signature could not be computed.
    #[error(transparent)]
    Signature(SignatureError),
}

/// A stop is reported as such, whichever layer noticed it.
macro_rules! from_lower_layers {
    ($($error:ident => $variant:ident),*) => {$(
        impl From<$error> for BistError {
            fn from(error: $error) -> Self {
                if let $error::Stopped(reason) = error { Self::Stopped(reason) } else { Self::$variant(error) }
            }
        }
    )*};
}
from_lower_layers!(SimError => Sim, FaultError => Fault, SignatureError => Signature);

pub(crate) fn require(holds: bool, problem: impl FnOnce() -> String) -> Result<(), BistError> {
    if holds { Ok(()) } else { Err(BistError::Parameter(problem())) }
}
