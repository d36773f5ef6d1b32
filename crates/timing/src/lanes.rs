//! One time for each of a few classes of paths, side by side in one vector register.
//!
//! Paths that start on other clocks, or under other exceptions, are due at other times. So a net cannot keep just its
//! latest arrival. Most such tags can share a lane, with a constant shift, and most designs need only one. Four lanes
//! cost what one does.

use std::ops::{Add, Sub};

use crate::delay::{NEVER, later};

pub(crate) const LANES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Lanes(pub(crate) [f32; LANES]);

impl Lanes {
    pub(crate) const NEVER: Self = Self([NEVER; LANES]);
    pub(crate) const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    pub(crate) fn zip(self, other: Self, combine: impl Fn(f32, f32) -> f32) -> Self {
        let ([a0, a1, a2, a3], [b0, b1, b2, b3]) = (self.0, other.0);
        Self([combine(a0, b0), combine(a1, b1), combine(a2, b2), combine(a3, b3)])
    }

    #[inline(always)]
    pub(crate) fn latest(self) -> f32 {
        let [a, b, c, d] = self.0;
        later(later(a, c), later(b, d))
    }
}

impl Add for Lanes {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.zip(other, |a, b| a + b)
    }
}

impl Sub for Lanes {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.zip(other, |a, b| a - b)
    }
}

impl Add<f32> for Lanes {
    type Output = Self;

    #[inline(always)]
    fn add(self, time: f32) -> Self {
        self + Self([time; LANES])
    }
}
