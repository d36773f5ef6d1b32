//! Branch and bound over graphs, and for each graph that survives, over rows and sizes.
//!
//! Both stages go from readers to what they read, so a node's load is known when its turn comes.
//! Until then it counts with no vertical wire and with readers of size 1.

use carryforge_netlist::{Meter, StopReason};

use super::design::{Design, Goal, Site};
use super::model::{self, Load, SIZES, TOLERANCE};
use crate::Span;
use crate::ticks::ceil_log2;

/// Replaces `best` with each design that is on time and takes less power, until none does.
pub(super) fn improve(goal: &Goal, best: &mut Option<Design>, meter: &mut Meter<'_>) -> Result<(), StopReason> {
    let width = goal.arrival.len();
    let spans = (0..width).flat_map(|msb| (0..=msb).rev().map(move |lsb| Span::new(msb, lsb)));
    let mut search =
        Search { goal, best, meter, slots: spans.map(|span| Slot::new(span, goal)).collect(), order: Vec::new() };
    search.choose_split(search.slots.len())
}

/// A span, which is in the graph once something reads it.
#[derive(Clone, Copy)]
struct Slot {
    site: Site,
    load: Load,
    /// When its readers need it.
    due: f64,
    /// Lower bounds, which are exact for the level once the graph is chosen.
    level: u32,
    earliest: f64,
}

impl Slot {
    fn new(span: Span, goal: &Goal) -> Self {
        let mut load = Load::default();
        load.gates = u32::from(span.lsb == 0);
        Self {
            site: Site::new(span, span.msb, 0),
            load,
            due: if span.lsb == 0 { goal.deadline[span.msb] + TOLERANCE / 4.0 } else { f64::INFINITY },
            level: ceil_log2(span.msb - span.lsb + 1),
            earliest: goal.arrival[span.lsb..=span.msb].iter().copied().fold(f64::MIN, f64::max),
        }
    }

    fn is_node(&self) -> bool {
        self.load.gates > 0 && !self.site.is_input()
    }

    fn least_load(&self) -> f64 {
        self.load.total(self.site.span.msb, u32::MAX)
    }

    fn least_power(&self) -> f64 {
        if self.is_node() { model::power(self.level, 1, self.least_load()) } else { 0.0 }
    }
}

fn place_of(span: Span) -> usize {
    span.msb * (span.msb + 1) / 2 + span.msb - span.lsb
}

struct Search<'a, 'm> {
    goal: &'a Goal,
    best: &'a mut Option<Design>,
    meter: &'a mut Meter<'m>,
    slots: Vec<Slot>,
    /// The places of the chosen graph's nodes.
    order: Vec<usize>,
}

impl Search<'_, '_> {
    fn can_win(&self, power: f64) -> bool {
        self.best.as_ref().is_none_or(|best| power < best.power - TOLERANCE)
    }

    fn least_delays(&self, slot: &Slot) -> [f64; 2] {
        model::node_delays(if self.goal.sizing { 3 } else { 1 }, slot.least_load())
    }

    /// Splits the last node before `end`.
    fn choose_split(&mut self, end: usize) -> Result<(), StopReason> {
        let Some(place) = self.slots[..end].iter().rposition(Slot::is_node) else {
            return self.place_graph();
        };
        let slot = self.slots[place];
        let (span, delays) = (slot.site.span, self.least_delays(&slot));
        for split in span.lsb + 1..=span.msb {
            self.meter.spend(1)?;
            let parents = span.halves(split).map(place_of);
            let before = parents.map(|parent| self.slots[parent]);
            self.slots[place].site = Site { split, parents, ..slot.site };
            let mut possible = true;
            for (parent, delay) in parents.into_iter().zip(delays) {
                let read = &mut self.slots[parent];
                read.load.add_reader(1, span.msb, 0);
                read.due = read.due.min(slot.due - delay);
                let (column, read) = (read.site.span.msb, *read);
                let height = self.slots[place_of(Span::new(column, column))..][..=column]
                    .iter()
                    .filter(|slot| slot.is_node())
                    .count();
                possible &= read.earliest <= read.due && height as u32 <= self.goal.rows;
            }
            if possible && self.can_win(self.slots.iter().map(Slot::least_power).sum()) {
                self.choose_split(place)?;
            }
            [self.slots[parents[0]], self.slots[parents[1]]] = before;
        }
        Ok(())
    }

    /// Tightens the bounds for a whole graph, and tries its placements if it can still win.
    fn place_graph(&mut self) -> Result<(), StopReason> {
        let before = self.slots.clone();
        self.order = (0..self.slots.len()).filter(|&place| self.slots[place].is_node()).collect();
        for &place in &self.order {
            let slot = self.slots[place];
            let ([upper, lower], delays) =
                (slot.site.parents.map(|parent| self.slots[parent]), self.least_delays(&slot));
            self.slots[place].level = upper.level.max(lower.level) + 1;
            self.slots[place].earliest = (upper.earliest + delays[0]).max(lower.earliest + delays[1]);
        }
        let power = self.slots.iter().map(Slot::least_power).sum();
        if self.can_win(power) && self.slots.iter().all(|slot| slot.earliest <= slot.due) {
            self.choose_cell(self.order.len(), power)?;
        }
        self.slots = before;
        Ok(())
    }

    /// Gives a size and a row to the node before `order[end]`. `power` is a lower bound on the total.
    fn choose_cell(&mut self, end: usize, power: f64) -> Result<(), StopReason> {
        let Some(end) = end.checked_sub(1) else {
            let sites = self.slots.iter().filter(|slot| slot.is_node() || slot.site.is_input()).map(|slot| slot.site);
            *self.best = Some(Design::new(sites.collect(), self.goal));
            return Ok(());
        };
        let place = self.order[end];
        let slot = self.slots[place];
        let (column, parents) = (slot.site.span.msb, slot.site.parents);
        let before = parents.map(|parent| self.slots[parent]);
        let sizes = &SIZES[..if self.goal.sizing { 3 } else { 1 }];
        for (&size, row) in sizes.iter().flat_map(|size| (1..=self.goal.rows).map(move |row| (size, row))) {
            let wider = &self.slots[place + 1..=place_of(Span::new(column, 0))];
            if wider.iter().any(|slot| slot.is_node() && slot.site.row == row) {
                continue;
            }
            self.meter.spend(1)?;
            let load = slot.load.total(column, row);
            let mut power = power - slot.least_power() + model::power(slot.level, size, load);
            let mut on_time = true;
            self.slots[place].site = Site { size, row, ..slot.site };
            for (parent, delay) in parents.into_iter().zip(model::node_delays(size, load)) {
                let read = &mut self.slots[parent];
                power -= read.least_power();
                // It has been counted as a reader of size 1 already.
                read.load.add_reader(size - 1, column, row);
                power += read.least_power();
                read.due = read.due.min(slot.due - delay);
                on_time &= read.earliest <= read.due;
            }
            if on_time && self.can_win(power) {
                self.choose_cell(end, power)?;
            }
            [self.slots[parents[0]], self.slots[parents[1]]] = before;
        }
        Ok(())
    }
}
