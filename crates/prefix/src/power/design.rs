//! The form of a placement that the searches change: one record for each span.

use std::cmp::Ordering;

use super::model::{self, Load, TOLERANCE};
use super::{PlacedCell, Placement, PowerParams, Role};
use crate::ticks::ceil_log2;
use crate::{Constraints, NodeId, PrefixError, PrefixGraph, Span};

pub(super) struct Goal {
    pub(super) arrival: Vec<f64>,
    pub(super) deadline: Vec<f64>,
    pub(super) rows: u32,
    pub(super) sizing: bool,
    pub(super) buffers: bool,
}

impl Goal {
    pub(super) fn new(constraints: &Constraints, params: &PowerParams) -> Self {
        let width = constraints.width();
        let bits = 0..width;
        Self {
            arrival: bits.clone().map(|bit| constraints.arrival(bit).get()).collect(),
            deadline: bits.map(|bit| constraints.deadline(bit).map_or(f64::INFINITY, |time| time.get())).collect(),
            rows: params.rows.map_or(ceil_log2(width) + u32::from(params.buffers), |rows| rows.min(2 * width as u32)),
            sizing: params.sizing,
            buffers: params.buffers,
        }
    }
}

/// An input, whose span is one bit, or a node.
#[derive(Clone, Copy, Debug)]
pub(super) struct Site {
    pub(super) span: Span,
    pub(super) split: usize,
    pub(super) size: u8,
    pub(super) row: u32,
    /// The row of its buffer, or 0 if it has none.
    pub(super) buffer_row: u32,
    /// Whether it reads its lower parent through that parent's buffer.
    pub(super) buffered: bool,
    /// The places of its parents, once the design is settled.
    pub(super) parents: [usize; 2],
}

impl Site {
    pub(super) fn new(span: Span, split: usize, row: u32) -> Self {
        Self { span, split, size: 1, row, buffer_row: 0, buffered: false, parents: [0; 2] }
    }

    pub(super) fn is_input(&self) -> bool {
        self.span.msb == self.span.lsb
    }

