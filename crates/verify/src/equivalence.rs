use carryforge_netlist::Netlist;
use rustc_hash::FxHashMap;

use crate::graph::{Edge, Graph};
use crate::miter::Miter;
use crate::prove::{Attempt, attempt_in_turn, general_attempt};
use crate::verdict::Finding;
use crate::{Arithmetic, Counterexample, Method, Operation, Proof, ProofParams, VerifyError, prove};

/// How the inputs and outputs of two circuits are paired. Flip-flops count as both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Matching {
    /// By name where both circuits have the same input names, and by order otherwise. Outputs, and
    /// flip-flops, whose names differ are still paired by order.
    #[default]
    Auto,
    /// By the names of the bits.
    ByName,
    /// By declaration order.
    ByOrder,
}

impl Matching {
    /// What [`Auto`](Self::Auto) comes to for the ports of these circuits. The others stay as they are.
    #[must_use]
    pub fn resolve(self, first: &Netlist, second: &Netlist) -> Self {
        let same_inputs = || positions("", first.input_names(), second.input_names()).is_ok();
        match self {
            Self::Auto if same_inputs() => Self::ByName,
            Self::Auto => Self::ByOrder,
            chosen => chosen,
        }
    }
}

/// Decides whether two netlists compute the same function.
///
/// Sequential circuits are compared flip-flop for flip-flop, in their full-scan views.
///
/// ```
/// use carryforge_netlist::{Builder, GateKind, GateSink};
/// use carryforge_verify::{Matching, ProofParams, Verdict, prove_equivalent};
///
/// let [or, xor] = [GateKind::Or, GateKind::Xor].map(|kind| {
///     let mut builder = Builder::new("top");
///     let x = builder.input_bus("x", 2);
///     let y = builder.gate(kind, &x);
///     builder.output("y", y);
///     builder.finish()
/// });
/// let proof = prove_equivalent(&or?, &xor?, Matching::ByName, &ProofParams::default())?;
/// assert!(matches!(proof.verdict, Verdict::Refuted(example) if example.inputs == [true, true]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If the ports cannot be paired, or the method asked for does not apply.
pub fn prove_equivalent(
    first: &Netlist,
    second: &Netlist,
    matching: Matching,
    params: &ProofParams,
) -> Result<Proof, VerifyError> {
    let pairing = Pairing::new(first, second, matching)?;
    let (first, second) = (first.full_scan(), second.full_scan());
    let mut miter = pairing.miter(&first, &second);

    let attempts = [
        (Method::Simulation, Attempt::Full),
        (Method::Sat, Attempt::Quick),
        (Method::Exhaustive, Attempt::Quick),
        (Method::Bdd, Attempt::Quick),
        (Method::Algebra, Attempt::Quick),
        (Method::Sat, Attempt::Full),
        (Method::Exhaustive, Attempt::Full),
    ];
    let run = |method, attempt| match method {
        Method::Algebra => pairing.as_multipliers(&first, &second, params),
        _ => {
            let order = miter.inputs_by_first_use();
            general_attempt(&mut miter, method, attempt, &order, params)
        }
    };
    attempt_in_turn(&attempts, params, run, |inputs| {
        let theirs = second.evaluate(&pairing.inputs.iter().map(|&position| inputs[position]).collect::<Vec<_>>());
        let mut expected = theirs.clone();
        pairing.outputs.iter().zip(theirs).for_each(|(&position, value)| expected[position] = value);
        Counterexample { actual: first.evaluate(&inputs), expected, inputs }
    })
}

/// For each input and output of the second circuit's full-scan view, its position in the first's.
pub(crate) struct Pairing {
    inputs: Vec<usize>,
    outputs: Vec<usize>,
}

