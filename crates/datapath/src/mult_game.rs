//! A compressor tree as a sequence of choices.

use carryforge_netlist::GateSink;

use crate::bit::{Bit, Folding};
use crate::reduction::Reducer;
use crate::term::Dot;
use crate::{CellDelays, DatapathError, MAX_WIDTH, Sum};

/// A move of a [`MultGame`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Action {
    /// Adds the three earliest bits; `0` in an action string.
    FullAdder,
    /// Adds the two earliest bits; `1` in an action string.
    HalfAdder,
}

/// The game of Lai, Liu, Pan and Luo, "Scalable and Effective Arithmetic Tree Generation for Adder and
/// Multiplier Designs" (2024), for unsigned operands.
///
/// Each move puts a cell on the earliest bits of the lowest column that has more than two. Time is counted
/// in gates: a half adder is an XOR and an AND, and a full adder two of them and an OR.
///
/// ```
/// use carryforge_datapath::{Action, MultGame};
///
/// let mut game = MultGame::new(4, 4)?;
/// while !game.is_finished() {
///     game.play(Action::FullAdder);
/// }
/// assert_eq!((game.actions(), game.latest()), ("000000".to_owned(), 8));
/// assert_eq!(MultGame::from_actions(4, 4, "000000")?, game);
/// # Ok::<(), carryforge_datapath::DatapathError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MultGame {
    widths: [usize; 2],
    /// The time and number of each waiting bit, in rising order. The partial products are numbered first,
    /// and then each cell's sum and carry.
    columns: Vec<Vec<(u32, usize)>>,
    /// The column and the inputs of each cell.
    cells: Vec<(usize, Vec<usize>)>,
    column: usize,
    latest: u32,
}

impl MultGame {
    /// The partial products of two operands, each at time 1.
    ///
    /// # Errors
    /// If a width is 0 or past [`MAX_WIDTH`].
    pub fn new(a_width: usize, b_width: usize) -> Result<Self, DatapathError> {
        let widths = [a_width, b_width];
        widths.iter().try_for_each(|&width| DatapathError::check("an operand's width", width, 1..=MAX_WIDTH))?;
        let mut columns = vec![Vec::new(); a_width + b_width];
        (0..a_width * b_width).for_each(|bit| columns[bit / b_width + bit % b_width].push((1, bit)));
        let mut game = Self { widths, columns, cells: Vec::new(), column: 0, latest: 1 };
        game.advance();
        Ok(game)
    }

    /// The finished game that a string of `0` and `1` stands for.
    ///
    /// # Errors
    /// If a width is out of range, or the string has another character or does not end with the game.
    pub fn from_actions(a_width: usize, b_width: usize, actions: &str) -> Result<Self, DatapathError> {
        let mut game = Self::new(a_width, b_width)?;
        for (position, character) in actions.chars().enumerate() {
            let refuse = |problem| Err(DatapathError::Actions { position, problem });
            match character {
                _ if game.is_finished() => return refuse("the tree is already finished"),
                '0' => game.play(Action::FullAdder),
                '1' => game.play(Action::HalfAdder),
                _ => return refuse("an action is 0 for a full adder, or 1 for a half adder"),
            }
        }
        game.check_finished().map(|()| game)
    }

    fn check_finished(&self) -> Result<(), DatapathError> {
        let problem = "the actions end while a column still has more than two bits";
        if self.is_finished() { Ok(()) } else { Err(DatapathError::Actions { position: self.cells.len(), problem }) }
    }

    fn advance(&mut self) {
        self.column += self.columns[self.column..].iter().take_while(|column| column.len() <= 2).count();
    }

    /// Whether no column has more than two bits.
    #[must_use]
    pub fn is_finished(&self) -> bool {
        self.column == self.columns.len()
    }

    /// The column of the next move. In a finished game it is the product's width.
    #[must_use]
    pub fn column(&self) -> usize {
        self.column
    }

    /// The times of the bits in a column, the earliest first.
    pub fn times(&self, column: usize) -> impl Iterator<Item = u32> {
        self.columns.get(column).into_iter().flatten().map(|&(time, _)| time)
    }

    /// The latest time of any bit so far.
    #[must_use]
    pub fn latest(&self) -> u32 {
        self.latest
    }

    /// How many half adders the column of the next move has.
    #[must_use]
    pub fn half_adders_in_column(&self) -> usize {
        let here = self.cells.iter().rev().take_while(|(column, _)| *column == self.column);
        here.filter(|(_, inputs)| inputs.len() == 2).count()
    }

    /// Makes a move. In a finished game it does nothing.
    pub fn play(&mut self, action: Action) {
        let Some(column) = self.columns.get_mut(self.column) else { return };
        let (times, inputs): (Vec<u32>, Vec<usize>) =
            column.drain(..2 + usize::from(action == Action::FullAdder)).unzip();
        let outputs = match times[..] {
            [_, b, c] => [1, 2].map(|delay| c.max(b + 1) + delay),
            _ => [times[1] + 1; 2],
        };
        let first = self.widths[0] * self.widths[1] + 2 * self.cells.len();
        for (column, bit) in self.columns[self.column..].iter_mut().zip(outputs.into_iter().zip(first..)) {
            column.insert(column.partition_point(|&other| other < bit), bit);
            self.latest = self.latest.max(bit.0);
        }
        self.cells.push((self.column, inputs));
        self.advance();
    }

    /// The moves so far, as an action string.
    #[must_use]
    pub fn actions(&self) -> String {
        self.cells.iter().map(|(_, inputs)| if inputs.len() == 3 { '0' } else { '1' }).collect()
    }

    /// Writes the partial products and the tree. The [`Sum`] counts in levels, as any other does.
    ///
    /// # Errors
    /// If the game is not finished, or the operands have other widths.
    pub fn compress<S: GateSink>(
        &self,
        sink: &mut S,
        a: &[S::Signal],
        b: &[S::Signal],
    ) -> Result<Sum<S::Signal>, DatapathError> {
        self.check_finished()?;
        DatapathError::check("the width of `a`", a.len(), self.widths[0]..=self.widths[0])?;
        DatapathError::check("the width of `b`", b.len(), self.widths[1]..=self.widths[1])?;
        let pairs = a.iter().flat_map(|&x| b.iter().map(move |&y| (x, y)));
        let mut dots: Vec<_> = pairs.map(|(x, y)| Dot { bit: Bit::Wire(sink.and(x, y)), time: 1.0 }).collect();
        let mut sink = Folding::new(sink);
        let mut reducer = Reducer::new(&mut sink, self.columns.len(), CellDelays::default());
        for (column, inputs) in &self.cells {
            let (sum, carry) = reducer.add(*column, &inputs.iter().map(|&input| dots[input]).collect::<Vec<_>>());
            dots.extend([sum, carry.unwrap_or(Dot::fixed(false))]);
        }
        let columns = self.columns.iter().map(|column| column.iter().map(|&(_, bit)| dots[bit]).collect());
        Ok(Sum::of_columns(columns.collect(), CellDelays::default()))
    }
}
