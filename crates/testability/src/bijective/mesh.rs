//! From a cell given as a circuit to a repaired, graded array with the cell's own port names.

use carryforge_netlist::{Budget, Netlist, PortKind};

use super::{TestPins, Wiring, WordCell};
use crate::cell_logic::word_of;
use crate::error::require;
use crate::link::{Wire, linked_first, port_names, unused_name, wires};
use crate::{Direction, GradedTests, Link, TestabilityError};

/// How a cell is made a bijection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MeshRepair {
    /// In test mode, some outputs copy inputs. It adds no wire, and may be impossible.
    Switch,
    /// Added wires run along each line, and each doubles the tests. It always works.
    Wires,
}

/// What array [`mesh`] builds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MeshParams {
    /// The cells in each line, and the lines.
    pub size: [usize; 2],
    /// The links. Each cell has its other ports to itself. With no link, outputs and inputs are paired in their
    /// order, and all run to the right.
    pub links: Vec<Link>,
    /// The repair of a cell that is no bijection. By default, switching where that is possible.
    pub repair: Option<MeshRepair>,
    /// The time limit, cancellation and progress.
    pub budget: Budget,
}

impl MeshParams {
    /// So many lines of so many cells.
    #[must_use]
    pub fn new(cells: usize, lines: usize) -> Self {
        Self { size: [cells, lines], links: Vec::new(), repair: None, budget: Budget::default() }
    }

    /// Adds a link.
    #[must_use]
    pub fn with_link(mut self, link: Link) -> Self {
        self.links.push(link);
        self
    }

    /// Sets the repair.
    #[must_use]
    pub fn with_repair(self, repair: MeshRepair) -> Self {
        Self { repair: Some(repair), ..self }
    }

    /// Sets the budget.
    #[must_use]
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }
}

/// The result of [`mesh`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mesh {
    /// The array and its tests, graded on every wrong row of every cell in test mode.
    pub tests: GradedTests,
    /// The repair, if the cell needed one.
    pub repair: Option<MeshRepair>,
    /// The wires that it adds between two cells.
    pub added_wires: usize,
    /// The outputs of the cell that are switched in test mode.
    pub switched_outputs: Vec<String>,
    /// The multiplexers that turn the backward links round.
    pub multiplexers: usize,
}

