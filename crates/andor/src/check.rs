//! The independent checker, which proves a circuit equal to a path with one pattern for each input.
//!
//! A circuit of And and Or gates is monotone. So it equals the path if it gives 1 on each of the
//! path's least true patterns and 0 on each of its greatest false ones. There is one such pattern
//! for each input `k`: the inputs before `k` let it through, `k` decides, and those after it oppose.
//! The last input has one of each kind. No search shares code with this file.

use rayon::prelude::*;
use thiserror::Error;

use crate::{AndOrCircuit, AndOrError, NodeId, Op, Path, Simulator};

/// What is wrong with a circuit.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
#[non_exhaustive]
pub enum Violation {
    /// An id is read before it is made.
    #[error("id {id} is read before it is made")]
    Order {
        /// The id.
        id: NodeId,
    },
    /// An output reads an input before the start of its tail.
    #[error("output {output} reads input {input}, which is not part of it")]
    Support {
        /// The output.
        output: usize,
        /// The input.
        input: usize,
    },
    /// An output differs from the path.
    #[error("output {output} should be {} on a pattern, and is not", u8::from(*expected))]
    Function {
        /// The output.
        output: usize,
        /// The value of each input.
        pattern: Vec<bool>,
        /// The path's value.
        expected: bool,
    },
}

/// Proves that a circuit with one output computes the path. Takes `inputs / 64` passes over its gates.
///
/// ```
/// use carryforge_andor::{AndOrCircuit, Gate, NodeId, Op, Path, check};
/// use carryforge_netlist::Time;
///
/// let circuit = AndOrCircuit::new(2, vec![Gate::Or([0, 1].map(NodeId::new))], vec![NodeId::new(2)])?;
/// check(&circuit, &Path::alternating(Op::Or, [Time::ZERO; 2])?)?;
/// assert!(check(&circuit, &Path::alternating(Op::And, [Time::ZERO; 2])?).is_err());
/// # Ok::<(), carryforge_andor::AndOrError>(())
/// ```
///
/// # Errors
/// [`AndOrError::Invalid`] with a pattern on which they differ, or [`AndOrError::Length`].
pub fn check(circuit: &AndOrCircuit, path: &Path) -> Result<(), AndOrError> {
    check_tails(circuit, path, &[0])
}

/// Proves that each output `i` computes the tail of the path that begins at input `starts[i]`.
///
/// # Errors
/// As for [`check`], and if an output reads an input before its start.
pub fn check_tails(circuit: &AndOrCircuit, path: &Path, starts: &[usize]) -> Result<(), AndOrError> {
    AndOrError::unless_equal("inputs", path.inputs(), circuit.inputs())?;
    AndOrError::unless_equal("outputs", starts.len(), circuit.outputs().len())?;
    let mut first_read: Vec<_> = (0..circuit.inputs()).collect();
    for gate in circuit.gates() {
        first_read.extend(gate.fanins().iter().map(|id| first_read[id.index()]).min());
    }
    for (output, (id, &start)) in circuit.outputs().iter().zip(starts).enumerate() {
        if first_read[id.index()] < start {
            return Err(Violation::Support { output, input: first_read[id.index()] }.into());
        }
    }
    let simulator = Simulator::new(circuit);
    let batches = (0..path.inputs() / 64 + 1).into_par_iter().with_min_len(64);
    let violations = batches.map_with(simulator, |simulator, batch| check_batch(simulator, path, starts, 64 * batch));
    violations.find_map_first(|violation| violation).map_or(Ok(()), |violation| Err(violation.into()))
}

/// Tries the patterns from `first` on. Those past the last input's give it the other value.
fn check_batch(simulator: &mut Simulator, path: &Path, starts: &[usize], first: usize) -> Option<Violation> {
    let (ops, last) = (path.ops(), path.inputs() - 1);
    let decides_one = |pattern: usize| ops.get(pattern).map_or(pattern == last, |&op| op == Op::Or);
    let expected = (0..64).fold(0, |word, lane| word | u64::from(decides_one(first + lane)) << lane);
    let from = |pattern: usize| u64::MAX.checked_shl(pattern.saturating_sub(first) as u32).unwrap_or(0);
    let word = |input: usize| match ops.get(input) {
        Some(&op) => {
            let lets_through = if op == Op::And { from(input + 1) } else { 0 };
            lets_through | expected & from(input) & !from(input + 1) | !expected & !from(input)
        }
        None => expected ^ !from(input),
    };
    let inputs: Vec<u64> = (0..=last).map(word).collect();
    let mut outputs = vec![0; starts.len()];
    simulator.eval(&inputs, &mut outputs);
    let wrong = outputs.iter().zip(starts).map(|(word, &start)| (word ^ expected) & from(start));
    let (output, lanes) = wrong.enumerate().find(|&(_, lanes)| lanes != 0)?;
    let in_lane = |word: &u64| word >> lanes.trailing_zeros() & 1 == 1;
    Some(Violation::Function { output, pattern: inputs.iter().map(in_lane).collect(), expected: in_lane(&expected) })
}
