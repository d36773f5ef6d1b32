//! Anneals the places of gates and inputs, on the latency and on the wire that they promise.
//!
//! Gates lie on a lattice of sites, and inputs in the middles of its squares. The lattice's pitch leaves room for
//! wires. At each temperature the layout is timed, and each connection is weighted by its share in the late paths.

use carryforge_netlist::Budget;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::grid::{Point, distance};
use super::{Design, PITCHES, THIRDS};

/// Routing costs far more than placing, so it gets the best of several placements.
const PLACEMENTS: u64 = 3;
const TEMPERATURES: u32 = 60;
const MOVES_FOR_EACH_NODE: usize = 60;
/// The last temperature, in tiles of wire for each tile of pitch.
const COLDEST: f64 = 0.08;
/// What a zone of latency is worth, in tiles of wire for each node.
const LATENCY_WORTH: f64 = 1.0;
/// A path that is this many zones earlier than another counts for `1/e` of it.
const SOFTNESS: f64 = 1.0;
/// The share of a connection's weight that each new timing replaces. All at once would oscillate.
const LEARNING_RATE: f64 = 0.25;
/// A wire that must wait is better stretched towards the edge of the layout than coiled up in its middle.
const COILING_COST: f64 = 0.3;
/// Detours and vias make a wire this much slower than its distance says.
const DETOUR: f64 = 1.15;
/// The tiles of wire for each tile of a gate's square at which routing tends to succeed.
const ROUTABLE_DENSITY: f64 = 0.56;
/// Moves that take as long as one step of the router.
const MOVES_FOR_A_STEP: u64 = 4;

pub(super) struct Placement {
    /// The tiles along each side of the grid.
    pub(super) side: i32,
    /// Each node's tile, and the earliest zone that its distances allow.
    pub(super) tiles: Vec<Point>,
    pub(super) zones: Vec<u32>,
    pub(super) latency: u32,
    pub(super) work: u64,
}

impl Placement {
    /// The fewest zones from a node to a gate that reads it.
    pub(super) fn least_gap(&self, design: &Design, node: usize, reader: usize, is_inverted: bool) -> u32 {
        self.gap(design, node, reader, is_inverted).floor() as u32
    }

    /// The same before rounding down, so that it shows every gain.
    fn gap(&self, design: &Design, node: usize, reader: usize, is_inverted: bool) -> f64 {
        let tiles = f64::from(distance(self.tiles[node], self.tiles[reader]) - 1);
        // A gate takes up about a tile more of its zone than an input does.
        let source = f64::from(design.is_gate(node));
        let gap = 1.0 + (DETOUR * tiles + source - 0.5).max(0.0) / speed(design);
        if is_inverted { (gap + 0.5).max(2.0) } else { gap }
    }

    /// Puts each gate into the earliest zone.
    fn schedule(&mut self, design: &Design) {
        for gate in design.inputs + 1..design.len() {
            let fanins = design.fanins[gate].iter().filter(|fanin| !fanin.is_constant());
            let arrivals = fanins.map(|fanin| {
                self.zones[fanin.node()] + self.least_gap(design, fanin.node(), gate, fanin.is_inverted())
            });
            self.zones[gate] = arrivals.max().unwrap_or(1);
        }
        self.latency = self.zones.iter().max().map_or(0, |zone| zone + 1);
    }
}

/// The most tiles in a zone.
fn speed(design: &Design) -> f64 {
    f64::from(super::tree::filling_limit(design.zone_cells) / 3)
}

struct Connection {
    from: usize,
    to: usize,
    is_inverted: bool,
    /// The distance below which it must coil up to wait.
    waiting: f64,
    /// What a tile of its length costs in wire, which its signal's other readers share, and in latency.
    wire_weight: f64,
    timing_weight: f64,
}

impl Connection {
    fn cost(&self, tiles: &[Point]) -> f64 {
        let length = f64::from(distance(tiles[self.from], tiles[self.to]));
        let coiled = (self.waiting - length).max(0.0);
        self.wire_weight * (length + (1.0 + COILING_COST) * coiled) + self.timing_weight * length
    }
}

