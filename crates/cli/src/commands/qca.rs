mod cells;

use std::path::{Path, PathBuf};

use carryforge::formats::times::{self, Role};
use carryforge::formats::{ReadOptions, Source, load_circuit};
use carryforge::majority::layout::{Layout, LayoutParams, place_and_route};
use carryforge::majority::{
    AdderParams, Architecture, MAX_WIDTH, MajorityError, MajorityNetlist, Mapping, OptimizeParams, optimize,
    synthesize_adder,
};
use carryforge::netlist::Time;
use clap::{ArgGroup, Args, ValueEnum};

use self::cells::SimulationArgs;
use crate::context::{Context, GoalName, parse_time};
use crate::failure::Failure;
use crate::levels::LevelArgs;
use crate::outputs::{CIRCUITS, Outputs, circuit_bytes};
use crate::report::{Report, Status};

/// Build a majority-gate adder or optimise a circuit, and lay it out in quantum-dot cells
#[derive(Debug, Args)]
#[command(
    group = ArgGroup::new("subject").args(["width", "circuit"]).required(true),
    after_help = "Examples:\n  carryforge qca --width 64 --depth 9 -o adder.blif\n  \
        carryforge qca --width 4 --simulate -o adder.qca -o adder.svg\n  \
        carryforge qca --circuit alu.v --goal area -o small.v"
)]
pub(crate) struct Arguments {
    /// The bits of each operand of the adder
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MAX_WIDTH as i64))]
    width: Option<u32>,
    /// Optimise this circuit or majority .json instead, or check this .qca layout and extract its logic
    #[arg(long, value_name = "FILE")]
    circuit: Option<PathBuf>,
    /// auto, ripple, cla, cfa, or a prefix graph such as brent-kung, kogge-stone, sklansky or han-carlson
    #[arg(long, value_name = "NAME", default_value = "auto")]
    arch: Architecture,
    /// How a named prefix graph becomes gates [default: reduced]
    #[arg(long, ignore_case = true)]
    mapping: Option<MappingName>,
    /// What to minimise when there is no --depth
    #[arg(long, ignore_case = true, default_value = "delay")]
    goal: GoalName,
    /// Have every output ready by this level, with the fewest gates
    #[arg(long, value_name = "D", value_parser = parse_time)]
    depth: Option<Time>,
    /// When the inputs arrive: `a[3] 2` lines, one number a line from bit 0 up, CSV or SDC
    #[arg(long, value_name = "FILE")]
    arrival: Option<PathBuf>,
    /// Leave out the adder's `cin`
    #[arg(long, conflicts_with = "circuit")]
    no_carry_in: bool,
    /// Keep the circuit's gates as they are converted
    #[arg(long, conflicts_with_all = ["width", "depth", "goal"])]
    no_optimize: bool,
    /// The module to read, in a file with several
    #[arg(long, value_name = "MODULE", conflicts_with = "width")]
    top: Option<String>,
    /// The module name [default: qca, or the circuit's own]
    #[arg(long)]
    name: Option<String>,
    /// Place and route, as a .qca or .svg output and a simulation also do
    #[arg(long)]
    layout: bool,
    /// The most cells that switch together, from 8 to 16; fewer allow a faster clock [default: 16]
    #[arg(long, value_name = "N")]
    zone_cells: Option<usize>,
    #[command(flatten)]
    levels: LevelArgs,
    #[command(flatten)]
    outputs: Outputs,
    #[command(flatten)]
    simulation: SimulationArgs,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum MappingName {
    Direct,
    Reduced,
    Pair,
}

impl Arguments {
    pub(super) fn run(&self, context: &Context) -> Result<Report, Failure> {
        self.outputs.accept(&[CIRCUITS, &["json", "qca", "svg"]])?;
        self.simulation.check()?;
        let architecture = self.architecture()?;
        let mut report = Report::default();
        let (circuit, arrival, layout) = match &self.circuit {
            Some(file) if has_extension(file, "qca") => {
                if self.depth.is_some() {
                    return Err(Failure::bad_input("a .qca layout is checked as it is, so --depth does not apply"));
                }
                let layout = cells::load(file)?;
                if !cells::keeps_rules(&layout, &mut report) {
                    report.status = Status::No;
                    return Ok(report);
                }
                let circuit = layout.extract()?;
                let arrival = self.arrival(circuit.to_netlist().input_names())?;
                (circuit, arrival, Some(layout))
            }
            file => {
                let (circuit, arrival) = match file {
                    Some(file) => self.optimised(file, context, &mut report)?,
                    None => self.adder(architecture, context)?,
                };
                let layout = self.lay_out(&circuit, context)?;
                (circuit, arrival, layout)
            }
        };
        let circuit = self.name.iter().fold(circuit, MajorityNetlist::with_name);

        report.entry("majority_gates", circuit.gate_count()).entry("inverters", circuit.inverter_count());
        report.entry("depth", circuit.depth()).entry("logic_zones", circuit.latency());
        if self.arrival.is_some() {
            let (value, words) = self.levels.describe(circuit.delay(&arrival)?);
            report.field("delay", value).line("delay", words);
        }
        if !self.circuit.as_deref().is_some_and(|file| has_extension(file, "qca")) {
            report.entry("verdict", "proved");
        }
        let mut waveform = None;
        if let Some(layout) = &layout {
            let (latency, [width, height]) = (layout.latency(), layout.size());
            report.entry("cells", layout.cells().len());
            report
                .field("area", layout.area())
                .line("area", format!("{:.3} µm² ({width} by {height} cells)", layout.area()));
            report
                .field("latency", latency)
                .line("latency", format!("{latency} zones ({} clock cycles)", f64::from(latency) / 4.0));
            waveform = self.simulation.run(layout, &circuit, context, &mut report)?;
        }
        let mut files = self.outputs.render(|extension| match (extension, &layout) {
            ("qca", Some(layout)) => Ok(layout.to_qca().into()),
            ("svg", Some(layout)) => Ok(layout.to_svg().into()),
            ("json", _) => Ok(format!("{}\n", serde_json::to_string(&circuit)?).into()),
            _ => circuit_bytes(&circuit.to_netlist(), extension),
        })?;
        if let Some((path, bytes)) = waveform {
            files.add(&path, bytes);
        }
        files.save(&mut report)?;
        Ok(report)
    }

