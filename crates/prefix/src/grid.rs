//! R. Zimmermann, "Non-Heuristic Optimization and Synthesis of Parallel-Prefix Adders", 1996.
//!
//! The paper moves cells one row at a time through a grid as tall as the serial graph. Here each
//! cell jumps to where it would stop, so a column costs its nodes and not its rows.

use smallvec::SmallVec;

use crate::draft::Draft;
use crate::problem::{Levels, Problem};
use crate::{Constraints, PrefixError, PrefixGraph};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Cell {
    row: i64,
    lsb: usize,
}

type Column = SmallVec<[Cell; 4]>;

/// One of Zimmermann's four local moves on a [`Grid`]. Rows count down from the inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Move {
    /// Moves a node one row up.
    UpShift,
    /// Moves a node one row down.
    DownShift,
    /// Turns `u ∘ (v ∘ w)` into `(u ∘ v) ∘ w`, on the two rows above: one node more, one level less.
    DecreaseDepth,
    /// Undoes that, given the lower of the two nodes: one node less, one level more.
    DecreaseSize,
}

/// A prefix graph on Zimmermann's grid, where the rows that hold a node in each column define it.
///
/// From R. Zimmermann, "Non-Heuristic Optimization and Synthesis of Parallel-Prefix Adders", 1996.
/// Row 0 is that of the earliest input.
///
/// ```
/// use carryforge_prefix::{Constraints, Grid};
///
/// let mut grid = Grid::compressed(&Constraints::new(32).with_depth(6), Some(3))?;
/// assert_eq!(grid.size(), 68);
/// grid.expand();
/// assert_eq!((grid.size(), grid.to_graph().depth()), (56, 6));
/// # Ok::<(), carryforge_prefix::PrefixError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grid {
    arrival: Vec<i64>,
    deadline: Vec<i64>,
    columns: Vec<Column>,
}

impl Grid {
    /// Compresses the serial graph until each output is as early as it can be with at most
    /// `column_cap` nodes in a column. A cap of 1 keeps it serial. The fan-out limit is ignored.
    ///
    /// # Errors
    /// If the constraints are malformed or infeasible, or an output is late with this cap or once
    /// the times are rounded to rows.
    pub fn compressed(constraints: &Constraints, column_cap: Option<usize>) -> Result<Self, PrefixError> {
        if column_cap == Some(0) {
            return Err(PrefixError::Parameter("the column cap must be at least 1".to_owned()));
        }
        let roundings = Problem::new(constraints)?.roundings(usize::MAX);
        let grids = roundings.iter().map(|levels| Self::compress(levels, column_cap.unwrap_or(usize::MAX)));
        grids
            .into_iter()
            .find(Self::is_on_time)
            .ok_or(PrefixError::NotFound { method: "compression", stop: carryforge_netlist::StopReason::Finished })
    }

    pub(crate) fn compress(levels: &Levels, cap: usize) -> Self {
        let arrival = &levels.arrival;
        let mut columns = vec![Column::new()];
        for bit in 1..arrival.len() {
            // The travelling cell copies each node of the next column that it passes, and stops in
            // the highest row that is free there and within the cap.
            let next = &columns[bit - 1];
            let mut row = arrival[bit].max(arrival[bit - 1]) + 1;
            let mut above = 0;
            while above < next.len() && (next[above].row <= row || next.len() - above >= cap) {
                row = row.max(next[above].row + 1);
                above += 1;
            }
            let lsb = above.checked_sub(1).map_or(bit - 1, |last| next[last].lsb);
            columns.push([Cell { row, lsb }].into_iter().chain(next[above..].iter().copied()).collect());
        }
        Self { arrival: arrival.clone(), deadline: levels.deadline.clone(), columns }
    }

    /// Moves every node as far down as the deadlines allow, and removes each that becomes needless.
    pub fn expand(&mut self) {
        let mut taps: Vec<Vec<i64>> = vec![Vec::new(); self.columns.len()];
        for bit in (1..self.columns.len()).rev() {
            let tapped = std::mem::take(&mut taps[bit]);
            let mut rows: SmallVec<[i64; 16]> = SmallVec::new();
            // The row of the next node down, and whether it has left that row.
            let mut below = (i64::MAX, false);
            for cell in self.columns[bit].iter().rev() {
                let held = tapped.iter().copied().filter(|&row| row >= cell.row).fold(self.deadline[bit], i64::min);
                let removed = held >= below.0 && below.1;
                let row = held.min(below.0 - 1).max(cell.row);
                if !removed {
                    rows.push(row);
                }
                below = (cell.row, removed || row > cell.row);
            }
            rows.reverse();
            let mut expanded = self.wire(bit, &rows).filter(|_| rows.last() <= Some(&self.deadline[bit]));
            // After local moves the next columns may not have the shape that compression leaves.
            if expanded.as_ref().is_some_and(|new| {
                tapped.iter().any(|&row| lsb_at(new, bit, row) != lsb_at(&self.columns[bit], bit, row))
            }) {
                expanded = None;
            }
            if let Some(column) = expanded {
                self.columns[bit] = column;
            }
            let mut lsb = bit;
            for cell in &self.columns[bit] {
                if !taps[lsb - 1].contains(&(cell.row - 1)) {
                    taps[lsb - 1].push(cell.row - 1);
                }
                lsb = cell.lsb;
            }
        }
    }

