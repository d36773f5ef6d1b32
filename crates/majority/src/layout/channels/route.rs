//! Wires each channel, clocks its tiles, and turns them into cells.
//!
//! A signal runs right to its track, along the track to the rows of its terminals, and right again. A
//! track that crosses other wires is raised to layer 2. After the tracks come the columns of the
//! inverters, and as many more as it takes to give every path the same number of zones.

use rustc_hash::{FxHashMap, FxHashSet};

use super::place::{Channel, End, Placement, Terminal};
use crate::layout::{Cell, CellKind, Layout, Position};

/// The side of a tile, in cells. Wires are then two empty cells apart, and hardly disturb each other.
const TILE: i32 = 3;
const RAISED: i32 = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    Wire,
    Inverter,
    /// A piece of a raised track.
    Bridge,
    /// Where a raised track meets the ground.
    Via,
}

/// One signal's use of a tile.
#[derive(Clone, Copy)]
struct Tile {
    column: i32,
    row: i32,
    /// The tile that feeds it, which comes earlier in the list. The first of a signal has none.
    parent: Option<u32>,
    shape: Shape,
    is_last: bool,
    zone: u32,
}

/// A signal's terminals, and the first and the last row of its track.
struct Net {
    node: usize,
    row: i32,
    span: [i32; 2],
    terminals: Vec<Terminal>,
    track: Option<i32>,
}

/// The cells of a placement, with the inputs first and the outputs last, or `None` if there are too many.
pub(super) fn route(placement: &Placement, [inputs, outputs]: &[Vec<String>; 2], zone_cells: u32) -> Option<Vec<Cell>> {
    let mut drawing = Drawing { cells: Vec::new(), outputs: Vec::new(), column: 0, zone: 0 };
    for (name, &row) in inputs.iter().zip(&placement.input_rows) {
        drawing.cells.push(drawing.cell([0, row], [0; 3], 0, CellKind::Input(name.as_str().into())));
    }
    for channel in &placement.channels {
        let mut nets = nets_of(channel);
        let tracks = assign_tracks(&mut nets, &channel.follower);
        let mut spare = 0;
        let (tiles, width, zones) = loop {
            let least_tiles = (tracks + spare) as usize * channel.terminals.len();
            if drawing.cells.len() + TILE as usize * least_tiles > Layout::MAX_CELLS {
                return None;
            }
            let (mut tiles, width) = lay_tiles(channel, &nets, tracks, spare);
            match clock(&mut tiles, zone_cells) {
                Ok(zones) if width > 0 => break (tiles, width, zones),
                outcome => spare += (outcome.err().unwrap_or(0) as i32).max(1 + spare / 8),
            }
        };
        drawing.wires(&tiles);
        channel.terminals.iter().for_each(|terminal| drawing.end(terminal, width + 1, zones, outputs));
        drawing.column += width + 1;
        drawing.zone += zones + 1;
    }
    drawing.outputs.sort_by_key(|output| output.0);
    drawing.cells.extend(drawing.outputs.into_iter().map(|output| output.1));
    (drawing.cells.len() <= Layout::MAX_CELLS).then_some(drawing.cells)
}

fn nets_of(channel: &Channel) -> Vec<Net> {
    let net = |&(node, row)| Net { node, row, span: [row; 2], terminals: Vec::new(), track: None };
    let mut nets: Vec<_> = channel.sources.iter().map(net).collect();
    let places: FxHashMap<_, _> = nets.iter().map(|net| net.node).zip(0..).collect();
    for terminal in channel.terminals.iter().filter(|terminal| !terminal.literal.is_constant()) {
        let net: &mut Net = &mut nets[places[&terminal.literal.node()]];
        net.span = [net.span[0].min(terminal.row), net.span[1].max(terminal.row)];
        net.terminals.push(*terminal);
    }
    nets.sort_by_key(|net| net.span);
    nets
}

/// The constrained left-edge algorithm. Tracks are the columns from 1 up, and this returns their number.
fn assign_tracks(nets: &mut [Net], follower: &FxHashMap<usize, usize>) -> i32 {
    let mut waiting: Vec<_> = nets.iter_mut().filter(|net| net.span[0] < net.span[1]).collect();
    let mut tracks = 0;
    while !waiting.is_empty() {
        tracks += 1;
        let blocked: FxHashSet<_> = waiting.iter().filter_map(|net| follower.get(&net.node)).collect();
        let mut last_row = i32::MIN;
        waiting.retain_mut(|net| {
            if net.span[0] > last_row && !blocked.contains(&net.node) {
                (net.track, last_row) = (Some(tracks), net.span[1]);
            }
            net.track.is_none()
        });
    }
    tracks
}

