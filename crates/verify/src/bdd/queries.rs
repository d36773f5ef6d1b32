//! Questions about finished BDDs.

use num_bigint::BigUint;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Bdd, BddManager};

impl BddManager {
    /// The inner nodes of the functions together, counted as the textbooks do: without inverted
    /// edges, and without the two terminals.
    #[must_use]
    pub fn size(&self, functions: &[Bdd]) -> usize {
        self.subfunctions(functions).len()
    }

    /// The number of assignments to all of the manager's variables on which `function` is 1.
    #[must_use]
    pub fn count_models(&self, function: Bdd) -> BigUint {
        let mut bottom_up: Vec<Bdd> = self.subfunctions(&[function]).into_iter().collect();
        bottom_up.sort_unstable_by_key(|&part| std::cmp::Reverse(self.top(part)));
        // Each count is over the variables from that function's top down.
        let mut counts = FxHashMap::from_iter([(Bdd::FALSE, BigUint::ZERO), (Bdd::TRUE, BigUint::from(1u8))]);
        for part in bottom_up {
            let top = self.top(part);
            let count =
                self.cofactors(part, top).iter().map(|child| &counts[child] << (self.top(*child) - top - 1)).sum();
            counts.insert(part, count);
        }
        &counts[&function] << self.top(function)
    }

    /// An assignment to all variables on which `function` is 1, with as many leading zeros as possible.
    #[must_use]
    pub fn find_model(&self, function: Bdd) -> Option<Vec<bool>> {
        self.find_difference(function, Bdd::FALSE)
    }

    /// An assignment on which two functions differ. It makes no node, so it works at the node limit.
    #[must_use]
    pub fn find_difference(&self, mut f: Bdd, mut g: Bdd) -> Option<Vec<bool>> {
        if f == g {
            return None;
        }
        let mut assignment = vec![false; self.variables];
        while f.node() != 0 || g.node() != 0 {
            let top = self.top(f).min(self.top(g));
            let (of_f, of_g) = (self.cofactors(f, top), self.cofactors(g, top));
            let value = of_f[0] == of_g[0];
            assignment[top as usize] = value;
            (f, g) = (of_f[usize::from(value)], of_g[usize::from(value)]);
        }
        Some(assignment)
    }

    fn top(&self, function: Bdd) -> u32 {
        self.nodes[function.node()].variable
    }

    fn subfunctions(&self, functions: &[Bdd]) -> FxHashSet<Bdd> {
        let mut found = FxHashSet::default();
        let mut pending = functions.to_vec();
        while let Some(function) = pending.pop() {
            if function.node() != 0 && found.insert(function) {
                pending.extend(self.cofactors(function, self.top(function)));
            }
        }
        found
    }
}
