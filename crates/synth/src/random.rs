//! Cheap random draws for the inner loop.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, SeedableRng};

pub(crate) struct Random(Xoshiro256PlusPlus);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    #[inline]
    pub(crate) fn word(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// From 0 to `bound - 1`, or 0 if there is no such number.
    #[inline]
    pub(crate) fn below(&mut self, bound: usize) -> usize {
        (((self.word() >> 32) * bound as u64) >> 32) as usize
    }

    /// Above 0, up to 1.
    #[inline]
    pub(crate) fn fraction(&mut self) -> f32 {
        ((self.word() >> 40) + 1) as f32 / (1u32 << 24) as f32
    }

    #[inline]
    pub(crate) fn chance(&mut self, probability: f32) -> bool {
        self.fraction() <= probability
    }

    #[inline]
    pub(crate) fn pick<T: Copy>(&mut self, items: &[T]) -> Option<T> {
        items.get(self.below(items.len())).copied()
    }
}
