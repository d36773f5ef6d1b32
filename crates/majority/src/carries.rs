//! The carry networks of the paper on decomposition theorems. They expect a builder that shares gates.

use carryforge_netlist::GateSink;

use crate::adder::{Operands, check_width};
use crate::chain::Pair;
use crate::netlist::Port;
use crate::{Literal, MajorityBuilder, MajorityError, MajorityNetlist};

/// How [`leading_carry`] splits a carry chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Decomposition {
    /// Not at all: depth `n`.
    Ripple,
    /// As the fast carry-flow adder does: depth about `n/2 + 1`.
    CarryFlow,
    /// By Theorem 1, recursively, at the best places.
    Theorem1,
    /// By Theorem 2, recursively, at the best places. A depth reaches a Fibonacci number of bits.
    Theorem2,
    /// By the pair operator: depth `⌈log2(n + 1)⌉`.
    Pair,
}

/// A circuit for the carry-out `c` of `a + b + cin` alone.
///
/// # Errors
/// If the width is 0 or above [`MAX_WIDTH`](crate::MAX_WIDTH).
pub fn leading_carry(width: usize, decomposition: Decomposition) -> Result<MajorityNetlist, MajorityError> {
    check_width(width)?;
    let Operands { builder, bits, carry, mut ports } = Operands::new(width, true);
    let mut builder = builder.sharing();
    let output = match decomposition {
        Decomposition::Ripple => builder.ripple(&bits, carry),
        Decomposition::CarryFlow => carry_flow(&mut builder, &bits, carry)[width],
        Decomposition::Theorem1 => Splits::new(width, false).draw(&mut builder, &bits, carry),
        Decomposition::Theorem2 => Splits::new(width, true).draw(&mut builder, &bits, carry),
        Decomposition::Pair => builder.pair_tree(&bits, carry),
    };
    ports.push(Port::bit("c", true));
    Ok(builder.with_ports("carry", ports, vec![output]).swept())
}

/// The best use of one theorem on chains of each length.
struct Splits {
    second_theorem: bool,
    /// The length of the upper part, or 0 to ripple the top bit.
    upper: Vec<usize>,
}

impl Splits {
    fn new(width: usize, second_theorem: bool) -> Self {
        let (mut depths, mut upper) = (vec![0], vec![0]);
        for length in 1..=width {
            let split = |upper: usize| {
                let factors = upper - usize::from(second_theorem);
                let product = 1 + factors.next_power_of_two().ilog2();
                ((depths[upper] + 1).max(product.max(depths[length - upper]) + 2), upper)
            };
            let best = (2..length).map(split).fold((depths[length - 1] + 1, 0), Ord::min);
            depths.push(best.0);
            upper.push(best.1);
        }
        Self { second_theorem, upper }
    }

    /// This recurses as deep as the result is, which is logarithmic.
    fn draw(&self, builder: &mut MajorityBuilder, chain: &[Pair], carry: Literal) -> Literal {
        if chain.is_empty() {
            return carry;
        }
        let (lower, upper) = chain.split_at(chain.len() - self.upper[chain.len()].max(1));
        let carry = self.draw(builder, lower, carry);
        if upper.len() == 1 {
            return builder.ripple(upper, carry);
        }
        let generate = self.draw(builder, upper, Literal::ZERO);
        if self.second_theorem {
            builder.theorem2(upper, generate, carry)
        } else {
            builder.theorem1(upper, generate, carry)
        }
    }
}

/// Every carry of the fast carry-flow adder, the carry-in first. Its lower half is one too.
pub(crate) fn carry_flow(builder: &mut MajorityBuilder, bits: &[Pair], carry: Literal) -> Vec<Literal> {
    let width = bits.len();
    let half = if width <= 4 { 0 } else { width / 2 };
    if half == 0 {
        return (0..=width).map(|end| builder.ripple(&bits[..end], carry)).collect();
    }
    let mut carries = carry_flow(builder, &bits[..half], carry);
    let (middle, upper) = (carries[half], &bits[half..]);
    let top_generate = builder.ripple(upper, Literal::ZERO);
    let leading = builder.theorem2(upper, top_generate, middle);
    let mut generate = Literal::ZERO;
    for (length, &pair) in (1..upper.len()).zip(upper) {
        generate = builder.pass(pair, generate);
        let previous = carries[carries.len() - 1];
        let ripples = length + 1 < upper.len() && builder.time(previous) <= builder.time(leading);
        carries.push(if ripples {
            builder.pass(pair, previous)
        } else {
            builder.theorem1(&upper[..length], generate, middle)
        });
    }
    carries.push(leading);
    carries
}

/// Every carry of the look-ahead adder, the carry-in first.
pub(crate) fn lookahead(builder: &mut MajorityBuilder, bits: &[Pair], carry: Literal) -> Vec<Literal> {
    let (mut carries, mut groups) = (vec![carry], Vec::new());
    for (index, block) in bits.chunks(8).enumerate() {
        let mut inside = block_carries(builder, block, carries[carries.len() - 1]);
        // The carry-out of 16 bits comes from the group signals, and that of more from the last block.
        if index > 0 && block.len() == 8 && (index == 1 || 8 * (index + 1) < bits.len()) {
            groups.push([block_carries(builder, block, Literal::ZERO)[7], block_propagate(builder, block)]);
            let [generate, propagate] = join_groups(builder, &groups);
            let passed = builder.and(propagate, carries[8]);
            inside[7] = builder.or(generate, passed);
        }
        carries.extend(inside);
    }
    carries
}

/// Equations 8 to 12: the carry out of each of up to 8 bits.
fn block_carries(builder: &mut MajorityBuilder, block: &[Pair], carry: Literal) -> Vec<Literal> {
    let third = builder.ripple(&block[..block.len().min(3)], carry);
    let mut carries = Vec::new();
    for end in 1..=block.len() {
        if end <= 4 {
            carries.push(builder.ripple(&block[..end], carry));
            continue;
        }
        let mut generate = builder.ripple(&block[3..end], Literal::ZERO);
        let mut propagate = builder.propagate(&block[3..5]);
        if end >= 7 {
            let upper = builder.propagate(&block[5..7]);
            propagate = builder.and(upper, propagate);
        }
        if end == 8 {
            let [upper, lower] = [&block[5..], &block[3..5]].map(|part| builder.ripple(part, Literal::ZERO));
            generate = builder.theorem2(&block[5..], upper, lower);
        }
        let passed = builder.and(propagate, third);
        let top = if end % 2 == 0 { builder.propagate(&block[end - 1..end]) } else { Literal::ONE };
        carries.push(builder.maj(generate, top, passed));
    }
    carries
}

fn block_propagate(builder: &mut MajorityBuilder, block: &[Pair]) -> Literal {
    let [p7, l65, l43, p2, l10] = [7..8, 5..7, 3..5, 2..3, 0..2].map(|bits| builder.propagate(&block[bits]));
    let (top, low) = (builder.and(p7, l65), builder.and(p2, l10));
    let high = builder.and(top, l43);
    builder.and(high, low)
}

/// The generate and propagate of adjacent blocks, by a balanced tree. The paper gives no shape.
fn join_groups(builder: &mut MajorityBuilder, groups: &[[Literal; 2]]) -> [Literal; 2] {
    if let [only] = groups {
        return *only;
    }
    let (lower, upper) = groups.split_at(groups.len().next_power_of_two() / 2);
    let [[lower_g, lower_p], [g, p]] = [lower, upper].map(|part| join_groups(builder, part));
    let passed = builder.and(p, lower_g);
    [builder.or(g, passed), builder.and(p, lower_p)]
}
