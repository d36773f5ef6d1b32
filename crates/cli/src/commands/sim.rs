use carryforge::formats::patterns;
use carryforge::sim::{Checksum, Engine, Lanes, SimulationParams, Tape};
use clap::{Args, ValueEnum};

use crate::circuit::{CircuitArgs, StimulusArgs};
use crate::context::Context;
use crate::failure::Failure;
use crate::outputs::Outputs;
use crate::report::Report;

/// A pattern file takes a byte for each bit, and is made in memory.
const MOST_SAVED_BITS: u64 = 1 << 30;

/// Simulate a circuit, with its flip-flops cut as in full scan
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  carryforge sim adder.v --random 1000 -o responses.pat")]
pub(crate) struct Arguments {
    #[command(flatten)]
    circuit: CircuitArgs,
    #[command(flatten)]
    stimulus: StimulusArgs,
    /// The patterns in one machine instruction, which never changes a result
    #[arg(long, default_value = "auto")]
    lanes: LanesName,
    /// Whether gates run as machine code, which never changes a result; auto compiles long runs
    #[arg(long, default_value = "auto")]
    engine: EngineName,
    #[command(flatten)]
    outputs: Outputs,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum LanesName {
    Auto,
    #[value(name = "64")]
    L64,
    #[value(name = "256")]
    L256,
    #[value(name = "512")]
    L512,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum EngineName {
    Auto,
    Interpreted,
    Compiled,
}

impl Arguments {
    pub(super) fn run(&self, context: &Context) -> Result<Report, Failure> {
        self.outputs.accept(&[&["pat"]])?;
        let netlist = self.circuit.load()?;
        let tape = Tape::new(&netlist);
        let chosen = self.stimulus.load(&netlist, context)?;
        let stimulus = chosen.get();
        let count = stimulus.pattern_count(tape.input_count())?;
        let line_length = (tape.input_count() + tape.output_count() + 2) as u64;
        if !self.outputs.is_empty() && count.saturating_mul(line_length) > MOST_SAVED_BITS {
            return Err(Failure::bad_input(format!("{count} patterns would make a file past the limit of 1 GiB")));
        }

        let lanes = match self.lanes {
            LanesName::Auto => Lanes::Auto,
            LanesName::L64 => Lanes::L64,
            LanesName::L256 => Lanes::L256,
            LanesName::L512 => Lanes::L512,
        };
        let engine = match self.engine {
            EngineName::Auto => Engine::Auto,
            EngineName::Interpreted => Engine::Interpreted,
            EngineName::Compiled => Engine::Compiled,
        };
        let params =
            SimulationParams::default().with_lanes(lanes).with_engine(engine).with_budget(context.budget.clone());
        let checksum = tape.run(stimulus, Checksum::default(), &params)?;

        let mut report = Report::default();
        report.entry("patterns", count).entry("gates", netlist.gate_count()).entry("lanes", lanes.count());
        report.entry("engine", if tape.is_compiled_for(count, &params) { "compiled" } else { "interpreted" });
        report.entry("checksum", format!("{:016x}", checksum.value()));
        let render = |_: &str| {
            let responses = tape.responses(stimulus, &params)?;
            Ok(patterns::write(&stimulus.to_patterns(tape.input_count())?, Some(&responses)).into())
        };
        self.outputs.render(render)?.save(&mut report)?;
        Ok(report)
    }
}
