//! Arithmetic blocks, and their exact results with a fault.

use std::fmt;
use std::str::FromStr;

use super::CellTable;
use super::table::error_of;
use crate::BistError;
use crate::error::require;
use crate::words::low_bits;

/// What a multiplier or a comparator delivers. It parses from and prints as its name on the command line.
///
/// A multiplier's *low part* is as wide as its second operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Observation {
    /// `full`: the whole product.
    Full,
    /// `truncated`: the product without its low part, or the comparison alone.
    Truncated,
    /// `xor1`: the parity of the low part is added to the rest, or that of the difference to the comparison.
    Xor1,
    /// `xor2`: the same with the parity of bits 2, 4, 6 and so on.
    Xor2,
    /// `xor4`: the same with the parity of bits 4, 8, 12 and so on.
    Xor4,
    /// `add`: the low part is added to the rest of the product.
    Add,
}

impl Observation {
    /// Every scheme.
    pub const ALL: &[Self] = &[Self::Full, Self::Truncated, Self::Xor1, Self::Xor2, Self::Xor4, Self::Add];

    fn taps(self) -> u64 {
        match self {
            Self::Xor1 => !0,
            Self::Xor2 => 0x5555_5555_5555_5554,
            Self::Xor4 => 0x1111_1111_1111_1110,
            Self::Full | Self::Truncated | Self::Add => 0,
        }
    }
}

impl fmt::Display for Observation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Observation {
    type Err = BistError;

    fn from_str(name: &str) -> Result<Self, BistError> {
        Self::ALL.iter().copied().find(|known| known.to_string().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let known: Vec<String> = Self::ALL.iter().map(Self::to_string).collect();
            BistError::Parameter(format!("`{name}` is no observation scheme: they are {}", known.join(", ")))
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Adder,
    Subtractor,
    Comparator,
    Multiplier,
}

/// The rows in which each fault of an inverter makes it wrong: its input at 0 and at 1, then its output.
const INVERTER_FLIPS: [[u8; 8]; 4] =
    [[0, 1, 0, 0, 0, 0, 0, 0], [1, 0, 0, 0, 0, 0, 0, 0], [1, 0, 0, 0, 0, 0, 0, 0], [0, 1, 0, 0, 0, 0, 0, 0]];

/// An unsigned ripple adder, subtractor, comparator or array multiplier, of one kind of full adder.
///
/// Its faults are numbered from 0: those of the table for each cell in turn, and then four for each
/// inverter. A multiplier's AND gates and the gates of an observation scheme have none.
///
/// ```
/// use carryforge_bist::functional::{Block, CellTable};
///
/// let adder = Block::adder(8, &CellTable::default())?;
/// assert_eq!((adder.fault_count(), adder.fault_name(0)), (240, "cell0:a->n3.0/0".to_owned()));
/// assert_eq!((adder.eval([5, 2], None), adder.eval([5, 2], Some(0))), (7, 6));
/// # Ok::<(), carryforge_bist::BistError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Block {
    pub(super) kind: Kind,
    pub(super) widths: [usize; 2],
    pub(super) observation: Observation,
    /// The bits whose parity is observed.
    pub(super) taps: u64,
    pub(super) table: CellTable,
}

/// A cell or an inverter, with what its place tells.
#[derive(Clone, Copy, Debug)]
pub(super) enum Site {
    Ripple { bit: usize },
    Inverter { bit: usize },
    Array { i: usize, j: usize },
}

impl Block {
    /// The most bits in an operand. [`AdderNetwork`](super::AdderNetwork) has no such limit.
    pub const MAX_WIDTH: usize = 64;

    fn new(kind: Kind, widths: [usize; 2], observation: Observation, table: &CellTable) -> Result<Self, BistError> {
        let allowed = if kind == Kind::Multiplier { 2 } else { 1 }..=Self::MAX_WIDTH;
        require(widths.iter().all(|width| allowed.contains(width)), || {
            format!("an operand of this block has from {} to {} bits", allowed.start(), allowed.end())
        })?;
        Ok(Self { kind, widths, observation, taps: observation.taps() & low_bits(widths[1]), table: table.clone() })
    }

    /// `x + y`, without a carry in or out.
    ///
    /// # Errors
    /// If the width is not from 1 to 64.
    pub fn adder(width: usize, table: &CellTable) -> Result<Self, BistError> {
        Self::new(Kind::Adder, [width; 2], Observation::Full, table)
    }

