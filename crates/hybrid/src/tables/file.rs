//! Tables as CSV.

use std::collections::BTreeMap;

use carryforge_formats::{ErrorKind, ReadError, Row, Source, Table};

use super::{BlockTable, Tables};
use crate::composition::Block;
use crate::scheme::Scheme;

/// An input or an output, or `None` for all.
type Pin = Option<usize>;

struct Draft<'t, 's> {
    first_row: &'t Row<'s>,
    cost: Option<f64>,
    delays: BTreeMap<(Pin, Pin), f64>,
}

/// Reads `*`, the carry's name, or a bit as `3`, `a3` or `s[3]`.
fn pin(row: &Row<'_>, column: usize, width: usize, carry: (&str, usize), first_bit: usize) -> Result<Pin, ReadError> {
    let text = row.text(column).to_lowercase();
    if text == "*" || text.replace(['_', '-', ' '], "") == carry.0 {
        return Ok((text != "*").then_some(carry.1));
    }
    let bit =
        text.trim_start_matches(['a', 'b', 's', '[']).trim_end_matches(']').parse().ok().or(row.integer(column).ok());
    let unknown = || {
        row.error(ErrorKind::UnknownName, Some(column), format!("expected `{}`, `*` or a bit below {width}", carry.0))
    };
    bit.filter(|&bit: &usize| bit < width).map(|bit| Some(bit + first_bit)).ok_or_else(unknown)
}

impl Tables {
    /// Reads CSV with the columns `scheme`, `width`, `cost`, `from`, `to` and `delay`, in any order.
    ///
    /// A scheme ends in `m` for its fast sizing. `from` is `cin` or a bit of the operands, `to` is `cout`
    /// or a bit of the sum, and `*` stands for all that have no row of their own. One row of a block must give its cost.
    ///
    /// ```
    /// use carryforge_formats::Source;
    /// use carryforge_hybrid::Tables;
    ///
    /// let text = "scheme,width,cost,from,to,delay\nRCA,1,4.41,*,*,0.09\nRCA,1,,cin,cout,0.05\n";
    /// let tables = Tables::read(&Source::new("blocks.csv", text))?;
    /// let full_adder = tables.get("r1".parse()?).unwrap();
    /// assert_eq!((full_adder.delay(0, 1), full_adder.delay(1, 1)), (Some(0.05), Some(0.09)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// On a missing column, a bad name or number, two different figures for one thing, or a missing delay or cost.
    pub fn read(source: &Source) -> Result<Self, ReadError> {
        let table = Table::read(source)?;
        let ([scheme, width, cost, from, to, delay], rows) =
            table.columns(["scheme", "width", "cost", "from", "to", "delay"])?;
        let mut drafts = BTreeMap::new();
        for row in rows {
            let name = row.text(scheme);
            let sized = name.parse::<Scheme>().map(|scheme| (scheme, false)).or_else(|error| {
                name.strip_suffix(['m', 'M']).ok_or(error)?.parse::<Scheme>().map(|scheme| (scheme, true))
            });
            let (scheme, fast) =
                sized.map_err(|error| row.error(ErrorKind::UnknownName, Some(scheme), error.to_string()))?;
            let bits = row.integer(width)?;
            if !(1..=BlockTable::MAX_WIDTH).contains(&bits) {
                return Err(row.error(
                    ErrorKind::BadNumber,
                    Some(width),
                    format!("a block has 1 to {} bits", BlockTable::MAX_WIDTH),
                ));
            }
            let draft = drafts.entry(Block { scheme, fast, width: bits }).or_insert_with(|| Draft {
                first_row: row,
                cost: None,
                delays: BTreeMap::new(),
            });
            let settle = |column: usize, known: Option<f64>| match row.number(column)? {
                ..0.0 => Err(row.error(ErrorKind::BadNumber, Some(column), "this cannot be negative")),
                figure if known.is_some_and(|known| known != figure) => {
                    Err(row.error(ErrorKind::Duplicate, Some(column), "an earlier row gives another figure"))
                }
                figure => Ok(figure),
            };
            if !row.text(cost).is_empty() {
                draft.cost = Some(settle(cost, draft.cost)?);
            }
            let pins = (pin(row, from, bits, ("cin", 0), 1)?, pin(row, to, bits, ("cout", bits), 0)?);
            draft.delays.insert(pins, settle(delay, draft.delays.get(&pins).copied())?);
        }
        if drafts.is_empty() {
            return Err(source.error_at_end(ErrorKind::Truncated, "the table has no blocks"));
        }
        drafts.into_iter().map(|(block, draft)| draft.finish(block)).collect()
    }

    /// The CSV that [`read`](Self::read) takes, with figures rounded to six decimals.
    pub fn to_csv(&self) -> String {
        let mut text = "scheme,width,cost,from,to,delay\n".to_owned();
        let rounded = |figure: f64| (figure * 1e6).round() / 1e6;
        for table in self.iter() {
            let Block { scheme, fast, width } = table.block;
            let head =
                format!("{}{},{width},{}", scheme.abbreviation(), if fast { "m" } else { "" }, rounded(table.cost));
            for (output, delays) in table.delays.iter().enumerate() {
                text.extend(delays.iter().enumerate().map(|(input, &delay)| {
                    format!("{head},{},{}\n", pin_names(input, output, width).join(","), rounded(delay))
                }));
            }
        }
        text
    }
}

fn pin_names(input: usize, output: usize, width: usize) -> [String; 2] {
    [
        input.checked_sub(1).map_or("cin".to_owned(), |bit| bit.to_string()),
        if output == width { "cout".to_owned() } else { output.to_string() },
    ]
}

impl Draft<'_, '_> {
    fn finish(self, block: Block) -> Result<BlockTable, ReadError> {
        let fail = |message: String| self.first_row.error(ErrorKind::Invalid, None, message);
        let mut missing = None;
        let delay = |input: usize, output: usize| {
            let keys = [(Some(input), Some(output)), (Some(input), None), (None, Some(output)), (None, None)];
            keys.iter().find_map(|key| self.delays.get(key).copied()).unwrap_or_else(|| {
                missing.get_or_insert(pin_names(input, output, block.width));
                0.0
            })
        };
        let cost = self.cost.ok_or_else(|| fail(format!("block `{block}` has no cost")))?;
        let table = BlockTable::new(block, cost, delay).map_err(|error| fail(error.to_string()))?;
        missing.map_or(Ok(table), |[from, to]| {
            Err(fail(format!("block `{block}` has no delay from {from} to {to}"))
                .with_hint("a row with `*` gives a default"))
        })
    }
}
