use carryforge_netlist::Netlist;
use num_bigint::BigInt;

use super::LANES_WITH_BIT;
use super::hardware::{Hardware, signed_width};
use crate::compactor::shows_each_state;
use crate::{Compactor, Signature, Stretch};

/// For each output, its ones `k` and then the sum `s` of `k` after every pattern (Saxena and Robinson,
/// "Accumulator Compression Testing", 1986). The order of the patterns matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Accumulator {
    sums: usize,
}

impl Default for Accumulator {
    fn default() -> Self {
        Self { sums: 1 }
    }
}

impl Accumulator {
    /// Also sums `s` after every pattern, as a third number for each output. It is much slower to compute.
    #[must_use]
    pub fn with_second_sum(self, second_sum: bool) -> Self {
        Self { sums: 1 + usize::from(second_sum) }
    }
}

impl Compactor for Accumulator {
    /// The sums of 1, `j` and `j^2` over the patterns `j` that give a 1. The last is kept only if needed.
    type State = [u128; 3];

    fn start(&self) -> [u128; 3] {
        [0; 3]
    }

    #[inline(always)]
    fn absorb(&self, moments: &mut [u128; 3], bits: Stretch<'_>) {
        let (mut count, mut offsets) = (0, 0);
        for (index, &word) in bits.words.iter().enumerate() {
            let ones = u64::from(word.count_ones());
            count += ones;
            offsets += 64 * index as u64 * ones;
            for (bit, lanes) in LANES_WITH_BIT.into_iter().enumerate() {
                offsets += u64::from((word & lanes).count_ones()) << bit;
            }
        }
        moments[0] += u128::from(count);
        moments[1] += u128::from(bits.first_pattern) * u128::from(count) + u128::from(offsets);
        if self.sums == 2 {
            let ones = (0..bits.len).filter(|at| bits.words[at / 64] >> (at % 64) & 1 == 1);
            moments[2] =
                ones.fold(moments[2], |sum, at| sum.wrapping_add(u128::from(bits.first_pattern + at as u64).pow(2)));
        }
    }

    fn join(&self, earlier: &mut [u128; 3], later: &[u128; 3]) {
        earlier.iter_mut().zip(later).for_each(|(sum, more)| *sum = sum.wrapping_add(*more));
    }

    fn finish(&self, outputs: &[[u128; 3]], patterns: u64) -> Signature {
        // A 1 in pattern j adds m - j to the first sum, and (m - j)(m - j + 1) / 2 to the second.
        let numbers = |moments: &[u128; 3]| {
            let ([count, first, second], m) = (moments.map(BigInt::from), BigInt::from(patterns));
            let sum = &m * &count - &first;
            let second_sum = (self.sums == 2).then(|| ((&m + 1) * &sum - &m * first + second) / 2);
            [count, sum].into_iter().chain(second_sum)
        };
        outputs.iter().flat_map(numbers).collect()
    }

    shows_each_state!();

    fn circuit(&self, outputs: usize, patterns: u64) -> Option<Netlist> {
        let mut hardware = Hardware::new("accumulator", outputs);
        for bit in hardware.response.clone() {
            let mut addend = vec![bit];
            for order in 1..=1 + self.sums as u32 {
                let width = signed_width(BigInt::from(patterns).pow(order)) - 1;
                let sum = hardware.register(width, &BigInt::ZERO, |hardware, sum| {
                    addend = hardware.add(sum, &addend, None);
                    addend.clone()
                });
                hardware.number(sum, false);
            }
        }
        hardware.finish()
    }
}
