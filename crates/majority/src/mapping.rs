use carryforge_netlist::GateSink;
use carryforge_prefix::PrefixGraph;

use crate::adder::Operands;
use crate::chain::Pair;
use crate::{Literal, MajorityBuilder, MajorityNetlist};

/// How the nodes of a prefix graph become majority gates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mapping {
    /// Generate and propagate signals: three gates for a node, and two for one that reaches bit 0.
    Direct,
    /// The same, with one gate fewer by Lemma 3 wherever the upper operand is a single bit.
    Reduced,
    /// The pair operator: two gates in one level for a node, and one for a node that reaches bit 0.
    Pair,
}

/// The adder on any prefix graph, with the ports `a`, `b`, perhaps `cin`, and `s`.
///
/// No gate is folded or shared, so the counts are those of the paper's theorems. [`crate::synthesize_adder`]
/// also proves its result.
///
/// ```
/// use carryforge_majority::{Mapping, prefix_adder};
/// use carryforge_prefix::Family;
///
/// let graph = Family::BrentKung.build(64)?;
/// let [paper, pair] = [Mapping::Reduced, Mapping::Pair].map(|mapping| prefix_adder(&graph, mapping, false));
/// assert_eq!([paper.gate_count(), pair.gate_count()], [490, 306]);
/// assert_eq!([paper.depth(), pair.depth()], [21, 13]);
/// # Ok::<(), carryforge_prefix::PrefixError>(())
/// ```
pub fn prefix_adder(graph: &PrefixGraph, mapping: Mapping, carry_in: bool) -> MajorityNetlist {
    let mut operands = Operands::new(graph.width(), carry_in);
    let Operands { builder, bits, carry, .. } = &mut operands;
    let mut carries = vec![*carry];
    if mapping == Mapping::Pair {
        let first = builder.pass(bits[0], *carry);
        carries.extend(pair_carries(builder, graph, first, &bits[1..]));
        return operands.finish_from_carries(&carries);
    }
    let signals: Vec<_> = bits.iter().map(|&[a, b]| [builder.and(a, b), builder.or(a, b)]).collect();
    let mut groups = signals.clone();
    if carry_in {
        groups[0][0] = builder.pass(bits[0], *carry);
    }
    for (id, [upper, lower]) in graph.node_ids().zip(graph.nodes()) {
        let ([g, p], [lower_g, lower_p]) = (groups[upper.index()], groups[lower.index()]);
        let generate = if mapping == Mapping::Reduced && upper.index() < graph.width() {
            builder.maj(g, p, lower_g)
        } else {
            let passed = builder.and(p, lower_g);
            builder.or(g, passed)
        };
        groups.push([generate, if graph.span(id).lsb == 0 { Literal::ZERO } else { builder.and(p, lower_p) }]);
    }
    carries.extend(graph.outputs().iter().map(|id| groups[id.index()][0]));
    let lemma5 = |(&signals, carries): (&Pair, &[Literal])| {
        let inner = builder.pass(signals, !carries[1]);
        builder.maj(!carries[1], inner, carries[0])
    };
    let sums = signals.iter().zip(carries.windows(2)).map(lemma5).collect();
    operands.finish(sums, carries[graph.width()])
}

/// The outputs of a graph whose input 0 is a carry, and whose other inputs are `bits`.
pub(crate) fn pair_carries(
    builder: &mut MajorityBuilder,
    graph: &PrefixGraph,
    carry: Literal,
    bits: &[Pair],
) -> Vec<Literal> {
    let mut pairs = [&[[carry; 2]], bits].concat();
    for [upper, lower] in graph.nodes() {
        pairs.push(builder.join(pairs[upper.index()], pairs[lower.index()]));
    }
    graph.outputs().iter().map(|id| pairs[id.index()][0]).collect()
}
