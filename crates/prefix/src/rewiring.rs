//! A graph that is changed one node at a time, with its size, fan-outs and times kept up to date.
//!
//! A move cuts a node's span into two to four spans that exist, and joins them in a new way. Its
//! cost comes from reference counts alone. Spans never overlap, so the readers of a node form a
//! tree, and checking or updating times needs no queue and no marks.

use rand::Rng;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::problem::Problem;
use crate::ticks::{LEVEL, Ticks};
use crate::zimmermann::Fastest;
use crate::{PrefixGraph, Span};

const NONE: u32 = u32::MAX;
const MAX_SURCHARGE: i32 = 1 << 20;

#[derive(Clone, Copy)]
struct Node {
    msb: u16,
    lsb: u16,
    readers: u32,
    /// What each reader above the limit costs, beyond the common penalty.
    surcharge: i32,
    parents: [u32; 2],
    time: Ticks,
    /// Its place in `live`, or `NONE` for an input and for a node that a move only proposes.
    place: u32,
    /// The first of the edges that read it. Edge `2v + side` leads to `parents[side]` of node `v`.
    first_edge: u32,
    next_edge: [u32; 2],
    previous_edge: [u32; 2],
}

/// New parents for a node.
#[derive(Clone, Copy)]
pub(crate) struct Proposal {
    node: u32,
    parents: [u32; 2],
}

/// The size of a graph, and its readers above the fan-out limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cost {
    pub(crate) excess: i32,
    pub(crate) size: i32,
}

/// What a move would do.
#[derive(Clone, Copy)]
pub(crate) struct Price {
    pub(crate) after: Cost,
    /// The change in the surcharges on overloaded nodes.
    pub(crate) surcharge: i32,
}

pub(crate) struct Rewiring<'a> {
    deadline: &'a [Ticks],
    max_fanout: u32,
    nodes: Vec<Node>,
    /// The `(lsb, id)` of each column's input and nodes, the narrowest first.
    columns: Vec<SmallVec<[(u16, u32); 12]>>,
    live: Vec<u32>,
    free: Vec<u32>,
    overloaded: Vec<u32>,
    cost: Cost,
    proposed: SmallVec<[u32; 2]>,
    gained: Vec<u32>,
    lost: Vec<u32>,
    dying: Vec<u32>,
    pending: Vec<(u32, Ticks)>,
}

/// Small random numbers, cut from one word.
struct Dice(u64);

impl Dice {
    fn below(&mut self, bound: usize) -> usize {
        let product = u128::from(self.0) * bound as u128;
        self.0 = product as u64;
        (product >> 64) as usize
    }
}

impl<'a> Rewiring<'a> {
    /// Starts from a graph that is on time.
    pub(crate) fn new(graph: &PrefixGraph, problem: &'a Problem) -> Self {
        let mut fastest = Fastest::default();
        fastest.add(graph, &problem.arrival);
        let graph = fastest.to_graph(graph.width());
        let mut state = Self {
            deadline: &problem.deadline,
            max_fanout: problem.max_fanout.unwrap_or(u32::MAX),
            nodes: Vec::new(),
            columns: Vec::new(),
            live: Vec::new(),
            free: Vec::new(),
            overloaded: Vec::new(),
            cost: Cost { excess: 0, size: graph.size() as i32 },
            proposed: SmallVec::new(),
            gained: Vec::new(),
            lost: Vec::new(),
            dying: Vec::new(),
            pending: Vec::new(),
        };
        for (bit, &time) in problem.arrival.iter().enumerate() {
            state.nodes.push(Node::unlinked(bit as u16, bit as u16, [NONE; 2], time));
            state.columns.push(SmallVec::from_elem((bit as u16, bit as u32), 1));
        }
        for parents in graph.nodes() {
            let id = state.allocate(parents.map(|parent| parent.index() as u32));
            state.enter(id);
        }
        for (node, readers) in state.nodes.iter_mut().zip(graph.fanouts()) {
            node.readers = readers;
            state.cost.excess += readers.saturating_sub(state.max_fanout) as i32;
        }
        state
    }