    fn architecture(&self) -> Result<Architecture, Failure> {
        match (self.arch, self.mapping) {
            (architecture, _) if architecture != Architecture::Auto && self.circuit.is_some() => {
                Err(Failure::bad_input("--arch names an adder, so it goes with --width and not with --circuit"))
            }
            (architecture, None) => Ok(architecture),
            (Architecture::Prefix(family, _), Some(name)) => Ok(Architecture::Prefix(
                family,
                match name {
                    MappingName::Direct => Mapping::Direct,
                    MappingName::Reduced => Mapping::Reduced,
                    MappingName::Pair => Mapping::Pair,
                },
            )),
            _ => Err(Failure::bad_input("--mapping needs a prefix graph as --arch, such as brent-kung")),
        }
    }

    fn arrival(&self, names: impl Iterator<Item = String>) -> Result<Vec<Time>, Failure> {
        let Some(file) = &self.arrival else { return Ok(Vec::new()) };
        let times = times::read(&Source::load(file)?, Role::Arrival)?.resolve(names)?;
        Ok(times.into_iter().map(|time| self.levels.to_levels(time.unwrap_or_default())).collect())
    }

    fn adder(&self, architecture: Architecture, context: &Context) -> Result<(MajorityNetlist, Vec<Time>), Failure> {
        let width = self.width.unwrap_or(0) as usize;
        let operands = ["a", "b"].into_iter().flat_map(|bus| (0..width).map(move |bit| format!("{bus}[{bit}]")));
        let arrival = self.arrival(operands.chain((!self.no_carry_in).then(|| "cin".to_owned())))?;
        let params = AdderParams::new(width).with_architecture(architecture).with_carry_in(!self.no_carry_in);
        let params = params.with_goal(self.goal.into()).with_arrival(arrival.iter().copied());
        let params = self.depth.into_iter().fold(params, AdderParams::with_depth);
        Ok((synthesize_adder(&params.with_seed(context.seed).with_budget(context.budget.clone()))?, arrival))
    }

    fn optimised(
        &self,
        file: &Path,
        context: &Context,
        report: &mut Report,
    ) -> Result<(MajorityNetlist, Vec<Time>), Failure> {
        let in_file = |error: &dyn std::fmt::Display| Failure::bad_input(format!("{}: {error}", file.display()));
        let circuit: MajorityNetlist = if has_extension(file, "json") {
            serde_json::from_str(Source::load(file)?.text()).map_err(|error| in_file(&error))?
        } else {
            let options = self.top.as_deref().into_iter().fold(ReadOptions::default(), ReadOptions::with_top);
            MajorityNetlist::from_netlist(&load_circuit(file, &options)?).map_err(|error| in_file(&error))?
        };
        let arrival = self.arrival(circuit.to_netlist().input_names())?;
        if self.no_optimize {
            return Ok((circuit, arrival));
        }
        report.entry("majority_gates_before", circuit.gate_count());
        report.entry("depth_before", circuit.depth());
        let params = OptimizeParams::default().with_goal(self.goal.into()).with_arrival(arrival.iter().copied());
        let params = self.depth.into_iter().fold(params, OptimizeParams::with_depth);
        Ok((optimize(&circuit, &params.with_budget(context.budget.clone()))?.circuit, arrival))
    }

    fn lay_out(&self, circuit: &MajorityNetlist, context: &Context) -> Result<Option<Layout>, MajorityError> {
        let wanted = self.layout
            || self.zone_cells.is_some()
            || self.simulation.is_wanted()
            || self.outputs.has_any(&["qca", "svg"]);
        let params = LayoutParams::default().with_seed(context.seed).with_budget(context.budget.clone());
        let params = self.zone_cells.into_iter().fold(params, LayoutParams::with_zone_cells);
        wanted.then(|| place_and_route(circuit, &params)).transpose()
    }
}

/// Whether the name ends in this extension, perhaps before `.gz`.
fn has_extension(file: &Path, extension: &str) -> bool {
    let name = file.to_string_lossy().to_lowercase();
    name.trim_end_matches(".gz").ends_with(&format!(".{extension}"))
}
