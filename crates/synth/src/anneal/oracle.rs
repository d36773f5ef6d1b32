//! Every net's function of the circuit's inputs: sampled, to suggest edits, and as a BDD, to check them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use carryforge_timing::{Design, Function, Net};
use carryforge_verify::bdd::{Bdd, BddManager};

use super::rows::{Rows, WORDS};
use crate::random::Random;

/// What a circuit with small BDDs tells the search about its inputs.
#[derive(Clone, Debug)]
pub(crate) struct Guide {
    /// The BDD variable of each input.
    pub(crate) variables: Vec<usize>,
    /// For each input, 512 patterns that tell the circuit's signals apart.
    pub(crate) patterns: Vec<[u64; WORDS]>,
}

pub(super) struct Oracle {
    pub(super) rows: Vec<Rows>,
    bdds: Vec<Bdd>,
    manager: BddManager,
    outputs: Vec<Bdd>,
    variables: Vec<usize>,
    /// Patterns that refuted an edit, and wait to be simulated.
    lessons: Vec<Vec<bool>>,
    garbage_limit: usize,
    pending: BinaryHeap<Reverse<(u32, Net)>>,
    changed: Vec<(Net, Bdd)>,
    flipped: Vec<(Net, Rows)>,
}

const MOST_NODES: usize = 1 << 21;

impl Oracle {
    /// `None` if the BDDs are too large, or a cell has no plain function.
    pub(super) fn new(design: &Design, guide: &Guide) -> Option<Self> {
        let mut oracle = Self {
            rows: vec![Rows::NONE; design.net_bound()],
            bdds: vec![Bdd::FALSE; design.net_bound()],
            manager: BddManager::new(guide.variables.len()).with_node_limit(MOST_NODES),
            outputs: Vec::new(),
            variables: guide.variables.clone(),
            lessons: Vec::new(),
            garbage_limit: 0,
            pending: BinaryHeap::new(),
            changed: Vec::new(),
            flipped: Vec::new(),
        };
        for ((input, &variable), &patterns) in design.inputs().iter().zip(&guide.variables).zip(&guide.patterns) {
            (oracle.bdds[input.index()], oracle.rows[input.index()]) =
                (oracle.manager.variable(variable).ok()?, Rows(patterns));
        }
        for net in design.nets() {
            if let Some(value) = design.constant(net) {
                (oracle.bdds[net.index()], oracle.rows[net.index()]) =
                    if value { (Bdd::TRUE, Rows::ALL) } else { (Bdd::FALSE, Rows::NONE) };
            } else if design.cell(net).is_some() {
                oracle.bdds[net.index()] = oracle.compose(design, net)?;
                oracle.simulate(design, net);
            }
        }
        oracle.outputs = (0..design.output_count()).map(|bit| oracle.bdds[design.output(bit).index()]).collect();
        oracle.garbage_limit = 2 * oracle.manager.node_count() + 30_000;
        Some(oracle)
    }

    pub(super) fn steps(&self) -> u64 {
        self.manager.steps()
    }

    fn simulate(&mut self, design: &Design, net: Net) {
        if let (Some(function), fanins) = (design.function(net), design.fanins(net)) {
            self.rows[net.index()] = Rows(function.evaluate(|pin| self.rows[fanins[pin].index()].0));
        }
    }

    fn compose(&mut self, design: &Design, net: Net) -> Option<Bdd> {
        self.expand(design.function(net)?.table(), design.fanins(net))
    }

    /// Shannon's expansion on the last pin.
    fn expand(&mut self, table: u64, fanins: &[Net]) -> Option<Bdd> {
        let Some((last, rest)) = fanins.split_last().filter(|_| table != 0 && table != !0) else {
            return Some(if table & 1 == 1 { Bdd::TRUE } else { Bdd::FALSE });
        };
        let (variable, shift) = (Function::VARIABLES[rest.len()], 1 << rest.len());
        let (low, high) = (table & !variable, table & variable);
        let (low, high) = (self.expand(low | low << shift, rest)?, self.expand(high | high >> shift, rest)?);
        self.manager.ite(self.bdds[last.index()], high, low).ok()
    }

    /// The next pending net in the order of levels, once.
    fn next_pending(&mut self) -> Option<Net> {
        let next = self.pending.pop()?;
        while self.pending.peek() == Some(&next) {
            self.pending.pop();
        }
        Some(next.0.1)
    }

