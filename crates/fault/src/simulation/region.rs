//! Groups of faults that one propagation serves.

use crate::circuit::Circuit;
use crate::list::{Class, Effect};

/// What some faults all invert, each in its own lanes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Region {
    /// The root of a fan-out-free region.
    Root(u32),
    /// Some outputs of a cell.
    Outputs { cell: u32, flipped: u32 },
}

#[inline(always)]
pub(super) fn region(circuit: &Circuit, effect: &Effect) -> Option<Region> {
    match *effect {
        Effect::Stuck(stuck) => Some(Region::Root(circuit.root_of[stuck.site.node as usize])),
        Effect::Cell { cell, flipped, .. } => Some(Region::Outputs { cell, flipped }),
        _ => None,
    }
}

/// The numbers of `classes`, sorted by region.
pub(crate) fn by_region(circuit: &Circuit, classes: &[Class]) -> Vec<u32> {
    // A counting sort, with a bucket for no region, one for each root, and one for all cells.
    let bucket = |class: &Class| match region(circuit, &class.effect) {
        None => 0,
        Some(Region::Root(root)) => root + 1,
        Some(Region::Outputs { .. }) => circuit.len() as u32 + 1,
    };
    let buckets: Vec<u32> = classes.iter().map(bucket).collect();
    let mut starts = vec![0u32; circuit.len() + 3];
    for &bucket in &buckets {
        starts[bucket as usize + 1] += 1;
    }
    for bucket in 1..starts.len() {
        starts[bucket] += starts[bucket - 1];
    }
    let first_cell = starts[circuit.len() + 1] as usize;
    let mut order = vec![0; classes.len()];
    for (class, bucket) in (0..).zip(buckets) {
        order[starts[bucket as usize] as usize] = class;
        starts[bucket as usize] += 1;
    }
    order[first_cell..].sort_by_key(|&class| region(circuit, &classes[class as usize].effect));
    order
}

/// How many classes at the front of `order` share a region. One without a region stands alone.
#[inline(always)]
pub(super) fn group_length(circuit: &Circuit, classes: &[Class], order: &[u32]) -> usize {
    let region_of = |class: &u32| region(circuit, &classes[*class as usize].effect);
    match order.first().map(region_of) {
        None => 0,
        Some(None) => 1,
        Some(first) => 1 + order[1..].iter().take_while(|class| region_of(class) == first).count(),
    }
}
