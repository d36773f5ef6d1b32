use std::path::{Path as FilePath, PathBuf};

use carryforge::andor::{
    MAX_INPUTS, Method, Op, Path, RestructureParams, SearchParams, check, restructure, synthesize,
};
use carryforge::formats::times::{self, Role};
use carryforge::formats::{ReadOptions, Source, load_circuit};
use carryforge::netlist::{Builder, Time};
use carryforge::verify::{Matching, ProofParams, prove_equivalent};
use clap::{ArgGroup, Args};

use crate::context::Context;
use crate::failure::{Failure, status_of_verdict};
use crate::levels::LevelArgs;
use crate::outputs::{CIRCUITS, Outputs, circuit_bytes};
use crate::report::Report;

/// Build the fastest circuit for `t[0] & (t[1] | (t[2] & ...))`, or speed up such paths in a circuit
#[derive(Debug, Args)]
#[command(
    group = ArgGroup::new("subject").args(["inputs", "arrival", "circuit"]).required(true).multiple(true),
    after_help = "Examples:\n  carryforge andor --arrival times.txt -o path.v\n  carryforge andor --circuit slow.v -o fast.v"
)]
pub(crate) struct Arguments {
    /// The number of inputs [default: as many as the arrival times name]
    #[arg(long, value_name = "M", value_parser = clap::value_parser!(u32).range(1..=MAX_INPUTS as i64))]
    inputs: Option<u32>,
    /// When the inputs arrive: `t[3] 2` lines, one number a line from `t[0]` on, CSV or SDC
    #[arg(long, value_name = "FILE")]
    arrival: Option<PathBuf>,
    /// auto, exact, dp, dp-plain, algorithm1, algorithm1-raw or chain
    #[arg(long, value_name = "NAME", default_value = "auto")]
    method: Method,
    /// Build `t[0] | (t[1] & (t[2] | ...))` instead
    #[arg(long)]
    dual: bool,
    /// Add buffers, so that no signal has more than two readers
    #[arg(long)]
    buffered: bool,
    /// The module name
    #[arg(long, default_value = "andor")]
    name: String,
    /// Rebuild the And-Or paths on this circuit's critical path instead, and prove the result
    #[arg(long, value_name = "CIRCUIT", conflicts_with_all = ["inputs", "method", "dual", "buffered", "name"])]
    circuit: Option<PathBuf>,
    /// The module to read, in a file with several
    #[arg(long, value_name = "MODULE", requires = "circuit")]
    top: Option<String>,
    #[command(flatten)]
    levels: LevelArgs,
    #[command(flatten)]
    outputs: Outputs,
}

impl Arguments {
    pub(super) fn run(&self, context: &Context) -> Result<Report, Failure> {
        if let Some(file) = &self.circuit {
            return self.restructure(file, context);
        }
        self.outputs.accept(&[CIRCUITS, &["json"]])?;
        let path = Path::alternating(if self.dual { Op::Or } else { Op::And }, self.path_arrival()?)?;
        let found =
            synthesize(&path, &SearchParams::default().with_method(self.method).with_budget(context.budget.clone()))?;
        let mut circuit = found.circuit;
        if self.buffered {
            circuit = circuit.buffered();
            check(&circuit, &path)?;
        }
        let delay = circuit.output_times(path.arrival())?[0];

        let mut report = Report::default();
        report.entry("inputs", path.inputs());
        self.add_time(&mut report, "delay", delay);
        report.entry("gates", circuit.size()).entry("max_fanout", circuit.max_fanout());
        self.add_time(&mut report, "lower_bound", found.lower_bound);
        report.entry("optimal", delay == found.lower_bound).entry("method", found.found_by.to_string());
        let render = |extension: &str| {
            if extension == "json" {
                return Ok(format!("{}\n", serde_json::to_string(&circuit)?).into());
            }
            let mut builder = Builder::new(&self.name);
            let inputs = builder.input_bus("t", path.inputs());
            let output = circuit.instantiate(&mut builder, &inputs)?[0];
            builder.output("y", output);
            circuit_bytes(&builder.finish()?, extension)
        };
        self.outputs.render(render)?.save(&mut report)?;
        Ok(report)
    }

    fn path_arrival(&self) -> Result<Vec<Time>, Failure> {
        let given = self.inputs.map(|inputs| inputs as usize);
        let Some(file) = &self.arrival else {
            return Ok(vec![Time::ZERO; given.unwrap_or(0)]);
        };
        let source = Source::load(file)?;
        let times = times::read(&source, Role::Arrival)?;
        let inputs = given.unwrap_or(times.width());
        if !(1..=MAX_INPUTS).contains(&inputs) {
            let problem = format!(
                "`{}` names {inputs} bits, and a path has from 1 to {MAX_INPUTS}: give --inputs",
                file.display()
            );
            return Err(Failure::bad_input(problem));
        }
        Ok(self.levels.resolve(&times, &["t"], inputs, Time::max)?.into_iter().map(Option::unwrap_or_default).collect())
    }

    fn restructure(&self, file: &FilePath, context: &Context) -> Result<Report, Failure> {
        self.outputs.accept(&[CIRCUITS])?;
        let netlist =
            load_circuit(file, &self.top.as_deref().into_iter().fold(ReadOptions::default(), ReadOptions::with_top))?;
        let mut params = RestructureParams::default().with_budget(context.budget.clone());
        if let Some(file) = &self.arrival {
            let times = times::read(&Source::load(file)?, Role::Arrival)?.resolve(netlist.input_names())?;
            params = params.with_arrival(times.into_iter().map(|time| self.levels.to_levels(time.unwrap_or_default())));
        }
        let faster = restructure(&netlist, &params)?;
        let proving = ProofParams::default().with_seed(context.seed).with_budget(context.budget.with_overtime());
        let verdict = prove_equivalent(&netlist, &faster.netlist, Matching::ByOrder, &proving)?.verdict;

        let mut report = Report::default();
        self.add_time(&mut report, "delay_before", faster.delay_before);
        self.add_time(&mut report, "delay", faster.delay);
        report.entry("gates_before", netlist.gate_count()).entry("gates", faster.netlist.gate_count());
        report.entry("paths", faster.paths).entry("verdict", verdict.to_string());
        report.status = status_of_verdict(&verdict);
        if verdict.is_proved() {
            self.outputs.render(|extension| circuit_bytes(&faster.netlist, extension))?.save(&mut report)?;
        }
        Ok(report)
    }

    fn add_time(&self, report: &mut Report, name: &str, levels: Time) {
        let (value, words) = self.levels.describe(levels);
        report.field(name, value).line(&name.replace('_', " "), words);
    }
}