    fn await_readers(&mut self, design: &Design, net: Net) {
        self.pending.extend(design.readers(net).iter().map(|&reader| Reverse((design.level(reader), reader))));
    }

    /// Whether the open edits keep every output's function. If so, they must be committed.
    pub(super) fn confirm(&mut self, design: &Design) -> bool {
        self.rows.resize(design.net_bound(), Rows::NONE);
        self.bdds.resize(design.net_bound(), Bdd::FALSE);
        self.changed.clear();
        self.pending.clear();
        self.pending.extend(
            design.edited().filter(|&net| design.function(net).is_some()).map(|net| Reverse((design.level(net), net))),
        );
        let mut fits = true;
        while let (Some(net), true) = (self.next_pending(), fits) {
            let old = self.bdds[net.index()];
            let composed = self.compose(design, net);
            let new = composed.unwrap_or(old);
            self.changed.push((net, old));
            fits = composed.is_some();
            if new != old {
                self.bdds[net.index()] = new;
                self.await_readers(design, net);
                // A wrong output ends the work early, but a net that has just become an output has no old function.
                fits &= !design.is_endpoint(net) || self.outputs.contains(&new);
            }
        }
        let actual = |bit: usize| self.bdds[design.output(bit).index()];
        let wrong = (0..self.outputs.len()).find(|&bit| actual(bit) != self.outputs[bit]);
        if fits && wrong.is_none() {
            (0..self.changed.len()).for_each(|index| self.simulate(design, self.changed[index].0));
            return true;
        }
        let lesson = wrong
            .filter(|_| self.lessons.len() < 16)
            .and_then(|bit| self.manager.find_difference(actual(bit), self.outputs[bit]));
        self.lessons.extend(lesson);
        self.changed.iter().rev().for_each(|&(net, old)| self.bdds[net.index()] = old);
        false
    }

    /// Between edits: simulates the patterns that refuted some, and frees dead BDD nodes.
    pub(super) fn tidy(&mut self, design: &Design, random: &mut Random) {
        if !self.lessons.is_empty() {
            for lesson in std::mem::take(&mut self.lessons) {
                // The first half of the patterns stays as the guide gave it.
                let (word, bit) = (WORDS / 2 + random.below(WORDS / 2), random.below(64));
                for (input, &variable) in design.inputs().iter().zip(&self.variables) {
                    let slot = &mut self.rows[input.index()].0[word];
                    *slot = *slot & !(1 << bit) | u64::from(lesson[variable]) << bit;
                }
            }
            design.nets().into_iter().for_each(|net| self.simulate(design, net));
        }
        if self.manager.node_count() > self.garbage_limit {
            let live = (0..self.bdds.len()).filter(|&index| design.net(index).is_some()).map(|index| self.bdds[index]);
            self.manager.collect_garbage(live.chain(self.outputs.iter().copied()).collect::<Vec<_>>());
            self.garbage_limit = 2 * self.manager.node_count() + 30_000;
        }
    }

    /// The patterns on which some output may see the root's value.
    pub(super) fn care(&mut self, design: &Design, root: Net) -> Rows {
        const MOST_GATES: usize = 20;
        if design.is_endpoint(root) {
            return Rows::ALL;
        }
        self.pending.clear();
        self.flipped.clear();
        self.flipped.push((root, self.rows[root.index()]));
        self.rows[root.index()] = !self.rows[root.index()];
        self.await_readers(design, root);
        let (mut care, mut gates) = (Rows::NONE, 0);
        while let (Some(net), true) = (self.next_pending(), care != Rows::ALL) {
            gates += 1;
            if gates > MOST_GATES {
                let seen = self.flipped.iter().filter(|(flipped, _)| design.fanins(net).contains(flipped));
                care = seen.fold(care, |care, &(flipped, old)| care | (old ^ self.rows[flipped.index()]));
                continue;
            }
            let old = self.rows[net.index()];
            self.simulate(design, net);
            let difference = old ^ self.rows[net.index()];
            if !difference.is_empty() {
                self.flipped.push((net, old));
                care = if design.is_endpoint(net) { care | difference } else { care };
                self.await_readers(design, net);
            }
        }
        self.flipped.iter().for_each(|&(net, old)| self.rows[net.index()] = old);
        care
    }
}
