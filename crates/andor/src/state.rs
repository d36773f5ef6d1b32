//! The extended sub-paths of an alternating path, and the three ways to split one. They are those of
//! U. Brenner and A. Hermann, "Delay Optimization of Combinational Logic by And-Or Path
//! Restructuring", 2020.

use crate::Op;

/// The gate of input `start` applied to the inputs `first`, `first + 2`, … before `start`, and to
/// the path from `start` to `last`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct State {
    pub(crate) first: u32,
    pub(crate) start: u32,
    pub(crate) last: u32,
}

/// Two states, and whether the gate that joins them is that of the state that was split.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Split {
    pub(crate) own_gate: bool,
    pub(crate) sides: [State; 2],
}

impl State {
    pub(crate) const fn new(first: u32, start: u32, last: u32) -> Self {
        Self { first, start, last }
    }

    /// Its own gate, in a path whose first gate is `first_op`, or else the other.
    pub(crate) const fn op(self, first_op: Op, own_gate: bool) -> Op {
        first_op.after(self.start as usize + !own_gate as usize)
    }

    /// The inputs that enter by its own gate before the path goes on.
    pub(crate) fn symmetric(self) -> impl Iterator<Item = usize> {
        (self.first as usize..=self.start as usize).step_by(2)
    }

    pub(crate) const fn inputs(self) -> u32 {
        (self.start - self.first) / 2 + self.last - self.start + 1
    }

    /// Cuts the path after input `at`, which has the own gate.
    pub(crate) const fn cut_after(self, at: u32) -> Split {
        Split {
            own_gate: true,
            sides: [Self::new(self.first, self.start, at), Self::new(self.start + 1, at + 1, self.last)],
        }
    }

    /// Cuts the path before input `at`, which has the own gate and is not `start`.
    pub(crate) const fn cut_before(self, at: u32) -> Split {
        Split {
            own_gate: false,
            sides: [Self::new(self.first, self.start, at - 1), Self::new(self.first, at, self.last)],
        }
    }

    /// Takes off the symmetric inputs before `at`.
    pub(crate) const fn take_off(self, at: u32) -> Split {
        Split { own_gate: true, sides: [Self::new(self.first, at - 2, at - 2), Self::new(at, self.start, self.last)] }
    }

    /// All splits, those that repeat the fewest inputs first.
    pub(crate) fn splits(self) -> impl Iterator<Item = Split> {
        let every_other =
            |from: u32, end: u32| (0..end.saturating_sub(from).div_ceil(2)).map(move |step| from + 2 * step);
        let taken_off = every_other(self.first + 2, self.start + 1).rev().map(move |at| self.take_off(at));
        let cut_after = every_other(self.start, self.last).map(move |at| self.cut_after(at));
        taken_off.chain(cut_after).chain(every_other(self.start + 2, self.last + 1).map(move |at| self.cut_before(at)))
    }
}
