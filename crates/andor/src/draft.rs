use rustc_hash::FxHashMap;

use crate::timing::{self, GATE, Ticks};
use crate::{AndOrCircuit, Gate, NodeId, Op, Path};

/// A circuit under construction, which knows when each signal is ready.
#[derive(Clone)]
pub(crate) struct Draft {
    inputs: usize,
    gates: Vec<Gate>,
    times: Vec<Ticks>,
    /// The gates made so far, if equal ones are merged.
    known: Option<FxHashMap<Gate, NodeId>>,
}

impl Draft {
    /// Makes every gate that it is asked for.
    pub(crate) fn formula(arrival: &[Ticks]) -> Self {
        Self { inputs: arrival.len(), gates: Vec::new(), times: arrival.to_vec(), known: None }
    }

    /// Makes equal gates once.
    pub(crate) fn sharing(arrival: &[Ticks]) -> Self {
        Self { known: Some(FxHashMap::default()), ..Self::formula(arrival) }
    }

    pub(crate) fn time(&self, id: NodeId) -> Ticks {
        self.times[id.index()]
    }

    pub(crate) fn join(&mut self, op: Op, a: NodeId, b: NodeId) -> NodeId {
        let (gate, new) = (Gate::new(op, [a.min(b), a.max(b)]), NodeId(self.times.len() as u32));
        let id = self.known.as_mut().map_or(new, |known| *known.entry(gate).or_insert(new));
        if id == new {
            self.gates.push(gate);
            self.times.push(self.time(a).max(self.time(b)) + GATE);
        }
        id
    }

    /// The fastest tree of one gate on at least one signal.
    pub(crate) fn tree(&mut self, op: Op, leaves: impl IntoIterator<Item = NodeId>) -> NodeId {
        let leaves: Vec<_> = leaves.into_iter().map(|id| (self.time(id), id)).collect();
        timing::huffman(leaves, |a, b| self.join(op, a, b)).1
    }

    /// One tree for each run of a path. These are the inputs of an alternating path.
    pub(crate) fn run_trees(&mut self, path: &Path) -> Vec<NodeId> {
        let runs = path.runs().into_iter().enumerate();
        runs.map(|(place, run)| self.tree(path.first_op().after(place), run.map(|input| NodeId(input as u32))))
            .collect()
    }

    /// Drops the gates that no output needs.
    pub(crate) fn finish(self, outputs: impl IntoIterator<Item = NodeId>) -> AndOrCircuit {
        let outputs: Vec<_> = outputs.into_iter().collect();
        let mut needed = vec![false; self.times.len()];
        outputs.iter().for_each(|id| needed[id.index()] = true);
        for (place, gate) in self.gates.iter().enumerate().rev() {
            if needed[self.inputs + place] {
                gate.fanins().iter().for_each(|id| needed[id.index()] = true);
            }
        }
        let mut renamed: Vec<_> = (0..self.inputs as u32).map(NodeId).collect();
        let mut gates = Vec::new();
        for (gate, &needed) in self.gates.iter().zip(&needed[self.inputs..]) {
            renamed.push(NodeId((self.inputs + gates.len()) as u32));
            gates.extend(needed.then(|| gate.map(|id| renamed[id.index()])));
        }
        AndOrCircuit::new(self.inputs, gates, outputs.iter().map(|id| renamed[id.index()]).collect())
            .expect("each gate is made after those that it reads")
    }
}
