use std::path::PathBuf;

use carryforge::fault::AtpgParams;
use carryforge::testability::rewrite::{Rewritten, Step, carry_steps};
use clap::Args;

use super::{describe, test_file};
use crate::circuit::{CircuitArgs, read_patterns};
use crate::context::Context;
use crate::failure::Failure;
use crate::outputs::{CIRCUITS, Outputs};
use crate::report::Report;

/// Rewrite your netlist, and add tests for only the faults that its old ones miss
#[derive(Debug, Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    circuit: CircuitArgs,
    /// regroup, flatten, de-morgan, extract, distribute, resubstitute or substitute: at that net, or wherever it fits;
    /// may be repeated. `regroup:NET:0,2` names the pins to move
    #[arg(long, value_name = "KIND[:NET]", required = true)]
    apply: Vec<Step>,
    /// The old tests [default: a complete set is generated]
    #[arg(long, value_name = "FILE.pat")]
    patterns: Option<PathBuf>,
    #[command(flatten)]
    outputs: Outputs,
}

impl Arguments {
    pub(super) fn run(&self, context: &Context) -> Result<Report, Failure> {
        self.outputs.accept(&[CIRCUITS, &["pat"]])?;
        let netlist = self.circuit.load()?;
        let old = self.patterns.as_ref().map(|path| read_patterns(path, &netlist)).transpose()?;
        let params = AtpgParams::default().with_seed(context.seed).with_budget(context.budget.clone());
        let Rewritten { carried, applied, .. } = carry_steps(&netlist, old.as_ref(), &self.apply, &params)?;

        let (mut report, tests) = (Report::default(), &carried.tests);
        report.line("rewrites", applied.iter().sum::<usize>()).field("applied", applied).entry("verdict", "proved");
        report.entry("gates_before", netlist.gate_count()).entry("gates", tests.netlist.gate_count());
        describe(tests, &mut report);
        report.entry("added_patterns", carried.added).entry("redundant", carried.redundant.len());
        if tests.missed > carried.redundant.len() {
            report.incomplete(format!("a limit left {} faults without a test", tests.missed - carried.redundant.len()));
        }
        report.field("redundant_faults", carried.redundant.clone());
        self.outputs.render(|extension| test_file(tests, extension))?.save(&mut report)?;
        Ok(report)
    }
}
