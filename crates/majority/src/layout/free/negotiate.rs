//! Routes all signals by negotiated congestion (McMurchie and Ebeling, "PathFinder", 1995).
//!
//! Wires may at first share tiles. Each round makes that dearer, and routes the wires in conflict again. When a
//! detour makes a signal late, its gate is postponed, and the gate's other inputs must then wait longer.

use carryforge_netlist::Budget;

use super::grid::{DIRECTIONS, Grid, Point, Resource, Shape, distance, moved};
use super::maze::{Maze, Target};
use super::place::Placement;
use super::tree::{Piece, Tree};
use super::{Design, draw};
use crate::layout::noise::weak_patches;
use crate::layout::{Cell, Layout};

/// One routing may take about ten seconds.
const MOST_STEPS: u64 = 40_000_000;
const MOST_ROUNDS: u32 = 1500;
/// A routing is given up after so many rounds without a new least number of conflicts.
const PATIENCE: u32 = 25;
/// Prices are in tiles of wire.
const FIRST_SHARING_PRICE: f32 = 0.5;
const SHARING_GROWTH: f32 = 1.15;
const HIGHEST_SHARING_PRICE: f32 = 2.5;
const HISTORY_RAISE: f32 = 0.6;
/// A postponed gate costs its other inputs more wire. Beyond its slack, it also costs latency.
const LATE_PRICES: [f32; 2] = [7.0, 25.0];

/// How often a signal is routed again before it may add to the latency.
const PATIENCE_WITH_LATENESS: u32 = 6;
/// What it adds to the price of crossing a patch that may latch on noise.
const CROSSING_RAISE: f32 = 4.0;
/// A signal that has had such a patch more often than this goes another way too, and then gets ever shorter zones.
const PATIENCE_WITH_NOISE: u32 = 3;
const NOISY_TILE_RAISE: f32 = 0.5;
/// Checking a cell for noise takes as long as so many steps of a search.
const STEPS_FOR_A_CELL: u64 = 30;
const FEWEST_ZONE_CELLS: u32 = 7;

fn latency(trees: &[Tree]) -> u32 {
    trees.iter().flat_map(|tree| &tree.pieces).map(|piece| piece.zone + 1).max().unwrap_or(0)
}

struct Router<'a> {
    design: &'a Design<'a>,
    placement: &'a Placement,
    grid: Grid,
    maze: Maze,
    trees: Vec<Tree>,
    /// Each node's zone, and the latest that would not add to the latency.
    zones: Vec<u32>,
    latest: Vec<u32>,
    latency: u32,
    /// The nodes whose wires no longer fit the zones.
    is_stale: Vec<bool>,
    /// How often each node's wires were found open to noise.
    noisy_times: Vec<u32>,
    /// How often a signal has come too late for each gate and for the latency.
    late_times: Vec<u32>,
    checked_cells: u64,
}

/// The latency and the cells if a routing is found, and the work that was spent.
pub(super) fn route(design: &Design, placement: &Placement, budget: &Budget) -> (Option<(u32, Vec<Cell>)>, u64) {
    let mut router = Router {
        design,
        placement,
        grid: Grid::new(placement.side, &placement.tiles[1..]),
        maze: Maze::default(),
        trees: vec![Tree::default(); design.len()],
        zones: placement.zones.clone(),
        latest: Vec::new(),
        latency: 0,
        noisy_times: vec![0; design.len()],
        late_times: vec![0; design.len()],
        checked_cells: 0,
        is_stale: vec![true; design.len()],
    };
    let cells = router.negotiate(budget);
    (
        cells.map(|cells| (latency(&router.trees), cells)),
        router.maze.expansions + router.checked_cells * STEPS_FOR_A_CELL,
    )
}

