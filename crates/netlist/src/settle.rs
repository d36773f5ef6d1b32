//! Sets, resets and enables as gates around plain flip-flops.
//!
//! A set or reset acts at once, so the logic must read a flip-flop *through* it. The control may come from any
//! other logic, and so the gates are put into a new order. A control that depends on its own flip-flop, as in a
//! counter that clears itself, is computed a second time from the stored values: that is the pulse which fires.

use smallvec::SmallVec;

use crate::{Builder, FlipFlop, FlipFlopPins, GateSink, Netlist, Signal, SignalMap};

impl Netlist {
    /// A copy whose flip-flops have only a data pin and a clock. Cells with flip-flops lose their marks.
    ///
    /// An enable becomes a multiplexer. A set or reset becomes gates that force both the value which the logic
    /// reads, and the value which is stored at the next edge. So the copy differs only where a set or reset ends
    /// before that edge comes.
    ///
    /// # Panics
    /// If the added gates take the circuit past [`MAX_SIGNALS`](Self::MAX_SIGNALS).
    #[must_use]
    pub fn with_plain_flip_flops(&self) -> Self {
        self.settled().0
    }

    /// Whether any flip-flop has a set or a reset.
    #[must_use]
    pub fn has_set_or_reset(&self) -> bool {
        self.flip_flops.iter().any(|flip_flop| flip_flop.pins.set.or(flip_flop.pins.reset).is_some())
    }

    /// Also gives the copy of each signal, if the numbers have changed.
    pub(crate) fn settled(&self) -> (Self, Option<SignalMap<Option<Signal>>>) {
        let (mut netlist, copies) = if self.has_set_or_reset() {
            let (netlist, copies) = Reorder::new(self).run();
            (netlist, Some(copies))
        } else {
            (self.clone(), None)
        };
        netlist.cells.retain(|cell| cell.cell_type.logic().is_combinational());
        let copy = |signal: Signal| copies.as_ref().and_then(|copies| copies[signal]).unwrap_or(signal);
        let mut builder = Builder::from(netlist);
        for (index, flip_flop) in self.flip_flops.iter().enumerate() {
            let pins = flip_flop.pins.map(copy);
            let held = pins.enable.map_or(pins.data, |enable| builder.mux(enable, pins.data, copy(flip_flop.output)));
            let data = forced(&mut builder, held, pins);
            builder.netlist.flip_flops[index].pins =
                FlipFlopPins { data, enable: None, set: None, reset: None, ..pins };
        }
        (builder.finish().expect("adding gates keeps a circuit well formed"), copies)
    }
}

/// `value`, unless the set or the reset is on.
fn forced(builder: &mut Builder, mut value: Signal, pins: FlipFlopPins) -> Signal {
    if let Some(set) = pins.set {
        value = builder.or(value, set);
    }
    if let Some(reset) = pins.reset {
        let running = builder.not(reset);
        value = builder.and(value, running);
    }
    value
}

struct Reorder<'a> {
    old: &'a Netlist,
    builder: Builder,
    /// What the logic reads for each old signal.
    copies: SignalMap<Option<Signal>>,
    /// The same from the stored values alone, where a loop called for it.
    unforced: SignalMap<Option<Signal>>,
    /// The flip-flop or the combinational cell that a signal belongs to.
    owners: SignalMap<Owner>,
    is_open: SignalMap<bool>,
}

#[derive(Clone, Copy)]
enum Owner {
    None,
    FlipFlop(u32),
    Cell(u32),
}

impl<'a> Reorder<'a> {
    fn new(old: &'a Netlist) -> Self {
        let (mut builder, sources) = Builder::with_boundary_of(old);
        let (mut copies, mut unforced) = (old.signal_map(None), old.signal_map(None));
        let mut owners = old.signal_map(Owner::None);
        for (source, copy) in old.boundary_sources().zip(sources) {
            copies[source] = Some(copy);
        }
        for (index, flip_flop) in (0..).zip(&old.flip_flops) {
            let stored = builder.flip_flop(flip_flop.initial);
            builder.connect_flip_flop(stored, stored);
            if let Some(name) = old.signal_name(flip_flop.output) {
                builder.name_signal(stored, name);
            }
            unforced[flip_flop.output] = Some(stored);
            owners[flip_flop.output] = Owner::FlipFlop(index);
        }
        for (index, cell) in (0..).zip(&old.cells).filter(|(_, cell)| cell.cell_type.logic().is_combinational()) {
            for &member in &cell.members {
                owners[member] = Owner::Cell(index);
            }
        }
        Self { old, builder, copies, unforced, owners, is_open: old.signal_map(false) }
    }

