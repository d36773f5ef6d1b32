//! Two-level logic in Espresso's `.pla` format.
//!
//! ```
//! use carryforge_formats::{Source, pla};
//!
//! let xor = pla::read(&Source::new("xor.pla", ".i 2\n.o 1\n10 1\n01 1\n.e\n"))?;
//! assert_eq!(xor.to_netlist().evaluate(&[true, false]), [true]);
//! # Ok::<(), carryforge_formats::ReadError>(())
//! ```

use carryforge_netlist::{Builder, GateKind, GateSink, Netlist, Signal};
use rustc_hash::FxHashSet;

use crate::cover::VARIABLES;
use crate::{ErrorKind, ReadError, ReadOptions, Source};

/// The most inputs, and the most outputs.
const MOST_PORTS: usize = 1 << 16;

/// One row of a [`Pla`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Product {
    /// For each input, the value that the product needs there, if any.
    pub literals: Vec<Option<bool>>,
    /// For each output, whether the product is part of its sum.
    pub outputs: Vec<bool>,
}

/// Sums of products that share their products.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pla {
    inputs: Vec<String>,
    outputs: Vec<String>,
    products: Vec<Product>,
    /// The rows on which outputs may be anything.
    dont_cares: Vec<Product>,
    /// The rows on which outputs are 0, if the file lists them. What is in no list may then be anything.
    off_set: Option<Vec<Product>>,
}

impl Pla {
    /// Returns `None` if a name is empty or repeated, a product has not one entry for each of them, or
    /// the literals are more than a netlist can hold.
    #[must_use]
    pub fn new(inputs: Vec<String>, outputs: Vec<String>, products: Vec<Product>) -> Option<Self> {
        let fits = |product: &Product| (product.literals.len(), product.outputs.len()) == (inputs.len(), outputs.len());
        let is_small = (products.len() + 2).saturating_mul(inputs.len() + outputs.len() + 1) <= Netlist::MAX_SIGNALS;
        let is_valid = is_small && are_distinct(&inputs) && are_distinct(&outputs) && products.iter().all(fits);
        is_valid.then_some(Self { inputs, outputs, products, dont_cares: Vec::new(), off_set: None })
    }

    /// The names of the inputs.
    #[must_use]
    pub fn inputs(&self) -> &[String] {
        &self.inputs
    }

    /// The names of the outputs.
    #[must_use]
    pub fn outputs(&self) -> &[String] {
        &self.outputs
    }

    /// The rows.
    #[must_use]
    pub fn products(&self) -> &[Product] {
        &self.products
    }

    /// One inverter for each complemented input, an AND gate `product0` and so on for each row, and an
    /// OR gate for each output. Don't-cares that were [kept](crate::DontCares::Keep) become the netlist's.
    #[must_use]
    pub fn to_netlist(&self) -> Netlist {
        let netlist = self.circuit(|builder, inputs| {
            let sums = self.draw(builder, inputs, &self.products);
            for (name, &sum) in self.outputs.iter().zip(&sums) {
                builder.name_signal(sum, name);
            }
            sums
        });
        if self.dont_cares.is_empty() && self.off_set.is_none() {
            return netlist;
        }
        let dont_cares = self.circuit(|builder, inputs| {
            let mut free = self.draw(builder, inputs, &self.dont_cares);
            if let Some(off_set) = &self.off_set {
                let listed = self.draw(builder, inputs, &[&self.products[..], off_set].concat());
                for (free, listed) in free.iter_mut().zip(listed) {
                    let unlisted = builder.not(listed);
                    *free = builder.or(*free, unlisted);
                }
            }
            free
        });
        netlist.with_dont_cares(dont_cares).expect("both have the PLA's ports")
    }

    fn circuit(&self, draw: impl FnOnce(&mut Builder, &[Signal]) -> Vec<Signal>) -> Netlist {
        let mut builder = Builder::new("pla");
        let inputs: Vec<Signal> = self.inputs.iter().map(|name| builder.input(name)).collect();
        for (name, output) in self.outputs.iter().zip(draw(&mut builder, &inputs)) {
            builder.output(name, output);
        }
        builder.finish().expect("the names and the size have been checked")
    }

