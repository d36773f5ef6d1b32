//! Compression and expansion for any times, which also gives every other search its first graph.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use crate::grid::{Grid, cap_sweep};
use crate::problem::Problem;
use crate::ticks::Ticks;
use crate::{PrefixGraph, Span};

/// Graphs that are on time, the smallest first. There is at least one.
pub(crate) fn candidates(problem: &Problem) -> Vec<PrefixGraph> {
    let tried = if problem.width() <= 256 { 8 } else { 2 };
    let mut grids: Vec<Grid> = problem.roundings(tried).iter().flat_map(cap_sweep).collect();
    grids.sort_by_key(Grid::size);
    grids.dedup();
    grids.truncate(12);
    if grids.is_empty() { vec![overlay_phases(problem)] } else { grids.iter().map(Grid::to_graph).collect() }
}

/// Serves deadlines that no single rounding to rows can meet: each output that is still late takes
/// its tree from the grid that is exact for it.
fn overlay_phases(problem: &Problem) -> PrefixGraph {
    let mut fastest = Fastest::default();
    for (phase, outputs) in problem.phases() {
        let on_time = |&output: &usize| {
            output == 0 || fastest.time(Span::new(output, 0)).is_some_and(|time| time <= problem.deadline[output])
        };
        if !outputs.iter().all(on_time) {
            fastest.add(&Grid::compress(&problem.rounded(phase), usize::MAX).to_graph(), &problem.arrival);
        }
    }
    fastest.to_graph(problem.width())
}

/// The earliest known way to make each span.
#[derive(Default)]
pub(crate) struct Fastest(FxHashMap<Span, (Ticks, usize)>);

impl Fastest {
    pub(crate) fn add(&mut self, graph: &PrefixGraph, arrival: &[Ticks]) {
        let times = graph.ticks(arrival);
        for (id, span, split) in graph.splits() {
            let way = (times[id.index()], split);
            match self.0.entry(span) {
                Entry::Occupied(known) if known.get().0 <= way.0 => {}
                entry => drop(entry.insert_entry(way)),
            }
        }
    }

    fn time(&self, span: Span) -> Option<Ticks> {
        self.0.get(&span).map(|way| way.0)
    }

    /// A graph with one node for a span, in which no output is later than in any graph added.
    pub(crate) fn to_graph(&self, width: usize) -> PrefixGraph {
        PrefixGraph::from_splits(width, |span| self.0[&span].1).expect("the splits come from valid graphs")
    }
}
