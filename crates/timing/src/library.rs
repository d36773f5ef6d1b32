//! A standard-cell library.

use std::fmt;
use std::ops::Index;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use carryforge_formats::{ReadError, Source, glob};
use carryforge_netlist::{CellLibrary, CellType};
use rustc_hash::FxHashMap;

use crate::delay::{DelayModel, Load, Wave};
use crate::error::TimingError;
use crate::function::Function;
use crate::liberty::{self, Table, WireLoad};
use crate::matcher::{Match, Matcher};

/// The most inputs, or outputs, of a cell that can be timed.
pub(crate) const MAX_PINS: usize = 12;

/// A cell of one [`Library`], which it indexes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CellId(pub(crate) u32);

#[derive(Clone, Debug)]
pub(crate) struct InputPin {
    /// To a rising and to a falling edge.
    pub(crate) capacitance: [f64; 2],
    /// The plain `capacitance` attribute.
    pub(crate) nominal: f64,
    /// Set-up and recovery times, each with its edge.
    pub(crate) setup: Vec<(usize, Table)>,
    pub(crate) energy: Vec<(Option<usize>, Table)>,
}

#[derive(Clone, Debug)]
pub(crate) struct OutputPin {
    pub(crate) function: Option<Function>,
    pub(crate) delay: DelayModel,
    pub(crate) energy: Vec<(Option<usize>, Table)>,
}

/// The pins of a plain flip-flop, each with whether it is active high.
#[derive(Clone, Debug)]
pub(crate) struct FlipFlopRoles {
    pub(crate) data: (usize, bool),
    pub(crate) set: Option<(usize, bool)>,
    pub(crate) reset: Option<(usize, bool)>,
    /// For each output, whether it shows the state and not its inverse.
    pub(crate) outputs: Vec<bool>,
}

/// One cell of a [`Library`].
#[derive(Clone)]
pub struct LibraryCell {
    pub(crate) name: String,
    pub(crate) area: f64,
    pub(crate) leakage: f64,
    pub(crate) voltage: f64,
    pub(crate) usable: bool,
    pub(crate) inputs: Vec<InputPin>,
    pub(crate) clock: Option<InputPin>,
    pub(crate) outputs: Vec<OutputPin>,
    pub(crate) roles: Option<FlipFlopRoles>,
    pub(crate) cell_type: Option<CellType>,
}

impl LibraryCell {
    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The area, in the library's unit.
    #[inline]
    pub fn area(&self) -> f64 {
        self.area
    }

    /// Whether the mapper may choose it: it has a known function and delays, and is not `dont_use`.
    pub fn is_usable(&self) -> bool {
        self.usable
    }

    /// The number of inputs, without the clock.
    #[inline]
    pub fn input_count(&self) -> usize {
        self.inputs.len()
    }

    /// The number of outputs.
    #[inline]
    pub fn output_count(&self) -> usize {
        self.outputs.len()
    }

    /// What an output computes, if the cell is combinational and has at most six inputs.
    #[inline]
    pub fn function(&self, output: usize) -> Option<&Function> {
        self.outputs.get(output)?.function.as_ref()
    }

    /// The cell as gates, with its pin names. Latches, tristate cells, flip-flops on a falling edge
    /// and cells with bus pins or no function have none.
    pub fn cell_type(&self) -> Option<&CellType> {
        self.cell_type.as_ref()
    }

    /// The capacitance of an input, in fF.
    ///
    /// # Panics
    /// If there is no such input.
    pub fn capacitance(&self, input: usize) -> f64 {
        let [rise, fall] = self.inputs[input].capacitance;
        rise.max(fall)
    }

    /// The delay from an input to an output, averaged over rise and fall, for a slew in ns and a load in fF.
    ///
    /// # Panics
    /// If there is no such output.
    pub fn delay(&self, input: usize, output: usize, slew: f64, load: f64) -> f64 {
        let model = &self.outputs[output].delay;
        let load = Load { capacitance: [load as f32; 2], elmore: 0.0 };
        let arcs = |edge| model.arcs.iter().filter(move |arc| usize::from(arc.pin) == input && arc.to == edge);
        let worst = |edge| arcs(edge).map(|&arc| model.delay(arc, slew as f32, load)).fold(0.0, f32::max);
        f64::from(worst(0) + worst(1)) / 2.0
    }

    /// The slew at the first output, when every input has this slew.
    pub(crate) fn slew(&self, slew: f64, load: f64) -> f64 {
        let input = Wave { slew: [slew as f32; 2], ..Wave::STEP };
        let [rise, fall] =
            self.outputs[0].delay.respond(|_| &input, Load { capacitance: [load as f32; 2], elmore: 0.0 }, 0.0).slew;
        f64::from(rise + fall) / 2.0
    }
}

impl fmt::Debug for LibraryCell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LibraryCell").field("name", &self.name).field("area", &self.area).finish_non_exhaustive()
    }
}

#[derive(Clone, Default)]
pub(crate) struct Contents {
    pub(crate) name: String,
    pub(crate) cells: Vec<LibraryCell>,
    pub(crate) by_name: FxHashMap<String, usize>,
    pub(crate) wire_loads: Vec<WireLoad>,
    pub(crate) default_wire_load: Option<usize>,
    /// The smallest buffer that the files allow, whatever is ruled out later.
    pub(crate) default_driver: Option<CellId>,
    matcher: OnceLock<Matcher>,
}

