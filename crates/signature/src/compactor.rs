use carryforge_netlist::{Budget, Netlist};
use carryforge_sim::{Observer, Responses, SimulationParams, Stimulus, Tape};
use fearless_simd::{Level, dispatch};
use num_bigint::BigInt;

use crate::SignatureError;

/// The numbers that a compactor ends with. Each compactor documents their order.
pub type Signature = Vec<BigInt>;

/// Consecutive bits of one output's response, 64 to a word, the earliest in bit 0.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Stretch<'a> {
    /// The number of the first pattern: a multiple of 64.
    pub first_pattern: u64,
    /// The number of patterns: a multiple of 64, except at the end of a test.
    pub len: usize,
    /// The bits, padded with zeros. There may be more words than the patterns need.
    pub words: &'a [u64],
}

impl Stretch<'_> {
    /// The bits one by one, for a compactor that need not be fast.
    pub fn bits(&self) -> impl ExactSizeIterator<Item = bool> {
        (0..self.len).map(|at| self.words[at / 64] >> (at % 64) & 1 == 1)
    }
}

/// Squeezes a circuit's responses into a signature.
///
/// Each output's bits go into a state of their own, and the states are combined at the end. This one
/// counts each output's transitions:
///
/// ```
/// use carryforge_signature::{Compactor, Signature, Stretch};
///
/// struct Transitions;
///
/// impl Compactor for Transitions {
///     /// The first bit, the transitions and the last bit, once there is a bit.
///     type State = Option<(bool, u64, bool)>;
///
///     fn start(&self) -> Self::State {
///         None
///     }
///     fn absorb(&self, state: &mut Self::State, stretch: Stretch<'_>) {
///         for bit in stretch.bits() {
///             self.join(state, &Some((bit, 0, bit)));
///         }
///     }
///     fn join(&self, earlier: &mut Self::State, later: &Self::State) {
///         *earlier = match (*earlier, *later) {
///             (Some((a, m, b)), Some((c, n, d))) => Some((a, m + n + u64::from(b != c), d)),
///             (one, other) => one.or(other),
///         };
///     }
///     fn finish(&self, outputs: &[Self::State], _: u64) -> Signature {
///         outputs.iter().map(|state| state.map_or(0, |state| state.1).into()).collect()
///     }
/// }
/// # let mut builder = carryforge_netlist::Builder::new("wires");
/// # let x = builder.input_bus("x", 2);
/// # builder.output_bus("y", &x);
/// # let wires = builder.finish()?;
/// let counts = carryforge_signature::signature(&wires, carryforge_sim::Stimulus::Exhaustive, &Transitions, &Default::default())?;
/// assert_eq!(counts, [3.into(), 1.into()]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Compactor: Sync {
    /// What is kept of some consecutive bits of one output.
    type State: Clone + Send + Sync;

    /// The state of no bits.
    fn start(&self) -> Self::State;

    /// Takes in the bits that directly follow. If this is `#[inline(always)]`, it is compiled for the
    /// processor's widest vectors.
    fn absorb(&self, state: &mut Self::State, bits: Stretch<'_>);

    /// Takes in the state of the bits that directly follow, as another thread has made it.
    fn join(&self, earlier: &mut Self::State, later: &Self::State);

    /// The signature, from each output's state after all of the `patterns`.
    fn finish(&self, outputs: &[Self::State], patterns: u64) -> Signature;

    /// Whether the signature stays as it is when some outputs have other states than the `good` ones. The default
    /// gives no answer, and each fault then costs a whole [`finish`](Self::finish).
    fn keeps_signature(&self, good: &[Self::State], changed: &[(usize, Self::State)], patterns: u64) -> Option<bool> {
        let _ = (good, changed, patterns);
        None
    }

    /// Whether each number of the signature depends on one output alone. A fault that one output gives away then
    /// need not be followed to the others.
    fn separates_outputs(&self) -> bool {
        false
    }

    /// Whether the outputs are XORed into one before they are absorbed.
    fn merges_outputs(&self) -> bool {
        false
    }

    /// The compactor as hardware, if it has that form, for a test of so many outputs and patterns.
    ///
    /// The circuit takes one response a clock cycle on its one input bus. After the last, its output
    /// buses hold the signature's numbers, in order and in two's complement.
    fn circuit(&self, outputs: usize, patterns: u64) -> Option<Netlist> {
        let _ = (outputs, patterns);
        None
    }
}

