use carryforge_netlist::{NetlistError, StopReason, Time};
use carryforge_prefix::PrefixError;
use carryforge_verify::{Proof, VerifyError};

use crate::layout::Violation;

/// Why this crate gave no result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum MajorityError {
    /// A parameter is out of range, or a circuit or a layout is malformed or too large.
    #[error("{0}")]
    Parameter(String),
    /// The circuit has flip-flops. [`Netlist::full_scan`](carryforge_netlist::Netlist::full_scan) gives its logic.
    #[error("`{0}` has flip-flops, and a majority netlist is combinational")]
    Sequential(String),
    /// The depth limit was not met.
    #[error("the outputs are due at level {required}, but the earliest reached is {reached}")]
    #[non_exhaustive]
    TooSlow {
        /// The limit.
        required: Time,
        /// The least delay that was reached.
        reached: Time,
    },
    /// The gates do not have the form that the rule rewrites, or its condition is false.
    #[error("the rule does not apply to this gate")]
    NoMatch,
    /// The result was built, but its proof did not succeed, so it is withheld.
    #[error("the circuit is withheld, as its verdict by {} is `{}`", .0.method, .0.verdict)]
    Unproved(Box<Proof>),
    /// A layout breaks a design rule.
    #[error(transparent)]
    Rule(#[from] Violation),
    /// A simulation was cut short.
    #[error("the simulation stopped: {0}")]
    Stopped(#[from] StopReason),
    /// The prefix graph could not be made.
    #[error(transparent)]
    Prefix(#[from] PrefixError),
    /// The ports are malformed.
    #[error(transparent)]
    Netlist(#[from] NetlistError),
    /// The proof could not be attempted.
    #[error(transparent)]
    Verify(#[from] VerifyError),
}

/// Refuses a parameter unless `holds`.
pub(crate) fn require(holds: bool, problem: impl FnOnce() -> String) -> Result<(), MajorityError> {
    if holds { Ok(()) } else { Err(MajorityError::Parameter(problem())) }
}
