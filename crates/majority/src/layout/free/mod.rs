//! Gates anywhere on a grid of tiles, and wires as long as their delay needs.
//!
//! A tile is 3 by 3 cells, so wires are two empty cells apart and hardly disturb each other. A wire can take from one
//! clock zone for each tile down to one for several. So a connection must be short enough to arrive in time, and long
//! enough to wait for its gate's other inputs.
//!
//! [`place`] anneals the gates' places on the latency and the wire that they promise. [`negotiate`] routes all nets,
//! and postpones a gate where a signal cannot reach it in time. [`draw`] turns tiles into cells.

mod draw;
mod grid;
mod maze;
mod negotiate;
mod place;
mod tree;

use rayon::prelude::*;

use super::{Cell, LayoutParams};
use crate::{Literal, MajorityNetlist};

/// Above this many gates and inputs, the wires that wait take too long to route.
const MOST_NODES: usize = 400;
/// The mean distance from one gate's site to the next is counted in these parts of a tile.
const THIRDS: i32 = 3;
const PITCHES: std::ops::RangeInclusive<i32> = 2 * THIRDS..=24 * THIRDS;
/// The steps of the router at normal effort. More are spent until there is a layout, up to a limit.
const WORK_FOR_A_NODE: u64 = 300_000;
/// At any effort, the search gives up after so many times the normal work without a layout.
const PATIENCE: u64 = 4;
const MOST_NORMAL_WORK: u64 = 30_000_000;
/// Trials that run side by side. Their number must not depend on the threads.
const BATCH: u64 = 2;

/// A circuit as the placer and the router see it. Node 0 is the constant, and the inputs follow.
struct Design<'a> {
    /// Those of the inputs, and those of the outputs.
    names: &'a [Vec<String>; 2],
    inputs: usize,
    /// For each node. An input has none.
    fanins: Vec<Vec<Literal>>,
    /// For each node, the gates that read it, and whether they read its inverse.
    readers: Vec<Vec<(usize, bool)>>,
    /// For each node, the positions of the outputs that it drives, and whether they are its inverse.
    outputs: Vec<Vec<(usize, bool)>>,
    zone_cells: u32,
}

impl<'a> Design<'a> {
    fn new(circuit: &MajorityNetlist, names: &'a [Vec<String>; 2], zone_cells: u32) -> Self {
        let nodes = circuit.node_count();
        let (mut fanins, mut readers, mut outputs) =
            (vec![Vec::new(); nodes], vec![Vec::new(); nodes], vec![Vec::new(); nodes]);
        for (gate, pins) in circuit.gates() {
            fanins[gate.node()] = pins.to_vec();
            for pin in pins.into_iter().filter(|pin| !pin.is_constant()) {
                readers[pin.node()].push((gate.node(), pin.is_inverted()));
            }
        }
        for (position, output) in circuit.outputs.iter().enumerate() {
            outputs[output.node()].push((position, output.is_inverted()));
        }
        Self { names, inputs: circuit.inputs, fanins, readers, outputs, zone_cells }
    }

    fn len(&self) -> usize {
        self.fanins.len()
    }

    fn is_gate(&self, node: usize) -> bool {
        node > self.inputs
    }
}

/// Of some seeded layouts, the one with the least product of latency and cells. It is `None` if none could be routed.
///
/// The circuit has no unread gate, and none that reads a node twice.
pub(super) fn search(circuit: &MajorityNetlist, names: &[Vec<String>; 2], params: &LayoutParams) -> Option<Vec<Cell>> {
    let design = Design::new(circuit, names, params.zone_cells as u32);
    if design.len() > MOST_NODES {
        return None;
    }
    let (budget, effort) = (&params.budget, params.budget.effort());
    let normal_work = (WORK_FOR_A_NODE * design.len() as u64).min(MOST_NORMAL_WORK);
    let mut meter = budget.meter("placing and routing", effort.choose(normal_work / 10, normal_work, normal_work * 10));
    let mut pitch = place::likely_pitch(&design, params.seed, budget);
    let (mut best, mut is_spent) = (None::<(u32, Vec<Cell>)>, false);
    for batch in 0.. {
        let trial = |trial: u64| {
            let placement = place::place(&design, pitch, params.seed.rotate_left(32) ^ (batch * BATCH + trial), budget);
            let (routing, work) = negotiate::route(&design, &placement, budget);
            (routing, work + placement.work)
        };
        let (found, work): (Vec<_>, Vec<u64>) = (0..BATCH).into_par_iter().map(trial).unzip();
        let routed = found.iter().flatten().count() as u64;
        best = best
            .into_iter()
            .chain(found.into_iter().flatten())
            .min_by_key(|(zones, cells)| *zones as usize * cells.len());
        // The densest layouts that still route are the fastest.
        if routed == 0 {
            pitch += 1 + pitch / 16;
        } else if routed == BATCH && pitch > *PITCHES.start() {
            pitch -= 1;
        }
        is_spent |= meter.spend(work.iter().sum()).is_err();
        let is_hopeless = meter.spent() > PATIENCE * normal_work && best.is_none();
        if (is_spent && best.is_some()) || is_hopeless || !PITCHES.contains(&pitch) || budget.interruption().is_some() {
            break;
        }
    }
    best.map(|(_, cells)| cells)
}
