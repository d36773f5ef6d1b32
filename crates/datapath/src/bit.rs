//! Signals that may be constants, and a sink that folds those away and keeps the adder cells whole.

use carryforge_netlist::{CellType, GateKind, GateSink};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Bit<T> {
    Fixed(bool),
    Wire(T),
}

impl<T: Copy> Bit<T> {
    pub(crate) const ZERO: Self = Self::Fixed(false);

    pub(crate) fn wire(self) -> Option<T> {
        if let Self::Wire(signal) = self { Some(signal) } else { None }
    }

    pub(crate) fn is(self, value: bool) -> bool {
        matches!(self, Self::Fixed(own) if own == value)
    }
}

pub(crate) struct Folding<'a, S: GateSink> {
    pub(crate) sink: &'a mut S,
    constants: [Option<S::Signal>; 2],
}

impl<'a, S: GateSink> Folding<'a, S> {
    pub(crate) fn new(sink: &'a mut S) -> Self {
        Self { sink, constants: [None; 2] }
    }

    /// The bit as a signal of the sink.
    pub(crate) fn signal(&mut self, bit: Bit<S::Signal>) -> S::Signal {
        match bit {
            Bit::Wire(signal) => signal,
            Bit::Fixed(value) => *self.constants[usize::from(value)].get_or_insert_with(|| self.sink.constant(value)),
        }
    }

    /// `kinds` are the gate and its inverse. With no wire left, the gate is `empty`.
    fn of_wires(&mut self, kinds: [GateKind; 2], wires: &[S::Signal], empty: bool, invert: bool) -> Bit<S::Signal> {
        match *wires {
            [] => Bit::Fixed(empty != invert),
            [only] => Bit::Wire(if invert { self.sink.not(only) } else { only }),
            _ => Bit::Wire(self.sink.gate(kinds[usize::from(invert)], wires)),
        }
    }
}

impl<S: GateSink> GateSink for Folding<'_, S> {
    type Signal = Bit<S::Signal>;

    fn gate(&mut self, kind: GateKind, fanins: &[Self::Signal]) -> Self::Signal {
        let wires: Vec<S::Signal> = fanins.iter().filter_map(|bit| bit.wire()).collect();
        let count = |value: bool| fanins.iter().filter(|bit| bit.is(value)).count();
        match (kind.split_inversion(), fanins) {
            ((GateKind::Zero, invert), _) => Bit::Fixed(invert),
            _ if wires.len() == fanins.len() => Bit::Wire(self.sink.gate(kind, &wires)),
            ((GateKind::And, invert), _) if count(false) > 0 => Bit::Fixed(invert),
            ((GateKind::Or, invert), _) if count(true) > 0 => Bit::Fixed(!invert),
            ((GateKind::And, invert), _) => self.of_wires([GateKind::And, GateKind::Nand], &wires, true, invert),
            ((GateKind::Or, invert), _) => self.of_wires([GateKind::Or, GateKind::Nor], &wires, false, invert),
            ((GateKind::Maj, _), _) => match count(true) {
                2.. => Bit::Fixed(true),
                _ if count(false) > 1 => Bit::ZERO,
                0 => self.of_wires([GateKind::And; 2], &wires, true, false),
                _ => self.of_wires([GateKind::Or; 2], &wires, false, false),
            },
            ((GateKind::Mux, _), &[select, one, zero]) => match (select, one, zero) {
                (Bit::Fixed(value), ..) => [zero, one][usize::from(value)],
                (_, Bit::Fixed(one), Bit::Fixed(zero)) if one == zero => Bit::Fixed(one),
                (_, Bit::Fixed(true), _) => self.or(select, zero),
                (_, _, Bit::Fixed(false)) => self.and(select, one),
                _ => {
                    let inverse = self.not(select);
                    if one.is(false) { self.and(inverse, zero) } else { self.or(inverse, one) }
                }
            },
            // A buffer is the parity of one signal.
            ((_, invert), _) => {
                self.of_wires([GateKind::Xor, GateKind::Xnor], &wires, false, invert != (count(true) % 2 == 1))
            }
        }
    }

    fn cell(&mut self, cell_type: &CellType, inputs: &[Self::Signal]) -> Vec<Self::Signal> {
        let wires: Vec<S::Signal> = inputs.iter().filter_map(|bit| bit.wire()).collect();
        if wires.len() == inputs.len() {
            return self.sink.cell(cell_type, &wires).into_iter().map(Bit::Wire).collect();
        }
        if cell_type != CellType::full_adder() {
            return cell_type.logic().instantiate(self, inputs);
        }
        if wires.len() == 2 && inputs.iter().any(|bit| bit.is(false)) {
            return self.sink.cell(CellType::half_adder(), &wires).into_iter().map(Bit::Wire).collect();
        }
        vec![self.gate(GateKind::Xor, inputs), self.gate(GateKind::Maj, inputs)]
    }
}
