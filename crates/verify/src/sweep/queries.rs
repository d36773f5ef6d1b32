//! SAT questions about a growing graph. Only the cones that are asked about are encoded.

use carryforge_netlist::{Budget, GateSink, StopReason};

use crate::graph::{Edge, Graph};
use crate::sat::{Literal, Solver};
use crate::verdict::Finding;

/// A solver must assign all of its variables to satisfy a formula, so old cones slow it down.
const CALLS_BEFORE_FRESH_SOLVER: usize = 200;

#[derive(Default)]
pub(crate) struct Queries {
    solver: Solver,
    literals: Vec<Option<Literal>>,
    calls: usize,
    earlier_conflicts: u64,
}

impl Queries {
    pub(crate) fn conflicts(&self) -> u64 {
        self.earlier_conflicts + self.solver.conflicts()
    }

    pub(crate) fn compare(&mut self, graph: &Graph, a: Edge, b: Edge, budget: &Budget) -> Finding {
        let found = [[a, !b], [!a, b]].iter().find_map(|edges| self.satisfy(graph, edges, budget).transpose());
        found.map_or(Finding::Equal, |result| result.map(Finding::DifferOn).into())
    }

    /// A pattern on which all `edges` are 1.
    pub(crate) fn satisfy(
        &mut self,
        graph: &Graph,
        edges: &[Edge],
        budget: &Budget,
    ) -> Result<Option<Vec<bool>>, StopReason> {
        if self.calls == CALLS_BEFORE_FRESH_SOLVER {
            *self = Self { earlier_conflicts: self.conflicts(), ..Self::default() };
        }
        self.calls += 1;
        self.literals.resize(graph.len(), None);
        let assumptions: Vec<Literal> = edges.iter().map(|&edge| self.encode(graph, edge)).collect();
        if !self.solver.solve(&assumptions, budget)? {
            self.solver.add_clause(assumptions.into_iter().map(|literal| !literal));
            return Ok(None);
        }
        let inputs = &self.literals[1..=graph.input_count()];
        Ok(Some(inputs.iter().map(|literal| literal.is_some_and(|literal| self.solver.value(literal))).collect()))
    }

    fn literal(&self, edge: Edge) -> Option<Literal> {
        self.literals[edge.node()].map(|literal| if edge.is_inverted() { !literal } else { literal })
    }

    fn encode(&mut self, graph: &Graph, root: Edge) -> Literal {
        let mut path = Vec::new();
        loop {
            if let Some(literal) = self.literal(root) {
                return literal;
            }
            let node = path.pop().unwrap_or(root.node());
            self.literals[node] = match graph.gate_at(node) {
                None if node == 0 => Some(self.solver.constant(false)),
                None => Some(self.solver.variable()),
                Some(gate) => match gate.fanins.map(|fanin| self.literal(fanin)) {
                    [Some(a), Some(b)] => Some(if gate.is_xor { self.solver.xor(a, b) } else { self.solver.and(a, b) }),
                    [first, _] => {
                        path.extend([node, gate.fanins[usize::from(first.is_some())].node()]);
                        None
                    }
                },
            };
        }
    }
}
