use std::path::PathBuf;

use carryforge::adder::{self, Adder, AdderParams, Architecture};
use carryforge::formats::Source;
use carryforge::hybrid::Tables;
use carryforge::prefix::{MAX_WIDTH, Method, Picture};
use carryforge::sim::Patterns;
use carryforge::testability::lookahead::Lookahead;
use clap::Args;

use crate::context::Context;
use crate::failure::Failure;
use crate::outputs::{CIRCUITS, Outputs, circuit_bytes};
use crate::report::Report;
use crate::testing::TestArgs;
use crate::timed::{Figures, TimedArgs, report_proof, with_timing};

/// Build an adder for your timing, and prove it
#[derive(Debug, Args)]
#[command(after_help = "Examples:\n  carryforge adder --width 32 --arrival times.txt -o adder.v -o adder.svg\n  \
carryforge adder --width 32 --liberty cells.lib --max-delay 0.3 -o adder.v")]
pub(crate) struct Arguments {
    /// The bits in each operand
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MAX_WIDTH as i64))]
    width: u32,
    /// auto, hybrid, andor, or a name such as ripple, sklansky, kogge-stone, brent-kung, han-carlson, ladner-fischer,
    /// look-ahead, carry-skip, carry-select or conditional-sum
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
    /// With 3, add `a`, `b` and `c` by two hybrid adders that are searched together; `s` is as wide as they are
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = clap::value_parser!(u32).range(2..=3))]
    addends: u32,
    /// With three addends, let each bit's latest go to the second adder
    #[arg(long)]
    reorder: bool,
    #[command(flatten)]
    timed: TimedArgs,
    /// The costs and delays of a hybrid adder's blocks, as CSV; this implies --arch hybrid
    #[arg(long, value_name = "FILE")]
    tables: Option<PathBuf>,
    /// The module name
    #[arg(long, default_value = "adder")]
    name: String,
    #[command(flatten)]
    tests: TestArgs,
    #[command(flatten)]
    outputs: Outputs,
}

impl Arguments {
    pub(super) fn run(&self, context: &Context) -> Result<Report, Failure> {
        let params = self.params(context)?;
        self.outputs.accept(&[CIRCUITS, other_extensions(&params), self.timed.front_extensions()])?;
        self.tests.check()?;
        let folder = self.timed.front_folder("adder")?;
        let adder = adder::build(&params)?;

        let mut report = Report::default();
        let kind =
            if adder.chain.is_some() { "two chained hybrids".to_owned() } else { params.architecture.to_string() };
        report.line("adder", format!("{} bits, {kind}", self.width));
        figures(&adder).report(if self.tables.is_some() { [""; 2] } else { self.timed.units() }, &mut report);
        if let Some(graph) = &adder.graph {
            report.line(
                "graph",
                format!("{} nodes, depth {}, fan-out {}", graph.size(), graph.depth(), graph.max_fanout()),
            );
        }
        if let Some(blocks) = &adder.blocks {
            report.entry("blocks", blocks.composition.to_string());
        }
        if let Some([first, second]) = adder.chain.as_ref().map(|chain| chain.adders()) {
            report.entry("blocks", first.to_string()).entry("second_blocks", second.to_string());
        }
        report_proof(&adder.proof, &mut report);
        let mut files = self.outputs.render(|extension| render(&adder, extension))?;
        let seeds = adder.chain.is_none().then(|| ripple_tests(&adder)).transpose()?;
        self.tests.deliver(&adder.netlist, seeds, context, &mut report, &mut files)?;
        let front: Vec<_> = adder.front.iter().map(figures).collect();
        folder.save(&front, adder.front_to_svg(), files, &mut report)?;
        Ok(report)
    }

    fn params(&self, context: &Context) -> Result<AdderParams, Failure> {
        let mut params = AdderParams::new(self.width as usize)
            .with_name(&self.name)
            .with_architecture(self.arch)
            .with_carry_in(self.carry_in)
            .with_carry_out(!self.no_carry_out)
            .with_subtract(self.subtract)
            .with_addends(self.addends as usize)
            .with_reorder(self.reorder);
        if let Some(path) = &self.tables {
            params.tables = Some(Tables::read(&Source::load(path)?)?);
            if self.arch == Architecture::default() {
                params.architecture = Architecture::Hybrid(Default::default());
            }
        }
        Ok(with_timing!(params, &self.timed, context))
    }
}

/// What can be written besides the circuit.
fn other_extensions(params: &AdderParams) -> &'static [&'static str] {
    match (params.architecture, params.library.is_some()) {
        (_, is_mapped) if params.addends == 3 => {
            if is_mapped {
                &["svg"]
            } else {
                &[]
            }
        }
        (Architecture::Hybrid(_), _) => &["svg", "json", "csv"],
        (Architecture::Pure(_), _) => &["svg", "json"],
        (Architecture::Prefix(Method::Auto) | Architecture::AndOr, true) => &["svg"],
        (Architecture::AndOr, false) => &[],
        _ => &["svg", "dot", "json"],
    }
}

fn render(adder: &Adder, extension: &str) -> Result<Vec<u8>, Failure> {
    let text = match (extension, &adder.graph, &adder.blocks) {
        ("svg", ..) if !adder.front.is_empty() => Some(adder.front_to_svg()),
        ("svg", ..) => adder.to_svg(),
        ("dot", Some(graph), _) => Some(Picture::timed(graph, &adder.graph_arrival)?.to_dot()),
        ("json", Some(graph), _) => Some(serde_json::to_string(graph)? + "\n"),
        ("json", _, Some(blocks)) => Some(serde_json::to_string(&blocks.composition)? + "\n"),
        ("csv", _, Some(blocks)) => blocks.tables.as_ref().map(Tables::to_csv),
        _ => return circuit_bytes(&adder.netlist, extension),
    };
    text.map(String::into_bytes)
        .ok_or_else(|| Failure::bad_input(format!("this adder has nothing to write as .{extension}")))
}

fn figures(adder: &Adder) -> Figures<'_> {
    Figures { netlist: &adder.netlist, design: adder.design.as_ref(), delay: adder.delay, area: adder.area }
}

/// The six patterns that test a ripple adder of any width.
fn ripple_tests(adder: &Adder) -> Result<Patterns, Failure> {
    let inputs = adder.netlist.inputs().len();
    let with_carry_in = Lookahead::new(inputs / 2, 1)?.patterns();
    Ok(Patterns::from_rows(inputs, with_carry_in.rows().map(|row| row[..inputs].to_vec()))?)
}
