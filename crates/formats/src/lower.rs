//! Rewriting a circuit into the gates that a format has.

use std::borrow::Cow;

use carryforge_netlist::{GateKind, GateSink, Netlist};

/// The circuit with plain flip-flops and no opaque cell. One that has any but physical cells is cut, as in full scan.
pub(crate) fn with_plain_flip_flops(netlist: &Netlist) -> Cow<'_, Netlist> {
    if netlist.is_combinational() || netlist.opaque_cells().iter().any(|cell| cell.is_functional()) {
        return netlist.full_scan();
    }
    Cow::Owned(netlist.with_plain_flip_flops())
}

/// The same for a format whose flip-flops all take one clock that has no name. Other clocks make it cut the circuit.
pub(crate) fn with_one_clock(netlist: &Netlist) -> Cow<'_, Netlist> {
    match netlist.with_ideal_clock() {
        Some(ideal) if !ideal.is_combinational() => Cow::Owned(ideal.with_plain_flip_flops()),
        _ => netlist.full_scan(),
    }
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
