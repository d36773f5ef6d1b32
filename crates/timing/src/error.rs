use carryforge_netlist::NetlistError;

/// Why a circuit could not be timed or mapped. Faults in a Liberty file are
/// [`ReadError`](carryforge_formats::ReadError)s.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum TimingError {
    /// A gate or flip-flop is not part of any cell of the library.
    #[error("`{net}` is not driven by a cell of the library; map the circuit first")]
    NotMapped {
        /// The name of its output.
        net: String,
    },
    /// A name is not in the library.
    #[error("the library has no {kind} `{name}`")]
    UnknownName {
        /// What was looked for, such as `cell`.
        kind: &'static str,
        /// The name or pattern.
        name: String,
    },
    /// The usable cells cannot build the circuit.
    #[error("the library has no usable {missing}")]
    Incomplete {
        /// What it lacks.
        missing: &'static str,
    },
    /// A list of times is not as long as the list of bits.
    #[error("there are {times} times for {bits} bits")]
    TimeCount {
        /// The number of times given.
        times: usize,
        /// The number of input or output bits.
        bits: usize,
    },
    /// The output load is negative, absurd or not a number.
    #[error("{0} fF is not a usable load: it must be from 0 to 1e6")]
    BadLoad(f64),
    /// The mapped circuit is too large.
    #[error(transparent)]
    Netlist(#[from] NetlistError),
}
