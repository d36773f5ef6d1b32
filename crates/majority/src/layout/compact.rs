//! Takes out whole columns and rows of cells that only lengthen straight wires.

use rustc_hash::FxHashMap;

use super::flow::Flow;
use super::noise::weak_patches;
use super::{Cell, CellKind, Layout};

/// Each cut is checked on the whole layout, and a large one has few lines that can go.
const MOST_CELLS: usize = 1200;
/// A zone of fewer cells holds its value only at a lower temperature.
const FEWEST_ZONE_CELLS: usize = 3;

/// The layout after every cut that keeps the design rules and lets in no noise.
pub(super) fn compact(mut layout: Layout) -> Layout {
    if layout.cells.len() > MOST_CELLS {
        return layout;
    }
    for axis in [0, 1] {
        let [low, high] = layout.bounds()[axis];
        for line in (low + 1..high).rev() {
            let is_sound = |cut: &Layout| {
                cut.check_rules().is_empty()
                    && cut.link_count() + layout.cells.len() == layout.link_count() + cut.cells.len()
            };
            if let Some(cut) =
                without_line(&layout, axis, line).filter(|cut| is_sound(cut) && weak_patches(cut).is_empty())
            {
                layout = cut;
            }
        }
    }
    layout
}

/// Removes the cells whose `x` (axis 0) or `y` is `line`, and closes the gap, if all of them are plain wire.
fn without_line(layout: &Layout, axis: usize, line: i32) -> Option<Layout> {
    let place = |cell: &Cell| [cell.position.x, cell.position.y][axis];
    let step = |by: i32| if axis == 0 { [by, 0, 0] } else { [0, by, 0] };
    let (index, links, patch_of) = (layout.index(), layout.links(), Flow::new(layout).patch_of);
    let mut patch_sizes: FxHashMap<u32, usize> = FxHashMap::default();
    patch_of.iter().for_each(|&patch| *patch_sizes.entry(patch).or_default() += 1);
    for (id, cell) in layout.cells.iter().enumerate().filter(|(_, cell)| place(cell) == line) {
        // The arms of gates and forks stay.
        let is_plain_beside =
            |by| index.get(&cell.position.moved(step(by))).is_some_and(|&other| links[other as usize].len() <= 2);
        let size = patch_sizes.get_mut(&patch_of[id])?;
        *size -= 1;
        let is_wire =
            cell.kind == CellKind::Normal && links[id].len() == 2 && is_plain_beside(-1) && is_plain_beside(1);
        (is_wire && *size >= FEWEST_ZONE_CELLS).then_some(())?;
    }
    let closed =
        |cell: &Cell| Cell { position: cell.position.moved(step(-i32::from(place(cell) > line))), ..cell.clone() };
    Layout::new(layout.cells.iter().filter(|cell| place(cell) != line).map(closed).collect()).ok()
}

impl Layout {
    /// A cut must lose one link with each cell, and bring no two cells together that were apart.
    fn link_count(&self) -> usize {
        self.links().iter().map(|links| links.len()).sum::<usize>() / 2
    }
}
