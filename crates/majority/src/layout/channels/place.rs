//! Gives each gate its rows, level by level. A signal that passes a level keeps its row.

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::rewrite::permutations;
use crate::{Literal, MajorityNetlist};

/// What a row ends in, at the right side of a channel.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    /// The signal goes on to the next channel.
    Through,
    /// An input of the gate this many rows further down: 1, 0 or -1.
    Pin(i32),
    /// This output.
    Output(usize),
}

#[derive(Clone, Copy)]
pub(super) struct Terminal {
    pub(super) row: i32,
    pub(super) literal: Literal,
    pub(super) end: End,
}

/// The two sides of a routing channel.
#[derive(Default)]
pub(super) struct Channel {
    /// The node and the row of each signal that enters.
    pub(super) sources: Vec<(usize, i32)>,
    pub(super) terminals: Vec<Terminal>,
    /// The node whose terminal is on the row where another enters. That one must turn off first.
    pub(super) follower: FxHashMap<usize, usize>,
}

pub(super) struct Placement {
    pub(super) input_rows: Vec<i32>,
    pub(super) channels: Vec<Channel>,
}

pub(super) struct Placer<'a> {
    circuit: &'a MajorityNetlist,
    /// The inputs in the order that the outputs need them, with those of one gate together.
    input_groups: Vec<Vec<usize>>,
}

impl<'a> Placer<'a> {
    /// Takes a circuit with no unread gates, and none that reads a node twice.
    pub(super) fn new(circuit: &'a MajorityNetlist) -> Self {
        let (mut seen, mut input_groups) = (vec![false; circuit.node_count()], Vec::new());
        let roots = circuit.outputs.iter().map(|output| output.node()).chain(1..=circuit.inputs);
        let mut stack: Vec<_> = roots.rev().map(|node| (node, false)).collect();
        while let Some((node, descended)) = stack.pop() {
            let fanins = circuit.fanins(Literal::of_node(node)).map(|gate| gate.map(Literal::node));
            match fanins {
                Some(_) if !descended && seen[node] => {}
                Some(fanins) if !descended => {
                    seen[node] = true;
                    stack.push((node, true));
                    stack
                        .extend(fanins.into_iter().filter(|&fanin| fanin > circuit.inputs).map(|fanin| (fanin, false)));
                }
                _ => {
                    let mut group = fanins.map_or(vec![node], Vec::from);
                    group.retain(|&node| {
                        (1..=circuit.inputs).contains(&node) && !std::mem::replace(&mut seen[node], true)
                    });
                    input_groups.extend((!group.is_empty()).then_some(group));
                }
            }
        }
        Self { circuit, input_groups }
    }

    pub(super) fn place(&self, seed: u64, trial: u64) -> Placement {
        let circuit = self.circuit;
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed.rotate_left(32) ^ trial);
        let (gap, pull, noise) = (rng.random_range(0.0..7.0), rng.random_range(0.0..1.0), rng.random_range(0.01..2.0));
        let mut rows = vec![0; circuit.node_count()];
        let mut next: f64 = rng.random();
        for group in &self.input_groups {
            let mut group = group.clone();
            group.shuffle(&mut rng);
            for node in group {
                rows[node] = next as i32;
                next += 1.0;
            }
            next += gap;
        }
        let input_rows = rows[1..=circuit.inputs].to_vec();
        let wanted = self.wanted_rows(&rows);

        let (depth, mut levels) = (circuit.depth(), circuit.levels());
        if rng.random_bool(0.25) {
            let latest = circuit.required(f64::from(depth));
            circuit.gates().for_each(|(output, _)| levels[output.node()] = latest[output.node()] as u32);
        }
        let mut last_read = vec![0; circuit.node_count()];
        let mut by_level = vec![Vec::new(); depth as usize + 2];
        for (output, gate) in circuit.gates() {
            let level = levels[output.node()];
            gate.iter().for_each(|fanin| last_read[fanin.node()] = last_read[fanin.node()].max(level));
            by_level[level as usize].push((output.node(), gate));
        }
        circuit.outputs.iter().for_each(|output| last_read[output.node()] = depth + 1);

        let mut live: Vec<_> = (1..=circuit.inputs).filter(|&node| last_read[node] > 0).collect();
        let mut channels = Vec::new();
        for (level, mut gates) in (0..).zip(by_level).skip(1) {
            let mut side = Side::new(live.iter().map(|&node| (node, rows[node])).collect());
            live.retain(|&node| last_read[node] > level);
            live.iter().for_each(|&node| side.add(rows[node], Literal::of_node(node), End::Through));
            gates.shuffle(&mut rng);
            for (node, gate) in gates {
                let bias = |row: i32| pull * (f64::from(row) - wanted[node]).abs() + noise * rng.random::<f64>();
                rows[node] = side.place_gate(gate, &rows, bias);
                live.push(node);
            }
            if level > depth {
                circuit.outputs.iter().enumerate().for_each(|(index, &output)| side.place_output(index, output, &rows));
            }
            channels.push(side.channel);
        }
        Placement { input_rows, channels }
    }

    /// For each node, about where its readers will be.
    fn wanted_rows(&self, rows: &[i32]) -> Vec<f64> {
        let mut homes: Vec<f64> = rows.iter().map(|&row| row.into()).collect();
        let mut readers = vec![(0.0, 0.0); rows.len()];
        for (output, gate) in self.circuit.gates() {
            let fanins = || gate.iter().filter(|fanin| !fanin.is_constant()).map(|fanin| fanin.node());
            let home = fanins().map(|node| homes[node]).sum::<f64>() / fanins().count() as f64;
            homes[output.node()] = home;
            fanins().for_each(|node| readers[node] = (readers[node].0 + home, readers[node].1 + 1.0));
        }
        homes.iter().zip(readers).map(|(&home, (sum, count))| if count == 0.0 { home } else { sum / count }).collect()
    }
}

