//! Structural questions about a netlist: levels, readers and cones.

use std::ops::Index;

use crate::{Netlist, Signal, SignalMap};

/// For each signal, the gates that read it: ascending, and once for each pin. Made by
/// [`Netlist::fanouts`].
#[derive(Clone, Debug)]
pub struct Fanouts {
    starts: Vec<u32>,
    readers: Vec<Signal>,
}

impl Index<Signal> for Fanouts {
    type Output = [Signal];

    #[inline]
    fn index(&self, signal: Signal) -> &[Signal] {
        &self.readers[self.starts[signal.index()] as usize..self.starts[signal.index() + 1] as usize]
    }
}

impl Netlist {
    /// The most gates on a path to each signal. Inputs, flip-flops and constants are at level 0.
    #[must_use]
    pub fn levels(&self) -> SignalMap<u32> {
        let mut levels = self.signal_map(0);
        for gate in self.gates() {
            levels[gate.output] = gate.fanins.iter().map(|&fanin| levels[fanin] + 1).max().unwrap_or(0);
        }
        levels
    }

    /// The greatest level of an output or a flip-flop's pin.
    #[must_use]
    pub fn depth(&self) -> u32 {
        let levels = self.levels();
        self.endpoints().map(|signal| levels[signal]).max().unwrap_or(0)
    }

    /// The outputs, then the pins of the opaque cells and of the flip-flops.
    pub(crate) fn endpoints(&self) -> impl Iterator<Item = Signal> + '_ {
        self.boundary_sinks().chain(self.flip_flops.iter().flat_map(|flip_flop| flip_flop.pins.signals()))
    }

    /// The gates that read each signal. Outputs and flip-flops are not listed as readers.
    #[must_use]
    pub fn fanouts(&self) -> Fanouts {
        let mut starts = vec![0u32; self.signal_count() + 1];
        for fanin in &self.fanins {
            starts[fanin.index() + 1] += 1;
        }
        for index in 1..starts.len() {
            starts[index] += starts[index - 1];
        }
        let mut next = starts.clone();
        let mut readers = vec![Signal(0); self.fanins.len()];
        for gate in self.gates() {
            for fanin in gate.fanins {
                readers[next[fanin.index()] as usize] = gate.output;
                next[fanin.index()] += 1;
            }
        }
        Fanouts { starts, readers }
    }

    /// Marks `roots` and all that they read, up to inputs and flip-flops.
    #[must_use]
    pub fn fanin_cone(&self, roots: impl IntoIterator<Item = Signal>) -> SignalMap<bool> {
        let mut inside = self.signal_map(false);
        roots.into_iter().for_each(|root| inside[root] = true);
        for gate in self.gates().rev() {
            if inside[gate.output] {
                gate.fanins.iter().for_each(|&fanin| inside[fanin] = true);
            }
        }
        inside
    }

    /// Marks `roots` and all gates that depend on them within one clock cycle.
    #[must_use]
    pub fn fanout_cone(&self, roots: impl IntoIterator<Item = Signal>) -> SignalMap<bool> {
        let mut inside = self.signal_map(false);
        roots.into_iter().for_each(|root| inside[root] = true);
        for gate in self.gates() {
            inside[gate.output] |= gate.fanins.iter().any(|&fanin| inside[fanin]);
        }
        inside
    }
}
