use clap::Args;

use crate::circuit::CircuitArgs;
use crate::failure::Failure;
use crate::outputs::{CIRCUITS, Outputs, circuit_bytes};
use crate::report::Report;

/// Write a circuit in another format, as it is drawn
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  carryforge convert design.v -o design.bench -o design.aig")]
pub(crate) struct Arguments {
    #[command(flatten)]
    circuit: CircuitArgs,
    /// Fold constants, share equal gates and drop those that no output needs
    #[arg(long)]
    simplify: bool,
    /// Cut the flip-flops, into inputs and outputs
    #[arg(long)]
    full_scan: bool,
    /// The module name [default: the circuit's own]
    #[arg(long)]
    name: Option<String>,
    #[command(flatten)]
    outputs: Outputs,
}

impl Arguments {
    pub(super) fn run(&self) -> Result<Report, Failure> {
        self.outputs.accept(&[CIRCUITS])?;
        let mut netlist = self.circuit.load()?;
        if self.full_scan {
            netlist = netlist.full_scan().into_owned();
        }
        if self.simplify {
            netlist = netlist.simplified();
        }
        if let Some(name) = &self.name {
            netlist = netlist.with_name(name);
        }
        let mut report = Report::default();
        report.entry("inputs", netlist.inputs().len()).entry("outputs", netlist.outputs().len());
        report.entry("gates", netlist.gate_count()).entry("flip_flops", netlist.flip_flops().len());
        self.outputs.render(|extension| circuit_bytes(&netlist, extension))?.save(&mut report)?;
        Ok(report)
    }
}
