//! Signals that are never 1 together, such as the selects of a Booth row. Their product is zero, but
//! would grow for long before it cancelled.

use carryforge_netlist::Budget;
use rustc_hash::FxHashMap;

use super::final_adder::Signatures;
use crate::graph::{Edge, Graph};
use crate::sweep::Queries;

const CONFLICTS_A_PAIR: u64 = 200;
const MOST_FAILED_PROOFS: usize = 200;

pub(super) struct Exclusions<'a> {
    graph: &'a Graph,
    signatures: &'a Signatures,
    queries: Queries,
    budget: Budget,
    known: FxHashMap<[usize; 2], bool>,
    failed_proofs: usize,
}

impl<'a> Exclusions<'a> {
    pub(super) fn new(graph: &'a Graph, signatures: &'a Signatures, budget: &Budget) -> Self {
        let budget = budget.clone().with_work_limit(CONFLICTS_A_PAIR);
        Self { graph, signatures, queries: Queries::default(), budget, known: FxHashMap::default(), failed_proofs: 0 }
    }

    /// Whether two of the nodes are proved never to be 1 together.
    pub(super) fn vanishes(&mut self, nodes: &[usize]) -> bool {
        (1..nodes.len()).any(|second| (0..second).any(|first| self.exclude([nodes[first], nodes[second]])))
    }

    fn exclude(&mut self, pair: [usize; 2]) -> bool {
        self.signatures.never_together(pair)
            && *self.known.entry(pair).or_insert_with(|| {
                let proved = self.failed_proofs < MOST_FAILED_PROOFS
                    && self.queries.satisfy(self.graph, &pair.map(Edge::to), &self.budget) == Ok(None);
                self.failed_proofs += usize::from(!proved);
                proved
            })
    }
}
