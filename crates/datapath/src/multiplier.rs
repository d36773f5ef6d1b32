use carryforge_netlist::GateSink;
use carryforge_prefix::Family;

use crate::{DatapathError, Operand, Reduction, Sum, Term, Total};

/// The most bits in a factor.
pub const MAX_WIDTH: usize = 1024;

/// What multiplier to build. For arrival times, mixed signs or a truncated product, use a [`Sum`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MultiplierParams {
    /// Whether the operands and the product are in two's complement.
    pub signed: bool,
    /// Whether the partial products come from radix-4 Booth coding.
    pub booth: bool,
    /// How the partial products are reduced.
    pub reduction: Reduction,
    /// The prefix graph of the final adder. By default a tree has Sklansky's, and an array a ripple of cells.
    pub final_adder: Option<Family>,
}

impl MultiplierParams {
    /// Sets whether the numbers are signed.
    #[must_use]
    pub fn with_signed(self, signed: bool) -> Self {
        Self { signed, ..self }
    }

    /// Turns Booth coding on or off.
    #[must_use]
    pub fn with_booth(self, booth: bool) -> Self {
        Self { booth, ..self }
    }

    /// Sets the reduction.
    #[must_use]
    pub fn with_reduction(self, reduction: Reduction) -> Self {
        Self { reduction, ..self }
    }

    /// Sets the final adder.
    #[must_use]
    pub fn with_final_adder(self, final_adder: Family) -> Self {
        Self { final_adder: Some(final_adder), ..self }
    }
}

/// Writes a multiplier, with its full and half adders as cells. The product has as many bits as both operands.
///
/// # Errors
/// If an operand has no bits, or more than [`MAX_WIDTH`]. Nothing is written then.
pub fn multiply<S: GateSink>(
    sink: &mut S,
    a: &[S::Signal],
    b: &[S::Signal],
    params: &MultiplierParams,
) -> Result<Total<S::Signal>, DatapathError> {
    let [x, y] = [a, b].map(|bits| Operand::new(bits).with_signed(params.signed));
    let term = if params.booth { Term::booth_product(x, y) } else { Term::product(x, y) };
    let sum = Sum::new(sink, a.len() + b.len(), &[term], params.reduction)?;
    match params.final_adder {
        None if params.reduction.is_array() => Ok(sum.ripple(sink)),
        family => sum.add_up(sink, &family.unwrap_or(Family::Sklansky).build(sum.adder_columns().len())?),
    }
}
