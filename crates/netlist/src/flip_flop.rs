use crate::Signal;

/// The edge of its clock at which a flip-flop takes its data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum ClockEdge {
    /// From 0 to 1.
    #[default]
    Rising,
    /// From 1 to 0.
    Falling,
}

/// What drives a flip-flop. All controls are active high. Reset wins over set, and both over enable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FlipFlopPins {
    /// The value taken at the clock's edge.
    pub data: Signal,
    /// While this is 0, the flip-flop keeps its value.
    pub enable: Option<Signal>,
    /// Forces 1, without waiting for the clock.
    pub set: Option<Signal>,
    /// Forces 0, without waiting for the clock.
    pub reset: Option<Signal>,
    /// The clock, or `None` for the circuit's own: its [clock port](crate::Builder::clock) without a signal.
    pub clock: Option<Signal>,
    /// The edge of that clock.
    pub edge: ClockEdge,
}

impl FlipFlopPins {
    /// A plain D flip-flop.
    #[must_use]
    pub fn new(data: Signal) -> Self {
        Self { data, enable: None, set: None, reset: None, clock: None, edge: ClockEdge::Rising }
    }

    /// Adds a clock enable.
    #[must_use]
    pub fn with_enable(self, enable: Signal) -> Self {
        Self { enable: Some(enable), ..self }
    }

    /// Adds an asynchronous set.
    #[must_use]
    pub fn with_set(self, set: Signal) -> Self {
        Self { set: Some(set), ..self }
    }

    /// Adds an asynchronous reset.
    #[must_use]
    pub fn with_reset(self, reset: Signal) -> Self {
        Self { reset: Some(reset), ..self }
    }

    /// Takes an edge of any signal as the clock.
    #[must_use]
    pub fn with_clock(self, clock: Signal, edge: ClockEdge) -> Self {
        Self { clock: Some(clock), edge, ..self }
    }

    /// The same pins on the rising edge of the circuit's own clock.
    pub(crate) fn without_clock(self) -> Self {
        Self { clock: None, edge: ClockEdge::Rising, ..self }
    }

    /// The connected signals: data, then enable, set, reset and clock where present.
    pub fn signals(self) -> impl Iterator<Item = Signal> {
        [Some(self.data), self.enable, self.set, self.reset, self.clock].into_iter().flatten()
    }

    /// The same pins with every signal replaced.
    #[must_use]
    pub fn map(self, mut replace: impl FnMut(Signal) -> Signal) -> Self {
        Self {
            data: replace(self.data),
            enable: self.enable.map(&mut replace),
            set: self.set.map(&mut replace),
            reset: self.reset.map(&mut replace),
            clock: self.clock.map(&mut replace),
            edge: self.edge,
        }
    }
}

impl From<Signal> for FlipFlopPins {
    fn from(data: Signal) -> Self {
        Self::new(data)
    }
}

/// A flip-flop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FlipFlop {
    /// The stored value.
    pub output: Signal,
    /// Its data and control inputs.
    pub pins: FlipFlopPins,
    /// The value at power-up, or `None` if that is unknown.
    pub initial: Option<bool>,
}
