//! One signal's wires, and their clock zones.

use super::grid::{Grid, Phase, Point, Resource, Shape};

/// One signal's use of a tile.
#[derive(Clone, Copy, Debug)]
pub(super) struct Piece {
    pub(super) at: Point,
    pub(super) shape: Shape,
    /// The piece that feeds it, which comes earlier. The source names itself.
    pub(super) parent: usize,
    /// Whether the signal enters on the raised layer.
    pub(super) enters_raised: bool,
    /// Whether it leaves as the inverse of the source.
    pub(super) is_inverted: bool,
    /// Counted from the inputs.
    pub(super) zone: u32,
    /// Its position in [`Tree::patches`].
    pub(super) patch: usize,
    /// The output that it ends in.
    pub(super) output: Option<usize>,
}

/// A tile of a path that has no zone yet.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub(super) at: Point,
    pub(super) shape: Shape,
    pub(super) enters_raised: bool,
}

/// A zone, and how many cells of a wire are in it so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Clocking {
    pub(super) zone: u32,
    pub(super) cells: u32,
}

impl Clocking {
    /// The count of a zone that takes no more tiles.
    const CLOSED: u32 = 1000;

    /// After one more tile, in as early a zone as `limit` allows. A zone ends after an inverter, whose output is weak.
    pub(super) fn after(self, shape: Shape, limit: u32) -> Self {
        let (zone, cells) = match self.cells + shape.cells() {
            cells if cells <= limit => (self.zone, cells),
            _ => (self.zone + 1, shape.cells()),
        };
        Self { zone, cells: if shape == Shape::Inverter { Self::CLOSED } else { cells } }
    }

    fn closed(self) -> Self {
        Self { cells: Self::CLOSED, ..self }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Tree {
    /// The source is the first.
    pub(super) pieces: Vec<Piece>,
    /// The number of cells in each set that switches together.
    patches: Vec<u32>,
    /// The piece before each gate that reads the signal, and that gate's tile.
    pub(super) pins: Vec<(usize, Point)>,
    /// The tile beside the source gate that holds its constant, and that constant.
    pub(super) constant: Option<(Point, bool)>,
    pub(super) resources: Vec<Resource>,
    is_from_gate: bool,
}

impl Tree {
    pub(super) fn new(at: Point, zone: u32, is_from_gate: bool) -> Self {
        let shape = Shape::Source;
        let source =
            Piece { at, shape, parent: 0, enters_raised: false, is_inverted: false, zone, patch: 0, output: None };
        Self { pieces: vec![source], patches: vec![shape.cells()], is_from_gate, ..Self::default() }
    }

    /// The clocking with which a new branch would leave a piece, if one can. Its first arm is counted.
    pub(super) fn start_at(&self, index: usize, zone_cells: u32) -> Option<Clocking> {
        let Piece { zone, patch, shape, output, .. } = self.pieces[index];
        let cells = match shape {
            // Each arm of an input is a patch of its own, and a gate has only one arm for its output.
            Shape::Source if !self.is_from_gate => 1,
            Shape::Source if self.pieces.len() == 1 && self.pins.is_empty() => shape.cells(),
            Shape::Source | Shape::Inverter => return None,
            _ if output.is_some() => return None,
            _ => self.patches[patch] + 1,
        };
        (cells <= zone_cells).then_some(Clocking { zone, cells })
    }

    /// Adds a branch at a piece. It ends in `last_zone`, or else as early as it can. Returns its last piece.
    ///
    /// The path has a tile for each zone that it must pass. Its zones are as even as they can be, which leaves room
    /// for later branches.
    pub(super) fn grow(
        &mut self,
        from: usize,
        path: &[Step],
        last_zone: u32,
        zone_cells: u32,
        grid: &mut Grid,
    ) -> usize {
        let start = self.start_at(from, zone_cells).expect("the search starts only where a branch can");
        let zones = |limit: u32| {
            let mut clocking = start;
            let zone_of = |(done, step): (usize, &Step)| {
                let must_advance = clocking.zone + (path.len() - done) as u32 <= last_zone;
                clocking = if must_advance { clocking.closed() } else { clocking }.after(step.shape, limit);
                clocking.zone
            };
            path.iter().enumerate().map(zone_of).collect::<Vec<u32>>()
        };
        let fullest = filling_limit(zone_cells);
        let fitting =
            (0..fullest).step_by(3).map(zones).find(|zones| zones.last().is_none_or(|&last| last <= last_zone));

        let (mut parent, mut patch, first_new) = (from, self.pieces[from].patch, self.resources.len());
        if from == 0 && !self.is_from_gate {
            patch = self.new_patch();
        }
        self.patches[patch] = start.cells;
        for (&Step { at, shape, enters_raised }, zone) in path.iter().zip(fitting.unwrap_or_else(|| zones(fullest))) {
            let before = self.pieces[parent];
            if zone > before.zone {
                patch = self.new_patch();
            }
            self.patches[patch] += shape.cells();
            grid.set_phase(at, shape, Phase::new(zone, self.patches[patch]));
            let is_inverted = before.is_inverted != (shape == Shape::Inverter);
            self.pieces.push(Piece { at, shape, parent, enters_raised, is_inverted, zone, patch, output: None });
            self.resources.push(grid.side(before.at, at));
            self.resources.extend(grid.inside(at, shape));
            parent = self.pieces.len() - 1;
        }
        grid.take(&self.resources[first_new..]);
        parent
    }

    pub(super) fn end_in_gate(&mut self, piece: usize, gate: Point, grid: &mut Grid) {
        self.pins.push((piece, gate));
        self.hold(&[grid.side(self.pieces[piece].at, gate)], grid);
    }

    pub(super) fn hold(&mut self, resources: &[Resource], grid: &mut Grid) {
        self.resources.extend(resources);
        grid.take(resources);
    }

    fn new_patch(&mut self) -> usize {
        self.patches.push(0);
        self.patches.len() - 1
    }
}

/// The cells to which one branch may fill a zone. One is left for the arm of another.
pub(super) fn filling_limit(zone_cells: u32) -> u32 {
    zone_cells - 1
}
