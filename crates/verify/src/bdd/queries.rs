//! Questions about finished BDDs.

use num_bigint::BigUint;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Bdd, BddManager};

/// The counts that [`BddManager::count_models_with`] has found. They hold for one manager, until it collects garbage.
#[derive(Clone, Debug, Default)]
pub struct ModelCounts(FxHashMap<Bdd, BigUint>);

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
        self.count_models_with(function, &mut ModelCounts::default())
    }

    /// Like [`count_models`](Self::count_models), at the cost of only the nodes that `known` has not met.
    #[must_use]
    pub fn count_models_with(&self, function: Bdd, known: &mut ModelCounts) -> BigUint {
        let counts = &mut known.0;
        if counts.is_empty() {
            counts.extend([(Bdd::FALSE, BigUint::ZERO), (Bdd::TRUE, BigUint::from(1u8) << self.variables)]);
        }
        let mut pending = vec![function];
        while let Some(part) = pending.pop() {
            if !counts.contains_key(&part) {
                let children = self.cofactors(part, self.top(part));
                match children.map(|child| counts.get(&child)) {
                    [Some(low), Some(high)] => _ = counts.insert(part, (low + high) >> 1u8),
                    _ => pending.extend([part, children[0], children[1]]),
                }
            }
        }
        counts[&function].clone()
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
