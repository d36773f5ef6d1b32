//! Recovers full and half adders, as functions of at most three earlier nodes.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::graph::Graph;

const MOST_CUTS: usize = 16;
const VARIABLES: [u8; 3] = [0xAA, 0xCC, 0xF0];

pub(super) type Leaves = SmallVec<[u32; 3]>;

/// A node's function of some nodes that cut it off from the inputs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Cut {
    /// Ascending.
    pub(super) leaves: Leaves,
    pub(super) table: u8,
}

impl Cut {
    fn of_itself(node: usize) -> Self {
        Self { leaves: smallvec![node as u32], table: VARIABLES[0] }
    }

    /// Whether it is the XOR or XNOR of two or three leaves.
    pub(super) fn is_parity(&self) -> bool {
        matches!((self.leaves.len(), self.table), (2, 0x66 | 0x99) | (3, 0x96 | 0x69))
    }

    /// Whether it is the majority of three leaves, some of them perhaps inverted.
    fn is_majority(&self) -> bool {
        self.leaves.len() == 3 && matches!(self.table, 0xE8 | 0x17 | 0xD4 | 0x2B | 0xB2 | 0x4D | 0x8E | 0x71)
    }

    fn table_over(&self, leaves: &[u32]) -> u8 {
        let variable = |leaf: &u32| VARIABLES[leaves.binary_search(leaf).unwrap_or(0)];
        let variables: SmallVec<[u8; 3]> = self.leaves.iter().map(variable).collect();
        let rows = (0..1 << variables.len()).filter(|row| self.table >> row & 1 == 1);
        let minterm = |row: u8| {
            variables.iter().zip(0..).fold(0xFF, |all, (&v, bit)| all & if row >> bit & 1 == 1 { v } else { !v })
        };
        rows.fold(0, |table, row| table | minterm(row))
    }
}

/// For each gate, its cuts. The first is that of its own fan-ins.
pub(super) struct Cuts(Vec<Vec<Cut>>);

impl Cuts {
    pub(super) fn new(graph: &Graph) -> Self {
        let mut all: Vec<Vec<Cut>> = vec![Vec::new(); graph.len()];
        for (node, gate) in graph.gates() {
            let itself = gate.fanins.map(|fanin| Cut::of_itself(fanin.node()));
            let choices = |pin: usize| [&itself[pin]].into_iter().chain(&all[gate.fanins[pin].node()]);
            let mut cuts: Vec<Cut> = Vec::new();
            for (x, y) in choices(0).flat_map(|x| choices(1).map(move |y| (x, y))) {
                let mut leaves: SmallVec<[u32; 6]> = x.leaves.iter().chain(&y.leaves).copied().collect();
                leaves.sort_unstable();
                leaves.dedup();
                if leaves.len() <= 3 && cuts.len() < MOST_CUTS && cuts.iter().all(|cut| cut.leaves[..] != leaves[..]) {
                    let table = |cut: &Cut, pin: usize| {
                        cut.table_over(&leaves) ^ u8::from(gate.fanins[pin].is_inverted()).wrapping_neg()
                    };
                    cuts.push(Cut { table: gate.evaluate(table(x, 0), table(y, 1)), leaves: leaves[..].into() });
                }
            }
            all[node] = cuts;
        }
        Self(all)
    }

    pub(super) fn of(&self, node: usize) -> &[Cut] {
        &self.0[node]
    }

    /// The cut by which each gate is rewritten. A sum and a carry over the same leaves get those, so
    /// that their products cancel at once. An input gets no leaves.
    pub(super) fn choose(&self, cells: &[(usize, Vec<usize>)]) -> Vec<Cut> {
        let mut roles: FxHashMap<&Leaves, [bool; 2]> = FxHashMap::default();
        for cut in self.0.iter().flatten().filter(|cut| cut.leaves.len() == 3 && (cut.is_parity() || cut.is_majority()))
        {
            roles.entry(&cut.leaves).or_default()[usize::from(cut.is_parity())] = true;
        }
        let in_full_adder =
            |cut: &&Cut| (cut.is_parity() || cut.is_majority()) && roles.get(&cut.leaves) == Some(&[true; 2]);
        let in_half_adder = |cut: &&Cut| cut.leaves.len() == 2 && cut.is_parity();
        let best = |cuts: &Vec<Cut>| {
            let cut = cuts.iter().find(in_full_adder).or_else(|| cuts.iter().find(in_half_adder));
            cut.or(cuts.first()).cloned().unwrap_or_default()
        };
        let mut chosen: Vec<Cut> = self.0.iter().map(best).collect();
        for (node, pins) in cells {
            let on_pins = |cut: &&Cut| cut.leaves.iter().all(|&leaf| pins.contains(&(leaf as usize)));
            if let Some(cut) = self.0[*node].iter().find(on_pins) {
                chosen[*node] = cut.clone();
            }
        }
        chosen
    }
}
