//! Copies of a netlist without some of its signals.

use crate::{FlipFlop, Netlist, Port, Signal, SignalMap};

impl Netlist {
    /// A copy without the gates and flip-flops that no output or opaque cell depends on, in any clock cycle. A cell
    /// keeps its mark if it stays whole.
    #[must_use]
    pub fn pruned(&self) -> Self {
        let mut pins = self.signal_map(None);
        for flip_flop in &self.flip_flops {
            pins[flip_flop.output] = Some(flip_flop.pins);
        }
        let mut live = self.signal_map(false);
        let mut pending: Vec<Signal> = self.boundary_sources().chain(self.boundary_sinks()).collect();
        while let Some(signal) = pending.pop() {
            if !std::mem::replace(&mut live[signal], true) {
                pending.extend(self.fanins(signal));
                pending.extend(pins[signal].into_iter().flat_map(|pins| pins.signals()));
            }
        }
        self.keeping(|signal| live[signal]).0
    }

    /// A copy with only some signals, and the new number of each. They must include all that they and the boundary read.
    pub(crate) fn keeping(&self, keeps: impl Fn(Signal) -> bool) -> (Self, SignalMap<Option<Signal>>) {
        let kept: Vec<Signal> = self.signals().filter(|&signal| keeps(signal)).collect();
        let mut copies = self.signal_map(None);
        for (&signal, number) in kept.iter().zip(0..) {
            copies[signal] = Some(Signal(number));
        }
        let copy = |signal: &Signal| copies[*signal].expect("what is read is kept");
        let ends = kept.iter().scan(0, |end, &signal| {
            *end += self.fanins(signal).len() as u32;
            Some(*end)
        });
        let whole =
            self.cells.iter().filter(|cell| cell.members.iter().chain(&cell.inputs).all(|&signal| keeps(signal)));
        let flip_flops = self.flip_flops.iter().filter(|flip_flop| keeps(flip_flop.output));
        let ports = self.ports.iter().map(|port| Port { bits: port.bits.iter().map(copy).collect(), ..port.clone() });
        let netlist = Self {
            name: self.name.clone(),
            kinds: kept.iter().map(|&signal| self.kind(signal)).collect(),
            gate_count: kept.iter().filter(|&&signal| self.kind(signal).is_some()).count(),
            fanin_starts: [0].into_iter().chain(ends).collect(),
            fanins: kept.iter().flat_map(|&signal| self.fanins(signal)).map(copy).collect(),
            names: kept.iter().map_while(|signal| self.names.get(signal.index()).cloned()).collect(),
            ports: ports.collect(),
            inputs: self.inputs.iter().map(copy).collect(),
            outputs: self.outputs.iter().map(copy).collect(),
            flip_flops: flip_flops
                .map(|old| FlipFlop { output: copy(&old.output), pins: old.pins.map(|pin| copy(&pin)), ..*old })
                .collect(),
            cells: whole.map(|cell| cell.map(copy)).collect(),
            opaque: self.opaque.iter().map(|cell| cell.map(copy)).collect(),
            dont_cares: self.dont_cares.clone(),
        };
        (netlist, copies)
    }
}
