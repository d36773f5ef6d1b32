//! The substitution of gates into the polynomial, from the outputs back.

use carryforge_netlist::StopReason;
use num_bigint::BigInt;
use smallvec::smallvec;

use super::cuts::Cut;
use super::final_adder::Signatures;
use super::polynomial::{Monomial, Polynomial, coefficients};
use crate::graph::{Edge, Graph};
use crate::sweep::Queries;
use crate::verdict::Finding;
use crate::{Arithmetic, ProofParams};

const CONFLICTS_A_MONOMIAL: u64 = 200;
const MOST_FAILED_QUERIES: usize = 200;

/// Variables are the nodes, numbered by level, so that a sum and its carry go before their leaves.
pub(super) struct Rewriter<'a> {
    graph: &'a Graph,
    cuts: Vec<Cut>,
    node_of: Vec<usize>,
    variable_of: Vec<u32>,
}

impl<'a> Rewriter<'a> {
    pub(super) fn new(graph: &'a Graph, cuts: Vec<Cut>) -> Self {
        let mut levels = vec![0; graph.len()];
        for (node, cut) in cuts.iter().enumerate() {
            levels[node] = cut.leaves.iter().map(|&leaf| levels[leaf as usize] + 1).max().unwrap_or(0);
        }
        let mut node_of: Vec<usize> = (0..graph.len()).collect();
        node_of.sort_by_key(|&node| levels[node]);
        let mut variable_of = vec![0; graph.len()];
        node_of.iter().zip(0..).for_each(|(&node, variable)| variable_of[node] = variable);
        Self { graph, cuts, node_of, variable_of }
    }

    /// Decides whether the weighted sum of `columns` is the product.
    pub(super) fn run(
        &self,
        columns: &[Vec<Edge>],
        claim: &Arithmetic,
        signatures: &Signatures,
        params: &ProofParams,
    ) -> Result<Finding, StopReason> {
        let inputs = self.graph.input_count();
        let most_terms = 4 * self.graph.len() + params.budget.effort().choose(50_000, 300_000, 5_000_000);
        let mut steps_left = 20 * most_terms;
        let mut polynomial = self.difference(columns, claim);
        let (mut queries, mut failed_queries) = (Queries::default(), 0);
        let query_budget = params.budget.clone().with_work_limit(CONFLICTS_A_MONOMIAL);

        for variable in (1 + inputs..self.graph.len()).rev() {
            let cut = &self.cuts[self.node_of[variable]];
            let factors = coefficients(cut.table);
            for (monomial, coefficient) in polynomial.take(variable) {
                steps_left = steps_left.checked_sub(1).ok_or(StopReason::WorkLimit)?;
                if polynomial.term_count() > most_terms {
                    return Err(StopReason::MemoryLimit);
                }
                if steps_left.is_multiple_of(1024) {
                    params.budget.interruption().map_or(Ok(()), Err)?;
                    params.budget.report("rewriting", (self.graph.len() - variable) as u64, self.graph.len() as u64);
                }
                // A product of signals that are never 1 together would grow for long before it cancels.
                if let (&[x, y], true) = (&monomial[..], failed_queries < MOST_FAILED_QUERIES) {
                    let nodes = [x, y].map(|variable| self.node_of[variable as usize]);
                    if signatures.never_together(&nodes) {
                        if queries.satisfy(self.graph, &nodes.map(Edge::to), &query_budget) == Ok(None) {
                            continue;
                        }
                        failed_queries += 1;
                    }
                }
                for (set, &factor) in factors.iter().enumerate().filter(|&(_, &factor)| factor != 0) {
                    let leaves = cut.leaves.iter().enumerate().filter(|(pin, _)| set >> pin & 1 == 1);
                    let mut product: Monomial = monomial[..monomial.len() - 1].into();
                    product.extend(leaves.map(|(_, &leaf)| self.variable_of[leaf as usize]));
                    polynomial.add(product, &coefficient * factor);
                }
            }
        }
        Ok(polynomial.shortest_monomial().map_or(Finding::Equal, |monomial| {
            Finding::DifferOn((1..=inputs as u32).map(|input| monomial.contains(&input)).collect())
        }))
    }

    /// The columns' sum less the product. An input's variable is its node.
    fn difference(&self, columns: &[Vec<Edge>], claim: &Arithmetic) -> Polynomial {
        let mut polynomial = Polynomial::zero(self.graph.len(), columns.len());
        for (position, column) in columns.iter().enumerate() {
            for edge in column {
                let weight = BigInt::from(1) << position;
                if edge.is_inverted() {
                    polynomial.add(Monomial::new(), weight.clone());
                }
                if edge.node() != 0 {
                    polynomial.add(
                        smallvec![self.variable_of[edge.node()]],
                        if edge.is_inverted() { -weight } else { weight },
                    );
                }
            }
        }
        for (i, &a) in claim.a.iter().enumerate() {
            for (j, &b) in claim.b.iter().enumerate() {
                let negative = claim.signed && (i + 1 == claim.a.len()) != (j + 1 == claim.b.len());
                polynomial
                    .add(smallvec![1 + a as u32, 1 + b as u32], BigInt::from(if negative { 1 } else { -1 }) << (i + j));
            }
        }
        polynomial
    }
}
