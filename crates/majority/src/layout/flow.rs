//! How signals flow through a layout, found from its cells alone, and the design rules.
//!
//! Cells couple side by side, one above the other, and at a corner if no cell joins them. Coupled cells
//! of one clock zone switch together as a *patch*. A patch is driven by the patches of the zone before
//! it, by input cells and by fixed cells, and a signal spreads from there one cell at a time. A cell
//! that three signals reach at once is a majority gate.

use std::fmt;

use smallvec::SmallVec;

use super::{CellKind, Layout, Position};

/// The most cells that may switch together.
pub const MAX_ZONE_CELLS: usize = 16;

/// A design rule that is broken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum ViolationKind {
    /// No signal reaches these cells.
    Undriven,
    /// Neighbours are two clock zones apart.
    ZoneSkipped,
    /// Signals meet that left the inputs in different clock cycles.
    Unsynchronized,
    /// Signals meet, but not as three at one cell.
    Contention,
    /// The cells are in a loop, or behind one.
    Loop,
    /// A wire ends without an output.
    Dangling,
    /// More than [`MAX_ZONE_CELLS`] cells switch together.
    ZoneTooLong,
    /// One cell is alone in its zone, which is too few to hold a value.
    ZoneTooShort,
}

impl fmt::Display for ViolationKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Undriven => "no signal reaches the cell",
            Self::ZoneSkipped => "a clock zone is skipped",
            Self::Unsynchronized => "signals of different clock cycles meet",
            Self::Contention => "signals meet without a gate",
            Self::Loop => "the cell is in or behind a loop",
            Self::Dangling => "a wire ends without an output",
            Self::ZoneTooLong => "a clock zone has too many cells",
            Self::ZoneTooShort => "a clock zone has only one cell",
        })
    }
}

/// A broken design rule, and where.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, thiserror::Error)]
#[error("{kind} at {position}")]
#[non_exhaustive]
pub struct Violation {
    /// The rule.
    pub kind: ViolationKind,
    /// A cell that breaks it.
    pub position: Position,
}

/// A neighbour, and whether the two settle to opposite values.
pub(super) type Link = (u32, bool);

pub(super) struct Flow {
    /// The cells that a signal reaches, each after those that feed it.
    pub(super) order: Vec<u32>,
    pub(super) feeders: Vec<SmallVec<[Link; 2]>>,
    /// When each cell holds the value of the first pattern, in zones. A constant has no time.
    pub(super) times: Vec<Option<u32>>,
    /// The number of each cell's patch.
    pub(super) patch_of: Vec<u32>,
    pub(super) violations: Vec<Violation>,
}

impl Layout {
    /// Every broken design rule, the gravest first. This says nothing about the logic: see [`extract`](Self::extract).
    pub fn check_rules(&self) -> Vec<Violation> {
        Flow::new(self).violations
    }

    /// The clock zones from the inputs to the latest output, both included. Four make a clock cycle.
    pub fn latency(&self) -> u32 {
        let times = Flow::new(self).times;
        self.outputs().filter_map(|id| times[id]).max().map_or(0, |time| time + 1)
    }

    pub(super) fn links(&self) -> Vec<SmallVec<[Link; 4]>> {
        let index = self.index();
        let mut links = vec![SmallVec::new(); self.cells.len()];
        for (id, cell) in (0..).zip(&self.cells) {
            let at = |offset| index.get(&cell.position.moved(offset)).copied();
            let right = at([1, 0, 0]);
            let corner = |y| at([1, y, 0]).filter(|_| right.is_none() && at([0, y, 0]).is_none());
            for (other, inverts) in
                [(right, false), (at([0, 1, 0]), false), (at([0, 0, 1]), true), (corner(1), true), (corner(-1), true)]
            {
                if let Some(other) = other {
                    links[id as usize].push((other, inverts));
                    links[other as usize].push((id, inverts));
                }
            }
        }
        links
    }
}

impl Flow {
    pub(super) fn new(layout: &Layout) -> Self {
        let count = layout.cells.len();
        let flow = Self {
            order: Vec::new(),
            feeders: vec![SmallVec::new(); count],
            times: vec![None; count],
            patch_of: Vec::new(),
            violations: Vec::new(),
        };
        let mut tracer =
            Tracer { layout, links: layout.links(), patch_of: vec![NONE; count], steps: vec![NONE; count], flow };
        tracer.trace();
        tracer.flow.violations.sort_unstable();
        tracer.flow.violations.dedup();
        Self { patch_of: tracer.patch_of, ..tracer.flow }
    }
}

