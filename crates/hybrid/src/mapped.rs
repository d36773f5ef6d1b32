//! Tables from a Liberty library, and compositions built from its cells.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use carryforge_netlist::{Budget, Builder, Goal, Netlist};
use carryforge_prefix::AdderOptions;
use carryforge_timing::{Activity, Conditions, Design, Library, MapParams, map};
use rayon::prelude::*;

use crate::composition::{Block, Composition, module};
use crate::error::HybridError;
use crate::problem::Problem;
use crate::scheme::Scheme;
use crate::tables::{BlockTable, Tables, pins_of};

/// Hundreds of blocks are mapped for the tables, so each gets only the first passes of sizing.
const SIZING_WORK_FOR_A_GATE: u64 = 100;

/// The cells of blocks, by whether they have a carry-in and a carry-out.
pub(crate) type MappedBlocks = BTreeMap<(Block, bool, bool), Netlist>;

/// What a table's cost measures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cost {
    /// The cells' area.
    #[default]
    Area,
    /// The power on random inputs, in µW at 1 GHz.
    Power,
}

/// A library and an adder's surroundings: what turns blocks into cells.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Technology {
    /// The cells.
    pub library: Library,
    /// The adder's conditions. Its inputs are `a`, `b` and perhaps `cin`.
    pub conditions: Conditions,
    /// The module name: `adder` by default.
    pub name: String,
    /// Whether there is a carry-in.
    pub carry_in: bool,
    /// Whether there is a carry-out, and whether it subtracts.
    pub options: AdderOptions,
}

/// A hybrid adder in library cells.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MappedAdder {
    /// Its blocks.
    pub composition: Composition,
    /// Its cells, timed.
    pub design: Design,
}

impl Technology {
    /// For an adder with a carry-out and no carry-in.
    pub fn new(library: &Library, conditions: Conditions) -> Self {
        Self {
            library: library.clone(),
            conditions,
            name: "adder".to_owned(),
            carry_in: false,
            options: AdderOptions::default(),
        }
    }

    /// Sets the module name.
    #[must_use]
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Adds or removes the carry-in.
    #[must_use]
    pub fn with_carry_in(self, carry_in: bool) -> Self {
        Self { carry_in, ..self }
    }

    /// Sets whether there is a carry-out, and whether it subtracts.
    #[must_use]
    pub fn with_options(self, options: AdderOptions) -> Self {
        Self { options, ..self }
    }

    /// The drivers, loads and wires, without the times.
    fn surroundings(&self) -> Conditions {
        let mut conditions = self.conditions.clone();
        (conditions.arrival, conditions.required, conditions.max_delay) = (Vec::new(), Vec::new(), None);
        conditions
    }

    /// How long an input's driver takes to charge the load of an output.
    fn nominal_drive(&self) -> Result<f64, HybridError> {
        let mut builder = Builder::new("wire");
        let input = builder.input("x");
        builder.output("y", input);
        let wire = Design::new(&builder.finish()?, &self.library, &self.surroundings())?;
        Ok(wire.arrival(wire.inputs()[0]).get())
    }

    fn map_block(&self, block: Block, carry_in: bool, carry_out: bool) -> Result<Design, HybridError> {
        let netlist = Composition(vec![block]).netlist("block", carry_in, self.options.with_carry_out(carry_out))?;
        let conditions = self.surroundings();
        let params = MapParams::default().with_goal(if block.fast { Goal::Delay } else { Goal::Area });
        let budget = Budget::default().with_work_limit(SIZING_WORK_FOR_A_GATE * netlist.signal_count() as u64);
        Ok(map(&netlist, &self.library, &conditions, &params.with_budget(budget))?)
    }

    /// Maps and times these blocks, with delays in ns.
    ///
    /// # Errors
    /// If the library is incomplete, the conditions do not fit it, or a width is out of range for a table.
    pub fn characterize(&self, blocks: impl IntoIterator<Item = Block>, cost: Cost) -> Result<Tables, HybridError> {
        let nominal_drive = self.nominal_drive()?;
        let table = |block: Block| {
            BlockTable::new(block, 0.0, |_, _| 0.0)?;
            let design = self.map_block(block, true, true)?;
            let delays = design.port_delays();
            // The block before has paid for driving an output's load. A carry-in pays for what its own load adds to
            // that, and the slew of that load is in its delays.
            let driver = |pin: usize| {
                design.arrival(design.inputs()[pin]).get() - if pin == 2 * block.width { nominal_drive } else { 0.0 }
            };
            let through = |pin: usize, output: usize| driver(pin) + delays[pin][output].unwrap_or(0.0);
            let cost =
                if cost == Cost::Area { design.area() } else { design.power(&Activity::default()).total().max(0.0) };
            BlockTable::new(block, cost, |input, output| {
                pins_of(input, block.width).map(|pin| through(pin, output)).fold(0.0, f64::max)
            })
        };
        let tables: Vec<Result<BlockTable, HybridError>> =
            blocks.into_iter().collect::<Vec<_>>().into_par_iter().map(table).collect();
        tables.into_iter().collect()
    }

    /// The area of every scheme in both sizings, at the [usual widths](Tables::usual_widths).
    ///
    /// # Errors
    /// As for [`characterize`](Self::characterize).
    pub fn tables(&self, width: usize) -> Result<Tables, HybridError> {
        let blocks = Tables::usual_widths(width)
            .flat_map(|width| Scheme::ALL.iter().map(move |&scheme| Block::new(scheme, width)));
        self.characterize(blocks.flat_map(|block| [block, block.with_fast(true)]), Cost::Area)
    }

    /// Maps each block by itself, as for its table, and joins them. Nothing is restructured across blocks.
    ///
    /// # Errors
    /// If the library is incomplete, or the conditions do not fit it or the ports.
    pub fn map(&self, composition: &Composition) -> Result<Design, HybridError> {
        self.join(composition, &mut MappedBlocks::new())
    }

    /// The same, but for the blocks that are `known` already.
    pub(crate) fn join(&self, composition: &Composition, known: &mut MappedBlocks) -> Result<Design, HybridError> {
        let width = composition.width();
        let netlist: Netlist = module(&self.name, width, self.carry_in, |builder, a, b, carry_in| {
            let mut sum = Vec::from_iter(carry_in);
            for (low, block) in composition.placed() {
                let (bits, carry) = (low..low + block.width, sum.pop());
                let (carry_in, carry_out) = (carry.is_some(), bits.end < width || self.options.carry_out);
                let cells = match known.entry((block, carry_in, carry_out)) {
                    Entry::Occupied(cells) => cells.into_mut(),
                    Entry::Vacant(new) => new.insert(self.map_block(block, carry_in, carry_out)?.to_netlist()),
                };
                sum.extend(cells.instantiate(builder, &[&a[bits.clone()], &b[bits], carry.as_slice()].concat()));
            }
            Ok(sum)
        })?;
        Ok(Design::new(&netlist, &self.library, &self.conditions)?)
    }

    /// The conditions' times, for an adder of this width.
    pub fn problem(&self, width: usize) -> Problem {
        let arrival = |input: usize| self.conditions.arrival.get(input).copied().unwrap_or_default();
        let due = |output: usize| if self.conditions.has_deadline() { self.conditions.deadline(output) } else { None };
        let problem = Problem::new(width).with_arrival((0..width).map(|bit| arrival(bit).max(arrival(width + bit))));
        problem
            .with_carry_in(self.carry_in.then(|| arrival(2 * width)))
            .with_required((0..width + usize::from(self.options.carry_out)).map(due))
    }
}
