//! The edits that keep the logic, as the sizer and the annealer make them.

use smallvec::SmallVec;

use super::{Design, Kind, NONE, Net};
use crate::delay::later;
use crate::function::Function;
use crate::library::CellId;

/// Something that reads a net, and can be given another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reader {
    /// A gate, by one of its outputs.
    Gate(Net),
    /// An output, or a pin of a flip-flop or of a cell that must stay, by its number.
    Endpoint(u32),
}

impl Design {
    pub(super) fn endpoints_on(&self, net: Net) -> impl Iterator<Item = u32> {
        let first = Some(self.nodes[net.index()].endpoint).filter(|&index| index != NONE);
        std::iter::successors(first, |&index| Some(self.endpoints[index as usize].next).filter(|&next| next != NONE))
    }

    /// The gates and endpoints that read a net and may be moved, each with its [`slack`](Self::slack). A gate is
    /// there once for each pin.
    pub fn movable_readers(&self, net: Net) -> impl Iterator<Item = (Reader, f64)> {
        let gates = self.readers(net).iter().filter(|reader| self.nodes[reader.index()].output == 0);
        let gates = gates.map(|&reader| {
            (Reader::Gate(reader), self.siblings(reader).map(|output| self.slack(output)).fold(f64::MAX, f64::min))
        });
        let endpoints = self.endpoints_on(net).filter(|&index| !self.rim.checks[index as usize].is_pinned);
        gates.chain(endpoints.map(|index| {
            (Reader::Endpoint(index), f64::from(self.soft.reference - later(self.lateness_of(index), -1e9)))
        }))
    }

    /// Makes a reader of `old` take `new`, which must not depend on it.
    pub fn move_reader(&mut self, reader: Reader, old: Net, new: Net) {
        match reader {
            Reader::Gate(gate) => self.reconnect(gate, old, new),
            Reader::Endpoint(index) => {
                if self.endpoints[index as usize].net == old {
                    self.detach(index);
                    self.attach(index, new);
                    self.release(old);
                }
            }
        }
    }

    /// Puts some readers of a net behind a new buffer, and returns its output.
    ///
    /// # Panics
    /// If the cell is not combinational with one input.
    pub fn insert_buffer(&mut self, net: Net, buffer: CellId, readers: impl IntoIterator<Item = Reader>) -> Net {
        let copy = self.add_gate(buffer, &[net]);
        for reader in readers {
            self.move_reader(reader, net, copy);
        }
        copy
    }

    /// Rewires a gate by one of its cell's [`pin_orders`](crate::Library::pin_orders).
    ///
    /// # Panics
    /// If no gate drives the net.
    pub fn swap_pins(&mut self, net: Net, order: &[u8; 6]) {
        let node = &self.nodes[net.index()];
        let swapped: SmallVec<[Net; 6]> =
            order[..node.fanins().len()].iter().map(|&pin| node.fanins[usize::from(pin)]).collect();
        self.set_gate(net, node.cell, &swapped);
    }

    /// Removes the gates that nothing reads, but for spare cells, whose inputs are all constant.
    pub fn remove_unread(&mut self) {
        for net in (0..self.nodes.len() as u32).map(Net) {
            let is_spare = || !self.fanins(net).is_empty() && self.fanins(net).iter().all(|&fanin| self.is_tied(fanin));
            if self.nodes[net.index()].fanout == 0 && !is_spare() {
                self.release(net);
            }
        }
        self.commit();
    }

    fn is_tied(&self, net: Net) -> bool {
        let node = &self.nodes[net.index()];
        matches!(node.kind, Kind::Constant(_)) || (node.kind == Kind::Gate && node.count == 0)
    }

    /// Whether a net inverts its one fan-in, if it is a buffer or an inverter.
    #[inline]
    pub fn repeats(&self, net: Net) -> Option<bool> {
        let table = self.function(net)?.table();
        (table == Function::VARIABLES[0] || table == !Function::VARIABLES[0]).then_some(table != Function::VARIABLES[0])
    }
}
