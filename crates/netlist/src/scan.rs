//! The full-scan view: a circuit with its flip-flops and opaque cells cut.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use crate::{Builder, Netlist, Port, PortKind, Signal, SignalMap};

impl Netlist {
    /// The combinational circuit that a tester sees when every flip-flop is on a scan chain. Every engine takes a
    /// whole design through this view.
    ///
    /// | | Further inputs | Further outputs |
    /// |---|---|---|
    /// | Each flip-flop | The value that it holds, under its own name | `NAME$next`: the value that it takes at the next edge of its clock |
    /// | Then each opaque cell | Its outputs, as `INSTANCE/PIN` | Its connected inputs, likewise |
    /// | Then each clock that gates compute | | `NAME$clock`, after the first flip-flop on it |
    ///
    /// Sets and resets act at once, as in [`with_plain_flip_flops`](Self::with_plain_flip_flops). Clock ports, their
    /// buffers and physical cells are left out, and cells with flip-flops lose their marks. Signals keep their numbers
    /// if there is no set, reset, clock signal or spare cell: [`full_scan_with_signals`](Self::full_scan_with_signals)
    /// gives them in any case.
    ///
    /// # Panics
    /// If the added gates take the circuit past [`MAX_SIGNALS`](Self::MAX_SIGNALS).
    #[must_use]
    pub fn full_scan(&self) -> Cow<'_, Self> {
        if self.is_own_view() { Cow::Borrowed(self) } else { Cow::Owned(self.cut().0) }
    }

    /// The [`full_scan`](Self::full_scan) view, and for each signal the one that has its value there, unless it is left out.
    ///
    /// # Panics
    /// As for [`full_scan`](Self::full_scan).
    #[must_use]
    pub fn full_scan_with_signals(&self) -> (Cow<'_, Self>, SignalMap<Option<Signal>>) {
        let mut copies = SignalMap(self.signals().map(Some).collect());
        if self.is_own_view() {
            return (Cow::Borrowed(self), copies);
        }
        let (view, steps) = self.cut();
        for step in &steps {
            for copy in &mut copies.0 {
                *copy = copy.and_then(|signal| step[signal]);
            }
        }
        (Cow::Owned(view), copies)
    }

    fn is_own_view(&self) -> bool {
        self.flip_flops.is_empty() && self.opaque.is_empty() && self.clock_signals().next().is_none()
    }

    /// The view, and each renumbering on the way to it.
    fn cut(&self) -> (Self, Vec<SignalMap<Option<Signal>>>) {
        let (mut cut, copies) = self.settled();
        let mut steps = Vec::from_iter(copies);
        if !cut.opaque.is_empty() || cut.clock_signals().next().is_some() {
            let (bare, copies) = cut.without_clock_trees();
            cut = bare;
            steps.push(copies);
        }
        let (flip_flops, opaque) = (std::mem::take(&mut cut.flip_flops), std::mem::take(&mut cut.opaque));
        cut.ports.retain(|port| matches!(port.kind, PortKind::Input | PortKind::Output));
        cut.dont_cares = None;

        let mut ports = NewPorts::beside(&cut);
        let mut states = Vec::with_capacity(flip_flops.len());
        for (index, flip_flop) in flip_flops.iter().enumerate() {
            let given = cut.signal_name(flip_flop.output).filter(|name| !name.is_empty());
            let name =
                ports.add(PortKind::Input, given.map_or_else(|| format!("ff{index}"), str::to_owned), flip_flop.output);
            ports.add(PortKind::Output, format!("{name}$next"), flip_flop.pins.data);
            states.push(name);
        }
        for cell in &opaque {
            for ((pin, bit), &signal) in cell.cell_type.output_bits().zip(&cell.outputs) {
                ports.add(PortKind::Input, format!("{}/{}", cell.name, pin.bit_name(bit)), signal);
            }
            for ((pin, bit), &signal) in cell.cell_type.input_bits().zip(&cell.inputs) {
                if let Some(signal) = signal {
                    ports.add(PortKind::Output, format!("{}/{}", cell.name, pin.bit_name(bit)), signal);
                }
            }
        }
        let mut clocks = FxHashSet::default();
        for (flip_flop, name) in flip_flops.iter().zip(&states) {
            if let Some(clock) = flip_flop.pins.clock.filter(|&clock| cut.kind(clock).is_some() && clocks.insert(clock))
            {
                ports.add(PortKind::Output, format!("{name}$clock"), clock);
            }
        }
        cut.ports.extend(ports.added.into_iter().flatten());

        let mut builder = Builder::from(cut);
        for (flip_flop, name) in flip_flops.iter().zip(states) {
            builder.name_signal(flip_flop.output, name);
        }
        (builder.finish().expect("cutting flip-flops keeps a circuit well formed"), steps)
    }
}

/// One-bit ports with names that no other has: the inputs, and the outputs.
struct NewPorts {
    taken: [FxHashSet<String>; 2],
    added: [Vec<Port>; 2],
}

impl NewPorts {
    fn beside(netlist: &Netlist) -> Self {
        let names_of =
            |kind| netlist.ports_of(kind).flat_map(|port| port.bit_names().chain([port.name.clone()])).collect();
        Self { taken: [PortKind::Input, PortKind::Output].map(names_of), added: Default::default() }
    }

    /// Returns the name that the port got.
    fn add(&mut self, kind: PortKind, mut name: String, signal: Signal) -> String {
        let side = usize::from(kind == PortKind::Output);
        while !self.taken[side].insert(name.clone()) {
            name = format!("{name}_{}", self.taken[side].len());
        }
        self.added[side].push(Port { name: name.clone(), kind, range: None, bits: vec![signal] });
        name
    }
}
