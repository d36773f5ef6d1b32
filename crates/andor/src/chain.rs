//! Reads a stretch of a netlist's critical path as an And-Or path, and writes its replacement.

use carryforge_netlist::{Builder, GateKind, GateSink, Netlist, Signal, SignalMap};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::timing::{self, GATE, Ticks};
use crate::{AndOrCircuit, NodeId, Op};

/// A signal, and whether it is inverted.
type Literal = (Signal, bool);

/// An input of a path: one literal, or two under a gate that is still to be made.
#[derive(Clone)]
pub(crate) struct Term {
    literals: SmallVec<[Literal; 2]>,
    op: Op,
}

impl Term {
    fn of(literal: Literal) -> Self {
        Self { literals: smallvec![literal], op: Op::And }
    }

    pub(crate) fn time(&self, times: &SignalMap<Ticks>) -> Ticks {
        timing::tree_time(self.literals.iter().map(|literal| times[literal.0]))
    }
}

/// A gate on the path.
pub(crate) struct Link {
    pub(crate) signal: Signal,
    /// The first term that it brings in, unless it only repeats or inverts.
    pub(crate) first_term: Option<usize>,
    /// Whether it is the inverse of the path from there on.
    inverted: bool,
}

/// The And-Or path that ends in the first link.
pub(crate) struct Chain {
    pub(crate) links: Vec<Link>,
    pub(crate) ops: Vec<Op>,
    pub(crate) terms: Vec<Term>,
}

impl Chain {
    /// Follows `route`, in which each signal is a fan-in of the one before, for as long as its gates
    /// are And-Or logic and for about `most` terms. Inversions move onto the terms.
    pub(crate) fn along(netlist: &Netlist, route: &[Signal], most: usize) -> Self {
        let mut chain = Self { links: Vec::new(), ops: Vec::new(), terms: Vec::new() };
        let mut inverted = false;
        for pair in route.windows(2) {
            let (signal, fanins) = (pair[0], netlist.fanins(pair[0]));
            let (Some(kind), Some(pin)) = (netlist.kind(signal), fanins.iter().position(|&fanin| fanin == pair[1]))
            else {
                break;
            };
            let (kind, inverts) = kind.split_inversion();
            let below = inverted != inverts;
            let sides: Vec<Literal> =
                (0..fanins.len()).filter(|&other| other != pin).map(|other| (fanins[other], below)).collect();
            let both = |op, a, b| Term { literals: smallvec![a, b], op };
            let steps: Vec<(Op, Term)> = match kind {
                GateKind::Buf => Vec::new(),
                GateKind::And | GateKind::Or => {
                    let op = if (kind == GateKind::And) != below { Op::And } else { Op::Or };
                    sides.into_iter().map(|side| (op, Term::of(side))).collect()
                }
                GateKind::Maj => {
                    vec![(Op::Or, both(Op::And, sides[0], sides[1])), (Op::And, both(Op::Or, sides[0], sides[1]))]
                }
                GateKind::Mux if pin > 0 => {
                    vec![
                        (Op::Or, both(Op::And, (fanins[0], pin == 1), sides[1])),
                        (Op::And, Term::of((fanins[0], pin == 2))),
                    ]
                }
                _ => break,
            };
            if chain.terms.len() + steps.len() > most {
                break;
            }
            chain.links.push(Link { signal, first_term: (!steps.is_empty()).then_some(chain.terms.len()), inverted });
            for (op, term) in steps {
                chain.ops.push(op);
                chain.terms.push(term);
            }
            inverted = below;
        }
        chain.terms.push(Term::of((route[chain.links.len()], inverted)));
        chain
    }
}

/// A circuit on a chain's terms that stands in for some of its links. Its gates are written when
/// first needed, since a term may be made after a link further down.
pub(crate) struct Replacement {
    chain: Chain,
    circuit: AndOrCircuit,
    /// The link that each output replaces.
    replaced: Vec<usize>,
    written: Vec<Option<Signal>>,
    inverses: FxHashMap<Signal, Signal>,
}

impl Replacement {
    pub(crate) fn new(chain: Chain, circuit: AndOrCircuit, replaced: Vec<usize>) -> Self {
        Self {
            written: vec![None; circuit.inputs() + circuit.size()],
            chain,
            circuit,
            replaced,
            inverses: FxHashMap::default(),
        }
    }

    /// The signal that each output stands in for.
    pub(crate) fn signals(&self) -> impl Iterator<Item = Signal> {
        self.replaced.iter().map(|&link| self.chain.links[link].signal)
    }

    /// Writes what an output needs. `copy` gives the new netlist's signal for an old one.
    pub(crate) fn write(&mut self, output: usize, builder: &mut Builder, copy: impl Fn(Signal) -> Signal) -> Signal {
        let root = self.circuit.outputs()[output];
        let mut pending = vec![root];
        while let Some(&id) = pending.last() {
            if self.written[id.index()].is_none() {
                let gate = id.index().checked_sub(self.circuit.inputs()).map(|gate| self.circuit.gates()[gate]);
                if let Some(&missing) =
                    gate.iter().flat_map(|gate| gate.fanins()).find(|id| self.written[id.index()].is_none())
                {
                    pending.push(missing);
                    continue;
                }
                self.written[id.index()] = Some(match gate {
                    Some(gate) => gate.write(builder, |id| self.signal(id)),
                    None => self.write_term(id.index(), builder, &copy),
                });
            }
            pending.pop();
        }
        if self.chain.links[self.replaced[output]].inverted {
            builder.not(self.signal(root))
        } else {
            self.signal(root)
        }
    }

    fn signal(&self, id: NodeId) -> Signal {
        self.written[id.index()].expect("fan-ins are written first")
    }

    fn write_term(&mut self, term: usize, builder: &mut Builder, copy: impl Fn(Signal) -> Signal) -> Signal {
        let term = &self.chain.terms[term];
        let literal = |&(signal, inverted): &Literal| match inverted {
            true => *self.inverses.entry(signal).or_insert_with(|| builder.not(copy(signal))),
            false => copy(signal),
        };
        let signals: SmallVec<[Signal; 2]> = term.literals.iter().map(literal).collect();
        match (&signals[..], term.op) {
            (&[a, b], Op::And) => builder.and(a, b),
            (&[a, b], Op::Or) => builder.or(a, b),
            _ => signals[0],
        }
    }
}

/// The levels of two-input gates that a gate stands for. Inverters and buffers are free.
pub(crate) fn gate_delay(kind: GateKind, fanins: usize) -> Ticks {
    let levels = match kind {
        GateKind::Maj => 3,
        GateKind::Mux => 2,
        _ => fanins.next_power_of_two().ilog2(),
    };
    Ticks::from(levels) * GATE
}
