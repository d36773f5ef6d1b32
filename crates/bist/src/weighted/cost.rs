//! The paper's cost models, in [gate equivalents](crate::gate_equivalents), and the schemes to compare with.

use std::collections::BTreeSet;

use carryforge_signature::Polynomial;
use carryforge_sim::Patterns;

use super::Generator;
use super::generator::check_size;
use crate::logic::bits_for;
use crate::{BistError, gate_equivalents};

/// What a generator adds to an accumulator that is there anyway, in gate equivalents.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// The [decoder](Generator::decoder).
    pub decoder: f64,
    /// As ROM: each different increment, and for each session its length and its choice of increment.
    pub stored: f64,
}

impl Cost {
    /// Both parts together.
    #[must_use]
    pub fn total(self) -> f64 {
        self.decoder + self.stored
    }
}

impl Generator {
    /// Its cost in the paper's model, which leaves out the counters that a ROM of tests would need too.
    #[must_use]
    pub fn cost(&self) -> Cost {
        let increments = self.sessions().iter().map(|session| &session.increment).collect::<BTreeSet<_>>().len();
        let each_session = self.length_bits() + bits_for(increments);
        let stored = rom_cost(increments, self.width()) + rom_cost(self.sessions().len(), each_session);
        Cost { decoder: gate_equivalents(&self.decoder()), stored }
    }
}

/// A ROM, such as one of a whole test set, at a quarter of a gate for each bit.
#[must_use]
pub fn rom_cost(words: usize, width: usize) -> f64 {
    words as f64 * width as f64 / 4.0
}

/// The reseeded accumulator of Manich et al., which stores a start, an increment and a length for each session.
#[must_use]
pub fn reseeding_cost(width: usize, sessions: usize, longest: usize) -> f64 {
    rom_cost(sessions, width.saturating_mul(2).saturating_add(bits_for(longest.min(usize::MAX / 2))))
}

/// A scan scheme: an LFSR, a counter of the shifts into a chain of `width` bits, and `logic`, which is the
/// weighting gates of Pomeranz and Reddy or the decoder of Wang. The paper gives no cost for a `flip_flop`.
#[must_use]
pub fn scan_cost(width: usize, lfsr_bits: usize, flip_flop: f64, logic: f64) -> f64 {
    (lfsr_bits as f64 + bits_for(width.min(usize::MAX / 2)) as f64) * flip_flop + logic
}

/// The adders whose delay the paper compares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AdderDelay {
    /// A ripple adder, unchanged.
    Ripple,
    /// The ripple adder of the earlier accumulator scheme, with two more gates in each cell.
    ModifiedRipple,
    /// A prefix adder, unchanged.
    Prefix,
}

impl AdderDelay {
    /// The carry path of `width` bits, where a NAND takes 1 and an XOR 2.
    #[must_use]
    pub fn of_width(self, width: usize) -> f64 {
        match self {
            Self::Ripple => 4.0 * width as f64,
            Self::ModifiedRipple => 5.0 * width as f64,
            Self::Prefix => 4.0 * libm::log2(width.max(1) as f64),
        }
    }
}

const LFSR_BITS: u32 = 61;

/// The [scan cost](scan_cost) of [`lfsr_patterns`], with flip-flops of 6 gates and three XORs of 2.
#[must_use]
pub fn lfsr_cost(width: usize) -> f64 {
    scan_cost(width, LFSR_BITS as usize, 6.0, 6.0)
}

/// The patterns of a plain LFSR, to compare with: one of 61 bits, shifted `width` times for each pattern.
///
/// # Errors
/// If they are too many to store.
pub fn lfsr_patterns(width: usize, count: usize) -> Result<Patterns, BistError> {
    check_size(width, count)?;
    let (polynomial, mut patterns) = (Polynomial::primitive(LFSR_BITS)?, Patterns::new(width));
    // A start with few ones would give mostly zeros for a long time.
    let mut state = 0x9E37_79B9_7F4A_7C15 >> (64 - LFSR_BITS);
    for _ in 0..count {
        let shift = |_| {
            state = polynomial.times_x(state);
            state >> (LFSR_BITS - 1) == 1
        };
        patterns.push((0..width).map(shift).collect::<Vec<_>>())?;
    }
    Ok(patterns)
}
