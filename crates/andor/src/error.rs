use carryforge_netlist::{NetlistError, StopReason, Time};
use thiserror::Error;

use crate::Violation;

/// Why a circuit could not be made or used.
#[derive(Clone, Debug, PartialEq, Error)]
#[non_exhaustive]
pub enum AndOrError {
    /// There are no inputs, or more than this call takes.
    #[error("{what} takes from 1 to {most} inputs, not {found}")]
    Inputs {
        /// What has the limit.
        what: &'static str,
        /// The limit.
        most: usize,
        /// The number given.
        found: usize,
    },
    /// A list does not have one entry for each input or output.
    #[error("expected {expected} {what}, found {found}")]
    Length {
        /// What the list holds.
        what: &'static str,
        /// The length needed.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// The gates do not form a circuit, or it computes another function.
    #[error(transparent)]
    Invalid(#[from] Violation),
    /// No method has this name.
    #[error("unknown name `{name}`; the names are {known}")]
    UnknownName {
        /// The name given.
        name: String,
        /// The names that exist.
        known: String,
    },
    /// A parameter is out of range, or a method does not apply to this path.
    #[error("{0}")]
    Parameter(String),
    /// No circuit was found that has a carry ready in time.
    #[error("the carry out of bit {bit} is due at level {required}, but the earliest found is {earliest}")]
    Late {
        /// The first such bit.
        bit: usize,
        /// When its carry is due.
        required: Time,
        /// The earliest that the search can make it.
        earliest: Time,
    },
    /// The budget ran out before this method had a circuit.
    #[error("no circuit was found: {0}")]
    Stopped(StopReason),
    /// The rebuilt netlist would be too large.
    #[error(transparent)]
    Netlist(#[from] NetlistError),
}

impl AndOrError {
    pub(crate) fn unless_within(what: &'static str, most: usize, found: usize) -> Result<(), Self> {
        (1..=most).contains(&found).then_some(()).ok_or(Self::Inputs { what, most, found })
    }

    pub(crate) fn unless_equal(what: &'static str, expected: usize, found: usize) -> Result<(), Self> {
        (expected == found).then_some(()).ok_or(Self::Length { what, expected, found })
    }
}
