//! Bits in machine words.

use num_bigint::BigUint;

/// A word with ones in its `count` lowest bits, for a count up to 64.
#[inline]
pub(crate) fn low_bits(count: usize) -> u64 {
    u64::MAX.unbounded_shr(64 - count as u32)
}

/// The number whose bit 0 is the first of `bits`.
pub(crate) fn number(bits: &[bool]) -> BigUint {
    let digit = |bits: &[bool]| bits.iter().rfold(0, |high, &bit| high << 1 | u32::from(bit));
    BigUint::new(bits.chunks(32).map(digit).collect())
}

/// The lanes in which pin `i` has bit `i` of `row`.
pub(crate) fn lanes_with(pins: &[u64], row: u32) -> u64 {
    pins.iter().enumerate().fold(!0, |lanes, (pin, &word)| lanes & if row >> pin & 1 == 1 { word } else { !word })
}

/// Swaps ever smaller quadrants of a square of bits.
pub(crate) fn transpose(rows: &mut [u64; 64]) {
    let mut mask = u64::from(u32::MAX);
    for size in [32, 16, 8, 4, 2, 1] {
        for pair in rows.chunks_exact_mut(2 * size) {
            let (upper, lower) = pair.split_at_mut(size);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                let swapped = (*upper >> size ^ *lower) & mask;
                *upper ^= swapped << size;
                *lower ^= swapped;
            }
        }
        mask ^= mask << (size / 2);
    }
}
