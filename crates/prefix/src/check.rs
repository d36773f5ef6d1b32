//! The independent checker.
//!
//! It reads only the lists of nodes and outputs, and shares no code with the searches. If every
//! node joins two adjacent runs of inputs, the upper on the left, then by induction each id holds
//! the product of its run in order, for any associative operator. Times and fan-outs are counted
//! again here, in floating point.

use carryforge_netlist::Time;
use thiserror::Error;

use crate::{Constraints, NodeId, PrefixError, PrefixGraph, Span};

/// Covers the rounding of an arrival time and of a deadline to millionths.
const TOLERANCE: f64 = 1.5e-6;

/// What is wrong with a graph.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
#[non_exhaustive]
pub enum Violation {
    /// A node reads itself or a later id.
    #[error("node {node} reads {parent}, which does not come before it")]
    Order {
        /// The node.
        node: NodeId,
        /// The parent.
        parent: NodeId,
    },
    /// A node's parents leave a gap, overlap or are swapped.
    #[error("node {node} joins {upper} to {lower}, which is not just below it")]
    NotAdjacent {
        /// The node.
        node: NodeId,
        /// What its upper parent covers.
        upper: Span,
        /// What its lower parent covers.
        lower: Span,
    },
    /// An output is not the prefix that it should be.
    #[error("output {output} is id {node}, which does not cover [{output}:0]")]
    WrongOutput {
        /// The output.
        output: usize,
        /// The id given for it.
        node: NodeId,
    },
    /// An output misses its deadline.
    #[error("output {output} is ready at level {ready}, but is due at {required}")]
    Late {
        /// The first such output.
        output: usize,
        /// When it is ready.
        ready: Time,
        /// When it is due.
        required: Time,
    },
    /// An input or node has too many readers.
    #[error("{span} feeds {fanout} nodes, but the limit is {limit}")]
    Fanout {
        /// What it covers.
        span: Span,
        /// Its readers.
        fanout: u32,
        /// The limit.
        limit: u32,
    },
}

/// Checks a graph's function, timing and fan-out, with none of the code that made it.
///
/// ```
/// use carryforge_prefix::{Constraints, Family, check};
///
/// let graph = Family::BrentKung.build(8)?;
/// check(&graph, &Constraints::new(8).with_depth(4))?;
/// let error = check(&graph, &Constraints::new(8).with_depth(3)).unwrap_err();
/// assert_eq!(error.to_string(), "output 6 is ready at level 4, but is due at 3");
/// # Ok::<(), carryforge_prefix::PrefixError>(())
/// ```
///
/// # Errors
/// [`PrefixError::Invalid`] with the first violation, or another error if the constraints are
/// malformed or are for another width.
pub fn check(graph: &PrefixGraph, constraints: &Constraints) -> Result<(), PrefixError> {
    constraints.validate()?;
    PrefixError::check_length("inputs", constraints.width(), graph.width())?;
    Ok(check_lists(graph.nodes(), graph.outputs(), constraints)?)
}

fn check_lists(nodes: &[[NodeId; 2]], outputs: &[NodeId], constraints: &Constraints) -> Result<(), Violation> {
    let mut spans: Vec<_> = (0..outputs.len()).map(|bit| Span { msb: bit, lsb: bit }).collect();
    // A time is an input's arrival and a count of levels, so that rounding errors do not add up.
    let mut times: Vec<_> = (0..outputs.len()).map(|bit| (constraints.arrival(bit).get(), 0u32)).collect();
    let total = |(arrival, levels): (f64, u32)| arrival + f64::from(levels);
    let mut fanouts = vec![0; outputs.len() + nodes.len()];
    for parents in nodes {
        let node = NodeId::new(spans.len() as u32);
        if let Some(&parent) = parents.iter().find(|&&parent| parent >= node) {
            return Err(Violation::Order { node, parent });
        }
        let [u, l] = parents.map(NodeId::index);
        let (upper, lower) = (spans[u], spans[l]);
        if upper.lsb != lower.msb + 1 {
            return Err(Violation::NotAdjacent { node, upper, lower });
        }
        spans.push(Span { msb: upper.msb, lsb: lower.lsb });
        let (arrival, levels) = if total(times[u]) > total(times[l]) { times[u] } else { times[l] };
        times.push((arrival, levels + 1));
        fanouts[u] += 1;
        fanouts[l] += 1;
    }
    for (output, &node) in outputs.iter().enumerate() {
        if spans.get(node.index()) != Some(&Span { msb: output, lsb: 0 }) {
            return Err(Violation::WrongOutput { output, node });
        }
        let ready = total(times[node.index()]);
        if let Some(required) = constraints.deadline(output).filter(|due| ready > due.get() + TOLERANCE) {
            return Err(Violation::Late { output, ready: Time::saturating((ready * 1e6).round() / 1e6), required });
        }
    }
    let limit = constraints.max_fanout().unwrap_or(u32::MAX);
    match spans.into_iter().zip(fanouts).find(|&(_, fanout)| fanout > limit) {
        Some((span, fanout)) => Err(Violation::Fanout { span, fanout, limit }),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Family;

    #[test]
    fn every_single_rewiring_is_rejected() {
        let graph = Family::Sklansky.build(8).unwrap();
        let constraints = Constraints::new(8);
        assert_eq!(check_lists(graph.nodes(), graph.outputs(), &constraints), Ok(()));
        for (node, side, id) in (0..12).flat_map(|n| (0..2).flat_map(move |s| (0..21).map(move |id| (n, s, id)))) {
            let mut nodes = graph.nodes().to_vec();
            nodes[node][side] = NodeId::new(id);
            if nodes != graph.nodes() {
                assert!(check_lists(&nodes, graph.outputs(), &constraints).is_err());
                assert!(PrefixGraph::new(nodes, graph.outputs().to_vec()).is_err());
            }
        }
    }

    #[test]
    fn too_many_readers_are_rejected() {
        let error = check(&Family::Sklansky.build(8).unwrap(), &Constraints::new(8).with_max_fanout(3));
        assert_eq!(error.unwrap_err().to_string(), "[3:0] feeds 4 nodes, but the limit is 3");
    }
}
