//! A hybrid adder as a list of blocks.

use std::fmt;
use std::str::FromStr;

use carryforge_netlist::{Builder, GateSink, Netlist, Signal};
use carryforge_prefix::AdderOptions;
use serde::{Deserialize, Serialize};

use crate::error::HybridError;
use crate::scheme::Scheme;

/// The widest adder.
pub const MAX_WIDTH: usize = carryforge_prefix::MAX_WIDTH;

/// A pure adder within a hybrid one. It is written as the scheme's letter, the width, and `m` if it is fast: `c4m`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Block {
    /// How it adds.
    pub scheme: Scheme,
    /// Whether its cells are chosen for the least delay, and not for the least area.
    pub fast: bool,
    /// Its bits.
    pub width: usize,
}

impl Block {
    /// A block of small cells.
    pub fn new(scheme: Scheme, width: usize) -> Self {
        Self { scheme, fast: false, width }
    }

    /// Sets whether its cells are chosen for the least delay.
    #[must_use]
    pub fn with_fast(self, fast: bool) -> Self {
        Self { fast, ..self }
    }

    /// The block's sum and carry-out. The borrows of `a - b` are the carries of `!a + b`, whose sum is the inverse.
    fn write<S: GateSink + ?Sized>(
        self,
        sink: &mut S,
        a: &[S::Signal],
        b: &[S::Signal],
        carry: Option<S::Signal>,
        subtract: bool,
    ) -> Result<Vec<S::Signal>, HybridError> {
        if !subtract {
            return self.scheme.adder(sink, a, b, carry);
        }
        let inverse: Vec<_> = a.iter().map(|&bit| sink.not(bit)).collect();
        let mut sum = self.scheme.adder(sink, &inverse, b, carry)?;
        sum[..a.len()].iter_mut().for_each(|bit| *bit = sink.not(*bit));
        Ok(sum)
    }
}

impl fmt::Display for Block {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}{}", self.scheme.letter(), self.width, if self.fast { "m" } else { "" })
    }
}

impl FromStr for Block {
    type Err = HybridError;

    fn from_str(text: &str) -> Result<Self, HybridError> {
        let (name, rest) = text.split_at(text.find(|c: char| c.is_ascii_digit()).unwrap_or(0));
        let digits = rest.strip_suffix(['m', 'M']).unwrap_or(rest);
        let (Ok(scheme), Ok(width)) = (name.parse(), digits.parse()) else {
            return Err(HybridError::Syntax { text: text.to_owned(), expected: "a block such as `r8` or `c4m`" });
        };
        HybridError::check_width(width)?;
        Ok(Self { scheme, fast: digits != rest, width })
    }
}

/// Blocks from bit 0 up, each fed by the carry-out of the one before.
///
/// ```
/// use carryforge_hybrid::Composition;
///
/// let adder: Composition = "r13 c4 c4 c4 c3 r4".parse()?;
/// assert_eq!((adder.width(), adder.blocks().len()), (32, 6));
/// let stored = r#"{"format":"carryforge.hybrid-adder","version":1,"blocks":"r13 c4 c4 c4 c3 r4"}"#;
/// assert_eq!(serde_json::to_string(&adder)?, stored);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct Composition(pub(crate) Vec<Block>);

impl Composition {
    /// Joins blocks, from bit 0 up.
    ///
    /// # Errors
    /// If a block's width, or the whole width, is out of range.
    pub fn new(blocks: impl IntoIterator<Item = Block>) -> Result<Self, HybridError> {
        let composition = Self(blocks.into_iter().collect());
        composition.0.iter().try_for_each(|block| HybridError::check_width(block.width))?;
        HybridError::check_width(composition.width())?;
        Ok(composition)
    }

    /// The blocks, from bit 0 up.
    pub fn blocks(&self) -> &[Block] {
        &self.0
    }

    /// The bits in each operand.
    pub fn width(&self) -> usize {
        self.0.iter().map(|block| block.width).sum()
    }

    /// Each block with its lowest bit.
    pub(crate) fn placed(&self) -> impl Iterator<Item = (usize, Block)> {
        self.0.iter().scan(0, |next, &block| Some((std::mem::replace(next, *next + block.width), block)))
    }