    /// `x - y`, without a borrow out.
    ///
    /// # Errors
    /// If the width is not from 1 to 64.
    pub fn subtractor(width: usize, table: &CellTable) -> Result<Self, BistError> {
        Self::new(Kind::Subtractor, [width; 2], Observation::Full, table)
    }

    /// `x > y`, as the borrow of `y - x`.
    ///
    /// # Errors
    /// If the width is not from 1 to 64, or the observation is `Full` or `Add`.
    pub fn comparator(width: usize, observation: Observation, table: &CellTable) -> Result<Self, BistError> {
        let fits = !matches!(observation, Observation::Full | Observation::Add);
        require(fits, || format!("a comparator is observed as truncated, xor1, xor2 or xor4, not as {observation}"))?;
        Self::new(Kind::Comparator, [width; 2], observation, table)
    }

    /// `x * y`, in a carry-save array with a row for each bit of `y`, of which the last ripples.
    ///
    /// # Errors
    /// If a width is not from 2 to 64.
    pub fn multiplier(widths: [usize; 2], observation: Observation, table: &CellTable) -> Result<Self, BistError> {
        Self::new(Kind::Multiplier, widths, observation, table)
    }

    /// The bits of each operand. A pattern has `x` and then `y`.
    #[must_use]
    pub fn widths(&self) -> [usize; 2] {
        self.widths
    }

    pub(super) fn cell_count(&self) -> usize {
        if self.kind == Kind::Multiplier { (self.widths[0] - 1) * self.widths[1] } else { self.widths[0] }
    }

    pub(super) fn inverter_count(&self) -> usize {
        if matches!(self.kind, Kind::Subtractor | Kind::Comparator) { self.widths[0] } else { 0 }
    }

    /// The gates that have faults.
    #[must_use]
    pub fn gate_count(&self) -> usize {
        self.cell_count() * self.table.faults().netlist().gate_count() + self.inverter_count()
    }

    /// The number of faults, redundant ones included.
    #[must_use]
    pub fn fault_count(&self) -> usize {
        self.cell_count() * self.table.flips().len() + self.inverter_count() * INVERTER_FLIPS.len()
    }

    /// A fault's cell or inverter, and its name there.
    ///
    /// # Panics
    /// If there is no such fault.
    #[must_use]
    pub fn fault_name(&self, fault: usize) -> String {
        let (site, local) = self.locate(fault);
        match self.site(site) {
            Site::Inverter { bit } => format!("inverter{bit}:{}/{}", ["in", "out"][local / 2], local % 2),
            _ => format!("cell{site}:{}", self.table.faults().name(self.table.id(local))),
        }
    }

    /// The result, with one fault or none. Bits above an operand's width are ignored.
    ///
    /// # Panics
    /// If there is no such fault.
    #[must_use]
    pub fn eval(&self, operands: [u64; 2], fault: Option<usize>) -> u128 {
        self.eval_at(operands, fault.map(|fault| self.resolve(fault)))
    }

    pub(super) fn resolve(&self, fault: usize) -> (Site, [u8; 8]) {
        let (site, local) = self.locate(fault);
        let site = self.site(site);
        (site, self.flips(site)[local])
    }

    #[inline]
    pub(super) fn eval_at(&self, [x, y]: [u64; 2], fault: Option<(Site, [u8; 8])>) -> u128 {
        let operands = [x & low_bits(self.widths[0]), y & low_bits(self.widths[1])];
        let exact = self.exact(operands);
        self.observe(fault.map_or(exact, |(site, flips)| {
            let row = self.row(site, operands);
            site.superpose(exact, row, flips[row])
        }))
    }

    /// A fault's site, and its number there.
    pub(super) fn locate(&self, fault: usize) -> (usize, usize) {
        assert!(fault < self.fault_count(), "fault {fault} of {}", self.fault_count());
        let each = self.table.flips().len();
        match fault.checked_sub(self.cell_count() * each) {
            Some(rest) => (self.cell_count() + rest / INVERTER_FLIPS.len(), rest % INVERTER_FLIPS.len()),
            None => (fault / each, fault % each),
        }
    }

    pub(super) fn site(&self, index: usize) -> Site {
        match index.checked_sub(self.cell_count()) {
            Some(bit) => Site::Inverter { bit },
            None if self.kind != Kind::Multiplier => Site::Ripple { bit: index },
            None => Site::Array { i: index % (self.widths[0] - 1), j: 1 + index / (self.widths[0] - 1) },
        }
    }