    /// Makes a move on the node at `column` and `row`, and says whether it could. It cannot if there
    /// is no node there, another node would change its meaning, or an output would be late.
    /// Takes time linear in the size.
    pub fn try_move(&mut self, kind: Move, column: usize, row: i64) -> bool {
        let mut rows = self.rows(column);
        let Some(at) = rows.iter().position(|&found| found == row) else {
            return false;
        };
        match kind {
            Move::UpShift => rows[at] -= 1,
            Move::DownShift => rows[at] += 1,
            Move::DecreaseDepth => drop(rows.splice(at..=at, [row - 2, row - 1])),
            Move::DecreaseSize if at > 0 && rows[at - 1] == row - 1 => drop(rows.splice(at - 1..=at, [row + 1])),
            Move::DecreaseSize => return false,
        }
        let Some(moved) = self.wire(column, &rows) else {
            return false;
        };
        let old = std::mem::replace(&mut self.columns[column], moved);
        let unchanged = |bit: usize| self.wire(bit, &self.rows(bit)).as_ref() == Some(&self.columns[bit]);
        let legal = self.is_on_time() && (column + 1..self.columns.len()).all(unchanged);
        if !legal {
            self.columns[column] = old;
        }
        legal
    }

    /// The rows that hold a node in a column, from the top. Empty for a column past the last.
    pub fn rows(&self, column: usize) -> Vec<i64> {
        self.columns.get(column).into_iter().flatten().map(|cell| cell.row).collect()
    }

    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.columns.iter().map(Column::len).sum()
    }

    /// The same graph with explicit parents.
    pub fn to_graph(&self) -> PrefixGraph {
        let mut draft = Draft::new(self.columns.len());
        let mut ids: Vec<SmallVec<[u32; 8]>> = Vec::with_capacity(self.columns.len());
        for (bit, column) in self.columns.iter().enumerate() {
            let mut chain = SmallVec::from_elem(bit as u32, 1);
            let mut lsb = bit;
            for cell in column {
                let above = self.columns[lsb - 1].partition_point(|other| other.row < cell.row);
                chain.push(draft.join(chain[chain.len() - 1], ids[lsb - 1][above]));
                lsb = cell.lsb;
            }
            ids.push(chain);
        }
        let outputs: Vec<_> = ids.iter().map(|chain| chain[chain.len() - 1]).collect();
        draft.finish(&outputs)
    }

    pub(crate) fn is_on_time(&self) -> bool {
        let ready = |bit: usize| self.columns[bit].last().map_or(self.arrival[bit], |cell| cell.row);
        self.deadline.iter().enumerate().all(|(bit, &deadline)| ready(bit) <= deadline)
    }

    pub(crate) fn tallest_column(&self) -> usize {
        self.columns.iter().map(Column::len).max().unwrap_or(0)
    }

    /// The column that has nodes in these rows, if they find their operands and reach bit 0.
    fn wire(&self, bit: usize, rows: &[i64]) -> Option<Column> {
        let mut last = Cell { row: self.arrival[bit], lsb: bit };
        let mut column = Column::new();
        for &row in rows {
            let next = last.lsb.checked_sub(1)?;
            if row <= last.row || row <= self.arrival[next] {
                return None;
            }
            last = Cell { row, lsb: lsb_at(&self.columns[next], next, row - 1) };
            column.push(last);
        }
        (last.lsb == 0).then_some(column)
    }
}

/// How far down the value of a column reaches once it has passed `row`.
fn lsb_at(column: &[Cell], bit: usize, row: i64) -> usize {
    column.iter().rev().find(|cell| cell.row <= row).map_or(bit, |cell| cell.lsb)
}

/// The expanded graph for each column cap that can be on time, the lowest caps first.
pub(crate) fn cap_sweep(levels: &Levels) -> Vec<Grid> {
    // Taller columns come only from steeply falling arrivals, where a low cap is better anyway.
    const MOST_CAPS: usize = 20;
    let capped = (1..=MOST_CAPS).map(|cap| (cap, Grid::compress(levels, cap)));
    let mut grids = Vec::new();
    for (cap, mut grid) in capped {
        let cap_binds = grid.tallest_column() == cap;
        if grid.is_on_time() {
            grid.expand();
            grids.push(grid);
        }
        if !cap_binds {
            return grids;
        }
    }
    // With no cap, a column can be as tall as the graph is wide.
    let mut cap = MOST_CAPS;
    while cap < levels.arrival.len() && (grids.is_empty() || levels.arrival.len() <= 256) {
        cap = if levels.arrival.len() <= 256 { cap + 1 } else { cap * 2 };
        let mut grid = Grid::compress(levels, cap);
        if grid.is_on_time() {
            grid.expand();
            grids.push(grid);
        }
    }
    grids
}
