//! Times as whole millionths of a level, and their rounding to whole levels.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use carryforge_netlist::Time;

pub(crate) type Ticks = i64;

/// The delay of one gate.
pub(crate) const GATE: Ticks = 1_000_000;

pub(crate) fn ticks(time: Time) -> Ticks {
    (time.get() * 1e6).round() as Ticks
}

pub(crate) fn time(ticks: Ticks) -> Time {
    Time::saturating(ticks as f64 / 1e6)
}

/// Joins the two earliest items until one is left, which is as early as any tree can be.
///
/// # Panics
/// If there is no item.
pub(crate) fn huffman<T: Ord>(
    items: impl IntoIterator<Item = (Ticks, T)>,
    mut join: impl FnMut(T, T) -> T,
) -> (Ticks, T) {
    let mut queue: BinaryHeap<_> = items.into_iter().map(Reverse).collect();
    loop {
        let Reverse(first) = queue.pop().expect("a tree has a leaf");
        let Some(Reverse(second)) = queue.pop() else { return first };
        queue.push(Reverse((second.0 + GATE, join(first.1, second.1))));
    }
}

pub(crate) fn tree_time(times: impl IntoIterator<Item = Ticks>) -> Ticks {
    huffman(times.into_iter().map(|time| (time, ())), |(), ()| ()).0
}

/// Whole levels, counted from some time. Every path through a circuit takes whole levels, so
/// rounding arrivals up loses nothing for a deadline that is on the scale.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scale {
    zero: Ticks,
}

impl Scale {
    /// The scale that has `phase` on it, and the latest input at level `span` or below. Inputs more
    /// than `span` levels before that count as level 0.
    pub(crate) fn new(arrival: &[Ticks], phase: Ticks, span: i64) -> Self {
        let on_scale = |time: Ticks| time + (phase - time).rem_euclid(GATE);
        let (first, last) =
            arrival.iter().fold((Ticks::MAX, Ticks::MIN), |(first, last), &time| (first.min(time), last.max(time)));
        Self { zero: on_scale(first).max(on_scale(last) - span * GATE) }
    }

    pub(crate) fn arrival(self, time: Ticks) -> i32 {
        (time - self.zero + GATE - 1).div_euclid(GATE).max(0) as i32
    }

    pub(crate) fn deadline(self, time: Ticks) -> i64 {
        (time - self.zero).div_euclid(GATE)
    }

    pub(crate) fn ticks(self, level: i32) -> Ticks {
        self.zero + Ticks::from(level) * GATE
    }
}

/// The distinct fractional parts, in order. The least delay has one of them.
pub(crate) fn phases(arrival: &[Ticks]) -> Vec<Ticks> {
    let mut phases: Vec<_> = arrival.iter().map(|time| time.rem_euclid(GATE)).collect();
    phases.sort_unstable();
    phases.dedup();
    phases
}

/// The earliest of the results of `solve`, which works in whole levels after a phase.
///
/// The true delay is less than one level before any one result, and a phase gives a result in that
/// window exactly if the true delay is no later. So a bisection finds it.
pub(crate) fn earliest_over_phases<T, E>(
    phases: &[Ticks],
    mut solve: impl FnMut(Ticks) -> Result<(Ticks, T), E>,
) -> Result<(Ticks, T), E> {
    let mut best = solve(phases[0])?;
    let (window, mut low, mut high) = (best.0, 1, phases.len());
    while low < high {
        let middle = (low + high) / 2;
        let result = solve(phases[middle])?;
        if result.0 < window {
            (best, high) = (result, middle);
        } else {
            low = middle + 1;
        }
    }
    Ok(best)
}
