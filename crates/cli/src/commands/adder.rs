use std::path::PathBuf;

use carryforge::Goal;
use carryforge::adder::{self, Adder, AdderParams, Architecture};
use carryforge::formats::Source;
use carryforge::netlist::Time;
use carryforge::prefix::{MAX_WIDTH, Picture};
use clap::{Args, ValueEnum};

use crate::context::{Context, parse_time};
use crate::failure::Failure;
use crate::outputs::{CIRCUITS, Outputs, circuit_bytes};
use crate::report::Report;
use crate::testing::TestArgs;

/// Build an adder for your timing, and prove it
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  carryforge adder --width 32 --arrival times.txt -o adder.v -o adder.svg")]
pub(crate) struct Arguments {
    /// The bits in each operand
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MAX_WIDTH as i64))]
    width: u32,
    /// auto, andor, or a name such as ripple, sklansky, kogge-stone, brent-kung, han-carlson or ladner-fischer
    #[arg(long, value_name = "NAME", default_value = "auto")]
    arch: Architecture,
    /// Add the input `cin`
    #[arg(long)]
    carry_in: bool,
    /// Make `s` as wide as the operands
    #[arg(long)]
    no_carry_out: bool,
    /// Compute `a - b - cin`; the top bit of `s` is then the borrow
    #[arg(long)]
    subtract: bool,
    /// When the inputs arrive: `name time` lines, one number a line, CSV or SDC
    #[arg(long, value_name = "FILE")]
    arrival: Option<PathBuf>,
    /// When the outputs are due, in the same forms
    #[arg(long, value_name = "FILE")]
    required: Option<PathBuf>,
    /// The delay of one level of logic, which makes all times nanoseconds instead of levels
    #[arg(long, value_name = "NS", value_parser = parse_time)]
    time_per_level: Option<Time>,
    /// What to minimise [default: area if any output is due, else delay]
    #[arg(long, ignore_case = true)]
    goal: Option<GoalName>,
    /// When all outputs are due
    #[arg(long, value_name = "T", value_parser = parse_time)]
    max_delay: Option<Time>,
    /// The module name
    #[arg(long, default_value = "adder")]
    name: String,
    #[command(flatten)]
    tests: TestArgs,
    #[command(flatten)]
    outputs: Outputs,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum GoalName {
    Delay,
    Area,
}

impl Arguments {
    pub(super) fn run(&self, context: &Context) -> Result<Report, Failure> {
        self.outputs.accept(&[CIRCUITS, &["svg", "dot", "json"]])?;
        let adder = adder::build(&self.params(context)?)?;

        let mut report = Report::default();
        let unit = if self.time_per_level.is_some() { "ns" } else { "levels" };
        report.line("adder", format!("{} bits, {}", self.width, self.arch));
        report.line("delay", format!("{} {unit}", adder.delay)).field("delay", adder.delay.get());
        report.line("area", format!("{} gate equivalents", adder.area)).field("area", adder.area);
        report.entry("gates", adder.netlist.gate_count());
        if let Some(graph) = &adder.graph {
            report.line(
                "graph",
                format!("{} nodes, depth {}, fan-out {}", graph.size(), graph.depth(), graph.max_fanout()),
            );
        }
        report.line("verdict", format!("{} by {}", adder.proof.verdict, adder.proof.method));
        report.field("verdict", adder.proof.verdict.to_string()).field("method", adder.proof.method.to_string());
        let mut files = self.outputs.render(|extension| render(&adder, extension))?;
        self.tests.deliver(&adder.netlist, context, &mut report, &mut files)?;
        files.save(&mut report)?;
        Ok(report)
    }

    fn params(&self, context: &Context) -> Result<AdderParams, Failure> {
        let mut params = AdderParams::new(self.width as usize)
            .with_name(&self.name)
            .with_architecture(self.arch)
            .with_carry_in(self.carry_in)
            .with_carry_out(!self.no_carry_out)
            .with_subtract(self.subtract)
            .with_seed(context.seed)
            .with_budget(context.budget.clone());
        params.max_delay = self.max_delay;
        params.time_per_level = self.time_per_level;
        params.goal = self.goal.map(|goal| match goal {
            GoalName::Delay => Goal::Delay,
            GoalName::Area => Goal::Area,
        });
        if let Some(path) = &self.arrival {
            params = params.with_arrival_file(&Source::load(path)?)?;
        }
        if let Some(path) = &self.required {
            params = params.with_required_file(&Source::load(path)?)?;
        }
        Ok(params)
    }
}

fn render(adder: &Adder, extension: &str) -> Result<Vec<u8>, Failure> {
    let graph = || adder.graph.as_ref().ok_or_else(|| Failure::bad_input("this adder has no prefix graph to write"));
    match extension {
        "svg" => Ok(Picture::timed(graph()?, &adder.graph_arrival)?.to_svg().into()),
        "dot" => Ok(Picture::timed(graph()?, &adder.graph_arrival)?.to_dot().into()),
        "json" => Ok(format!("{}\n", serde_json::to_string(graph()?)?).into()),
        _ => circuit_bytes(&adder.netlist, extension),
    }
}
