use crate::{Cell, FlipFlop, Netlist, Port, Signal};

impl Netlist {
    /// A copy without the gates and flip-flops that no output depends on, in any clock cycle. A cell keeps its
    /// mark if it stays whole.
    #[must_use]
    pub fn pruned(&self) -> Self {
        let mut pins = self.signal_map(None);
        self.flip_flops.iter().for_each(|flip_flop| pins[flip_flop.output] = Some(flip_flop.pins));
        let (mut live, mut pending) = (self.signal_map(false), [&self.inputs[..], &self.outputs].concat());
        while let Some(signal) = pending.pop() {
            if !std::mem::replace(&mut live[signal], true) {
                pending.extend(
                    self.fanins(signal).iter().copied().chain(pins[signal].into_iter().flat_map(|pins| pins.signals())),
                );
            }
        }
        let kept: Vec<Signal> = self.signals().filter(|&signal| live[signal]).collect();
        let mut copies = self.signal_map(Signal(0));
        kept.iter().zip(0..).for_each(|(&signal, number)| copies[signal] = Signal(number));
        let copy = |signal: &Signal| copies[*signal];
        let ends = kept.iter().scan(0, |end, &signal| {
            *end += self.fanins(signal).len() as u32;
            Some(*end)
        });
        let whole =
            self.cells.iter().filter(|cell| cell.members.iter().chain(&cell.inputs).all(|&signal| live[signal]));
        let flip_flops = self.flip_flops.iter().filter(|flip_flop| live[flip_flop.output]);
        Self {
            name: self.name.clone(),
            kinds: kept.iter().map(|&signal| self.kind(signal)).collect(),
            fanin_starts: [0].into_iter().chain(ends).collect(),
            fanins: kept.iter().flat_map(|&signal| self.fanins(signal)).map(copy).collect(),
            names: kept.iter().map_while(|signal| self.names.get(signal.index()).cloned()).collect(),
            ports: self
                .ports
                .iter()
                .map(|port| Port { bits: port.bits.iter().map(copy).collect(), ..port.clone() })
                .collect(),
            inputs: self.inputs.iter().map(copy).collect(),
            outputs: self.outputs.iter().map(copy).collect(),
            flip_flops: flip_flops
                .map(|old| FlipFlop { output: copy(&old.output), pins: old.pins.map(|pin| copy(&pin)), ..*old })
                .collect(),
            cells: whole.map(|cell| cell.map(copy)).collect::<Vec<Cell>>(),
        }
    }
}
