//! Boolean functions of up to six inputs.

use smallvec::SmallVec;

/// What a cell's output computes from up to six inputs, in a form that is quick to simulate.
///
/// ```
/// use carryforge_timing::Function;
///
/// let [a, b, ..] = Function::VARIABLES;
/// let nand = Function::new(!(a & b));
/// assert_eq!(nand.evaluate(|pin| [[0b1100], [0b1010]][pin]), [!0b1000]);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Function {
    table: u64,
    /// Each product's inputs, and those of them that are inverted, as bit masks.
    cubes: SmallVec<[(u8, u8); 8]>,
    inverted: bool,
}

impl Function {
    /// The truth table of each input. Row `r` of a table is its bit `r`.
    pub const VARIABLES: [u64; 6] = [
        0xaaaa_aaaa_aaaa_aaaa,
        0xcccc_cccc_cccc_cccc,
        0xf0f0_f0f0_f0f0_f0f0,
        0xff00_ff00_ff00_ff00,
        0xffff_0000_ffff_0000,
        0xffff_ffff_0000_0000,
    ];

    /// The function with a truth table over all six [`VARIABLES`](Self::VARIABLES).
    pub fn new(table: u64) -> Self {
        let (on, off) = (cover(table), cover(!table));
        let literals = |cubes: &[(u8, u8)]| cubes.iter().map(|(used, _)| used.count_ones()).sum::<u32>();
        let inverted = literals(&off) < literals(&on);
        Self { table, cubes: if inverted { off } else { on }, inverted }
    }

    /// The truth table.
    pub fn table(&self) -> u64 {
        self.table
    }

    /// Evaluates `64 * N` patterns, given the words on each input.
    #[inline]
    pub fn evaluate<const N: usize>(&self, input: impl Fn(usize) -> [u64; N]) -> [u64; N] {
        let mask = |set: bool| if set { !0 } else { 0 };
        let mut sum = [0; N];
        for &(mut used, negated) in &self.cubes {
            let mut product = [!0; N];
            while used != 0 {
                let pin = used.trailing_zeros();
                used &= used - 1;
                let (words, flip) = (input(pin as usize), mask(negated >> pin & 1 == 1));
                product = std::array::from_fn(|word| product[word] & (words[word] ^ flip));
            }
            sum = std::array::from_fn(|word| sum[word] | product[word]);
        }
        sum.map(|word| word ^ mask(self.inverted))
    }
}

/// The table with one input fixed.
pub(crate) fn cofactor(table: u64, input: usize, value: bool) -> u64 {
    let (variable, shift) = (Function::VARIABLES[input], 1 << input);
    if value {
        (table & variable) | (table & variable) >> shift
    } else {
        (table & !variable) | (table & !variable) << shift
    }
}

/// Primes that cover the table, each grown from the first row that is still uncovered.
fn cover(table: u64) -> SmallVec<[(u8, u8); 8]> {
    let rows = |used: u8, row: u8| {
        let pins = (0..6).filter(|pin| used >> pin & 1 == 1);
        pins.fold(!0, |all, pin| {
            all & if row >> pin & 1 == 1 { Function::VARIABLES[pin] } else { !Function::VARIABLES[pin] }
        })
    };
    let (mut cubes, mut left) = (SmallVec::new(), table);
    while left != 0 {
        let row = left.trailing_zeros() as u8;
        let used = (0..6)
            .fold(63, |used, pin| if rows(used & !(1 << pin), row) & !table == 0 { used & !(1 << pin) } else { used });
        cubes.push((used, !row & used));
        left &= !rows(used, row);
    }
    cubes
}