/// The two methods of a compactor whose signature tells every output's state.
macro_rules! shows_each_state {
    () => {
        fn keeps_signature(&self, good: &[Self::State], changed: &[(usize, Self::State)], _: u64) -> Option<bool> {
            Some(changed.iter().all(|(output, state)| *state == good[*output]))
        }

        fn separates_outputs(&self) -> bool {
            true
        }
    };
}
pub(crate) use shows_each_state;

/// The signature of a circuit without faults.
///
/// # Errors
/// If the stimulus does not fit the inputs, or the budget stops the run.
pub fn signature<C: Compactor>(
    netlist: &Netlist,
    stimulus: Stimulus<'_>,
    compactor: &C,
    budget: &Budget,
) -> Result<Signature, SignatureError> {
    let tape = Tape::new(netlist);
    let absorber = Absorber::new(compactor, tape.output_count());
    let states = tape.run(stimulus, absorber, &SimulationParams::default().with_budget(budget.clone()))?.states;
    Ok(compactor.finish(&states, stimulus.pattern_count(tape.input_count())?))
}

/// The states of the good circuit's outputs.
pub(crate) struct Absorber<'a, C: Compactor> {
    pub(crate) compactor: &'a C,
    pub(crate) states: Vec<C::State>,
    /// The XOR of all outputs in the latest block, if the compactor merges them.
    pub(crate) merged: Vec<u64>,
}

impl<'a, C: Compactor> Absorber<'a, C> {
    pub(crate) fn new(compactor: &'a C, outputs: usize) -> Self {
        let streams = if compactor.merges_outputs() { 1 } else { outputs };
        Self { compactor, states: vec![compactor.start(); streams], merged: Vec::new() }
    }

    #[inline(always)]
    pub(crate) fn absorb<'w>(&mut self, first_pattern: u64, len: usize, outputs: impl Iterator<Item = &'w [u64]>) {
        if self.compactor.merges_outputs() {
            xor_all(&mut self.merged, len, outputs);
            self.compactor.absorb(&mut self.states[0], Stretch { first_pattern, len, words: &self.merged });
        } else {
            for (state, words) in self.states.iter_mut().zip(outputs) {
                self.compactor.absorb(state, Stretch { first_pattern, len, words });
            }
        }
    }
}

/// Makes `sum` the XOR of the rows, over `len` patterns.
#[inline(always)]
pub(crate) fn xor_all<'w>(sum: &mut Vec<u64>, len: usize, rows: impl Iterator<Item = &'w [u64]>) {
    sum.clear();
    sum.resize(len.div_ceil(64), 0);
    for row in rows {
        sum.iter_mut().zip(row).for_each(|(sum, word)| *sum ^= word);
    }
}

impl<C: Compactor> Clone for Absorber<'_, C> {
    fn clone(&self) -> Self {
        Self { compactor: self.compactor, states: self.states.clone(), merged: Vec::new() }
    }
}

impl<C: Compactor> Observer for Absorber<'_, C> {
    fn observe(&mut self, block: &Responses<'_>) {
        let outputs = (0..block.output_count()).map(|output| block.output(output));
        dispatch!(Level::new(), _ => self.absorb(block.first_pattern(), block.pattern_count(), outputs));
    }

    fn join(&mut self, later: Self) {
        self.states.iter_mut().zip(&later.states).for_each(|(state, later)| self.compactor.join(state, later));
    }
}
