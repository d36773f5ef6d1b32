use std::path::{Path, PathBuf};

use carryforge::Goal;
use carryforge::adder::{self, Adder, AdderParams, Architecture};
use carryforge::formats::Source;
use carryforge::hybrid::Tables;
use carryforge::netlist::Time;
use carryforge::prefix::{MAX_WIDTH, Method, Picture};
use carryforge::sim::Patterns;
use carryforge::testability::lookahead::Lookahead;
use carryforge::timing::Design;
use clap::Args;
use serde_json::json;

use crate::context::{Context, GoalName, parse_time};
use crate::failure::Failure;
use crate::library::{LibraryArgs, MappingArgs, rounded};
use crate::outputs::{CIRCUITS, Files, Outputs, circuit_bytes};
use crate::report::Report;
use crate::surroundings::WithinArgs;
use crate::testing::TestArgs;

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
    #[command(flatten)]
    library: LibraryArgs,
    #[command(flatten)]
    mapping: MappingArgs,
    #[command(flatten)]
    within: WithinArgs,
    /// The costs and delays of a hybrid adder's blocks, as CSV; this implies --arch hybrid
    #[arg(long, value_name = "FILE")]
    tables: Option<PathBuf>,
    /// Write the whole trade-off of area and delay to this folder: up to 40 netlists, a table and a plot
    #[arg(long, value_name = "DIR")]
    front: Option<PathBuf>,
    /// The module name
    #[arg(long, default_value = "adder")]
    name: String,
    #[command(flatten)]
    tests: TestArgs,
    #[command(flatten)]
    outputs: Outputs,
}

const FRONT_SIZE: usize = 40;

impl Arguments {
    pub(super) fn run(&self, context: &Context) -> Result<Report, Failure> {
        let params = self.params(context)?;
        self.outputs.accept(&[CIRCUITS, other_extensions(&params)])?;
        let adder = adder::build(&params)?;

        let mut report = Report::default();
        let (time_unit, area_unit) = match (&adder.design, &self.tables) {
            (Some(_), _) => (" ns", ""),
            (None, Some(_)) => ("", ""),
            (None, None) => (if self.time_per_level.is_some() { " ns" } else { " levels" }, " gate equivalents"),
        };
        let area = rounded(adder.area);
        report.line("adder", format!("{} bits, {}", self.width, params.architecture));
        report.line("delay", format!("{}{time_unit}", adder.delay)).field("delay", adder.delay.get());
        if let Some(slack) = adder.design.as_ref().and_then(Design::worst_slack).map(rounded) {
            report.line("slack", format!("{slack} ns")).field("slack", slack);
        }
        report.line("area", format!("{area}{area_unit}")).field("area", area);
        report.entry("gates", adder.design.as_ref().map_or(adder.netlist.gate_count(), Design::cell_count));
        if let Some(graph) = &adder.graph {
            report.line(
                "graph",
                format!("{} nodes, depth {}, fan-out {}", graph.size(), graph.depth(), graph.max_fanout()),
            );
        }
        if let Some(blocks) = &adder.blocks {
            report.entry("blocks", blocks.composition.to_string());
        }
        report.line("verdict", format!("{} by {}", adder.proof.verdict, adder.proof.method));
        report.field("verdict", adder.proof.verdict.to_string()).field("method", adder.proof.method.to_string());
        let mut files = self.outputs.render(|extension| render(&adder, extension))?;
        self.tests.deliver(&adder.netlist, Some(ripple_tests(&adder)?), context, &mut report, &mut files)?;
        if let Some(folder) = &self.front {
            deliver_front(&adder, folder, &mut report)?;
        }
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
        params.goal = self.goal.map(Goal::from);
        params.front_size = if self.front.is_some() { FRONT_SIZE } else { 0 };
        params.library = self.library.load()?.map(|library| self.mapping.restrict(library)).transpose()?;
        params.conditions = self.mapping.surroundings.conditions();
        if let Some(path) = &self.tables {
            params.tables = Some(Tables::read(&Source::load(path)?)?);
            if self.arch == Architecture::default() {
                params.architecture = Architecture::Hybrid(Default::default());
            }
        }
        if let Some(path) = &self.arrival {
            params = params.with_arrival_file(&Source::load(path)?)?;
        }
        if let Some(path) = &self.required {
            params = params.with_required_file(&Source::load(path)?)?;
        }
        self.within.apply(params)
    }
}

/// What can be written besides the circuit.
fn other_extensions(params: &AdderParams) -> &'static [&'static str] {
    match (params.architecture, params.library.is_some()) {
        (Architecture::Hybrid(_), _) => &["svg", "json", "csv"],
        (Architecture::Pure(_), _) => &["svg", "json"],
        (Architecture::Prefix(Method::Auto) | Architecture::AndOr, true) => &["svg"],
        (Architecture::AndOr, false) => &[],
        _ => &["svg", "dot", "json"],
    }
}

fn render(adder: &Adder, extension: &str) -> Result<Vec<u8>, Failure> {
    let text = match (extension, &adder.graph, &adder.blocks) {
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

fn deliver_front(adder: &Adder, folder: &Path, report: &mut Report) -> Result<(), Failure> {
    let (mut files, mut points, mut table) = (Files::default(), Vec::new(), "file,area,delay\n".to_owned());
    for (index, point) in adder.front.iter().enumerate() {
        let (name, area, delay) = (format!("adder-{index:02}.v"), rounded(point.area), point.delay.get());
        points.push(json!({ "file": folder.join(&name).to_string_lossy(), "area": area, "delay": delay }));
        table.push_str(&format!("{name},{area},{delay}\n"));
        files.0.push((folder.join(name), circuit_bytes(&point.netlist, "v")?));
    }
    files.0.extend(
        [("front.csv", table), ("front.svg", adder.front_to_svg())]
            .map(|(name, text)| (folder.join(name), text.into())),
    );
    // One line stands for all of these files.
    files.save(&mut Report::default())?;
    let ends = adder
        .front
        .first()
        .zip(adder.front.last())
        .map(|ends| <[_; 2]>::from(ends).map(|end| format!("area {} at {}", rounded(end.area), end.delay)));
    report.line(
        "front",
        format!("{} netlists in {}, from {}", points.len(), folder.display(), ends.unwrap_or_default().join(" to ")),
    );
    report.field("front", points);
    Ok(())
}

/// The six patterns that test a ripple adder of any width.
fn ripple_tests(adder: &Adder) -> Result<Patterns, Failure> {
    let inputs = adder.netlist.inputs().len();
    let with_carry_in = Lookahead::new(inputs / 2, 1)?.patterns();
    Ok(Patterns::from_rows(inputs, with_carry_in.rows().map(|row| row[..inputs].to_vec()))?)
}