    fn run(mut self) -> (Netlist, SignalMap<Option<Signal>>) {
        let old = self.old;
        for signal in old.signals() {
            self.visit(signal);
        }
        let copy = |signal: &Signal| self.copies[*signal].expect("every signal was visited");
        self.builder.connect_boundary(old, old.boundary_sinks().map(|sink| copy(&sink)));
        self.builder.netlist.cells = old.cells.iter().map(|cell| cell.map(copy)).collect();
        (self.builder.finish().expect("reordering keeps a circuit well formed"), self.copies)
    }

    fn flip_flop(&self, signal: Signal) -> Option<&'a FlipFlop> {
        if let Owner::FlipFlop(index) = self.owners[signal] { Some(&self.old.flip_flops[index as usize]) } else { None }
    }

    /// A signal that must be copied before this one, and is not yet.
    fn missing(&self, signal: Signal, next: &mut usize) -> Option<Signal> {
        let controls: SmallVec<[Signal; 2]>;
        let needed = match self.owners[signal] {
            Owner::None => self.old.fanins(signal),
            Owner::Cell(index) => &self.old.cells[index as usize].inputs[..],
            Owner::FlipFlop(index) => {
                let pins = self.old.flip_flops[index as usize].pins;
                controls = pins.set.into_iter().chain(pins.reset).collect();
                &controls[..]
            }
        };
        while let Some(&fanin) = needed.get(*next) {
            if self.copies[fanin].is_none() {
                return Some(fanin);
            }
            *next += 1;
        }
        None
    }

    fn visit(&mut self, root: Signal) {
        let mut stack: SmallVec<[(Signal, usize); 16]> = smallvec::smallvec![(root, 0)];
        while let Some((signal, next)) = stack.last_mut() {
            let signal = *signal;
            self.is_open[signal] = true;
            match self.missing(signal, next).filter(|_| self.copies[signal].is_none()) {
                Some(fanin) if !self.is_open[fanin] => stack.push((fanin, 0)),
                Some(_) => {
                    // Gates alone have no loop, so the last flip-flop on the stack is in this one.
                    while let Some((member, _)) = stack.pop() {
                        self.is_open[member] = false;
                        if let Some(flip_flop) = self.flip_flop(member) {
                            for control in flip_flop.pins.set.into_iter().chain(flip_flop.pins.reset) {
                                self.copy_unforced(control);
                            }
                            self.copy(member);
                            break;
                        }
                    }
                }
                None => {
                    stack.pop();
                    self.is_open[signal] = false;
                    if self.copies[signal].is_none() {
                        self.copy(signal);
                    }
                }
            }
        }
    }

    /// A control as it is before any reset of its own loop has acted.
    fn pulse(&self, signal: Signal) -> Option<Signal> {
        if self.flip_flop(signal).is_some() {
            self.copies[signal].or(self.unforced[signal])
        } else {
            self.unforced[signal].or(self.copies[signal])
        }
    }

    fn copy(&mut self, signal: Signal) {
        let old = self.old;
        if let Some(flip_flop) = self.flip_flop(signal) {
            let stored = self.unforced[signal].expect("flip-flops come first");
            let pins = flip_flop.pins.map(|pin| self.pulse(pin).unwrap_or(stored));
            self.copies[signal] = Some(forced(&mut self.builder, stored, pins));
            return;
        }
        // The members of a cell must stay consecutive.
        let members = match self.owners[signal] {
            Owner::Cell(index) => &old.cells[index as usize].members[..],
            _ => std::slice::from_ref(&signal),
        };
        for &member in members {
            let fanins: SmallVec<[Signal; 8]> = old.fanins(member).iter().filter_map(|&pin| self.copies[pin]).collect();
            let copy = self.builder.push(old.kind(member), &fanins);
            if let Some(name) = old.signal_name(member) {
                self.builder.name_signal(copy, name);
            }
            self.copies[member] = Some(copy);
        }
    }

    fn copy_unforced(&mut self, root: Signal) {
        let mut stack = vec![root];
        while let Some(&signal) = stack.last() {
            let fanins = self.old.fanins(signal);
            if self.pulse(signal).is_some() {
                stack.pop();
            } else if let Some(copies) = fanins.iter().map(|&fanin| self.pulse(fanin)).collect::<Option<Vec<_>>>() {
                self.unforced[signal] = Some(self.builder.push(self.old.kind(signal), &copies));
            } else {
                stack.extend(fanins);
            }
        }
    }
}
