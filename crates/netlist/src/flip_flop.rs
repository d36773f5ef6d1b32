use crate::Signal;

/// What drives a flip-flop. All controls are active high. Reset wins over set, and both over enable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FlipFlopPins {
    /// The value taken at the clock's rising edge.
    pub data: Signal,
    /// While this is 0, the flip-flop keeps its value.
    pub enable: Option<Signal>,
    /// Forces 1, without waiting for the clock.
    pub set: Option<Signal>,
    /// Forces 0, without waiting for the clock.
    pub reset: Option<Signal>,
}

impl FlipFlopPins {
    /// A plain D flip-flop.
    #[must_use]
    pub fn new(data: Signal) -> Self {
        Self { data, enable: None, set: None, reset: None }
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

    /// The connected signals: data, then enable, set and reset where present.
    pub fn signals(self) -> impl Iterator<Item = Signal> {
        [Some(self.data), self.enable, self.set, self.reset].into_iter().flatten()
    }

    /// The same pins with every signal replaced.
    #[must_use]
    pub fn map(self, mut replace: impl FnMut(Signal) -> Signal) -> Self {
        Self {
            data: replace(self.data),
            enable: self.enable.map(&mut replace),
            set: self.set.map(&mut replace),
            reset: self.reset.map(&mut replace),
        }
    }
}

impl From<Signal> for FlipFlopPins {
    fn from(data: Signal) -> Self {
        Self::new(data)
    }
}

/// A flip-flop on the netlist's one clock.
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
