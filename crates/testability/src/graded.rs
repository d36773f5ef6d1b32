use carryforge_fault::{Fault, FaultList, GradeParams};
use carryforge_netlist::{Budget, Builder, Netlist, Signal};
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
        Self::of_rows_within(netlist, rows, patterns, &Budget::default())
    }

    pub(crate) fn of_rows_within(
        netlist: Netlist,
        rows: &[(u32, u32)],
        patterns: Patterns,
        budget: &Budget,
    ) -> Result<Self, TestabilityError> {
        // In parts, which bounds the memory, and the time between two looks at the clock.
        const FAULTS_IN_A_PART: usize = 1 << 18;
        let (faults, mut missed) = (netlist.cells().len() * rows.len(), 0);
        let (mut left, grading) =
            (wrong_rows_of_cells(&netlist, rows), GradeParams::default().with_budget(budget.clone()));
        for _ in 0..faults.div_ceil(FAULTS_IN_A_PART) {
            let part = FaultList::new(&netlist, left.by_ref().take(FAULTS_IN_A_PART))?;
            missed += part.len() - part.grade((&patterns).into(), &grading)?.detected();
        }
        drop(left);
        Ok(Self { netlist, patterns, faults, missed })
    }

    /// The number of the netlist's stuck-at faults, and of those that the patterns detect, each taken as a pattern of
    /// the full-scan view.
    ///
    /// # Errors
    /// If the patterns do not fit that view, or the budget stops the run.
    pub fn stuck_at(&self, budget: &Budget) -> Result<(usize, usize), TestabilityError> {
        let faults = FaultList::stuck_at(&self.netlist);
        let grade = faults.grade((&self.patterns).into(), &GradeParams::default().with_budget(budget.clone()))?;
        Ok((faults.len(), grade.detected()))
    }

    /// The same circuit and tests under other ports. Each bit has a rank and a name: bits that share both form a port,
    /// and the ports are in the order of their ranks.
    pub(crate) fn with_ports<R: Ord>(
        self,
        name: &str,
        inputs: &[(R, String)],
        outputs: &[(R, String)],
    ) -> Result<Self, TestabilityError> {
        let in_order = |ports: &[(R, String)]| {
            let mut order: Vec<usize> = (0..ports.len()).collect();
            order.sort_by_key(|&bit| &ports[bit]);
            order
        };
        let (mut builder, order) = (Builder::new(name), in_order(inputs));
        let mut pins = vec![Signal::from_index(0); inputs.len()];
        for port in order.chunk_by(|&x, &y| inputs[x] == inputs[y]) {
            let name = &inputs[port[0]].1;
            let bits = if port.len() == 1 { vec![builder.input(name)] } else { builder.input_bus(name, port.len()) };
            for (&position, bit) in port.iter().zip(bits) {
                pins[position] = bit;
            }
        }
        let results = builder.embed(&self.netlist, &pins);
        for port in in_order(outputs).chunk_by(|&x, &y| outputs[x] == outputs[y]) {
            match port {
                &[only] => builder.output(&outputs[only].1, results[only]),
                _ => builder.output_bus(&outputs[port[0]].1, &port.iter().map(|&bit| results[bit]).collect::<Vec<_>>()),
            }
        }
        let rows = self.patterns.rows().map(|row| order.iter().map(|&bit| row[bit]).collect::<Vec<bool>>());
        Ok(Self { netlist: builder.finish()?, patterns: Patterns::from_rows(order.len(), rows)?, ..self })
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
