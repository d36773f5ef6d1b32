//! How copies of a user's cell are joined, by the names of its ports.

use std::ops::Range;
use std::str::FromStr;

use carryforge_netlist::{Netlist, PortKind};

use crate::TestabilityError;
use crate::error::require;

/// The way in which a signal runs. Cells are numbered from the left, and then from the top.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Direction {
    /// To the next cell of a line, as a carry does.
    #[default]
    Right,
    /// To the cell before.
    Left,
    /// To the next line of a mesh.
    Down,
    /// To the line before.
    Up,
}

/// An output port of each cell drives an input port of its neighbour. It parses from `OUTPUT:INPUT`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Link {
    /// The name of the output.
    pub output: String,
    /// The name of the input.
    pub input: String,
    /// Where the neighbour is.
    pub direction: Direction,
}

impl Link {
    /// A link with these fields.
    pub fn new(output: impl Into<String>, input: impl Into<String>, direction: Direction) -> Self {
        Self { output: output.into(), input: input.into(), direction }
    }

    /// The same ports, linked in another direction.
    #[must_use]
    pub fn with_direction(self, direction: Direction) -> Self {
        Self { direction, ..self }
    }
}

impl FromStr for Link {
    type Err = TestabilityError;

    fn from_str(text: &str) -> Result<Self, TestabilityError> {
        let problem = || TestabilityError::Parameter("expected OUTPUT:INPUT, such as cout:cin".to_owned());
        let (output, input) = text.split_once(':').ok_or_else(problem)?;
        Ok(Self::new(output.trim(), input.trim(), Direction::Right))
    }
}

/// The positions of a port's bits among the inputs, or among the outputs.
pub(crate) fn bits_of_port(cell: &Netlist, kind: PortKind, name: &str) -> Result<Range<usize>, TestabilityError> {
    let mut first = 0;
    for port in cell.ports_of(kind) {
        if port.name() == name {
            return Ok(first..first + port.bits().len());
        }
        first += port.bits().len();
    }
    let known: Vec<&str> = cell.ports_of(kind).map(|port| port.name()).collect();
    let kind = if kind == PortKind::Input { "input" } else { "output" };
    Err(TestabilityError::Parameter(format!(
        "`{name}` is no {kind} of `{}`, which has {}",
        cell.name(),
        known.join(", ")
    )))
}

/// For each of the inputs, or of the outputs, the name of its port.
pub(crate) fn port_names(cell: &Netlist, kind: PortKind) -> Vec<&str> {
    cell.ports_of(kind).flat_map(|port| std::iter::repeat_n(port.name(), port.bits().len())).collect()
}

/// One bit of a link, by its positions among the cell's outputs and inputs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wire {
    pub(crate) output: usize,
    pub(crate) input: usize,
    pub(crate) direction: Direction,
}

pub(crate) fn wires(cell: &Netlist, links: &[Link]) -> Result<Vec<Wire>, TestabilityError> {
    let mut wires = Vec::new();
    for (at, link) in links.iter().enumerate() {
        let outputs = bits_of_port(cell, PortKind::Output, &link.output)?;
        let inputs = bits_of_port(cell, PortKind::Input, &link.input)?;
        require(outputs.len() == inputs.len(), || format!("`{}` and `{}` differ in width", link.output, link.input))?;
        require(links[..at].iter().all(|other| other.input != link.input && other.output != link.output), || {
            format!("`{}` or `{}` is in two links", link.output, link.input)
        })?;
        wires.extend(outputs.zip(inputs).map(|(output, input)| Wire { output, input, direction: link.direction }));
    }
    Ok(wires)
}

/// The positions up to `count`, with the `linked` ones first.
pub(crate) fn linked_first(linked: impl Iterator<Item = usize>, count: usize) -> Vec<usize> {
    let mut order: Vec<usize> = linked.collect();
    let rest: Vec<usize> = (0..count).filter(|position| !order.contains(position)).collect();
    order.extend(rest);
    order
}

/// A name that no port of the cell has.
pub(crate) fn unused_name(cell: &Netlist, name: &str) -> String {
    let mut name = name.to_owned();
    while cell.port(&name).is_some() {
        name.push('_');
    }
    name
}
