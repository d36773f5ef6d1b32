//! The full-scan view: a sequential circuit with its flip-flops cut.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use crate::{Builder, FlipFlop, GateSink, Netlist, Port, PortKind, Signal};

impl Netlist {
    /// The combinational circuit that a tester sees when every flip-flop is on a scan chain.
    ///
    /// Each flip-flop becomes one more input, under its own name, and one more output, `NAME$next`:
    /// the value that it takes at the next clock edge. Enable, set and reset become gates in front of
    /// that output. Every signal keeps its number, and cells with flip-flops lose their mark.
    ///
    /// # Panics
    /// If the added gates take the circuit past [`MAX_SIGNALS`](Self::MAX_SIGNALS).
    #[must_use]
    pub fn full_scan(&self) -> Cow<'_, Self> {
        if self.is_combinational() {
            return Cow::Borrowed(self);
        }
        let mut cut = self.clone();
        let flip_flops = std::mem::take(&mut cut.flip_flops);
        cut.ports.retain(|port| port.kind != PortKind::Clock);
        cut.cells.retain(|cell| cell.cell_type.logic().is_combinational());

        let names_of = |kind| -> FxHashSet<String> {
            self.ports_of(kind).flat_map(|port| port.bit_names().chain([port.name.clone()])).collect()
        };
        let (mut input_names, mut output_names) = (names_of(PortKind::Input), names_of(PortKind::Output));
        let mut states = Vec::with_capacity(flip_flops.len());
        for (index, flip_flop) in flip_flops.iter().enumerate() {
            let given = self.signal_name(flip_flop.output).filter(|name| !name.is_empty());
            let name = claim(&mut input_names, given.map_or_else(|| format!("ff{index}"), str::to_owned));
            states.push(name.clone());
            cut.ports.push(Port { name, kind: PortKind::Input, range: None, bits: vec![flip_flop.output] });
        }

        let mut builder = Builder::from(cut);
        for (flip_flop, name) in flip_flops.iter().zip(states) {
            let next = next_state(&mut builder, flip_flop);
            builder.output(claim(&mut output_names, format!("{name}$next")), next);
            builder.name_signal(flip_flop.output, name);
        }
        Cow::Owned(builder.finish().expect("cutting flip-flops keeps a circuit well formed"))
    }
}

fn claim(taken: &mut FxHashSet<String>, mut name: String) -> String {
    while !taken.insert(name.clone()) {
        name = format!("{name}_{}", taken.len());
    }
    name
}

fn next_state(builder: &mut Builder, flip_flop: &FlipFlop) -> Signal {
    let pins = flip_flop.pins;
    let mut next = pins.data;
    if let Some(enable) = pins.enable {
        next = builder.mux(enable, next, flip_flop.output);
    }
    if let Some(set) = pins.set {
        next = builder.or(next, set);
    }
    if let Some(reset) = pins.reset {
        let running = builder.not(reset);
        next = builder.and(next, running);
    }
    next
}
