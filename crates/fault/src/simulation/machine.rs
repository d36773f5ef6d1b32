//! The good circuit on one word of patterns, and faults simulated against it.
//!
//! Everything is inlined, so that it is compiled for the vector instructions of its caller.

use carryforge_netlist::{Budget, StopReason};
use carryforge_sim::{Patterns, Stimulus};

use super::word::Word;
use crate::circuit::{Circuit, Lit, Op, Site, Stuck};
use crate::list::{Class, Effect};
use crate::queue::NodeQueue;

/// The nodes evaluated between two looks at the clock.
const WORK_BETWEEN_POLLS: u64 = 1 << 18;

/// The numbers of `classes`, with those that share a region next to each other.
pub(crate) fn by_region(circuit: &Circuit, classes: &[Class]) -> Vec<u32> {
    let mut order: Vec<u32> = (0..classes.len() as u32).collect();
    order.sort_by_cached_key(|&class| region(circuit, &classes[class as usize].effect));
    order
}

/// What some faults all invert, each in its own lanes, so that one propagation serves them all.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Region {
    /// The root of a fan-out-free region.
    Root(u32),
    /// Some outputs of a cell.
    Outputs { cell: u32, flipped: u32 },
}

#[inline(always)]
fn region(circuit: &Circuit, effect: &Effect) -> Option<Region> {
    match *effect {
        Effect::Stuck(stuck) => Some(Region::Root(circuit.root_of[stuck.site.node as usize])),
        Effect::Cell { cell, flipped, .. } => Some(Region::Outputs { cell, flipped }),
        _ => None,
    }
}

pub(crate) struct Machine<'a, const N: usize> {
    circuit: &'a Circuit,
    classes: &'a [Class],
    good: Vec<Word<N>>,
    /// Equal to `good`, except while a fault is simulated.
    faulty: Vec<Word<N>>,
    /// The lanes that hold patterns.
    lanes: Word<N>,
    /// The lanes in which each output is observed. Empty means all.
    observed: Vec<Word<N>>,
    /// The lanes in which a change of each node reaches its region's root, where `is_traced` says so.
    to_root: Vec<Word<N>>,
    is_traced: Vec<bool>,
    path: Vec<(usize, Site)>,
    queue: NodeQueue,
    changed: Vec<u32>,
    forced: Vec<(Site, Word<N>)>,
    /// The outputs that the last simulated change reached, and the lanes in which it did.
    errors: Vec<(u32, Word<N>)>,
    activations: Vec<Word<N>>,
    /// The nodes evaluated so far.
    pub(crate) work: u64,
}

impl<'a, const N: usize> Machine<'a, N> {
    pub(crate) fn new(circuit: &'a Circuit, classes: &'a [Class]) -> Self {
        let words = vec![Word::ZERO; circuit.len()];
        Self {
            circuit,
            classes,
            good: words.clone(),
            faulty: words.clone(),
            lanes: Word::ZERO,
            observed: Vec::new(),
            to_root: words,
            is_traced: vec![false; circuit.len()],
            path: Vec::new(),
            queue: NodeQueue::new(circuit.len()),
            changed: Vec::new(),
            forced: Vec::new(),
            errors: Vec::new(),
            activations: Vec::new(),
            work: 0,
        }
    }

    /// Simulates the good circuit on the patterns from `64 * first_word` on, of `total` in all.
    #[inline(always)]
    pub(crate) fn load(&mut self, stimulus: Stimulus<'_>, first_word: u64, total: u64) {
        self.lanes = Word::below(total - 64 * first_word);
        for input in 0..self.circuit.inputs {
            stimulus.fill(input, first_word, &mut self.good[input].0);
        }
        for node in self.circuit.inputs..self.circuit.len() {
            self.good[node] = evaluate(
                self.circuit,
                node,
                #[inline(always)]
                |_, fanin| value(&self.good, fanin),
            );
        }
        self.faulty.copy_from_slice(&self.good);
        self.is_traced.fill(false);
        self.work += self.circuit.len() as u64;
    }