impl Router<'_> {
    fn negotiate(&mut self, budget: &Budget) -> Option<Vec<Cell>> {
        self.grid.sharing_price = FIRST_SHARING_PRICE;
        let (mut fewest, mut last_gain) = (usize::MAX, 0);
        for round in 0..MOST_ROUNDS {
            self.update_slacks();
            for node in 1..self.design.len() {
                if self.is_stale[node] || self.trees[node].resources.iter().any(|&used| self.grid.is_shared(used)) {
                    budget.interruption().is_none().then_some(())?;
                    self.route_node(node)?;
                }
            }
            let conflicts = self.grid.remember_conflicts(HISTORY_RAISE);
            if conflicts == 0 && !self.is_stale[1..].contains(&true) {
                let cells = draw::cells(self.design, self.placement, &self.trees);
                if !self.reopen_noisy(&cells)? {
                    return Some(cells);
                }
                fewest = usize::MAX;
                continue;
            }
            if conflicts < fewest {
                (fewest, last_gain) = (conflicts, round);
            }
            // Many conflicts that do not get fewer mean too little room. With few, a round costs little.
            let patience = match fewest.saturating_mul(8) / self.design.len() {
                0 => 4 * PATIENCE,
                1..8 => PATIENCE,
                _ => PATIENCE / 5,
            };
            (round - last_gain < patience && self.maze.expansions < MOST_STEPS).then_some(())?;
            self.grid.sharing_price = (self.grid.sharing_price * SHARING_GROWTH).min(HIGHEST_SHARING_PRICE);
        }
        None
    }

    /// Marks the wires that may latch on noise to be routed again, and tells whether there are any.
    fn reopen_noisy(&mut self, cells: &[Cell]) -> Option<bool> {
        self.checked_cells += cells.len() as u64;
        let weak = weak_patches(&Layout::new(cells.to_vec()).ok()?);
        for position in &weak {
            let tile = [position.x, position.y].map(|place| (place + 1).div_euclid(draw::TILE));
            let other_layer = if position.layer == draw::RAISED { Shape::Ground } else { Shape::Raised };
            let is_there = |piece: &&Piece| piece.at == tile && piece.shape != other_layer;
            let owner = |(node, tree): (usize, &Tree)| Some((node, tree.pieces.iter().find(is_there)?.patch));
            let (node, patch) = self.trees.iter().enumerate().find_map(owner)?;
            self.quieten(node, patch);
        }
        Some(!weak.is_empty())
    }

    /// A long patch is part of a wire that is in a hurry. So the wires that cross it give way first.
    fn quieten(&mut self, node: usize, patch: usize) {
        let pieces: Vec<Piece> = self.trees[node].pieces.iter().copied().filter(|piece| piece.patch == patch).collect();
        let other_layer = |piece: &Piece| match piece.shape {
            Shape::Ground => self.grid.inside(piece.at, Shape::Raised).pop(),
            Shape::Raised => self.grid.inside(piece.at, Shape::Ground).pop(),
            _ => None,
        };
        // Noise does no harm next to the patch's driver.
        let exposed: Vec<Resource> = pieces.iter().skip(1).filter_map(other_layer).collect();
        let mut is_crossed = false;
        for (other, tree) in self.trees.iter().enumerate() {
            if tree.resources.iter().any(|used| exposed.contains(used)) {
                (self.is_stale[other], is_crossed) = (true, true);
            }
        }
        self.grid.shun(&exposed, CROSSING_RAISE);
        self.noisy_times[node] += 1;
        if !is_crossed || self.noisy_times[node] > PATIENCE_WITH_NOISE {
            for piece in &pieces {
                self.grid.shun(&self.grid.inside(piece.at, piece.shape), NOISY_TILE_RAISE);
            }
            self.is_stale[node] = true;
        }
    }

    fn zone_cells(&self, node: usize) -> u32 {
        let shorter = self.noisy_times[node].saturating_sub(PATIENCE_WITH_NOISE) / 2;
        self.design.zone_cells.saturating_sub(3 * shorter).max(FEWEST_ZONE_CELLS)
    }

    fn update_slacks(&mut self) {
        self.latency = self.latency.max(self.placement.latency);
        self.latest = vec![self.latency.saturating_sub(1); self.design.len()];
        for node in (1..self.design.len()).rev() {
            for &(reader, is_inverted) in &self.design.readers[node] {
                let gap = self.placement.least_gap(self.design, node, reader, is_inverted);
                self.latest[node] = self.latest[node].min(self.latest[reader].saturating_sub(gap));
            }
        }
        // A gate that has had to pass its limit moves all limits.
        let excess = self
            .zones
            .iter()
            .zip(&self.latest)
            .skip(1)
            .map(|(zone, latest)| zone.saturating_sub(*latest))
            .max()
            .unwrap_or(0);
        self.latency += excess;
        self.latest.iter_mut().for_each(|latest| *latest += excess);
    }

    fn route_node(&mut self, node: usize) -> Option<()> {
        let (design, tiles) = (self.design, &self.placement.tiles);
        self.grid.release(&self.trees[node].resources);
        self.is_stale[node] = false;
        let mut tree = Tree::new(tiles[node], self.zones[node], design.is_gate(node));
        if let Some(constant) = design.fanins[node].iter().find(|fanin| fanin.is_constant()) {
            let at = self.place_constant(tiles[node], &mut tree)?;
            tree.constant = Some((at, constant.is_inverted()));
        }

        // The readers with the least time to spare get the most direct wires.
        let mut readers = design.readers[node].clone();
        readers.sort_by_key(|&(reader, is_inverted)| {
            let spare = self.zones[reader] as i32 - self.placement.least_gap(design, node, reader, is_inverted) as i32;
            (spare, -distance(tiles[node], tiles[reader]))
        });
        let is_alone = readers.len() + design.outputs[node].len() == 1;
        for (reader, is_inverted) in readers {
            let (zone, slack) = (self.zones[reader] - 1, self.latest[reader].saturating_sub(self.zones[reader]));
            let late_prices = [LATE_PRICES[0], LATE_PRICES[1] * (1 + self.late_times[reader]) as f32];
            let target = Target { gate: Some(tiles[reader]), is_inverted, zone, slack, late_prices, is_alone };
            let last = self.add_branch(node, &mut tree, target, zone)?;
            tree.end_in_gate(last, tiles[reader], &mut self.grid);
            if tree.pieces[last].zone > zone + slack && self.late_times[reader] < PATIENCE_WITH_LATENESS {
                // The detour may be a passing one, and a postponement is for good. So first try again, at a higher price.
                self.late_times[reader] += 1;
                self.is_stale[node] = true;
            } else if tree.pieces[last].zone > zone {
                self.postpone(reader, tree.pieces[last].zone + 1, node);
            }
        }
        for &(position, is_inverted) in &design.outputs[node] {
            let zone = self.latency.saturating_sub(1);
            let target = Target { gate: None, is_inverted, zone, slack: 0, late_prices: LATE_PRICES, is_alone };
            let last = self.add_branch(node, &mut tree, target, 0)?;
            tree.pieces[last].output = Some(position);
            // No wire crosses above an output.
            tree.hold(&self.grid.inside(tree.pieces[last].at, Shape::Raised), &mut self.grid);
        }
        self.trees[node] = tree;
        Some(())
    }

    fn add_branch(&mut self, node: usize, tree: &mut Tree, target: Target, last_zone: u32) -> Option<usize> {
        let zone_cells = self.zone_cells(node);
        let branch = self.maze.find(&self.grid, tree, target, zone_cells)?;
        Some(tree.grow(branch.from, &branch.path, last_zone, zone_cells, &mut self.grid))
    }

    /// A gate's fixed cell lies in the cheapest tile beside it.
    fn place_constant(&mut self, gate: Point, tree: &mut Tree) -> Option<Point> {
        let grid = &mut self.grid;
        let price = |at: &Point| grid.price(grid.side(gate, *at)) + grid.price_inside(*at, Shape::Ground);
        let beside = DIRECTIONS.into_iter().map(|direction| moved(gate, direction)).filter(|&at| grid.is_open(at));
        let at = beside.min_by(|a, b| price(a).total_cmp(&price(b)))?;
        tree.hold(&[grid.side(gate, at), grid.inside(at, Shape::Ground)[0]], grid);
        Some(at)
    }

    fn postpone(&mut self, gate: usize, zone: u32, late_fanin: usize) {
        self.zones[gate] = zone;
        self.late_times[gate] = 0;
        self.is_stale[gate] = true;
        for fanin in self.design.fanins[gate].iter().filter(|fanin| fanin.node() != late_fanin) {
            self.is_stale[fanin.node()] = true;
        }
    }
}
