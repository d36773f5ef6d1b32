//! Compactors that count ones, in any order.

use carryforge_netlist::{Builder, GateKind, GateSink, Netlist, PortKind, Signal};
use num_bigint::BigInt;

use super::hardware::{Hardware, signed_width};
use super::ones;
use crate::compactor::shows_each_state;
use crate::{Compactor, Signature, Stretch};

/// The state of a compactor that needs only each output's number of ones.
macro_rules! counts_ones {
    () => {
        type State = u64;

        fn start(&self) -> u64 {
            0
        }

        #[inline(always)]
        fn absorb(&self, count: &mut u64, bits: Stretch<'_>) {
            *count += ones(bits.words.iter().copied());
        }

        fn join(&self, earlier: &mut u64, later: &u64) {
            *earlier += later;
        }
    };
}

/// The ones of each output. Over all patterns, that is its syndrome times `2^inputs` (Savir,
/// "Syndrome-Testable Design of Combinational Circuits", 1980).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct OnesCount;

impl Compactor for OnesCount {
    counts_ones!();
    shows_each_state!();

    fn finish(&self, counts: &[u64], _: u64) -> Signature {
        counts.iter().map(|&count| count.into()).collect()
    }

    fn circuit(&self, outputs: usize, patterns: u64) -> Option<Netlist> {
        let mut hardware = Hardware::new("ones_count", outputs);
        for bit in hardware.response.clone() {
            let count = hardware.counter(signed_width(patterns) - 1, &BigInt::ZERO, bit, None);
            hardware.number(count, false);
        }
        hardware.finish()
    }
}

/// For each output, a preset counter that ends at zero if the circuit is good (Chakrabarty and Hayes,
/// "Balance Testing and Balance-Testable Design of Logic Circuits", 1996).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Balance {
    bits: u32,
    up_down: bool,
    good_counts: Vec<BigInt>,
}

impl Balance {
    /// Counters of `bits` bits, at most 64, that step down on each 1. The paper has one bit for each
    /// input. `good_counts` is the good circuit's [`OnesCount`]; a missing count is 0.
    #[must_use]
    pub fn new(bits: u32, good_counts: Signature) -> Self {
        Self { bits: bits.min(64), up_down: false, good_counts }
    }

    /// Steps up on each 1 and down on each 0 instead, which masks more.
    #[must_use]
    pub fn with_up_down(self, up_down: bool) -> Self {
        Self { up_down, ..self }
    }

    /// What an output's counter starts at, for a test of so many patterns.
    #[must_use]
    pub fn preset(&self, output: usize, patterns: u64) -> BigInt {
        self.wrap(-self.travel(self.good_counts.get(output).cloned().unwrap_or_default(), patterns))
    }

    fn travel(&self, ones: BigInt, patterns: u64) -> BigInt {
        if self.up_down { 2 * ones - patterns } else { -ones }
    }

    fn wrap(&self, value: BigInt) -> BigInt {
        value & ((BigInt::from(1) << self.bits) - 1)
    }
}

impl Compactor for Balance {
    counts_ones!();

    fn finish(&self, counts: &[u64], patterns: u64) -> Signature {
        let end = |(output, &count): (usize, &u64)| {
            self.wrap(self.preset(output, patterns) + self.travel(count.into(), patterns))
        };
        counts.iter().enumerate().map(end).collect()
    }

    fn keeps_signature(&self, good: &[u64], changed: &[(usize, u64)], patterns: u64) -> Option<bool> {
        let end = |count: u64| self.wrap(self.travel(count.into(), patterns));
        Some(changed.iter().all(|&(output, count)| end(count) == end(good[output])))
    }

    fn separates_outputs(&self) -> bool {
        true
    }

    fn circuit(&self, outputs: usize, patterns: u64) -> Option<Netlist> {
        let mut hardware = Hardware::new("balance", outputs);
        let always = hardware.builder.constant(true);
        for (output, bit) in hardware.response.clone().into_iter().enumerate() {
            let (enable, down) = if self.up_down { (always, hardware.builder.not(bit)) } else { (bit, always) };
            let count = hardware.counter(self.bits as usize, &self.preset(output, patterns), enable, Some(down));
            hardware.number(count, false);
        }
        hardware.finish()
    }
}

/// One number for all outputs: the sum of each one's ones times its weight. A missing weight is 1.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct WeightedSum {
    weights: Vec<u64>,
}

impl WeightedSum {
    /// Sets each output's weight.
    #[must_use]
    pub fn new(weights: impl IntoIterator<Item = u64>) -> Self {
        Self { weights: weights.into_iter().collect() }
    }

    /// An output's weight.
    #[must_use]
    pub fn weight(&self, output: usize) -> u64 {
        self.weights.get(output).copied().unwrap_or(1)
    }
}

impl Compactor for WeightedSum {
    counts_ones!();

    fn finish(&self, counts: &[u64], _: u64) -> Signature {
        vec![counts.iter().enumerate().map(|(output, &count)| BigInt::from(count) * self.weight(output)).sum()]
    }

    fn keeps_signature(&self, good: &[u64], changed: &[(usize, u64)], _: u64) -> Option<bool> {
        let change = |&(output, count): &(usize, u64)| (BigInt::from(count) - good[output]) * self.weight(output);
        Some(changed.iter().map(change).sum::<BigInt>() == BigInt::ZERO)
    }

    fn circuit(&self, outputs: usize, patterns: u64) -> Option<Netlist> {
        let mut hardware = Hardware::new("weighted_sum", outputs);
        let most = self.finish(&vec![patterns; outputs], patterns).remove(0);
        let sum = hardware.register(signed_width(most), &BigInt::ZERO, |hardware, sum| {
            let zero = hardware.builder.constant(false);
            hardware.response.clone().into_iter().enumerate().fold(sum.to_vec(), |sum, (output, bit)| {
                let weight: Vec<Signal> =
                    (0..64).map(|at| if self.weight(output) >> at & 1 == 1 { bit } else { zero }).collect();
                hardware.add(&sum, &weight, None)
            })
        });
        hardware.number(sum, true);
        hardware.finish()
    }
}

/// XORs all outputs into one, and gives that to another compactor.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ParityTree<C>(pub C);

impl<C: Compactor> Compactor for ParityTree<C> {
    type State = C::State;

    fn start(&self) -> C::State {
        self.0.start()
    }

    #[inline(always)]
    fn absorb(&self, state: &mut C::State, bits: Stretch<'_>) {
        self.0.absorb(state, bits);
    }

    fn join(&self, earlier: &mut C::State, later: &C::State) {
        self.0.join(earlier, later);
    }

    fn finish(&self, outputs: &[C::State], patterns: u64) -> Signature {
        self.0.finish(outputs, patterns)
    }

    fn merges_outputs(&self) -> bool {
        true
    }

    fn circuit(&self, outputs: usize, patterns: u64) -> Option<Netlist> {
        let inner = self.0.circuit(1, patterns)?;
        let mut builder = Builder::new(inner.name());
        builder.clock("clock");
        let response = builder.input_bus("response", outputs);
        let parity = builder.gate(GateKind::Xor, &response);
        let mut numbers = &builder.embed(&inner, &[parity])[..];
        for port in inner.ports_of(PortKind::Output) {
            builder.output_bus(port.name(), numbers.split_off(..port.bits().len())?);
        }
        builder.finish().ok()
    }
}
