//! A net's values on 512 patterns.

use std::ops::{BitAnd, BitOr, BitXor, Not};

use carryforge_timing::Function;

pub(super) const WORDS: usize = 8;
/// So many variables fit in the rows exhaustively.
pub(super) const VARIABLES: usize = 9;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(align(64))]
pub(super) struct Rows(pub(super) [u64; WORDS]);

impl Rows {
    pub(super) const NONE: Self = Self([0; WORDS]);
    pub(super) const ALL: Self = Self([!0; WORDS]);

    pub(super) fn variable(index: usize) -> Self {
        let high = |word: usize| 0u64.wrapping_sub((word >> (index - 6) & 1) as u64);
        Self(std::array::from_fn(|word| Function::VARIABLES.get(index).copied().unwrap_or_else(|| high(word))))
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }

    /// Most pairs meet in their first words, so this looks no further than it must.
    #[inline]
    pub(super) fn meets(&self, other: &Self) -> bool {
        (self.0[0] & other.0[0]) | (self.0[1] & other.0[1]) != 0 || !(*self & *other).is_empty()
    }

    #[inline]
    pub(super) fn get(&self, row: usize) -> bool {
        self.0[row / 64 % WORDS] >> (row % 64) & 1 == 1
    }

    #[inline]
    pub(super) fn inverted_if(self, invert: bool) -> Self {
        Self(self.0.map(|word| word ^ 0u64.wrapping_sub(invert.into())))
    }

    pub(super) fn count(&self) -> u32 {
        self.0.iter().map(|word| word.count_ones()).sum()
    }

    /// A row that is set, found by looking from a random place on.
    #[inline]
    pub(super) fn any(&self, random: u64) -> Option<usize> {
        let word = (0..WORDS).map(|step| (random as usize % WORDS + step) % WORDS).find(|&word| self.0[word] != 0)?;
        let turn = (random >> 8) as u32 % 64;
        Some(64 * word + ((self.0[word].rotate_right(turn).trailing_zeros() + turn) % 64) as usize)
    }
}

macro_rules! wordwise {
    ($($name:ident $method:ident),*) => {$(
        impl $name for Rows {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                Self(std::array::from_fn(|word| self.0[word].$method(other.0[word])))
            }
        }
    )*};
}
wordwise!(BitAnd bitand, BitOr bitor, BitXor bitxor);

impl Not for Rows {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        self.inverted_if(true)
    }
}
