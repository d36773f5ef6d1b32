//! Running both circuits from power-up: to refute them with no pairing assumed, and to find states that correspond.

use carryforge_netlist::{GateKind, GateSink};

use super::machine::Machine;
use crate::ProofParams;
use crate::graph::{Edge, Graph, pattern_in_lane, random_words};
use crate::miter::Miter;
use crate::sat::Solver;
use crate::sweep::by_sweeping;
use crate::verdict::Finding;

const SIMULATED_CYCLES: u64 = 256;
/// The proof engine unrolls at most this many cycles, and this many gates in all.
const UNROLLED_CYCLES: usize = 8;
const UNROLLED_GATES: usize = 200_000;
const CONFLICTS: u64 = 20_000;

/// Gates on 64 patterns at once.
struct Words;

impl GateSink for Words {
    type Signal = u64;

    fn gate(&mut self, kind: GateKind, fanins: &[u64]) -> u64 {
        kind.evaluate(fanins.iter().copied())
    }
}

/// A value that may be unknown: whether it is surely 0, and whether it is surely 1.
type Ternary<T> = [T; 2];

fn through<T: Copy>(edge: Edge, nodes: &[Ternary<T>]) -> Ternary<T> {
    let [zero, one] = nodes[edge.node()];
    if edge.is_inverted() { [one, zero] } else { [zero, one] }
}

/// Inputs, cycle by cycle, after which two outputs surely differ.
pub(super) struct Trace {
    pub(super) inputs: Vec<Vec<bool>>,
}

impl Machine {
    fn power_up<S: GateSink>(&self, sink: &mut S) -> Vec<Ternary<S::Signal>> {
        let known = self.registers.iter().map(|register| [false, true].map(|value| register.initial == Some(value)));
        known.map(|rails| rails.map(|rail| sink.constant(rail))).collect()
    }

    /// One cycle, in which the outputs of opaque cells are unknown. Returns whether some pair of outputs surely differs.
    fn step<S: GateSink>(&self, sink: &mut S, inputs: &[S::Signal], states: &mut Vec<Ternary<S::Signal>>) -> S::Signal {
        let (no, yes) = (sink.constant(false), sink.constant(true));
        let mut nodes = vec![[yes, no]];
        nodes.extend(inputs.iter().map(|&input| [sink.not(input), input]));
        nodes.resize(1 + self.first_state, [no, no]);
        nodes.append(states);
        let differ = |sink: &mut S, [a0, a1]: Ternary<S::Signal>, [b0, b1]: Ternary<S::Signal>| {
            let ways = [sink.and(a0, b1), sink.and(a1, b0)];
            sink.or(ways[0], ways[1])
        };
        for (_, gate) in self.graph.gates() {
            let [a, b] = gate.fanins.map(|fanin| through(fanin, &nodes));
            nodes.push(if gate.is_xor {
                [differ(sink, a, [b[1], b[0]]), differ(sink, a, b)]
            } else {
                [sink.or(a[0], b[0]), sink.and(a[1], b[1])]
            });
        }
        states.extend(self.registers.iter().map(|register| through(register.next, &nodes)));
        let mut any = no;
        for pair in &self.observed {
            let differs = differ(sink, through(pair.edges[0], &nodes), through(pair.edges[1], &nodes));
            any = sink.or(any, differs);
        }
        any
    }

    /// Looks for a difference that shows whatever the registers without a power-up value start at.
    pub(super) fn find_trace(&self, params: &ProofParams) -> Option<Trace> {
        // Where clocks differ, only the time before the first edge is known.
        let most_cycles = if self.is_synchronous() { SIMULATED_CYCLES } else { 1 };
        let (mut states, mut applied) = (self.power_up(&mut Words), Vec::new());
        for cycle in (0..most_cycles).take_while(|_| params.budget.interruption().is_none()) {
            let inputs: &Vec<u64> = applied.push_mut(self.stimulus(params.seed, cycle));
            let lanes = self.step(&mut Words, inputs, &mut states);
            if lanes != 0 {
                return Some(Trace {
                    inputs: applied.iter().map(|words| pattern_in_lane(words, lanes.trailing_zeros())).collect(),
                });
            }
        }
        None
    }

