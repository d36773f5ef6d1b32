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
#[derive(Debug)]
pub(crate) struct LutGraph {
    pub(crate) inputs: usize,
    pub(crate) nodes: Vec<Lut>,
    pub(crate) outputs: Vec<Literal>,
}

impl LutGraph {
    /// The graph from the inputs and flip-flops of `netlist` to `outputs`.
    pub(crate) fn new(netlist: &Netlist, outputs: &[Signal]) -> Self {
        let mut literals = netlist.signal_map(Literal::default());
        let states = netlist.flip_flops().iter().map(|flip_flop| flip_flop.output);
        let mut nodes = Vec::with_capacity(netlist.signal_count());
        for source in netlist.inputs().iter().copied().chain(states) {
            literals[source].node = nodes.len() as u32;
            nodes.push(Lut::default());
        }
        let inputs = nodes.len();

        let mut known: FxHashMap<Lut, u32> = FxHashMap::default();
        let mut add = |kind: GateKind, fanins: &[Literal]| {
            let tables = fanins.iter().zip(VARIABLES).map(|(fanin, table)| if fanin.inverted { !table } else { table });
            let table = kind.evaluate(tables.map(u64::from)) as u8;
            let nodes_read = std::array::from_fn(|pin| fanins.get(pin).map_or(0, |fanin| fanin.node));
            let lut = Lut { nodes: nodes_read, len: fanins.len() as u8, table };
            let node = *known.entry(lut).or_insert_with(|| {
                nodes.push(lut);
                nodes.len() as u32 - 1
            });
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
        Self { inputs, nodes, outputs: outputs.iter().map(|&output| literals[output]).collect() }
    }
}
