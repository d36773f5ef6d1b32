//! Carry chains, `M(x, y, M(x', y', … c))`, and the ways to shorten them. Any path through majority
//! gates is one, since an inversion passes through a gate to its inputs.

use carryforge_netlist::GateSink;

use crate::{Literal, MajorityBuilder, MajorityNetlist};

/// Two literals that pass a carry `c` on as `M(x, y, c)`. Chains list them from the lowest up.
pub(crate) type Pair = [Literal; 2];

impl MajorityBuilder {
    pub(crate) fn pass(&mut self, [x, y]: Pair, carry: Literal) -> Literal {
        self.maj(x, y, carry)
    }

    /// The pair operator: `M(x, y, M(u, v, c)) = M(M(x, y, u), M(x, y, v), c)`. A carry is the pair
    /// of itself and itself, so joining to one takes a single gate.
    pub(crate) fn join(&mut self, upper: Pair, [u, v]: Pair) -> Pair {
        let first = self.pass(upper, u);
        [first, if u == v { first } else { self.pass(upper, v) }]
    }

    pub(crate) fn ripple(&mut self, chain: &[Pair], carry: Literal) -> Literal {
        chain.iter().fold(carry, |carry, &pair| self.pass(pair, carry))
    }

    /// The theorems' `L`: whether every pair passes a carry on.
    pub(crate) fn propagate(&mut self, chain: &[Pair]) -> Literal {
        let factors: Vec<_> = chain.iter().map(|&[x, y]| self.or(x, y)).collect();
        if factors.is_empty() { Literal::ONE } else { self.tree(&factors, Self::and) }
    }

    /// `K + L c`, where `generate` is the chain's carry-out `K` when its carry-in is 0.
    pub(crate) fn theorem1(&mut self, chain: &[Pair], generate: Literal, carry: Literal) -> Literal {
        let propagate = self.propagate(chain);
        let passed = self.and(propagate, carry);
        self.or(generate, passed)
    }

    /// `M(K, p, L c)`, where `p` is of the top pair and `L` of the others.
    pub(crate) fn theorem2(&mut self, chain: &[Pair], generate: Literal, carry: Literal) -> Literal {
        let (lower, top) = chain.split_at(chain.len() - 1);
        let (top, propagate) = (self.propagate(top), self.propagate(lower));
        let passed = self.and(propagate, carry);
        self.maj(generate, top, passed)
    }

    /// The carry-out by a tree of pair operators that joins early neighbours first. Trees that start
    /// from the same carry have their lower parts in common.
    pub(crate) fn pair_tree(&mut self, chain: &[Pair], carry: Literal) -> Literal {
        // The pairs on the stack get earlier towards its top.
        let mut stack = vec![[carry; 2]];
        for mut pair in chain.iter().copied() {
            while let Some(&top) = stack.last().filter(|&&top| self.pair_time(top) <= self.pair_time(pair)) {
                stack.pop();
                match stack.pop_if(|below| self.pair_time(*below) <= self.pair_time(pair)) {
                    Some(below) => stack.push(self.join(top, below)),
                    None => pair = self.join(pair, top),
                }
            }
            stack.push(pair);
        }
        stack.into_iter().rev().reduce(|upper, lower| self.join(upper, lower)).map_or(carry, |pair| pair[0])
    }

    fn pair_time(&self, [x, y]: Pair) -> f64 {
        self.time(x).max(self.time(y))
    }
}

impl MajorityNetlist {
    /// The path down from `output` through each gate's latest input: each gate's pair, and its carry-in.
    pub(crate) fn descend(&self, output: Literal, times: &[f64]) -> impl Iterator<Item = (Pair, Literal)> {
        let step = move |literal: Literal| {
            let mut fanins = self.fanins(literal)?;
            let lateness = |fanin: &Literal| if fanin.is_constant() { f64::MIN } else { times[fanin.node()] };
            fanins.sort_by(|a, b| lateness(a).total_cmp(&lateness(b)));
            Some(([fanins[0], fanins[1]], fanins[2]))
        };
        std::iter::successors(step(output), move |&(_, carry)| step(carry))
    }
}
