use std::path::PathBuf;

use carryforge::testability::slices::{RowParams, test_row};
use carryforge::testability::{Direction, Link};
use clap::Args;

use super::mesh::directed;
use crate::circuit::CircuitArgs;
use crate::context::Context;
use crate::failure::Failure;
use crate::outputs::{CIRCUITS, Outputs, circuit_bytes};
use crate::report::{Report, Status};
use crate::testing::list;

/// A row of your clocked slice, and a sequence that tests it without scan
///
/// `-o F.v` saves the row, and `-o F.csv` its inputs and outputs in each cycle.
#[derive(Debug, Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    circuit: CircuitArgs,
    /// The slices in the row
    #[arg(long, value_name = "N", default_value_t = 4)]
    size: usize,
    /// An output that drives this input of the next higher slice; may be repeated
    #[arg(long, value_name = "OUTPUT:INPUT")]
    right: Vec<Link>,
    /// One that drives the next lower slice
    #[arg(long, value_name = "OUTPUT:INPUT")]
    left: Vec<Link>,
    /// The inputs that all slices share, such as an instruction or a reset
    #[arg(long, value_name = "INPUT", value_delimiter = ',')]
    shared: Vec<String>,
    /// Write a self-checking Verilog testbench that applies the sequence
    #[arg(long, value_name = "FILE.v")]
    testbench: Option<PathBuf>,
    /// Name the faults that are not detected
    #[arg(long)]
    list_undetected: bool,
    #[command(flatten)]
    outputs: Outputs,
}

impl Arguments {
    pub(super) fn run(&self, context: &Context) -> Result<Report, Failure> {
        self.outputs.accept(&[CIRCUITS, &["csv"]])?;
        Outputs::of(self.testbench.clone()).require_distinct()?;
        let mut params = RowParams::new(self.size).with_seed(context.seed).with_budget(context.budget.clone());
        params.links = directed(&self.right, Direction::Right).chain(directed(&self.left, Direction::Left)).collect();
        params.shared.clone_from(&self.shared);
        let row = test_row(&self.circuit.load()?, &params)?;

        let mut report = Report::default();
        report.entry("cycles", row.inputs.len()).entry("faults", row.faults.len()).entry("detected", row.detected());
        for (name, ids) in
            [("redundant", &row.redundant), ("possibly_detected", &row.possibly_detected), ("missed", &row.missed)]
        {
            report.entry(name, ids.len());
            if self.list_undetected {
                list(&mut report, &format!("{name}_faults"), &row.faults, ids.iter().copied());
            }
        }
        if !row.missed.is_empty() && context.budget.was_cut_short() {
            report.incomplete("the time limit ended the search");
        } else if !row.missed.is_empty() {
            report.line(
                "incomplete",
                "those faults need a longer search, a reset or a load, or have no test without scan",
            );
            report.status = Status::Unknown;
        }
        let render = |extension: &str| {
            if extension == "csv" { Ok(row.to_csv().into()) } else { circuit_bytes(&row.netlist, extension) }
        };
        let mut files = self.outputs.render(render)?;
        if let Some(path) = &self.testbench {
            files.add(path, row.testbench());
        }
        files.save(&mut report)?;
        Ok(report)
    }
}