struct Annealer<'a> {
    design: &'a Design<'a>,
    /// In thirds of a tile.
    pitch: i32,
    /// The sites along each side, and the tiles that lie outside them.
    sites: i32,
    margin: i32,
    placement: Placement,
    site_of: Vec<Point>,
    /// The node at each site: one table for inputs and one for gates.
    occupants: [Vec<Option<usize>>; 2],
    connections: Vec<Connection>,
    /// For each node, its connections.
    touching: Vec<Vec<usize>>,
}

/// The least pitch whose lattice has room for the wires.
pub(super) fn likely_pitch(design: &Design, seed: u64, budget: &Budget) -> i32 {
    let mut pitch = 4 * THIRDS;
    for _ in 0..2 {
        let annealer = Annealer::run(design, pitch, seed, MOVES_FOR_EACH_NODE / 4, budget);
        let wire_of_a_gate = annealer.wire() / (design.len() - design.inputs) as f64;
        pitch = ((wire_of_a_gate / ROUTABLE_DENSITY).sqrt() * f64::from(THIRDS)).round() as i32;
        pitch = pitch.clamp(*PITCHES.start(), *PITCHES.end());
    }
    pitch
}

/// The fastest of some placements, and of those the one with the least wire.
pub(super) fn place(design: &Design, pitch: i32, seed: u64, budget: &Budget) -> Placement {
    let runs = (0..PLACEMENTS).map(|run| {
        Annealer::run(design, pitch, seed.wrapping_mul(PLACEMENTS).wrapping_add(run), MOVES_FOR_EACH_NODE, budget)
    });
    let runs: Vec<Annealer> = runs.collect();
    let work = runs.iter().map(|run| run.placement.work).sum();
    let best = runs.into_iter().min_by_key(|run| (run.placement.latency, run.wire() as u64)).expect("there is a run");
    Placement { work, ..best.placement }
}

impl<'a> Annealer<'a> {
    fn run(design: &'a Design, pitch: i32, seed: u64, moves_for_each_node: usize, budget: &Budget) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut annealer = Self::new(design, pitch, &mut rng);
        let (hottest, moves) = (f64::from(annealer.sites), moves_for_each_node * (design.len() - 1));
        let mut reach = f64::from(annealer.sites);
        for step in (0..TEMPERATURES).take_while(|_| budget.interruption().is_none()) {
            annealer.retime();
            let cooled = f64::from(step) / f64::from(TEMPERATURES - 1);
            let temperature = f64::from(pitch) / f64::from(THIRDS) * hottest * libm::pow(COLDEST / hottest, cooled);
            let accepted = (0..moves).filter(|_| annealer.try_move(reach as i32, temperature, &mut rng)).count();
            // Moves get shorter so that a good share of them is still accepted.
            reach = (reach * (0.6 + accepted as f64 / moves.max(1) as f64)).clamp(2.0, f64::from(annealer.sites));
            annealer.placement.work += moves as u64 / MOVES_FOR_A_STEP;
        }
        annealer.placement.schedule(design);
        annealer
    }

    fn new(design: &'a Design, pitch: i32, rng: &mut Xoshiro256PlusPlus) -> Self {
        let nodes = design.len();
        let sites = (2 * design.inputs.max(nodes - design.inputs)).isqrt() as i32 + 2;
        let margin = 3 + sites / 2;
        let (side, tiles, zones) = (sites * pitch / THIRDS + 2 * margin, vec![[0; 2]; nodes], vec![0; nodes]);
        let mut annealer = Self {
            design,
            pitch,
            sites,
            margin,
            placement: Placement { side, tiles, zones, latency: 0, work: 0 },
            site_of: vec![[0; 2]; nodes],
            occupants: [0, 1].map(|_| vec![None; (sites * sites) as usize]),
            connections: Vec::new(),
            touching: vec![Vec::new(); nodes],
        };
        for kind in [1..design.inputs + 1, design.inputs + 1..nodes] {
            let mut all: Vec<Point> = (0..sites * sites).map(|site| [site % sites, site / sites]).collect();
            all.shuffle(rng);
            kind.zip(all).for_each(|(node, site)| annealer.put(node, site));
        }
        for (from, readers) in design.readers.iter().enumerate() {
            let wire_weight = 1.0 / (readers.len() as f64).sqrt();
            for &(to, is_inverted) in readers {
                annealer.touching[from].push(annealer.connections.len());
                annealer.touching[to].push(annealer.connections.len());
                annealer.connections.push(Connection {
                    from,
                    to,
                    is_inverted,
                    waiting: 0.0,
                    wire_weight,
                    timing_weight: 0.0,
                });
            }
        }
        annealer
    }

