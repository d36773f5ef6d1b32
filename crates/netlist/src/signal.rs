use std::fmt;
use std::ops::{Index, IndexMut};

/// A net of one [`Netlist`](crate::Netlist): an input, a flip-flop's output or a gate's output.
///
/// Signals are numbered from 0 in topological order, so a gate's fan-ins compare less than the gate.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Signal(pub(crate) u32);

impl Signal {
    /// The signal's position in its netlist.
    #[must_use]
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    /// The signal at a position: the inverse of [`index`](Self::index).
    ///
    /// # Panics
    /// If `index` does not fit in 32 bits.
    #[must_use]
    pub const fn from_index(index: usize) -> Self {
        assert!(index <= u32::MAX as usize, "a signal index has 32 bits");
        Self(index as u32)
    }
}

impl fmt::Debug for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "n{}", self.0)
    }
}

/// A side table with one value for each signal of a netlist, made by
/// [`Netlist::signal_map`](crate::Netlist::signal_map).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SignalMap<T>(pub(crate) Vec<T>);

impl<T> SignalMap<T> {
    /// The values, in signal order.
    #[must_use]
    pub fn values(&self) -> &[T] {
        &self.0
    }
}

impl<T> Index<Signal> for SignalMap<T> {
    type Output = T;

    fn index(&self, signal: Signal) -> &T {
        &self.0[signal.index()]
    }
}

impl<T> IndexMut<Signal> for SignalMap<T> {
    fn index_mut(&mut self, signal: Signal) -> &mut T {
        &mut self.0[signal.index()]
    }
}
