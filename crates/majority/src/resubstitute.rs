//! One pass that expresses each gate anew by at most two gates on the signals near it.
//!
//! A gate's window has at most six leaves, so a function of them is one word. A new form is taken
//! if it frees more gates than it adds and is on time, or frees as many and is earlier.

use carryforge_netlist::{GateSink, Time};
use smallvec::SmallVec;

use crate::netlist::{gate_time, majority};
use crate::optimize::TOLERANCE;
use crate::{Literal, MajorityBuilder, MajorityNetlist};

const VARIABLES: [u64; 6] = [
    0xAAAA_AAAA_AAAA_AAAA,
    0xCCCC_CCCC_CCCC_CCCC,
    0xF0F0_F0F0_F0F0_F0F0,
    0xFF00_FF00_FF00_FF00,
    0xFFFF_0000_FFFF_0000,
    0xFFFF_FFFF_0000_0000,
];
const MOST_INSIDE: usize = 20;
const MOST_DIVISORS: usize = 28;
/// How many of a signal's readers are looked at, and how many outer gates are tried with an inner one.
const MOST_TRIED: usize = 16;

/// A literal that a new form may read.
#[derive(Clone, Copy)]
struct Divisor {
    literal: Literal,
    table: u64,
    time: f64,
}

/// `M(pairs[0], M(pairs[1], last))`, with up to two pairs.
struct Form {
    pairs: SmallVec<[[Literal; 2]; 2]>,
    last: Literal,
    time: f64,
}

#[derive(Clone, Default)]
struct Node {
    fanins: Option<[Literal; 3]>,
    references: u32,
    /// The gates that read it, among those that the pass has reached.
    readers: SmallVec<[u32; 4]>,
    /// The window that `table` is of.
    window: usize,
    table: u64,
}

struct Pass {
    nodes: Vec<Node>,
    times: Vec<f64>,
    window: usize,
}

pub(crate) fn resubstitute(circuit: &MajorityNetlist, arrival: &[Time], deadline: f64) -> MajorityNetlist {
    let mut pass =
        Pass { nodes: vec![Node::default(); circuit.node_count()], times: circuit.times(arrival), window: 0 };
    for literal in circuit.gates.iter().flatten().chain(&circuit.outputs) {
        pass.nodes[literal.node()].references += 1;
    }
    let required = circuit.required(deadline);
    let mut images: Vec<_> = (0..circuit.node_count()).map(Literal::of_node).collect();
    // The order in which nodes got their final inputs, which is topological.
    let mut order = Vec::new();
    for (output, gate) in circuit.gates() {
        let (root, mut gate) = (output.node(), gate.map(|fanin| fanin.through(&images)));
        pass.nodes[root].fanins = Some(gate);
        pass.times[root] = gate_time(&pass.times, &gate);
        if let Some(form) = pass.best_form(root, required[root]) {
            let mut last = form.last;
            let freed = gate;
            if let Some(&[u, v]) = form.pairs.get(1) {
                let inner = pass.nodes.len();
                pass.nodes.push(Node::default());
                pass.times.push(0.0);
                pass.reference([u, v, last]);
                pass.enter(inner, [u, v, last]);
                order.push(inner);
                last = Literal::of_node(inner);
            }
            let Some(&[x, y]) = form.pairs.first() else {
                pass.nodes[last.node()].references += std::mem::take(&mut pass.nodes[root].references);
                pass.release(freed);
                images[root] = last;
                continue;
            };
            gate = [x, y, last];
            pass.reference(gate);
            pass.release(freed);
        }
        pass.enter(root, gate);
        order.push(root);
    }

    let mut builder = MajorityBuilder::new(circuit.inputs).sharing();
    let mut drawn: Vec<_> = (0..pass.nodes.len()).map(Literal::of_node).collect();
    for node in order {
        if let Some(gate) = pass.nodes[node].fanins.filter(|_| pass.nodes[node].references > 0) {
            let [a, b, c] = gate.map(|fanin| fanin.through(&drawn));
            drawn[node] = builder.maj(a, b, c);
        }
    }
    let outputs = circuit.outputs.iter().map(|output| output.through(&images).through(&drawn)).collect();
    builder.with_ports(&circuit.name, circuit.ports.clone(), outputs).swept()
}

impl Pass {
    fn enter(&mut self, node: usize, gate: [Literal; 3]) {
        self.nodes[node].fanins = Some(gate);
        self.times[node] = gate_time(&self.times, &gate);
        gate.iter().for_each(|fanin| self.nodes[fanin.node()].readers.push(node as u32));
    }

    fn reference(&mut self, gate: [Literal; 3]) {
        gate.iter().for_each(|fanin| self.nodes[fanin.node()].references += 1);
    }

    fn release(&mut self, gate: [Literal; 3]) {
        let mut released = gate.to_vec();
        while let Some(literal) = released.pop() {
            let node = &mut self.nodes[literal.node()];
            node.references -= 1;
            if node.references == 0 {
                released.extend(node.fanins.into_iter().flatten());
            }
        }
    }

    fn fanin_nodes(&self, node: usize) -> impl Iterator<Item = usize> + use<> {
        self.nodes[node].fanins.into_iter().flatten().map(Literal::node).filter(|&fanin| fanin != 0)
    }

