//! Finds the patches that may latch a wrong value.
//!
//! A patch takes its value from its drivers as its clock falls. If it is long, its far end may first take that of a
//! wire which crosses or passes there. So each patch is switched by itself, with every other signal set against it.

use rustc_hash::FxHashMap;

use super::engines::{clocks, kink_energy};
use super::flow::Flow;
use super::{CellKind, Layout, Position};

/// How far a field is followed, in cells.
const REACH: i32 = 3;
const TOP_LAYER: i32 = 2;
/// The polarisation of a cell that holds, and that to reckon with in one that switches at the same time.
const HOLDING: f64 = 0.98;
const SWITCHING: f64 = 0.3;
/// The steps in a clock cycle, and the most sweeps over the cells at each: the bistable engine's samples, between which
/// the clock falls abruptly, and the pace at which the coherence engine's cells follow it.
const RAMPS: [(u32, u32); 2] = [(128, 100), (1280, 2)];
/// A sweep that moves no cell by this much is the last of its step.
const TOLERANCE: f64 = 1e-3;

/// One cell of each patch that fails. The layout keeps the design rules.
pub(super) fn weak_patches(layout: &Layout) -> Vec<Position> {
    let flow = Flow::new(layout);
    let mut patches: FxHashMap<u32, Vec<u32>> = FxHashMap::default();
    let mut in_order = Vec::new();
    for &cell in flow.order.iter().filter(|&&cell| !layout.cells[cell as usize].is_driven()) {
        let members = patches.entry(flow.patch_of[cell as usize]).or_default();
        if members.is_empty() {
            in_order.push(flow.patch_of[cell as usize]);
        }
        members.push(cell);
    }
    let bench = Bench::new(layout, &flow);
    let weak = in_order.iter().map(|patch| &patches[patch]).filter(|members| !bench.latches_rightly(members));
    weak.map(|members| layout.cells[members[members.len() - 1] as usize].position).collect()
}

/// The cell in which a signal starts, which is an input, a constant or a gate; and whether a cell has its inverse.
type Origin = (u32, bool);

/// The origin of a signal outside a patch, and its time if it belongs to another pattern.
type Source = (u32, Option<u32>);

struct Bench<'a> {
    layout: &'a Layout,
    flow: &'a Flow,
    index: FxHashMap<Position, u32>,
    energies: Vec<([i32; 3], f64)>,
    origins: Vec<Origin>,
}

impl<'a> Bench<'a> {
    fn new(layout: &'a Layout, flow: &'a Flow) -> Self {
        let mut origins: Vec<Origin> = (0..layout.cells.len() as u32).map(|cell| (cell, false)).collect();
        for &cell in &flow.order {
            if let [(feeder, inverts)] | [(feeder, inverts), _] = flow.feeders[cell as usize][..] {
                let (origin, is_inverted) = origins[feeder as usize];
                origins[cell as usize] = (origin, is_inverted != inverts);
            }
        }
        let plane = (-REACH..=REACH).flat_map(|x| (-REACH..=REACH).map(move |y| (x, y)));
        let offsets = plane.flat_map(|(x, y)| (-TOP_LAYER..=TOP_LAYER).map(move |layer| [x, y, layer]));
        let near = offsets.filter(|&[x, y, layer]| [x, y, layer] != [0; 3] && x * x + y * y <= REACH * REACH + 1);
        let energies = near.map(|offset| (offset, kink_energy(offset))).collect();
        Self { layout, flow, index: layout.index(), energies, origins }
    }

