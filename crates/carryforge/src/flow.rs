//! What the flows share: goals, errors, and the proof that every circuit must pass.

use carryforge_andor::AndOrError;
use carryforge_hybrid::HybridError;
use carryforge_netlist::{Budget, Netlist, NetlistError, Time};
use carryforge_prefix::PrefixError;
use carryforge_synth::SynthError;
use carryforge_timing::TimingError;
use carryforge_verify::{Arithmetic, Proof, ProofParams, VerifyError, prove};

/// Why a flow delivered no circuit.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FlowError {
    /// A parameter is out of range, or two of them do not go together.
    #[error("{0}")]
    Parameter(String),
    /// A required time or the delay limit cannot be met.
    #[error("`{output}` is due at {required}, but the earliest reached is {reached}")]
    #[non_exhaustive]
    TooSlow {
        /// The first output that is late.
        output: String,
        /// When it is due.
        required: Time,
        /// The earliest that it was made.
        reached: Time,
        /// The least delay of the whole circuit that was reached.
        best_delay: Time,
    },
    /// The circuit was built, but its proof did not succeed, so it is withheld.
    #[error("the circuit is withheld, as its verdict by {} is `{}`", .0.method, .0.verdict)]
    Unproved(Box<Proof>),
    /// The prefix graph could not be made.
    #[error(transparent)]
    Prefix(#[from] PrefixError),
    /// The And-Or carries could not be made.
    #[error(transparent)]
    AndOr(#[from] AndOrError),
    /// The hybrid adder could not be found.
    #[error(transparent)]
    Hybrid(#[from] HybridError),
    /// The library or the conditions do not suit the circuit.
    #[error(transparent)]
    Timing(#[from] TimingError),
    /// The optimiser could not start.
    #[error(transparent)]
    Synth(#[from] SynthError),
    /// The netlist could not be made.
    #[error(transparent)]
    Netlist(#[from] NetlistError),
    /// The proof could not be attempted.
    #[error(transparent)]
    Verify(#[from] VerifyError),
}

/// Checks a circuit on the simulator, and then proves it. A time limit cuts the search for a circuit
/// short, but never its proof.
pub(crate) fn require_proof(
    netlist: &Netlist,
    claim: &Arithmetic,
    seed: u64,
    budget: &Budget,
) -> Result<Proof, FlowError> {
    let proof = prove(netlist, claim, &ProofParams::default().with_seed(seed).with_budget(budget.without_limits()))?;
    if proof.verdict.is_proved() { Ok(proof) } else { Err(FlowError::Unproved(Box::new(proof))) }
}
