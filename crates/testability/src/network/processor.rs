//! The paper's processor slices.

use carryforge_netlist::{Builder, CellType, GateSink, Netlist, NetlistError, Signal};
use carryforge_sim::Patterns;

use super::machine::Network;
use super::search::{Freedom, Words};
use super::{grade, search, sequence};
use crate::cell_logic::{bits_for, cell_of, optional_input};
use crate::error::require;
use crate::{GradedTests, TestabilityError};

/// The bits of an instruction, which come first among the inputs.
const CODE: usize = 10;
/// The tests of an array repeat every so many slices: carries need a period of 2, and shifts one of 3.
const PERIOD: usize = 6;
const MOST_BITS: usize = 256;

/// A slice of a processor, with the registers A and T, two source multiplexers, an ALU and a shifter.
///
/// | Bits of `i` | Selects | Values, from 0 |
/// |---|---|---|
/// | 2 to 0 | R and S | (0, A), (0, T), (D, A), (D, T), (A, A), (A, T), (D, 0), (A, 0) |
/// | 5 to 3 | F | R + S, S - R, R - S, OR, AND, NOT R AND S, XOR, XNOR |
/// | 7 and 6 | what takes L | A, T, both, neither |
/// | 9 and 8 | L | F, the bit below, the bit above, 0 |
///
/// Sums include the carry, a difference adds the inverse, and a logic function passes the carry on. The
/// inputs are `i`, `d`, `ci`, and `ri` and `li` below and above the word; the outputs are F as `y`, and `co`.
/// With a RAM in place of A, R reads the word at `read`, and S and the write use that at `address`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Processor {
    bits: usize,
    words: usize,
    merged_sources: bool,
}

impl Processor {
    /// A slice of `bits` bits with one ALU, in which A has `words` words. The paper's slice C has 1 of each.
    ///
    /// # Errors
    /// Unless there are 1 to 4 bits, and 1, 2, 4, 8 or 16 words.
    pub fn new(bits: usize, words: usize) -> Result<Self, TestabilityError> {
        require((1..=4).contains(&bits) && words.is_power_of_two() && words <= 16, || {
            "a slice has 1 to 4 bits, and 1, 2, 4, 8 or 16 words".to_owned()
        })?;
        Ok(Self { bits, words, merged_sources: false })
    }

    /// The paper's slice of five modules: C with one module for both sources, and with function 5 as
    /// F = R XOR CI and CO = S, which shows both.
    #[must_use]
    pub fn with_five_modules() -> Self {
        Self { bits: 1, words: 1, merged_sources: true }
    }

    /// The length of a sequence for one slice by the paper's formula, which overlaps nothing.
    #[must_use]
    pub fn formula_length(self) -> usize {
        64 + (1 << (2 * self.bits + 4)) + 16 * self.words.pow(2)
    }

    /// An array of slices, with its modules marked. All registers start at 0.
    ///
    /// # Errors
    /// If there is no slice, or they have more than 256 bits.
    pub fn netlist(self, slices: usize) -> Result<Netlist, TestabilityError> {
        let width = slices.saturating_mul(self.bits);
        require((1..=MOST_BITS).contains(&width), || format!("a processor has 1 to {MOST_BITS} bits"))?;
        let mut builder = Builder::new("processor");
        let (code, data) = (builder.input_bus("i", CODE), builder.input_bus("d", width));
        let [mut carry, below, above] = ["ci", "ri", "li"].map(|name| builder.input(name));
        let [read, address] = ["read", "address"].map(|name| optional_input(&mut builder, name, bits_for(self.words)));
        let mut register = || (0..width).map(|_| builder.flip_flop(Some(false))).collect::<Vec<Signal>>();
        let (ram, t): (Vec<Vec<Signal>>, _) = ((0..self.words).map(|_| register()).collect(), register());
        let modules = self.modules()?;

        let mut results = vec![below];
        for slice in 0..slices {
            let (mut r, mut s) = (Vec::new(), Vec::new());
            for bit in slice * self.bits..(slice + 1) * self.bits {
                let [for_r, for_s] = [&read, &address].map(|address| {
                    let level = |words: Vec<Signal>, &select: &Signal| {
                        words
                            .chunks(2)
                            .flat_map(|pair| builder.cell(&modules.read, &[select, pair[0], pair[1]]))
                            .collect()
                    };
                    address.iter().fold(ram.iter().map(|word| word[bit]).collect(), level)[0]
                });
                let pins = |more: &[Signal]| [&code[..3], more].concat();
                let sources = match &modules.sources {
                    Sources::Merged(both) => builder.cell(both, &pins(&[data[bit], for_r, t[bit]])),
                    Sources::Apart(r, s) => {
                        [builder.cell(r, &pins(&[data[bit], for_r])), builder.cell(s, &pins(&[for_s, t[bit]]))].concat()
                    }
                };
                r.push(sources[0]);
                s.push(sources[1]);
            }
            results.extend(builder.cell(&modules.alu, &[&code[3..6], &[carry], &r, &s].concat()));
            carry = results.pop().unwrap_or(carry);
        }
        builder.output_bus("y", &results[1..]);
        builder.output("co", carry);
        results.push(above);

        let mut selects = vec![Vec::new(); self.words];
        for (word, select) in selects.iter_mut().enumerate().filter(|_| self.words > 1) {
            *select = builder.cell(&cell_of(address.len(), 1, |at| usize::from(at == word))?, &address);
        }
        for (bit, around) in results.windows(3).enumerate() {
            let shifted = builder.cell(&modules.shifter, &[&code[8..], around].concat())[0];
            let words = ram.iter().zip(&selects).map(|(word, select)| (word[bit], &modules.word, &select[..]));
            for (state, module, select) in words.chain([(t[bit], &modules.t, &[][..])]) {
                let next = builder.cell(module, &[&code[6..8], &[shifted, state], select].concat())[0];
                builder.connect_flip_flop(state, next);
            }
        }
        Ok(builder.finish()?)
    }

