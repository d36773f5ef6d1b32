//! Turns routed tiles into cells.

use super::Design;
use super::grid::{DIRECTIONS, Point, Shape};
use super::place::Placement;
use super::tree::{Piece, Tree};
use crate::layout::{Cell, CellKind, Position};

/// The side of a tile, in cells.
pub(super) const TILE: i32 = 3;
pub(super) const RAISED: i32 = 2;

fn cell(tile: Point, [x, y]: Point, layer: i32, zone: u32, kind: CellKind) -> Cell {
    Cell::new(Position { x: TILE * tile[0] + x, y: TILE * tile[1] + y, layer }, (zone % 4) as u8, kind)
}

fn towards(from: Point, to: Point) -> Point {
    [to[0] - from[0], to[1] - from[1]]
}

/// The inputs come first and the outputs last, each in order.
pub(super) fn cells(design: &Design, placement: &Placement, trees: &[Tree]) -> Vec<Cell> {
    let [inputs, outputs] = design.names;
    let input = |(name, &tile): (&String, &Point)| cell(tile, [0, 0], 0, 0, CellKind::Input(name.as_str().into()));
    let mut cells: Vec<Cell> = inputs.iter().zip(&placement.tiles[1..]).map(input).collect();
    let mut ends = Vec::new();
    for (node, tree) in trees.iter().enumerate().skip(1) {
        if design.is_gate(node) {
            gate(tree, &mut cells);
        }
        let has_own_arms = |piece: usize| piece > 0 || !design.is_gate(node);
        for piece in &tree.pieces[1..] {
            let (parent, layer) = (&tree.pieces[piece.parent], if piece.enters_raised { RAISED } else { 0 });
            if has_own_arms(piece.parent) {
                cells.push(cell(parent.at, towards(parent.at, piece.at), layer, parent.zone, CellKind::Normal));
            }
            cells.push(cell(piece.at, towards(piece.at, parent.at), layer, piece.zone, CellKind::Normal));
            match piece.output {
                Some(position) => ends.push((position, piece.at, piece.zone)),
                None => body(piece, towards(parent.at, piece.at), &mut cells),
            }
        }
        for &(piece, reader) in tree.pins.iter().filter(|pin| has_own_arms(pin.0)) {
            let Piece { at, zone, .. } = tree.pieces[piece];
            cells.push(cell(at, towards(at, reader), 0, zone, CellKind::Normal));
        }
    }

    // Constant outputs stand in a row below everything else.
    let [left, bottom] =
        [cells.iter().map(|cell| cell.position.x).min(), cells.iter().map(|cell| cell.position.y).max()];
    for (place, &(position, is_one)) in (0..).zip(&design.outputs[0]) {
        let at = [left.unwrap_or(0) / TILE + 2 * place, bottom.unwrap_or(0) / TILE + 3];
        cells.push(cell(at, [0, -2], 0, 0, CellKind::Fixed(is_one)));
        cells.push(cell(at, [0, -1], 0, 0, CellKind::Normal));
        ends.push((position, at, 0));
    }
    ends.sort_unstable();
    let output = |(position, at, zone): (usize, Point, u32)| {
        cell(at, [0, 0], 0, zone, CellKind::Output(outputs[position].as_str().into()))
    };
    cells.extend(ends.into_iter().map(output));
    cells
}

/// A cross of five cells. A constant drives its arm from as far away as a wire does, and so is no stronger.
fn gate(tree: &Tree, cells: &mut Vec<Cell>) {
    let Piece { at, zone, .. } = tree.pieces[0];
    cells.extend(DIRECTIONS.into_iter().chain([[0, 0]]).map(|offset| cell(at, offset, 0, zone, CellKind::Normal)));
    if let Some((beside, is_one)) = tree.constant {
        cells.push(cell(beside, towards(beside, at), 0, zone + 3, CellKind::Fixed(is_one)));
    }
}

/// A piece without its arms. The signal enters it along `[x, y]`.
fn body(piece: &Piece, [x, y]: Point, cells: &mut Vec<Cell>) {
    let offsets: &[(Point, i32)] = match piece.shape {
        Shape::Source => &[],
        Shape::Ground => &[([0, 0], 0)],
        Shape::Raised => &[([0, 0], RAISED)],
        Shape::Via => &[([0, 0], 0), ([0, 0], 1), ([0, 0], RAISED)],
        // The wire forks, and both prongs meet the next cell at a corner, which inverts.
        Shape::Inverter => &[([y - x, x - y], 0), ([-y - x, -x - y], 0), ([y, x], 0), ([-y, -x], 0)],
    };
    cells.extend(offsets.iter().map(|&(offset, layer)| cell(piece.at, offset, layer, piece.zone, CellKind::Normal)));
}
