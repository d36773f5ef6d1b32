//! Further enumerations, each of which takes the graph of the one before as its [`Guide`].

use carryforge_netlist::Budget;
use rayon::prelude::*;

use crate::guide::Guide;
use crate::pool::Pool;
use crate::problem::{Levels, Problem};
use crate::ticks::ceil_log2;
use crate::{EnumerationParams, Family, PrefixGraph, Span};

/// The graphs that a pass keeps at each width.
const STORE: usize = 30;
/// The prices of an unmet need that the passes take in turn. A low one strays further from the guide.
const PRICES: [f64; 4] = [0.3, 0.5, 0.2, 0.7];
/// The price that stays close to the guide, for as long as no pass has found a graph.
const CAUTIOUS_PRICE: f64 = 4.0;
/// A graph may guide the next pass if it has at most so many nodes more than the best.
const TOLERANCE: usize = 1;
/// A pass takes time quadratic in the width. Above this width there are fewer.
const FULL_EFFORT_WIDTH: u64 = 96;

pub(crate) struct Passes<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) levels: &'a Levels,
    pub(crate) semi_regular: bool,
    pub(crate) lower_bound: usize,
    pub(crate) seed: u64,
    pub(crate) budget: &'a Budget,
}

impl Passes<'_> {
    /// The best of each series of passes. One series starts from `first`, and the others from textbook graphs, which
    /// need not meet the constraints. Every result is a graph that the enumeration has built.
    pub(crate) fn run(&self, first: Option<&PrefixGraph>) -> Vec<PrefixGraph> {
        if first.is_some_and(|graph| graph.size() <= self.lower_bound) {
            return Vec::new();
        }
        let (width, depth) = (self.problem.width(), self.levels.deadline.last().copied().unwrap_or(0));
        let extra_levels = (depth - i64::from(ceil_log2(width))).clamp(0, ceil_log2(width).into()) as u32;
        let sparse = Family::KoggeStoneBrentKung { extra_levels };
        let mut starts = vec![first.cloned(), Family::LadnerFischer { extra_levels }.build(width).ok()];
        if self.problem.max_fanout.is_some() && !self.semi_regular {
            starts.push(sparse.build(width).ok());
        }
        starts.push(semi_regular_kogge_stone(width));
        starts.into_par_iter().filter_map(|start| self.series(start?)).collect()
    }

    fn series(&self, mut guide: PrefixGraph) -> Option<PrefixGraph> {
        let rules = EnumerationParams::default().with_store_limit(STORE).with_budget(self.budget.clone());
        let rules = if self.semi_regular { rules.with_semi_regular(true) } else { rules.with_max_repeats(1) };
        let width = (self.problem.width() as u64).max(FULL_EFFORT_WIDTH);
        let passes = self.budget.effort().choose(8, 64, 1000) * FULL_EFFORT_WIDTH.pow(2) / width.pow(2);
        let mut best: Option<PrefixGraph> = None;
        for pass in 0..passes {
            let least = best.as_ref().map_or(usize::MAX, PrefixGraph::size);
            if least <= self.lower_bound || self.budget.interruption().is_some() {
                break;
            }
            let price =
                if best.is_none() && pass % 2 == 0 { CAUTIOUS_PRICE } else { PRICES[pass as usize % PRICES.len()] };
            let steering = Guide::new(&guide, self.levels, STORE, price, self.seed.rotate_left(32) ^ pass);
            let pool = Pool::grow(self.levels, self.problem.max_fanout, &rules, None, Some(&steering));
            let Some(graph) = pool.ok().and_then(|pool| pool.graphs().next()) else { continue };
            if graph.size() < least {
                best = Some(graph.clone());
            }
            if graph.size() <= least.saturating_add(TOLERANCE) {
                guide = graph;
            }
        }
        best
    }
}

/// Kogge-Stone's graph on the odd columns. An even column takes in its nodes of 2, 4, 8 and more inputs.
fn semi_regular_kogge_stone(width: usize) -> Option<PrefixGraph> {
    let split = |Span { msb, lsb }: Span| {
        let is_even = usize::from(msb.is_multiple_of(2));
        let upper_width = (1 << (msb - lsb + is_even).ilog2()) - is_even;
        msb + 1 - upper_width
    };
    PrefixGraph::from_splits(width, split).ok()
}
