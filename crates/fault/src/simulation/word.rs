use std::ops::{BitAnd, BitOr, BitXor, Not};

/// One bit for each of `64 * N` patterns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub(crate) struct Word<const N: usize>(pub(crate) [u64; N]);

/// The words in a 512-bit vector.
pub(crate) const WIDE: usize = 8;
/// The words that a long run takes at once, which spreads the cost of each event. They fill an odd number of cache
/// lines, so that one vector of each node falls into every set of the cache.
pub(crate) const LONG: usize = 40;

impl<const N: usize> Word<N> {
    pub(crate) const ZERO: Self = Self([0; N]);

    #[inline(always)]
    pub(crate) fn splat(value: bool) -> Self {
        Self([u64::from(value).wrapping_neg(); N])
    }

    /// The first `count` lanes.
    #[inline(always)]
    pub(crate) fn below(count: u64) -> Self {
        Self(std::array::from_fn(|word| !u64::MAX.unbounded_shl(count.saturating_sub(64 * word as u64).min(64) as u32)))
    }

    #[inline(always)]
    pub(crate) fn is_zero(self) -> bool {
        self.0.iter().fold(0, |any, word| any | word) == 0
    }

    #[inline(always)]
    pub(crate) fn first_lane(self) -> Option<u64> {
        self.0
            .iter()
            .position(|&word| word != 0)
            .map(|word| 64 * word as u64 + u64::from(self.0[word].trailing_zeros()))
    }
}

macro_rules! lane_by_lane {
    ($($operator:ident $method:ident),*) => {$(
        impl<const N: usize> $operator for Word<N> {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for word in 0..N {
                    self.0[word] = self.0[word].$method(other.0[word]);
                }
                self
            }
        }
    )*};
}
lane_by_lane!(BitAnd bitand, BitOr bitor, BitXor bitxor);

impl<const N: usize> Not for Word<N> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self ^ Self::splat(true)
    }
}