    /// The sum of these products for each output.
    fn draw(&self, builder: &mut Builder, inputs: &[Signal], products: &[Product]) -> Vec<Signal> {
        let mut inverses = vec![None; inputs.len()];
        let mut sums = vec![Vec::new(); self.outputs.len()];
        for (row, product) in products.iter().enumerate() {
            let literal = |(input, value): (usize, &Option<bool>)| {
                value.map(|plain| {
                    if plain {
                        inputs[input]
                    } else {
                        *inverses[input].get_or_insert_with(|| builder.not(inputs[input]))
                    }
                })
            };
            let literals: Vec<Signal> = product.literals.iter().enumerate().filter_map(literal).collect();
            let gate = builder.gate(if literals.is_empty() { GateKind::One } else { GateKind::And }, &literals);
            builder.name_signal(gate, format!("product{row}"));
            sums.iter_mut().zip(&product.outputs).filter(|(_, is_part)| **is_part).for_each(|(sum, _)| sum.push(gate));
        }
        sums.iter().map(|sum| builder.gate(if sum.is_empty() { GateKind::Zero } else { GateKind::Or }, sum)).collect()
    }
}

fn are_distinct(names: &[impl AsRef<str>]) -> bool {
    let mut seen = FxHashSet::default();
    names.iter().all(|name| !name.as_ref().is_empty() && seen.insert(name.as_ref()))
}

/// Reads a PLA of type `f`, `fd`, `fr` or `fdr` that has no don't-cares. [`read_with`] can take those too.
///
/// Without `.ilb` and `.ob`, the ports are `x0`, `x1`, ... and `z0`, `z1`, ....
///
/// # Errors
/// On a row of the wrong length or with an unknown symbol, a count that does not match, a don't-care output, or a
/// keyword that would change the function, such as `.phase` and `.mv`.
pub fn read(source: &Source) -> Result<Pla, ReadError> {
    read_with(source, &ReadOptions::default())
}

/// Like [`read`], and treats don't-cares as `options` says. In types `fr` and `fdr`, what no row lists is one.
///
/// # Errors
/// As for [`read`].
pub fn read_with(source: &Source, options: &ReadOptions<'_>) -> Result<Pla, ReadError> {
    let (mut kind, mut kind_line) = ("fd".to_owned(), "");
    // The symbols of the row that is being read, which may take several lines.
    let mut open_row: Option<Row<'_>> = None;
    let mut ports: [Option<Vec<String>>; 2] = [None, None];
    let mut promised = None;
    let mut rows: Vec<Row<'_>> = Vec::new();
    for line in source.lines() {
        let mut words = line.split_whitespace();
        let keyword = words.next().unwrap_or_default();
        let arguments: Vec<&str> = words.collect();
        let count = |most: usize| match arguments[..] {
            [word] if word.parse().is_ok_and(|count: usize| count <= most) => Ok(word.parse().unwrap_or(0)),
            _ => Err(source.error(ErrorKind::BadNumber, line, format!("`{keyword}` takes one number, up to {most}"))),
        };
        let lower = keyword.to_lowercase();
        let side = usize::from(lower.starts_with(".o"));
        match lower.as_str() {
            ".i" | ".o" if ports[side].is_some() => {
                return Err(source.error(ErrorKind::Duplicate, line, format!("`{keyword}` is given twice")));
            }
            ".i" | ".o" => {
                ports[side] =
                    Some((0..count(MOST_PORTS)?).map(|index| format!("{}{index}", ["x", "z"][side])).collect())
            }
            ".ilb" | ".ob"
                if ports[side].as_ref().map(Vec::len) == Some(arguments.len()) && are_distinct(&arguments) =>
            {
                ports[side] = Some(arguments.iter().map(|&name| name.to_owned()).collect());
            }
            ".ilb" | ".ob" => {
                let message = format!("`{keyword}` needs as many distinct names as an earlier `{}` says", &lower[..2]);
                return Err(source.error(ErrorKind::WrongLength, line, message));
            }
            ".p" => promised = Some((count(usize::MAX)?, line)),
            ".type" if arguments.first().is_some_and(|kind| kind.starts_with(['f', 'F'])) => {
                (kind, kind_line) = (arguments[0].to_lowercase(), line);
            }
            ".model" | ".name" => {}
            ".e" | ".end" => break,
            _ if keyword.starts_with('.') => {
                return Err(source.error(ErrorKind::Unsupported, line, format!("`{line}` is not supported")));
            }
            _ => match &ports {
                [Some(inputs), Some(outputs)] => {
                    let row = open_row.get_or_insert_with(|| Row { at: line, symbols: Vec::new() });
                    let before = row.symbols.len();
                    row.symbols.extend(read_symbols(source, line)?);
                    if row.symbols.len() > inputs.len() + outputs.len() {
                        let count = if before > 0 { before } else { row.symbols.len() };
                        return Err(wrong_length(source, row.at, count, inputs.len(), outputs.len()));
                    }
                    rows.extend(open_row.take_if(|row| row.symbols.len() == inputs.len() + outputs.len()));
                }
                _ => return Err(source.error(ErrorKind::Syntax, line, "expected `.i` and `.o` before the first row")),
            },
        }
    }
    let [Some(inputs), Some(outputs)] = ports else {
        return Err(source.error_at_end(ErrorKind::Truncated, "the file ends without `.i` and `.o`"));
    };
    if let Some(row) = open_row.filter(|row| !row.symbols.is_empty()) {
        return Err(wrong_length(source, row.at, row.symbols.len(), inputs.len(), outputs.len()));
    }
    if let Some((count, line)) = promised.filter(|&(count, _)| count != rows.len()) {
        let message = format!("{count} rows are promised here, but the file has {}", rows.len());
        return Err(source.error(ErrorKind::Truncated, line, message));
    }
    let too_large = || source.error_at_end(ErrorKind::TooLarge, "the PLA is too large for a netlist");
    let width = inputs.len();
    let with_output = |symbols: &[u8]| rows.iter().filter_map(|row| row.product(width, symbols)).collect::<Vec<_>>();
    let mut pla = Pla::new(inputs, outputs, with_output(ONE)).ok_or_else(too_large)?;
    let open_row = rows
        .iter()
        .find(|row| kind.contains('d') && row.symbols[width..].iter().any(|symbol| DONT_CARE.contains(symbol)));
    if let Some(at) = open_row.map(|row| row.at).or(kind.contains('r').then_some(kind_line)) {
        // The circuit of the don't-cares may draw each row three times.
        if (3 * rows.len() + 6).saturating_mul(width + pla.outputs.len() + 1) > Netlist::MAX_SIGNALS {
            return Err(too_large());
        }
        let mut with_dont_cares = pla.clone();
        with_dont_cares.dont_cares = if kind.contains('d') { with_output(DONT_CARE) } else { Vec::new() };
        with_dont_cares.off_set = kind.contains('r').then(|| with_output(ZERO));
        if (open_row.is_some() || with_dont_cares.may_leave_rows_out()) && options.keeps_dont_cares(source, at)? {
            pla = with_dont_cares;
        }
    }
    Ok(pla)
}

