//! A drop-in for Yosys: our adders, comparators and multipliers in place of its own.

mod core;
mod fit;
mod operators;
mod rules;
mod script;

use std::io::{self, Write};
use std::path::PathBuf;

use carryforge::Goal;
use carryforge::formats::{ReadOptions, Source, verilog};
use carryforge::netlist::{Effort, Netlist, Time};
use carryforge::synth::SynthParams;
use carryforge::timing::{Conditions, Design, Library};
use carryforge::verify::ProofParams;
use clap::Args;
use serde_json::{Value, json};

use self::core::Core;
use self::fit::Surroundings;
use self::operators::{Operator, Task};
use self::script::{Flow, Yosys, quoted};
use crate::constraints::{ConstraintArgs, ConstraintFiles};
use crate::context::{Context, GoalName, parse_time};
use crate::failure::Failure;
use crate::library::{LibraryArgs, MappingArgs, liberty_source, rounded};
use crate::outputs::{Files, Outputs, named};
use crate::report::{Report, Status};

/// Other timers differ from ours by about this share of the delay.
const MARGIN: f64 = 0.005;
/// Yosys's own delay moves by several percent with any change to its script, so we aim below it by this share.
const LEAD: f64 = 0.08;

/// Write Yosys techmap rules that put proved, timing-driven arithmetic into your design
#[derive(Debug, Args)]
#[command(after_help = "Beside MAP.v it writes the script MAP.ys, which writes the netlist MAP_netlist.v.\n\n\
Examples:\n  carryforge yosys --liberty cells.lib design.v -o map.v && yosys map.ys\n  \
carryforge yosys --liberty cells.lib cpu.v alu.v --top cpu --max-delay 1.2 -o map.v -o flow.ys")]
#[command(mut_arg("liberty", |argument| argument.required(true)))]
pub(crate) struct Arguments {
    /// The design's Verilog files
    #[arg(value_name = "DESIGN.v", required = true)]
    designs: Vec<PathBuf>,
    /// The top module [default: Yosys finds it]
    #[arg(long, value_name = "MODULE", value_parser = parse_module)]
    top: Option<String>,
    #[command(flatten)]
    library: LibraryArgs,
    #[command(flatten)]
    mapping: MappingArgs,
    #[command(flatten)]
    times: ConstraintArgs,
    /// The delay or clock period to meet, in ns [default: 8% less than Yosys reaches alone]
    #[arg(long, value_name = "T", value_parser = parse_time)]
    max_delay: Option<Time>,
    /// What to minimise
    #[arg(long, ignore_case = true, default_value = "area")]
    goal: GoalName,
    /// Leave narrower operators to Yosys, which can merge them with the logic around them
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = clap::value_parser!(u16).range(1..))]
    min_width: u16,
    /// The Yosys program
    #[arg(long, value_name = "PROGRAM", default_value = "yosys")]
    yosys: PathBuf,
    #[command(flatten)]
    outputs: Outputs,
}

fn parse_module(name: &str) -> Result<String, String> {
    let is_plain = !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if is_plain { Ok(name.to_owned()) } else { Err("expected letters, digits and `_`".to_owned()) }
}

/// The design as Yosys maps it alone, and the conditions that ours must meet.
struct Baseline {
    design: Design,
    conditions: Conditions,
}

struct Job<'a> {
    yosys: Yosys,
    flow: Flow,
    top: String,
    library: Library,
    times: ConstraintFiles,
    context: &'a Context,
}

impl Job<'_> {
    fn read(&self, verilog: String) -> Result<Netlist, Failure> {
        let options = ReadOptions::default().with_library(&self.library).with_top(&self.top);
        Ok(verilog::read(&Source::new("the mapped design", verilog), &options)?)
    }
}