    /// `members` are in the order in which the signal reaches them.
    fn latches_rightly(&self, members: &[u32]) -> bool {
        let (cells, flow) = (&self.layout.cells, self.flow);
        let (zone, time) = (cells[members[0] as usize].zone, flow.times[members[0] as usize]);
        // Each member's couplings inside the patch, and the field on the patch of each signal outside it.
        let mut couplings = vec![Vec::new(); members.len()];
        let mut sources: Vec<(Source, Vec<f64>)> = Vec::new();
        for (place, &member) in members.iter().enumerate() {
            for &(offset, energy) in &self.energies {
                let Some(&other) = self.index.get(&cells[member as usize].position.moved(offset)) else { continue };
                if let Some(inside) = members.iter().position(|&cell| cell == other) {
                    couplings[place].push((inside, energy));
                    continue;
                }
                let strength = match (zone + 4 - cells[other as usize].zone) % 4 {
                    _ if cells[other as usize].is_driven() => 1.0,
                    1 => HOLDING,
                    0 => SWITCHING,
                    _ => continue,
                };
                let (origin, is_inverted) = self.origins[other as usize];
                // A signal that is a clock cycle away belongs to another pattern.
                let other_time =
                    flow.times[other as usize].filter(|&other| time.is_some_and(|time| time.abs_diff(other) > 1));
                let source = match sources.iter().position(|source| source.0 == (origin, other_time)) {
                    Some(known) => &mut sources[known],
                    None => sources.push_mut(((origin, other_time), vec![0.0; members.len()])),
                };
                source.1[place] += energy * strength * sign(!is_inverted);
            }
        }

        let mut drivers: Vec<u32> = Vec::new();
        for &(feeder, _) in members.iter().flat_map(|&member| &flow.feeders[member as usize]) {
            if !members.contains(&feeder) && !drivers.contains(&self.origins[feeder as usize].0) {
                drivers.push(self.origins[feeder as usize].0);
            }
        }
        let gate = members.iter().copied().find(|&member| flow.feeders[member as usize].len() == 3);
        (0..1u32 << drivers.len()).all(|row| {
            let known = |origin: u32| match cells[origin as usize].kind {
                CellKind::Fixed(one) => Some(one),
                _ => drivers.iter().position(|&driver| driver == origin).map(|pin| row >> pin & 1 == 1),
            };
            let passed = |&(cell, inverts): &(u32, bool)| {
                let (origin, is_inverted) = self.origins[cell as usize];
                known(origin).map(|value| value ^ is_inverted ^ inverts)
            };
            // A gate's arms are not judged, since the outvoted one is torn between its driver and the centre.
            let majority = gate
                .map(|gate| flow.feeders[gate as usize].iter().filter(|link| passed(link) == Some(true)).count() >= 2);
            let wanted = |&member: &u32| match (majority, self.origins[member as usize]) {
                (Some(value), (origin, is_inverted)) if Some(origin) == gate => sign(value != is_inverted),
                (Some(_), _) => 0.0,
                (None, _) => passed(&(member, false)).map_or(0.0, sign),
            };
            let wanted: Vec<f64> = members.iter().map(wanted).collect();
            let mut fields = vec![0.0; members.len()];
            for ((origin, other_time), field) in &sources {
                let helps = field.iter().zip(&wanted).map(|(field, wanted)| field * wanted).sum::<f64>() > 0.0;
                let value = known(*origin).filter(|_| other_time.is_none()).unwrap_or(!helps);
                fields.iter_mut().zip(field).for_each(|(sum, field)| *sum += sign(value) * field);
            }
            RAMPS.into_iter().all(|ramp| {
                switch(&couplings, &fields, ramp).iter().zip(&wanted).all(|(found, wanted)| found * wanted >= 0.0)
            })
        })
    }
}

fn sign(value: bool) -> f64 {
    if value { 1.0 } else { -1.0 }
}

/// The polarisations once the clock has fallen. Sweeps run against the signal, which is the order that slows it most.
fn switch(couplings: &[Vec<(usize, f64)>], fields: &[f64], (steps, sweeps): (u32, u32)) -> Vec<f64> {
    let mut polarisations = vec![0.0; fields.len()];
    // Zone 0 passes the middle of its fall at a quarter of the cycle, and no patch has begun to switch by then.
    for step in steps / 4..=steps * 5 / 16 {
        let gain = 0.5 / clocks(f64::from(step) / f64::from(steps))[0];
        for _ in 0..sweeps {
            let mut has_moved = false;
            for cell in (0..fields.len()).rev() {
                let inner: f64 = couplings[cell].iter().map(|&(other, energy)| energy * polarisations[other]).sum();
                let drive = gain * (fields[cell] + inner);
                let settled = drive / (1.0 + drive * drive).sqrt();
                has_moved |= (settled - polarisations[cell]).abs() >= TOLERANCE;
                polarisations[cell] = settled;
            }
            if !has_moved {
                break;
            }
        }
    }
    polarisations
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::Cell;

    /// A wire of 15 cells in zone 1, and another that runs above its far half in the given zone.
    fn crossing(zone: u8) -> Layout {
        let cell = |x, layer, zone, kind| Cell::new(Position { x, y: 0, layer }, zone, kind);
        let mut cells =
            vec![cell(0, 0, 0, CellKind::Input("a".into())), cell(20, 2, zone, CellKind::Input("b".into()))];
        cells.extend((1..15).map(|x| cell(x, 0, 1, CellKind::Normal)));
        cells.extend((7..20).map(|x| cell(x, 2, zone, CellKind::Normal)));
        cells.extend([cell(15, 0, 1, CellKind::Output("x".into())), cell(6, 2, zone, CellKind::Output("y".into()))]);
        Layout::new(cells).unwrap()
    }

    #[test]
    fn a_long_patch_is_weak_only_under_a_wire_that_holds() {
        let is_weak = |zone| weak_patches(&crossing(zone)).contains(&Position { x: 15, y: 0, layer: 0 });
        assert!(is_weak(0) && !is_weak(2));
    }
}
