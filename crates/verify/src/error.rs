use crate::Method;

/// Why a proof could not be attempted. A wrong circuit is no error: it is refuted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum VerifyError {
    /// The two circuits have different numbers of inputs or outputs.
    #[error("the first circuit has {first} {what}, and the second has {second}")]
    PortCount {
        /// `inputs` or `outputs`.
        what: &'static str,
        /// The number in the first circuit.
        first: usize,
        /// The number in the second.
        second: usize,
    },
    /// A port of one circuit has no namesake in the other.
    #[error("`{name}` of the second circuit is not among the {what} of the first")]
    UnmatchedName {
        /// `inputs` or `outputs`.
        what: &'static str,
        /// The name of the bit.
        name: String,
    },
    /// A port or an opaque cell of the first circuit has no partner in the second.
    #[error("`{name}` of the first circuit is not among the {what} of the second")]
    MissingName {
        /// `inputs`, `outputs` or `opaque cells`.
        what: &'static str,
        /// The name of the bit or the instance.
        name: String,
    },
    /// Two opaque cells of one name cannot be compared pin for pin.
    #[error("the two instances `{name}` differ in their type or their open pins, and what they do is not known")]
    OpaqueCellsDiffer {
        /// The instance name.
        name: String,
    },
    /// One circuit is in a format that names no clock, and the other has several, or one made by logic.
    #[error("one circuit names no clock, and the other has more than one, or one that logic makes")]
    NamelessClock,
    /// A name is not that of a port or of one of its bits.
    #[error("the circuit has no {what} `{name}`")]
    UnknownPort {
        /// `input` or `output`.
        what: &'static str,
        /// The name.
        name: String,
    },
    /// The operands and the result could not be found, or do not fit the circuit.
    #[error("{0}")]
    Operands(String),
    /// The method that was asked for cannot decide this.
    #[error("the method `{0}` does not apply to this circuit")]
    MethodDoesNotApply(Method),
}
