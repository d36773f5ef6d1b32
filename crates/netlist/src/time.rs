use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

use crate::NetlistError;

/// An arrival time, required time or delay: a finite number, so totally ordered.
///
/// The unit is that of the delay model in use: nanoseconds with a cell library, and levels of logic,
/// which may be fractions, without one.
///
/// ```
/// use carryforge_netlist::Time;
/// assert!(Time::new(0.5)? < Time::from(1));
/// assert!(Time::new(f64::NAN).is_err());
/// # Ok::<(), carryforge_netlist::NetlistError>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "f64", into = "f64")]
pub struct Time(f64);

impl Time {
    /// The time 0.
    pub const ZERO: Self = Self(0.0);
    /// The greatest magnitude that [`new`](Self::new) takes.
    pub const LIMIT: f64 = 1e9;

    /// Checks a number.
    ///
    /// # Errors
    /// If it is NaN, or its magnitude is above [`LIMIT`](Self::LIMIT).
    pub fn new(value: f64) -> Result<Self, NetlistError> {
        if value.abs() <= Self::LIMIT { Ok(Self::saturating(value)) } else { Err(NetlistError::BadTime { value }) }
    }

    /// The nearest time to a computed number. NaN gives the latest time.
    #[must_use]
    pub fn saturating(value: f64) -> Self {
        let value = if value.is_nan() { Self::LIMIT } else { value.clamp(-Self::LIMIT, Self::LIMIT) };
        // Adding zero turns -0.0 into 0.0, so that equal times have equal bits.
        Self(value + 0.0)
    }

    /// The number.
    #[must_use]
    pub const fn get(self) -> f64 {
        self.0
    }
}

impl Eq for Time {}

impl Ord for Time {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

impl PartialOrd for Time {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Time {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.to_bits().hash(state);
    }
}

impl From<u32> for Time {
    /// Whole levels, saturating at [`Time::LIMIT`].
    fn from(levels: u32) -> Self {
        Self::saturating(f64::from(levels))
    }
}

impl TryFrom<f64> for Time {
    type Error = NetlistError;

    fn try_from(value: f64) -> Result<Self, NetlistError> {
        Self::new(value)
    }
}

impl From<Time> for f64 {
    fn from(time: Time) -> Self {
        time.0
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
