//! The compactors of the literature.

mod accumulator;
mod counts;
mod hardware;
mod misr;
mod selective;

pub use accumulator::Accumulator;
pub use counts::{Balance, OnesCount, ParityTree, WeightedSum};
pub use misr::Misr;
pub use selective::{ConstrainedCounts, Walsh};

#[inline(always)]
fn ones(words: impl Iterator<Item = u64>) -> u64 {
    words.map(|word| u64::from(word.count_ones())).sum()
}

/// The lanes of a word whose number has bit 0 set, bit 1, and so on.
const LANES_WITH_BIT: [u64; 6] = [
    0xAAAA_AAAA_AAAA_AAAA,
    0xCCCC_CCCC_CCCC_CCCC,
    0xF0F0_F0F0_F0F0_F0F0,
    0xFF00_FF00_FF00_FF00,
    0xFFFF_0000_FFFF_0000,
    0xFFFF_FFFF_0000_0000,
];