const NONE: u32 = u32::MAX;

struct Tracer<'a> {
    layout: &'a Layout,
    links: Vec<SmallVec<[Link; 4]>>,
    /// An input or a fixed cell is a patch of its own.
    patch_of: Vec<u32>,
    /// How far each cell is from where its patch is driven.
    steps: Vec<u32>,
    flow: Flow,
}

impl Tracer<'_> {
    fn report(&mut self, kind: ViolationKind, cell: u32) {
        self.flow.violations.push(Violation { kind, position: self.layout.cells[cell as usize].position });
    }

    fn zones_ahead(&self, from: u32, to: u32) -> u8 {
        (self.layout.cells[to as usize].zone + 4 - self.layout.cells[from as usize].zone) % 4
    }

    fn is_driven(&self, cell: u32) -> bool {
        self.layout.cells[cell as usize].is_driven()
    }

    fn drives(&self, from: u32, to: u32) -> bool {
        !self.is_driven(to) && (self.is_driven(from) || self.zones_ahead(from, to) == 1)
    }

    fn neighbours(&self, cell: u32) -> impl Iterator<Item = u32> {
        self.links[cell as usize].iter().map(|link| link.0)
    }

    fn patches(&mut self) -> Vec<Vec<u32>> {
        let mut patches = Vec::new();
        for first in 0..self.patch_of.len() as u32 {
            if self.patch_of[first as usize] != NONE {
                continue;
            }
            let (mut patch, mut next) = (vec![first], 0);
            self.patch_of[first as usize] = patches.len() as u32;
            while let Some(&cell) = patch.get(next).filter(|_| !self.is_driven(first)) {
                next += 1;
                for (other, _) in self.links[cell as usize].clone() {
                    match self.zones_ahead(cell, other) {
                        _ if self.is_driven(other) => {}
                        0 if self.patch_of[other as usize] == NONE => {
                            self.patch_of[other as usize] = patches.len() as u32;
                            patch.push(other);
                        }
                        2 if cell < other => self.report(ViolationKind::ZoneSkipped, cell),
                        _ => {}
                    }
                }
            }
            patches.push(patch);
        }
        patches
    }

    fn trace(&mut self) {
        let patches = self.patches();
        let drivers = |&cell: &u32| self.neighbours(cell).filter(|&other| self.drives(other, cell)).count();
        let mut waiting: Vec<usize> = patches.iter().map(|patch| patch.iter().map(drivers).sum()).collect();
        let mut ready: Vec<_> = (0..patches.len()).filter(|&patch| waiting[patch] == 0).collect();
        while let Some(patch) = ready.pop() {
            self.spread(&patches[patch]);
            for &cell in &patches[patch] {
                for other in self.neighbours(cell).filter(|&other| self.drives(cell, other)) {
                    let next = self.patch_of[other as usize] as usize;
                    waiting[next] -= 1;
                    ready.extend((waiting[next] == 0).then_some(next));
                }
            }
        }
        patches
            .iter()
            .zip(waiting)
            .filter(|pair| pair.1 > 0)
            .for_each(|(patch, _)| self.report(ViolationKind::Loop, patch[0]));

        let mut feeds = vec![false; self.steps.len()];
        self.flow.feeders.iter().flatten().for_each(|link| feeds[link.0 as usize] = true);
        for cell in self.flow.order.clone() {
            let read = feeds[cell as usize] || self.neighbours(cell).any(|other| self.drives(cell, other));
            if !read && self.layout.cells[cell as usize].kind == CellKind::Normal {
                self.report(ViolationKind::Dangling, cell);
            }
        }
    }

    fn is_fixed(&self, cell: u32) -> bool {
        matches!(self.layout.cells[cell as usize].kind, CellKind::Fixed(_))
    }

    fn is_centre(&self, cell: u32) -> bool {
        self.links[cell as usize].len() == 4
    }

    /// A constant is always there, so its arm of a gate may be shorter than the others: one cell, or none.
    fn fill_constant_arm(&mut self, arm: u32) {
        let [first, second] = self.links[arm as usize][..] else { return };
        let (fixed, (centre, inverts)) = if self.is_fixed(first.0) { (first, second) } else { (second, first) };
        if self.is_fixed(fixed.0)
            && self.is_centre(centre)
            && self.patch_of[centre as usize] == self.patch_of[arm as usize]
        {
            self.steps[arm as usize] = 0;
            self.flow.order.push(arm);
            self.flow.feeders[arm as usize].push(fixed);
            self.flow.feeders[centre as usize].push((arm, inverts));
        }
    }

    /// Follows the signals through a patch whose drivers are done.
    fn spread(&mut self, patch: &[u32]) {
        let first = patch[0];
        if self.is_driven(first) {
            let cell = &self.layout.cells[first as usize];
            self.flow.times[first as usize] = matches!(cell.kind, CellKind::Input(_)).then_some(cell.zone.into());
            self.flow.order.push(first);
            return;
        }
        patch.iter().for_each(|&cell| self.fill_constant_arm(cell));
        let (start, mut time, mut is_beside_source) = (self.flow.order.len(), None, false);
        for &cell in patch {
            if self.steps[cell as usize] != NONE {
                continue;
            }
            for (driver, inverts) in self.links[cell as usize].clone() {
                if !self.drives(driver, cell) {
                    continue;
                }
                self.flow.feeders[cell as usize].push((driver, inverts));
                is_beside_source |= self.is_driven(driver);
                let Some(left) = self.flow.times[driver as usize] else { continue };
                let arrival = left + u32::from(self.zones_ahead(driver, cell));
                if arrival > left + 1 {
                    self.report(ViolationKind::ZoneSkipped, cell);
                }
                if time.is_some_and(|time| time != arrival) {
                    self.report(ViolationKind::Unsynchronized, cell);
                }
                time = time.max(Some(arrival));
            }
            // A gate's centre that has only its constant waits for the other two inputs.
            let is_constant =
                |link: &Link| self.is_fixed(link.0) || self.patch_of[link.0 as usize] == self.patch_of[cell as usize];
            let feeders = &self.flow.feeders[cell as usize];
            let waits = self.is_centre(cell) && feeders.iter().all(is_constant);
            if !feeders.is_empty() && !waits {
                self.steps[cell as usize] = 0;
                self.flow.order.push(cell);
            }
        }
        if self.flow.order.len() == start {
            self.report(ViolationKind::Undriven, first);
        } else if patch.len() > MAX_ZONE_CELLS {
            self.report(ViolationKind::ZoneTooLong, first);
        } else if patch.len() == 1 && !is_beside_source {
            self.report(ViolationKind::ZoneTooShort, first);
        }
        let mut next = start;
        while let Some(&cell) = self.flow.order.get(next) {
            next += 1;
            self.flow.times[cell as usize] = time;
            let step = self.steps[cell as usize];
            for (other, inverts) in self.links[cell as usize].clone() {
                if self.patch_of[other as usize] != self.patch_of[cell as usize] {
                    continue;
                }
                if self.steps[other as usize] == NONE {
                    self.steps[other as usize] = step + 1;
                    self.flow.order.push(other);
                }
                if self.steps[other as usize] > step {
                    self.flow.feeders[other as usize].push((cell, inverts));
                } else if self.steps[other as usize] == step {
                    self.report(ViolationKind::Contention, cell);
                }
            }
            if !self.is_gate_or_copy(cell) {
                self.report(ViolationKind::Contention, cell);
            }
        }
    }

    /// Two feeders must be the prongs of an inverter, which come from one cell by equal ways.
    fn is_gate_or_copy(&self, cell: u32) -> bool {
        const LONGEST_PRONG: usize = 8;
        let back = |&(cell, inverted): &Link| match self.flow.feeders[cell as usize][..] {
            [(feeder, inverts)] => Some((feeder, inverted != inverts)),
            _ => None,
        };
        let way = |link| std::iter::successors(Some(link), back).take(LONGEST_PRONG);
        match self.flow.feeders[cell as usize][..] {
            [first, second] => way(first).any(|link| way(second).any(|other| other == link)),
            ref feeders => feeders.len() <= 3,
        }
    }
}
