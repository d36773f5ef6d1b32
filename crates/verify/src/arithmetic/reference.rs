//! A claim in the engines' terms: a plain circuit for it, and an order for its variables.

use carryforge_netlist::{GateSink, StopReason};

use super::{Arithmetic, Operation};
use crate::VariableOrder;
use crate::carry_spans::is_sum;
use crate::graph::{Edge, Graph, pattern_in_lane, random_words};
use crate::prove::Attempt;
use crate::verdict::Finding;

/// Past this many partial products, only algebra has a chance.
const MOST_REFERENCE_PRODUCTS: usize = 1 << 15;

impl Arithmetic {
    /// The edges of an operand, extended to `width` bits.
    fn extended(&self, operand: &[usize], width: usize) -> Vec<Edge> {
        let edge = |&input: &usize| Edge::to(1 + input);
        let fill = operand.last().filter(|_| self.signed).map_or(Edge::FALSE, edge);
        operand.iter().map(edge).chain(std::iter::repeat(fill)).take(width).collect()
    }

    /// The rows and the carry that a sum or a difference adds: `a - b - c` is `a + !b + !c`.
    fn addends(&self, width: usize) -> (Vec<Edge>, Vec<Edge>, Edge) {
        let subtract = self.operation == Operation::Subtract;
        let carry_in = self.carry_in.map_or(Edge::FALSE, |input| Edge::to(1 + input));
        let b = self.extended(&self.b, width).into_iter().map(|bit| bit ^ subtract).collect();
        (self.extended(&self.a, width), b, carry_in ^ subtract)
    }

    /// Tries to prove a sum or a difference from the names of its carries.
    pub(crate) fn by_cut_points(&self, graph: &Graph, result: &[Edge]) -> Finding {
        let width = self.operand_width();
        let subtract = self.operation == Operation::Subtract;
        let (a, b, carry_in) = self.addends(width);
        let sum: Vec<Edge> = result.iter().enumerate().map(|(bit, &edge)| edge ^ (subtract && bit == width)).collect();
        // Inverting all inputs of an adder inverts all its outputs, and subtractors are built both ways.
        let inverted = |edges: &[Edge]| edges.iter().map(|&edge| !edge).collect::<Vec<_>>();
        let proved = result.len() <= width + usize::from(!self.signed)
            && (is_sum(graph, &a, &b, carry_in, &sum)
                || is_sum(graph, &inverted(&a), &inverted(&b), !carry_in, &inverted(&sum)));
        if proved { Finding::Equal } else { Finding::DoesNotApply }
    }

    pub(crate) fn has_affordable_reference(&self) -> bool {
        self.operation != Operation::Multiply || self.result.len().pow(2) <= 2 * MOST_REFERENCE_PRODUCTS
    }

    /// SAT can find a rare fault in a multiplier, but would not finish proving a right one.
    pub(crate) fn last_resort(&self) -> Attempt {
        if self.operation == Operation::Multiply { Attempt::Quick } else { Attempt::Full }
    }

    /// Adds a ripple adder or a shift-and-add multiplier to the graph, and returns its result.
    pub(crate) fn reference(&self, graph: &mut Graph) -> Vec<Edge> {
        let width = self.result.len();
        if self.operation != Operation::Multiply {
            let (a, b, carry_in) = self.addends(width);
            return ripple(graph, &a, &b, carry_in);
        }
        let (a, b) = (self.extended(&self.a, width), self.extended(&self.b, width));
        b.iter().enumerate().fold(vec![Edge::FALSE; width], |sum, (shift, &bit)| {
            let row: Vec<Edge> =
                (0..width).map(|at| at.checked_sub(shift).map_or(Edge::FALSE, |at| graph.and(a[at], bit))).collect();
            ripple(graph, &sum, &row, Edge::FALSE)
        })
    }

    /// All input nodes, with the operands' bits interleaved and the carry-in beside bit 0.
    pub(crate) fn variable_order(&self, inputs: usize, order: VariableOrder) -> Vec<usize> {
        let mut ranks = vec![0; inputs];
        for operand in [&self.a, &self.b] {
            operand.iter().enumerate().for_each(|(bit, &input)| ranks[input] = 1 + bit as isize);
        }
        let mut nodes: Vec<usize> = (1..=inputs).collect();
        nodes.sort_by_key(|node| if order == VariableOrder::TopBitFirst { -ranks[node - 1] } else { ranks[node - 1] });
        nodes
    }

    /// Compares `result` with integer arithmetic on a few hundred random patterns.
    pub(crate) fn by_simulation(&self, graph: &Graph, result: &[Edge], seed: u64) -> Finding {
        for round in 0..4 {
            let inputs: Vec<u64> = random_words(graph.input_count(), seed, round).collect();
            let values = graph.simulate(inputs.iter().copied());
            let outputs: Vec<u64> = result.iter().map(|edge| edge.through(&values)).collect();
            for lane in 0..64 {
                let pattern = pattern_in_lane(&inputs, lane);
                if self.expected(&pattern) != pattern_in_lane(&outputs, lane) {
                    return Finding::DifferOn(pattern);
                }
            }
        }
        Finding::GaveUp(StopReason::WorkLimit)
    }
}

/// `a + b + carry`, without its carry-out.
fn ripple(graph: &mut Graph, a: &[Edge], b: &[Edge], mut carry: Edge) -> Vec<Edge> {
    let add_bit = |(&a, &b)| {
        let (sum, carry_out) = graph.full_adder(a, b, carry);
        carry = carry_out;
        sum
    };
    a.iter().zip(b).map(add_bit).collect()
}
