//! The tiles, and what wires compete for on them.

use smallvec::SmallVec;

pub(super) type Point = [i32; 2];

pub(super) const DIRECTIONS: [Point; 4] = [[1, 0], [0, 1], [-1, 0], [0, -1]];

pub(super) fn distance(a: Point, b: Point) -> i32 {
    (a[0] - b[0]).abs() + (a[1] - b[1]).abs()
}

pub(super) fn moved(from: Point, by: Point) -> Point {
    [from[0] + by[0], from[1] + by[1]]
}

/// What a signal does in a tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Shape {
    /// The gate or the input that drives it.
    Source,
    Ground,
    /// Two layers up, where it can cross a wire on the ground.
    Raised,
    /// Both, and the cell between them.
    Via,
    /// On the ground, and straight through.
    Inverter,
}

impl Shape {
    /// Its cells, with the arm by which the signal enters and one by which it leaves.
    pub(super) fn cells(self) -> u32 {
        match self {
            Self::Ground | Self::Raised => 3,
            Self::Source | Self::Via => 5,
            Self::Inverter => 6,
        }
    }
}

/// Something that only one wire may have: a tile's ground, its raised layer, a side or a corner.
pub(super) type Resource = u32;

const GROUND: u32 = 0;
const RAISED: u32 = 1;
const EAST_SIDE: u32 = 2;
const SOUTH_SIDE: u32 = 3;
const CORNER: u32 = 4;
const RESOURCES_OF_A_TILE: u32 = 5;

/// When a piece of wire switches, and whether noise could get there before its signal.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Phase {
    zone: u8,
    is_exposed: bool,
}

impl Phase {
    /// A piece is exposed if its patch, up to it and with it, has at least this many cells.
    const EXPOSED_CELLS: u32 = 9;

    pub(super) fn new(zone: u32, cells: u32) -> Self {
        Self { zone: (zone % 4) as u8, is_exposed: cells >= Self::EXPOSED_CELLS }
    }

    /// Whether it switches while the other holds a value.
    fn is_disturbed_by(self, other: Self) -> bool {
        self.is_exposed && (other.zone + 1) % 4 == self.zone
    }
}

pub(super) struct Grid {
    side: i32,
    /// The tiles of gates and inputs.
    is_blocked: Vec<bool>,
    users: Vec<u16>,
    /// What each resource costs for having been fought over.
    history: Vec<f32>,
    /// The wire that was last laid on each resource.
    phases: Vec<Phase>,
    /// What it costs to share a resource with one more wire.
    pub(super) sharing_price: f32,
}

impl Grid {
    pub(super) fn new(side: i32, blocked: &[Point]) -> Self {
        let tiles = (side * side) as usize;
        let resources = tiles * RESOURCES_OF_A_TILE as usize;
        let mut grid = Self {
            side,
            is_blocked: vec![false; tiles],
            users: vec![0; resources],
            history: vec![0.0; resources],
            phases: vec![Phase::default(); resources],
            sharing_price: 0.0,
        };
        for &at in blocked {
            let tile = grid.index(at) as usize;
            grid.is_blocked[tile] = true;
        }
        grid
    }

    pub(super) fn index(&self, [x, y]: Point) -> u32 {
        (y * self.side + x) as u32
    }

    /// Whether a wire may go there. The outermost tiles only lend their corners.
    pub(super) fn is_open(&self, at: Point) -> bool {
        at.iter().all(|place| (1..self.side - 1).contains(place)) && !self.is_blocked[self.index(at) as usize]
    }

    /// The side between two neighbours. Wires on different layers do not share one, since they would run in parallel.
    pub(super) fn side(&self, a: Point, b: Point) -> Resource {
        RESOURCES_OF_A_TILE * self.index(a.min(b)) + if a[1] == b[1] { EAST_SIDE } else { SOUTH_SIDE }
    }

    /// What a shape takes, but for its sides.
    pub(super) fn inside(&self, at: Point, shape: Shape) -> SmallVec<[Resource; 6]> {
        let of = |at: Point, kind: u32| RESOURCES_OF_A_TILE * self.index(at) + kind;
        match shape {
            Shape::Source => SmallVec::new(),
            Shape::Ground => SmallVec::from_slice(&[of(at, GROUND)]),
            Shape::Raised => SmallVec::from_slice(&[of(at, RAISED)]),
            Shape::Via => SmallVec::from_slice(&[of(at, GROUND), of(at, RAISED)]),
            // Its prongs reach the corners, where they would touch those of another.
            Shape::Inverter => {
                let corners = [[0, 0], [1, 0], [0, 1], [1, 1]].map(|by| of(moved(at, by), CORNER));
                [of(at, GROUND), of(at, RAISED)].into_iter().chain(corners).collect()
            }
        }
    }

    pub(super) fn price(&self, resource: Resource) -> f32 {
        let (history, users) = (self.history[resource as usize], f32::from(self.users[resource as usize]));
        history + users * self.sharing_price * (1.0 + history / 2.0)
    }

    pub(super) fn price_inside(&self, at: Point, shape: Shape) -> f32 {
        let first = RESOURCES_OF_A_TILE * self.index(at);
        match shape {
            Shape::Ground => self.price(first + GROUND),
            Shape::Raised => self.price(first + RAISED),
            Shape::Via => self.price(first + GROUND) + self.price(first + RAISED),
            _ => self.inside(at, shape).into_iter().map(|resource| self.price(resource)).sum(),
        }
    }

    pub(super) fn set_phase(&mut self, at: Point, shape: Shape, phase: Phase) {
        for resource in self.inside(at, shape) {
            self.phases[resource as usize] = phase;
        }
    }

    /// Whether a wire there would cross another, so that one of them may latch the other's value.
    pub(super) fn is_noisy_crossing(&self, at: Point, shape: Shape, phase: Phase) -> bool {
        let other_layer = match shape {
            Shape::Ground => RAISED,
            Shape::Raised => GROUND,
            _ => return false,
        };
        let resource = (RESOURCES_OF_A_TILE * self.index(at) + other_layer) as usize;
        let other = self.phases[resource];
        self.users[resource] > 0 && (phase.is_disturbed_by(other) || other.is_disturbed_by(phase))
    }

    pub(super) fn take(&mut self, resources: &[Resource]) {
        resources.iter().for_each(|&resource| self.users[resource as usize] += 1);
    }

    pub(super) fn release(&mut self, resources: &[Resource]) {
        resources.iter().for_each(|&resource| self.users[resource as usize] -= 1);
    }

    pub(super) fn is_shared(&self, resource: Resource) -> bool {
        self.users[resource as usize] > 1
    }

    pub(super) fn shun(&mut self, resources: &[Resource], raise: f32) {
        resources.iter().for_each(|&resource| self.history[resource as usize] += raise);
    }

    /// Makes each shared resource dearer for good, and returns their number.
    pub(super) fn remember_conflicts(&mut self, raise: f32) -> usize {
        let mut conflicts = 0;
        for (history, _) in self.history.iter_mut().zip(&self.users).filter(|(_, users)| **users > 1) {
            *history += raise;
            conflicts += 1;
        }
        conflicts
    }
}