    /// The same by proof, over the first few cycles, for differences that random inputs miss.
    pub(super) fn solve_for_trace(&self, params: &ProofParams) -> Option<Trace> {
        let cycles =
            if self.is_synchronous() { (UNROLLED_GATES / self.graph.len()).clamp(1, UNROLLED_CYCLES) } else { 1 };
        let mut graph = Graph::new(cycles * self.shared);
        let (inputs, mut states) = (graph.input_edges(), self.power_up(&mut graph));
        let differs: Vec<Edge> =
            inputs.chunks(self.shared).map(|inputs| self.step(&mut graph, inputs, &mut states)).collect();
        let mut miter = Miter::new(graph, &differs, &vec![Edge::FALSE; cycles]);
        let Finding::DifferOn(pattern) = by_sweeping(&mut miter, CONFLICTS, params.seed, &params.budget) else {
            return None;
        };
        let mut states = self.power_up(&mut Words);
        let mut shows = |inputs: &[bool]| {
            self.step(&mut Words, &inputs.iter().map(|&bit| bit.into()).collect::<Vec<u64>>(), &mut states) & 1 == 1
        };
        let last = pattern.chunks(self.shared).position(&mut shows)?;
        Some(Trace { inputs: pattern.chunks(self.shared).take(last + 1).map(<[bool]>::to_vec).collect() })
    }

    /// Random values of the shared inputs. In half of the runs each input is mostly 0 or mostly 1, so that a reset
    /// of either polarity is rare in some.
    fn stimulus(&self, seed: u64, cycle: u64) -> Vec<u64> {
        const STEADY_RUNS: u64 = 0xffff_ffff_0000_0000;
        let usual = random_words(self.shared, !seed, 0);
        let (even, rare) = (random_words(self.shared, seed, 8 * cycle), random_words(self.shared, seed, 8 * cycle + 3));
        usual
            .zip(even.zip(rare))
            .map(|(usual, (even, rare))| (even & !STEADY_RUNS) | ((usual ^ rare) & STEADY_RUNS))
            .collect()
    }

    /// The inputs of the graph in each cycle of a run, where registers without a power-up value start at 0.
    pub(super) fn replay(&self, inputs: impl IntoIterator<Item = Vec<bool>>) -> Vec<bool> {
        let mut values: Vec<bool> = vec![false; self.first_state];
        let mut states: Vec<bool> = self.registers.iter().map(|register| register.initial == Some(true)).collect();
        for mut inputs in inputs {
            inputs.resize(self.first_state, false);
            values = [inputs, states].concat();
            let nodes = self.graph.simulate(values.iter().map(|&bit| bit.into()));
            states = self.registers.iter().map(|register| register.next.through(&nodes) & 1 == 1).collect();
        }
        values
    }

    /// The state after many random cycles, in which resets and plain data have overwritten most of the start.
    pub(super) fn settled_state(&self, seed: u64) -> Vec<bool> {
        let cycles = (0..SIMULATED_CYCLES)
            .map(|cycle| random_words(self.first_state, seed, 8 * cycle).map(|word| word & 1 == 1).collect());
        self.replay(cycles).split_off(self.first_state)
    }

    /// A state from which the two circuits agree on a few random runs. This finds a register that is inverted, and
    /// that nothing ever overwrites.
    pub(super) fn agreeing_state(&self, params: &ProofParams) -> Option<Vec<bool>> {
        const RUNS: u32 = 8;
        let cycles = (UNROLLED_GATES / (RUNS as usize * self.graph.len())).min(4 * UNROLLED_CYCLES) as u64;
        // The first circuit starts as in `replay`, and the second's unknown registers are free.
        let mut graph = Graph::new(self.registers.len());
        let free = self.registers.iter().zip(graph.input_edges());
        let start: Vec<Edge> = free
            .map(|(own, edge)| {
                if own.circuit == 1 && own.initial.is_none() { edge } else { Edge::FALSE ^ (own.initial == Some(true)) }
            })
            .collect();
        let mut agree = Edge::TRUE;
        for run in 0..RUNS {
            let mut states = start.clone();
            for cycle in 0..cycles {
                let inputs = random_words(self.first_state, params.seed, 8 * cycle)
                    .map(|word| Edge::FALSE ^ (word >> run & 1 == 1));
                let nodes = graph.add_graph(&self.graph, &inputs.chain(states).collect::<Vec<_>>());
                states = self.registers.iter().map(|register| register.next.through(&nodes)).collect();
                for pair in &self.observed {
                    let same = graph.xnor(pair.edges[0].through(&nodes), pair.edges[1].through(&nodes));
                    agree = graph.and(agree, same);
                }
            }
        }
        let mut solver = Solver::new();
        let mut literals = vec![solver.constant(false)];
        literals.extend(self.registers.iter().map(|_| solver.variable()));
        for (_, gate) in graph.gates() {
            let [a, b] = gate.fanins.map(|fanin| fanin.through(&literals));
            literals.push(if gate.is_xor { solver.xor(a, b) } else { solver.and(a, b) });
        }
        let is_found =
            solver.solve(&[agree.through(&literals)], &params.budget.clone().with_work_limit(CONFLICTS)) == Ok(true);
        is_found.then(|| start.iter().map(|edge| solver.value(edge.through(&literals))).collect())
    }
}