    /// Lets an error count only where `observed` has a 1, in the patterns from `64 * first_word` on.
    pub(crate) fn observe(&mut self, observed: &Patterns, first_word: u64) {
        self.observed.resize(observed.width(), Word::ZERO);
        for (output, lanes) in self.observed.iter_mut().enumerate() {
            Stimulus::Given(observed).fill(output, first_word, &mut lanes.0);
        }
    }

    /// The good value of an output, with 0 in the lanes that hold no pattern.
    #[inline(always)]
    pub(crate) fn output(&self, position: usize) -> Word<N> {
        value(&self.good, self.circuit.outputs[position]) & self.lanes
    }

    /// Calls `found` with each of `order`'s classes that is detected, and the lanes that detect it.
    #[inline(always)]
    pub(crate) fn detect(
        &mut self,
        order: &[u32],
        budget: &Budget,
        mut found: impl FnMut(u32, [u64; N]),
    ) -> Result<(), StopReason> {
        self.simulate(
            order,
            true,
            budget,
            #[inline(always)]
            |class, active, errors| {
                if let Some(&(_, seen)) = errors.first().filter(|(_, seen)| !(*seen & active).is_zero()) {
                    found(class, (seen & active).0);
                }
            },
        )
    }

    /// Calls `visit` with each class, the lanes in which it is active, and errors that it causes in
    /// those lanes. With `merge`, there is at most one error: that of all outputs together.
    #[inline(always)]
    pub(crate) fn simulate(
        &mut self,
        order: &[u32],
        merge: bool,
        budget: &Budget,
        mut visit: impl FnMut(u32, Word<N>, &[(u32, Word<N>)]),
    ) -> Result<(), StopReason> {
        let mut next_poll = self.work + WORK_BETWEEN_POLLS;
        let (circuit, classes) = (self.circuit, self.classes);
        let region_of = |&class: &u32| region(circuit, &classes[class as usize].effect);
        for group in order.chunk_by(|x, y| region_of(x).is_some() && region_of(x) == region_of(y)) {
            self.activations.clear();
            self.forced.clear();
            let mut any = Word::ZERO;
            for &class in group {
                let active = self.activate(&classes[class as usize].effect);
                self.activations.push(active);
                any = any | active;
            }
            if any.is_zero() {
                continue;
            }
            self.invert_region(&classes[group[0] as usize].effect, any);
            self.propagate(any, merge);
            for (&class, &active) in group.iter().zip(&self.activations) {
                visit(class, active, &self.errors);
            }
            self.work += group.len() as u64;
            if self.work >= next_poll {
                budget.interruption().map_or(Ok(()), Err)?;
                next_poll = self.work + WORK_BETWEEN_POLLS;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn invert_region(&mut self, effect: &Effect, lanes: Word<N>) {
        let circuit = self.circuit;
        if let Some(Region::Root(root)) = region(circuit, effect) {
            self.forced.push((Site { node: root, pin: None }, self.good[root as usize] ^ lanes));
        } else if let Effect::Cell { outputs, flipped, .. } = effect {
            for (pin, &output) in outputs.iter().enumerate() {
                let Stuck { site, value: inverted } = circuit.stuck(output, false);
                let good = value(&self.good, circuit.wire_values[output as usize] ^ inverted);
                self.forced.push((site, good ^ (lanes & Word::splat(flipped >> pin & 1 == 1))));
            }
        }
    }

    /// The lanes in which a fault inverts its region. A fault without one forces its own sites.
    #[inline(always)]
    fn activate(&mut self, effect: &Effect) -> Word<N> {
        let circuit = self.circuit;
        let wire = |good: &[Word<N>], wire: u32| value(good, circuit.wire_values[wire as usize]);
        match effect {
            &Effect::Stuck(stuck) => {
                let at_node = self.passes(stuck.site) & value(&self.good, circuit.activation(stuck));
                return if at_node.is_zero() { at_node } else { at_node & self.trace(stuck.site.node as usize) };
            }
            Effect::Several(all) => self.forced.extend(all.iter().map(|stuck| (stuck.site, Word::splat(stuck.value)))),
            &Effect::Bridge { inputs, dominant } => {
                let [x, y] = inputs.map(|input| self.good[input]);
                let shorted = if dominant { x | y } else { x & y };
                self.forced.extend(inputs.map(|input| (Site { node: input as u32, pin: None }, shorted)));
            }
            Effect::Cell { inputs, row, .. } => {
                let agrees = |(pin, &input): (usize, &u32)| wire(&self.good, input) ^ Word::splat(row >> pin & 1 == 0);
                return inputs.iter().enumerate().map(agrees).fold(self.lanes, |all, word| all & word);
            }
        }
        self.lanes
    }

    /// The lanes in which a change at a site passes its node.
    #[inline(always)]
    fn passes(&self, site: Site) -> Word<N> {
        let mut open = self.lanes;
        for side in self.circuit.side_inputs(site) {
            open = open & value(&self.good, side);
        }
        open
    }

    /// Critical-path tracing: the lanes in which a change of `node` changes its region's root.
    #[inline(always)]
    fn trace(&mut self, mut node: usize) -> Word<N> {
        while let (Some(reader), false) = (self.circuit.sole_reader[node], self.is_traced[node]) {
            self.path.push((node, reader));
            node = reader.node as usize;
        }
        let mut open = if self.is_traced[node] { self.to_root[node] } else { self.lanes };
        while let Some((node, reader)) = self.path.pop() {
            open = open & self.passes(reader);
            (self.to_root[node], self.is_traced[node]) = (open, true);
        }
        open
    }

    /// Simulates the forced sites in the lanes `wanted`, event by event.
    #[inline(always)]
    fn propagate(&mut self, mut wanted: Word<N>, merge: bool) {
        let circuit = self.circuit;
        self.errors.clear();
        self.forced.iter().for_each(|(site, _)| self.queue.push(site.node as usize));
        let last_forced = self.forced.iter().map(|(site, _)| site.node as usize).max().unwrap_or(0);
        let mut node = 0;
        while let Some(next) = self.queue.pop(node) {
            node = next;
            self.work += 1;
            let now = if node > last_forced {
                evaluate(
                    circuit,
                    node,
                    #[inline(always)]
                    |_, fanin| value(&self.faulty, fanin),
                )
            } else {
                self.evaluate_forced(node)
            };
            let mut error = (now ^ self.good[node]) & wanted;
            if let Some(&observed) = circuit.output_of[node].and_then(|output| self.observed.get(output as usize)) {
                error = error & observed;
            }
            if error.is_zero() {
                continue;
            }
            match (circuit.output_of[node], self.errors.first_mut()) {
                (None, _) => {
                    self.faulty[node] = now;
                    self.changed.push(node as u32);
                    self.queue.push_all(circuit.readers(node));
                    continue;
                }
                (Some(_), Some((_, seen))) if merge => *seen = *seen | error,
                (Some(output), _) => self.errors.push((output, error)),
            }
            // A lane that has shown the fault need not be followed further.
            if merge {
                wanted = wanted ^ error;
                if wanted.is_zero() {
                    self.queue.clear();
                }
            }
        }
        for node in self.changed.drain(..) {
            self.faulty[node as usize] = self.good[node as usize];
        }
    }

    #[inline(always)]
    fn evaluate_forced(&self, node: usize) -> Word<N> {
        let forced =
            |pin| self.forced.iter().rfind(|(site, _)| *site == Site { node: node as u32, pin }).map(|entry| entry.1);
        forced(None).unwrap_or_else(|| {
            evaluate(self.circuit, node, |pin, fanin| forced(Some(pin as u32)).unwrap_or(value(&self.faulty, fanin)))
        })
    }
}

#[inline(always)]
fn value<const N: usize>(values: &[Word<N>], lit: Lit) -> Word<N> {
    values[lit.node()] ^ Word::splat(lit.is_inverted())
}

#[inline(always)]
fn evaluate<const N: usize>(circuit: &Circuit, node: usize, read: impl Fn(usize, Lit) -> Word<N>) -> Word<N> {
    match *circuit.fanins(node) {
        [a, b] => {
            let (a, b) = (read(0, a), read(1, b));
            if circuit.ops[node] == Op::Xor { a ^ b } else { a & b }
        }
        ref fanins => {
            let mut all = Word::splat(true);
            for (pin, &fanin) in fanins.iter().enumerate() {
                all = all & read(pin, fanin);
            }
            all
        }
    }
}
