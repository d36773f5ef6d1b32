//! A rule for which graphs a full store keeps: those that leave an earlier graph's later columns what they read.
//!
//! Enumeration sees only the columns so far. So it drops the graphs whose extra nodes would pay off later, and under
//! a fan-out limit it runs out of nodes to read. A whole graph from an earlier pass tells what later columns need.

use crate::problem::Levels;
use crate::{PrefixGraph, Span};

/// A node or an input of the guide that later columns read.
#[derive(Clone, Debug)]
pub(crate) struct Need {
    pub(crate) lsb: usize,
    /// The column of each reader, and the latest level at which that one can take it.
    readers: Vec<(usize, i64)>,
}

impl Need {
    /// The number of its readers in the columns above `bit`, and the latest level that serves them all.
    pub(crate) fn beyond(&self, bit: usize) -> (u32, i64) {
        let later = self.readers.iter().filter(|reader| reader.0 > bit);
        later.fold((0, i64::MAX), |(count, latest), reader| (count + 1, latest.min(reader.1)))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Guide {
    /// For each column.
    pub(crate) needs: Vec<Vec<Need>>,
    /// The nodes in each column.
    pub(crate) heights: Vec<u32>,
    /// How many graphs the store keeps in all.
    pub(crate) store: usize,
    /// The nodes that a later column is expected to spend for each need that is not met.
    pub(crate) price: f64,
    /// Breaks ties, so that each pass may end in another graph.
    pub(crate) seed: u64,
}

impl Guide {
    pub(crate) fn new(graph: &PrefixGraph, levels: &Levels, store: usize, price: f64, seed: u64) -> Self {
        let mut latest = vec![i64::MAX; graph.width() + graph.size()];
        for (output, &deadline) in graph.outputs().iter().zip(&levels.deadline) {
            latest[output.index()] = deadline;
        }
        let (mut needs, mut heights) = (vec![Vec::<Need>::new(); graph.width()], vec![0; graph.width()]);
        let nodes: Vec<_> = graph.node_ids().zip(graph.nodes()).collect();
        for (id, parents) in nodes.into_iter().rev() {
            let (column, due) = (graph.span(id).msb, latest[id.index()] - 1);
            heights[column] += 1;
            for parent in parents {
                latest[parent.index()] = latest[parent.index()].min(due);
            }
            let Span { msb, lsb } = graph.span(parents[1]);
            match needs[msb].iter_mut().find(|need| need.lsb == lsb) {
                Some(need) => need.readers.push((column, due)),
                None => needs[msb].push(Need { lsb, readers: vec![(column, due)] }),
            }
        }
        Self { needs, heights, store, price, seed }
    }
}