/// The cells of one or more Liberty files. Clones are cheap.
///
/// ```
/// use carryforge_timing::Library;
///
/// let library = Library::generic().without("*_X4")?;
/// let nand = &library[library.find("NAND2_X1").unwrap()];
/// assert!(nand.delay(0, 0, 0.02, 8.0) > nand.delay(0, 0, 0.02, 2.0));
/// assert!(!library[library.find("NAND2_X4").unwrap()].is_usable());
/// # Ok::<(), carryforge_timing::TimingError>(())
/// ```
#[derive(Clone)]
pub struct Library(pub(crate) Arc<Contents>);

impl Library {
    /// Reads Liberty files, gzipped or not, as one library.
    ///
    /// # Errors
    /// If a file cannot be read, or as for [`read`](Self::read).
    pub fn load(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self, ReadError> {
        let mut contents = Contents::default();
        paths.into_iter().try_for_each(|path| liberty::read(&Source::load(path)?, &mut contents))?;
        Ok(Self::of(contents))
    }

    /// Reads Liberty texts as one library. Each keeps its own units.
    ///
    /// # Errors
    /// On bad syntax, an unclosed brace, a bad number, a table of the wrong size, or a repeated cell.
    pub fn read<'a>(sources: impl IntoIterator<Item = &'a Source>) -> Result<Self, ReadError> {
        let mut contents = Contents::default();
        sources.into_iter().try_for_each(|source| liberty::read(source, &mut contents))?;
        Ok(Self::of(contents))
    }

    fn of(mut contents: Contents) -> Self {
        let copies = |cell: &LibraryCell, table| {
            cell.usable
                && (cell.inputs.len(), cell.outputs.len()) == (1, 1)
                && cell.function(0).map(Function::table) == Some(table)
        };
        let smallest = |table| {
            let found = (0..).map(CellId).zip(&contents.cells).filter(|(_, cell)| copies(cell, table));
            found.min_by(|(_, a), (_, b)| a.area.total_cmp(&b.area).then(a.name.cmp(&b.name))).map(|(id, _)| id)
        };
        contents.default_driver = smallest(Function::VARIABLES[0]).or(smallest(!Function::VARIABLES[0]));
        Self(Arc::new(contents))
    }

    /// Keeps the mapper from the cells whose names fit a pattern with `*` and `?`. They can still be timed.
    ///
    /// # Errors
    /// If no cell fits.
    pub fn without(mut self, pattern: &str) -> Result<Self, TimingError> {
        let contents = Arc::make_mut(&mut self.0);
        contents.matcher = OnceLock::new();
        match contents.cells.iter_mut().filter(|cell| glob(pattern, &cell.name)).map(|cell| cell.usable = false).count()
        {
            0 => Err(TimingError::UnknownName { kind: "cell", name: pattern.to_owned() }),
            _ => Ok(self),
        }
    }

    /// The name of the first `library` group.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Every cell, in the order of the files.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = (CellId, &LibraryCell)> {
        self.0.cells.iter().enumerate().map(|(index, cell)| (CellId(index as u32), cell))
    }

    /// The cell of that name.
    pub fn find(&self, name: &str) -> Option<CellId> {
        self.0.by_name.get(name).map(|&index| CellId(index as u32))
    }

    /// The smallest usable full adder, and which of its two outputs is the sum.
    pub fn full_adder(&self) -> Option<(CellId, usize)> {
        let [a, b, c, ..] = Function::VARIABLES;
        let adders =
            self.cells().filter(|(_, cell)| cell.is_usable() && (cell.input_count(), cell.output_count()) == (3, 2));
        let found = adders.filter_map(|(id, cell)| {
            let position = |table| (0..2).position(|output| cell.function(output).map(Function::table) == Some(table));
            position(a & b | c & (a | b)).and(position(a ^ b ^ c)).map(|sum| (id, sum))
        });
        found.min_by(|a, b| self[a.0].area().total_cmp(&self[b.0].area()))
    }

    /// The ways in which one usable cell, with some inputs inverted, computes a function. `table` is
    /// over the first few [`Function::VARIABLES`]. Each match names the smallest of its sizes.
    #[inline]
    pub fn matches(&self, table: u64) -> &[Match] {
        self.matcher().matches(table)
    }

    /// The usable cells with the same functions on the same pins as `cell`, smallest first.
    pub fn sizes(&self, cell: CellId) -> &[CellId] {
        self.matcher().sizes(cell)
    }

    /// The other orders of a cell's inputs that keep its functions: pin `i` takes the net of pin `order[i]`.
    pub fn pin_orders(&self, cell: CellId) -> &[[u8; 6]] {
        self.matcher().pin_orders(cell)
    }

    /// The delay of the smallest inverter that drives four of its kind, in ns: the natural unit of
    /// time for comparing libraries. It is `None` if no cell inverts.
    pub fn fanout_of_four(&self) -> Option<f64> {
        self.matcher().unit.map(|unit| unit.delay)
    }

    #[inline]
    pub(crate) fn matcher(&self) -> &Matcher {
        self.0.matcher.get_or_init(|| Matcher::new(&self.0.cells))
    }
}

impl Index<CellId> for Library {
    type Output = LibraryCell;

    #[inline]
    fn index(&self, cell: CellId) -> &LibraryCell {
        &self.0.cells[cell.0 as usize]
    }
}

impl CellLibrary for Library {
    fn cell_type(&self, name: &str) -> Option<CellType> {
        self[self.find(name)?].cell_type.clone()
    }
}

impl fmt::Debug for Library {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Library").field("name", &self.0.name).field("cells", &self.0.cells.len()).finish()
    }
}
