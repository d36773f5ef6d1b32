//! Groups the nodes that simulation cannot tell apart, up to inversion.

use rustc_hash::FxHashMap;

use crate::graph::{Edge, random_words};
use crate::miter::Miter;

const RANDOM_WORDS: u64 = 48;

pub(super) fn random_patterns(inputs: usize, seed: u64) -> Vec<Vec<u64>> {
    (0..RANDOM_WORDS).map(|round| random_words(inputs, seed, round).collect()).collect()
}

pub(super) struct Classes {
    /// Each node's value on the all-zero pattern. Nodes are compared after inverting by it.
    phases: Vec<u64>,
    /// Each node's class, named by its first member.
    firsts: Vec<u32>,
    /// The nodes that are not first in their class, ascending.
    followers: Vec<u32>,
    refinements: usize,
}

impl Classes {
    /// The error is a pattern on which the miter's sides differ.
    pub(super) fn new(miter: &Miter, needed: &[bool], patterns: &[Vec<u64>]) -> Result<Self, Vec<bool>> {
        let phases = miter.graph.simulate(std::iter::repeat(0));
        let followers = (1..needed.len() as u32).filter(|&node| needed[node as usize]).collect();
        let mut classes = Self { firsts: vec![0; phases.len()], phases, followers, refinements: 0 };
        patterns.iter().try_for_each(|words| classes.split(miter, words))?;
        Ok(classes)
    }

    /// The earlier edge that `node` may equal.
    pub(super) fn candidate(&self, node: usize) -> Option<Edge> {
        let first = self.firsts[node] as usize;
        (first != node).then(|| Edge::to(first) ^ (self.phases[first] != self.phases[node]))
    }

    /// Splits the classes by a pattern and 63 of its neighbours, and returns their words.
    pub(super) fn refine(&mut self, miter: &Miter, pattern: &[bool]) -> Result<Vec<u64>, Vec<bool>> {
        let mut words: Vec<u64> = pattern.iter().map(|&bit| u64::from(bit).wrapping_neg()).collect();
        for lane in (1..64).take_while(|_| !pattern.is_empty()) {
            // A large prime stride spreads the flips over the inputs.
            words[(64 * self.refinements + lane).wrapping_mul(7919) % pattern.len()] ^= 1 << lane;
        }
        self.refinements += 1;
        self.split(miter, &words).map(|()| words)
    }

    fn split(&mut self, miter: &Miter, words: &[u64]) -> Result<(), Vec<bool>> {
        let values = miter.graph.simulate(words.iter().copied());
        miter.difference_in(&values).map_or(Ok(()), Err)?;
        let value = |node: u32| values[node as usize] ^ self.phases[node as usize];
        let mut new_firsts = FxHashMap::default();
        self.followers.retain(|&node| {
            let first = &mut self.firsts[node as usize];
            if value(node) != value(*first) {
                *first = *new_firsts.entry((*first, value(node))).or_insert(node);
            }
            *first != node
        });
        Ok(())
    }
}