/// The tiles of every wire, and the number of columns before that of the gates.
fn lay_tiles(channel: &Channel, nets: &[Net], tracks: i32, spare: i32) -> (Vec<Tile>, i32) {
    let terminals = || nets.iter().flat_map(|net| net.terminals.iter().map(move |terminal| (net, terminal)));
    let mut inverted: Vec<_> = terminals().filter(|pair| pair.1.literal.is_inverted()).map(|pair| pair.1.row).collect();
    inverted.sort_unstable();
    // Inverters are three cells high, so those of neighbouring rows take turns between two columns.
    let mut inverter_columns = FxHashMap::default();
    for row in inverted {
        inverter_columns.insert(row, tracks + 1 + i32::from(inverter_columns.get(&(row - 1)) == Some(&(tracks + 1))));
    }
    let width = inverter_columns.values().copied().max().unwrap_or(tracks) + spare;
    let entering_until: FxHashMap<_, _> = nets.iter().map(|net| (net.row, net.track.unwrap_or(width))).collect();
    let leaving_from: FxHashMap<_, _> =
        terminals().map(|(net, terminal)| (terminal.row, net.track.unwrap_or(0))).collect();

    let mut tiles = Vec::with_capacity(channel.terminals.len() * width as usize);
    let mut add = |column, row, parent, shape, is_last| {
        tiles.push(Tile { column, row, parent, shape, is_last, zone: 0 });
        Some(tiles.len() as u32 - 1)
    };
    for net in nets {
        let track = net.track.unwrap_or(0);
        let [low, high] = net.span;
        let crosses = |row: i32| {
            entering_until.get(&row).is_some_and(|&until| until > track)
                || leaving_from.get(&row).is_some_and(|&from| from < track)
        };
        let raised = (low + 1..high).any(crosses);
        let mut joints = vec![None; (high - low + 1) as usize];
        let terminal_rows: FxHashSet<_> = net.terminals.iter().map(|terminal| terminal.row).collect();
        let feeds_gate = |row| track == width && net.terminals.iter().any(|end| end.row == row && !is_side(end));
        if track > 0 {
            let entry = (1..track).fold(None, |parent, column| add(column, net.row, parent, Shape::Wire, false));
            for row in [net.row].into_iter().chain((low..net.row).rev()).chain(net.row + 1..=high) {
                let parent =
                    if row == net.row { entry } else { joints[(row + (net.row - row).signum() - low) as usize] };
                let lands = row == net.row || terminal_rows.contains(&row);
                let shape =
                    [Shape::Wire, Shape::Bridge, Shape::Via][usize::from(raised) + usize::from(raised && lands)];
                joints[(row - low) as usize] = add(track, row, parent, shape, feeds_gate(row));
            }
        }
        for terminal in &net.terminals {
            // The wire to a gate's upper or lower input turns its corner in the gate's column.
            let last = width + i32::from(is_side(terminal));
            (track + 1..=last).fold(joints[(terminal.row - low) as usize], |parent, column| {
                let inverts = inverter_columns.get(&terminal.row) == Some(&column);
                add(column, terminal.row, parent, if inverts { Shape::Inverter } else { Shape::Wire }, column == last)
            });
        }
    }
    (tiles, width)
}

fn is_side(terminal: &Terminal) -> bool {
    matches!(terminal.end, End::Pin(1 | -1))
}

