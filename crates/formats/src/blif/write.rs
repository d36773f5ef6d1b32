use carryforge_netlist::{ClockEdge, GateKind, Netlist, PortKind};

use crate::lower;
use crate::names::FlatNames;

/// A parity table has a row for every second pattern, so wider XORs are split.
const WIDEST_XOR: usize = 6;

/// Writes one flat model, with one `.names` table for each gate.
///
/// Enable, set and reset become gates in front of the flip-flop, as in [`Netlist::with_plain_flip_flops`].
/// [`Format::check`](crate::Format::check) tells what else the format cannot hold.
pub fn write(netlist: &Netlist) -> String {
    let netlist = lower::with_plain_flip_flops(netlist);
    let mut names = FlatNames::new(&netlist, |c| "#\\=".contains(c));
    let mut text = format!(".model {}\n", names.pool.legal(netlist.name()));
    let mut inputs = Vec::new();
    for port in netlist.ports().iter().filter(|port| matches!(port.kind(), PortKind::Input | PortKind::Clock)) {
        inputs.extend(port.bits().iter().map(|&bit| &*names.signals[bit]));
        inputs.extend(names.clock.as_deref().filter(|_| port.bits().is_empty()));
    }
    list(&mut text, ".inputs", inputs);
    list(&mut text, ".outputs", names.outputs.iter().map(String::as_str));
    for flip_flop in netlist.flip_flops() {
        let mut words = vec![&*names.signals[flip_flop.pins.data], &names.signals[flip_flop.output]];
        let clock = flip_flop.pins.clock.map(|clock| &*names.signals[clock]).or(names.clock.as_deref());
        match (flip_flop.pins.edge, clock) {
            (ClockEdge::Rising, None) => {}
            (ClockEdge::Rising, Some(clock)) => words.extend(["re", clock]),
            (ClockEdge::Falling, clock) => words.extend(["fe", clock.unwrap_or("NIL")]),
        }
        words.push(flip_flop.initial.map_or("2", |value| if value { "1" } else { "0" }));
        list(&mut text, ".latch", words);
    }
    for gate in netlist.gates() {
        let output = &*names.signals[gate.output];
        let mut fanins: Vec<&str> = gate.fanins.iter().map(|&fanin| &*names.signals[fanin]).collect();
        let mut parity: Option<String> = None;
        while matches!(gate.kind, GateKind::Xor | GateKind::Xnor)
            && fanins.len() >= WIDEST_XOR + usize::from(parity.is_none())
        {
            let part = names.pool.claim(&format!("{output}_part"));
            let mut group = fanins.split_off(fanins.len() - (WIDEST_XOR - 1));
            group.extend(parity.as_deref());
            table(&mut text, GateKind::Xor, &group, &part);
            parity = Some(part);
        }
        fanins.extend(parity.as_deref());
        table(&mut text, gate.kind, &fanins, output);
    }
    names.copies(&netlist).for_each(|(from, to)| table(&mut text, GateKind::Buf, &[from], to));
    text + ".end\n"
}

fn list<'a>(text: &mut String, keyword: &str, names: impl IntoIterator<Item = &'a str>) {
    const WRAP: usize = 110;
    let mut line_start = text.len();
    text.push_str(keyword);
    for name in names {
        if text.len() - line_start > WRAP && keyword != ".names" {
            text.push_str(" \\\n");
            line_start = text.len();
        }
        text.extend([" ", name]);
    }
    text.push('\n');
}

fn table(text: &mut String, kind: GateKind, fanins: &[&str], output: &str) {
    use GateKind::{And, Buf, Maj, Mux, Nand, Nor, Not, One, Or, Xnor, Xor, Zero};
    list(text, ".names", fanins.iter().copied().chain([output]));
    let width = fanins.len();
    let mut uniform = |literal: &str, result: &str| text.extend([&literal.repeat(width), result]);
    match kind {
        Zero => {}
        One => uniform("", "1\n"),
        Buf | And => uniform("1", " 1\n"),
        Not | Nor => uniform("0", " 1\n"),
        Nand => uniform("1", " 0\n"),
        Or => uniform("0", " 0\n"),
        Maj => text.push_str("11- 1\n1-1 1\n-11 1\n"),
        Mux => text.push_str("11- 1\n0-1 1\n"),
        Xor | Xnor => {
            for row in (0..1u32 << width).filter(|row| (row.count_ones() % 2 == 1) == (kind == Xor)) {
                text.push_str(&format!("{row:0width$b} 1\n"));
            }
        }
    }
}
