//! Registers and adders, of which the compactors' circuits are made. Words have bit 0 first.

use carryforge_netlist::{Builder, GateSink, Netlist, Signal};
use num_bigint::BigInt;

pub(super) struct Hardware {
    pub(super) builder: Builder,
    pub(super) response: Vec<Signal>,
    numbers: usize,
}

/// The bits that hold any number from `-magnitude` to `magnitude` in two's complement.
pub(super) fn signed_width(magnitude: impl Into<BigInt>) -> usize {
    magnitude.into().bits() as usize + 1
}

impl Hardware {
    pub(super) fn new(name: &str, outputs: usize) -> Self {
        let mut builder = Builder::new(name);
        builder.clock("clock");
        Self { response: builder.input_bus("response", outputs), builder, numbers: 0 }
    }

    /// A register that starts at `initial`, and takes what `next` makes of it at each clock edge.
    pub(super) fn register(
        &mut self,
        width: usize,
        initial: &BigInt,
        next: impl FnOnce(&mut Self, &[Signal]) -> Vec<Signal>,
    ) -> Vec<Signal> {
        let state: Vec<Signal> = (0..width as u64).map(|bit| self.builder.flip_flop(Some(initial.bit(bit)))).collect();
        for (&bit, data) in state.iter().zip(next(self, &state)) {
            self.builder.connect_flip_flop(bit, data);
        }
        state
    }

    /// `x + y`, as wide as `x`. The shorter `y` is padded with `pad`, or zeros.
    pub(super) fn add(&mut self, x: &[Signal], y: &[Signal], pad: Option<Signal>) -> Vec<Signal> {
        let mut carry = self.builder.constant(false);
        let pad = pad.unwrap_or(carry);
        let add_bit = |(bit, &x): (usize, &Signal)| {
            let (sum, carry_out) = self.builder.full_adder(x, y.get(bit).copied().unwrap_or(pad), carry);
            carry = carry_out;
            sum
        };
        x.iter().enumerate().map(add_bit).collect()
    }

    /// A counter that steps when `enable` is 1: down if `down` is 1, and otherwise up.
    pub(super) fn counter(
        &mut self,
        width: usize,
        initial: &BigInt,
        enable: Signal,
        down: Option<Signal>,
    ) -> Vec<Signal> {
        let sign = down.map(|down| self.builder.and(enable, down));
        self.register(width, initial, |hardware, count| hardware.add(count, &[enable], sign))
    }

    /// The number of the current pattern.
    pub(super) fn pattern_number(&mut self, patterns: u64) -> Vec<Signal> {
        let always = self.builder.constant(true);
        self.counter(signed_width(patterns), &BigInt::ZERO, always, None)
    }

    /// Makes a word the next number of the signature. An unsigned one gets a sign bit.
    pub(super) fn number(&mut self, mut bits: Vec<Signal>, is_signed: bool) {
        bits.extend((!is_signed).then(|| self.builder.constant(false)));
        self.builder.output_bus(format!("signature{}", self.numbers), &bits);
        self.numbers += 1;
    }

    pub(super) fn finish(self) -> Option<Netlist> {
        Some(self.builder.finish().ok()?.simplified())
    }
}
