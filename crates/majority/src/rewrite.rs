use carryforge_netlist::GateSink;
use carryforge_verify::Verdict;

use crate::chain::Pair;
use crate::{Literal, MajorityBuilder, MajorityError, MajorityNetlist, proof};

/// An identity that [`rewrite`] applies. Inputs match in any order, and through inversions.
///
/// The last three take a *chain* `M(x, y, M(x', y', … c))`: the gate, its deepest input, that gate's
/// deepest input and so on. `K` is the chain with 0 for `c`, and `L` is the product of each `x + y`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// `M(a, b, M(a, b, c))` becomes `M(a, b, c)`.
    Lemma1,
    /// `M(a, b, !M(a, b, c))` becomes `M(a, b, !c)`.
    Lemma2,
    /// `a + bc` becomes `M(a, b, c)` if `a` implies `b`, and likewise its dual.
    Lemma3,
    /// A chain of this many gates becomes `K + Lc`.
    Theorem1(usize),
    /// A chain of this many gates becomes `M(K, x + y, L'c)`, where `L'` lacks the top gate's factor.
    Theorem2(usize),
    /// A chain of this many gates becomes a tree of pair operators, by
    /// `M(x, y, M(u, v, c)) = M(M(x, y, u), M(x, y, v), c)`.
    Pair(usize),
}

/// Applies `rule` at `gate`, and proves the result equivalent. Equal gates are then shared, and those
/// that nothing reads are dropped, so the result's nodes have new numbers.
///
/// ```
/// use carryforge_majority::{Decomposition, Rule, leading_carry, rewrite};
///
/// let rippled = leading_carry(8, Decomposition::Ripple)?;
/// let split = rewrite(&rippled, rippled.outputs()[0], Rule::Theorem1(4))?;
/// assert_eq!((rippled.depth(), split.depth()), (8, 6));
/// # Ok::<(), carryforge_majority::MajorityError>(())
/// ```
///
/// # Errors
/// [`MajorityError::NoMatch`] if the rule does not apply, and [`MajorityError::Unproved`] if the proof runs out.
pub fn rewrite(circuit: &MajorityNetlist, gate: Literal, rule: Rule) -> Result<MajorityNetlist, MajorityError> {
    let gate = Literal::of_node(gate.node());
    let replaced = |draw: &dyn Fn(&mut MajorityBuilder, &[Literal]) -> Literal| {
        let builder = MajorityBuilder::new(circuit.inputs).sharing();
        let result = circuit.redraw(
            builder,
            |builder, output, [a, b, c], images| {
                if output == gate { draw(builder, images) } else { builder.maj(a, b, c) }
            },
        );
        proof::equivalent(circuit, &result).map(|()| result)
    };
    let (Rule::Theorem1(length) | Rule::Theorem2(length) | Rule::Pair(length)) = rule else {
        for fanins in lemma_matches(circuit, gate, rule) {
            match replaced(&|builder, images| {
                let [a, b, c] = fanins.map(|fanin| fanin.through(images));
                builder.maj(a, b, c)
            }) {
                // The proof is what decides the condition of Lemma 3.
                Err(MajorityError::Unproved(proof)) if matches!(proof.verdict, Verdict::Refuted(_)) => {}
                outcome => return outcome,
            }
        }
        return Err(MajorityError::NoMatch);
    };
    let path: Vec<_> = circuit.descend(gate, &circuit.times(&[])).take(length).collect();
    if length == 0 || path.len() < length {
        return Err(MajorityError::NoMatch);
    }
    replaced(&|builder, images| shorten(builder, &path, images, rule))
}

/// Draws a path from [`MajorityNetlist::descend`] by one of the rules for chains.
pub(crate) fn shorten(
    builder: &mut MajorityBuilder,
    path: &[(Pair, Literal)],
    images: &[Literal],
    rule: Rule,
) -> Literal {
    let chain: Vec<Pair> = path.iter().rev().map(|(pair, _)| pair.map(|side| side.through(images))).collect();
    let carry = path[path.len() - 1].1.through(images);
    if let Rule::Pair(_) = rule {
        return builder.pair_tree(&chain, carry);
    }
    let generate = builder.ripple(&chain, Literal::ZERO);
    match rule {
        Rule::Theorem1(_) => builder.theorem1(&chain, generate, carry),
        _ => builder.theorem2(&chain, generate, carry),
    }
}

/// The inputs of each single gate that a lemma would put in place of `gate`.
fn lemma_matches(circuit: &MajorityNetlist, gate: Literal, rule: Rule) -> Vec<[Literal; 3]> {
    let orders = |literal| circuit.fanins(literal).into_iter().flat_map(permutations);
    let mut found = Vec::new();
    for [a, b, inner] in orders(gate) {
        found.extend(orders(inner).filter_map(|[u, v, w]| match rule {
            Rule::Lemma1 if [u, v] == [a, b] => Some([a, b, w]),
            Rule::Lemma2 if [u, v] == [!a, !b] => Some([a, b, w]),
            Rule::Lemma3 if b.is_constant() && u == !b && v < w => Some([a, v, w]),
            _ => None,
        }));
    }
    found
}

pub(crate) fn permutations([a, b, c]: [Literal; 3]) -> [[Literal; 3]; 6] {
    [[a, b, c], [a, c, b], [b, a, c], [b, c, a], [c, a, b], [c, b, a]]
}
