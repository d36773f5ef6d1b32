use std::path::PathBuf;

use carryforge::formats::times::Role;
use carryforge::netlist::Time;
use carryforge::timing::{Activity, Design, PathStep, TimingError};
use clap::Args;

use crate::circuit::CircuitArgs;
use crate::context::{Context, parse_time};
use crate::failure::Failure;
use crate::library::{ConditionArgs, port_times, rounded};
use crate::outputs::Outputs;
use crate::report::{Report, Status};

/// Report the delay, area, power and critical path of a mapped circuit
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  carryforge timing adder.v --liberty cells.lib --arrival times.txt")]
pub(crate) struct Arguments {
    #[command(flatten)]
    circuit: CircuitArgs,
    /// When the inputs arrive, in ns: `name time` lines, one number a line, CSV or SDC
    #[arg(long, value_name = "FILE")]
    arrival: Option<PathBuf>,
    /// When the outputs are due, in the same forms; a miss gives exit status 1
    #[arg(long, value_name = "FILE")]
    required: Option<PathBuf>,
    /// When all outputs and flip-flops are due: the clock's period
    #[arg(long, value_name = "T", value_parser = parse_time)]
    max_delay: Option<Time>,
    /// The rate of the random inputs, for the power
    #[arg(long, value_name = "MHZ", default_value_t = 1000, value_parser = clap::value_parser!(u32).range(1..))]
    frequency: u32,
    #[command(flatten)]
    surroundings: ConditionArgs,
    #[command(flatten)]
    outputs: Outputs,
}

impl Arguments {
    pub(super) fn run(&self, context: &Context) -> Result<Report, Failure> {
        self.outputs.accept(&[&["svg"]])?;
        let design = self.design()?;
        let power = design.power(&Activity::default().with_megahertz(self.frequency.into()).with_seed(context.seed));
        let (delay, total) = (rounded(design.delay().get()), rounded(power.total()));

        let mut report = Report::default();
        report.line("delay", format!("{delay} ns")).field("delay", delay);
        if let Some(slack) = design.worst_slack().map(rounded) {
            report.line("slack", format!("{slack} ns")).field("slack", slack);
            report.status = if slack < 0.0 { Status::No } else { Status::Yes };
        }
        report.entry("area", rounded(design.area())).entry("gates", design.cell_count());
        let parts =
            format!("{:.4} switching, {:.4} internal, {:.4} leakage", power.switching, power.internal, power.leakage);
        report.line("power", format!("{total:.4} uW at {} MHz: {parts}", self.frequency));
        report.field("power", total).field("power_parts", serde_json::to_value(power)?);

        let mut path = design.critical_path();
        for step in &mut path {
            (step.arrival, step.slew, step.load) = (rounded(step.arrival), rounded(step.slew), rounded(step.load));
        }
        report.field("critical_path", serde_json::to_value(&path)?);
        report.line("path", "time (ns)  slew (ns)  load (fF)  pins  net");
        for step in &path {
            report.line("", describe(step));
        }
        self.outputs.render(|_| Ok(carryforge::synth::picture(&design).into()))?.save(&mut report)?;
        Ok(report)
    }

    fn design(&self) -> Result<Design, Failure> {
        let library = self
            .circuit
            .library
            .load()?
            .ok_or_else(|| Failure::bad_input("timing needs the circuit's library: give --liberty LIB"))?;
        let netlist = self.circuit.load()?;
        let arrival = port_times(self.arrival.as_deref(), Role::Arrival, &netlist)?;
        let required = port_times(self.required.as_deref(), Role::Required, &netlist)?;
        let mut conditions = self
            .surroundings
            .conditions()
            .with_arrival(arrival.into_iter().map(Option::unwrap_or_default))
            .with_required(required);
        conditions.max_delay = self.max_delay;
        Design::new(&netlist, library, &conditions).map_err(|error| match error {
            TimingError::NotMapped { .. } => {
                Failure::bad_input(format!("{error}, with `carryforge convert --liberty`"))
            }
            other => other.into(),
        })
    }
}

fn describe(step: &PathStep) -> String {
    let PathStep { arrival, slew, load, fanout, net, .. } = step;
    let (edge, driver) = (if step.rising { "rises" } else { "falls" }, step.cell.as_deref().unwrap_or("input"));
    format!("{arrival:9.4}  {slew:9.4}  {load:9.2}  {fanout:4}  {net} {edge} ({driver})")
}
