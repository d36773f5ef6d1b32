//! Most equalities that logic optimisation leaves are local, and a truth table shows them without SAT.

use smallvec::SmallVec;

use crate::graph::{Edge, Graph};

const MOST_LEAVES: usize = 10;
const MOST_GATES: usize = 40;

/// Whether two edges are equal as functions of some nearby nodes, and so equal.
pub(crate) fn equal_in_window(graph: &Graph, a: Edge, b: Edge) -> bool {
    let mut leaves: SmallVec<[usize; 16]> = [a.node(), b.node()].into_iter().filter(|&node| node != 0).collect();
    leaves.dedup();
    let mut inner: SmallVec<[usize; 64]> = SmallVec::new();
    while inner.len() < MOST_GATES {
        // Open the leaf that adds the fewest new ones, and of those the latest.
        let unseen = |node: usize| {
            let fanins = graph.gate_at(node)?.fanins.map(Edge::node);
            Some(fanins.into_iter().filter(|fanin| !leaves.contains(fanin) && !inner.contains(fanin)).collect())
        };
        let choices = leaves.iter().enumerate().filter_map(|(position, &leaf)| Some((position, leaf, unseen(leaf)?)));
        let best = choices.min_by_key(|(_, leaf, added): &(_, _, SmallVec<[usize; 2]>)| {
            (*leaf != a.node() && *leaf != b.node(), added.len(), std::cmp::Reverse(*leaf))
        });
        let Some((position, leaf, added)) = best.filter(|(.., added)| leaves.len() + added.len() <= MOST_LEAVES + 1)
        else {
            break;
        };
        leaves.swap_remove(position);
        leaves.extend(added);
        inner.push(leaf);
    }
    inner.sort_unstable();

    let nodes: SmallVec<[usize; 64]> =
        [0].into_iter().chain(leaves.iter().copied()).chain(inner.iter().copied()).collect();
    let local =
        |edge: Edge| Edge::to(nodes.iter().position(|&node| node == edge.node()).unwrap_or(0)) ^ edge.is_inverted();
    let gates: SmallVec<[_; 64]> =
        inner.iter().filter_map(|&node| graph.gate_at(node)).map(|gate| (gate, gate.fanins.map(local))).collect();
    let (a, b) = (local(a), local(b));
    (0..1u64 << leaves.len().saturating_sub(6)).all(|word| {
        let mut values: SmallVec<[u64; 64]> = SmallVec::from_elem(0, 1 + leaves.len());
        for leaf in 0..leaves.len() {
            carryforge_sim::Stimulus::Exhaustive.fill(leaf, word, &mut values[1 + leaf..2 + leaf]);
        }
        for (gate, [x, y]) in &gates {
            values.push(gate.evaluate(x.through(&values), y.through(&values)));
        }
        a.through(&values) == b.through(&values)
    })
}
