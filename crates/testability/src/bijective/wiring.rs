use carryforge_netlist::{Budget, Builder, CellType, GateSink, Netlist, Signal};
use carryforge_sim::Patterns;

use super::WordCell;
use crate::cell_logic::{bits_of, cell_of};
use crate::error::{require, require_gradable};
use crate::{GradedTests, TestabilityError};

/// How the cells of an array are connected.
///
/// In its netlists, the bus `edge` has the bits that come from outside, and `result` those that no cell
/// reads, both by cell and then by bit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wiring {
    pub(super) sources: Vec<Vec<Option<usize>>>,
}

impl Wiring {
    /// For each cell and each of its bits, the earlier cell whose same bit feeds it, if any.
    ///
    /// # Errors
    /// If there is no cell, the cells differ in width, or a source is not earlier or is read twice.
    pub fn new(sources: Vec<Vec<Option<usize>>>) -> Result<Self, TestabilityError> {
        let is_even = sources.first().is_some_and(|first| sources.iter().all(|bits| bits.len() == first.len()));
        let wiring = Self { sources };
        let mut read: Vec<(usize, usize)> = wiring.links().map(|(source, _, bit)| (source, bit)).collect();
        read.sort_unstable();
        let is_valid =
            is_even && wiring.links().all(|(source, cell, _)| source < cell) && read.is_sorted_by(|x, y| x < y);
        require(is_valid, || {
            "cells must be equally wide, and read each output of an earlier cell at most once".to_owned()
        })?;
        Ok(wiring)
    }

    /// A mesh with so many cells along each axis, in which bit `i` runs along the axis `axes[i]`.
    ///
    /// # Errors
    /// If there is no such axis, or the cells are none or too many.
    pub fn mesh(extents: &[usize], axes: &[usize]) -> Result<Self, TestabilityError> {
        require(axes.iter().all(|&axis| axis < extents.len()), || {
            "a bit runs along an axis that the mesh lacks".to_owned()
        })?;
        let cells = extents.iter().fold(1usize, |cells, &extent| cells.saturating_mul(extent));
        require_gradable(cells, 1)?;
        let source = |cell: usize, axis: usize| {
            let stride: usize = extents[..axis].iter().product();
            (!(cell / stride).is_multiple_of(extents[axis])).then(|| cell - stride)
        };
        Self::new((0..cells).map(|cell| axes.iter().map(|&axis| source(cell, axis)).collect()).collect())
    }

