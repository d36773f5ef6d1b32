use carryforge::fault::{FaultList, GradeParams};
use clap::{Args, ValueEnum};

use crate::circuit::{ChosenStimulus, CircuitArgs, StimulusArgs};
use crate::context::Context;
use crate::failure::Failure;
use crate::outputs::Outputs;
use crate::report::Report;
use crate::testing::{coverage_report, curve, list};

/// Count the faults that some patterns detect
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  carryforge faultsim adder.v --random 1000 -o coverage.svg")]
pub(crate) struct Arguments {
    #[command(flatten)]
    circuit: CircuitArgs,
    #[command(flatten)]
    stimulus: StimulusArgs,
    /// Stuck-at faults on stems and branches, or every wrong row of every library cell
    #[arg(long, default_value = "stuck-at")]
    fault_model: ModelName,
    /// Name the faults that are missed
    #[arg(long)]
    list_undetected: bool,
    #[command(flatten)]
    outputs: Outputs,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum ModelName {
    StuckAt,
    Cell,
}

impl Arguments {
    pub(super) fn run(&self, context: &Context) -> Result<Report, Failure> {
        self.outputs.accept(&[&["svg", "csv"]])?;
        let netlist = self.circuit.load()?;
        let stimulus = self.stimulus.load(&netlist, context)?;
        let (faults, model) = match self.fault_model {
            ModelName::StuckAt => (FaultList::stuck_at(&netlist), "stuck-at"),
            ModelName::Cell if netlist.cells().is_empty() => {
                return Err(Failure::bad_input("the circuit has no cells"));
            }
            ModelName::Cell => (FaultList::cell_faults(&netlist)?, "cell"),
        };
        let params = GradeParams::default().with_budget(context.budget.clone());
        let grade = match &stimulus {
            ChosenStimulus::Masked { patterns, observed } => faults.grade_masked(patterns, observed, &params)?,
            _ => faults.grade(stimulus.get(), &params)?,
        };

        let mut report =
            coverage_report(&faults, model, grade.pattern_count(), [grade.detected(), grade.collapsed_detected()]);
        if self.list_undetected {
            list(&mut report, "undetected", &faults, grade.undetected());
        }
        self.outputs.render(|extension| Ok(curve(&faults, &grade, extension)))?.save(&mut report)?;
        Ok(report)
    }
}
