use carryforge_netlist::StopReason;

/// Why a simulation gave no result.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SimError {
    /// A pattern has not one bit for each input.
    #[error("a pattern has {found} bits, but {expected} are needed")]
    PatternWidth {
        /// The number of inputs.
        expected: usize,
        /// The number of bits in the pattern.
        found: usize,
    },
    /// The inputs are too many to enumerate.
    #[error("{inputs} inputs are too many to enumerate: the limit is {limit}")]
    TooManyInputs {
        /// The number of inputs.
        inputs: usize,
        /// The most that can be enumerated.
        limit: usize,
    },
    /// The patterns or responses would not fit in memory.
    #[error("{patterns} patterns of {width} bits are too many to store: the limit is {limit} bits")]
    TooManyToStore {
        /// The number of patterns.
        patterns: u64,
        /// The bits in each.
        width: usize,
        /// The most bits that can be stored.
        limit: u64,
    },
    /// The budget ended the run.
    #[error("the simulation stopped early: {0}")]
    Stopped(StopReason),
}
