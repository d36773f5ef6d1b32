//! The thesis's two cost models: efforts by formula (Table IV.1), and modules by size (Table V.1).

use super::machine::{Addend, Machine};

/// The three efforts of a division, by Table IV.1 of Liu's thesis. All methods also spend `width` squared
/// partial-product bits on their remainders.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Efforts {
    /// The bits in tables.
    pub memory_bits: f64,
    /// The further partial-product bits.
    pub partial_product_bits: f64,
    /// The iterations.
    pub iterations: f64,
}

/// Delay, area and power in units of a full adder, by Table V.1 of Liu's thesis.
///
/// ```
/// use carryforge_datapath::Cost;
/// assert_eq!(Cost::adder(16).delay, 3.5);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// The delay of one whole operation.
    pub delay: f64,
    /// The area.
    pub area: f64,
    /// Each module's area times its uses in one operation.
    pub power: f64,
}

impl Cost {
    fn module(delay: f64, area: f64) -> Self {
        Self { delay: delay.max(0.0), area, power: area }
    }

    /// The reduction of `rows` partial products of `width` bits to two.
    #[must_use]
    pub fn array(width: usize, rows: usize) -> Self {
        let (n, m) = (width as f64, rows as f64);
        Self::module(1.5 * libm::log2(m) - 1.5, 1.15 * n * m + 0.7 * n)
    }

    /// A fast adder.
    #[must_use]
    pub fn adder(width: usize) -> Self {
        let n = width.max(1) as f64;
        Self::module(0.5 * libm::log2(n) + 1.5, 0.3 * n * (libm::log2(n) + 2.0))
    }

    /// A table of 2 to the `index_bits` words of `width` bits. The thesis's formula for its area is garbled, and
    /// is taken as `1.3 (2^(n-4) + 1) m / n`.
    #[must_use]
    pub fn table(index_bits: usize, width: usize) -> Self {
        let (n, m) = (index_bits.max(1) as f64, width as f64);
        Self::module(n - 2.0, 1.3 * (libm::exp2(n - 4.0) + 1.0) * m / n)
    }
}

/// A word's width, and when it is ready.
pub(super) type Timed = (usize, f64);

/// Adds up the area of arrays, adders and tables. Multiplexers, inverters and registers are free.
#[derive(Default)]
pub(super) struct Accountant {
    pub(super) area: f64,
}

impl Accountant {
    fn pay(&mut self, cost: Cost) -> f64 {
        self.area += cost.area;
        cost.delay
    }

    /// Pays for the products among some addends, and tells when all are ready.
    fn multiply(&mut self, addends: &[Addend<'_, Timed>]) -> f64 {
        let reduce = |addend: &Addend<'_, Timed>| match (addend.word, addend.factor) {
            (a, Some(b)) if a.0.min(b.0) > 1 => a.1.max(b.1) + self.pay(Cost::array(a.0.max(b.0), a.0.min(b.0))),
            (a, b) => b.map_or(a.1, |b| a.1.max(b.1)),
        };
        addends.iter().map(reduce).fold(0.0, f64::max)
    }
}

impl Machine for Accountant {
    type Word = Timed;

    fn width(&self, word: &Timed) -> usize {
        word.0
    }

    fn constant(&mut self, _: u64, width: usize) -> Timed {
        (width, 0.0)
    }

    fn slice(&mut self, word: &Timed, _: usize, width: usize) -> Timed {
        (width, word.1)
    }

    fn join(&mut self, low: &Timed, high: &Timed) -> Timed {
        (low.0 + high.0, low.1.max(high.1))
    }

    fn invert_if(&mut self, flag: &Timed, word: &Timed) -> Timed {
        (word.0, word.1.max(flag.1))
    }

    fn select(&mut self, flag: &Timed, if_set: &Timed, if_clear: &Timed) -> Timed {
        (if_set.0, flag.1.max(if_set.1).max(if_clear.1))
    }

    fn is_zero(&mut self, word: &Timed) -> Timed {
        (1, word.1)
    }

    fn look_up(&mut self, index: &Timed, width: usize, _: &dyn Fn(u64) -> u64) -> Timed {
        (width, index.1 + self.pay(Cost::table(index.0, width)))
    }

    fn sum(&mut self, width: usize, addends: &[Addend<'_, Timed>]) -> Timed {
        (width, self.multiply(addends) + self.pay(Cost::adder(width)))
    }

    /// A row of full adders for each addend past the second.
    fn carry_save_sum(&mut self, width: usize, addends: &[Addend<'_, Timed>]) -> [Timed; 2] {
        let rows = addends.iter().filter(|addend| addend.word.0 > 1).count().saturating_sub(2);
        [(width, self.multiply(addends) + self.pay(Cost::module(rows as f64, (rows * width) as f64))); 2]
    }
}
