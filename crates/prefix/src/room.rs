//! How much of a full binary tree the first inputs may take up, if all later outputs are to be on time.

use crate::problem::{Levels, earliest_levels};

/// The highest level that fits the words used here.
pub(crate) const TOP_LEVEL: i64 = 62;

/// A problem narrowed to the levels `base ..= base + TOP_LEVEL`, and counted from `base`.
pub(crate) struct Room {
    base: i64,
    pub(crate) arrival: Vec<u32>,
    pub(crate) deadline: Vec<u32>,
    /// The most leaves that may be used before each input. An input at level `a` uses `2^a`.
    pub(crate) before: Vec<u64>,
}

impl Room {
    /// `None` if the narrowed problem cannot be met.
    pub(crate) fn new(levels: &Levels) -> Option<Self> {
        let needed = earliest_levels(&levels.arrival).into_iter().max()?;
        let base = (levels.deadline.iter().copied().max()?.min(needed + 8) - TOP_LEVEL).max(0);
        let arrival: Vec<u32> = levels.arrival.iter().map(|level| (level - base).max(0) as u32).collect();
        let deadline = levels.deadline.iter().map(|level| u32::try_from((level - base).min(TOP_LEVEL)).ok());
        let deadline: Vec<u32> = deadline.collect::<Option<_>>()?;
        let mut before = vec![u64::MAX; arrival.len() + 1];
        for bit in (0..arrival.len()).rev() {
            before[bit] = (before[bit + 1].min(1 << deadline[bit]) >> arrival[bit]).checked_sub(1)? << arrival[bit];
        }
        Some(Self { base, arrival, deadline, before })
    }

    /// The most that `2^(level - unit_level)` may add up to over nodes that make up the prefix `[bit:0]`.
    pub(crate) fn weight_limit(&self, bit: usize, unit_level: i32) -> f64 {
        // A narrowed problem is stricter than the real one.
        if self.base > 0 { f64::INFINITY } else { libm::scalbn(self.before[bit + 1] as f64, -unit_level) }
    }

    /// Whether compression may be able to finish a graph whose column `bit` begins with nodes at these
    /// levels, and still has to take in inputs that use `rest` leaves. It can if the chain is whole.
    pub(crate) fn is_left_by(&self, bit: usize, chain: impl Iterator<Item = i64>, rest: f64) -> bool {
        let (mut level, mut used) = (i64::from(self.arrival[bit]), 1u64 << self.arrival[bit]);
        for node in chain {
            level = (node - self.base).max(level + 1);
            if level > TOP_LEVEL {
                return false;
            }
            used += 1 << (level - 1);
        }
        used.saturating_add(libm::scalbn(rest, -self.base as i32) as u64) <= self.before[bit + 1]
    }
}
