use crate::{CellType, GateKind};

/// Anything that gates can be written into: our [`Builder`](crate::Builder), or another tool's netlist.
///
/// Only [`gate`](Self::gate) is required. This sink computes the depth of whatever is built on it:
///
/// ```
/// use carryforge_netlist::{GateKind, GateSink};
///
/// struct Depth;
/// impl GateSink for Depth {
///     type Signal = u32;
///     fn gate(&mut self, _: GateKind, fanins: &[u32]) -> u32 {
///         fanins.iter().max().map_or(0, |deepest| deepest + 1)
///     }
/// }
/// let (sum, carry) = Depth.full_adder(0, 0, 0);
/// assert_eq!((sum, carry), (2, 3));
/// ```
pub trait GateSink {
    /// The sink's own handle for a net.
    type Signal: Copy;

    /// Adds a gate, and returns its output. Callers give as many fan-ins as the kind
    /// [accepts](GateKind::accepts).
    fn gate(&mut self, kind: GateKind, fanins: &[Self::Signal]) -> Self::Signal;

    /// Adds a combinational cell, and returns its outputs in pin order. By default this adds the
    /// cell's gates; a sink that knows the cell can keep it whole.
    ///
    /// # Panics
    /// By default, if the cell has flip-flops or `inputs` does not match its pins.
    fn cell(&mut self, cell_type: &CellType, inputs: &[Self::Signal]) -> Vec<Self::Signal> {
        cell_type.logic().instantiate(self, inputs)
    }

    /// Adds a constant.
    fn constant(&mut self, value: bool) -> Self::Signal {
        self.gate(if value { GateKind::One } else { GateKind::Zero }, &[])
    }

    /// Adds a buffer.
    fn buf(&mut self, a: Self::Signal) -> Self::Signal {
        self.gate(GateKind::Buf, &[a])
    }

    /// Adds `!a`.
    fn not(&mut self, a: Self::Signal) -> Self::Signal {
        self.gate(GateKind::Not, &[a])
    }

    /// Adds `a & b`.
    fn and(&mut self, a: Self::Signal, b: Self::Signal) -> Self::Signal {
        self.gate(GateKind::And, &[a, b])
    }

    /// Adds `!(a & b)`.
    fn nand(&mut self, a: Self::Signal, b: Self::Signal) -> Self::Signal {
        self.gate(GateKind::Nand, &[a, b])
    }

    /// Adds `a | b`.
    fn or(&mut self, a: Self::Signal, b: Self::Signal) -> Self::Signal {
        self.gate(GateKind::Or, &[a, b])
    }

    /// Adds `!(a | b)`.
    fn nor(&mut self, a: Self::Signal, b: Self::Signal) -> Self::Signal {
        self.gate(GateKind::Nor, &[a, b])
    }

    /// Adds `a ^ b`.
    fn xor(&mut self, a: Self::Signal, b: Self::Signal) -> Self::Signal {
        self.gate(GateKind::Xor, &[a, b])
    }

    /// Adds `!(a ^ b)`.
    fn xnor(&mut self, a: Self::Signal, b: Self::Signal) -> Self::Signal {
        self.gate(GateKind::Xnor, &[a, b])
    }

    /// Adds the majority of three.
    fn maj(&mut self, a: Self::Signal, b: Self::Signal, c: Self::Signal) -> Self::Signal {
        self.gate(GateKind::Maj, &[a, b, c])
    }

    /// Adds `select ? if_one : if_zero`.
    fn mux(&mut self, select: Self::Signal, if_one: Self::Signal, if_zero: Self::Signal) -> Self::Signal {
        self.gate(GateKind::Mux, &[select, if_one, if_zero])
    }

    /// Adds a [`CellType::half_adder`], and returns `(sum, carry)`.
    fn half_adder(&mut self, a: Self::Signal, b: Self::Signal) -> (Self::Signal, Self::Signal) {
        let outputs = self.cell(CellType::half_adder(), &[a, b]);
        (outputs[0], outputs[1])
    }

    /// Adds a [`CellType::full_adder`], and returns `(sum, carry)`.
    fn full_adder(&mut self, a: Self::Signal, b: Self::Signal, carry: Self::Signal) -> (Self::Signal, Self::Signal) {
        let outputs = self.cell(CellType::full_adder(), &[a, b, carry]);
        (outputs[0], outputs[1])
    }
}
