use std::path::{Path, PathBuf};

use carryforge::bist::BistError;
use carryforge::bist::plan::{
    self, AreaModel, BindParams, Binding, DataPath, Dataflow, Hardware, HardwareParams, Method, PlanOutcome,
    PlanParams, Test,
};
use carryforge::formats::Source;
use clap::{Args, ValueEnum};
use serde_json::{Value, json};

use super::failure;
use super::hardware::HardwareArgs;
use crate::context::Context;
use crate::failure::Failure;
use crate::outputs::{Files, Outputs};
use crate::report::{Report, Status};

/// The patterns in T of a plan that is not drawn.
const UNIT_PATTERNS: u32 = 64;

/// Plan which registers of a data path test which modules, and write it as hardware
///
/// `-o F.v` saves the data path with its controller and tester, `-o F.svg` a picture of the schedule, and
/// `-o F.json` the bound data path.
#[derive(Debug, Args)]
#[command(
    after_help = "Examples:\n  carryforge bist datapath filter.dot --multipliers 2 --adders 2 -o filter.v --testbench tb.v\n  \
                        carryforge bist datapath --dct 32 --steps 30 -o bound.json\n  \
                        carryforge bist datapath bound.json --method tabu"
)]
pub(super) struct Arguments {
    /// A data-flow graph (.dot), or a bound data path (.json)
    #[arg(value_name = "GRAPH", required_unless_present = "dct")]
    file: Option<PathBuf>,
    /// Take a fast DCT of so many points as the graph; `-o F.dot` saves it
    #[arg(long, value_name = "POINTS", conflicts_with = "file")]
    dct: Option<usize>,
    #[command(flatten)]
    binding: BindArgs,
    /// How the plan is found
    #[arg(long, ignore_case = true, default_value = "auto")]
    method: MethodName,
    /// Spend area to get by with so many signature registers, if that takes no longer
    #[arg(long, value_name = "N")]
    max_signatures: Option<usize>,
    /// The bits in a word, unless its node has the attribute `bits`
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u16).range(1..=1024))]
    width: u16,
    /// The patterns in T, which is the test of an adder; a multiplier takes 4T [default: 64, or in hardware as many
    /// as detect every fault of the modules]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    unit_patterns: Option<u32>,
    #[command(flatten)]
    hardware: HardwareArgs,
    #[command(flatten)]
    outputs: Outputs,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum MethodName {
    Auto,
    Tabu,
    Exhaustive,
}

#[derive(Debug, Args)]
pub(super) struct BindArgs {
    /// The most control steps, of which a multiplication takes two [default: as few as the modules allow]
    #[arg(long, value_name = "N")]
    steps: Option<u32>,
    /// The most multipliers [default: as few as the steps allow]
    #[arg(long, value_name = "N")]
    multipliers: Option<usize>,
    /// The most adders [default: as few as the steps allow]
    #[arg(long, value_name = "N")]
    adders: Option<usize>,
}

impl BindArgs {
    pub(super) fn params(&self, context: &Context) -> BindParams {
        let mut params = BindParams::default().with_seed(context.seed);
        (params.steps, params.multipliers, params.adders) = (self.steps, self.multipliers, self.adders);
        params
    }

    pub(super) fn is_given(&self) -> bool {
        self.steps.is_some() || self.multipliers.is_some() || self.adders.is_some()
    }
}

/// The answer "no", or else the failure.
pub(super) fn refusal(error: BistError) -> Result<Report, Failure> {
    let BistError::Infeasible(reason) = error else { return Err(failure(error)) };
    let mut report = Report::default();
    report.entry("infeasible", reason).status = Status::No;
    Ok(report)
}

enum Design {
    Graph(Dataflow),
    Bound(DataPath),
}

impl Arguments {
    pub(super) fn run(&self, context: &Context) -> Result<Report, Failure> {
        self.outputs.accept(&[&["v", "svg", "json"], if self.dct.is_some() { &["dot"] } else { &[] }])?;
        self.hardware.check()?;
        let design = match &self.file {
            Some(file) => self.read(file)?,
            None => Design::Graph(Dataflow::dct(self.dct.unwrap_or_default())?),
        };
        let is_drawn = self.outputs.has_any(&["v"]) || self.hardware.is_given();
        if is_drawn && matches!(design, Design::Bound(_)) {
            return Err(Failure::bad_input(
                "a bound data path has no operations or schedule: for hardware, give the graph",
            ));
        }
        let mut report = Report::default();
        let (binding, path, [best, baseline]) = match self.plan(&design, context, &mut report) {
            Ok(found) => found,
            Err(error) => return refusal(error),
        };
        let drawn = binding
            .filter(|_| is_drawn)
            .map(|binding| self.draw(&binding, &best, context).map(|hardware| (binding, hardware)))
            .transpose()?;
        let unit_patterns =
            drawn.as_ref().map(|drawn| drawn.1.unit_patterns()).or(self.unit_patterns).unwrap_or(UNIT_PATTERNS);
        self.describe(&best, unit_patterns, &mut report);
        report
            .field("lower_bound", best.lower_bound)
            .field("schedule", best.plan.tests.iter().map(|test| test_json(&path, &best, test)).collect::<Vec<_>>());
        for test in &best.plan.tests {
            let module = |&at: &usize| {
                let generators: Vec<&str> =
                    best.plan.generators[at].iter().map(|&register| &*path.registers()[register]).collect();
                format!("{} ({})", path.modules()[at].name, generators.join(", "))
            };
            let members: Vec<String> = test.modules.iter().map(module).collect();
            report.line(
                &format!("at {}T", test.start),
                format!("{} into {}", members.join(", "), path.registers()[test.signature]),
            );
        }
        let mut embedding = Report::default();
        self.describe(&baseline, unit_patterns, &mut embedding);
        let (other, area) = (&baseline.resources, baseline.resources.area(&AreaModel::of_width(self.width)));
        report.line(
            "without classes",
            format!(
                "{}T, {} test registers ({} CBILBO), {area} gates",
                other.time,
                other.test_registers(),
                other.cbilbos
            ),
        );
        report.field("embedding", embedding.object());

        let (mut files, mut verilog) = (Files::default(), String::new());
        if let Some((binding, hardware)) = &drawn {
            verilog = self.hardware.deliver(binding, hardware, &mut report, &mut files)?;
            if !hardware.coverage().missed.is_empty() && context.budget.was_cut_short() {
                report.incomplete("the time limit ended the search for a complete test");
            }
        }
        let render = |extension: &str| match (extension, &design) {
            ("v", _) => Ok(verilog.clone().into()),
            ("svg", _) => Ok(best.plan.to_svg(&path)?.into()),
            ("dot", Design::Graph(graph)) => Ok(graph.to_dot().into()),
            _ => Ok((serde_json::to_string_pretty(&path)? + "\n").into()),
        };
        files.append(self.outputs.render(render)?);
        files.save(&mut report)?;
        Ok(report)
    }