    /// The tiles of wire that the placement promises.
    fn wire(&self) -> f64 {
        let tiles = &self.placement.tiles;
        let length = |wire: &Connection| wire.waiting.max(distance(tiles[wire.from], tiles[wire.to]).into());
        self.connections.iter().map(|wire| wire.wire_weight * length(wire)).sum()
    }

    fn occupant(&mut self, like: usize, [x, y]: Point) -> &mut Option<usize> {
        &mut self.occupants[usize::from(self.design.is_gate(like))][(y * self.sites + x) as usize]
    }

    fn put(&mut self, node: usize, site: Point) {
        let line = |place: i32| self.margin + place * self.pitch / THIRDS;
        let is_gate = self.design.is_gate(node);
        self.placement.tiles[node] =
            site.map(|place| if is_gate { line(place) } else { line(place).midpoint(line(place + 1)) });
        self.site_of[node] = site;
        *self.occupant(node, site) = Some(node);
    }

    /// Moves a node to a site, and whatever is there to the node's.
    fn exchange(&mut self, node: usize, site: Point) {
        let home = self.site_of[node];
        *self.occupant(node, home) = None;
        if let Some(other) = *self.occupant(node, site) {
            self.put(other, home);
        }
        self.put(node, site);
    }

    fn try_move(&mut self, reach: i32, temperature: f64, rng: &mut Xoshiro256PlusPlus) -> bool {
        let node = rng.random_range(1..self.design.len());
        let home = self.site_of[node];
        let site = home.map(|place| rng.random_range((place - reach).max(0)..=(place + reach).min(self.sites - 1)));
        let other = *self.occupant(node, site);
        let cost = |annealer: &Self| {
            let touched = [Some(node), other].into_iter().flatten().flat_map(|node| &annealer.touching[node]);
            touched.map(|&index| annealer.connections[index].cost(&annealer.placement.tiles)).sum::<f64>()
        };
        let before = cost(self);
        self.exchange(node, site);
        let rise = (cost(self) - before) / temperature;
        let is_accepted = rise <= 0.0 || (rise < 20.0 && rng.random::<f64>() < libm::exp(-rise));
        if !is_accepted {
            self.exchange(node, home);
        }
        is_accepted
    }

    /// Weights each connection by the slope of a soft maximum of all paths' delays.
    fn retime(&mut self) {
        let (design, placement) = (self.design, &mut self.placement);
        placement.schedule(design);
        let soft_max = |a: f64, b: f64| a.max(b) + libm::log1p(libm::exp(-(a - b).abs()));
        let gap = |wire: &Connection| placement.gap(design, wire.from, wire.to, wire.is_inverted) / SOFTNESS;
        const NO_PATH: f64 = -1e9;
        let mut before: Vec<f64> =
            (0..design.len()).map(|node| if design.is_gate(node) { NO_PATH } else { 0.0 }).collect();
        let mut after: Vec<f64> =
            design.outputs.iter().map(|outputs| if outputs.is_empty() { NO_PATH } else { 0.0 }).collect();
        // The connections are in the order of their sources.
        for wire in &self.connections {
            before[wire.to] = soft_max(before[wire.to], before[wire.from] + gap(wire));
        }
        for wire in self.connections.iter().rev() {
            after[wire.from] = soft_max(after[wire.from], after[wire.to] + gap(wire));
        }
        let all_paths = after[1..=design.inputs].iter().copied().fold(NO_PATH, soft_max);
        let worth_of_a_tile = LATENCY_WORTH * design.len() as f64 / speed(design);
        for wire in &mut self.connections {
            let share = libm::exp(before[wire.from] + gap(wire) + after[wire.to] - all_paths);
            wire.timing_weight += LEARNING_RATE * (worth_of_a_tile * share - wire.timing_weight);
            // Only the part of a wait that no placement could spare it: a wire that is long makes its own gate late.
            let zones = f64::from(placement.zones[wire.to] - placement.zones[wire.from]);
            wire.waiting = if zones > gap(wire) * SOFTNESS + 1.0 { zones } else { 0.0 };
        }
    }
}