    fn modules(self) -> Result<Modules, NetlistError> {
        let pin = |word: usize, pin: usize| word >> pin & 1;
        let r = |code: usize, d: usize, a: usize| [0, 0, d, d, a, a, d, a][code % 8];
        let s = |code: usize, a: usize, t: usize| [a, t, a, t, a, t, 0, 0][code % 8];
        let sources = match self.merged_sources {
            true => Sources::Merged(cell_of(6, 2, |x| r(x, pin(x, 3), pin(x, 4)) + 2 * s(x, pin(x, 4), pin(x, 5)))?),
            false => Sources::Apart(
                cell_of(5, 1, |x| r(x, pin(x, 3), pin(x, 4)))?,
                cell_of(5, 1, |x| s(x, pin(x, 3), pin(x, 4)))?,
            ),
        };
        let ones = (1 << self.bits) - 1;
        let alu = |x: usize| {
            let (carry, r, s) = (pin(x, 3), x >> 4 & ones, x >> 4 >> self.bits);
            let logic = |f: usize| f & ones | carry << self.bits;
            let fifth = if self.merged_sources { (r ^ carry) + 2 * s } else { logic(!r & s) };
            let sums = [r + s, s + (r ^ ones), r + (s ^ ones)].map(|sum| sum + carry);
            [sums[0], sums[1], sums[2], logic(r | s), logic(r & s), fifth, logic(r ^ s), logic(!(r ^ s))][x % 8]
        };
        let register = |x: usize, loads: bool| pin(x, if loads { 2 } else { 3 });
        let has_ram = self.words > 1;
        Ok(Modules {
            sources,
            alu: cell_of(4 + 2 * self.bits, self.bits + 1, alu)?,
            shifter: cell_of(5, 1, |x| [pin(x, 3), pin(x, 2), pin(x, 4), 0][x % 4])?,
            read: cell_of(3, 1, |x| pin(x, 1 + x % 2))?,
            word: cell_of(4 + usize::from(has_ram), 1, |x| register(x, x % 2 == 0 && (pin(x, 4) == 1 || !has_ram)))?,
            t: cell_of(4, 1, |x| register(x, pin(x, 0) != pin(x, 1)))?,
        })
    }

    /// An array of slices, and a test sequence. For slices of one bit and one word, it is the same
    /// sequence at any number of them, repeated along the word. For others it is searched for anew.
    ///
    /// # Errors
    /// As for [`netlist`](Self::netlist), or if the array is too large to simulate.
    pub fn tests(self, slices: usize) -> Result<GradedTests, TestabilityError> {
        let array = self.netlist(slices)?;
        if (self.bits, self.words) != (1, 1) {
            return sequence(&array, 0);
        }
        // An error in Y or CO always reaches an output, so each slice can be tested as if it were alone.
        let slice = Network::new(&self.netlist(1)?)?;
        let row = |ring: Vec<Vec<bool>>| {
            let data = (0..slices).map(|at| ring[at % PERIOD][CODE]);
            let ends = [ring[0][CODE + 1], ring[0][CODE + 2], ring[(slices - 1) % PERIOD][CODE + 3]];
            ring[0][..CODE].iter().copied().chain(data).chain(ends).collect::<Vec<bool>>()
        };
        let inputs = |free: &[u64], states: &[Words]| ring_inputs(&slice, free, states);
        let steps = search::shortest(&slice, &Freedom { copies: PERIOD, bits: CODE + PERIOD + 1, inputs: &inputs }, 0);
        grade(&array, Patterns::from_rows(array.inputs().len(), steps.into_iter().map(row))?)
    }
}

/// The inputs of slices in a ring, from an instruction, their data, and a carry for where that is free.
fn ring_inputs(slice: &Network, free: &[u64], states: &[Words]) -> Vec<Words> {
    let mut inputs: Vec<Words> = (0..PERIOD).map(|at| [&free[..CODE], &[free[CODE + at], 0, 0, 0]].concat()).collect();
    let (mut carry, mut results) = (free[CODE + PERIOD], [0; PERIOD]);
    // The ring's carry out is constant or its carry in, so the second round agrees with itself.
    for at in (0..PERIOD).chain(0..PERIOD) {
        inputs[at][CODE + 1] = carry;
        let values = slice.evaluate(&inputs[at], &states[at], |_, _| {});
        [results[at], carry] = [0, 1].map(|output| values[slice.logic.outputs()[output]]);
    }
    for (at, inputs) in inputs.iter_mut().enumerate() {
        inputs[CODE + 2..].copy_from_slice(&[results[(at + PERIOD - 1) % PERIOD], results[(at + 1) % PERIOD]]);
    }
    inputs
}

enum Sources {
    Apart(CellType, CellType),
    Merged(CellType),
}

struct Modules {
    sources: Sources,
    alu: CellType,
    shifter: CellType,
    /// One node of a tree that reads the RAM.
    read: CellType,
    word: CellType,
    t: CellType,
}
