//! The programme without undetermined gates, turned round: how far can a state reach in a given delay?
//!
//! Leaving inputs out never makes a state slower. So of each kind of split only the one with the
//! longest first side matters, and a state has three choices instead of one for each input.

use carryforge_netlist::StopReason;
use rustc_hash::FxHashMap;

use crate::state::State;
use crate::timing::{self, Scale, Ticks};

/// Weights are whole numbers below `2^128`.
const SPAN: i64 = 96;
const TOP_LEVEL: i32 = 126;

#[derive(Clone)]
pub(crate) struct Reach {
    pub(crate) scale: Scale,
    /// `sums[i + 2]` is the weight of the inputs `i`, `i - 2`, ….
    sums: Vec<u128>,
    last: u32,
    known: FxHashMap<(i32, u32, u32), Option<u32>>,
}

impl Reach {
    pub(crate) fn new(arrival: &[Ticks], phase: Ticks) -> Self {
        let scale = Scale::new(arrival, phase, SPAN);
        let mut sums = vec![0, 0];
        for (input, &time) in arrival.iter().enumerate() {
            sums.push(sums[input] + (1 << scale.arrival(time)));
        }
        Self { scale, sums, last: arrival.len() as u32 - 1, known: FxHashMap::default() }
    }

    /// The table for the phase in which the whole path is earliest, and that time. `spend` is told
    /// how many states each phase took, and may stop the search.
    pub(crate) fn fastest(
        arrival: &[Ticks],
        mut spend: impl FnMut(u64) -> Result<(), StopReason>,
    ) -> Result<(Ticks, Self), StopReason> {
        timing::earliest_over_phases(&timing::phases(arrival), |phase| {
            let mut reach = Self::new(arrival, phase);
            let level = reach.least_level(reach.tail(0));
            spend(reach.known.len() as u64)?;
            Ok((reach.scale.ticks(level), reach))
        })
    }

    /// The path from `start` to the end.
    pub(crate) fn tail(&self, start: u32) -> State {
        State::new(start, start, self.last)
    }

    /// The last whole level at or before a time.
    pub(crate) fn deadline(&self, time: Ticks) -> i32 {
        self.scale.deadline(time).clamp(-1, i32::MAX.into()) as i32
    }

    pub(crate) fn least_level(&mut self, state: State) -> i32 {
        (0..TOP_LEVEL).find(|&level| self.fits(state, level)).unwrap_or(TOP_LEVEL)
    }

    pub(crate) fn fits(&mut self, state: State, level: i32) -> bool {
        self.furthest(state.first, state.start, level) >= Some(state.last)
    }

    /// The greatest `last` for which the state has at most this level. The recursion is no deeper than the level.
    pub(crate) fn furthest(&mut self, first: u32, start: u32, level: i32) -> Option<u32> {
        if level >= TOP_LEVEL {
            return Some(self.last);
        }
        let room = (1u128 << u32::try_from(level).ok()?).checked_sub(self.weight(first, start))?;
        if start == self.last || self.weight(start + 1, start + 1) > room {
            return Some(start);
        }
        if let Some(&known) = self.known.get(&(level, first, start)) {
            return known;
        }
        let mut best = Some(start + 1);
        if let Some(half) = self.furthest(first, start, level - 1) {
            best = best.max(Some(half));
            if half < self.last {
                let odd = (half - start) % 2;
                best = best.max(self.furthest(start + 1, half - odd + 1, level - 1));
                if half > start && best < Some(self.last) {
                    best = best.max(self.furthest(first, half + odd, level - 1));
                }
            }
        }
        if best < Some(self.last)
            && let Some(at) = self.most_taken_off(first, start, level - 1)
        {
            best = best.max(self.furthest(at, start, level - 1));
        }
        self.known.insert((level, first, start), best);
        best
    }

    /// The greatest `at`, up to `start`, for which the symmetric inputs before it fit in this level.
    pub(crate) fn most_taken_off(&self, first: u32, start: u32, level: i32) -> Option<u32> {
        let room = 1u128 << u32::try_from(level.min(TOP_LEVEL)).ok()?;
        let (mut low, mut high) = (0, (start - first) / 2);
        while low < high {
            let count = (low + high).div_ceil(2);
            if self.weight(first, first + 2 * count - 2) <= room { low = count } else { high = count - 1 }
        }
        (low > 0).then_some(first + 2 * low)
    }

    /// The weight of the inputs `first`, `first + 2`, …, `last`.
    fn weight(&self, first: u32, last: u32) -> u128 {
        self.sums[last as usize + 2] - self.sums[first as usize]
    }
}
