use carryforge_netlist::Netlist;

use crate::TestabilityError;
use crate::cell_logic::{bits_of, word_of};
use crate::error::require;

/// The sets of switched outputs and their sources that are tried.
const MOST_SWITCHINGS: usize = 200_000;

/// A cell with as many output bits as input bits. Each output bit feeds the same bit of another cell.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WordCell {
    pub(super) table: Vec<usize>,
}

impl WordCell {
    /// The most bits.
    pub const MAX_WIDTH: usize = 10;

    /// The cell that computes `function`.
    ///
    /// # Errors
    /// If the width is 0 or too great, or an output does not fit it.
    pub fn new(width: usize, function: impl Fn(usize) -> usize) -> Result<Self, TestabilityError> {
        require((1..=Self::MAX_WIDTH).contains(&width), || {
            format!("a cell has 1 to {} bits, not {width}", Self::MAX_WIDTH)
        })?;
        let table: Vec<usize> = (0..1 << width).map(function).collect();
        require(table.iter().all(|&output| output < table.len()), || format!("an output does not fit {width} bits"))?;
        Ok(Self { table })
    }

    /// The cell of a netlist, whose first input and first output are bit 0.
    ///
    /// # Errors
    /// If it has flip-flops or not as many outputs as inputs, or as for [`new`](Self::new).
    pub fn from_netlist(cell: &Netlist) -> Result<Self, TestabilityError> {
        let width = cell.inputs().len();
        require(cell.is_combinational() && cell.outputs().len() == width, || {
            "a cell has no flip-flops, and as many outputs as inputs".to_owned()
        })?;
        Self::new(width, |word| word_of(&cell.evaluate(&bits_of(word, width).collect::<Vec<_>>())))
    }

    /// The bits in a word.
    #[must_use]
    pub fn width(&self) -> usize {
        self.table.len().ilog2() as usize
    }

    /// The output of each input word.
    #[must_use]
    pub fn table(&self) -> &[usize] {
        &self.table
    }

    fn counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.table.len()];
        self.table.iter().for_each(|&output| counts[output] += 1);
        counts
    }

    /// The most inputs that share one output. It is 1 for a bijection.
    #[must_use]
    pub fn multiplicity(&self) -> usize {
        self.counts().into_iter().max().unwrap_or(0)
    }

    /// The output bits that are not 1 for half of the inputs. The paper inverts these in test mode.
    #[must_use]
    pub fn unbalanced_outputs(&self) -> usize {
        let is_unbalanced =
            |bit: &usize| 2 * self.table.iter().filter(|&&output| output >> bit & 1 == 1).count() != self.table.len();
        (0..self.width()).filter(is_unbalanced).map(|bit| 1 << bit).sum()
    }

    /// Whether one added wire that inverts the outputs of `mask` can make the cell a bijection.
    #[must_use]
    pub fn is_repaired_by(&self, mask: usize) -> bool {
        let counts = self.counts();
        mask < counts.len() && (0..counts.len()).all(|word| counts[word] + counts[word ^ mask] == 2)
    }

    /// A bijection with the fewest added top bits, which is this cell while they enter as 0.
    ///
    /// Where it can, one added input only inverts some outputs, and the added output copies an input.
    ///
    /// # Errors
    /// If it would be wider than [`MAX_WIDTH`](Self::MAX_WIDTH).
    pub fn augmented(&self) -> Result<Self, TestabilityError> {
        let (width, size) = (self.width(), self.table.len());
        let added = self.multiplicity().next_power_of_two().ilog2() as usize;
        require(width + added <= Self::MAX_WIDTH, || format!("the cell would need {} bits", width + added))?;
        let mut masks: Vec<usize> = (0..size).collect();
        masks.sort_by_key(|&mask| (mask != self.unbalanced_outputs(), mask.count_ones()));
        if let Some(mask) = masks.into_iter().find(|&mask| added == 1 && self.is_repaired_by(mask)) {
            let old = |word: usize| self.table[word % size] ^ (mask * (word / size));
            let copies = (0..=width)
                .map(|bit| Self { table: (0..2 * size).map(|word| old(word) | (word >> bit & 1) << width).collect() });
            return Ok(copies
                .into_iter()
                .find(|cell| cell.multiplicity() == 1)
                .unwrap_or_else(|| Self { table: numbered((0..2 * size).map(old), size) }));
        }
        let mut table = numbered(self.table.iter().copied(), size);
        let mut unused: Vec<usize> = (0..size << added).filter(|word| !table.contains(word)).collect();
        for word in size..size << added {
            let nearest = (0..unused.len()).min_by_key(|&at| (unused[at] ^ table[word % size]).count_ones());
            table.extend(nearest.map(|at| unused.swap_remove(at)));
        }
        Ok(Self { table })
    }

    /// A bijection that differs from this cell in the fewest outputs, each of which copies an input. A
    /// multiplexer can switch to it in test mode. The search is limited, and may end without one.
    #[must_use]
    pub fn switched(&self) -> Option<Self> {
        let width = self.width();
        let mut sets: Vec<usize> = (0..self.table.len()).collect();
        sets.sort_by_key(|set| set.count_ones());
        let choices = sets
            .into_iter()
            .flat_map(|set| (0..width.saturating_pow(set.count_ones())).map(move |sources| (set, sources)));
        let cell = |(set, sources): (usize, usize)| {
            let switched = || {
                (0..width)
                    .filter(|bit| set >> bit & 1 == 1)
                    .zip(0..)
                    .map(|(bit, at)| (bit, sources / width.pow(at) % width))
            };
            let output = |(word, old): (usize, &usize)| {
                switched().fold(old & !set, |output, (bit, source)| output | (word >> source & 1) << bit)
            };
            Self { table: self.table.iter().enumerate().map(output).collect() }
        };
        choices.take(MOST_SWITCHINGS).map(cell).find(|cell| cell.multiplicity() == 1)
    }
}

/// Tells equal words apart by their number among each other, in the bits above `size`.
fn numbered(words: impl Iterator<Item = usize>, size: usize) -> Vec<usize> {
    let mut seen = vec![0; size];
    let number = |word: usize| {
        seen[word] += 1;
        word + size * (seen[word] - 1)
    };
    words.map(number).collect()
}
