//! Times as whole millionths of a level, so that sums and comparisons are exact.

use carryforge_netlist::Time;

pub(crate) type Ticks = i64;

/// The delay of one node.
pub(crate) const LEVEL: Ticks = 1_000_000;

pub(crate) fn from_time(time: Time) -> Ticks {
    (time.get() * LEVEL as f64).round() as Ticks
}

pub(crate) fn to_time(ticks: Ticks) -> Time {
    Time::saturating(ticks as f64 / LEVEL as f64)
}

pub(crate) fn levels_down(ticks: Ticks) -> i64 {
    ticks.div_euclid(LEVEL)
}

pub(crate) fn levels_up(ticks: Ticks) -> i64 {
    -levels_down(-ticks)
}

/// The least depth of a tree with this many leaves.
pub(crate) fn ceil_log2(count: usize) -> u32 {
    count.next_power_of_two().trailing_zeros()
}