    pub(crate) fn cost(&self) -> Cost {
        self.cost
    }

    /// Each node's span and split, from which [`graph_of`] makes the graph.
    pub(crate) fn save(&self, splits: &mut Vec<[u16; 3]>) {
        splits.clear();
        splits.extend(
            self.live.iter().map(|&id| self.node(id)).map(|node| [node.msb, node.lsb, self.node(node.parents[0]).lsb]),
        );
    }

    /// Draws a move that keeps every output on time. Most draws give none. One that does must be
    /// followed by [`price`](Self::price), and then by [`accept`](Self::accept) or [`reject`](Self::reject).
    pub(crate) fn propose(&mut self, rng: &mut impl Rng) -> Option<Proposal> {
        let mut dice = Dice(rng.next_u64());
        let id = self.pick(&mut dice)?;
        let Node { msb, lsb, parents: old, time, .. } = *self.node(id);
        let (mut pieces, mut count) = ([NONE; 4], 0);
        let mut column = msb;
        loop {
            let entries = self.columns[usize::from(column)].as_slice();
            let lowest = lsb + u16::from(count == 0);
            let choices = entries.iter().take_while(|entry| entry.0 >= lowest).count();
            let can_end = entries[choices - 1].0 == lsb;
            let pick = match count {
                2 if can_end => choices - 1,
                3 if can_end => choices - 1,
                3 => return None,
                _ => dice.below(choices),
            };
            pieces[count] = entries[pick].1;
            count += 1;
            if entries[pick].0 == lsb {
                break;
            }
            column = entries[pick].0 - 1;
        }
        while count > 2 {
            count -= 1;
            let at = dice.below(count);
            pieces[at] = self.joined([pieces[at], pieces[at + 1]]);
            for later in at + 1..count {
                pieces[later] = pieces[later + 1];
            }
        }
        let parents = [pieces[0], pieces[1]];
        let new_time = self.time_of(parents);
        if parents != old && (new_time <= time || self.can_wait(id, new_time)) {
            return Some(Proposal { node: id, parents });
        }
        while let Some(id) = self.proposed.pop() {
            self.free.push(id);
        }
        None
    }

    /// What the graph would cost after the move.
    pub(crate) fn price(&mut self, proposal: Proposal) -> Price {
        let (mut cost, mut surcharge) = (self.cost, 0);
        self.gained.clear();
        self.gained.extend(proposal.parents);
        let mut next = 0;
        while let Some(&id) = self.gained.get(next) {
            next += 1;
            let node = &mut self.nodes[id as usize];
            node.readers += 1;
            let over = i32::from(node.readers > self.max_fanout);
            cost.excess += over;
            surcharge += over * node.surcharge;
            if node.place == NONE && node.msb != node.lsb {
                cost.size += 1;
                self.gained.extend(node.parents);
            }
        }
        self.lost.clear();
        self.dying.clear();
        self.lost.extend(self.nodes[proposal.node as usize].parents);
        next = 0;
        while let Some(&id) = self.lost.get(next) {
            next += 1;
            let node = &mut self.nodes[id as usize];
            let over = i32::from(node.readers > self.max_fanout);
            cost.excess -= over;
            surcharge -= over * node.surcharge;
            node.readers -= 1;
            if node.readers == 0 && node.lsb != 0 && node.msb != node.lsb {
                cost.size -= 1;
                self.dying.push(id);
                self.lost.extend(node.parents);
            }
        }
        Price { after: cost, surcharge }
    }

    /// Raises the surcharge on each overloaded node by `rise` and lowers the others' by `fall`, so
    /// that an overload which no move can cure is pushed on to a place where one can.
    pub(crate) fn adjust_surcharges(&mut self, rise: i32, fall: i32) {
        self.overloaded.clear();
        for id in (0..self.columns.len() as u32).chain(self.live.iter().copied()) {
            let node = &mut self.nodes[id as usize];
            if node.readers > self.max_fanout {
                node.surcharge = (node.surcharge + rise).min(MAX_SURCHARGE);
                self.overloaded.push(id);
            } else {
                node.surcharge = (node.surcharge - fall).max(0);
            }
        }
    }

