use carryforge_fault::{Fault, FaultList, GradeParams};
use carryforge_netlist::Netlist;
use carryforge_sim::{Patterns, Stimulus};

use crate::TestabilityError;
use crate::detectors::hardest_faults;
use crate::error::require;
use crate::integer_program::IntegerProgram;

/// Whether a fixed number of patterns tests a structure of any size.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub enum CTestable<Plan, Witness> {
    /// It does, and the plan makes them.
    Yes(Plan),
    /// It does not, because of this fault.
    No(Witness),
    /// Neither could be shown.
    Unknown,
}

/// A circuit, its tests, and what the fault simulator says of them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GradedTests {
    /// The circuit, with its cells marked.
    pub netlist: Netlist,
    /// The tests. Those of a [network](crate::network) are its inputs in one clock cycle after another.
    pub patterns: Patterns,
    /// The number of faults that were simulated.
    pub faults: usize,
    /// How many of those the tests miss.
    pub missed: usize,
}

impl GradedTests {
    pub(crate) fn new(netlist: Netlist, faults: &FaultList, patterns: Patterns) -> Result<Self, TestabilityError> {
        let grade = faults.grade((&patterns).into(), &GradeParams::default())?;
        Ok(Self { netlist, patterns, faults: faults.len(), missed: faults.len() - grade.detected() })
    }

    /// Grades the wrong rows `(inputs, flipped)` in every cell.
    pub(crate) fn of_rows(netlist: Netlist, rows: &[(u32, u32)], patterns: Patterns) -> Result<Self, TestabilityError> {
        let faults = in_every_cell(&netlist, rows)?;
        Self::new(netlist, &faults, patterns)
    }
}

pub(crate) fn wrong_rows_of_cells(netlist: &Netlist, rows: &[(u32, u32)]) -> impl Iterator<Item = Fault> {
    let of_cell = |cell| rows.iter().map(move |&(inputs, flipped)| Fault::Cell { cell, inputs, flipped });
    (0..netlist.cells().len()).flat_map(of_cell)
}

pub(crate) fn in_every_cell(netlist: &Netlist, rows: &[(u32, u32)]) -> Result<FaultList, TestabilityError> {
    Ok(FaultList::new(netlist, wrong_rows_of_cells(netlist, rows))?)
}

/// The smallest set found that detects every detectable fault. The others count as missed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Minimum {
    /// The set.
    pub tests: GradedTests,
    /// Whether it is proved that there is no smaller one.
    pub optimal: bool,
}

impl Minimum {
    /// The most patterns that [`among`](Self::among) chooses from.
    pub const MAX_CANDIDATES: usize = 1 << 12;

    /// The fewest of some candidate patterns that detect all the faults which any of them does.
    ///
    /// # Errors
    /// If the candidates are too many or do not fit the circuit, or the search finds nothing in its limit.
    pub fn among(faults: &FaultList, candidates: Stimulus<'_>) -> Result<Self, TestabilityError> {
        let inputs = faults.netlist().inputs().len();
        let count = candidates.pattern_count(inputs)?;
        require(count <= Self::MAX_CANDIDATES as u64, || {
            format!("{count} patterns are too many to find the smallest set among")
        })?;
        let detectors = hardest_faults(faults, candidates)?;

        let mut program = IntegerProgram::default();
        (0..count).for_each(|_| _ = program.variable(1, 0..=1));
        detectors.iter().for_each(|(_, patterns)| program.at_least(patterns.iter().map(|pattern| (pattern, 1)), 1));
        let (chosen, optimal) = program.minimise(20_000).ok_or(TestabilityError::SearchLimit)?;
        let rows = candidates.to_patterns(inputs)?;
        let patterns =
            Patterns::from_rows(inputs, rows.rows().zip(chosen).filter(|(_, times)| *times > 0).map(|(row, _)| row))?;
        Ok(Self { tests: GradedTests::new(faults.netlist().clone(), faults, patterns)?, optimal })
    }
}