    /// The leaves of a window that grows where it gains the fewest, and its gates in topological order.
    fn cut(&self, root: usize, most_leaves: usize) -> (Vec<usize>, Vec<usize>) {
        let (mut leaves, mut inside) = (vec![root], Vec::new());
        while inside.len() < MOST_INSIDE {
            let is_new = |node: &usize| !leaves.contains(node) && !inside.contains(node);
            let gates = leaves.iter().copied().filter(|&leaf| self.nodes[leaf].fanins.is_some());
            let growth = gates.map(|leaf| (self.fanin_nodes(leaf).filter(is_new).count(), -self.times[leaf], leaf));
            let least = growth.reduce(|a, b| if b < a { b } else { a });
            let Some((_, _, leaf)) = least.filter(|least| leaves.len() + least.0 <= most_leaves + 1) else { break };
            leaves.retain(|&other| other != leaf);
            inside.push(leaf);
            for fanin in self.fanin_nodes(leaf) {
                if !leaves.contains(&fanin) && !inside.contains(&fanin) {
                    leaves.push(fanin);
                }
            }
        }
        inside.sort_by(|&a, &b| self.times[a].total_cmp(&self.times[b]));
        (leaves, inside)
    }

    /// Computes the table of a gate whose inputs are all in the window.
    fn tabulate(&mut self, node: usize) -> bool {
        let in_window = |gate: &[Literal; 3]| gate.iter().all(|fanin| self.nodes[fanin.node()].window == self.window);
        let Some(gate) = self.nodes[node].fanins.filter(in_window) else { return false };
        self.nodes[node].table = majority(gate.map(|fanin| self.divisor(fanin).table));
        self.nodes[node].window = self.window;
        true
    }

    fn divisor(&self, literal: Literal) -> Divisor {
        let table = self.nodes[literal.node()].table;
        Divisor { literal, table: if literal.is_inverted() { !table } else { table }, time: self.times[literal.node()] }
    }

    fn best_form(&mut self, root: usize, required: f64) -> Option<Form> {
        // The small window sees a full adder's three inputs, which a larger one may grow past on one side.
        let forms = [3, VARIABLES.len()].map(|leaves| self.form_in_window(root, required, leaves));
        let rank = |(gain, form): &(usize, Form)| (*gain, -form.time);
        forms.into_iter().flatten().reduce(|a, b| if rank(&b) > rank(&a) { b } else { a }).map(|best| best.1)
    }

    /// The best new form, and the gates that it saves.
    fn form_in_window(&mut self, root: usize, required: f64, most_leaves: usize) -> Option<(usize, Form)> {
        let (mut members, inside) = self.cut(root, most_leaves);
        self.window += 1;
        for (node, table) in members.iter().copied().zip(VARIABLES).chain([(0, 0)]) {
            (self.nodes[node].window, self.nodes[node].table) = (self.window, table);
        }
        for &node in &inside {
            self.tabulate(node);
        }
        let mut freed = vec![root];
        for &node in inside.iter().rev().skip(1) {
            let references = freed.iter().flat_map(|&reader| self.fanin_nodes(reader)).filter(|&fanin| fanin == node);
            if references.count() == self.nodes[node].references as usize {
                freed.push(node)
            } else {
                members.push(node)
            }
        }
        let mut next = 0;
        while next < members.len() && members.len() < MOST_DIVISORS {
            for place in (0..self.nodes[members[next]].readers.len()).rev().take(MOST_TRIED) {
                let reader = self.nodes[members[next]].readers[place] as usize;
                let node = &self.nodes[reader];
                // A gate that reads a freed one would not be live without being among its references.
                if node.window != self.window && node.references > 0 && self.tabulate(reader) {
                    members.push(reader);
                }
            }
            next += 1;
        }
        members.truncate(MOST_DIVISORS);
        members.push(0);
        members.sort_by(|&a, &b| self.times[a].total_cmp(&self.times[b]));
        let literals = members.iter().flat_map(|&node| [Literal::of_node(node), !Literal::of_node(node)]);
        let divisors: Vec<_> = literals.map(|literal| self.divisor(literal)).collect();

        let now = self.times[root];
        (0..=freed.len().min(2)).find_map(|gates| {
            let latest = if gates == freed.len() { now - 2.0 * TOLERANCE } else { required.max(now) + TOLERANCE };
            Some((freed.len() - gates, find(&divisors, self.nodes[root].table, !0, gates, latest)?))
        })
    }
}

/// A form of `gates` gates that equals `target` on `care` and is ready by `latest`. Early divisors come first.
fn find(divisors: &[Divisor], target: u64, care: u64, gates: usize, latest: f64) -> Option<Form> {
    if gates == 0 {
        let found = divisors.iter().find(|divisor| (divisor.table ^ target) & care == 0)?;
        return (found.time <= latest).then(|| Form { pairs: SmallVec::new(), last: found.literal, time: found.time });
    }
    let early = &divisors[..divisors.partition_point(|divisor| divisor.time <= latest - 1.0)];
    let pairs = early.iter().enumerate().flat_map(|(place, y)| early[..place & !1].iter().map(move |x| (x, y)));
    // Where the two agree they decide the gate, and elsewhere its third input does.
    let fitting = pairs.filter(|(x, y)| (x.table ^ target) & (y.table ^ target) & care == 0);
    fitting.take(if gates == 2 { MOST_TRIED } else { usize::MAX }).find_map(|(x, y)| {
        let mut form = find(early, target, care & (x.table ^ y.table), gates - 1, latest - 1.0)?;
        form.pairs.insert(0, [x.literal, y.literal]);
        form.time = form.time.max(y.time) + 1.0;
        Some(form)
    })
}