    /// Any node, or now and then one near an overload.
    fn pick(&self, dice: &mut Dice) -> Option<u32> {
        if self.cost.excess > 0 && !self.overloaded.is_empty() && dice.below(4) == 0 {
            let id = self.overloaded[dice.below(self.overloaded.len())];
            // The list is older than the graph, but a node that has gone has no readers.
            let reader = readers(&self.nodes, id).nth(dice.below(self.node(id).readers as usize))?;
            return Some(readers(&self.nodes, reader).nth(dice.below(4)).unwrap_or(reader));
        }
        self.live.get(dice.below(self.live.len())).copied()
    }

    pub(crate) fn reject(&mut self) {
        for &id in &self.lost {
            self.nodes[id as usize].readers += 1;
        }
        for &id in &self.gained {
            self.nodes[id as usize].readers -= 1;
        }
        while let Some(id) = self.proposed.pop() {
            self.free.push(id);
        }
    }

    pub(crate) fn accept(&mut self, proposal: Proposal, cost: Cost) {
        self.cost = cost;
        self.unlink(proposal.node);
        while let Some(id) = self.dying.pop() {
            self.leave(id);
        }
        while let Some(id) = self.proposed.pop() {
            if self.node(id).readers > 0 { self.enter(id) } else { self.free.push(id) }
        }
        self.nodes[proposal.node as usize].parents = proposal.parents;
        self.link(proposal.node);
        self.pending.clear();
        self.pending.push((proposal.node, 0));
        while let Some((id, _)) = self.pending.pop() {
            let time = self.time_of(self.node(id).parents);
            if std::mem::replace(&mut self.nodes[id as usize].time, time) != time {
                self.pending.extend(readers(&self.nodes, id).map(|reader| (reader, 0)));
            }
        }
    }

    fn node(&self, id: u32) -> &Node {
        &self.nodes[id as usize]
    }

    fn time_of(&self, [upper, lower]: [u32; 2]) -> Ticks {
        self.node(upper).time.max(self.node(lower).time) + LEVEL
    }

    fn can_wait(&mut self, id: u32, time: Ticks) -> bool {
        let late = |node: &Node, time| node.lsb == 0 && time > self.deadline[usize::from(node.msb)];
        if late(&self.nodes[id as usize], time) {
            return false;
        }
        self.pending.clear();
        self.pending.push((id, time));
        while let Some((id, time)) = self.pending.pop() {
            for reader in readers(&self.nodes, id) {
                let node = &self.nodes[reader as usize];
                if node.time < time + LEVEL {
                    if late(node, time + LEVEL) {
                        return false;
                    }
                    self.pending.push((reader, time + LEVEL));
                }
            }
        }
        true
    }

    /// The node that covers both parents, which is proposed if there is none.
    fn joined(&mut self, parents: [u32; 2]) -> u32 {
        let (msb, lsb) = (self.node(parents[0]).msb, self.node(parents[1]).lsb);
        if let Some(entry) = self.columns[usize::from(msb)].iter().find(|entry| entry.0 == lsb) {
            return entry.1;
        }
        let id = self.allocate(parents);
        self.proposed.push(id);
        id
    }

    fn allocate(&mut self, parents: [u32; 2]) -> u32 {
        let node = Node::unlinked(self.node(parents[0]).msb, self.node(parents[1]).lsb, parents, self.time_of(parents));
        if let Some(id) = self.free.pop() {
            self.nodes[id as usize] = node;
            return id;
        }
        self.nodes.push(node);
        self.nodes.len() as u32 - 1
    }

    fn enter(&mut self, id: u32) {
        let node = &mut self.nodes[id as usize];
        node.place = self.live.len() as u32;
        self.live.push(id);
        let column = &mut self.columns[usize::from(node.msb)];
        column.insert(column.partition_point(|entry| entry.0 > node.lsb), (node.lsb, id));
        self.link(id);
    }

