use carryforge_netlist::{StopReason, Time};
use thiserror::Error;

use crate::{MAX_WIDTH, Violation};

/// Why a graph could not be made or used.
#[derive(Clone, Debug, PartialEq, Error)]
#[non_exhaustive]
pub enum PrefixError {
    /// The width is 0 or above [`MAX_WIDTH`].
    #[error("the width must be from 1 to {MAX_WIDTH}, not {width}")]
    Width {
        /// The width asked for.
        width: usize,
    },
    /// A list does not have one entry for each bit or node.
    #[error("expected {expected} {what}, found {found}")]
    Length {
        /// What the list holds.
        what: &'static str,
        /// The length needed.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// The nodes do not form a prefix graph, or it breaks a constraint.
    #[error(transparent)]
    Invalid(#[from] Violation),
    /// No family or method has this name.
    #[error("unknown name `{name}`; the names are {known}")]
    UnknownName {
        /// The name given.
        name: String,
        /// The names that exist.
        known: String,
    },
    /// A parameter is out of range, or a method does not apply to these constraints.
    #[error("{0}")]
    Parameter(String),
    /// It is proved that no graph meets the constraints.
    #[error("output {output} is due at level {required}, but its earliest possible level is {earliest}")]
    Infeasible {
        /// The first output that cannot be met.
        output: usize,
        /// When it is due.
        required: Time,
        /// The earliest that any graph can make it.
        earliest: Time,
    },
    /// This method found no graph, though one may exist.
    #[error("{method} found no graph that meets the constraints ({stop})")]
    NotFound {
        /// The method that was tried.
        method: &'static str,
        /// Why it ended.
        stop: StopReason,
    },
}

impl PrefixError {
    pub(crate) fn check_width(width: usize) -> Result<(), Self> {
        if (1..=MAX_WIDTH).contains(&width) { Ok(()) } else { Err(Self::Width { width }) }
    }

    pub(crate) fn check_format(expected: (&str, u32), found: (&str, u32)) -> Result<(), Self> {
        if expected == found {
            return Ok(());
        }
        Err(Self::Parameter(format!(
            "expected format `{}` version {}, found `{}` version {}",
            expected.0, expected.1, found.0, found.1
        )))
    }

    pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<(), Self> {
        if expected == found { Ok(()) } else { Err(Self::Length { what, expected, found }) }
    }
}
