use std::path::PathBuf;

use carryforge::bist::functional::{
    Block, CellTable, Observation, Program, ProgramParams, SimulationParams, grade_circuit,
};
use carryforge::bist::plan::Dataflow;
use carryforge::formats::{ReadOptions, Source, load_circuit};
use carryforge::sim::Stimulus;
use clap::{Args, ValueEnum};

use super::datapath::{BindArgs, refusal};
use super::{failure, parse_pair};
use crate::context::Context;
use crate::failure::Failure;
use crate::library::LibraryArgs;
use crate::report::Report;

/// Simulate the faults of an arithmetic block or of a whole data path, without their gates
#[derive(Debug, Args)]
#[command(after_help = "Examples:\n  carryforge bist functional --block multiplier --width 16 --observe xor4\n  \
                        carryforge bist functional --circuit multiplier.v --random 500\n  \
    carryforge bist functional filter.dot --random 500 --by-signature")]
pub(super) struct Arguments {
    /// A data-flow graph
    #[arg(value_name = "GRAPH.dot", required_unless_present_any = ["block", "circuit"])]
    graph: Option<PathBuf>,
    /// Simulate one block instead
    #[arg(long, ignore_case = true, conflicts_with_all = ["graph", "by_signature", "steps", "multipliers", "adders"])]
    block: Option<BlockName>,
    /// Simulate the stuck-at faults of your own adder or multiplier instead
    #[arg(long, value_name = "FILE", conflicts_with_all = ["graph", "block", "width", "observe", "cell", "by_signature", "steps", "multipliers", "adders"])]
    circuit: Option<PathBuf>,
    #[command(flatten)]
    library: LibraryArgs,
    /// The bits in each operand; only a multiplier block can have two widths
    #[arg(long, value_name = "N[xM]", value_parser = parse_pair, default_value = "16")]
    width: [usize; 2],
    /// What a multiplier or a comparator delivers: full, truncated, xor1, xor2, xor4 or add [default: full for a
    /// multiplier block, and otherwise truncated]
    #[arg(long, value_name = "SCHEME")]
    observe: Option<Observation>,
    /// Your own full adder: a circuit with three inputs, and the sum and the carry as outputs
    #[arg(long, value_name = "CIRCUIT")]
    cell: Option<PathBuf>,
    /// The number of pseudo-random vectors
    #[arg(long, value_name = "N", default_value_t = 1000)]
    random: u64,
    /// Compare only a data path's final signatures, so that aliasing counts
    #[arg(long)]
    by_signature: bool,
    /// Name the faults that are not detected, and which of them are redundant or missed
    #[arg(long)]
    list_undetected: bool,
    #[command(flatten)]
    binding: BindArgs,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum BlockName {
    Adder,
    Subtractor,
    Comparator,
    Multiplier,
}

impl Arguments {
    pub(super) fn run(&self, context: &Context) -> Result<Report, Failure> {
        let mut report = self.simulate(context)?;
        if context.budget.was_cut_short() {
            report.incomplete("the time limit was reached, so some of the missed faults may be redundant");
        }
        Ok(report)
    }