impl Pairing {
    pub(crate) fn new(first: &Netlist, second: &Netlist, matching: Matching) -> Result<Self, VerifyError> {
        let (ours, theirs) = (first.full_scan(), second.full_scan());
        let counts = [("inputs", ours.inputs(), theirs.inputs()), ("outputs", ours.outputs(), theirs.outputs())];
        if let Some((what, first, second)) = counts.into_iter().find(|(_, first, second)| first.len() != second.len()) {
            return Err(VerifyError::PortCount { what, first: first.len(), second: second.len() });
        }
        let by_order = |count: usize| (0..count).collect::<Vec<_>>();
        let inputs = positions("inputs", ours.input_names(), theirs.input_names());
        let outputs = positions("outputs", ours.output_names(), theirs.output_names());
        Ok(match (matching, matching.resolve(first, second)) {
            (Matching::ByName, _) => Self { inputs: inputs?, outputs: outputs? },
            (_, Matching::ByName) => {
                let port_inputs = positions("inputs", first.input_names(), second.input_names())?;
                let port_outputs = positions("outputs", first.output_names(), second.output_names())
                    .unwrap_or_else(|_| by_order(second.outputs().len()));
                // A flip-flop's input and output in the scan view must be paired with the same partner.
                let states: Vec<usize> = match inputs {
                    Ok(all) => all[port_inputs.len()..].iter().map(|position| position - port_inputs.len()).collect(),
                    Err(_) => by_order(second.flip_flops().len()),
                };
                let with_states =
                    |ports: Vec<usize>| ports.iter().copied().chain(states.iter().map(|k| ports.len() + k)).collect();
                Self { inputs: with_states(port_inputs), outputs: with_states(port_outputs) }
            }
            _ => Self { inputs: by_order(ours.inputs().len()), outputs: by_order(ours.outputs().len()) },
        })
    }

    /// The miter of two combinational circuits.
    pub(crate) fn miter(&self, first: &Netlist, second: &Netlist) -> Miter {
        let (mut graph, ours) = Graph::of(first);
        let theirs = graph.add(second, &self.inputs.iter().map(|&input| Edge::to(1 + input)).collect::<Vec<_>>());
        let left: Vec<Edge> = self.outputs.iter().map(|&position| ours[first.outputs()[position]]).collect();
        let right: Vec<Edge> = second.outputs().iter().map(|&output| theirs[output]).collect();
        Miter::new(graph, &left, &right)
    }

    /// Multipliers of different structure are beyond SAT, but each can be proved on its own.
    fn as_multipliers(&self, first: &Netlist, second: &Netlist, params: &ProofParams) -> Finding {
        let params = params.clone().with_method(Method::Algebra);
        let proved =
            |netlist, claim: &Arithmetic| prove(netlist, claim, &params).is_ok_and(|proof| proof.verdict.is_proved());
        let both = [false, true].into_iter().any(|signed| {
            let named = Arithmetic::from_names(second, Operation::Multiply).map(|claim| claim.with_signed(signed));
            [Arithmetic::from_behavior(second, Operation::Multiply, signed), named].into_iter().flatten().any(
                |theirs| {
                    let moved = |bits: &[usize], to: &[usize]| bits.iter().map(|&bit| to[bit]).collect();
                    let (a, b) = (moved(&theirs.a, &self.inputs), moved(&theirs.b, &self.inputs));
                    let ours = Arithmetic { a, b, result: moved(&theirs.result, &self.outputs), ..theirs.clone() };
                    theirs.result.len() == self.outputs.len() && proved(second, &theirs) && proved(first, &ours)
                },
            )
        });
        if both { Finding::Equal } else { Finding::DoesNotApply }
    }
}

/// For each name of `second`, its position in `first`.
fn positions(
    what: &'static str,
    first: impl Iterator<Item = String>,
    second: impl Iterator<Item = String>,
) -> Result<Vec<usize>, VerifyError> {
    let mut unmatched: FxHashMap<String, usize> = first.zip(0..).collect();
    let count = unmatched.len();
    let found = second.map(|name| unmatched.remove(&name).ok_or(VerifyError::UnmatchedName { what, name }));
    let found = found.collect::<Result<Vec<_>, _>>()?;
    if unmatched.is_empty() {
        Ok(found)
    } else {
        Err(VerifyError::PortCount { what, first: count, second: found.len() })
    }
}
