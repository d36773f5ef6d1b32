use crate::GateKind;

/// Why a circuit or a time was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum NetlistError {
    /// A gate has the wrong number of fan-ins.
    #[error("a gate of kind {kind} cannot have {count} inputs")]
    FaninCount {
        /// The gate's kind.
        kind: GateKind,
        /// The number of fan-ins given.
        count: usize,
    },
    /// A signal came from another builder.
    #[error("signal {index} does not belong to this circuit")]
    ForeignSignal {
        /// The signal's index.
        index: usize,
    },
    /// Two inputs, or two outputs, share a name.
    #[error("port `{name}` is declared twice")]
    DuplicatePort {
        /// The name.
        name: String,
    },
    /// A port has no name, no bits, or not as many bits as its range.
    #[error("port `{name}` {problem}")]
    BadPort {
        /// The port's name.
        name: String,
        /// What is wrong with it.
        problem: &'static str,
    },
    /// A flip-flop was never connected or was connected twice, or the signal is no flip-flop.
    #[error("flip-flop `{name}` {problem}")]
    BadFlipFlop {
        /// The name of its output.
        name: String,
        /// What is wrong with it.
        problem: &'static str,
    },
    /// A cell type is unusable, or an instance does not fit its type.
    #[error("cell `{name}` {problem}")]
    BadCell {
        /// The name of the cell type.
        name: String,
        /// What is wrong with it.
        problem: &'static str,
    },
    /// The circuit has more than [`Netlist::MAX_SIGNALS`](crate::Netlist::MAX_SIGNALS) signals, or
    /// more than eight times as many gate inputs.
    #[error("the circuit is larger than the limit of {limit} signals")]
    TooLarge {
        /// The limit.
        limit: usize,
    },
    /// A circuit and its don't-cares differ in their ports, or one is not combinational.
    #[error("don't-cares need a combinational circuit with the same inputs and outputs")]
    BadDontCares,
    /// A time is not a finite number within [`Time::LIMIT`](crate::Time::LIMIT).
    #[error("{value} is not a usable time: it must be a finite number between -1e9 and 1e9")]
    BadTime {
        /// The refused number.
        value: f64,
    },
}
