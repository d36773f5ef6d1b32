use crate::Signal;

/// The role of a [`Port`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PortKind {
    /// Data into the circuit.
    Input,
    /// Data out of the circuit.
    Output,
    /// An input that only clocks, and so has no place in a pattern. It has a signal if it was made by
    /// [`Builder::clock_input`](crate::Builder::clock_input). A clock that also feeds logic is a plain input.
    Clock,
    /// A supply, which has no signals, or a port in both directions. Each bit of that is the output of a
    /// [shared net](crate::OpaqueKind::SharedNet).
    Inout,
}

/// The indices of a bus as Verilog declares them: `[left:right]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BusRange {
    /// The index left of the colon.
    pub left: i32,
    /// The index right of the colon.
    pub right: i32,
}

impl BusRange {
    /// `[width - 1:0]`.
    pub(crate) fn of_width(width: usize) -> Self {
        let left = i32::try_from(width).unwrap_or(i32::MAX) - 1;
        Self { left, right: 0 }
    }

    /// The number of bits.
    #[must_use]
    pub fn width(self) -> usize {
        self.left.abs_diff(self.right) as usize + 1
    }

    /// The lowest index, which is that of the port's first bit.
    #[must_use]
    pub fn lowest(self) -> i32 {
        self.left.min(self.right)
    }
}

/// A named input, output or clock of a netlist: one bit, or a bus.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Port {
    pub(crate) name: String,
    pub(crate) kind: PortKind,
    pub(crate) range: Option<BusRange>,
    pub(crate) bits: Vec<Signal>,
}

impl Port {
    /// The name, without an index.
    #[must_use]
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Input, output or clock.
    #[must_use]
    pub fn kind(&self) -> PortKind {
        self.kind
    }

    /// The declared indices of a bus, or `None` for a single bit.
    #[must_use]
    pub fn range(&self) -> Option<BusRange> {
        self.range
    }

    /// The signals, from the lowest index up.
    #[must_use]
    pub fn bits(&self) -> &[Signal] {
        &self.bits
    }

    /// The name of `bits()[position]`: `a[3]` on a bus, `cin` otherwise.
    #[must_use]
    pub fn bit_name(&self, position: usize) -> String {
        bit_name(&self.name, self.range, position)
    }

    /// The names of all bits, in the order of [`bits`](Self::bits).
    pub fn bit_names(&self) -> impl Iterator<Item = String> + '_ {
        (0..self.bits.len()).map(|position| self.bit_name(position))
    }
}

pub(crate) fn bit_name(name: &str, range: Option<BusRange>, position: usize) -> String {
    match range {
        Some(range) => format!("{name}[{}]", i64::from(range.lowest()) + position as i64),
        None => name.to_owned(),
    }
}
