use carryforge_netlist::GateSink;
use carryforge_prefix::{AdderOptions, Family};

use crate::reduction::Rows;
use crate::{DatapathError, Reduction};

/// The most bits in an operand.
pub const MAX_WIDTH: usize = 1024;

/// What multiplier to build.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MultiplierParams {
    /// Whether the operands and the product are in two's complement.
    pub signed: bool,
    /// How the partial products are reduced.
    pub reduction: Reduction,
    /// The prefix graph of the final adder: Sklansky's by default.
    pub final_adder: Family,
}

impl Default for MultiplierParams {
    fn default() -> Self {
        Self { signed: false, reduction: Reduction::default(), final_adder: Family::Sklansky }
    }
}

impl MultiplierParams {
    /// Sets whether the numbers are signed.
    #[must_use]
    pub fn with_signed(self, signed: bool) -> Self {
        Self { signed, ..self }
    }

    /// Sets the reduction.
    #[must_use]
    pub fn with_reduction(self, reduction: Reduction) -> Self {
        Self { reduction, ..self }
    }

    /// Sets the final adder.
    #[must_use]
    pub fn with_final_adder(self, final_adder: Family) -> Self {
        Self { final_adder, ..self }
    }
}

/// The signals of a product, from bit 0 up.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Product<T> {
    /// As many bits as both operands have.
    pub bits: Vec<T>,
    /// For each of them, the at most two signals that the final adder adds there: a hint for a proof.
    pub final_adder: Vec<Vec<T>>,
}

/// Writes a multiplier, with its full and half adders as cells.
///
/// # Errors
/// If an operand has no bits, or more than [`MAX_WIDTH`]. Nothing is written then.
pub fn multiply<S: GateSink>(
    sink: &mut S,
    a: &[S::Signal],
    b: &[S::Signal],
    params: &MultiplierParams,
) -> Result<Product<S::Signal>, DatapathError> {
    if let Some(width) = [a.len(), b.len()].into_iter().find(|width| !(1..=MAX_WIDTH).contains(width)) {
        return Err(DatapathError::Width { width });
    }
    let rows = partial_products(sink, a, b, params.signed);
    let columns = params.reduction.reduce(sink, rows, a.len() + b.len());
    let columns: Vec<Vec<S::Signal>> = columns.0.into_iter().map(Vec::from).collect();

    // The columns below the first pair, and any empty ones on top, need no adder.
    let first = columns.iter().position(|column| column.len() == 2).unwrap_or(columns.len());
    let end = columns.iter().rposition(|column| !column.is_empty()).map_or(first, |last| first.max(last + 1));
    let mut zero = None;
    let mut row = |sink: &mut S, columns: &[Vec<S::Signal>], index: usize| -> Vec<S::Signal> {
        columns
            .iter()
            .map(|column| {
                column.get(index).copied().unwrap_or_else(|| *zero.get_or_insert_with(|| sink.constant(false)))
            })
            .collect()
    };
    let mut bits = row(sink, &columns[..first], 0);
    if first < end {
        let (x, y) = (row(sink, &columns[first..end], 0), row(sink, &columns[first..end], 1));
        let options = AdderOptions::default().with_carry_out(end < columns.len());
        bits.extend(params.final_adder.build(end - first)?.adder(sink, &x, &y, None, options)?);
    }
    bits.extend(row(sink, &columns[bits.len()..], 0));
    Ok(Product { bits, final_adder: columns })
}

/// One row for each bit of `b`. A product with one sign bit has a negative weight: after Baugh and
/// Wooley, it is inverted, and a last row of constants makes up for that.
fn partial_products<S: GateSink>(sink: &mut S, a: &[S::Signal], b: &[S::Signal], signed: bool) -> Rows<S::Signal> {
    let (top_a, top_b) = (a.len() - 1, b.len() - 1);
    let mut rows = Rows::new();
    for (j, &y) in b.iter().enumerate() {
        let product =
            |(i, &x)| (i + j, if signed && (i == top_a) != (j == top_b) { sink.nand(x, y) } else { sink.and(x, y) });
        rows.push(a.iter().enumerate().map(product).collect());
    }
    if signed {
        let mut weights = if top_a == top_b { vec![top_a + 1] } else { vec![top_a.min(top_b), top_a.max(top_b)] };
        // Two ones of the top weight cancel.
        if weights.pop_if(|weight| *weight == top_a + top_b + 1).is_none() {
            weights.push(top_a + top_b + 1);
        }
        rows.push(weights.into_iter().map(|weight| (weight, sink.constant(true))).collect());
    }
    rows
}
