use crate::PrefixGraph;

/// Runs the adder on a [`PrefixGraph`] for 64 pairs of operands at once, and allocates nothing.
///
/// Word `i` of an operand holds its bit `i` for each of the 64 lanes.
///
/// ```
/// use carryforge_prefix::{AdderSimulator, Family};
///
/// let mut simulator = AdderSimulator::new(&Family::BrentKung.build(2)?);
/// let mut sum = [0; 3];
/// // Lane 0 adds 3 and 2. Lane 1 adds 1, 0 and a carry.
/// simulator.eval(&[0b11, 0b01], &[0b00, 0b01], 0b10, &mut sum);
/// assert_eq!(sum, [0b01, 0b10, 0b01]);
/// # Ok::<(), carryforge_prefix::PrefixError>(())
/// ```
#[derive(Clone, Debug)]
pub struct AdderSimulator {
    graph: PrefixGraph,
    /// The generate and propagate words of each id.
    pairs: Vec<[u64; 2]>,
}

impl AdderSimulator {
    /// Sets up the simulator.
    pub fn new(graph: &PrefixGraph) -> Self {
        Self { graph: graph.clone(), pairs: vec![[0; 2]; graph.width() + graph.size()] }
    }

    /// Writes `a + b + carry_in` to `sum`.
    ///
    /// # Panics
    /// Unless the operands are as wide as the graph, and `sum` is one word wider.
    pub fn eval(&mut self, a: &[u64], b: &[u64], carry_in: u64, sum: &mut [u64]) {
        let width = self.graph.width();
        assert_eq!((a.len(), b.len(), sum.len()), (width, width, width + 1), "the widths of a, b and sum");
        let pairs = self.pairs.as_mut_slice();
        for (pair, (a, b)) in pairs.iter_mut().zip(a.iter().zip(b)) {
            *pair = [a & b, a ^ b];
        }
        pairs[0][0] |= pairs[0][1] & carry_in;
        for (node, [upper, lower]) in self.graph.nodes().iter().enumerate() {
            let (upper, lower) = (pairs[upper.index()], pairs[lower.index()]);
            pairs[width + node] = [upper[0] | upper[1] & lower[0], upper[1] & lower[1]];
        }
        let mut carry = carry_in;
        for ((sum, pair), output) in sum.iter_mut().zip(&*pairs).zip(self.graph.outputs()) {
            *sum = pair[1] ^ carry;
            carry = pairs[output.index()][0];
        }
        sum[width] = carry;
    }
}
