use carryforge_netlist::GateSink;

use crate::columns::Columns;

/// How the partial products are reduced to two rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reduction {
    /// A carry-save array, which adds one row at a time.
    Array,
    /// The tree of Dadda, "Some schemes for parallel multipliers" (1965), which has the fewest cells.
    #[default]
    Dadda,
}

/// Partial products, as rows of weighted bits.
pub(crate) type Rows<T> = Vec<Vec<(usize, T)>>;

impl Reduction {
    pub(crate) fn reduce<S: GateSink>(self, sink: &mut S, rows: Rows<S::Signal>, width: usize) -> Columns<S::Signal> {
        let mut columns = Columns::new(width);
        for (index, row) in rows.into_iter().enumerate() {
            row.iter().for_each(|&(weight, bit)| columns.push(weight, bit));
            if self == Self::Array && index > 0 {
                // From the top down, so that a carry waits for the next row.
                for &(weight, _) in row.iter().rev() {
                    match columns.0.get(weight).map_or(0, |column| column.len().min(3)) {
                        0 | 1 => {}
                        count => columns.compress(sink, weight, count),
                    }
                }
            }
        }
        dadda(sink, &mut columns);
        columns
    }
}

/// Each stage brings the columns down to the next of the heights 2, 3, 4, 6, 9, ...
fn dadda<S: GateSink>(sink: &mut S, columns: &mut Columns<S::Signal>) {
    let heights: Vec<usize> = std::iter::successors(Some(2), |height| Some(height * 3 / 2))
        .take_while(|&height| height < columns.height())
        .collect();
    for height in heights.into_iter().rev() {
        for weight in 0..columns.0.len() {
            while columns.0[weight].len() > height {
                columns.compress(sink, weight, (columns.0[weight].len() - height + 1).min(3));
            }
        }
    }
}
