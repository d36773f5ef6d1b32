use carryforge::netlist::{Goal, Netlist};
use carryforge::timing::{Design, Library, MapParams, TimingError, map};
use clap::Args;

use crate::circuit::CircuitArgs;
use crate::context::{Context, GoalName};
use crate::failure::Failure;
use crate::library::{MappingArgs, rounded};
use crate::outputs::{CIRCUITS, Outputs, circuit_bytes};
use crate::report::Report;

/// Write a circuit in another format, as it is drawn or, with --liberty, in that library's cells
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
    /// With --liberty: what to minimise in a circuit that is not mapped yet [default: delay]
    #[arg(long, ignore_case = true, requires = "liberty")]
    goal: Option<GoalName>,
    #[command(flatten)]
    mapping: MappingArgs,
    #[command(flatten)]
    outputs: Outputs,
}

impl Arguments {
    pub(super) fn run(&self, context: &Context) -> Result<Report, Failure> {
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
        if let Some(library) = self.circuit.library.load()? {
            netlist = self.mapped(netlist, library, context, &mut report)?;
        }
        report.entry("inputs", netlist.inputs().len()).entry("outputs", netlist.outputs().len());
        report.entry("gates", netlist.gate_count()).entry("flip_flops", netlist.flip_flops().len());
        self.outputs.render(|extension| circuit_bytes(&netlist, extension))?.save(&mut report)?;
        Ok(report)
    }

    /// A circuit that is mapped already stays as it is.
    fn mapped(
        &self,
        netlist: Netlist,
        library: &Library,
        context: &Context,
        report: &mut Report,
    ) -> Result<Netlist, Failure> {
        let conditions = self.mapping.surroundings.conditions();
        let (design, netlist) = match Design::new(&netlist, library, &conditions) {
            Err(TimingError::NotMapped { .. }) => {
                let params = MapParams::default()
                    .with_goal(self.goal.map(Goal::from).unwrap_or_default())
                    .with_budget(context.budget.clone());
                let design = map(&netlist, &self.mapping.restrict(library)?, &conditions, &params)?;
                let mapped = design.to_netlist();
                (design, mapped)
            }
            design => (design?, netlist),
        };
        report
            .entry("cells", design.cell_count())
            .entry("area", rounded(design.area()))
            .entry("delay", rounded(design.delay().get()));
        Ok(netlist)
    }
}
