//! How many wrong bit streams share a good one's signature, after Saxena and Robinson, "Accumulator
//! Compression Testing" (1986). Counts include the good stream.
//!
//! ```
//! use carryforge_signature::aliasing;
//!
//! // Of the 70 streams of 8 bits with 4 ones, at most 8 share an accumulator signature.
//! assert_eq!(aliasing::same_count(8, 4), 70u32.into());
//! assert_eq!(aliasing::same_accumulator(8, 4, 18), Some(8u32.into()));
//! ```

use std::f64::consts::{LN_2, PI};

use carryforge_netlist::{Budget, Netlist};
use carryforge_sim::Stimulus;
use num_bigint::{BigInt, BigUint};

use crate::error::require;
use crate::{Accumulator, SignatureError, signature};

/// The most big-integer additions that an exact count may take.
const MOST_STEPS: u64 = 1 << 28;

/// The streams of `bits` bits that have `ones` ones.
#[must_use]
pub fn same_count(bits: u32, ones: u32) -> BigUint {
    let Some(zeros) = bits.checked_sub(ones) else { return BigUint::ZERO };
    (0..ones.min(zeros)).fold(BigUint::from(1u8), |ways, taken| ways * (bits - taken) / (taken + 1))
}

/// The streams of `bits` bits with the [`Accumulator`] signature `(ones, sum)`:
/// Theorem 1. It is `None` where that takes more than seconds, from about 2,000 bits.
#[must_use]
pub fn same_accumulator(bits: u32, ones: u32, sum: u64) -> Option<BigUint> {
    match (bits.checked_sub(ones), sum.checked_sub(u64::from(ones) * (u64::from(ones) + 1) / 2)) {
        (Some(zeros), Some(offset)) => partitions(ones, zeros, offset),
        _ => Some(BigUint::ZERO),
    }
}

/// The partitions of `total` into at most `parts` parts of at most `largest`: the paper's N(n, r, t).
/// It is `None` where that takes more than seconds.
#[must_use]
pub fn partitions(parts: u32, largest: u32, total: u64) -> Option<BigUint> {
    let Some(mirrored) = (u64::from(parts) * u64::from(largest)).checked_sub(total) else { return Some(BigUint::ZERO) };
    let (total, parts, largest) = (total.min(mirrored), parts.min(largest) as usize, parts.max(largest) as usize);
    if total.saturating_mul(parts as u64 + 16) > MOST_STEPS {
        return None;
    }
    // The product of (1 - x^(largest + i)) / (1 - x^i), up to x^total.
    let mut series = vec![BigInt::ZERO; total as usize + 1];
    series[0] = 1.into();
    for i in 1..=parts.min(total as usize) {
        for power in (largest + i..series.len()).rev() {
            let (below, above) = series.split_at_mut(power);
            above[0] -= &below[power - largest - i];
        }
        for power in i..series.len() {
            let (below, above) = series.split_at_mut(power);
            above[0] += &below[power - i];
        }
    }
    series.pop().map(|count| count.into_parts().1)
}

/// The partitions of `total` into exactly `parts` parts of at most `largest`: the paper's P(n, r, t).
#[must_use]
pub fn exact_partitions(parts: u32, largest: u32, total: u64) -> Option<BigUint> {
    match (largest.checked_sub(1), total.checked_sub(parts.into())) {
        (Some(largest), Some(total)) => partitions(parts, largest, total),
        _ => Some(u8::from(parts == 0 && total == 0).into()),
    }
}

/// The base-2 logarithm of the estimate (16) of the most streams of `2 * ones` bits that share an
/// accumulator signature.
#[must_use]
pub fn log2_worst_case(ones: u32) -> f64 {
    let k = f64::from(ones);
    let log_binomial = libm::lgamma(2.0 * k + 1.0) - 2.0 * libm::lgamma(k + 1.0);
    log_binomial / LN_2 + 0.5 * libm::log2(6.0 / (PI * k * k * (2.0 * k + 1.0)))
}

/// Like [`log2_worst_case`], when errors fall only on positions that are `spacing` apart: Theorem 3.
#[must_use]
pub fn log2_worst_case_spaced(ones: u32, spacing: u32) -> f64 {
    let (k, b) = (f64::from(ones), f64::from(spacing));
    2.0 * k / b + libm::log2(libm::sqrt(3.0) * b * b * b / (PI * k * k))
}