    fn draw(&self, binding: &Binding, outcome: &PlanOutcome, context: &Context) -> Result<Hardware, Failure> {
        let mut params = HardwareParams::default().with_seed(context.seed).with_budget(context.budget.clone());
        params.unit_patterns = self.unit_patterns;
        Hardware::new(binding, &outcome.plan, &params).map_err(failure)
    }

    fn read(&self, file: &Path) -> Result<Design, Failure> {
        let source = Source::load(file)?;
        if !source.text().trim_start().starts_with(['{', '[']) {
            return Ok(Design::Graph(Dataflow::read(&source)?));
        } else if self.binding.is_given() {
            return Err(Failure::bad_input(
                "--steps, --multipliers and --adders are for a graph, and this is bound already",
            ));
        }
        Ok(Design::Bound(DataPath::read(&source)?))
    }

    /// A graph's binding, the data path, and its plans with classes and without.
    fn plan(
        &self,
        design: &Design,
        context: &Context,
        report: &mut Report,
    ) -> Result<(Option<Binding>, DataPath, [PlanOutcome; 2]), BistError> {
        let (path, binding) = match design {
            Design::Bound(path) => (path.clone(), None),
            Design::Graph(graph) => {
                let binding = graph.bind(&self.binding.params(context).with_width(self.width))?;
                report.entry("steps", binding.steps());
                (binding.data_path().clone(), Some(binding))
            }
        };
        report.entry("modules", path.modules().len()).entry("registers", path.registers().len());
        let method = match self.method {
            MethodName::Auto => Method::Auto,
            MethodName::Tabu => Method::Tabu,
            MethodName::Exhaustive => Method::Exhaustive,
        };
        let params = PlanParams::default().with_method(method).with_area(AreaModel::of_width(self.width));
        let mut params = params.with_seed(context.seed).with_budget(context.budget.clone());
        params.max_signatures = self.max_signatures;
        let (best, baseline) =
            rayon::join(|| plan::synthesize(&path, &params), || plan::synthesize(&path.with_separate_types(), &params));
        Ok((binding, path, [best?, baseline?]))
    }

    fn describe(
        &self,
        PlanOutcome { resources, lower_bound, .. }: &PlanOutcome,
        unit_patterns: u32,
        report: &mut Report,
    ) {
        let (time, patterns) = (resources.time, u64::from(resources.time) * u64::from(unit_patterns));
        let bound =
            if time == *lower_bound { "the least possible".to_owned() } else { format!("and at least {lower_bound}T") };
        report.line("test time", format!("{time}T, {bound}")).field("test_time", time).entry("patterns", patterns);
        report.field("optimal", time == *lower_bound).entry("cycles", resources.cycles(unit_patterns, self.width));
        let area = resources.area(&AreaModel::of_width(self.width));
        report.line("overhead", format!("{area} gates")).field("overhead", area);
        let kinds = [
            ("LFSR", resources.lfsrs),
            ("MISR", resources.misrs),
            ("BILBO", resources.bilbos),
            ("CBILBO", resources.cbilbos),
        ];
        for (kind, count) in kinds {
            report.field(&format!("{}s", kind.to_lowercase()), count);
        }
        report.line("test registers", kinds.map(|(kind, count)| format!("{count} {kind}")).join(", "));
        report
            .field("test_registers", resources.test_registers())
            .field("signature_registers", resources.signature_registers());
        report.line("comparators", resources.comparators.len()).field("comparators", resources.comparators.clone());
    }
}

fn test_json(path: &DataPath, outcome: &PlanOutcome, test: &Test) -> Value {
    let module = |&at: &usize| {
        let generators: Vec<&String> =
            outcome.plan.generators[at].iter().map(|&register| &path.registers()[register]).collect();
        json!({"name": path.modules()[at].name, "generators": generators})
    };
    let (first, modules): (_, Vec<Value>) =
        (&path.modules()[test.modules[0]], test.modules.iter().map(module).collect());
    json!({
        "start": test.start,
        "end": test.start + first.test_length,
        "type": first.kind,
        "modules": modules,
        "signature": path.registers()[test.signature],
    })
}
