//! Proves a prefix adder in linear time, by naming what each node computes.
//!
//! A node gets a name only from the names of its fan-ins, by one of the rules below. Each rule is an
//! identity of binary addition, so a name is a proof. Positions count from 1; position 0 generates
//! the carry-in.
//!
//! - A *local* node is a known function of `a`, `b` and the carry into one position.
//! - `Generate(high, low)` is the carry out of the positions `low..=high` when none comes in.
//! - `Propagate(high, low)` is 1 if all those positions propagate, and 0 if any kills the carry. That
//!   covers both XOR and OR. Two of them that meet or overlap make a longer one.
//! - `Passed` is a `Propagate` and the `Generate` of a span that reaches up to it. Together with the
//!   `Generate` of the propagating span, it makes the `Generate` of both.

use crate::graph::{Edge, Graph};

const A: u8 = 0xAA;
const B: u8 = 0xCC;
const CARRY: u8 = 0xF0;

#[derive(Clone, Copy, PartialEq)]
enum Span {
    Generate { high: u32, low: u32 },
    Propagate { high: u32, low: u32 },
    Passed { high: u32, middle: u32, low: u32 },
}

#[derive(Clone, Copy, Default)]
struct Names {
    /// The position, and the truth table.
    local: Option<(u32, u8)>,
    /// The name of the node, or with `true` that of its inverse.
    span: Option<(Span, bool)>,
}

struct Namer {
    names: Vec<Names>,
    /// The carry into position 1, where it is a constant.
    fixed_carry: Option<u8>,
}

/// Whether `sum` is shown to be `a + b + carry_in`. The operands are equally long, and distinct inputs.
pub(crate) fn is_sum(graph: &Graph, a: &[Edge], b: &[Edge], carry_in: Edge, sum: &[Edge]) -> bool {
    let fixed_carry = (carry_in.node() == 0).then(|| carry_in.through(&[0u8]));
    let mut namer = Namer { names: vec![Names::default(); graph.len()], fixed_carry };
    if fixed_carry.is_none() {
        namer.names[carry_in.node()].span = Some((Span::Generate { high: 0, low: 0 }, carry_in.is_inverted()));
    }
    for (operand, table) in [(a, A), (b, B)] {
        for (position, edge) in (1..).zip(operand) {
            if edge.node() == 0 || namer.names[edge.node()].local.is_some() {
                return false;
            }
            namer.names[edge.node()].local = Some((position, if edge.is_inverted() { !table } else { table }));
        }
    }
    for (node, gate) in graph.gates() {
        let [x, y] = gate.fanins;
        let local = namer.locals(x).find_map(|(position, x)| {
            namer.locals(y).find(|y| y.0 == position).map(|(_, y)| (position, gate.evaluate(x, y)))
        });
        let joined = || if gate.is_xor { None } else { namer.join(x, y).or_else(|| namer.join(y, x)) };
        namer.names[node] = Names { local, span: local.and_then(|local| namer.span_of_local(local)).or_else(joined) };
    }
    (1..).zip(sum).all(|(position, &edge)| match (position as usize).checked_sub(a.len() + 1) {
        None => namer.locals(edge).any(|local| local == (position, A ^ B ^ namer.carry(position))),
        Some(0) => namer.span(edge) == Some(Span::Generate { high: position - 1, low: namer.lowest() }),
        Some(_) => false,
    })
}

impl Namer {
    /// The lowest position that can make a carry.
    fn lowest(&self) -> u32 {
        u32::from(self.fixed_carry.is_some())
    }

    fn carry(&self, position: u32) -> u8 {
        self.fixed_carry.filter(|_| position == 1).unwrap_or(CARRY)
    }

    fn span(&self, edge: Edge) -> Option<Span> {
        self.names[edge.node()].span.filter(|&(_, inverted)| inverted == edge.is_inverted()).map(|(span, _)| span)
    }

    /// A finished carry is also local to the position that it enters.
    fn locals(&self, edge: Edge) -> impl Iterator<Item = (u32, u8)> {
        let names = self.names[edge.node()];
        let as_carry = match names.span {
            Some((Span::Generate { high, low }, inverted)) if low == self.lowest() => {
                Some((high + 1, if inverted { !CARRY } else { CARRY }))
            }
            _ => None,
        };
        let of_node = names.local.into_iter().chain(as_carry);
        of_node.map(move |(position, table)| (position, if edge.is_inverted() { !table } else { table }))
    }

    fn span_of_local(&self, (position, table): (u32, u8)) -> Option<(Span, bool)> {
        [(table, false), (!table, true)].into_iter().find_map(|(table, inverted)| {
            let takes_fixed_carry = position == 1 && self.fixed_carry.is_some();
            let span = if table == (A & B) | (self.carry(position) & (A | B)) {
                Span::Generate { high: position, low: self.lowest() }
            } else if takes_fixed_carry {
                return None;
            } else if table == A & B {
                Span::Generate { high: position, low: position }
            } else if table == A ^ B || table == A | B {
                Span::Propagate { high: position, low: position }
            } else {
                return None;
            };
            Some((span, inverted))
        })
    }

    /// The name of `upper & lower`.
    fn join(&self, upper: Edge, lower: Edge) -> Option<(Span, bool)> {
        if let Some(Span::Propagate { high, low: middle }) = self.span(upper) {
            let reaches = |top: u32, low: u32| low < middle && (middle - 1..=high).contains(&top);
            match self.span(lower) {
                Some(Span::Propagate { high: top, low }) if reaches(top, low) => {
                    return Some((Span::Propagate { high, low }, false));
                }
                Some(Span::Generate { high: top, low }) if reaches(top, low) => {
                    return Some((Span::Passed { high, middle, low }, false));
                }
                _ => {}
            }
        }
        match (self.span(!upper)?, self.span(!lower)?) {
            (generate, Span::Passed { high, middle, low }) if generate == (Span::Generate { high, low: middle }) => {
                Some((Span::Generate { high, low }, true))
            }
            _ => None,
        }
    }
}
