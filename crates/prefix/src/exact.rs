//! Branch and bound over every graph that has at most one node for a span.
//!
//! Spans are decided from the widest down, so when a span is split, all its readers are known, and
//! with them its deadline. A second node for a span helps only under a fan-out limit.

use carryforge_netlist::{Meter, StopReason};

use crate::bounds::GroupTimes;
use crate::problem::Problem;
use crate::ticks::{LEVEL, Ticks};
use crate::{PrefixGraph, Span};

/// The recursion is as deep as the graph is large, and no wider search would end.
pub(crate) const MAX_WIDTH: usize = 32;

#[derive(Clone, Copy)]
struct Need {
    /// `None` while nothing needs the span.
    deadline: Option<Ticks>,
    readers: u32,
    split: usize,
}

struct Search<'a, 'm> {
    width: usize,
    max_fanout: u32,
    earliest: GroupTimes,
    order: Vec<Span>,
    needs: Vec<Need>,
    best: Option<Vec<Need>>,
    best_size: usize,
    lower_bound: usize,
    meter: &'a mut Meter<'m>,
}

/// The smallest graph found with fewer than `below` nodes. If the search finished, none is smaller.
pub(crate) fn search(
    problem: &Problem,
    below: usize,
    lower_bound: usize,
    meter: &mut Meter<'_>,
) -> (Option<PrefixGraph>, StopReason) {
    let width = problem.width();
    let mut needs = vec![Need { deadline: None, readers: 0, split: 0 }; width * width];
    for (msb, &deadline) in problem.deadline.iter().enumerate() {
        needs[msb * width].deadline = Some(deadline);
    }
    let order = (1..width).rev().flat_map(|reach| (0..width - reach).map(move |lsb| Span::new(lsb + reach, lsb)));
    let mut search = Search {
        width,
        max_fanout: problem.max_fanout.unwrap_or(u32::MAX),
        earliest: GroupTimes::new(&problem.arrival),
        order: order.collect(),
        needs,
        best: None,
        best_size: below,
        lower_bound,
        meter,
    };
    let stop = search.decide(0, width - 1).err().unwrap_or(StopReason::Finished);
    let graph = search
        .best
        .and_then(|needs| PrefixGraph::from_splits(width, |span| needs[span.msb * width + span.lsb].split).ok());
    (graph, stop)
}

impl Search<'_, '_> {
    fn slot(&self, span: Span) -> usize {
        span.msb * self.width + span.lsb
    }

    /// Decides the spans from `order[from]` on, when `size` spans are needed so far.
    fn decide(&mut self, from: usize, size: usize) -> Result<(), StopReason> {
        let needed = |place: usize| Some((place, self.needs[self.slot(self.order[place])].deadline?));
        let Some((place, deadline)) = (from..self.order.len()).find_map(needed) else {
            if size < self.best_size {
                (self.best, self.best_size) = (Some(self.needs.clone()), size);
            }
            return Ok(());
        };
        self.meter.spend(1)?;
        let (span, due) = (self.order[place], deadline - LEVEL);
        for split in (span.lsb + 1..=span.msb).rev() {
            let halves = span.halves(split);
            let slots = halves.map(|half| self.slot(half));
            let before = slots.map(|slot| self.needs[slot]);
            let added =
                (0..2).filter(|&side| before[side].deadline.is_none() && halves[side].msb > halves[side].lsb).count();
            let possible = |side: usize| {
                self.earliest.get(halves[side].msb, halves[side].lsb) <= due && before[side].readers < self.max_fanout
            };
            if (size + added).max(self.lower_bound) >= self.best_size || !(0..2).all(possible) {
                continue;
            }
            let own = self.slot(span);
            self.needs[own].split = split;
            for slot in slots {
                let need = &mut self.needs[slot];
                need.deadline = Some(need.deadline.map_or(due, |deadline| deadline.min(due)));
                need.readers += 1;
            }
            self.decide(place + 1, size + added)?;
            [self.needs[slots[0]], self.needs[slots[1]]] = before;
        }
        Ok(())
    }
}