impl Pla {
    /// Whether some input is in neither the ON-set nor the OFF-set. A PLA too large to try them all may have one.
    fn may_leave_rows_out(&self) -> bool {
        const MOST_LITERALS_TRIED: usize = 1 << 28;
        let netlist = self.to_netlist();
        let Some(dont_cares) = netlist.dont_cares() else { return false };
        let words = 1usize << self.inputs.len().saturating_sub(VARIABLES.len()).min(32);
        if words.saturating_mul(dont_cares.signal_count() * self.inputs.len().max(1)) > MOST_LITERALS_TRIED {
            return true;
        }
        (0..words).any(|word| {
            let high = |input: usize| 0u64.wrapping_sub((word >> (input - VARIABLES.len()) & 1) as u64);
            let columns: Vec<u64> = (0..self.inputs.len())
                .map(|input| VARIABLES.get(input).copied().unwrap_or_else(|| high(input)))
                .collect();
            let values = dont_cares.evaluate_signals(&columns);
            dont_cares.outputs().iter().any(|&output| values[output] != 0)
        })
    }
}

/// Espresso's spellings of each value.
const ZERO: &[u8] = b"0";
const ONE: &[u8] = b"14";
const DONT_CARE: &[u8] = b"-2xX";

struct Row<'s> {
    at: &'s str,
    symbols: Vec<u8>,
}

impl Row<'_> {
    /// The row as a product of those outputs that have one of `symbols`, if any has.
    fn product(&self, inputs: usize, symbols: &[u8]) -> Option<Product> {
        let (literals, sums) = self.symbols.split_at(inputs);
        let outputs: Vec<bool> = sums.iter().map(|symbol| symbols.contains(symbol)).collect();
        let literal = |symbol: &u8| b"0314".contains(symbol).then_some(ONE.contains(symbol));
        outputs.contains(&true).then(|| Product { literals: literals.iter().map(literal).collect(), outputs })
    }
}

fn read_symbols(source: &Source, line: &str) -> Result<Vec<u8>, ReadError> {
    let mut symbols = Vec::with_capacity(line.len());
    for (at, symbol) in line.char_indices().filter(|&(_, c)| !c.is_whitespace() && !"|,;".contains(c)) {
        if !"01-2xX~34".contains(symbol) {
            let place = &line[at..at + symbol.len_utf8()];
            return Err(source.error(ErrorKind::Syntax, place, format!("expected 0, 1 or -, not `{symbol}`")));
        }
        symbols.push(symbol as u8);
    }
    Ok(symbols)
}

fn wrong_length(source: &Source, at: &str, count: usize, inputs: usize, outputs: usize) -> ReadError {
    let message = format!("this row has {count} symbols, not {inputs} for the inputs and {outputs} for the outputs");
    source.error(ErrorKind::WrongLength, at, message)
}
