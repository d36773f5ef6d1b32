//! Recovers full and half adders, as functions of at most three earlier nodes.

use carryforge_netlist::{Budget, GateKind, GateSink};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::final_adder::Signatures;
use crate::graph::{Edge, Graph};
use crate::sweep::{Queries, equal_in_window};
use crate::verdict::Finding;

const MOST_CUTS: usize = 16;
const CONFLICTS_A_PARTNER: u64 = 50;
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
    /// A gate that `outputs` do not depend on gets only its first, lest it pass for half of a full adder.
    pub(super) fn new(graph: &Graph, outputs: &[Edge]) -> Self {
        let is_live = graph.cone(outputs.iter().copied(), |_| false);
        let mut all: Vec<Vec<Cut>> = vec![Vec::new(); graph.len()];
        for (node, gate) in graph.gates() {
            let most = if is_live[node] { MOST_CUTS } else { 1 };
            let itself = gate.fanins.map(|fanin| Cut::of_itself(fanin.node()));
            let choices = |pin: usize| [&itself[pin]].into_iter().chain(&all[gate.fanins[pin].node()]);
            let mut cuts: Vec<Cut> = Vec::new();
            for (x, y) in choices(0).flat_map(|x| choices(1).map(move |y| (x, y))) {
                let mut leaves: SmallVec<[u32; 6]> = x.leaves.iter().chain(&y.leaves).copied().collect();
                leaves.sort_unstable();
                leaves.dedup();
                if leaves.len() <= 3 && cuts.len() < most && cuts.iter().all(|cut| cut.leaves[..] != leaves[..]) {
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

    /// Optimisation can leave a full adder's carry, or its sum, without a cut on the adder's inputs.
    /// This finds such partners by simulation, proves them, and gives them that cut.
    pub(super) fn add_partners(&mut self, graph: &Graph, signatures: &Signatures, budget: &Budget) {
        let levels = graph.levels();
        let budget = budget.clone().with_work_limit(CONFLICTS_A_PARTNER);
        let (mut extended, mut queries) = (graph.clone(), Queries::default());
        let mut halves: Vec<_> = self.roles().into_iter().filter(|(_, roles)| *roles != [true; 2]).collect();
        halves.sort_unstable();
        for (leaves, [_, has_sum]) in halves {
            let (kind, polarities) = if has_sum { (GateKind::Maj, 0..4) } else { (GateKind::Xor, 0..1) };
            for polarity in polarities {
                let pins: [Edge; 3] =
                    std::array::from_fn(|pin| Edge::to(leaves[pin] as usize) ^ (polarity >> pin & 1 == 1));
                // Leaves on lower levels cannot depend on the partner, so the rewriting still ends.
                let is_above = |edge: &Edge| pins.iter().all(|pin| levels[pin.node()] < levels[edge.node()]);
                for partner in signatures.edges_with(signatures.of_gate(kind, &pins)).filter(is_above) {
                    let plain = extended.gate(kind, &pins);
                    if equal_in_window(&extended, plain, partner)
                        || queries.compare(&extended, plain, partner, &budget) == Finding::Equal
                    {
                        let tables = pins
                            .iter()
                            .zip(VARIABLES)
                            .map(|(pin, table)| if pin.is_inverted() { !table } else { table });
                        let table = kind.evaluate(tables.map(u64::from)) as u8;
                        let table = if partner.is_inverted() { !table } else { table };
                        self.0[partner.node()].push(Cut { leaves: leaves.clone(), table });
                    }
                }
            }
        }
    }

    /// For each three leaves with either, whether some node is their majority, and their parity.
    fn roles(&self) -> FxHashMap<Leaves, [bool; 2]> {
        let mut roles: FxHashMap<Leaves, [bool; 2]> = FxHashMap::default();
        for cut in self.0.iter().flatten().filter(|cut| cut.leaves.len() == 3 && (cut.is_parity() || cut.is_majority()))
        {
            roles.entry(cut.leaves.clone()).or_default()[usize::from(cut.is_parity())] = true;
        }
        roles
    }

    pub(super) fn of(&self, node: usize) -> &[Cut] {
        &self.0[node]
    }

    /// The cut by which each gate is rewritten. A sum and a carry over the same leaves get those, so
    /// that their products cancel at once. An input gets no leaves.
    pub(super) fn choose(&self, cells: &[(usize, Vec<usize>)]) -> Vec<Cut> {
        let roles = self.roles();
        // A majority can arise inside an XOR by chance. A real carry goes on to be added.
        let mut is_added = vec![false; self.0.len()];
        self.0
            .iter()
            .flatten()
            .filter(|cut| cut.is_parity())
            .flat_map(|cut| &cut.leaves)
            .for_each(|&leaf| is_added[leaf as usize] = true);
        let added_cuts = self.0.iter().zip(is_added).filter(|&(_, is_added)| is_added).flat_map(|(cuts, _)| cuts);
        let real_carries: FxHashSet<&Leaves> =
            added_cuts.filter(|cut| cut.is_majority()).map(|cut| &cut.leaves).collect();

        let rank = |cut: &&Cut| match roles.get(&cut.leaves) {
            Some([true, true]) if cut.is_parity() || cut.is_majority() => {
                usize::from(!real_carries.contains(&cut.leaves))
            }
            _ if cut.leaves.len() == 2 && cut.is_parity() => 2,
            _ => 3,
        };
        let best = |cuts: &Vec<Cut>| cuts.iter().min_by_key(rank).cloned().unwrap_or_default();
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
