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

use crate::{ErrorKind, ReadError, Source};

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
}

impl Pla {
    /// Returns `None` if a name is empty or repeated, a product has not one entry for each of them, or
    /// the literals are more than a netlist can hold.
    #[must_use]
    pub fn new(inputs: Vec<String>, outputs: Vec<String>, products: Vec<Product>) -> Option<Self> {
        let fits = |product: &Product| (product.literals.len(), product.outputs.len()) == (inputs.len(), outputs.len());
        let is_small = (products.len() + 2).saturating_mul(inputs.len() + outputs.len() + 1) <= Netlist::MAX_SIGNALS;
        let is_valid = is_small && are_distinct(&inputs) && are_distinct(&outputs) && products.iter().all(fits);
        is_valid.then_some(Self { inputs, outputs, products })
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
    /// OR gate for each output.
    #[must_use]
    pub fn to_netlist(&self) -> Netlist {
        let mut builder = Builder::new("pla");
        let inputs: Vec<Signal> = self.inputs.iter().map(|name| builder.input(name)).collect();
        let mut inverses = vec![None; inputs.len()];
        let mut sums = vec![Vec::new(); self.outputs.len()];
        for (row, product) in self.products.iter().enumerate() {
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
        for (name, sum) in self.outputs.iter().zip(sums) {
            let gate = builder.gate(if sum.is_empty() { GateKind::Zero } else { GateKind::Or }, &sum);
            builder.name_signal(gate, name);
            builder.output(name, gate);
        }
        builder.finish().expect("`Pla::new` has checked the names and the size")
    }
}

fn are_distinct(names: &[impl AsRef<str>]) -> bool {
    let mut seen = FxHashSet::default();
    names.iter().all(|name| !name.as_ref().is_empty() && seen.insert(name.as_ref()))
}

/// Reads the ON-set of a PLA of type `f`, `fd`, `fr` or `fdr`. A don't-care output is taken as 0.
///
/// Without `.ilb` and `.ob`, the ports are `x0`, `x1`, ... and `z0`, `z1`, ....
///
/// # Errors
/// On a row of the wrong length or with an unknown symbol, a count that does not match, or a keyword
/// that would change the function, such as `.phase` and `.mv`.
pub fn read(source: &Source) -> Result<Pla, ReadError> {
    let mut ports: [Option<Vec<String>>; 2] = [None, None];
    let mut promised = None;
    let mut products = Vec::new();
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
            ".type" if arguments.first().is_some_and(|kind| kind.starts_with(['f', 'F'])) => {}
            ".model" | ".name" => {}
            ".e" | ".end" => break,
            _ if keyword.starts_with('.') => {
                return Err(source.error(ErrorKind::Unsupported, line, format!("`{line}` is not supported")));
            }
            _ => match &ports {
                [Some(inputs), Some(outputs)] => products.push(read_row(source, line, inputs.len(), outputs.len())?),
                _ => return Err(source.error(ErrorKind::Syntax, line, "expected `.i` and `.o` before the first row")),
            },
        }
    }
    if let Some((count, line)) = promised.filter(|&(count, _)| count != products.len()) {
        let message = format!("{count} rows are promised here, but the file has {}", products.len());
        return Err(source.error(ErrorKind::Truncated, line, message));
    }
    let [Some(inputs), Some(outputs)] = ports else {
        return Err(source.error_at_end(ErrorKind::Truncated, "the file ends without `.i` and `.o`"));
    };
    products.retain(|product: &Product| product.outputs.contains(&true));
    Pla::new(inputs, outputs, products)
        .ok_or_else(|| source.error_at_end(ErrorKind::TooLarge, "the PLA is too large for a netlist"))
}

fn read_row(source: &Source, line: &str, inputs: usize, outputs: usize) -> Result<Product, ReadError> {
    let symbols: Vec<(usize, char)> =
        line.char_indices().filter(|&(_, c)| !c.is_whitespace() && !"|,;".contains(c)).collect();
    if let Some(&(at, symbol)) = symbols.iter().find(|(_, c)| !"01-2xX~34".contains(*c)) {
        return Err(source.error(
            ErrorKind::Syntax,
            &line[at..at + symbol.len_utf8()],
            format!("expected 0, 1 or -, not `{symbol}`"),
        ));
    }
    if symbols.len() != inputs + outputs {
        let message = format!(
            "this row has {} symbols, not {inputs} for the inputs and {outputs} for the outputs",
            symbols.len()
        );
        return Err(source.error(ErrorKind::WrongLength, line, message));
    }
    let value = |&(_, symbol): &(usize, char)| "0314".contains(symbol).then_some("14".contains(symbol));
    let (literals, sums) = symbols.split_at(inputs);
    Ok(Product {
        literals: literals.iter().map(value).collect(),
        outputs: sums.iter().map(|symbol| value(symbol) == Some(true)).collect(),
    })
}
