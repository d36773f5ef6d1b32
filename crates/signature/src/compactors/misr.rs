use carryforge_netlist::{GateSink, Netlist, Signal};
use num_bigint::BigInt;

use super::hardware::Hardware;
use crate::{Compactor, Polynomial, Signature, Stretch};

/// A multiple-input signature register that starts at 0, or with one output a plain LFSR.
///
/// At each pattern the register is multiplied by `x` modulo the polynomial, and output `j` is XORed
/// into bit `j` modulo the degree. The signature is the one final value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Misr {
    polynomial: Polynomial,
    /// States are kept with their bits reversed, and up to 64 of them, so that
    /// a word is absorbed by one XOR. This multiplies each byte of such a state by `x^64`.
    times_word: Box<[[u64; 256]; 8]>,
}

impl Misr {
    /// A register with this feedback polynomial.
    #[must_use]
    pub fn new(polynomial: Polynomial) -> Self {
        let entry = |byte: usize, value: usize| {
            let state = ((value as u64) << (8 * byte)).reverse_bits();
            polynomial.shift(polynomial.reduce(state), 64).reverse_bits()
        };
        Self {
            polynomial,
            times_word: Box::new(std::array::from_fn(|byte| std::array::from_fn(|value| entry(byte, value)))),
        }
    }

    /// The feedback polynomial.
    #[must_use]
    pub fn polynomial(&self) -> Polynomial {
        self.polynomial
    }

    #[inline(always)]
    fn times_word(&self, state: u64) -> u64 {
        state.to_le_bytes().iter().zip(&*self.times_word).fold(0, |sum, (&byte, table)| sum ^ table[usize::from(byte)])
    }

    fn remainder(&self, state: u64) -> u64 {
        self.polynomial.reduce(state.reverse_bits())
    }
}

impl Compactor for Misr {
    /// The bits so far as a polynomial, reversed and partly reduced, and their number.
    type State = (u64, u64);

    fn start(&self) -> (u64, u64) {
        (0, 0)
    }

    #[inline(always)]
    fn absorb(&self, (state, len): &mut (u64, u64), bits: Stretch<'_>) {
        for &word in &bits.words[..bits.len / 64] {
            *state = self.times_word(*state) ^ word;
        }
        if let rest @ 1.. = bits.len % 64 {
            // The terms that the shift pushes past x^63 come back in through the table.
            *state = self.times_word(*state << (64 - rest)) ^ *state >> rest ^ bits.words[bits.len / 64] << (64 - rest);
        }
        *len += bits.len as u64;
    }

    fn join(&self, (state, len): &mut (u64, u64), (later, later_len): &(u64, u64)) {
        // The register is linear, and a state of 0 stays so.
        if *state != 0 {
            *state = self.polynomial.shift(self.remainder(*state), *later_len).reverse_bits();
        }
        *state ^= later;
        *len += later_len;
    }

    fn finish(&self, outputs: &[(u64, u64)], _: u64) -> Signature {
        let polynomial = self.polynomial;
        let horner = |stages: &[(u64, u64)]| {
            stages.iter().rfold(0, |sum, stage| polynomial.times_x(sum) ^ self.remainder(stage.0))
        };
        vec![outputs.chunks(polynomial.degree() as usize).fold(0, |sum, stages| sum ^ horner(stages)).into()]
    }

    fn keeps_signature(&self, good: &[(u64, u64)], changed: &[(usize, (u64, u64))], _: u64) -> Option<bool> {
        // By linearity, the errors alone must sum to 0. Their terms from x^64 on are gathered in the low word.
        let mut sum = 0u128;
        for &(output, (state, _)) in changed {
            sum ^= u128::from(state ^ good[output].0) << (64 - output % self.polynomial.degree() as usize);
        }
        Some(self.remainder((sum >> 64) as u64 ^ self.times_word(sum as u64)) == 0)
    }

    fn circuit(&self, outputs: usize, _: u64) -> Option<Netlist> {
        let degree = self.polynomial.degree() as usize;
        let mut hardware = Hardware::new("misr", outputs);
        let register = hardware.register(degree, &BigInt::ZERO, |hardware, state| {
            let mut next: Vec<Signal> = self.polynomial.step(&mut hardware.builder, state);
            for (output, &bit) in hardware.response.iter().enumerate() {
                next[output % degree] = hardware.builder.xor(next[output % degree], bit);
            }
            next
        });
        hardware.number(register, false);
        hardware.finish()
    }
}
