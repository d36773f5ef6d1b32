use carryforge_netlist::{GateKind, GateSink, Netlist};

use crate::lower;
use crate::names::NamePool;

/// Writes the text form.
///
/// Gates are split into two-input ANDs, and none is merged. Enable, set and reset become gates in
/// front of the latch, as in [`Netlist::with_plain_flip_flops`]. [`Format::check`](crate::Format::check) tells what
/// else the format cannot hold.
pub fn write_ascii(netlist: &Netlist) -> String {
    let netlist = &*lower::with_one_clock(netlist);
    let graph = Graph::of(netlist);
    let mut text = graph.head(netlist, false);
    text.extend(graph.numbered_ands().map(|(literal, [a, b])| format!("{literal} {a} {b}\n")));
    text + &symbols(netlist)
}

/// Writes the binary form of what [`write_ascii`] writes.
pub fn write_binary(netlist: &Netlist) -> Vec<u8> {
    let netlist = &*lower::with_one_clock(netlist);
    let graph = Graph::of(netlist);
    let mut bytes = graph.head(netlist, true).into_bytes();
    for mut delta in graph.numbered_ands().flat_map(|(literal, [a, b])| [literal - a, a - b]) {
        while delta >= 0x80 {
            bytes.push(delta as u8 | 0x80);
            delta >>= 7;
        }
        bytes.push(delta as u8);
    }
    bytes.extend(symbols(netlist).bytes());
    bytes
}

struct Graph {
    sources: usize,
    /// The larger literal first.
    ands: Vec<[usize; 2]>,
    /// The outputs, then the next states.
    sinks: Vec<usize>,
}

impl Graph {
    fn of(netlist: &Netlist) -> Self {
        let scan = netlist.full_scan();
        let sources: Vec<usize> = (1..=scan.inputs().len()).map(|variable| 2 * variable).collect();
        let mut graph = Self { sources: sources.len(), ands: Vec::new(), sinks: Vec::new() };
        graph.sinks = scan.instantiate(&mut graph, &sources);
        graph
    }

    fn conjunction(&mut self, a: usize, b: usize) -> usize {
        self.ands.push([a.max(b), a.min(b)]);
        2 * (self.sources + self.ands.len())
    }

    /// A balanced tree of ANDs over the fan-ins, each inverted if `invert` is 1.
    fn all(&mut self, fanins: &[usize], invert: usize) -> usize {
        if let [only] = fanins {
            return only ^ invert;
        }
        let (low, high) = fanins.split_at(fanins.len() / 2);
        let (low, high) = (self.all(low, invert), self.all(high, invert));
        self.conjunction(low, high)
    }

    fn numbered_ands(&self) -> impl Iterator<Item = (usize, [usize; 2])> {
        (self.sources + 1..).map(|variable| 2 * variable).zip(self.ands.iter().copied())
    }

    fn head(&self, netlist: &Netlist, binary: bool) -> String {
        let (inputs, ands) = (netlist.inputs().len(), self.ands.len());
        let (outputs, next_states) = self.sinks.split_at(netlist.outputs().len());
        let magic = if binary { "aig" } else { "aag" };
        let mut text =
            format!("{magic} {} {inputs} {} {} {ands}\n", self.sources + ands, next_states.len(), outputs.len());
        text.extend((1..=inputs).filter(|_| !binary).map(|variable| format!("{}\n", 2 * variable)));
        for (variable, (flip_flop, next)) in (inputs + 1..).zip(netlist.flip_flops().iter().zip(next_states)) {
            let literal = 2 * variable;
            text.extend((!binary).then(|| format!("{literal} ")));
            text.push_str(&match flip_flop.initial {
                Some(false) => format!("{next}\n"),
                Some(true) => format!("{next} 1\n"),
                None => format!("{next} {literal}\n"),
            });
        }
        text.extend(outputs.iter().map(|literal| format!("{literal}\n")));
        text
    }
}

impl GateSink for Graph {
    type Signal = usize;

    fn gate(&mut self, kind: GateKind, fanins: &[usize]) -> usize {
        let (plain, inverted) = kind.split_inversion();
        let literal = match (plain, fanins) {
            (GateKind::Zero, _) => 0,
            (GateKind::Buf | GateKind::And, _) => self.all(fanins, 0),
            (GateKind::Or, _) => self.all(fanins, 1) ^ 1,
            (GateKind::Xor, &[a, b]) => {
                let (both, neither) = (self.conjunction(a, b), self.conjunction(a ^ 1, b ^ 1));
                self.conjunction(both ^ 1, neither ^ 1)
            }
            _ => lower::plain_gate(self, plain, fanins),
        };
        literal ^ usize::from(inverted)
    }
}

fn symbols(netlist: &Netlist) -> String {
    let mut pool = NamePool::new(|_| false);
    let inputs =
        netlist.input_names().enumerate().map(|(position, name)| format!("i{position} {}\n", pool.claim(&name)));
    let mut text: String = inputs.collect();
    for (position, flip_flop) in netlist.flip_flops().iter().enumerate() {
        let name = netlist
            .signal_name(flip_flop.output)
            .map_or_else(|| format!("n{}", flip_flop.output.index()), str::to_owned);
        text.push_str(&format!("l{position} {}\n", pool.claim(&name)));
    }
    text.extend(
        netlist.output_names().enumerate().map(|(position, name)| format!("o{position} {}\n", pool.legal(&name))),
    );
    text
}