/// Numbers the zones from 1, so that every last tile has the same, and returns it. The error is a guess
/// at the columns that are missing.
fn clock(tiles: &mut [Tile], zone_cells: u32) -> Result<u32, u32> {
    let mut to_last: Vec<_> = tiles.iter().map(|tile| if tile.is_last { 0 } else { u32::MAX }).collect();
    let mut sizes: Vec<u32> =
        tiles.iter().map(|tile| [2, 5, 2, 4][tile.shape as usize] + u32::from(tile.is_last)).collect();
    let mut most = u32::MAX;
    for (id, tile) in tiles.iter().enumerate().rev() {
        match tile.parent.map(|parent| parent as usize) {
            Some(parent) => {
                (to_last[parent], sizes[parent]) = (to_last[parent].min(to_last[id] + 1), sizes[parent] + 1)
            }
            None => most = most.min(to_last[id] + 1),
        }
    }
    // A zone ends when it is full, after an inverter, whose output is weak, or when the way left is only
    // long enough for the zones left.
    let mut assign = |zones: u32| {
        let (mut first_of_zone, mut filled) = (vec![0; tiles.len()], sizes.clone());
        for id in 0..tiles.len() {
            (tiles[id].zone, first_of_zone[id]) = (1, id);
            let Some(parent) = tiles[id].parent.map(|parent| parent as usize) else { continue };
            let (Tile { zone, shape, .. }, first) = (tiles[parent], first_of_zone[parent]);
            let ends = shape == Shape::Inverter || filled[first] + sizes[id] > zone_cells || zone + to_last[id] < zones;
            tiles[id].zone = zone + u32::from(ends);
            if !ends {
                first_of_zone[id] = first;
                filled[first] += sizes[id];
            }
        }
        tiles.iter().map(|tile| tile.zone + u32::from(tile.shape == Shape::Inverter)).max().unwrap_or(1)
    };
    let least = assign(0);
    (least..=most.min(least + 2)).find(|&zones| assign(zones) == zones).ok_or(least.saturating_sub(most))
}

/// The cells so far, and the column and the zone in which the next channel's sources are.
struct Drawing {
    cells: Vec<Cell>,
    outputs: Vec<(usize, Cell)>,
    column: i32,
    zone: u32,
}

impl Drawing {
    fn cell(&self, [column, row]: [i32; 2], offset: [i32; 3], zone: u32, kind: CellKind) -> Cell {
        let centre = Position { x: TILE * (self.column + column), y: TILE * row, layer: 0 };
        Cell::new(centre.moved(offset), ((self.zone + zone) % 4) as u8, kind)
    }

    fn add(&mut self, tile: [i32; 2], offsets: &[[i32; 3]], zone: u32) {
        offsets.iter().for_each(|&offset| self.cells.push(self.cell(tile, offset, zone, CellKind::Normal)));
    }

    fn wires(&mut self, tiles: &[Tile]) {
        for tile in tiles {
            let at = [tile.column, tile.row];
            let body: &[_] = match tile.shape {
                Shape::Wire => &[[0, 0, 0]],
                // The wire forks, and both prongs meet the next cell at a corner, which inverts.
                Shape::Inverter => &[[-1, -1, 0], [-1, 1, 0], [0, -1, 0], [0, 1, 0]],
                Shape::Bridge => &[[0, 0, RAISED]],
                Shape::Via => &[[0, 0, 0], [0, 0, 1], [0, 0, RAISED]],
            };
            self.add(at, body, tile.zone);
            let parent = tile.parent.map(|parent| tiles[parent as usize]);
            let (from, zone) = parent.map_or(([0, tile.row], 0), |parent| ([parent.column, parent.row], parent.zone));
            let [x, y] = [at[0] - from[0], at[1] - from[1]];
            let layer = if y != 0 && tile.shape != Shape::Wire { RAISED } else { 0 };
            self.add(from, &[[x, y, layer]], zone);
            self.add(at, &[[-x, -y, layer]], tile.zone);
        }
    }

    /// Draws a terminal's share of the gates' column. The wires end in `zone`.
    fn end(&mut self, &Terminal { row, literal, end }: &Terminal, column: i32, zone: u32, outputs: &[String]) {
        let down = if let End::Pin(down) = end { down } else { 0 };
        let (feeder, toward) = if down == 0 { ([column - 1, row], [1, 0, 0]) } else { ([column, row], [0, down, 0]) };
        let kind = if literal.is_constant() { CellKind::Fixed(literal.is_inverted()) } else { CellKind::Normal };
        self.cells.push(self.cell(feeder, toward, zone, kind));
        let at = [column, row + down];
        self.add(at, &[toward.map(|step| -step)], zone + 1);
        match end {
            End::Output(index) => {
                self.outputs
                    .push((index, self.cell(at, [0; 3], zone + 1, CellKind::Output(outputs[index].as_str().into()))));
            }
            _ if down == 0 => self.add(at, &[[0; 3]], zone + 1),
            _ => {}
        }
    }
}
