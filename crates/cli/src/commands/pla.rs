use std::path::PathBuf;

use carryforge::formats::{DontCares, ReadOptions, Source, pla};
use carryforge::signature::spectral::pla_test;
use clap::Args;
use serde_json::json;

use crate::context::Context;
use crate::failure::Failure;
use crate::outputs::{CIRCUITS, Outputs, circuit_bytes};
use crate::report::{Report, Status, number};

/// Find the one number that tests a PLA, and grade it on stuck-at, cross-point and bridging faults
///
/// `-o F.v` saves the PLA as gates, with the one more product and output that the number may need.
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  carryforge pla decoder.pla -o testable.v")]
pub(crate) struct Arguments {
    /// The PLA, in Espresso's format
    #[arg(value_name = "FILE.pla")]
    file: PathBuf,
    /// Take the PLA as its ON-set
    #[arg(long)]
    ignore_dont_cares: bool,
    #[command(flatten)]
    outputs: Outputs,
}

impl Arguments {
    pub(crate) fn run(&self, context: &Context) -> Result<Report, Failure> {
        self.outputs.accept(&[CIRCUITS])?;
        let dont_cares = if self.ignore_dont_cares { DontCares::Drop } else { DontCares::Refuse };
        let given = pla::read_with(&Source::load(&self.file)?, &ReadOptions::default().with_dont_cares(dont_cares))?;
        let test = pla_test(&given, &context.budget)?;
        let grade = test.grade(&context.budget)?;

        let mut report = Report::default();
        let weights: Vec<u64> = (0..test.pla.outputs().len()).map(|output| test.weights.weight(output)).collect();
        report.entry("added_outputs", weights.len() - given.outputs().len());
        report.line("weights", format!("{weights:?}")).field("weights", weights);
        report.line("sum", &test.sum).field("sum", number(&test.sum));
        for (name, counts) in
            [("stuck_at", grade.stuck_at), ("crosspoints", grade.crosspoints), ("bridges", grade.bridges)]
        {
            let (faults, undetectable, masked) = (counts.faults, counts.undetectable, counts.masked);
            report.line(
                &name.replace('_', "-"),
                format!("{masked} of {faults} are masked, and {undetectable} undetectable"),
            );
            report.field(name, json!({"faults": faults, "undetectable": undetectable, "masked": masked}));
        }
        if grade.stuck_at.masked + grade.crosspoints.masked > 0 {
            report.status = Status::No;
        }
        self.outputs.render(|extension| circuit_bytes(&test.pla.to_netlist(), extension))?.save(&mut report)?;
        Ok(report)
    }
}
