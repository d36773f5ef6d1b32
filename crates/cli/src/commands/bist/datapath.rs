use std::path::{Path, PathBuf};

use carryforge::bist::BistError;
use carryforge::bist::plan::{self, AreaModel, BindParams, DataPath, Dataflow, Method, PlanOutcome, PlanParams, Test};
use carryforge::formats::Source;
use clap::{Args, ValueEnum};
use serde_json::{Value, json};

use super::failure;
use crate::context::Context;
use crate::failure::Failure;
use crate::outputs::Outputs;
use crate::report::{Report, Status};

/// Plan which registers of a data path test which modules, and when
///
/// `-o F.svg` saves a picture of the schedule, and `-o F.json` the bound data path.
#[derive(Debug, Args)]
#[command(
    after_help = "Examples:\n  carryforge bist datapath filter.dot --multipliers 2 --adders 2 -o schedule.svg\n  \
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
    /// The bits in a word
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u16).range(1..=1024))]
    width: u16,
    /// The patterns in T, which is the test of an adder; a multiplier takes 4T
    #[arg(long, value_name = "N", default_value_t = 64, value_parser = clap::value_parser!(u32).range(1..))]
    unit_patterns: u32,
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
        self.outputs.accept(&[&["svg", "json"], if self.dct.is_some() { &["dot"] } else { &[] }])?;
        let design = match &self.file {
            Some(file) => self.read(file)?,
            None => Design::Graph(Dataflow::dct(self.dct.unwrap_or_default())?),
        };
        let mut report = Report::default();
        let (path, best, baseline) = match self.plan(&design, context, &mut report) {
            Ok(found) => found,
            Err(error) => return refusal(error),
        };
        self.describe(&best, &mut report);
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
        self.describe(&baseline, &mut embedding);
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

        let render = |extension: &str| match (extension, &design) {
            ("svg", _) => Ok(best.plan.to_svg(&path)?.into()),
            ("dot", Design::Graph(graph)) => Ok(graph.to_dot().into()),
            _ => Ok((serde_json::to_string_pretty(&path)? + "\n").into()),
        };
        self.outputs.render(render)?.save(&mut report)?;
        Ok(report)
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

    /// The data path, its plan, and its plan without classes.
    fn plan(
        &self,
        design: &Design,
        context: &Context,
        report: &mut Report,
    ) -> Result<(DataPath, PlanOutcome, PlanOutcome), BistError> {
        let path = match design {
            Design::Bound(path) => path.clone(),
            Design::Graph(graph) => {
                let binding = graph.bind(&self.binding.params(context))?;
                report.entry("steps", binding.steps());
                binding.data_path().clone()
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
        Ok((path, best?, baseline?))
    }

    fn describe(&self, PlanOutcome { resources, lower_bound, .. }: &PlanOutcome, report: &mut Report) {
        let (time, patterns) = (resources.time, u64::from(resources.time) * u64::from(self.unit_patterns));
        let bound =
            if time == *lower_bound { "the least possible".to_owned() } else { format!("and at least {lower_bound}T") };
        report.line("test time", format!("{time}T, {bound}")).field("test_time", time).entry("patterns", patterns);
        report.field("optimal", time == *lower_bound).entry("cycles", resources.cycles(self.unit_patterns, self.width));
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
