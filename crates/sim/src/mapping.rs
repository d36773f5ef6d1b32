//! Fuses a graph's nodes into three-input functions of the least total cost, by cuts and area flow.

use crate::lut_graph::{Lut, LutGraph};
use crate::operation::VARIABLES;

const CUTS_KEPT: usize = 4;
const REFINEMENTS: usize = 2;

#[derive(Clone, Copy, Default)]
struct Cuts {
    best_first: [Lut; CUTS_KEPT],
    len: u8,
}

impl Cuts {
    fn as_slice(&self) -> &[Lut] {
        &self.best_first[..usize::from(self.len)]
    }
}

/// Rewrites every node as a function of its best cut, which leaves the fused nodes unread. `cost` gives the
/// price of a truth table.
pub(crate) fn fuse(graph: &mut LutGraph, cost: impl Fn(u8) -> f32) {
    let flow = |cut: &Lut, shares: &[f32]| {
        cost(cut.table) + cut.leaves().iter().map(|&leaf| shares[leaf as usize]).sum::<f32>()
    };
    let mut expected_readers: Vec<f32> = count_readers(graph).into_iter().map(|count| count.max(1) as f32).collect();
    // The operations that a reader pays for by using each node as a leaf.
    let mut shares = vec![0.0f32; graph.nodes.len()];
    let mut cuts = vec![Cuts::default(); graph.nodes.len()];
    let mut candidates = Vec::new();

    for node in graph.inputs..graph.nodes.len() {
        enumerate(&graph.nodes[node], &cuts, &mut candidates);
        candidates.sort_by(|x, y| flow(x, &shares).total_cmp(&flow(y, &shares)).then(x.len.cmp(&y.len)));
        // Small cuts are the ones that a reader can extend, so the smallest stays whatever its flow.
        if let Some(smallest) = (0..candidates.len()).min_by_key(|&index| candidates[index].len)
            && smallest >= CUTS_KEPT
        {
            candidates.swap(smallest, CUTS_KEPT - 1);
        }
        candidates.truncate(CUTS_KEPT);
        cuts[node].best_first[..candidates.len()].copy_from_slice(&candidates);
        cuts[node].len = candidates.len() as u8;
        graph.nodes[node] = candidates[0];
        shares[node] = flow(&candidates[0], &shares) / expected_readers[node];
    }

    for _ in 0..REFINEMENTS {
        for (expected, actual) in expected_readers.iter_mut().zip(count_readers(graph)) {
            *expected = ((*expected + 2.0 * actual as f32) / 3.0).max(1.0);
        }
        for node in graph.inputs..graph.nodes.len() {
            let best = cuts[node].as_slice().iter().min_by(|x, y| flow(x, &shares).total_cmp(&flow(y, &shares)));
            graph.nodes[node] = best.copied().unwrap_or(graph.nodes[node]);
            shares[node] = flow(&graph.nodes[node], &shares) / expected_readers[node];
        }
    }
}

/// How often each node is read by an output, or by a node that an output depends on.
pub(crate) fn count_readers(graph: &LutGraph) -> Vec<u32> {
    let mut readers = vec![0; graph.nodes.len()];
    graph.outputs.iter().for_each(|output| readers[output.node as usize] += 1);
    for (node, lut) in graph.nodes.iter().enumerate().rev() {
        if readers[node] > 0 {
            lut.leaves().iter().for_each(|&leaf| readers[leaf as usize] += 1);
        }
    }
    readers
}

/// Lists the cuts of a node that come from one cut of each fan-in.
fn enumerate(lut: &Lut, cuts: &[Cuts], found: &mut Vec<Lut>) {
    let itself = lut.nodes.map(|node| Lut { nodes: [node, 0, 0], len: 1, table: VARIABLES[0] });
    let absent = Lut::default();
    let choices = |pin: usize| {
        let present = pin < usize::from(lut.len);
        let deeper = if present { cuts[lut.nodes[pin] as usize].as_slice() } else { &[] };
        deeper.iter().chain([if present { &itself[pin] } else { &absent }])
    };
    found.clear();
    for a in choices(0) {
        for b in choices(1) {
            let Some(both) = union(*a, b) else { continue };
            for c in choices(2) {
                let Some(mut cut) = union(both, c) else { continue };
                cut.nodes[..usize::from(cut.len)].sort_unstable();
                cut.table = lut.apply([a, b, c].map(|part| table_over(part, &cut)));
                let cut = without_unused_leaves(cut);
                if found.iter().all(|other| other.leaves() != cut.leaves()) {
                    found.push(cut);
                }
            }
        }
    }
}

/// The leaves of both, unless they are more than three. The table is left to the caller.
fn union(mut all: Lut, other: &Lut) -> Option<Lut> {
    for &leaf in other.leaves() {
        if !all.leaves().contains(&leaf) {
            *all.nodes.get_mut(usize::from(all.len))? = leaf;
            all.len += 1;
        }
    }
    Some(all)
}

/// The truth table of `part` over the leaves of `whole`. A leaf that `whole` lacks is taken as 0.
fn table_over(part: &Lut, whole: &Lut) -> u8 {
    part.apply(
        part.nodes.map(|leaf| whole.leaves().iter().position(|&node| node == leaf).map_or(0, |at| VARIABLES[at])),
    )
}

fn without_unused_leaves(cut: Lut) -> Lut {
    let mut kept = Lut::default();
    for (pin, &leaf) in cut.leaves().iter().enumerate() {
        if (cut.table ^ (cut.table >> (1 << pin))) & !VARIABLES[pin] != 0 {
            kept.nodes[usize::from(kept.len)] = leaf;
            kept.len += 1;
        }
    }
    if kept.len == cut.len { cut } else { Lut { table: table_over(&cut, &kept), ..kept } }
}