/// The right side of a channel, while it is filled.
struct Side {
    channel: Channel,
    entering: FxHashMap<i32, usize>,
    taken: FxHashSet<i32>,
    /// The first and the last row that each node's wire reaches.
    spans: FxHashMap<usize, [i32; 2]>,
}

impl Side {
    fn new(sources: Vec<(usize, i32)>) -> Self {
        let entering = sources.iter().map(|&(node, row)| (row, node)).collect();
        let spans = sources.iter().map(|&(node, row)| (node, [row; 2])).collect();
        Self { channel: Channel { sources, ..Channel::default() }, entering, taken: FxHashSet::default(), spans }
    }

    fn add(&mut self, row: i32, literal: Literal, end: End) {
        self.taken.insert(row);
        self.channel.terminals.push(Terminal { row, literal, end });
        self.channel.follower.extend(self.ordering(row, literal));
        if let Some(span) = self.spans.get_mut(&literal.node()) {
            *span = [span[0].min(row), span[1].max(row)];
        }
    }

    fn ordering(&self, row: i32, literal: Literal) -> Option<(usize, usize)> {
        let first = self.entering.get(&row).filter(|&&first| first != literal.node() && !literal.is_constant())?;
        Some((*first, literal.node()))
    }

    /// The rows of wire that these terminals add, or `None` if no order of the wires can serve them.
    fn cost(&self, terminals: &[(i32, Literal)]) -> Option<f64> {
        let added = || terminals.iter().filter_map(|&(row, literal)| self.ordering(row, literal));
        let follower = |node: &usize| {
            added().find(|(first, _)| first == node).map(|pair| pair.1).or(self.channel.follower.get(node).copied())
        };
        let mut cost = 0;
        for (first, second) in added() {
            let longest = self.channel.follower.len() + terminals.len();
            for node in std::iter::successors(Some(second), follower).take(longest) {
                if node == first {
                    return None;
                }
                cost += 1;
            }
        }
        for (row, literal) in terminals {
            let Some(&[low, high]) = self.spans.get(&literal.node()) else { continue };
            let growth = (low - row).max(row - high).max(0);
            // A wire that turns at all needs a track, and often vias.
            cost += growth + 2 * i32::from(low == high && growth > 0);
        }
        Some(cost.into())
    }

    fn place_gate(&mut self, gate: [Literal; 3], rows: &[i32], mut bias: impl FnMut(i32) -> f64) -> i32 {
        const CANDIDATES: usize = 12;
        let near = gate.iter().filter(|fanin| !fanin.is_constant()).map(|fanin| rows[fanin.node()]);
        let middle = near.clone().sum::<i32>() / near.count() as i32;
        let free = outward(middle).filter(|row| (row - 1..=row + 1).all(|row| !self.taken.contains(&row)));
        let arrange = |row: i32| {
            // A constant needs no wire, and the middle row is that of the output.
            let orders = permutations(gate).into_iter().filter(|pins| !pins[1].is_constant());
            let costed = orders
                .filter_map(|pins| Some((self.cost(&[(row - 1, pins[0]), (row, pins[1]), (row + 1, pins[2])])?, pins)));
            let (cost, pins) =
                costed.map(|(cost, pins)| (cost + bias(row), pins)).min_by(|a, b| a.0.total_cmp(&b.0))?;
            Some((cost, row, pins))
        };
        let best = free.filter_map(arrange).take(CANDIDATES).min_by(|a, b| a.0.total_cmp(&b.0));
        let (_, row, pins) = best.expect("rows beyond all others are free");
        for (offset, pin) in (-1..).zip(pins) {
            self.add(row + offset, pin, End::Pin(-offset));
        }
        row
    }

    fn place_output(&mut self, index: usize, output: Literal, rows: &[i32]) {
        // A row where another signal enters is kept for that one.
        let fits =
            |row: &i32| !self.taken.contains(row) && self.entering.get(row).is_none_or(|&node| node == output.node());
        let row = outward(rows[output.node()]).find(fits).expect("rows beyond all others are free");
        self.add(row, output, End::Output(index));
    }
}

fn outward(middle: i32) -> impl Iterator<Item = i32> {
    (1..).map(move |step| if step % 2 == 0 { middle + step / 2 } else { middle - step / 2 })
}
