use carryforge_netlist::{GateKind, Netlist, Signal, SignalMap};

/// How a signal's paths to one output invert it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unateness {
    /// Every path has an even number of inversions.
    Positive,
    /// Every path has an odd number.
    Negative,
    /// The paths disagree, or one crosses an XOR or a multiplexer's select.
    Binate,
}

/// Labels every signal from which there is a path to `output`, in linear time.
///
/// A stuck-at fault on a signal that is not binate moves the output only one way. If it shows there
/// at all, it changes the number of ones.
///
/// # Panics
/// If the output is not a signal of this netlist.
#[must_use]
pub fn unateness(netlist: &Netlist, output: Signal) -> SignalMap<Option<Unateness>> {
    use Unateness::{Binate, Negative, Positive};
    let mut labels = netlist.signal_map(None);
    labels[output] = Some(Positive);
    for gate in netlist.gates().rev() {
        let (Some(label), (kind, inverts)) = (labels[gate.output], gate.kind.split_inversion()) else { continue };
        for (pin, &fanin) in gate.fanins.iter().enumerate() {
            let is_binate = (kind == GateKind::Xor && gate.fanins.len() > 1) || (kind, pin) == (GateKind::Mux, 0);
            let passed = match label {
                _ if is_binate => Binate,
                Positive if inverts => Negative,
                Negative if inverts => Positive,
                same => same,
            };
            labels[fanin] = Some(if labels[fanin].is_none_or(|other| other == passed) { passed } else { Binate });
        }
    }
    labels
}
