use carryforge_netlist::{NetlistError, StopReason};

use crate::composition::{Block, MAX_WIDTH};

/// Why a hybrid adder could not be found or built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum HybridError {
    /// A width is 0 or past [`MAX_WIDTH`].
    #[error("the width must be from 1 to {MAX_WIDTH}, not {0}")]
    Width(usize),
    /// A list has the wrong length.
    #[error("expected {expected} {what}, found {found}")]
    #[non_exhaustive]
    Length {
        /// What the list holds.
        what: &'static str,
        /// The length needed.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// A text is not a scheme, a block or a stored composition.
    #[error("`{text}` is not {expected}")]
    #[non_exhaustive]
    Syntax {
        /// The text.
        text: String,
        /// What it should be.
        expected: &'static str,
    },
    /// A block's cost or one of its delays is not a number from 0 to 1e9.
    #[error("the table of block `{0}` has a cost or delay that is not a number from 0 to 1e9")]
    BadTable(Block),
    /// A composition has a block that the tables lack.
    #[error("the tables have no block `{0}`")]
    MissingBlock(Block),
    /// No blocks of the tables, that the method may use, add up to the width.
    #[error("the blocks of the tables cannot be cut to {0} bits")]
    NoCover(usize),
    /// The method found no adder that meets the required times.
    #[error("no hybrid adder was found that meets the required times")]
    Infeasible,
    /// The search was cancelled or ran out of budget before it had an answer.
    #[error("the search stopped: {0}")]
    Stopped(StopReason),
    /// The netlist could not be made.
    #[error(transparent)]
    Netlist(#[from] NetlistError),
    /// The library or the conditions do not suit the adder.
    #[cfg(feature = "timing")]
    #[error(transparent)]
    Timing(#[from] carryforge_timing::TimingError),
}

impl HybridError {
    pub(crate) fn check_width(width: usize) -> Result<(), Self> {
        if (1..=MAX_WIDTH).contains(&width) { Ok(()) } else { Err(Self::Width(width)) }
    }

    pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<(), Self> {
        if expected == found { Ok(()) } else { Err(Self::Length { what, expected, found }) }
    }
}