    /// The source, the reader and the bit of each link.
    pub(super) fn links(&self) -> impl Iterator<Item = (usize, usize, usize)> + '_ {
        self.sources.iter().enumerate().flat_map(|(cell, bits)| {
            bits.iter().enumerate().filter_map(move |(bit, source)| Some(((*source)?, cell, bit)))
        })
    }

    /// The cell and the bit of each input from outside.
    pub(super) fn edge(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.sources
            .iter()
            .enumerate()
            .flat_map(|(cell, bits)| (0..bits.len()).filter(|&bit| bits[bit].is_none()).map(move |bit| (cell, bit)))
    }

    /// The cell and the bit of each output that no cell reads.
    pub(super) fn results(&self) -> Vec<(usize, usize)> {
        let width = self.sources[0].len();
        let mut is_read = vec![false; self.sources.len() * width];
        self.links().for_each(|(source, _, bit)| is_read[source * width + bit] = true);
        (0..is_read.len()).filter(|&at| !is_read[at]).map(|at| (at / width, at % width)).collect()
    }

    /// A level for each cell, from 0, that rises by one along every link whose bit the cell changes.
    fn levels(&self, cell: &WordCell) -> Result<Vec<usize>, TestabilityError> {
        require(cell.width() == self.sources[0].len(), || "the cell and the wiring differ in width".to_owned())?;
        require(cell.multiplicity() == 1, || "the cell is no bijection: augment it, or switch its outputs".to_owned())?;
        require_gradable(self.sources.len(), cell.table.len().pow(2))?;
        let changed = cell.table.iter().enumerate().fold(0, |changed, (input, output)| changed | (input ^ output));
        let mut neighbours = vec![Vec::new(); self.sources.len()];
        for (source, reader, _) in self.links().filter(|link| changed >> link.2 & 1 == 1) {
            neighbours[source].push((reader, 1));
            neighbours[reader].push((source, -1));
        }
        let mut levels: Vec<Option<isize>> = vec![None; self.sources.len()];
        for first in 0..levels.len() {
            let mut pending = vec![(first, levels[first].unwrap_or(0))];
            while let Some((at, level)) = pending.pop() {
                match levels[at].replace(level) {
                    None => pending.extend(neighbours[at].iter().map(|&(other, step)| (other, level + step))),
                    Some(known) => {
                        require(known == level, || "no levels rise by one along every link of this wiring".to_owned())?
                    }
                }
            }
        }
        let lowest = levels.iter().flatten().min().copied().unwrap_or(0);
        Ok(levels.into_iter().flatten().map(|level| level.abs_diff(lowest)).collect())
    }

    /// The tessellation: for each word, every cell of level `d` gets the cell's `d`-th power of it.
    pub(super) fn tessellation(&self, cell: &WordCell) -> Result<Vec<Vec<bool>>, TestabilityError> {
        let levels = self.levels(cell)?;
        let depth = levels.iter().max().map_or(0, |top| top + 1);
        let test = |word: usize| {
            let powers: Vec<usize> =
                std::iter::successors(Some(word), |&word| Some(cell.table[word])).take(depth).collect();
            self.edge().map(|(at, bit)| powers[levels[at]] >> bit & 1 == 1).collect()
        };
        Ok((0..cell.table.len()).map(test).collect())
    }

    /// Draws the cells. `feed` can replace an input from outside, given the cells drawn so far.
    fn draw(
        &self,
        mut builder: Builder,
        cell_type: &CellType,
        (edge, mode): (Vec<Signal>, Option<Signal>),
        mut feed: impl FnMut(&mut Builder, &[Vec<Signal>], usize, Signal) -> Signal,
    ) -> Result<Netlist, TestabilityError> {
        let (mut edge, mut outputs) = (edge.into_iter(), Vec::<Vec<Signal>>::new());
        for sources in &self.sources {
            let pin = |(bit, source): (usize, &Option<usize>)| match *source {
                Some(source) => Some(outputs[source][bit]),
                None => edge.next().map(|outside| feed(&mut builder, &outputs, bit, outside)),
            };
            let pins: Vec<Signal> = sources.iter().enumerate().filter_map(pin).chain(mode).collect();
            outputs.push(builder.cell(cell_type, &pins));
        }
        builder.output_bus(
            "result",
            &self.results().into_iter().map(|(cell, bit)| outputs[cell][bit]).collect::<Vec<_>>(),
        );
        Ok(builder.finish()?)
    }

    pub(super) fn start(&self) -> (Builder, Vec<Signal>) {
        let mut builder = Builder::new("array");
        let edge = builder.input_bus("edge", self.edge().count());
        (builder, edge)
    }

    /// The array of a bijective cell, and one test for each of the cell's rows.
    ///
    /// # Errors
    /// If the cell is no bijection or has another width, the wiring has no levels, or it is too large.
    pub fn tests(&self, cell: &WordCell) -> Result<GradedTests, TestabilityError> {
        self.tests_in_modes(None, cell, &Budget::default())
    }

    /// The array of a cell that its last input, `test_mode`, switches from `normal` to the bijection
    /// `test`. After the tessellation come all zeros and all ones in normal mode, for the multiplexers.
    ///
    /// The faults graded are the wrong rows of the test mode: those of the normal mode are not promised.
    ///
    /// # Errors
    /// As for [`tests`](Self::tests), or if the two cells differ in width.
    pub fn switched_tests(&self, normal: &WordCell, test: &WordCell) -> Result<GradedTests, TestabilityError> {
        require(normal.width() == test.width(), || "the two modes differ in width".to_owned())?;
        self.tests_in_modes(Some(normal), test, &Budget::default())
    }

    /// Without a `normal` mode, the cell is always `test`.
    pub(super) fn tests_in_modes(
        &self,
        normal: Option<&WordCell>,
        test: &WordCell,
        budget: &Budget,
    ) -> Result<GradedTests, TestabilityError> {
        self.tests_of_type(&cell_in_modes(normal, test)?, test, budget)
    }

    /// The cell computes `test`. If it has one more input, that is `test_mode`, and must be 1 for it to do so.
    pub(super) fn tests_of_type(
        &self,
        cell_type: &CellType,
        test: &WordCell,
        budget: &Budget,
    ) -> Result<GradedTests, TestabilityError> {
        let (mut rows, (mut builder, edge)) = (self.tessellation(test)?, self.start());
        let mode = (cell_type.logic().inputs().len() > test.width()).then(|| builder.input("test_mode"));
        if mode.is_some() {
            for row in &mut rows {
                row.push(true);
            }
            rows.extend([false, true].map(|value| [vec![value; edge.len()], vec![false]].concat()));
        }
        let patterns = Patterns::from_rows(rows[0].len(), rows)?;
        let netlist = self.draw(builder, cell_type, (edge, mode), |_, _, _, outside| outside)?;
        GradedTests::of_rows_within(netlist, &wrong_rows(test, mode.map_or(0, |_| test.table.len())), patterns, budget)
    }

    /// The array with its own pattern source. While the input `self_test` is 1, a counter drives level 0,
    /// and each other input from outside is taken from the level before it. The patterns are those of
    /// the full-scan view, one for each clock cycle.
    ///
    /// An error can then travel by two routes, so some faults may be missed.
    ///
    /// # Errors
    /// As for [`tests`](Self::tests), or if a cell comes before all those of the level below it.
    pub fn with_self_test(&self, cell: &WordCell) -> Result<GradedTests, TestabilityError> {
        let (levels, (mut builder, edge)) = (self.levels(cell)?, self.start());
        let first_at = |level: usize| levels.iter().position(|&other| other == level);
        let firsts: Vec<Option<usize>> = (0..).map(first_at).take_while(Option::is_some).collect();
        let is_ordered = firsts.is_sorted() && levels.iter().all(|&level| level < firsts.len());
        require(is_ordered, || "a cell comes before all those of the level below it".to_owned())?;

        let self_test = builder.input("self_test");
        let counter: Vec<Signal> = (0..cell.width()).map(|_| builder.flip_flop(Some(false))).collect();
        counter.iter().fold(self_test, |carry, &bit| {
            let next = builder.xor(bit, carry);
            builder.connect_flip_flop(bit, next);
            builder.and(bit, carry)
        });
        let cycle = |word| {
            std::iter::repeat_n(false, edge.len()).chain([true]).chain(bits_of(word, cell.width())).collect::<Vec<_>>()
        };
        let patterns = Patterns::from_rows(edge.len() + 1 + cell.width(), (0..cell.table.len()).map(cycle))?;
        let netlist =
            self.draw(builder, &cell_in_modes(None, cell)?, (edge, None), |builder, drawn, bit, outside| {
                let before = levels[drawn.len()].checked_sub(1).and_then(|level| firsts[level]);
                builder.mux(self_test, before.map_or(counter[bit], |source| drawn[source][bit]), outside)
            })?;
        GradedTests::of_rows(netlist, &wrong_rows(cell, 0), patterns)
    }
}

/// With a `normal` mode, the last input switches to `test`.
pub(super) fn cell_in_modes(normal: Option<&WordCell>, test: &WordCell) -> Result<CellType, TestabilityError> {
    let both = [normal.map_or(&[][..], WordCell::table), test.table()].concat();
    Ok(cell_of(test.width() + usize::from(normal.is_some()), test.width(), |word| both[word])?)
}

pub(super) fn wrong_rows(cell: &WordCell, first_row: usize) -> Vec<(u32, u32)> {
    let size = cell.table.len() as u32;
    (0..size).flat_map(|row| (1..size).map(move |flipped| (first_row as u32 + row, flipped))).collect()
}
