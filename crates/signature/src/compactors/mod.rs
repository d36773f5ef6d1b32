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

const LANES_WITH_BIT: [u64; 6] = carryforge_sim::Stimulus::COUNTING_WORDS;