    fn leave(&mut self, id: u32) {
        self.unlink(id);
        let Node { msb, place, .. } = *self.node(id);
        self.columns[usize::from(msb)].retain(|entry| entry.1 != id);
        self.live.swap_remove(place as usize);
        if let Some(&moved) = self.live.get(place as usize) {
            self.nodes[moved as usize].place = place;
        }
        self.free.push(id);
    }

    fn link(&mut self, id: u32) {
        for side in 0..2 {
            let (edge, parent) = (2 * id + side as u32, self.node(id).parents[side]);
            let next = std::mem::replace(&mut self.nodes[parent as usize].first_edge, edge);
            let node = &mut self.nodes[id as usize];
            (node.previous_edge[side], node.next_edge[side]) = (NONE, next);
            if next != NONE {
                self.nodes[next as usize / 2].previous_edge[next as usize % 2] = edge;
            }
        }
    }

    fn unlink(&mut self, id: u32) {
        for side in 0..2 {
            let node = self.node(id);
            let (previous, next, parent) = (node.previous_edge[side], node.next_edge[side], node.parents[side]);
            match previous {
                NONE => self.nodes[parent as usize].first_edge = next,
                _ => self.nodes[previous as usize / 2].next_edge[previous as usize % 2] = next,
            }
            if next != NONE {
                self.nodes[next as usize / 2].previous_edge[next as usize % 2] = previous;
            }
        }
    }
}

impl Node {
    fn unlinked(msb: u16, lsb: u16, parents: [u32; 2], time: Ticks) -> Self {
        Self {
            msb,
            lsb,
            readers: 0,
            surcharge: 0,
            parents,
            time,
            place: NONE,
            first_edge: NONE,
            next_edge: [NONE; 2],
            previous_edge: [NONE; 2],
        }
    }
}

fn readers(nodes: &[Node], id: u32) -> impl Iterator<Item = u32> {
    let present = |edge: u32| (edge != NONE).then_some(edge);
    let next = move |&edge: &u32| present(nodes[edge as usize / 2].next_edge[edge as usize % 2]);
    std::iter::successors(present(nodes[id as usize].first_edge), next).map(|edge| edge / 2)
}

pub(crate) fn graph_of(width: usize, splits: &[[u16; 3]]) -> PrefixGraph {
    let splits: FxHashMap<_, _> =
        splits.iter().map(|&[msb, lsb, at]| (Span::new(msb.into(), lsb.into()), usize::from(at))).collect();
    PrefixGraph::from_splits(width, |span| splits[&span]).expect("moves keep the graph whole")
}

#[cfg(test)]
mod tests {
    use carryforge_netlist::Time;
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::{Constraints, Family, check};

    #[test]
    fn the_running_cost_and_times_equal_a_full_recount() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let arrival = (0..20).map(|_| Time::saturating(rng.random_range(0.0..2.0)));
        let constraints = Constraints::new(20).with_arrival(arrival).with_depth(8);
        let problem = Problem::new(&constraints.clone().with_max_fanout(2)).unwrap();
        let mut state = Rewiring::new(&Family::Sklansky.build(20).unwrap(), &problem);
        let (mut splits, mut accepted) = (Vec::new(), 0);
        while accepted < 2000 {
            let Some(proposal) = state.propose(&mut rng) else { continue };
            let cost = state.price(proposal).after;
            state.adjust_surcharges(1, 1);
            if cost.size > 70 || rng.random() {
                state.reject();
                continue;
            }
            state.accept(proposal, cost);
            accepted += 1;
            state.save(&mut splits);
            let graph = graph_of(20, &splits);
            check(&graph, &constraints).unwrap();
            let excess = graph.fanouts().iter().map(|fanout| fanout.saturating_sub(2) as i32).sum();
            assert_eq!(cost, Cost { excess, size: graph.size() as i32 });
            let times = graph.ticks(&problem.arrival);
            for (column, output) in state.columns.iter().zip(graph.outputs()) {
                assert_eq!(state.node(column[column.len() - 1].1).time, times[output.index()]);
            }
        }
    }
}
