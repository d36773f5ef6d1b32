//! Rewriting a circuit into the gates that a format has.

use std::borrow::Cow;

use carryforge_netlist::{Builder, GateKind, GateSink, Netlist, Signal};

/// The circuit with enable, set and reset turned into gates, and the data of each flip-flop.
/// Signals keep their numbers.
pub(crate) fn with_plain_flip_flops(netlist: &Netlist) -> (Cow<'_, Netlist>, Vec<Signal>) {
    let scan = netlist.full_scan();
    let next_states = scan.outputs()[netlist.outputs().len()..].to_vec();
    let mut builder = None;
    for gate in scan.gates().skip(netlist.gate_count()) {
        builder.get_or_insert_with(|| Builder::from(netlist.clone())).gate(gate.kind, gate.fanins);
    }
    let extended = builder.map(|builder| builder.finish().expect("the full-scan view has the same gates"));
    (extended.map_or(Cow::Borrowed(netlist), Cow::Owned), next_states)
}

/// Adds a gate, with no MAJ, no MUX and no XOR of other than two inputs.
pub(crate) fn plain_gate<S: GateSink>(sink: &mut S, kind: GateKind, fanins: &[S::Signal]) -> S::Signal {
    match (kind, fanins) {
        (GateKind::Maj, &[a, b, c]) => {
            let pairs = [sink.and(a, b), sink.and(a, c), sink.and(b, c)];
            sink.gate(GateKind::Or, &pairs)
        }
        (GateKind::Mux, &[select, if_one, if_zero]) => {
            let inverse = sink.not(select);
            let (one, zero) = (sink.and(select, if_one), sink.and(inverse, if_zero));
            sink.or(one, zero)
        }
        (GateKind::Xor, &[only]) => sink.buf(only),
        (GateKind::Xnor, &[only]) => sink.not(only),
        (GateKind::Xor | GateKind::Xnor, &[first, ref middle @ .., last]) => {
            let parity = middle.iter().fold(first, |parity, &next| sink.xor(parity, next));
            sink.gate(kind, &[parity, last])
        }
        _ => sink.gate(kind, fanins),
    }
}
