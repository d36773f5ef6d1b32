use std::hash::Hash;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::{GateKind, GateSink};

type Fanins<T> = SmallVec<[T; 3]>;

/// A [`GateSink`] that folds constants, drops buffers and double inversions, and shares equal gates,
/// before it passes what is left to another sink. Cells are dissolved into their gates.
///
/// ```
/// use carryforge_netlist::{Builder, GateSink, Simplifier};
///
/// let mut builder = Builder::new("top");
/// let (a, b) = (builder.input("a"), builder.input("b"));
/// let mut sink = Simplifier::new(&mut builder);
/// let one = sink.constant(true);
/// assert_eq!(sink.and(a, one), a);
/// assert_eq!(sink.or(a, b), sink.or(b, a));
/// ```
#[derive(Debug)]
pub struct Simplifier<'a, S: GateSink> {
    sink: &'a mut S,
    made: FxHashMap<(GateKind, Fanins<S::Signal>), S::Signal>,
    constants: [Option<S::Signal>; 2],
    inverses: FxHashMap<S::Signal, S::Signal>,
}

impl<'a, S: GateSink<Signal: Ord + Hash>> Simplifier<'a, S> {
    /// Wraps a sink. Only gates made through the wrapper are known to it.
    pub fn new(sink: &'a mut S) -> Self {
        Self { sink, made: FxHashMap::default(), constants: [None; 2], inverses: FxHashMap::default() }
    }

    /// The value of a signal that is known to be constant.
    pub fn constant_value(&self, signal: S::Signal) -> Option<bool> {
        self.constants.iter().position(|&constant| constant == Some(signal)).map(|value| value == 1)
    }

    fn are_inverses(&self, a: S::Signal, b: S::Signal) -> bool {
        self.inverses.get(&a) == Some(&b)
    }

    fn shared(&mut self, kind: GateKind, fanins: Fanins<S::Signal>) -> S::Signal {
        *self.made.entry((kind, fanins)).or_insert_with_key(|(kind, fanins)| self.sink.gate(*kind, fanins))
    }

    fn fixed(&mut self, value: bool) -> S::Signal {
        *self.constants[usize::from(value)].get_or_insert_with(|| self.sink.constant(value))
    }

    fn invert_if(&mut self, signal: S::Signal, invert: bool) -> S::Signal {
        if !invert {
            return signal;
        }
        if let Some(value) = self.constant_value(signal) {
            return self.fixed(!value);
        }
        if let Some(&inverse) = self.inverses.get(&signal) {
            return inverse;
        }
        let inverse = self.sink.not(signal);
        self.inverses.extend([(signal, inverse), (inverse, signal)]);
        inverse
    }

    /// AND where the `controlling` value is 0, and OR where it is 1.
    fn and_or(&mut self, controlling: bool, invert: bool, fanins: &[S::Signal]) -> S::Signal {
        let mut kept: Fanins<_> =
            fanins.iter().copied().filter(|&fanin| self.constant_value(fanin) != Some(!controlling)).collect();
        kept.sort_unstable();
        kept.dedup();
        let decided = kept.iter().any(|fanin| {
            self.constant_value(*fanin).is_some()
                || self.inverses.get(fanin).is_some_and(|inverse| kept.binary_search(inverse).is_ok())
        });
        match kept[..] {
            _ if decided => self.fixed(controlling != invert),
            [] => self.fixed(controlling == invert),
            [only] => self.invert_if(only, invert),
            _ => {
                let kinds = [[GateKind::And, GateKind::Nand], [GateKind::Or, GateKind::Nor]];
                self.shared(kinds[usize::from(controlling)][usize::from(invert)], kept)
            }
        }
    }

    fn parity(&mut self, mut invert: bool, fanins: &[S::Signal]) -> S::Signal {
        let mut sorted: Fanins<_> = fanins.into();
        sorted.sort_unstable();
        let mut kept = Fanins::new();
        for fanin in sorted {
            match self.constant_value(fanin) {
                Some(value) => invert ^= value,
                None if kept.last() == Some(&fanin) => drop(kept.pop()),
                None => kept.push(fanin),
            }
        }
        match kept[..] {
            [] => self.fixed(invert),
            [only] => self.invert_if(only, invert),
            [a, b] if self.are_inverses(a, b) => self.fixed(!invert),
            _ => self.shared(if invert { GateKind::Xnor } else { GateKind::Xor }, kept),
        }
    }

    fn majority(&mut self, a: S::Signal, b: S::Signal, c: S::Signal) -> S::Signal {
        for (x, y, z) in [(a, b, c), (b, c, a), (c, a, b)] {
            if let Some(value) = self.constant_value(x) {
                return self.and_or(value, false, &[y, z]);
            } else if y == z {
                return y;
            } else if self.are_inverses(y, z) {
                return x;
            }
        }
        let mut fanins = Fanins::from([a, b, c]);
        fanins.sort_unstable();
        self.shared(GateKind::Maj, fanins)
    }

    fn multiplex(&mut self, select: S::Signal, if_one: S::Signal, if_zero: S::Signal) -> S::Signal {
        match [select, if_one, if_zero].map(|signal| self.constant_value(signal)) {
            [Some(true), ..] => if_one,
            [Some(false), ..] => if_zero,
            _ if if_one == if_zero => if_one,
            [_, Some(value), _] => {
                let select = self.invert_if(select, !value);
                self.and_or(value, false, &[select, if_zero])
            }
            [_, _, Some(value)] => {
                let select = self.invert_if(select, value);
                self.and_or(value, false, &[select, if_one])
            }
            _ => self.shared(GateKind::Mux, Fanins::from([select, if_one, if_zero])),
        }
    }
}

impl<S: GateSink<Signal: Ord + Hash>> GateSink for Simplifier<'_, S> {
    type Signal = S::Signal;

    fn gate(&mut self, kind: GateKind, fanins: &[S::Signal]) -> S::Signal {
        if !kind.accepts(fanins.len()) {
            return self.sink.gate(kind, fanins);
        }
        match kind.split_inversion() {
            (GateKind::Zero, invert) => self.fixed(invert),
            (GateKind::And, invert) => self.and_or(false, invert, fanins),
            (GateKind::Or, invert) => self.and_or(true, invert, fanins),
            (GateKind::Maj, _) => self.majority(fanins[0], fanins[1], fanins[2]),
            (GateKind::Mux, _) => self.multiplex(fanins[0], fanins[1], fanins[2]),
            // A buffer is the parity of one signal.
            (_, invert) => self.parity(invert, fanins),
        }
    }
}
