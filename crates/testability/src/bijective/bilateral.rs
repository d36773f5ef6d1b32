//! Arrays in which some bits run backwards. In test mode, multiplexers turn those round.

use std::collections::BTreeMap;

use carryforge_netlist::{Budget, Builder, GateSink, Netlist, Signal};
use carryforge_sim::Patterns;

use super::wiring::{cell_in_modes, wrong_rows};
use super::{Wiring, WordCell};
use crate::cell_logic::{optional_input, optional_output};
use crate::error::require;
use crate::{GradedTests, TestabilityError};

/// The rounds that the loops of an array get to settle in, beyond one for each cell.
const SPARE_ROUNDS: usize = 4;

/// Where a backward bit enters and leaves an array in test mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TestPins {
    /// At its normal pins, by two long wires and one more multiplexer for each line of cells.
    Shared,
    /// At pins of its own, in `edge` and `result`. Its normal pins are `normal_edge` and `normal_result`.
    Added,
}

/// A bilateral array with its test multiplexers, which the input `test_mode` switches.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BilateralArray {
    /// The array and its tests. A netlist has no loops, so the backward links are cut: in the finished
    /// circuit, the output `loop_out` drives the input `loop_in`. The grade does not observe `loop_out`.
    pub tests: GradedTests,
    /// The multiplexers that were added.
    pub multiplexers: usize,
}

impl Wiring {
    /// The array of a bijective cell in which the bits set in `backward` normally run against their links.
    ///
    /// After the tessellation come all zeros and all ones in normal mode, for the multiplexers, unless the
    /// loops do not settle under them. The faults graded are the cells' wrong rows, in test mode.
    ///
    /// # Errors
    /// As for [`tests`](Self::tests), or if `backward` names no bit, or one that the cell lacks.
    pub fn bilateral(
        &self,
        cell: &WordCell,
        backward: usize,
        pins: TestPins,
    ) -> Result<BilateralArray, TestabilityError> {
        self.bilateral_in_modes(None, cell, backward, pins, &Budget::default())
    }

    /// With a `normal` mode, `test_mode` also switches each cell to `cell`.
    pub(super) fn bilateral_in_modes(
        &self,
        normal: Option<&WordCell>,
        cell: &WordCell,
        backward: usize,
        pins: TestPins,
        budget: &Budget,
    ) -> Result<BilateralArray, TestabilityError> {
        require((1..cell.table.len()).contains(&backward), || {
            "the backward bits must be some of the cell's".to_owned()
        })?;
        let tessellation = self.tessellation(cell)?;
        let Drawing { mut builder, loops, multiplexers } = self.draw_bilateral(normal, cell, backward, pins)?;
        let unobserved = builder.finish()?;
        builder = unobserved.clone().into();
        optional_output(&mut builder, "loop_out", &loops);
        let netlist = builder.finish()?;

        let width = netlist.inputs().len();
        let in_test_mode = |mut row: Vec<bool>| {
            row.push(true);
            row.resize(width, false);
            row
        };
        let mut patterns = Patterns::from_rows(width, tessellation.into_iter().map(in_test_mode))?;
        let faults = wrong_rows(cell, normal.map_or(0, |_| cell.table.len()));
        let graded = GradedTests::of_rows_within(unobserved, &faults, patterns.clone(), budget)?;
        for value in [false, true] {
            let is_unused = |bit: usize| pins == TestPins::Added && backward >> bit & 1 == 1;
            let mut row: Vec<bool> = self.edge().map(|(_, bit)| value != is_unused(bit)).chain([false]).collect();
            row.resize(width, value);
            if let Some(settled) = settle(&netlist, row, loops.len(), self.sources.len() + SPARE_ROUNDS) {
                patterns.push(settled)?;
            }
        }
        Ok(BilateralArray { tests: GradedTests { netlist, patterns, ..graded }, multiplexers })
    }

    fn draw_bilateral(
        &self,
        normal_mode: Option<&WordCell>,
        cell: &WordCell,
        backward: usize,
        pins: TestPins,
    ) -> Result<Drawing, TestabilityError> {
        let is_backward = |bit: usize| backward >> bit & 1 == 1;
        let ((mut builder, edge), cell_type) = (self.start(), cell_in_modes(normal_mode, cell)?);
        let edge: BTreeMap<(usize, usize), Signal> = self.edge().zip(edge).collect();
        let test_mode = builder.input("test_mode");

        let first_of = |(last, bit): (usize, usize)| {
            (std::iter::successors(Some(last), |&at| self.sources[at][bit]).last().unwrap_or(last), bit)
        };
        let lasts: Vec<(usize, usize)> = self.results().into_iter().filter(|&(_, bit)| is_backward(bit)).collect();
        let normal_edge = match pins {
            TestPins::Shared => lasts.iter().map(|&last| edge[&first_of(last)]).collect(),
            TestPins::Added => builder.input_bus("normal_edge", lasts.len()),
        };
        let links: Vec<(usize, usize, usize)> = self.links().filter(|link| is_backward(link.2)).collect();
        let loop_in = optional_input(&mut builder, "loop_in", links.len());
        let normal: BTreeMap<(usize, usize), Signal> = links
            .iter()
            .map(|link| (link.0, link.2))
            .zip(loop_in)
            .chain(lasts.iter().copied().zip(normal_edge))
            .collect();

        let mut outputs: Vec<Vec<Signal>> = Vec::new();
        for (at, sources) in self.sources.iter().enumerate() {
            let pin = |(bit, source): (usize, &Option<usize>)| {
                let forward = source.map_or_else(|| edge[&(at, bit)], |source| outputs[source][bit]);
                normal.get(&(at, bit)).map_or(forward, |&normal| builder.mux(test_mode, forward, normal))
            };
            let inputs: Vec<Signal> =
                sources.iter().enumerate().map(pin).chain(normal_mode.map(|_| test_mode)).collect();
            outputs.push(builder.cell(&cell_type, &inputs));
        }

        let output = |(at, bit): (usize, usize)| outputs[at][bit];
        let result = |last: (usize, usize)| match pins {
            TestPins::Shared if is_backward(last.1) => builder.mux(test_mode, output(last), output(first_of(last))),
            _ => output(last),
        };
        let results: Vec<Signal> = self.results().into_iter().map(result).collect();
        builder.output_bus("result", &results);
        if pins == TestPins::Added {
            builder.output_bus("normal_result", &lasts.iter().map(|&last| output(first_of(last))).collect::<Vec<_>>());
        }
        Ok(Drawing {
            builder,
            loops: links.iter().map(|link| output((link.1, link.2))).collect(),
            multiplexers: normal.len() + if pins == TestPins::Shared { lasts.len() } else { 0 },
        })
    }
}

struct Drawing {
    builder: Builder,
    /// What drives each bit of `loop_in`.
    loops: Vec<Signal>,
    multiplexers: usize,
}

/// The row in which the last `loops` inputs equal the last outputs, if feeding those back leads to one.
fn settle(netlist: &Netlist, mut row: Vec<bool>, loops: usize, rounds: usize) -> Option<Vec<bool>> {
    let first = row.len() - loops;
    for _ in 0..rounds {
        let outputs = netlist.evaluate(&row);
        let returned = &outputs[outputs.len() - loops..];
        if row[first..] == *returned {
            return Some(row);
        }
        row[first..].copy_from_slice(returned);
    }
    None
}