/// The length of the LFSR that lets as many streams of `bits` bits share a signature.
#[must_use]
pub fn equivalent_length(bits: u32, sharing: &BigUint) -> f64 {
    let dropped = sharing.bits().saturating_sub(53);
    let leading = (sharing >> dropped).iter_u64_digits().next().unwrap_or(0);
    f64::from(bits) - dropped as f64 - libm::log2(leading as f64)
}

/// The estimate (18) of [`equivalent_length`] for a stream of half ones, whose `offset` is its sum less
/// the least possible. As in the paper, it is about 1.14 too high.
#[must_use]
pub fn estimated_equivalent_length(bits: u32, offset: u64) -> f64 {
    let m = f64::from(bits);
    let distance = 8.0 * offset as f64 - m * m;
    2.0 * libm::log2(m) + 3.0 * distance * distance / (8.0 * LN_2 * m * m * m)
}

/// The longest stream of an [`Aliasing`].
pub const MAX_BITS: u32 = 1 << 16;

/// How many streams share the signatures of one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Aliasing {
    /// The bits in the stream.
    pub bits: u32,
    /// Its ones.
    pub ones: u32,
    /// The sum of their running count.
    pub sum: u64,
    /// The streams with as many ones.
    pub same_count: BigUint,
    /// The streams with that sum too, unless counting them takes more than seconds.
    pub same_accumulator: Option<BigUint>,
    /// The [`equivalent_length`] of the accumulator: exact where the streams were counted, and otherwise by the normal
    /// distribution of the sums.
    pub equivalent_length: f64,
}

impl Aliasing {
    /// The counts for a signature. Without a `sum`, it is the one that most streams share.
    ///
    /// # Errors
    /// If no stream has this signature, or there are more than [`MAX_BITS`].
    pub fn new(bits: u32, ones: u32, sum: Option<u64>) -> Result<Self, SignatureError> {
        require(bits <= MAX_BITS, || format!("streams are counted for at most {MAX_BITS} bits, not {bits}"))?;
        require(ones <= bits, || format!("{bits} bits cannot have {ones} ones"))?;
        let (least, span) = (u64::from(ones) * (u64::from(ones) + 1) / 2, u64::from(ones) * u64::from(bits - ones));
        let sum = sum.unwrap_or(least + span / 2);
        require((least..=least + span).contains(&sum), || {
            format!("the sum of {ones} ones in {bits} bits is from {least} to {}", least + span)
        })?;
        let (same_count, same_accumulator) = (same_count(bits, ones), same_accumulator(bits, ones, sum));
        let equivalent_length = match &same_accumulator {
            Some(sharing) => equivalent_length(bits, sharing),
            None => {
                let (variance, distance) =
                    (span as f64 * f64::from(bits + 1) / 12.0, (sum - least) as f64 - span as f64 / 2.0);
                let rarity = 0.5 * libm::log2(2.0 * PI * variance) + distance * distance / (2.0 * variance * LN_2);
                equivalent_length(bits, &same_count) + rarity
            }
        };
        Ok(Self { bits, ones, sum, same_count, same_accumulator, equivalent_length })
    }

    /// The counts for each output of a circuit under a test.
    ///
    /// # Errors
    /// If the stimulus does not fit or has more than [`MAX_BITS`] patterns, or the budget ends.
    pub fn of_outputs(netlist: &Netlist, stimulus: Stimulus<'_>, budget: &Budget) -> Result<Vec<Self>, SignatureError> {
        let bits = stimulus.pattern_count(netlist.scan_sources().count())?;
        require(bits <= MAX_BITS.into(), || {
            format!("streams are counted for at most {MAX_BITS} patterns, not {bits}")
        })?;
        let numbers = signature(netlist, stimulus, &Accumulator::default(), budget)?;
        let of_output = |pair: &[BigInt]| {
            budget.interruption().map_or(Ok(()), Err)?;
            Self::new(bits as u32, u32::try_from(&pair[0]).unwrap_or(0), u64::try_from(&pair[1]).ok())
        };
        numbers.chunks(2).map(of_output).collect()
    }
}
