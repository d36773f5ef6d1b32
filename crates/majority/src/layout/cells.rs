use std::fmt;

use rustc_hash::FxHashMap;

use crate::MajorityError;
use crate::error::require;

/// The distance between neighbouring cells, in nm.
pub(super) const PITCH: f64 = 20.0;
/// The side of a cell, in nm.
pub(super) const SIDE: f64 = 18.0;
/// How far a dot is from its cell's centre along each axis, in nm.
pub(super) const DOT_OFFSET: f64 = 4.5;

/// A place on the grid of cells, whose pitch is 20 nm. Layers are 11.5 nm apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    /// The column, from the left.
    pub x: i32,
    /// The row, from the top.
    pub y: i32,
    /// The layer: 0 for gates, 1 for vias and 2 for wires that cross.
    pub layer: i32,
}

impl Position {
    pub(super) fn moved(self, [x, y, layer]: [i32; 3]) -> Self {
        Self { x: self.x + x, y: self.y + y, layer: self.layer + layer }
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({}, {}) on layer {}", self.x, self.y, self.layer)
    }
}

/// What a cell is for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CellKind {
    /// It follows its neighbours.
    Normal,
    /// It is driven from outside, under this name.
    Input(Box<str>),
    /// It follows its neighbours, and is read under this name.
    Output(Box<str>),
    /// It holds a constant.
    Fixed(bool),
}

/// A square of four quantum dots.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cell {
    /// Where it is.
    pub position: Position,
    /// Its clock zone, from 0 to 3. Signals flow from each zone to the next.
    pub zone: u8,
    /// What it is for.
    pub kind: CellKind,
}

impl Cell {
    /// A cell.
    pub fn new(position: Position, zone: u8, kind: CellKind) -> Self {
        Self { position, zone, kind }
    }

    pub(super) fn label(&self) -> Option<&str> {
        match &self.kind {
            CellKind::Input(name) | CellKind::Output(name) => Some(name),
            _ => None,
        }
    }

    pub(super) fn is_driven(&self) -> bool {
        matches!(self.kind, CellKind::Input(_) | CellKind::Fixed(_))
    }
}

/// Cells in distinct places. Its stored form is the [`.qca` file](Self::to_qca).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    pub(super) cells: Vec<Cell>,
}

impl Layout {
    /// The most cells of a layout.
    pub const MAX_CELLS: usize = 1 << 23;
    pub(super) const MAX_COORDINATE: i32 = 1 << 24;
    pub(super) const LAYERS: i32 = 64;

    /// Takes cells as they are. Inputs and outputs are in the order of their cells, and the cells are
    /// then sorted by layer.
    ///
    /// # Errors
    /// If there are too many, two share a place, or a zone, a coordinate or a layer is out of range.
    pub fn new(mut cells: Vec<Cell>) -> Result<Self, MajorityError> {
        require(cells.len() <= Self::MAX_CELLS, || format!("a layout has at most {} cells", Self::MAX_CELLS))?;
        cells.sort_by_key(|cell| cell.position.layer);
        let layout = Self { cells };
        let index = layout.index();
        for (id, Cell { position, zone, .. }) in layout.cells.iter().enumerate() {
            let near = [position.x, position.y].iter().all(|at| at.unsigned_abs() <= Self::MAX_COORDINATE as u32);
            require(near && (0..Self::LAYERS).contains(&position.layer), || format!("{position} is out of range"))?;
            require(*zone < 4, || format!("the cell at {position} is in zone {zone}, and zones are 0 to 3"))?;
            require(index[position] as usize == id, || format!("there are two cells at {position}"))?;
        }
        Ok(layout)
    }

    /// The cells.
    pub fn cells(&self) -> &[Cell] {
        &self.cells
    }

    /// The names of the inputs, in order.
    pub fn input_names(&self) -> impl Iterator<Item = &str> {
        self.inputs().filter_map(|id| self.cells[id].label())
    }

    /// The names of the outputs, in order.
    pub fn output_names(&self) -> impl Iterator<Item = &str> {
        self.outputs().filter_map(|id| self.cells[id].label())
    }

    /// The width and the height of the bounding box, in cells.
    pub fn size(&self) -> [u32; 2] {
        self.bounds().map(|[low, high]| (high - low + 1) as u32)
    }

    /// The area of the bounding box, in µm².
    pub fn area(&self) -> f64 {
        self.size().iter().map(|&cells| f64::from(cells) * PITCH).product::<f64>() / 1e6
    }

    /// The least and the greatest `x`, and the same for `y`.
    pub(super) fn bounds(&self) -> [[i32; 2]; 2] {
        [0, 1].map(|axis| {
            let all = || self.cells.iter().map(move |cell| [cell.position.x, cell.position.y][axis]);
            [all().min().unwrap_or(0), all().max().unwrap_or(-1)]
        })
    }

    pub(super) fn inputs(&self) -> impl Iterator<Item = usize> {
        (0..self.cells.len()).filter(|&id| matches!(self.cells[id].kind, CellKind::Input(_)))
    }

    pub(super) fn outputs(&self) -> impl Iterator<Item = usize> {
        (0..self.cells.len()).filter(|&id| matches!(self.cells[id].kind, CellKind::Output(_)))
    }

    pub(super) fn index(&self) -> FxHashMap<Position, u32> {
        self.cells.iter().map(|cell| cell.position).zip(0..).collect()
    }
}
