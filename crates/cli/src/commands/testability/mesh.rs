use carryforge::testability::bijective::{self, MeshParams, MeshRepair};
use carryforge::testability::{Direction, Link};
use clap::{Args, ValueEnum};

use super::{describe, describe_stuck_at, test_file};
use crate::circuit::CircuitArgs;
use crate::context::Context;
use crate::failure::Failure;
use crate::outputs::{CIRCUITS, Outputs};
use crate::report::Report;

/// A line or mesh of your cell, repaired so that one pattern for each of its rows tests any size
///
/// Each link may be repeated. With none, outputs and inputs are paired in their order, and run to the right.
#[derive(Debug, Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    circuit: CircuitArgs,
    /// The cells in a line, and perhaps the lines
    #[arg(long, value_name = "N[xM]", default_value = "4", value_parser = parse_size)]
    size: [usize; 2],
    /// An output that drives this input of the next cell in its line
    #[arg(long, value_name = "OUTPUT:INPUT")]
    right: Vec<Link>,
    /// One that drives the cell before
    #[arg(long, value_name = "OUTPUT:INPUT")]
    left: Vec<Link>,
    /// One that drives the cell in the next line
    #[arg(long, value_name = "OUTPUT:INPUT")]
    down: Vec<Link>,
    /// One that drives the cell in the line before
    #[arg(long, value_name = "OUTPUT:INPUT")]
    up: Vec<Link>,
    /// How a cell that is no bijection is made one [default: switch where that is possible]
    #[arg(long, ignore_case = true)]
    repair: Option<RepairName>,
    #[command(flatten)]
    outputs: Outputs,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum RepairName {
    /// In test mode, some outputs copy inputs
    Switch,
    /// Added wires run along each line
    Wires,
}

fn parse_size(text: &str) -> Result<[usize; 2], String> {
    let (cells, lines) = text.split_once(['x', 'X', ',']).unwrap_or((text, "1"));
    match [cells, lines].map(|number| number.trim().parse()) {
        [Ok(cells), Ok(lines)] => Ok([cells, lines]),
        _ => Err("expected one or two numbers, such as 16 or 8x6".to_owned()),
    }
}

/// The links of one flag, in its direction.
pub(super) fn directed(links: &[Link], direction: Direction) -> impl Iterator<Item = Link> {
    links.iter().map(move |link| link.clone().with_direction(direction))
}

impl Arguments {
    pub(super) fn run(&self, context: &Context) -> Result<Report, Failure> {
        self.outputs.accept(&[CIRCUITS, &["pat"]])?;
        let mut params = MeshParams::new(self.size[0], self.size[1]).with_budget(context.budget.clone());
        let flags = [
            (&self.right, Direction::Right),
            (&self.left, Direction::Left),
            (&self.down, Direction::Down),
            (&self.up, Direction::Up),
        ];
        params.links = flags.into_iter().flat_map(|(links, direction)| directed(links, direction)).collect();
        params.repair = self.repair.map(|name| match name {
            RepairName::Switch => MeshRepair::Switch,
            RepairName::Wires => MeshRepair::Wires,
        });
        let mesh = bijective::mesh(&self.circuit.load()?, &params)?;

        let mut report = Report::default();
        report.entry("repair", mesh.repair.map_or("none".to_owned(), |repair| format!("{repair:?}").to_lowercase()));
        if !mesh.switched_outputs.is_empty() {
            report.line("switched outputs", mesh.switched_outputs.join(", "));
        }
        report
            .field("switched_outputs", mesh.switched_outputs)
            .entry("added_wires", mesh.added_wires)
            .entry("multiplexers", mesh.multiplexers);
        describe(&mesh.tests, &mut report);
        if mesh.tests.netlist.port("loop_in").is_some() && mesh.multiplexers > 0 {
            report.line("open links", "connect loop_out to loop_in");
        } else {
            describe_stuck_at(&mesh.tests, context, &mut report)?;
        }
        self.outputs.render(|extension| test_file(&mesh.tests, extension))?.save(&mut report)?;
        Ok(report)
    }
}
