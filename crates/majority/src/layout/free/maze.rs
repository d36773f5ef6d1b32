//! The cheapest branch from a signal's tree to one of its readers, by A*.
//!
//! Beside its place, a partial path has a layer, a polarity, and a number of tiles that it still owes in order not to
//! arrive early. Arriving late is allowed, at a price.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::grid::{DIRECTIONS, Grid, Phase, Point, Shape, distance, moved};
use super::tree::{Clocking, Step, Tree, filling_limit};

/// Costs are in tiles of plain wire.
const VIA_COST: f32 = 1.8;
const INVERTER_COST: f32 = 2.0;
const NOISY_CROSSING_COST: f32 = 4.0;
/// A raised wire gets in the way of less, but is a little dearer so that none goes up for nothing.
const RAISED_COST: f32 = 1.02;
/// The estimate of the way left is weighted by these in turn, until a search ends within its limit.
const GREEDS: [f32; 3] = [1.3, 3.0, 20.0];
const MOST_EXPANSIONS: u64 = 6000;
/// How far back a path looks so as not to run into itself. Conflicts further back are negotiated like any other.
const MEMORY: usize = 16;

/// Where a branch must go.
#[derive(Clone, Copy)]
pub(super) struct Target {
    /// The gate that it enters. An output can lie anywhere.
    pub(super) gate: Option<Point>,
    pub(super) is_inverted: bool,
    /// The zone in which it should end: just so before a gate, and at most so at an output.
    pub(super) zone: u32,
    /// The zones by which it can be later without making the whole layout later.
    pub(super) slack: u32,
    /// What each zone of lateness costs, within the slack and beyond it.
    pub(super) late_prices: [f32; 2],
    /// Whether the tree is to have no other branch.
    pub(super) is_alone: bool,
}

/// A path from a piece of the tree, without that piece.
pub(super) struct Branch {
    pub(super) from: usize,
    pub(super) path: Vec<Step>,
}

#[derive(Clone, Copy)]
struct Label {
    step: Step,
    leaves_raised: bool,
    is_inverted: bool,
    owed: u32,
    clocking: Clocking,
    cost: f32,
    origin: Origin,
}

#[derive(Clone, Copy)]
enum Origin {
    Piece(usize),
    Label(u32),
}

/// The memory of the searches, and their work.
#[derive(Default)]
pub(super) struct Maze {
    labels: Vec<Label>,
    /// The bits of an estimate, which order as it does; then the newest first; and whether the label has arrived.
    queue: BinaryHeap<(Reverse<u32>, u32, bool)>,
    cheapest: FxHashMap<u64, f32>,
    pub(super) expansions: u64,
}

struct Search<'a> {
    maze: &'a mut Maze,
    grid: &'a Grid,
    target: Target,
    limit: u32,
    greed: f32,
}

impl Maze {
    pub(super) fn find(&mut self, grid: &Grid, tree: &Tree, target: Target, zone_cells: u32) -> Option<Branch> {
        GREEDS.into_iter().find_map(|greed| {
            self.labels.clear();
            self.queue.clear();
            self.cheapest.clear();
            let mut search = Search { maze: self, grid, target, limit: filling_limit(zone_cells), greed };
            search.start(tree, zone_cells);
            search.run()
        })
    }
}

