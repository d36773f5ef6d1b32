use std::path::PathBuf;

use carryforge::bist::functional::{Block, CellTable, Observation, Program, ProgramParams, SimulationParams};
use carryforge::bist::plan::Dataflow;
use carryforge::formats::{ReadOptions, Source, load_circuit};
use carryforge::sim::Stimulus;
use clap::{Args, ValueEnum};

use super::datapath::{BindArgs, refusal};
use super::{failure, parse_pair};
use crate::context::Context;
use crate::failure::Failure;
use crate::report::Report;

/// Simulate the faults of an arithmetic block or of a whole data path, without their gates
#[derive(Debug, Args)]
#[command(after_help = "Examples:\n  carryforge bist functional --block multiplier --width 16 --observe xor4\n  \
                        carryforge bist functional filter.dot --random 500 --by-signature")]
pub(super) struct Arguments {
    /// A data-flow graph
    #[arg(value_name = "GRAPH.dot", required_unless_present = "block")]
    graph: Option<PathBuf>,
    /// Simulate one block instead
    #[arg(long, ignore_case = true, conflicts_with_all = ["graph", "by_signature", "steps", "multipliers", "adders"])]
    block: Option<BlockName>,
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
    /// Name the faults that are not detected, redundant ones included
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
        let [width, second] = self.width;
        if width != second && self.block != Some(BlockName::Multiplier) {
            return Err(Failure::bad_input("only --block multiplier takes two widths"));
        }
        let is_multiplier = self.block == Some(BlockName::Multiplier);
        let observe = self.observe.unwrap_or(if is_multiplier { Observation::Full } else { Observation::Truncated });
        let table = match &self.cell {
            Some(path) => CellTable::pin_faults(&load_circuit(path, &ReadOptions::default())?)?,
            None => CellTable::default(),
        };
        let Some(path) = &self.graph else {
            let block = match self.block {
                Some(BlockName::Adder) => Block::adder(width, &table),
                Some(BlockName::Subtractor) => Block::subtractor(width, &table),
                Some(BlockName::Comparator) => Block::comparator(width, observe, &table),
                _ => Block::multiplier(self.width, observe, &table),
            }?;
            let stimulus = Stimulus::Random { count: self.random, seed: context.seed };
            let found = block.simulate(stimulus, &SimulationParams::default().with_budget(context.budget.clone()));
            return Ok(
                self.report(&found.map_err(failure)?.first, (0..block.fault_count()).map(|at| block.fault_name(at)))
            );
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
        let mut report = self.report(&grade.first, names);
        report.entry("steps", binding.steps()).entry("modules", program.units().len());
        report.entry("signature", format!("{:#x}", grade.signature));
        Ok(report)
    }

    fn report(&self, first: &[Option<u64>], names: impl Iterator<Item = String>) -> Report {
        let mut report = Report::default();
        report
            .entry("patterns", self.random)
            .entry("faults", first.len())
            .entry("detected", first.iter().flatten().count());
        report.entry("useful_patterns", first.iter().flatten().max().map_or(0, |last| last + 1));
        if self.list_undetected {
            let undetected: Vec<String> =
                names.zip(first).filter(|(_, first)| first.is_none()).map(|(name, _)| name).collect();
            undetected.iter().for_each(|name| _ = report.line("undetected", name));
            report.field("undetected", undetected);
        }
        report
    }
}