    /// Sorts by column, and from narrow to wide, so that parents come first.
    pub(super) fn order(span: Span) -> (usize, usize) {
        (span.msb, span.msb - span.lsb)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Design {
    pub(super) sites: Vec<Site>,
    pub(super) power: f64,
    /// How late the latest output is, and a little for the others.
    pub(super) lateness: f64,
}

impl Design {
    /// `None` if a column has more nodes than there are rows.
    pub(super) fn compact(graph: &PrefixGraph, goal: &Goal) -> Option<Self> {
        let inputs = (0..graph.width()).map(|bit| Site::new(Span::new(bit, bit), bit, 0));
        let mut sites: Vec<_> =
            inputs.chain(graph.splits().map(|(_, span, split)| Site::new(span, split, 0))).collect();
        sites.sort_by_key(|site| Site::order(site.span));
        sites.dedup_by_key(|site| site.span);
        for column in sites.chunk_by_mut(|a, b| a.span.msb == b.span.msb) {
            (0..).zip(column).for_each(|(row, site)| site.row = row);
        }
        sites.iter().all(|site| site.row <= goal.rows).then(|| Self::new(sites, goal))
    }

    /// Takes sorted sites that hold all their parents.
    pub(super) fn new(sites: Vec<Site>, goal: &Goal) -> Self {
        let mut design = Self { sites, power: 0.0, lateness: 0.0 };
        design.settle();
        design.measure(goal);
        design
    }

    pub(super) fn cost(&self, lateness_weight: f64) -> f64 {
        self.power + lateness_weight * self.lateness * self.sites.len() as f64 / 8.0
    }

    pub(super) fn compare(&self, other: &Self) -> Ordering {
        self.lateness.total_cmp(&other.lateness).then(self.power.total_cmp(&other.power))
    }

    pub(super) fn find(&self, span: Span) -> Result<usize, usize> {
        self.sites.binary_search_by_key(&Site::order(span), |site| Site::order(site.span))
    }

    /// Drops the nodes and buffers that nothing reads, and links the rest to their parents.
    pub(super) fn settle(&mut self) {
        let mut live: Vec<bool> = self.sites.iter().map(|site| site.is_input() || site.span.lsb == 0).collect();
        let mut buffer_read = vec![false; live.len()];
        for place in (0..live.len()).rev() {
            let site = self.sites[place];
            if !buffer_read[place] {
                self.sites[place].buffer_row = 0;
            }
            if live[place] && !site.is_input() {
                let known = |side: usize, half: Span| {
                    Some(site.parents[side]).filter(|&old| self.sites.get(old).is_some_and(|old| old.span == half))
                };
                let halves = site.span.halves(site.split);
                let parents = [0, 1].map(|side| {
                    known(side, halves[side]).or_else(|| self.find(halves[side]).ok()).expect("parents are present")
                });
                let buffered = site.buffered && self.sites[parents[1]].buffer_row > 0;
                buffer_read[parents[1]] |= buffered;
                (live[parents[0]], live[parents[1]]) = (true, true);
                self.sites[place] = Site { parents, buffered, ..self.sites[place] };
            }
        }
        if live.contains(&false) {
            let mut live = live.into_iter();
            self.sites.retain(|_| live.next() == Some(true));
            self.settle();
        }
    }

    pub(super) fn measure(&mut self, goal: &Goal) {
        // For each site, the load on the node and on its buffer.
        let mut loads = vec![[Load::default(); 2]; self.sites.len()];
        for (place, site) in self.sites.iter().enumerate().filter(|(_, site)| !site.is_input()) {
            loads[place][0].gates += u32::from(site.span.lsb == 0);
            if site.buffer_row > 0 {
                loads[place][0].add_reader(1, site.span.msb, site.buffer_row);
            }
            loads[site.parents[0]][0].add_reader(site.size, site.span.msb, site.row);
            loads[site.parents[1]][usize::from(site.buffered)].add_reader(site.size, site.span.msb, site.row);
        }
        let mut ready: Vec<(u32, [f64; 2])> = Vec::with_capacity(self.sites.len());
        let (mut power, mut latest, mut all_late) = (0.0, 0.0f64, 0.0);
        for (site, [own, buffer]) in self.sites.iter().zip(loads) {
            let column = site.span.msb;
            let (mut level, mut time, mut buffer_time) = (0, goal.arrival[column], 0.0);
            if !site.is_input() {
                let [upper, lower] = site.parents.map(|parent| ready[parent]);
                let load = own.total(column, site.row);
                let delays = model::node_delays(site.size, load);
                level = upper.0.max(lower.0) + 1;
                time = (upper.1[0] + delays[0]).max(lower.1[usize::from(site.buffered)] + delays[1]);
                power += model::power(level, site.size, load);
            }
            if site.buffer_row > 0 {
                let load = buffer.total(column, site.buffer_row);
                buffer_time = time + model::buffer_delay(load);
                power += model::power(level, 1, load);
            }
            if site.span.lsb == 0 && time > goal.deadline[column] + TOLERANCE / 2.0 {
                latest = latest.max(time - goal.deadline[column]);
                all_late += time - goal.deadline[column];
            }
            ready.push((level, [time, buffer_time]));
        }
        (self.power, self.lateness) = (power, latest + 2.0 * all_late / goal.arrival.len() as f64);
    }

    pub(super) fn to_placement(&self) -> Result<Placement, PrefixError> {
        let width = self.sites.iter().filter(|site| site.is_input()).count();
        let (mut cells, mut outputs) = (Vec::new(), Vec::new());
        let mut push = |role, row| {
            cells.push(PlacedCell::new(role, row));
            NodeId::new((width + cells.len() - 1) as u32)
        };
        let mut ids: Vec<[NodeId; 2]> = Vec::new();
        for site in &self.sites {
            let mut source = NodeId::new(site.span.msb as u32);
            if !site.is_input() {
                let parents = [ids[site.parents[0]][0], ids[site.parents[1]][usize::from(site.buffered)]];
                source = push(Role::Node { parents, size: site.size }, site.row);
            }
            ids.push([
                source,
                if site.buffer_row > 0 { push(Role::Buffer { source }, site.buffer_row) } else { source },
            ]);
            if site.span.lsb == 0 {
                outputs.push(source);
            }
        }
        Placement::new(cells, outputs)
    }
}
