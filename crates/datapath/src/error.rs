use carryforge_prefix::PrefixError;

use crate::MAX_WIDTH;

/// Why a circuit could not be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum DatapathError {
    /// An operand has no bits, or more than [`MAX_WIDTH`].
    #[error("an operand must have 1 to {MAX_WIDTH} bits, not {width}")]
    Width {
        /// Its width.
        width: usize,
    },
    /// The final adder could not be built.
    #[error(transparent)]
    Prefix(#[from] PrefixError),
}
