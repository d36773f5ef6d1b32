//! Parallel-fault simulation, for the regions whose changes spread through much of a deep circuit.
//!
//! Following such a change on 64 patterns is wasteful, as only its first detection counts. A sweep takes one
//! pattern, and inverts another region's root in each of its lanes. It evaluates every later node, and so needs no
//! events. A region leaves as soon as its faults are detected.

use carryforge_netlist::{Budget, StopReason};
use carryforge_sim::AlignedWords;
use fearless_simd::{Level, dispatch};

use super::machine::evaluate;
use super::word::{WIDE, Word};
use crate::circuit::Circuit;

const LANES: usize = 64 * WIDE;
/// One event costs about as much as a region's share of the sweeps over this many nodes.
const NODES_FOR_AN_EVENT: u64 = 1024;
const LEAST_PATIENCE: u64 = 32;

/// The events after which a change of `root` is better left to a sweep.
pub(super) fn patience(circuit: &Circuit, root: u32) -> u64 {
    LEAST_PATIENCE + (circuit.len() as u64 - u64::from(root)) / NODES_FOR_AN_EVENT
}

/// An undetected class of faults.
struct Waiting {
    root: u32,
    class: u32,
    /// The patterns on which it inverts the root.
    active: u64,
}

#[derive(Default)]
pub(super) struct Sweep {
    /// By ascending root.
    waiting: Vec<Waiting>,
}

impl Sweep {
    /// Adds the active classes of a region, whose root is above all before.
    pub(super) fn add(&mut self, root: u32, active: &[(u32, Word<1>)]) {
        self.waiting.extend(active.iter().map(|&(class, Word([active]))| Waiting { root, class, active }));
    }

    /// The classes that are detected, each with its first pattern. `good` has a word for each node, and `observed`
    /// one for each output, or none.
    pub(super) fn run(
        mut self,
        circuit: &Circuit,
        good: &[u64],
        observed: &[Word<1>],
        budget: &Budget,
    ) -> Result<Vec<(u32, u64)>, StopReason> {
        let (mut found, level) = (Vec::new(), Level::new());
        if self.waiting.is_empty() {
            return Ok(found);
        }
        let mut values = AlignedWords::zeros(WIDE * circuit.len());
        let values = values.as_chunks_mut::<WIDE>().0;
        let mut is_seen = vec![false; circuit.len()];
        for pattern in 0..64 {
            let has_pattern = |word: u64| word >> pattern & 1 == 1;
            let mut roots: Vec<u32> =
                self.waiting.iter().filter(|fault| has_pattern(fault.active)).map(|fault| fault.root).collect();
            roots.dedup();
            if roots.is_empty() {
                continue;
            }
            let last_batch = roots.chunks(LANES).next_back().map_or(0, |batch| batch[0] as usize);
            let unswept = &good[..last_batch.max(circuit.inputs)];
            dispatch!(level, _ => broadcast(unswept, pattern, values));
            // From the outputs back, so that the nodes before each batch still have their good values.
            for batch in roots.chunks(LANES).rev() {
                budget.interruption().map_or(Ok(()), Err)?;
                dispatch!(level, _ => invert_each(circuit, batch, values));
                let mut seen = Word::ZERO;
                for (position, output) in circuit.outputs.iter().enumerate() {
                    if observed.get(position).is_none_or(|lanes| has_pattern(lanes.0[0])) {
                        seen = seen | (Word(values[output.node()]) ^ Word::splat(has_pattern(good[output.node()])));
                    }
                }
                for (lane, &root) in batch.iter().enumerate() {
                    is_seen[root as usize] = seen.0[lane / 64] >> (lane % 64) & 1 == 1;
                }
                // Inputs are not evaluated, so their inversions must be undone.
                for &root in batch.iter().take_while(|&&root| (root as usize) < circuit.inputs) {
                    values[root as usize] = Word::splat(has_pattern(good[root as usize])).0;
                }
            }
            let detected = |fault: &mut Waiting| has_pattern(fault.active) && is_seen[fault.root as usize];
            found.extend(self.waiting.extract_if(.., detected).map(|fault| (fault.class, pattern)));
        }
        Ok(found)
    }
}

/// Gives every lane of each node its value in one pattern.
#[inline(always)]
fn broadcast(good: &[u64], pattern: u64, values: &mut [[u64; WIDE]]) {
    for (value, word) in values.iter_mut().zip(good) {
        *value = Word::splat(word >> pattern & 1 == 1).0;
    }
}

/// Evaluates the circuit from the first root on, with root `k` inverted in lane `k`.
#[inline(always)]
fn invert_each(circuit: &Circuit, roots: &[u32], values: &mut [[u64; WIDE]]) {
    let mut next = (roots[0] as usize).max(circuit.inputs);
    for (lane, root) in roots.iter().map(|&root| root as usize).enumerate() {
        while next <= root {
            values[next] = evaluate(circuit, next, values).0;
            next += 1;
        }
        values[root][lane / 64] ^= 1 << (lane % 64);
    }
    for node in next..circuit.len() {
        values[node] = evaluate(circuit, node, values).0;
    }
}