impl Arguments {
    pub(super) fn run(&self, context: &Context) -> Result<Report, Failure> {
        self.outputs.accept(&[&["v", "ys"]])?;
        let library = self.library.load()?.ok_or_else(|| Failure::bad_input("--liberty is needed"))?;
        let times = self.times.load()?;
        let yosys = Yosys::new(&self.yosys)?;
        let libraries = self
            .library
            .liberty
            .iter()
            .enumerate()
            .map(|(index, path)| yosys.file(&format!("{index}.lib"), liberty_source(path)?.text()));
        let designs = self.designs.iter().map(|path| quoted(path)).collect::<Result<_, _>>()?;
        let flow = Flow { designs, libraries: libraries.collect::<Result<_, _>>()?, top: self.top.clone() };
        let mut files = self.script(&flow)?;

        let listing: Value = serde_json::from_str(&yosys.run(|json| flow.listing(json))?)?;
        let (top, operators) = operators::read(&listing, self.min_width.into())
            .ok_or_else(|| Failure::bad_input("the design has no top module"))?;
        let job = Job { yosys, flow, top, library: self.mapping.restrict(library)?, times, context };
        let alone = job.yosys.run(|netlist| job.flow.without_map(netlist))?;
        let baseline = match job
            .read(alone)
            .and_then(|netlist| Ok((Design::new(&netlist, library, &self.mapping.surroundings.conditions())?, netlist)))
        {
            Ok((_, netlist)) => Some(self.baseline(&job, &netlist)?),
            Err(failure) if self.max_delay.is_some() || job.times.has_any() => {
                return Err(Failure::bad_input(format!(
                    "the design cannot be timed, so its times cannot be kept: {failure}"
                )));
            }
            Err(failure) => {
                let _ = writeln!(
                    io::stderr(),
                    "warning: the design cannot be timed, so each operator is made as fast as it can be: {failure}"
                );
                None
            }
        };

        let (ours, tasks): (Vec<&Operator>, Vec<&Task>) =
            operators.iter().filter_map(|operator| Some((operator, operator.task.as_ref().ok()?))).unzip();
        let rules = rules::write(&ours);
        let cores = self.cores(&job, &ours, &tasks, &rules, baseline.as_ref())?;
        let proof = ProofParams::default().with_seed(context.seed).with_budget(context.budget.without_limits());
        cores.iter().zip(&tasks).try_for_each(|(core, task)| core.prove(task, &proof))?;
        let map = cores.iter().fold(rules, |text, core| text + "\n" + &verilog::write(&core.netlist));

        let mut report = Report::default();
        report.entry("top", job.top.as_str());
        list(&operators, &cores, &mut report);
        if let Some(baseline) = &baseline {
            let path = job.yosys.file("map.v", &map)?;
            let netlist = job.read(job.yosys.run(|netlist| job.flow.with_map(&path, None, netlist))?)?;
            let conditions = job.times.apply(baseline.conditions.clone(), &netlist, library)?;
            self.compare(baseline, &Design::new(&netlist, library, &conditions)?, &mut report);
        }
        if let Some(path) = self.outputs.find("v") {
            files.add(path, map);
        }
        files.save(&mut report)?;
        Ok(report)
    }

    /// The user's script, and a plain copy of each library that ABC could not read as it is.
    fn script(&self, flow: &Flow) -> Result<Files, Failure> {
        let (mut files, mut flow) = (Files::default(), flow.clone());
        let Some(map) = self.outputs.find("v") else {
            return if self.outputs.is_empty() {
                Ok(files)
            } else {
                Err(Failure::bad_input("a script needs its rules: add -o MAP.v"))
            };
        };
        let beside = |suffix: &str| {
            map.with_file_name(format!("{}{suffix}", map.file_stem().unwrap_or_default().to_string_lossy()))
        };
        let netlist = beside("_netlist.v");
        named::require_unused(&netlist)?;
        for (index, (path, name)) in self.library.liberty.iter().zip(&mut flow.libraries).enumerate() {
            let text = liberty_source(path)?.text().to_owned();
            if std::fs::read(path).is_ok_and(|bytes| bytes == text.as_bytes()) {
                *name = quoted(path)?;
            } else {
                let copy = beside(&format!("_cells{index}.lib"));
                files.add_stamped(&copy, text);
                *name = quoted(&copy)?;
            }
        }
        let script = flow.with_map(&quoted(map)?, None, &quoted(&netlist)?);
        match self.outputs.find("ys") {
            Some(path) => files.add(path, script),
            None => files.add_stamped(&beside(".ys"), script),
        }
        files.check()?;
        Ok(files)
    }

    fn baseline(&self, job: &Job<'_>, netlist: &Netlist) -> Result<Baseline, Failure> {
        let mut conditions = job.times.apply(self.mapping.surroundings.conditions(), netlist, &job.library)?;
        conditions.max_delay = self.max_delay;
        let design = Design::new(netlist, &job.library, &conditions)?;
        if Goal::from(self.goal) == Goal::Area && design.worst_slack().is_none() {
            conditions.max_delay = Some(Time::saturating(design.delay().get() * (1.0 - LEAD)));
        }
        Ok(Baseline { design, conditions })
    }

