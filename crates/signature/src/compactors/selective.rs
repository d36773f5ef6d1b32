//! Compactors that treat a pattern by its number. In an exhaustive test, bit `i` of that is input `i`.

use carryforge_netlist::{GateSink, Netlist};
use num_bigint::BigInt;
use smallvec::{SmallVec, smallvec};

use super::hardware::{Hardware, signed_width};
use super::{LANES_WITH_BIT, ones};
use crate::compactor::shows_each_state;
use crate::{Compactor, Signature, Stretch};

/// The state of a compactor that keeps one sum for each of its `$list`.
macro_rules! keeps_sums {
    ($list:ident) => {
        type State = SmallVec<[i64; 4]>;

        fn start(&self) -> Self::State {
            smallvec![0; self.$list.len()]
        }

        fn join(&self, earlier: &mut Self::State, later: &Self::State) {
            earlier.iter_mut().zip(later).for_each(|(sum, more)| *sum += more);
        }

        fn finish(&self, outputs: &[Self::State], _: u64) -> Signature {
            outputs.iter().flatten().map(|&sum| sum.into()).collect()
        }

        shows_each_state!();
    };
}

/// For each output, its Walsh coefficient for each mask: the ones in the patterns whose number has an
/// even count of the mask's bits, less those in the others (Falkowski, "Spectral Testing of Digital
/// Circuits", 2002). The mask 0 counts all ones.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Walsh {
    masks: Vec<u64>,
    /// For each mask, the lanes in which its low six bits have odd parity.
    odd_lanes: Vec<u64>,
}

impl Walsh {
    /// Takes the coefficients of these masks.
    #[must_use]
    pub fn new(masks: impl IntoIterator<Item = u64>) -> Self {
        let masks: Vec<u64> = masks.into_iter().collect();
        let odd = |mask: &u64| (0..6).filter(|bit| mask >> bit & 1 == 1).fold(0, |odd, bit| odd ^ LANES_WITH_BIT[bit]);
        Self { odd_lanes: masks.iter().map(odd).collect(), masks }
    }

    /// The masks.
    #[must_use]
    pub fn masks(&self) -> &[u64] {
        &self.masks
    }
}

impl Compactor for Walsh {
    keeps_sums!(masks);

    #[inline(always)]
    fn absorb(&self, sums: &mut Self::State, bits: Stretch<'_>) {
        let all = ones(bits.words.iter().copied());
        for ((sum, &mask), &lanes) in sums.iter_mut().zip(&self.masks).zip(&self.odd_lanes) {
            let mut odd = 0;
            for (index, word) in bits.words.iter().enumerate() {
                let flip = u64::from(((bits.first_pattern + 64 * index as u64) & mask).count_ones() & 1).wrapping_neg();
                odd += u64::from((word & (lanes ^ flip)).count_ones());
            }
            *sum += all as i64 - 2 * odd as i64;
        }
    }

    fn circuit(&self, outputs: usize, patterns: u64) -> Option<Netlist> {
        let mut hardware = Hardware::new("walsh", outputs);
        let (number, even) = (hardware.pattern_number(patterns), hardware.builder.constant(false));
        for (bit, mask) in
            hardware.response.clone().into_iter().flat_map(|bit| self.masks.iter().map(move |mask| (bit, mask)))
        {
            let chosen = number.iter().zip(0..64).filter(|&(_, at)| mask >> at & 1 == 1);
            let odd = chosen.fold(even, |parity, (&bit, _)| hardware.builder.xor(parity, bit));
            let sum = hardware.counter(signed_width(patterns), &BigInt::ZERO, bit, Some(odd));
            hardware.number(sum, true);
        }
        hardware.finish()
    }
}

/// For each output, its ones in each of some cubes of patterns: constrained syndromes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ConstrainedCounts {
    cubes: Vec<(u64, u64)>,
}

impl ConstrainedCounts {
    /// A cube is a mask of the inputs that are held, and their values. `(0, 0)` counts all ones.
    #[must_use]
    pub fn new(cubes: impl IntoIterator<Item = (u64, u64)>) -> Self {
        Self { cubes: cubes.into_iter().map(|(held, values)| (held, values & held)).collect() }
    }

    /// The cubes.
    #[must_use]
    pub fn cubes(&self) -> &[(u64, u64)] {
        &self.cubes
    }
}

impl Compactor for ConstrainedCounts {
    keeps_sums!(cubes);

    #[inline(always)]
    fn absorb(&self, sums: &mut Self::State, bits: Stretch<'_>) {
        for (sum, &(held, values)) in sums.iter_mut().zip(&self.cubes) {
            let agreeing = |bit: usize| LANES_WITH_BIT[bit] ^ (values >> bit & 1).wrapping_sub(1);
            let lanes = (0..6).filter(|bit| held >> bit & 1 == 1).fold(!0, |lanes, bit| lanes & agreeing(bit));
            let inside =
                bits.words.iter().zip(bits.first_pattern / 64..).filter(|(_, word)| word & (held >> 6) == values >> 6);
            *sum += ones(inside.map(|(word, _)| word & lanes)) as i64;
        }
    }

    fn circuit(&self, outputs: usize, patterns: u64) -> Option<Netlist> {
        let mut hardware = Hardware::new("constrained_counts", outputs);
        let (number, zero) = (hardware.pattern_number(patterns), hardware.builder.constant(false));
        for (bit, (held, values)) in
            hardware.response.clone().into_iter().flat_map(|bit| self.cubes.iter().map(move |cube| (bit, cube)))
        {
            let counts = (0..64).filter(|at| held >> at & 1 == 1).fold(bit, |all, at| {
                let digit = number.get(at).copied().unwrap_or(zero);
                let agrees = if values >> at & 1 == 1 { digit } else { hardware.builder.not(digit) };
                hardware.builder.and(all, agrees)
            });
            let count = hardware.counter(signed_width(patterns), &BigInt::ZERO, counts, None);
            hardware.number(count, true);
        }
        hardware.finish()
    }
}