    pub(super) fn flips(&self, site: Site) -> &[[u8; 8]] {
        if matches!(site, Site::Inverter { .. }) { &INVERTER_FLIPS } else { self.table.flips() }
    }

    /// What a ripple block's cells add: their inputs `a` and `b`, and the carry in.
    #[inline]
    fn addends(&self, [x, y]: [u64; 2]) -> (u64, u64, u64) {
        match self.kind {
            Kind::Subtractor => (x, !y & low_bits(self.widths[0]), 1),
            Kind::Comparator => (y, !x & low_bits(self.widths[0]), 1),
            Kind::Adder | Kind::Multiplier => (x, y, 0),
        }
    }

    /// The sum of all cells' outputs, before any is dropped.
    #[inline]
    pub(super) fn exact(&self, operands: [u64; 2]) -> u128 {
        let (a, b, carry) = self.addends(operands);
        let (a, b) = (u128::from(a), u128::from(b));
        if self.kind == Kind::Multiplier { a * b } else { a + b + u128::from(carry) }
    }

    #[inline]
    fn parity(&self, exact: u128) -> u64 {
        u64::from((exact as u64 & self.taps).count_ones() & 1)
    }

    #[inline]
    pub(super) fn observe(&self, exact: u128) -> u128 {
        let (mask, upper) = (low_bits(self.widths[0]), (exact >> self.widths[1]) as u64);
        u128::from(match (self.kind, self.observation) {
            (Kind::Multiplier, Observation::Full) => return exact,
            (Kind::Multiplier, Observation::Add) => upper.wrapping_add(exact as u64 & low_bits(self.widths[1])) & mask,
            (Kind::Multiplier, _) => upper.wrapping_add(self.parity(exact)) & mask,
            (Kind::Comparator, _) => !upper & 1 ^ self.parity(exact),
            (Kind::Adder | Kind::Subtractor, _) => exact as u64 & mask,
        })
    }

    /// The inputs of a site, which its own fault cannot change.
    #[inline]
    pub(super) fn row(&self, site: Site, operands: [u64; 2]) -> usize {
        let (a, b, carry) = self.addends(operands);
        match site {
            Site::Inverter { bit } => (!b >> bit & 1) as usize,
            Site::Ripple { bit } => {
                let carries = a ^ b ^ a.wrapping_add(b).wrapping_add(carry);
                (a >> bit & 1 | (b >> bit & 1) << 1 | (carries >> bit & 1) << 2) as usize
            }
            Site::Array { i, j } if j < self.widths[1] => carry_save_row(operands, i, j),
            Site::Array { i, j } => {
                let exact = self.exact(operands);
                let sum = (((exact >> j) as u64).wrapping_add(self.parity(exact)) >> i & 1) as usize;
                let (a, c) =
                    (partial_sum(operands, i + 1, j - 1), 0b1110_1000 >> carry_save_row(operands, i, j - 1) & 1);
                a | (a ^ c ^ sum) << 1 | c << 2
            }
        }
    }
}

/// The sum output of array cell `(i, j)`: only the bits of `x` from `i` up, and of `y` up to `j`, reach it.
#[inline]
fn partial_sum([x, y]: [u64; 2], i: usize, j: usize) -> usize {
    ((x >> i).wrapping_mul(y & low_bits(j + 1)) >> j & 1) as usize
}

#[inline]
fn carry_save_row(operands: [u64; 2], i: usize, j: usize) -> usize {
    let (a, b) = (partial_sum(operands, i + 1, j - 1), (operands[0] >> i & operands[1] >> j & 1) as usize);
    a | b << 1 | (a ^ b ^ partial_sum(operands, i, j)) << 2
}

impl Site {
    /// The block's exact result when this site inverts the outputs in `flip`.
    #[inline]
    pub(super) fn superpose(self, exact: u128, row: usize, flip: u8) -> u128 {
        let (error, weight) = match self {
            Self::Inverter { bit } => ((2 * row as i8 - 1) * flip as i8, bit),
            Self::Ripple { bit } => (error_of(row, flip), bit),
            Self::Array { i, j } => (error_of(row, flip), i + j),
        };
        exact.wrapping_add_signed(i128::from(error) << weight)
    }
}