/// Builds a line or mesh of a cell, repairs the cell if it is no bijection, and grades the tests.
///
/// Each port of the cell becomes a bus of that name, with the bits of all cells at which it is not linked, line by
/// line. Added ports are `test_mode`, which is 0 in normal use, and `test_in` and `test_out`. A netlist has no loops, so
/// links that run left or up are cut: connect `loop_out` to `loop_in`.
///
/// ```
/// use carryforge_netlist::CellType;
/// use carryforge_testability::bijective::{MeshParams, mesh};
///
/// let params = MeshParams::new(16, 1).with_link("carry:b".parse()?);
/// let incrementer = mesh(CellType::half_adder().logic(), &params)?;
/// assert_eq!((incrementer.tests.patterns.len(), incrementer.tests.missed), (6, 0));
/// # Ok::<(), carryforge_testability::TestabilityError>(())
/// ```
///
/// # Errors
/// If the cell has flip-flops or too many ports, a link names no port, switching was asked for and fails, the array is
/// too large to grade, or the time runs out.
pub fn mesh(cell: &Netlist, params: &MeshParams) -> Result<Mesh, TestabilityError> {
    let (input_count, output_count) = (cell.inputs().len(), cell.outputs().len());
    require(cell.is_combinational(), || format!("`{}` has flip-flops, and a cell of a mesh has none", cell.name()))?;
    let mut wires = wires(cell, &params.links)?;
    if params.links.is_empty() {
        wires.extend((0..input_count.min(output_count)).map(|at| Wire {
            output: at,
            input: at,
            direction: Direction::Right,
        }));
    }
    let inputs = linked_first(wires.iter().map(|wire| wire.input), input_count);
    let outputs = linked_first(wires.iter().map(|wire| wire.output), output_count);

    // Where the cell has fewer outputs than inputs, added ones copy the inputs. Added inputs are ignored.
    let width = input_count.max(output_count);
    let plain = WordCell::new(width, |word| {
        let mut row = vec![false; input_count];
        for (bit, &input) in inputs.iter().enumerate() {
            row[input] = word >> bit & 1 == 1;
        }
        let results = cell.evaluate(&row);
        word_of(&outputs.iter().map(|&output| results[output]).collect::<Vec<_>>())
            | word >> output_count << output_count
    })?;
    let (repair, test) = repaired(&plain, params.repair)?;
    let normal = WordCell::new(test.width(), |word| plain.table[word % plain.table.len()])?;

    let direction =
        |bit: usize| if bit >= width { Some(Direction::Right) } else { wires.get(bit).map(|wire| wire.direction) };
    let directions: Vec<Option<Direction>> = (0..test.width()).map(direction).collect();
    // Along a third axis of one cell, a bit has no neighbour.
    let axis = |direction: &Option<Direction>| {
        direction.map_or(2, |way| matches!(way, Direction::Down | Direction::Up).into())
    };
    let wiring = Wiring::mesh(&[params.size[0], params.size[1], 1], &directions.iter().map(axis).collect::<Vec<_>>())?;
    let runs_back = |direction: &Option<Direction>| matches!(direction, Some(Direction::Left | Direction::Up));
    let backward = word_of(&directions.iter().map(runs_back).collect::<Vec<_>>());

    let (normal_mode, budget) = (repair.map(|_| &normal), &params.budget.with_overtime());
    let (tests, multiplexers) = if backward == 0 {
        (wiring.tests_in_modes(normal_mode, &test, budget)?, 0)
    } else {
        let array = wiring.bilateral_in_modes(normal_mode, &test, backward, TestPins::Shared, budget)?;
        (array.tests, array.multiplexers)
    };

    let ports = |kind: PortKind, order: &[usize], bits: Vec<(usize, usize)>, added: &str| {
        let (own, drawn) = (port_names(cell, kind), port_names(&tests.netlist, kind));
        let port = |(at, &drawn): (usize, &&str)| match bits.get(at).map(|&(_, bit)| order.get(bit)) {
            Some(Some(&position)) => (own.iter().position(|&name| name == own[position]), own[position].to_owned()),
            Some(None) => (Some(own.len()), unused_name(cell, added)),
            None => (Some(own.len() + 1), unused_name(cell, drawn)),
        };
        drawn.iter().enumerate().map(port).collect::<Vec<_>>()
    };
    let input_ports = ports(PortKind::Input, &inputs, wiring.edge().collect(), "test_in");
    let output_ports = ports(PortKind::Output, &outputs, wiring.results(), "test_out");

    let changed = normal.table.iter().zip(&test.table).fold(0, |changed, (normal, test)| changed | (normal ^ test));
    let names: Vec<String> = cell.output_names().collect();
    let switched = (0..output_count).filter(|bit| repair == Some(MeshRepair::Switch) && changed >> bit & 1 == 1);
    Ok(Mesh {
        tests: tests.with_ports(&format!("{}_array", cell.name()), &input_ports, &output_ports)?,
        repair,
        added_wires: test.width() - width,
        switched_outputs: switched.map(|bit| names[outputs[bit]].clone()).collect(),
        multiplexers,
    })
}

/// The repair that is used, and the cell in test mode.
fn repaired(cell: &WordCell, wanted: Option<MeshRepair>) -> Result<(Option<MeshRepair>, WordCell), TestabilityError> {
    if cell.multiplicity() == 1 {
        return Ok((None, cell.clone()));
    }
    let switched = if wanted == Some(MeshRepair::Wires) { None } else { cell.switched() };
    require(switched.is_some() || wanted != Some(MeshRepair::Switch), || {
        "no switching of outputs was found that makes the cell a bijection: repair it with wires".to_owned()
    })?;
    Ok(match switched {
        Some(test) => (Some(MeshRepair::Switch), test),
        None => (Some(MeshRepair::Wires), cell.augmented()?),
    })
}
