//! Cuts a wide circuit into blocks that can each be tested exhaustively.

use std::collections::BTreeSet;

use carryforge_netlist::{Builder, GateKind, GateSink, Netlist, Signal};

use crate::SignatureError;
use crate::error::require;
use crate::repair::{fresh_name, redraw_with};

/// A circuit with cut lines.
///
/// While its added input `test_mode` is 0, it is the original. While that is 1, each cut line is driven
/// by an added input. An added output shows what drove it before.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Partition {
    /// The circuit: the original's full-scan view, with the added ports after its own.
    pub netlist: Netlist,
    /// The number of cut lines.
    pub cuts: usize,
    /// For each block, the positions of its inputs, and of the outputs that depend on no others in
    /// test mode.
    pub blocks: Vec<(Vec<usize>, Vec<usize>)>,
}

/// A signal, and the inputs that it depends on in test mode.
type Supported = (Signal, BTreeSet<usize>);

struct Cutter<'a> {
    builder: &'a mut Builder,
    original: &'a Netlist,
    limit: usize,
    test_mode: Option<Signal>,
    /// What drove each cut line.
    cut: Vec<Supported>,
}

/// Cuts lines until every output depends on at most `limit` inputs, as in Section VI of Savir,
/// "Syndrome-Testable Design of Combinational Circuits" (1980), where the limit is 20.
///
/// # Errors
/// If the limit is below 3.
pub fn partition(netlist: &Netlist, limit: usize) -> Result<Partition, SignatureError> {
    require(limit >= 3, || format!("a block needs at least 3 inputs, not {limit}"))?;
    let scan = netlist.full_scan();
    let mut supports = Vec::new();
    let netlist = redraw_with(&scan, |builder, inputs| {
        let mut cutter = Cutter { builder, original: &scan, limit, test_mode: None, cut: Vec::new() };
        let mut lines = scan.signal_map((Signal::from_index(0), BTreeSet::new()));
        scan.inputs().iter().zip(inputs).zip(0..).for_each(|((&input, &copy), at)| lines[input] = (copy, [at].into()));
        for gate in scan.gates() {
            let is_associative = !matches!(gate.kind, GateKind::Maj | GateKind::Mux);
            // Cutting a stem helps all its later readers, but a wide gate is better split.
            while union(gate.fanins.iter().map(|&fanin| &lines[fanin])).len() > limit
                && !(is_associative && gate.fanins.len() > 3)
            {
                let widest =
                    gate.fanins.iter().copied().max_by_key(|&fanin| lines[fanin].1.len()).unwrap_or(gate.output);
                lines[widest] = cutter.cut(lines[widest].clone());
            }
            lines[gate.output] =
                cutter.gate(gate.kind, gate.fanins.iter().map(|&fanin| lines[fanin].clone()).collect());
        }
        supports
            .extend(scan.outputs().iter().map(|&output| &lines[output]).chain(&cutter.cut).map(|line| line.1.clone()));
        for (index, (driver, _)) in cutter.cut.iter().enumerate() {
            cutter.builder.output(fresh_name(&scan, &format!("cut_out{index}")), *driver);
        }
        scan.outputs().iter().map(|&output| lines[output].0).collect()
    })?;

    let mut blocks: Vec<(BTreeSet<usize>, Vec<usize>)> = Vec::new();
    for (output, support) in supports.iter().enumerate() {
        let fitting = blocks.iter().position(|block| block.0.union(support).count() <= limit);
        let block = match fitting {
            Some(found) => &mut blocks[found],
            None => blocks.push_mut(Default::default()),
        };
        block.0.extend(support);
        block.1.push(output);
    }
    let blocks = blocks.into_iter().map(|(inputs, outputs)| (inputs.into_iter().collect(), outputs)).collect();
    Ok(Partition { netlist, cuts: supports.len() - scan.outputs().len(), blocks })
}

fn union<'a>(lines: impl IntoIterator<Item = &'a Supported>) -> BTreeSet<usize> {
    lines.into_iter().flat_map(|line| &line.1).copied().collect()
}

impl Cutter<'_> {
    fn cut(&mut self, line: Supported) -> Supported {
        let test_mode =
            *self.test_mode.get_or_insert_with(|| self.builder.input(fresh_name(self.original, "test_mode")));
        let driven = self.builder.input(fresh_name(self.original, &format!("cut_in{}", self.cut.len())));
        let position = self.original.inputs().len() + 1 + self.cut.len();
        let either = self.builder.mux(test_mode, driven, line.0);
        self.cut.push(line);
        (either, [position].into())
    }

    /// A gate whose inputs are too many is split into groups, and each group is cut.
    fn gate(&mut self, kind: GateKind, mut fanins: Vec<Supported>) -> Supported {
        while union(&fanins).len() > self.limit {
            let mut support = BTreeSet::new();
            let fits = |line: &&Supported| {
                support.extend(line.1.iter().copied());
                support.len() <= self.limit
            };
            let group: Vec<Supported> = fanins.drain(..fanins.iter().take_while(fits).count()).collect();
            let joined = self.plain_gate(kind.split_inversion().0, &group);
            fanins.push(if joined.1.len() > 1 { self.cut(joined) } else { joined });
        }
        self.plain_gate(kind, &fanins)
    }

    fn plain_gate(&mut self, kind: GateKind, fanins: &[Supported]) -> Supported {
        (self.builder.gate(kind, &fanins.iter().map(|line| line.0).collect::<Vec<_>>()), union(fanins))
    }
}
