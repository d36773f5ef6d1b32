//! Copies of a netlist with the same ports and flip-flops, and other logic.

use crate::{Builder, Gate, GateSink, Netlist, NetlistError, Signal, SignalMap, Simplifier};

impl Netlist {
    /// A copy with the same ports, flip-flops and opaque cells, and the logic that `draw` makes. Cells lose their
    /// marks.
    ///
    /// `draw` gets a table that holds the copies of the [`boundary_sources`](Self::boundary_sources) and flip-flops. It must fill in at
    /// least the [`boundary_sinks`](Self::boundary_sinks) and the pins of the flip-flops.
    ///
    /// # Errors
    /// What [`Builder::finish`] finds wrong with the new logic, or a port or flip-flop left open.
    pub fn redraw(
        &self,
        draw: impl FnOnce(&mut Builder, &mut SignalMap<Option<Signal>>),
    ) -> Result<Self, NetlistError> {
        let (mut builder, sources) = Builder::with_boundary_of(self);
        let mut copies = self.signal_map(None);
        for (source, copy) in self.boundary_sources().zip(sources) {
            copies[source] = Some(copy);
        }
        let states: Vec<Signal> =
            self.flip_flops.iter().map(|flip_flop| builder.flip_flop(flip_flop.initial)).collect();
        for (flip_flop, &state) in self.flip_flops.iter().zip(&states) {
            copies[flip_flop.output] = Some(state);
        }

        draw(&mut builder, &mut copies);

        for (flip_flop, state) in self.flip_flops.iter().zip(states) {
            if let Some(name) = self.signal_name(flip_flop.output) {
                builder.name_signal(state, name);
            }
            if flip_flop.pins.signals().all(|pin| copies[pin].is_some()) {
                builder.connect_flip_flop(state, flip_flop.pins.map(|pin| copies[pin].unwrap_or(state)));
            }
        }
        if let Some(sinks) = self.boundary_sinks().map(|sink| copies[sink]).collect::<Option<Vec<_>>>() {
            builder.connect_boundary(self, sinks);
        } else {
            let open = self.outputs.iter().position(|&output| copies[output].is_none());
            let name =
                open.and_then(|bit| self.output_names().nth(bit)).unwrap_or_else(|| "of an opaque cell".to_owned());
            builder.fail(NetlistError::BadPort { name, problem: "is never driven" });
        }
        builder.finish()
    }

    /// A copy in which `replace` draws each gate, given the copies of its fan-ins. Names carry over to
    /// new gates, and cells lose their marks.
    ///
    /// ```
    /// # use carryforge_netlist::{Builder, GateKind, GateSink};
    /// # let mut builder = Builder::new("top");
    /// # let (a, b) = (builder.input("a"), builder.input("b"));
    /// # let y = builder.and(a, b);
    /// # builder.output("y", y);
    /// # let netlist = builder.finish()?;
    /// let mutant = netlist.map_gates(|builder, gate, fanins| {
    ///     builder.gate(if gate.output == y { GateKind::Or } else { gate.kind }, fanins)
    /// })?;
    /// assert_eq!(mutant.evaluate(&[true, false]), [true]);
    /// # Ok::<(), carryforge_netlist::NetlistError>(())
    /// ```
    ///
    /// # Errors
    /// What [`Builder::finish`] finds wrong with the new gates.
    pub fn map_gates(
        &self,
        mut replace: impl FnMut(&mut Builder, Gate<'_>, &[Signal]) -> Signal,
    ) -> Result<Self, NetlistError> {
        self.copy_gates(|builder, gate, fanins| Some(replace(builder, gate, fanins)))
    }

    fn copy_gates(
        &self,
        mut replace: impl FnMut(&mut Builder, Gate<'_>, &[Signal]) -> Option<Signal>,
    ) -> Result<Self, NetlistError> {
        self.redraw(|builder, copies| {
            let mut fanins = Vec::new();
            let mut newest = copies.values().iter().flatten().max().copied();
            for gate in self.gates() {
                fanins.clear();
                fanins.extend(gate.fanins.iter().filter_map(|&fanin| copies[fanin]));
                let copy = replace(builder, gate, &fanins);
                if let (Some(signal), Some(name), true) = (copy, self.signal_name(gate.output), copy > newest) {
                    builder.name_signal(signal, name);
                }
                newest = newest.max(copy);
                copies[gate.output] = copy;
            }
        })
    }

    /// A copy without the gates that no output or flip-flop depends on. Cells lose their marks.
    #[must_use]
    pub fn without_dead_gates(&self) -> Self {
        let live = self.fanin_cone(self.endpoints());
        self.copy_gates(|builder, gate, fanins| live[gate.output].then(|| builder.gate(gate.kind, fanins)))
            .expect("a part of a well-formed circuit is well formed")
    }

    /// An equivalent circuit, passed through a [`Simplifier`] and without dead gates. Gates lose their
    /// names, and cells their marks.
    ///
    /// # Panics
    /// If the circuit is so near [`MAX_SIGNALS`](Self::MAX_SIGNALS) that added inverters pass it.
    #[must_use]
    pub fn simplified(&self) -> Self {
        let folded = self.redraw(|builder, copies| {
            let mut sink = Simplifier::new(builder);
            for gate in self.gates() {
                let fanins: Vec<Signal> = gate.fanins.iter().filter_map(|&fanin| copies[fanin]).collect();
                copies[gate.output] = Some(sink.gate(gate.kind, &fanins));
            }
        });
        folded.expect("simplifying keeps a circuit well formed").without_dead_gates()
    }
}
