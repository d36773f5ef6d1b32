//! The cost and the pin-to-pin delays of each block.

use std::collections::BTreeMap;

use carryforge_netlist::{GateKind, Netlist, Time};
use carryforge_prefix::AdderOptions;

use crate::composition::{Block, Composition};
use crate::error::HybridError;
use crate::scheme::Scheme;

mod file;

/// The time of a signal that never switches, and the delay of a path that does not exist.
pub(crate) const NEVER: f64 = f64::NEG_INFINITY;

/// One block's cost, and its delay from each input to each output that depends on it.
///
/// Inputs are numbered from the carry-in, 0, so bit `i` of both operands is input `i + 1`. Output `k`
/// is sum bit `k`, and the last is the carry-out.
#[derive(Clone, Debug, PartialEq)]
pub struct BlockTable {
    block: Block,
    cost: f64,
    /// For each output, the delays from the inputs that it depends on.
    delays: Vec<Vec<f64>>,
}

impl BlockTable {
    /// The widest block that can have a table.
    pub const MAX_WIDTH: usize = 256;

    /// Asks `delay(input, output)` for every input that an output depends on.
    ///
    /// # Errors
    /// If the width is 0 or past [`MAX_WIDTH`](Self::MAX_WIDTH), or a figure is not from 0 to 1e9.
    pub fn new(block: Block, cost: f64, mut delay: impl FnMut(usize, usize) -> f64) -> Result<Self, HybridError> {
        HybridError::check_width(block.width)?;
        HybridError::check_length(
            "bits or fewer in a block with a table",
            block.width.min(Self::MAX_WIDTH),
            block.width,
        )?;
        let row = |output: usize| (0..=(output + 1).min(block.width)).map(|input| delay(input, output)).collect();
        let table = Self { block, cost, delays: (0..=block.width).map(row).collect() };
        let is_sound = table.delays.iter().flatten().chain([&cost]).all(|figure| (0.0..=Time::LIMIT).contains(figure));
        if is_sound { Ok(table) } else { Err(HybridError::BadTable(block)) }
    }

    /// The block.
    pub fn block(&self) -> Block {
        self.block
    }

    /// Its area, its power, or whatever else adds up over blocks.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The delay from an input to an output, if the output depends on it.
    pub fn delay(&self, input: usize, output: usize) -> Option<f64> {
        self.delays.get(output)?.get(input).copied()
    }

    /// For each output: when the operands alone make it ready, and its delay from the carry-in.
    pub(crate) fn respond<'a>(&'a self, operands: &'a [f64]) -> impl Iterator<Item = (f64, f64)> + 'a {
        self.delays.iter().map(move |row| {
            (row[1..].iter().zip(operands).map(|(delay, time)| delay + time).fold(NEVER, f64::max), row[0])
        })
    }
}

/// The blocks that a search may use.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tables(BTreeMap<Block, BlockTable>);

impl Tables {
    /// Every scheme at these widths, with no library. Widths that no table can have are left out.
    ///
    /// The cost is in two-input gates, with an XOR as two and a multiplexer as three. Delays are in
    /// levels: an XOR, a multiplexer, or an AND followed by an OR takes one.
    pub fn unit_gates(widths: impl IntoIterator<Item = usize>) -> Self {
        let widths = widths.into_iter().filter(|width| (1..=BlockTable::MAX_WIDTH).contains(width));
        let blocks = widths.flat_map(|width| Scheme::ALL.iter().map(move |&scheme| Block::new(scheme, width)));
        let table =
            |block| unit_gate_table(block, &Composition(vec![block]).netlist("block", true, AdderOptions::default())?);
        blocks.filter_map(|block| table(block).ok()).collect()
    }

    /// The widths worth a table for an adder of `width` bits: all up to 16, fewer up to 64, and `width`
    /// itself if it is at most 128.
    pub fn usual_widths(width: usize) -> impl Iterator<Item = usize> + Clone {
        (1..=width.min(128))
            .filter(move |&bits| bits <= 16 || bits == width || [20, 24, 28, 32, 48, 64].contains(&bits))
    }

    /// Adds a table, in place of any earlier one for its block.
    pub fn insert(&mut self, table: BlockTable) {
        self.0.insert(table.block, table);
    }

    /// The table of a block.
    pub fn get(&self, block: Block) -> Option<&BlockTable> {
        self.0.get(&block)
    }

    /// Every table, by scheme, sizing and width.
    pub fn iter(&self) -> impl Iterator<Item = &BlockTable> + Clone {
        self.0.values()
    }

    pub(crate) fn require(&self, block: Block) -> Result<&BlockTable, HybridError> {
        self.get(block).ok_or(HybridError::MissingBlock(block))
    }
}

impl FromIterator<BlockTable> for Tables {
    fn from_iter<I: IntoIterator<Item = BlockTable>>(tables: I) -> Self {
        Self(tables.into_iter().map(|table| (table.block, table)).collect())
    }
}

/// The cost and the delay of a gate.
fn unit_gate(kind: GateKind, fanins: usize) -> (f64, f64) {
    match kind.split_inversion().0 {
        GateKind::And | GateKind::Or => ((fanins - 1) as f64, f64::from(fanins.next_power_of_two().ilog2()) / 2.0),
        GateKind::Xor => (2.0, 1.0),
        GateKind::Mux => (3.0, 1.0),
        _ => (0.0, 0.0),
    }
}

pub(crate) fn unit_gate_cost(netlist: &Netlist) -> f64 {
    netlist.gates().map(|gate| unit_gate(gate.kind, gate.fanins.len()).0).sum()
}

/// The times of the outputs, given that of each input by its position.
pub(crate) fn unit_gate_times(netlist: &Netlist, arrival: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut times = netlist.signal_map(NEVER);
    netlist.inputs().iter().enumerate().for_each(|(pin, &input)| times[input] = arrival(pin));
    for gate in netlist.gates() {
        times[gate.output] = gate.fanins.iter().map(|&fanin| times[fanin]).fold(NEVER, f64::max)
            + unit_gate(gate.kind, gate.fanins.len()).1;
    }
    netlist.outputs().iter().map(|&output| times[output]).collect()
}

fn unit_gate_table(block: Block, netlist: &Netlist) -> Result<BlockTable, HybridError> {
    let from = |input| {
        unit_gate_times(netlist, |pin| if pins_of(input, block.width).any(|own| own == pin) { 0.0 } else { NEVER })
    };
    let delays: Vec<Vec<f64>> = (0..=block.width).map(from).collect();
    BlockTable::new(block, unit_gate_cost(netlist), |input, output| delays[input][output])
}

/// The positions among `a`, `b` and `cin` that make up one input of a table.
pub(crate) fn pins_of(input: usize, width: usize) -> impl Iterator<Item = usize> {
    input.checked_sub(1).map_or([2 * width; 2], |bit| [bit, width + bit]).into_iter()
}
