//! Symbolic simulation: the BDDs of a circuit's signals.

use carryforge_netlist::{Netlist, Signal, StopReason};

use super::{Bdd, BddManager};
use crate::graph::{Edge, Graph};

const NODES_BEFORE_FIRST_COLLECTION: usize = 1 << 20;

impl BddManager {
    /// The functions of the `wanted` signals of a netlist, when its inputs and then its flip-flops
    /// have the functions `inputs`.
    ///
    /// The BDDs of other signals are freed once they have been read. All earlier handles stay valid.
    ///
    /// # Errors
    /// At a limit.
    ///
    /// # Panics
    /// Unless there is one function for each input and flip-flop, and the signals are of this netlist.
    pub fn simulate(&mut self, netlist: &Netlist, inputs: &[Bdd], wanted: &[Signal]) -> Result<Vec<Bdd>, StopReason> {
        let (graph, edges) = Graph::of(&netlist.full_scan());
        assert_eq!(inputs.len(), graph.input_count(), "one function for each input and flip-flop");
        let given: Vec<(usize, Bdd)> = (1..).zip(inputs.iter().copied()).collect();
        self.simulate_graph(&graph, &given, &wanted.iter().map(|&signal| edges[signal]).collect::<Vec<_>>())
    }

    /// The `given` nodes must cut every path from `wanted` to an input.
    pub(crate) fn simulate_graph(
        &mut self,
        graph: &Graph,
        given: &[(usize, Bdd)],
        wanted: &[Edge],
    ) -> Result<Vec<Bdd>, StopReason> {
        let mut functions = vec![Bdd::FALSE; graph.len()];
        let mut is_given = vec![false; graph.len()];
        given.iter().for_each(|&(node, function)| (functions[node], is_given[node]) = (function, true));
        let needed = graph.cone(wanted.iter().copied(), |node| is_given[node]);
        let gates = || graph.gates().filter(|&(node, _)| needed[node] && !is_given[node]);

        let mut last_reader = vec![0; graph.len()];
        for (node, gate) in gates() {
            gate.fanins.iter().for_each(|fanin| last_reader[fanin.node()] = node);
        }
        wanted.iter().for_each(|edge| last_reader[edge.node()] = usize::MAX);

        let callers_nodes = self.existing_nodes();
        let mut threshold = NODES_BEFORE_FIRST_COLLECTION.max(2 * self.node_count());
        for (node, gate) in gates() {
            let [f, g] = gate.fanins.map(|fanin| fanin.through(&functions));
            let apply = |manager: &mut Self| if gate.is_xor { manager.xor(f, g) } else { manager.and(f, g) };
            let mut result = if self.node_count() < threshold { apply(self) } else { Err(StopReason::MemoryLimit) };
            if result == Err(StopReason::MemoryLimit) {
                let alive = (0..node).filter(|&earlier| last_reader[earlier] >= node).map(|earlier| functions[earlier]);
                self.sweep(callers_nodes.clone(), alive);
                // So near the limit, collections would follow each other with little work between them.
                if self.node_count() > self.node_limit - self.node_limit / 8 {
                    return Err(StopReason::MemoryLimit);
                }
                threshold = threshold.max(2 * self.node_count());
                result = apply(self);
            }
            functions[node] = result?;
        }
        Ok(wanted.iter().map(|edge| edge.through(&functions)).collect())
    }
}
