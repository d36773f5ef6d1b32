use std::path::PathBuf;
use std::str::FromStr;

use carryforge::draw::{Plot, Series};
use carryforge::formats::Source;
use carryforge::formats::times::{self, Role};
use carryforge::netlist::Time;
use carryforge::prefix::power::{self, PowerParams};
use carryforge::prefix::{
    Constraints, Grid, MAX_WIDTH, Method, Picture, PrefixError, PrefixGraph, SearchOutcome, SearchParams, check, front,
    lower_bound, synthesize,
};
use clap::Args;
use serde_json::Value;

use crate::context::{Context, parse_time};
use crate::failure::Failure;
use crate::levels::{LevelArgs, number};
use crate::outputs::{CIRCUITS, Outputs, circuit_bytes};
use crate::report::Report;

/// Find the smallest prefix graph for your timing and fan-out limit
#[derive(Debug, Args)]
#[command(after_help = "Examples:\n  carryforge prefix --width 64 --depth 7 -o graph.json -o graph.svg\n  \
                        carryforge prefix --width 32 --max-fanout 4 --front -o front.svg\n  \
                        carryforge prefix --width 64 --method liu --max-delay 20 --sizing -o adder.v")]
pub(crate) struct Arguments {
    /// The number of inputs
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MAX_WIDTH as i64))]
    width: u32,
    /// auto, zimmermann, roy, ma, lai, liu, zero-deficiency, tree-program, annealing, exact, or a family such as sklansky
    #[arg(long, value_name = "NAME", default_value = "auto")]
    method: Choice,
    /// The level by which all outputs are due, arrival times included [default: the least possible]
    #[arg(long, value_name = "D", value_parser = parse_time)]
    depth: Option<Time>,
    /// When the inputs `x` (or `a` and `b`) arrive: `name time` lines, one number a line, CSV or SDC
    #[arg(long, value_name = "FILE")]
    arrival: Option<PathBuf>,
    /// When the outputs `y` (or `s`) are due, in the same forms; output i covers the inputs i to 0
    #[arg(long, value_name = "FILE")]
    required: Option<PathBuf>,
    /// Make each output i due at its own least level, ceil(log2(i + 1))
    #[arg(long, conflicts_with = "required")]
    least_output_levels: bool,
    /// The most nodes that may read one input or node
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(1..))]
    max_fanout: Option<u32>,
    /// Report the least size at every depth; -o then takes .csv, .svg and .json
    #[arg(long)]
    front: bool,
    /// For zimmermann: the most nodes in a column [default: the best cap]
    #[arg(long, value_name = "K", conflicts_with = "front")]
    column_cap: Option<usize>,
    #[command(flatten)]
    levels: LevelArgs,
    #[command(flatten)]
    outputs: Outputs,
    #[command(flatten)]
    placement: PlacementArgs,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "For --method liu, which minimises power and counts all times in FO4 delays")]
struct PlacementArgs {
    /// When all outputs are due
    #[arg(long, value_name = "FO4", value_parser = parse_time)]
    max_delay: Option<Time>,
    /// The most cells in a column [default: ceil(log2(width))]
    #[arg(long, value_name = "M")]
    rows: Option<u32>,
    /// Allow nodes of size 2 and 3
    #[arg(long)]
    sizing: bool,
    /// Allow buffers
    #[arg(long)]
    buffers: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Choice {
    Size(Method),
    Power,
}

impl FromStr for Choice {
    type Err = PrefixError;

    fn from_str(name: &str) -> Result<Self, PrefixError> {
        match name.parse() {
            _ if name.eq_ignore_ascii_case("liu") => Ok(Self::Power),
            Err(PrefixError::UnknownName { name, known }) => {
                Err(PrefixError::UnknownName { name, known: known + ", liu" })
            }
            parsed => parsed.map(Self::Size),
        }
    }
}

impl Arguments {
    pub(super) fn run(&self, context: &Context) -> Result<Report, Failure> {
        self.outputs.accept(&[
            if self.front { &[] } else { CIRCUITS },
            &["json", "svg", if self.front { "csv" } else { "dot" }],
        ])?;
        self.check_flags()?;
        let constraints = self.constraints()?;
        let arrival: Vec<Time> = (0..constraints.width()).map(|bit| constraints.arrival(bit)).collect();
        let mut report = Report::default();
        let graph = match (self.method, self.column_cap) {
            (Choice::Power, _) => self.least_power(constraints, context, &mut report)?,
            (Choice::Size(method), Some(cap)) => {
                let mut grid = Grid::compressed(&constraints, Some(cap))?;
                grid.expand();
                let graph = grid.to_graph();
                check(&graph, &constraints)?;
                let finish = graph.output_times(&arrival)?.into_iter().max().unwrap_or_default();
                self.describe(&graph, finish, lower_bound(&constraints)?, method, &mut report);
                graph
            }
            (Choice::Size(method), None) => {
                let params = SearchParams::default()
                    .with_method(method)
                    .with_seed(context.seed)
                    .with_budget(context.budget.clone());
                if self.front {
                    return self.report_front(&front(&constraints, &params)?);
                }
                let found = synthesize(&constraints, &params)?;
                self.describe(&found.graph, found.finish, found.lower_bound, found.found_by, &mut report);
                found.graph
            }
        };
        // The picture's rows are levels, which the power model's times are not.
        let picture =
            if self.method == Choice::Power { Picture::new(&graph) } else { Picture::timed(&graph, &arrival)? };
        let render = |extension: &str| match extension {
            "svg" => Ok(picture.to_svg().into()),
            "dot" => Ok(picture.to_dot().into()),
            "json" => Ok(format!("{}\n", serde_json::to_string(&graph)?).into()),
            _ => circuit_bytes(&carryforge::adder::from_graph(&graph, "adder", &context.budget)?.netlist, extension),
        };
        self.outputs.render(render)?.save(&mut report)?;
        Ok(report)
    }

