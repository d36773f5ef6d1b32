use carryforge_netlist::Time;
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::model::{self, Load};
use crate::{NodeId, PrefixError, PrefixGraph};

/// What a cell does. Input `i` has id `i`, and cell `k` has id `width + k`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Role {
    /// A prefix node.
    Node {
        /// Its upper and lower parent.
        parents: [NodeId; 2],
        /// Its size: 1, 2 or 3.
        size: u8,
    },
    /// A buffer.
    Buffer {
        /// What it repeats.
        source: NodeId,
    },
}

/// A node or buffer in a row. Its column is the most significant input that it covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PlacedCell {
    /// What it does.
    pub role: Role,
    /// Its row, from 1.
    pub row: u32,
}

impl PlacedCell {
    /// A cell in a row.
    pub const fn new(role: Role, row: u32) -> Self {
        Self { role, row }
    }

    fn sources_and_size(&self) -> (&[NodeId], u8) {
        match &self.role {
            Role::Node { parents, size } => (parents, *size),
            Role::Buffer { source } => (std::slice::from_ref(source), 1),
        }
    }
}

/// A prefix graph whose nodes have rows and sizes, with any buffers. Deserialising validates it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct Placement {
    cells: Vec<PlacedCell>,
    outputs: Vec<NodeId>,
    graph: PrefixGraph,
    /// The id in `graph` of what each input and cell carries.
    carried: Vec<NodeId>,
}

impl Placement {
    /// Makes a placement from its cells, and the id that drives each output.
    ///
    /// # Errors
    /// If a cell reads a later one, the nodes do not form a prefix graph, a size or row is out of
    /// range, or two cells share a place.
    pub fn new(cells: Vec<PlacedCell>, outputs: Vec<NodeId>) -> Result<Self, PrefixError> {
        let width = outputs.len();
        PrefixError::check_width(width)?;
        let mut carried: Vec<_> = (0..width as u32).map(NodeId::new).collect();
        let logical = |carried: &[NodeId], id: NodeId| {
            let unknown = || PrefixError::Parameter(format!("id {id} is read before it is made"));
            carried.get(id.index()).copied().ok_or_else(unknown)
        };
        let mut nodes = Vec::new();
        for cell in &cells {
            carried.push(match cell.role {
                Role::Buffer { source } => logical(&carried, source)?,
                Role::Node { parents: [upper, lower], .. } => {
                    nodes.push([logical(&carried, upper)?, logical(&carried, lower)?]);
                    NodeId::new((width + nodes.len() - 1) as u32)
                }
            });
        }
        let graph =
            PrefixGraph::new(nodes, outputs.iter().map(|&id| logical(&carried, id)).collect::<Result<_, _>>()?)?;
        let mut taken = FxHashSet::default();
        for (id, cell) in (width..).zip(&cells) {
            let (column, row) = (graph.span(carried[id]).msb, cell.row);
            if !model::SIZES.contains(&cell.sources_and_size().1) || row == 0 {
                return Err(PrefixError::Parameter(format!("cell {id} needs a size from 1 to 3 and a row from 1")));
            }
            if !taken.insert((column, row)) {
                return Err(PrefixError::Parameter(format!("two cells are in column {column}, row {row}")));
            }
        }
        Ok(Self { cells, outputs, graph, carried })
    }

    /// Gives every node size 1, and numbers each column's nodes 1, 2, … in the order of their levels.
    pub fn compact(graph: &PrefixGraph) -> Self {
        let levels = graph.levels();
        let mut ids: Vec<_> = graph.node_ids().collect();
        ids.sort_by_key(|id| levels[id.index()]);
        let mut cells: Vec<_> =
            graph.nodes().iter().map(|&parents| PlacedCell::new(Role::Node { parents, size: 1 }, 0)).collect();
        let mut heights = vec![0; graph.width()];
        for id in ids {
            let height = &mut heights[graph.span(id).msb];
            *height += 1;
            cells[id.index() - graph.width()].row = *height;
        }
        let carried = (0..levels.len() as u32).map(NodeId::new).collect();
        Self { cells, outputs: graph.outputs().to_vec(), graph: graph.clone(), carried }
    }

    /// The graph, without buffers.
    pub fn graph(&self) -> &PrefixGraph {
        &self.graph
    }

    /// The cells, in the order of ids.
    pub fn cells(&self) -> &[PlacedCell] {
        &self.cells
    }

    /// The id that drives each output.
    pub fn outputs(&self) -> &[NodeId] {
        &self.outputs
    }

    /// The highest row in use. The area is this times the width.
    pub fn rows(&self) -> u32 {
        self.cells.iter().map(|cell| cell.row).max().unwrap_or(0)
    }

    /// The power: each cell's load times its level, which stands for its activity, and three times its size.
    pub fn power(&self) -> f64 {
        let levels = self.graph.levels();
        let cells = self.cells.iter().zip(self.loads()).zip(&self.carried[self.graph.width()..]);
        cells.fold(0.0, |sum, ((cell, load), id)| {
            sum + model::power(levels[id.index()], cell.sources_and_size().1, load)
        })
    }

    /// When the latest output is ready, if all inputs arrive at 0.
    pub fn delay(&self) -> f64 {
        self.times(vec![0.0; self.graph.width()]).into_iter().max().map_or(0.0, Time::get)
    }

    /// When each output is ready, given when each input arrives.
    ///
    /// # Errors
    /// If there is not one time for each input.
    pub fn output_times(&self, arrival: &[Time]) -> Result<Vec<Time>, PrefixError> {
        PrefixError::check_length("arrival times", self.graph.width(), arrival.len())?;
        Ok(self.times(arrival.iter().map(|time| time.get()).collect()))
    }

    fn times(&self, mut times: Vec<f64>) -> Vec<Time> {
        for (cell, load) in self.cells.iter().zip(self.loads()) {
            times.push(match cell.role {
                Role::Buffer { source } => times[source.index()] + model::buffer_delay(load),
                Role::Node { parents: [upper, lower], size } => {
                    let delays = model::node_delays(size, load);
                    (times[upper.index()] + delays[0]).max(times[lower.index()] + delays[1])
                }
            });
        }
        self.outputs.iter().map(|id| Time::saturating((times[id.index()] * 1e9).round() / 1e9)).collect()
    }

    /// The load on each cell.
    fn loads(&self) -> Vec<f64> {
        let column = |id: usize| self.graph.span(self.carried[id]).msb;
        let cells = || (self.graph.width()..).zip(&self.cells);
        let mut loads = vec![Load::default(); self.carried.len()];
        for id in &self.outputs {
            loads[id.index()].gates += 1;
        }
        for (id, cell) in cells() {
            let (sources, size) = cell.sources_and_size();
            for source in sources {
                loads[source.index()].add_reader(size, column(id), cell.row);
            }
        }
        cells().map(|(id, cell)| loads[id].total(column(id), cell.row)).collect()
    }
}

const FORMAT: &str = "carryforge.prefix-placement";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Stored {
    format: String,
    version: u32,
    cells: Vec<PlacedCell>,
    outputs: Vec<NodeId>,
}

impl From<Placement> for Stored {
    fn from(placement: Placement) -> Self {
        Self { format: FORMAT.to_owned(), version: VERSION, cells: placement.cells, outputs: placement.outputs }
    }
}

impl TryFrom<Stored> for Placement {
    type Error = PrefixError;

    fn try_from(stored: Stored) -> Result<Self, PrefixError> {
        PrefixError::check_format((FORMAT, VERSION), (&stored.format, stored.version))?;
        Self::new(stored.cells, stored.outputs)
    }
}
