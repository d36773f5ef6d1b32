//! The paper's closed formulas.

/// What the paper expects of its 256 patterns on an array. These are formulas for its own cells, and count
/// unreachable inputs as untested: [`synthesize`](super::synthesize) measures a real netlist.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The stuck-at faults: 6 for each AND, 28 for each half adder and 52 for each full adder.
    pub faults: f64,
    /// The share of them that is tested in the carry-propagate array.
    pub carry_propagate_coverage: f64,
    /// The share that is tested in the carry-save array.
    pub carry_save_coverage: f64,
    /// The area of the generator and the multiplexers, as a share of the multiplier with its accumulator.
    pub overhead: f64,
}

/// The formulas for operands of `x` and `y` bits. They are meant for 8 bits and more.
///
/// ```
/// let estimate = carryforge_bist::multiplier::estimate(16, 16);
/// assert_eq!((estimate.faults, (1e4 * estimate.overhead).round()), (13_632.0, 507.0));
/// ```
#[must_use]
pub fn estimate(x: usize, y: usize) -> Estimate {
    let (x, y) = (x as f64, y as f64);
    let faults = 58.0 * x * y - 76.0 * x;
    Estimate {
        faults,
        carry_propagate_coverage: 1.0 - 2.0 * x / faults,
        carry_save_coverage: 1.0 - (5.0 * x - 16.0) / faults,
        overhead: (3.0 * x + 3.0 * y + 80.0) / (5.0 * x + 20.0 * y + 12.0 * x * y),
    }
}
