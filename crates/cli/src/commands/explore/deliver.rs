//! Proves the front, writes it and reports it.

use std::io::{self, Write};
use std::path::PathBuf;

use carryforge::FlowError;
use carryforge::explore::{Candidate, ExploreOutcome, Measurement, pareto};
use carryforge::formats::Table;
use carryforge::netlist::StopReason;
use carryforge::verify::{Arithmetic, Hints, Operation, ProofParams, prove_with_hints};
use serde_json::{Map, Value, json};

use crate::context::Context;
use crate::failure::Failure;
use crate::library::rounded;
use crate::outputs::{Files, Outputs, circuit_bytes};
use crate::report::Report;

pub(super) struct Delivery<'a> {
    pub(super) outcome: &'a ExploreOutcome,
    pub(super) operation: Operation,
    pub(super) folder: PathBuf,
    pub(super) reference: &'a [f64],
}

impl Delivery<'_> {
    pub(super) fn report(&self, outputs: &Outputs, context: &Context) -> Result<Report, Failure> {
        let (outcome, front, mut report) = (self.outcome, self.outcome.front(), Report::default());
        let is_cut_short = matches!(outcome.stop, StopReason::TimeLimit | StopReason::Cancelled);
        if front.is_empty() && is_cut_short {
            return Err(Failure::unknown(format!("no design was measured: {}", outcome.stop)));
        }
        let mut failures = Vec::new();
        for (design, error) in
            outcome.trials.iter().filter_map(|trial| Some((&trial.candidate, trial.result.as_ref().err()?)))
        {
            let _ = writeln!(io::stderr(), "warning: the evaluation of `{}` failed: {error}", label(design));
            failures.push(json!({"design": design.name, "settings": settings(design), "error": error.to_string()}));
        }

        let mut netlists = Files::default();
        for (design, netlist) in front.iter().filter_map(|(design, _)| Some((design, design.netlist()?))) {
            let params = ProofParams::default().with_budget(context.budget.with_overtime());
            let hints = design.twin().into_iter().fold(Hints::default(), Hints::with_twin);
            let proof = prove_with_hints(netlist, &Arithmetic::from_names(netlist, self.operation)?, &hints, &params)?;
            if !proof.verdict.is_proved() {
                return Err(FlowError::Unproved(proof.into()).into());
            }
            // The name stands for the contents, so a file with other contents is not ours.
            let path = PathBuf::from(self.file(design).unwrap_or_default());
            netlists.add_recognised(&path, circuit_bytes(netlist, "v")?, |_, _| false);
        }
        let has_circuits = front.iter().any(|(design, _)| design.netlist().is_some());

        let points = outcome.points();
        let reference = if self.reference.is_empty() { pareto::worst(&points) } else { self.reference.to_vec() };
        let hypervolume = pareto::hypervolume(&points, &reference);
        report.entry("designs", outcome.trials.len()).entry("evaluations", outcome.evaluations);
        report.line("failures", failures.len()).field("failures", failures);
        report
            .line("hypervolume", rounded(hypervolume))
            .field("hypervolume", hypervolume)
            .field("reference", reference);
        report.field("cut_short", is_cut_short);
        if has_circuits {
            report
                .entry("verdict", "proved")
                .line("wrote", format!("the front's netlists in {}", self.folder.display()));
        }
        for (at, (design, Measurement { area, delay, power, .. })) in front.iter().enumerate() {
            let power = power.map(|power| format!("power {power:<10} ")).unwrap_or_default();
            report.line(
                if at == 0 { "front" } else { "" },
                format!("delay {delay:<8} area {area:<10} {power}{}", label(design)),
            );
        }
        let on_front = front.iter().map(|point| {
            let mut object = describe(point);
            object["file"] = self.file(point.0).into();
            object
        });
        let measured = outcome.measured().map(|point| describe(&point));
        report.field("front", on_front.collect::<Vec<_>>()).field("measured", measured.collect::<Vec<_>>());
        let render = |extension: &str| Ok(if extension == "csv" { self.csv(&front) } else { outcome.to_svg() }.into());
        let mut files = outputs.render(render)?;
        files.append_unlisted(netlists);
        files.save(&mut report)?;
        Ok(report)
    }

    /// Named by its contents, so that processes can share the folder.
    fn file(&self, design: &Candidate) -> Option<String> {
        let stem = if self.operation == Operation::Add { "adder" } else { "multiplier" };
        design
            .netlist()
            .map(|_| self.folder.join(format!("{stem}-{}.v", &design.key()[..12])).to_string_lossy().into_owned())
    }

    fn csv(&self, front: &[(&Candidate, Measurement)]) -> String {
        let names =
            front.first().into_iter().flat_map(|(design, _)| &design.settings).map(|(name, _)| Table::field(name));
        let header = ["file", "area", "delay", "power", "design"].map(str::to_owned).into_iter().chain(names).collect();
        let row = |(design, figures): &(&Candidate, Measurement)| {
            let figures = [Some(figures.area), Some(figures.delay), figures.power]
                .map(|x| x.map(|x| x.to_string()).unwrap_or_default());
            let settings = design.settings.iter().map(|(_, value)| value.to_string());
            let file = Table::field(&self.file(design).unwrap_or_default());
            [file].into_iter().chain(figures).chain([Table::field(&design.name)]).chain(settings).collect()
        };
        [header].into_iter().chain(front.iter().map(row)).map(|fields: Vec<String>| fields.join(",") + "\n").collect()
    }
}

fn settings(design: &Candidate) -> Map<String, Value> {
    design.settings.iter().map(|(name, value)| (name.clone(), (*value).into())).collect()
}

fn label(design: &Candidate) -> String {
    design.settings.iter().fold(design.name.clone(), |label, (name, value)| format!("{label} {name}={value}"))
}

fn describe((design, figures): &(&Candidate, Measurement)) -> Value {
    json!({"design": design.name, "settings": settings(design), "area": figures.area, "delay": figures.delay, "power": figures.power})
}
