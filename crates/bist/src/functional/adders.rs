//! Finds the full adders of any netlist, whatever gates they are made of and whichever of their pins are inverted.

use std::collections::BTreeMap;

use carryforge_netlist::{Netlist, Signal};

/// The cuts that are kept for each signal, and the gates of one adder.
const MOST_CUTS: usize = 24;
const MOST_GATES: usize = 32;
/// The eight rows of three inputs, one in each bit.
const ROWS: [u8; 3] = [0xAA, 0xCC, 0xF0];

/// Gates that read only three signals, and of which others read only a sum and a carry.
#[derive(Clone, Debug)]
pub(super) struct Adder {
    pub(super) inputs: [Signal; 3],
    pub(super) outputs: [Signal; 2],
    /// In order.
    pub(super) gates: Vec<Signal>,
}

/// The truth tables of some gates, in order. `tamper` sees each pin, and with `None` each output, and may replace it.
fn tables(
    netlist: &Netlist,
    inputs: &[Signal],
    gates: &[Signal],
    tamper: impl Fn(Signal, Option<usize>, u8) -> u8,
) -> Vec<u8> {
    let mut tables: Vec<u8> = Vec::new();
    for &gate in gates {
        let pin = |(pin, fanin): (usize, &Signal)| {
            let table = match inputs.iter().position(|input| input == fanin) {
                Some(input) => ROWS[input],
                None => gates.binary_search(fanin).map_or(0, |at| tables[at]),
            };
            u64::from(tamper(gate, Some(pin), table))
        };
        let table =
            netlist.kind(gate).map_or(0, |kind| kind.evaluate(netlist.fanins(gate).iter().enumerate().map(pin)));
        tables.push(tamper(gate, None, table as u8));
    }
    tables
}

impl Adder {
    /// The truth tables of the sum and the carry, with what `tamper` makes of each pin or output of a gate.
    pub(super) fn tables(&self, netlist: &Netlist, tamper: impl Fn(Signal, Option<usize>, u8) -> u8) -> [u8; 2] {
        let all = tables(netlist, &self.inputs, &self.gates, tamper);
        self.outputs.map(|output| self.gates.binary_search(&output).map_or(0, |at| all[at]))
    }
}

/// The gates between a cut and some roots, in order, unless they are too many.
fn cone(netlist: &Netlist, cut: &[Signal], roots: &[Signal]) -> Option<Vec<Signal>> {
    let (mut gates, mut pending) = (Vec::new(), roots.to_vec());
    while let Some(signal) = pending.pop() {
        if !cut.contains(&signal) && !gates.contains(&signal) {
            gates.push(signal);
            pending.extend(netlist.fanins(signal));
            (gates.len() <= MOST_GATES).then_some(())?;
        }
    }
    gates.sort_unstable();
    Some(gates)
}

pub(super) fn find(netlist: &Netlist) -> Vec<Adder> {
    let majorities: Vec<u8> = (0..8)
        .map(|inverted: usize| [0, 1, 2].map(|at| if inverted >> at & 1 == 1 { !ROWS[at] } else { ROWS[at] }))
        .map(|[a, b, c]| a & b | c & (a | b))
        .collect();
    let parity = ROWS[0] ^ ROWS[1] ^ ROWS[2];

    // For each cut of three signals, the gates that are their parity, and those that are their majority.
    let mut roots: BTreeMap<[Signal; 3], [Vec<Signal>; 2]> = BTreeMap::new();
    let mut cuts = netlist.signal_map(Vec::<Vec<Signal>>::new());
    for signal in netlist.signals() {
        let mut own = if netlist.kind(signal).is_some() { vec![Vec::new()] } else { Vec::new() };
        for &fanin in netlist.fanins(signal) {
            own = merged(&own, &cuts[fanin]);
        }
        for cut in own.iter().filter_map(|cut| <[Signal; 3]>::try_from(&cut[..]).ok()) {
            let Some(gates) = cone(netlist, &cut, &[signal]) else { continue };
            let table = tables(netlist, &cut, &gates, |_, _, table| table)[gates.len() - 1];
            if table == parity || table == !parity {
                roots.entry(cut).or_default()[0].push(signal);
            } else if majorities.contains(&table) {
                roots.entry(cut).or_default()[1].push(signal);
            }
        }
        own.push(vec![signal]);
        cuts[signal] = own;
    }

    let (fanouts, mut is_output) = (netlist.fanouts(), netlist.signal_map(false));
    for &output in netlist.outputs() {
        is_output[output] = true;
    }
    let (mut adders, mut is_taken) = (Vec::new(), netlist.signal_map(false));
    for (inputs, [sums, carries]) in roots {
        let (Some(&sum), Some(&carry)) = (sums.first(), carries.first()) else { continue };
        let Some(gates) = cone(netlist, &inputs, &[sum, carry]) else { continue };
        let is_inside = |&gate: &Signal| !is_output[gate] && fanouts[gate].iter().all(|reader| gates.contains(reader));
        if gates.iter().all(|gate| !is_taken[*gate] && ([sum, carry].contains(gate) || is_inside(gate))) {
            for &gate in &gates {
                is_taken[gate] = true;
            }
            adders.push(Adder { inputs, outputs: [sum, carry], gates });
        }
    }
    adders
}

/// The unions of at most three signals, the smallest first.
fn merged(first: &[Vec<Signal>], second: &[Vec<Signal>]) -> Vec<Vec<Signal>> {
    let mut unions = Vec::new();
    for (one, other) in first.iter().flat_map(|one| second.iter().map(move |other| (one, other))) {
        if one.len() + other.iter().filter(|signal| !one.contains(signal)).count() <= 3 {
            let mut union = [&one[..], other].concat();
            union.sort_unstable();
            union.dedup();
            unions.push(union);
        }
    }
    unions.sort_unstable_by(|x, y| (x.len(), x).cmp(&(y.len(), y)));
    unions.dedup();
    unions.truncate(MOST_CUTS);
    unions
}