    fn simulate(&self, context: &Context) -> Result<Report, Failure> {
        let stimulus = Stimulus::Random { count: self.random, seed: context.seed };
        let options =
            self.library.load()?.map(|library| ReadOptions::default().with_library(library)).unwrap_or_default();
        if let Some(path) = &self.circuit {
            let grade = grade_circuit(&load_circuit(path, &options)?, stimulus, &context.budget).map_err(failure)?;
            let redundant: Vec<usize> = grade.redundant.iter().map(|id| id.index()).collect();
            let mut report = self.report(&grade.first, &redundant, grade.faults.ids().map(|id| grade.faults.name(id)));
            report.entry("full_adders", grade.full_adders).entry("by_superposition", grade.by_superposition);
            return Ok(report);
        }
        let [width, second] = self.width;
        if width != second && self.block != Some(BlockName::Multiplier) {
            return Err(Failure::bad_input("only --block multiplier takes two widths"));
        }
        let is_multiplier = self.block == Some(BlockName::Multiplier);
        let observe = self.observe.unwrap_or(if is_multiplier { Observation::Full } else { Observation::Truncated });
        let table = match &self.cell {
            Some(path) => CellTable::pin_faults(&load_circuit(path, &options)?)?,
            None => CellTable::default(),
        };
        let Some(path) = &self.graph else {
            let block = match self.block {
                Some(BlockName::Adder) => Block::adder(width, &table),
                Some(BlockName::Subtractor) => Block::subtractor(width, &table),
                Some(BlockName::Comparator) => Block::comparator(width, observe, &table),
                _ => Block::multiplier(self.width, observe, &table),
            }?;
            let params = SimulationParams::default().with_budget(context.budget.clone());
            let first = block.simulate(stimulus, &params).map_err(failure)?.first;
            let redundant = redundant_of(&block, &first, context)?;
            return Ok(self.report(&first, &redundant, (0..block.fault_count()).map(|at| block.fault_name(at))));
        };

        let binding =
            match Dataflow::read(&Source::load(path)?)?.bind(&self.binding.params(context).with_separate_units(true)) {
                Ok(binding) => binding,
                Err(error) => return refusal(error),
            };
        let program = Program::from_binding(&binding, width, observe, &table, context.seed)?;
        let params = ProgramParams::new(self.random).with_by_signature(self.by_signature).with_seed(context.seed);
        let grade = program.simulate(&params.with_budget(context.budget.clone())).map_err(failure)?;
        let names = program.units().iter().zip(binding.data_path().modules()).flat_map(|(unit, module)| {
            (0..unit.fault_count()).map(move |fault| format!("{}.{}", module.name, unit.fault_name(fault)))
        });
        let (mut redundant, mut offset) = (Vec::new(), 0);
        for unit in program.units() {
            let own = redundant_of(unit, &grade.first[offset..][..unit.fault_count()], context)?;
            redundant.extend(own.into_iter().map(|fault| offset + fault));
            offset += unit.fault_count();
        }
        let mut report = self.report(&grade.first, &redundant, names);
        report.entry("steps", binding.steps()).entry("modules", program.units().len());
        report.entry("signature", format!("{:#x}", grade.signature));
        Ok(report)
    }

    /// `redundant` has the numbers of faults, in order.
    fn report(&self, first: &[Option<u64>], redundant: &[usize], names: impl Iterator<Item = String>) -> Report {
        let (mut report, detected) = (Report::default(), first.iter().flatten().count());
        report.entry("patterns", self.random).entry("faults", first.len()).entry("detected", detected);
        report.entry("redundant", redundant.len()).entry("missed", first.len() - detected - redundant.len());
        report.entry("useful_patterns", first.iter().flatten().max().map_or(0, |last| last + 1));
        if self.list_undetected {
            let (mut undetected, mut by_fate) = (Vec::new(), [Vec::new(), Vec::new()]);
            for (fault, name) in names.enumerate().filter(|&(fault, _)| first[fault].is_none()) {
                let fate = usize::from(redundant.binary_search(&fault).is_ok());
                report.line("undetected", format!("{name}{}", ["", " (redundant)"][fate]));
                by_fate[fate].push(name.clone());
                undetected.push(name);
            }
            let [missed, redundant] = by_fate;
            report.field("undetected", undetected).field("missed_faults", missed).field("redundant_faults", redundant);
        }
        report
    }
}

fn redundant_of(block: &Block, first: &[Option<u64>], context: &Context) -> Result<Vec<usize>, Failure> {
    let undetected: Vec<usize> = (0..first.len()).filter(|&fault| first[fault].is_none()).collect();
    block.redundant_among(&undetected, &context.budget).map_err(failure)
}
