use carryforge::fault::{AtpgParams, FaultList, FaultStatus, GradeParams, TestSet};
use carryforge::formats::patterns::{self, Cubes};
use carryforge::netlist::Netlist;
use clap::Args;

use crate::circuit::CircuitArgs;
use crate::context::Context;
use crate::failure::Failure;
use crate::outputs::Outputs;
use crate::report::Report;
use crate::testing::{curve, list, note_incomplete, test_report, testbench};

/// Generate a complete, short set of stuck-at tests
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  carryforge atpg design.bench -o tests.pat -o coverage.svg")]
pub(crate) struct Arguments {
    #[command(flatten)]
    circuit: CircuitArgs,
    /// Hold an input, or all bits of a bus, at 0 or 1; may be repeated
    #[arg(long, value_name = "NAME=0|1", value_delimiter = ',')]
    constrain: Vec<String>,
    /// Save the patterns with `X` for each bit that does not matter
    #[arg(long)]
    cubes: bool,
    /// Name the faults that are missed, whether redundant or aborted
    #[arg(long)]
    list_undetected: bool,
    /// Name the faults that no pattern can detect
    #[arg(long)]
    list_redundant: bool,
    #[command(flatten)]
    outputs: Outputs,
}

impl Arguments {
    pub(super) fn run(&self, context: &Context) -> Result<Report, Failure> {
        let netlist = self.circuit.load()?;
        self.outputs.accept(&[&["pat", "svg", "csv"], if netlist.is_combinational() { &["v"] } else { &[] }])?;
        let faults = FaultList::stuck_at(&netlist);
        let params = AtpgParams::default().with_constraints(self.constraints(faults.netlist())?).with_cubes(self.cubes);
        let tests = faults.generate_tests(&params.with_seed(context.seed).with_budget(context.budget.clone()))?;

        let mut report = test_report(&faults, &tests);
        let is_complete = note_incomplete(&tests, context, &mut report);
        if self.list_undetected {
            list(
                &mut report,
                "undetected",
                &faults,
                faults.ids().filter(|&id| tests.status(id) != FaultStatus::Detected),
            );
        }
        if self.list_redundant {
            list(
                &mut report,
                "redundant_faults",
                &faults,
                faults.ids().filter(|&id| tests.status(id) == FaultStatus::Redundant),
            );
        }
        let render = |extension: &str| match extension {
            "pat" => Ok(pattern_file(&faults, &tests).into()),
            "v" => testbench(&netlist, &tests),
            _ => Ok(curve(&faults, &faults.grade((&tests.patterns).into(), &GradeParams::default())?, extension)),
        };
        if is_complete || !tests.patterns.is_empty() {
            self.outputs.render(render)?.save(&mut report)?;
        }
        Ok(report)
    }

    fn constraints(&self, netlist: &Netlist) -> Result<Vec<Option<bool>>, Failure> {
        let inputs: Vec<String> = netlist.input_names().collect();
        let mut constraints = vec![None; inputs.len()];
        for text in &self.constrain {
            let refuse = |cause: &str| Err(Failure::bad_input(format!("--constrain {text}: {cause}")));
            let Some((name, value @ ("0" | "1"))) = text.rsplit_once('=') else {
                return refuse("expected NAME=0 or NAME=1");
            };
            let is_meant =
                |input: &str| input.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('['));
            if !inputs.iter().any(|input| is_meant(input)) {
                return refuse("the circuit has no such input");
            }
            for (constraint, _) in constraints.iter_mut().zip(&inputs).filter(|(_, input)| is_meant(input)) {
                if constraint.replace(value == "1") == Some(value != "1") {
                    return refuse("the input is held at both values");
                }
            }
        }
        Ok(constraints)
    }
}

fn pattern_file(faults: &FaultList, tests: &TestSet) -> String {
    let Some(cares) = &tests.cares else { return patterns::write(&tests.patterns, Some(&tests.responses)) };
    let netlist = faults.netlist();
    let (mut cubes, mut responses) = (Cubes::new(cares.width()), Cubes::new(netlist.outputs().len()));
    for (row, cares) in tests.patterns.rows().zip(cares.rows()) {
        let cube: Vec<Option<bool>> = row.into_iter().zip(cares).map(|(bit, cares)| cares.then_some(bit)).collect();
        responses.push(&netlist.evaluate_cube(&cube));
        cubes.push(&cube);
    }
    patterns::write_cubes(&cubes, Some(&responses))
}