    /// Writes the adder or subtractor, and returns the result from bit 0 up. Some gates may feed no output.
    ///
    /// # Errors
    /// If an operand has another width. Nothing is written then.
    pub fn adder<S: GateSink + ?Sized>(
        &self,
        sink: &mut S,
        a: &[S::Signal],
        b: &[S::Signal],
        carry_in: Option<S::Signal>,
        options: AdderOptions,
    ) -> Result<Vec<S::Signal>, HybridError> {
        HybridError::check_length("bits in the first operand", self.width(), a.len())?;
        HybridError::check_length("bits in the second operand", self.width(), b.len())?;
        let mut sum = Vec::from_iter(carry_in);
        for (low, block) in self.placed() {
            let (bits, carry) = (low..low + block.width, sum.pop());
            sum.extend(block.write(sink, &a[bits.clone()], &b[bits], carry, options.subtract)?);
        }
        sum.truncate(a.len() + usize::from(options.carry_out));
        Ok(sum)
    }

    /// The adder as a module with the inputs `a`, `b` and perhaps `cin`, and the output `s`. Every gate
    /// feeds an output, and full adders are marked as cells.
    ///
    /// # Errors
    /// If the circuit is past the size limit of a netlist.
    pub fn netlist(&self, name: &str, carry_in: bool, options: AdderOptions) -> Result<Netlist, HybridError> {
        let drawn =
            module(name, self.width(), carry_in, |builder, a, b, carry| self.adder(builder, a, b, carry, options))?;
        let live = drawn.fanin_cone(drawn.outputs().iter().copied());
        let mut whole_cells =
            drawn.cells().iter().filter(|cell| cell.outputs().iter().all(|&output| live[output])).peekable();
        Ok(drawn.redraw(|builder, copies| {
            let mut next_outside_cell = 0;
            for gate in drawn.gates() {
                let copies_of =
                    |signals: &[Signal]| signals.iter().filter_map(|&signal| copies[signal]).collect::<Vec<_>>();
                if let Some(cell) = whole_cells.next_if(|cell| cell.members()[0] == gate.output) {
                    let outputs = builder.cell(cell.cell_type(), &copies_of(cell.inputs()));
                    cell.outputs().iter().zip(outputs).for_each(|(&output, copy)| copies[output] = Some(copy));
                    next_outside_cell = gate.output.index() + cell.members().len();
                } else if live[gate.output] && gate.output.index() >= next_outside_cell {
                    copies[gate.output] = Some(builder.gate(gate.kind, &copies_of(gate.fanins)));
                }
            }
        })?)
    }
}

/// The ports of an adder, around the logic that `add` draws.
pub(crate) fn module(
    name: &str,
    width: usize,
    carry_in: bool,
    add: impl FnOnce(&mut Builder, &[Signal], &[Signal], Option<Signal>) -> Result<Vec<Signal>, HybridError>,
) -> Result<Netlist, HybridError> {
    let mut builder = Builder::new(name);
    let (a, b) = (builder.input_bus("a", width), builder.input_bus("b", width));
    let carry = carry_in.then(|| builder.input("cin"));
    let sum = add(&mut builder, &a, &b, carry)?;
    builder.output_bus("s", &sum);
    Ok(builder.finish()?)
}

impl fmt::Display for Composition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0.iter().map(Block::to_string).collect::<Vec<_>>().join(" "))
    }
}

impl FromStr for Composition {
    type Err = HybridError;

    fn from_str(text: &str) -> Result<Self, HybridError> {
        Self::new(
            text.split([' ', ',']).filter(|word| !word.is_empty()).map(str::parse).collect::<Result<Vec<_>, _>>()?,
        )
    }
}

const FORMAT: &str = "carryforge.hybrid-adder";

#[derive(Serialize, Deserialize)]
struct Stored {
    format: String,
    version: u32,
    blocks: String,
}

impl From<Composition> for Stored {
    fn from(composition: Composition) -> Self {
        Self { format: FORMAT.to_owned(), version: 1, blocks: composition.to_string() }
    }
}

impl TryFrom<Stored> for Composition {
    type Error = HybridError;

    fn try_from(stored: Stored) -> Result<Self, HybridError> {
        if (stored.format.as_str(), stored.version) != (FORMAT, 1) {
            let text = format!("{}, version {}", stored.format, stored.version);
            return Err(HybridError::Syntax { text, expected: "carryforge.hybrid-adder, version 1" });
        }
        stored.blocks.parse()
    }
}