impl Search<'_> {
    fn start(&mut self, tree: &Tree, zone_cells: u32) {
        for (index, piece) in tree.pieces.iter().enumerate() {
            let Some(clocking) = tree.start_at(index, zone_cells) else { continue };
            let owed = self.target.gate.map_or(0, |_| self.target.zone.saturating_sub(piece.zone));
            let layers: &[bool] = match piece.shape {
                Shape::Via => &[false, true],
                shape => &[shape == Shape::Raised],
            };
            for &leaves_raised in layers {
                let (step, origin) =
                    (Step { at: piece.at, shape: piece.shape, enters_raised: false }, Origin::Piece(index));
                self.offer(Label {
                    step,
                    leaves_raised,
                    is_inverted: piece.is_inverted,
                    owed,
                    clocking,
                    cost: 0.0,
                    origin,
                });
            }
        }
    }

    fn run(&mut self) -> Option<Branch> {
        let limit = self.maze.expansions + MOST_EXPANSIONS;
        while let Some((_, index, has_arrived)) = self.maze.queue.pop() {
            let label = self.maze.labels[index as usize];
            if has_arrived {
                return Some(self.branch(label));
            }
            if self.maze.cheapest[&self.key(&label)] < self.rank(&label) {
                continue;
            }
            self.maze.expansions += 1;
            if self.maze.expansions > limit {
                return None;
            }
            self.expand(index, &label);
        }
        None
    }

    fn expand(&mut self, index: u32, label: &Label) {
        let (here, grid) = (label.step.at, self.grid);
        // The tiles within two steps that the path has been on, as bits.
        let bit = |at: Point| 1u32 << (5 * (at[1] - here[1] + 2) + at[0] - here[0] + 2);
        let (mut visited, mut earlier) = (0, label.origin);
        for _ in 0..MEMORY {
            let Origin::Label(before) = earlier else { break };
            let Label { step, origin, .. } = &self.maze.labels[before as usize];
            if distance(step.at, here) <= 2 {
                visited |= bit(step.at);
            }
            earlier = *origin;
        }
        let is_free = |at: Point| grid.is_open(at) && visited & bit(at) == 0;
        for direction in DIRECTIONS {
            let next = moved(here, direction);
            if !is_free(next) {
                continue;
            }
            self.offer(self.stepped(
                label,
                index,
                next,
                if label.leaves_raised { Shape::Raised } else { Shape::Ground },
            ));
            self.offer(self.stepped(label, index, next, Shape::Via));
            let beyond = moved(next, direction);
            if label.is_inverted != self.target.is_inverted && !label.leaves_raised && is_free(beyond) {
                let (inverter, its_index) = (self.stepped(label, index, next, Shape::Inverter), self.maze.labels.len());
                self.maze.labels.push(inverter);
                for shape in [Shape::Ground, Shape::Via] {
                    self.offer(self.stepped(&inverter, its_index as u32, beyond, shape));
                }
            }
        }
    }

    fn stepped(&self, label: &Label, index: u32, at: Point, shape: Shape) -> Label {
        let base = match shape {
            Shape::Via => VIA_COST,
            Shape::Inverter => INVERTER_COST,
            Shape::Raised => RAISED_COST,
            _ => 1.0,
        };
        let fought_over = self.grid.price(self.grid.side(label.step.at, at)) + self.grid.price_inside(at, shape);
        let (owed, clocking) = (label.owed.saturating_sub(1), label.clocking.after(shape, self.limit));
        // A wire that waits takes a zone for each tile, and is then later than it could be.
        let waited = self.target.gate.map_or(0, |_| self.target.zone.saturating_sub(owed));
        let phase = if label.owed > 0 && waited > clocking.zone {
            Phase::new(waited, 0)
        } else {
            Phase::new(clocking.zone, clocking.cells)
        };
        let noise = if self.grid.is_noisy_crossing(at, shape, phase) { NOISY_CROSSING_COST } else { 0.0 };
        Label {
            step: Step { at, shape, enters_raised: label.leaves_raised },
            leaves_raised: label.leaves_raised != (shape == Shape::Via),
            is_inverted: label.is_inverted != (shape == Shape::Inverter),
            owed,
            clocking,
            cost: label.cost + base + fought_over + noise,
            origin: Origin::Label(index),
        }
    }

    fn key(&self, label: &Label) -> u64 {
        let state = label.owed << 2 | u32::from(label.leaves_raised) << 1 | u32::from(label.is_inverted);
        u64::from(self.grid.index(label.step.at)) << 32 | u64::from(state)
    }

    /// The tiles that a label still needs at least.
    fn tiles_left(&self, label: &Label) -> u32 {
        let to_gate = self.target.gate.map_or(0, |gate| distance(label.step.at, gate) as u32 - 1);
        let to_invert = 2 * u32::from(label.is_inverted != self.target.is_inverted);
        let tiles = to_gate.max(label.owed).max(to_invert + u32::from(label.leaves_raised));
        // A detour adds two tiles at a time.
        if self.target.gate.is_some() { tiles + (tiles - to_gate) % 2 } else { tiles }
    }

    /// A label's cost, with that of the lateness which it can no longer avoid.
    fn rank(&self, label: &Label) -> f32 {
        let (tiles, Clocking { zone, cells }) = (self.tiles_left(label), label.clocking);
        let room = self.limit.saturating_sub(cells) / 3;
        let late = (zone + tiles.saturating_sub(room).div_ceil(self.limit / 3)).saturating_sub(self.target.zone);
        let [within, beyond] = self.target.late_prices;
        label.cost + within * late as f32 + beyond * late.saturating_sub(self.target.slack) as f32
    }

    fn offer(&mut self, label: Label) {
        let (rank, index, tiles_left) = (self.rank(&label), self.maze.labels.len() as u32, self.tiles_left(&label));
        let key = self.key(&label);
        let cheapest = self.maze.cheapest.entry(key).or_insert(f32::INFINITY);
        let is_better = rank < *cheapest;
        let is_at_tree = matches!(label.origin, Origin::Piece(_));
        let last_price = match self.target.gate {
            _ if tiles_left > 0 => None,
            // A source that touches its reader has no arm left for another.
            Some(_) if label.step.shape == Shape::Source && !self.target.is_alone => None,
            Some(gate) => Some(self.grid.price(self.grid.side(label.step.at, gate))),
            None if is_at_tree || label.step.shape != Shape::Ground => None,
            None => Some(self.grid.price_inside(label.step.at, Shape::Raised)),
        };
        if is_better {
            *cheapest = rank;
            self.maze.queue.push((Reverse((rank + self.greed * tiles_left as f32).to_bits()), index, false));
        }
        if let Some(price) = last_price {
            self.maze.queue.push((Reverse((rank + price).to_bits()), index, true));
        }
        if is_better || last_price.is_some() {
            self.maze.labels.push(label);
        }
    }

    fn branch(&self, mut label: Label) -> Branch {
        let mut path = Vec::new();
        loop {
            match label.origin {
                Origin::Piece(from) => {
                    path.reverse();
                    return Branch { from, path };
                }
                Origin::Label(before) => {
                    path.push(label.step);
                    label = self.maze.labels[before as usize];
                }
            }
        }
    }
}
