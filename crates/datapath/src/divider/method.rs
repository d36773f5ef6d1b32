use std::fmt;
use std::str::FromStr;

use crate::DatapathError;

/// How a divider finds its quotient. M is [`table_bits`](super::DividerParams::table_bits).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DivisionMethod {
    /// One bit a round: the divisor is subtracted if it fits.
    Restoring,
    /// One bit a round: the divisor is added or subtracted, by the remainder's sign.
    #[default]
    NonRestoring,
    /// One digit from -1 to 1 a round, chosen from three bits of the remainder.
    Srt2,
    /// One digit from -2 to 2 a round, from a generated table on seven bits of the remainder and five of the divisor.
    Srt4,
    /// Both operands are scaled by a table's reciprocal, and the remainder's leading bits are then M - 1 of the quotient.
    Prescaling,
    /// Each round multiplies the remainder's leading bits by a table's reciprocal, for M - 1 bits.
    Taylor0,
    /// The same with the reciprocal's slope from a second table, for 2M - 2 bits.
    Taylor1,
    /// The same with no table: the reciprocal of `1 - x` is `(1 + x)(1 + x^2)...`, to at least M bits.
    Series,
    /// Liu's prescaling, series and Taylor method: the scaled divisor's inverted bits are its reciprocal, for 2M - 2 bits.
    Pst,
    /// PST that scales I times in all, for `2^I (M - 1)` bits. I is [`scalings`](super::DividerParams::scalings).
    PstAdvanced,
    /// The first parallel form of PST: the digit's upper half needs no multiplication, and is used at once.
    PstSplit,
    /// The second parallel form: the divisor's low bits are multiplied one round late.
    PstDeferred,
    /// Both parallel forms together.
    PstParallel,
}

impl DivisionMethod {
    /// Every method.
    pub const ALL: &[Self] = &[
        Self::Restoring,
        Self::NonRestoring,
        Self::Srt2,
        Self::Srt4,
        Self::Prescaling,
        Self::Taylor0,
        Self::Taylor1,
        Self::Series,
        Self::Pst,
        Self::PstAdvanced,
        Self::PstSplit,
        Self::PstDeferred,
        Self::PstParallel,
    ];
}

impl fmt::Display for DivisionMethod {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Restoring => "restoring",
            Self::NonRestoring => "non-restoring",
            Self::Srt2 => "srt2",
            Self::Srt4 => "srt4",
            Self::Prescaling => "prescaling",
            Self::Taylor0 => "taylor0",
            Self::Taylor1 => "taylor1",
            Self::Series => "series",
            Self::Pst => "pst",
            Self::PstAdvanced => "pst-advanced",
            Self::PstSplit => "pst-split",
            Self::PstDeferred => "pst-deferred",
            Self::PstParallel => "pst-parallel",
        })
    }
}

impl FromStr for DivisionMethod {
    type Err = DatapathError;

    fn from_str(text: &str) -> Result<Self, DatapathError> {
        DatapathError::find_name(text, Self::ALL)
    }
}
