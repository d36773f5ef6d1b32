use crate::PrefixGraph;

/// A bound on the if-then-else steps of a BDD proof of a prefix adder, after Mahzoon and Drechsler,
/// "Polynomial Formal Verification of Prefix Adders" (2021).
///
/// Each step is charged the product of the sizes of its arguments, with the low bit at the root. Real
/// proofs stay far below it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProofCost {
    /// For each bit's generate and propagate (Equation 14).
    pub half_adders: u128,
    /// For the group generate of every node (Equation 28).
    pub generates: u128,
    /// For the group propagate of every node, needed or not (Equation 29).
    pub propagates: u128,
    /// For the sum bits (Equation 18).
    pub sums: u128,
}

impl ProofCost {
    /// All four parts together.
    #[must_use]
    pub fn total(&self) -> u128 {
        self.half_adders + self.generates + self.propagates + self.sums
    }
}

impl PrefixGraph {
    /// Predicts the cost of proving this graph's adder by BDD.
    ///
    /// ```
    /// let cost = carryforge_prefix::Family::Sklansky.build(16)?.proof_cost();
    /// assert_eq!(cost.generates + cost.propagates, 71_640);
    /// # Ok::<(), carryforge_prefix::PrefixError>(())
    /// ```
    #[must_use]
    pub fn proof_cost(&self) -> ProofCost {
        let width = self.width() as u128;
        let sums = (1..width).map(|bit| 75 * (bit + 1)).sum();
        let mut cost = ProofCost { half_adders: 36 * width, generates: 0, propagates: 0, sums };
        for parents in self.nodes() {
            let [upper, lower] = parents.map(|id| self.span(id)).map(|span| 3 * (span.msb - span.lsb) as u128);
            // The BDD of a generate has 3 (msb - lsb) + 4 nodes, and that of a propagate one more.
            cost.generates += (upper + 4) * (upper + 5) * (lower + 4);
            cost.propagates += (upper + 5) * (lower + 5);
        }
        cost
    }
}