    fn check_flags(&self) -> Result<(), Failure> {
        let PlacementArgs { max_delay, rows, sizing, buffers } = self.placement;
        let for_power = max_delay.is_some() || rows.is_some() || sizing || buffers;
        let for_size = self.depth.is_some() || self.front || self.least_output_levels;
        Err(Failure::bad_input(match self.method {
            Choice::Size(_) if for_power => "--max-delay, --rows, --sizing and --buffers need --method liu",
            Choice::Power if for_size => "--method liu counts no levels: limit it with --max-delay and --rows",
            method if self.column_cap.is_some() && method != Choice::Size(Method::Zimmermann) => {
                "--column-cap needs --method zimmermann"
            }
            _ => return Ok(()),
        }))
    }

    fn constraints(&self) -> Result<Constraints, Failure> {
        let width = self.width as usize;
        let mut constraints = Constraints::new(width);
        if let Some(path) = &self.arrival {
            let source = Source::load(path)?;
            let times =
                self.levels.resolve(&times::read(&source, Role::Arrival)?, &["x", "a", "b"], width, Time::max)?;
            constraints = constraints.with_arrival(times.into_iter().map(Option::unwrap_or_default));
        }
        if let Some(path) = &self.required {
            let source = Source::load(path)?;
            constraints = constraints.with_required(self.levels.resolve(
                &times::read(&source, Role::Required)?,
                &["y", "s"],
                width,
                Time::min,
            )?);
        }
        if self.least_output_levels {
            constraints = constraints.with_least_output_levels();
        }
        constraints = self.depth.or(self.placement.max_delay).into_iter().fold(constraints, Constraints::with_depth);
        Ok(self.max_fanout.into_iter().fold(constraints, Constraints::with_max_fanout))
    }

    fn describe(&self, graph: &PrefixGraph, finish: Time, bound: usize, method: Method, report: &mut Report) {
        let (delay, words) = self.levels.describe(finish);
        report.entry("size", graph.size()).field("depth", number(finish)).field("delay", delay).line("depth", words);
        report.field("logic_depth", graph.depth()).entry("max_fanout", graph.max_fanout());
        report.entry("lower_bound", bound).entry("optimal", graph.size() == bound).entry("method", method.to_string());
    }

    fn report_front(&self, points: &[SearchOutcome]) -> Result<Report, Failure> {
        let objects = points.iter().map(|point| {
            let mut report = Report::default();
            self.describe(&point.graph, point.finish, point.lower_bound, point.found_by, &mut report);
            report.field("optimal", point.optimal).object()
        });
        let objects: Vec<Value> = objects.collect();
        // The fields of the fastest point also stand on their own, as without --front.
        let mut report = Report::default();
        for (name, value) in objects.first().and_then(Value::as_object).into_iter().flatten() {
            report.field(name, value.clone());
        }
        report.field("front", objects);
        for point in points {
            let proof = if point.optimal { "optimal".to_owned() } else { format!("lower bound {}", point.lower_bound) };
            report.line(&format!("depth {}", point.finish), format!("{} nodes, {proof}", point.graph.size()));
        }
        let series = |name, size: fn(&SearchOutcome) -> usize| {
            Series::steps(name, points.iter().map(|point| (point.finish.get(), size(point) as f64)))
        };
        let row = |point: &SearchOutcome| {
            format!("{},{},{},{}\n", point.finish, point.graph.size(), point.graph.max_fanout(), point.lower_bound)
        };
        let render = |extension: &str| match extension {
            "csv" => {
                Ok(format!("depth,size,max_fanout,lower_bound\n{}", points.iter().map(row).collect::<String>()).into())
            }
            "svg" => {
                let plot =
                    Plot::new(&format!("Prefix graphs on {} inputs", self.width), "depth (levels)", "size (nodes)");
                let plot = plot.with_series(series("lower bound", |point| point.lower_bound));
                Ok(plot.with_series(series("found", |point| point.graph.size())).to_svg().into())
            }
            _ => Ok(format!(
                "{}\n",
                serde_json::to_string(&points.iter().map(|point| &point.graph).collect::<Vec<_>>())?
            )
            .into()),
        };
        self.outputs.render(render)?.save(&mut report)?;
        Ok(report)
    }

    fn least_power(
        &self,
        constraints: Constraints,
        context: &Context,
        report: &mut Report,
    ) -> Result<PrefixGraph, Failure> {
        let mut params = PowerParams::default().with_seed(context.seed).with_budget(context.budget.clone());
        (params.rows, params.sizing, params.buffers) =
            (self.placement.rows, self.placement.sizing, self.placement.buffers);
        let found = power::synthesize(&constraints, &params)?;
        let (placement, graph) = (&found.placement, found.placement.graph());
        report
            .entry("power", placement.power())
            .line("delay", format!("{} FO4", found.finish))
            .field("delay", found.finish.get());
        report.entry("rows", placement.rows()).entry("buffers", placement.cells().len() - graph.size());
        report.entry("size", graph.size()).entry("depth", graph.depth()).entry("max_fanout", graph.max_fanout());
        report.field("lower_bound", lower_bound(&Constraints::new(graph.width()).with_depth(graph.depth()))?);
        report
            .entry("optimal", found.optimal)
            .entry("method", "liu")
            .field("placement", serde_json::to_value(placement)?);
        Ok(graph.clone())
    }
}
