//! A netlist as a graph of look-up tables with at most three inputs, with equal nodes shared.

use carryforge_netlist::{GateKind, Netlist, Signal};
use rustc_hash::FxHashMap;

use crate::operation::VARIABLES;

/// A function of up to three nodes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Lut {
    pub(crate) nodes: [u32; 3],
    pub(crate) len: u8,
    pub(crate) table: u8,
}

impl Lut {
    pub(crate) fn leaves(&self) -> &[u32] {
        &self.nodes[..usize::from(self.len)]
    }

    /// Its truth table when its inputs have the given truth tables.
    pub(crate) fn apply(&self, [a, b, c]: [u8; 3]) -> u8 {
        let select = |by: u8, if_one: u8, if_zero: u8| (by & if_one) | (!by & if_zero);
        let bit = |row: u8| (self.table >> row & 1).wrapping_neg();
        let pair = |row: u8| select(a, bit(row + 1), bit(row));
        select(c, select(b, pair(6), pair(4)), select(b, pair(2), pair(0)))
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Literal {
    pub(crate) node: u32,
    pub(crate) inverted: bool,
}

impl Literal {
    fn inverted_if(self, invert: bool) -> Self {
        Self { inverted: self.inverted != invert, ..self }
    }
}

/// The first `inputs` nodes are the inputs. The others read only earlier nodes.
#[derive(Clone, Debug)]
pub(crate) struct LutGraph {
    pub(crate) inputs: usize,
    pub(crate) nodes: Vec<Lut>,
    pub(crate) outputs: Vec<Literal>,
}

impl LutGraph {
    /// The graph from the inputs and flip-flops of `netlist` to `outputs`.
    pub(crate) fn new(netlist: &Netlist, outputs: &[Signal]) -> Self {
        let mut literals = netlist.signal_map(Literal::default());
        let mut nodes = Vec::with_capacity(netlist.signal_count());
        for source in netlist.scan_sources() {
            literals[source].node = nodes.len() as u32;
            nodes.push(Lut::default());
        }
        let inputs = nodes.len();

        let mut nodes = SharedNodes { first_readers: vec![None; inputs], nodes, others: FxHashMap::default() };
        let mut add = |kind: GateKind, fanins: &[Literal]| {
            let tables = fanins.iter().zip(VARIABLES).map(|(fanin, table)| if fanin.inverted { !table } else { table });
            let table = kind.evaluate(tables.map(u64::from)) as u8;
            let nodes_read = std::array::from_fn(|pin| fanins.get(pin).map_or(0, |fanin| fanin.node));
            let node = nodes.find_or_add(Lut { nodes: nodes_read, len: fanins.len() as u8, table });
            Literal { node, inverted: false }
        };

        let needed = netlist.fanin_cone(outputs.iter().copied());
        for gate in netlist.gates().filter(|gate| needed[gate.output]) {
            let (kind, invert) = gate.kind.split_inversion();
            let fanins = gate.fanins.iter().map(|&fanin| literals[fanin]);
            let literal = match *gate.fanins {
                [a, b, c] if matches!(kind, GateKind::Maj | GateKind::Mux) => {
                    add(kind, &[a, b, c].map(|s| literals[s]))
                }
                _ => fanins.reduce(|left, right| add(kind, &[left, right])).unwrap_or_else(|| add(kind, &[])),
            };
            literals[gate.output] = literal.inverted_if(invert);
        }
        Self { inputs, nodes: nodes.nodes, outputs: outputs.iter().map(|&output| literals[output]).collect() }
    }
}

/// Each node once. Most are found beside their latest fan-in, which is in cache when a large table is not.
struct SharedNodes {
    nodes: Vec<Lut>,
    /// For each node, the first one whose latest fan-in it is.
    first_readers: Vec<Option<u32>>,
    others: FxHashMap<Lut, u32>,
}

impl SharedNodes {
    fn find_or_add(&mut self, lut: Lut) -> u32 {
        let new = self.nodes.len() as u32;
        let first = lut.leaves().iter().max().map(|&latest| *self.first_readers[latest as usize].get_or_insert(new));
        let node = match first {
            Some(first) if first == new || self.nodes[first as usize] == lut => first,
            _ => *self.others.entry(lut).or_insert(new),
        };
        if node == new {
            self.nodes.push(lut);
            self.first_readers.push(None);
        }
        node
    }
}