    /// A quick, fast circuit for each operator, and then each again for its place, the largest first.
    fn cores(
        &self,
        job: &Job<'_>,
        operators: &[&Operator],
        tasks: &[&Task],
        rules: &str,
        baseline: Option<&Baseline>,
    ) -> Result<Vec<Core>, Failure> {
        let (budget, plain) = (&job.context.budget, self.mapping.surroundings.conditions());
        let params = SynthParams::default().with_seed(job.context.seed).with_budget(budget.clone());
        let first = if baseline.is_some() {
            params.clone().with_budget(budget.clone().with_effort(Effort::Low))
        } else {
            params.clone()
        };
        let mut cores =
            tasks.iter().map(|task| Core::build(task, &job.library, &plain, &first)).collect::<Result<Vec<_>, _>>()?;
        let Some(baseline) = baseline.filter(|_| !cores.is_empty()) else { return Ok(cores) };

        let (map, stubs) = (job.yosys.file("map.v", rules)?, job.yosys.file("stubs.v", &rules::stubs(operators))?);
        let glue = job.yosys.run(|netlist| job.flow.with_map(&map, Some(&stubs), netlist))?;
        let mut conditions = baseline.conditions.clone();
        conditions.max_delay = conditions.max_delay.map(|time| Time::saturating(time.get() * (1.0 - MARGIN)));
        let surroundings = Surroundings {
            operators,
            glue: &glue,
            top: &job.top,
            library: &job.library,
            conditions: &conditions,
            times: &job.times,
            plain: &plain,
        };
        let mut order: Vec<usize> = (0..cores.len()).collect();
        order.sort_by(|&a, &b| cores[b].design.area().total_cmp(&cores[a].design.area()));
        let params = params.with_goal(self.goal.into());
        for index in order.into_iter().take_while(|_| budget.interruption().is_none()) {
            surroundings.refit(&mut cores, index, tasks[index], &params)?;
        }
        Ok(cores)
    }

    fn compare(&self, Baseline { design: alone, .. }: &Baseline, ours: &Design, report: &mut Report) {
        let [before, after] = [alone, ours].map(|design| (rounded(design.area()), rounded(design.delay().get())));
        report.line("Yosys alone", format!("area {} at {} ns", before.0, before.1));
        report.line("with the map", format!("area {} at {} ns", after.0, after.1));
        report
            .field("area", after.0)
            .field("delay", after.1)
            .field("without_map", json!({ "area": before.0, "delay": before.1 }));
        if let Some(slack) = ours.worst_slack().filter(|_| alone.worst_slack().is_some()).map(rounded) {
            report.line("slack", format!("{slack} ns")).field("slack", slack);
            report.status = if slack < 0.0 { Status::No } else { Status::Yes };
        }
    }
}

fn list(operators: &[Operator], cores: &[Core], report: &mut Report) {
    let mut cores = cores.iter();
    let entry = |operator: &Operator| {
        let (kind, [a, b, y], signed) = (operator.kind(), operator.widths, operator.signed[0]);
        let mut entry = json!({
            "name": operator.name, "cell": operator.cell_type, "kind": kind, "source": operator.place,
            "a_width": a, "b_width": b, "y_width": y, "signed": signed, "replacement": null,
        });
        let outcome = match operator.task.as_ref().map(|_| cores.next()) {
            Ok(Some(core)) => {
                let (area, gates) = (rounded(core.design.area()), core.design.cell_count());
                entry["replacement"] =
                    json!({ "module": operator.core(), "area": area, "gates": gates, "verdict": "proved" });
                format!("{gates} cells, area {area}, proved")
            }
            left => {
                let reason = left.err().cloned().unwrap_or_default();
                entry["reason"] = reason.as_str().into();
                format!("left to Yosys, as {reason}")
            }
        };
        report.line(
            &operator.name,
            format!("{}{kind}, {a} and {b} bits to {y}: {outcome}", if signed { "signed " } else { "" }),
        );
        entry
    };
    let entries: Vec<Value> = operators.iter().map(entry).collect();
    report.field("operators", entries);
}
