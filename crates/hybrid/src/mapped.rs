//! Tables from a Liberty library, and compositions built from its cells.

use carryforge_netlist::{Budget, Effort, Goal, Netlist, Time};
use carryforge_prefix::AdderOptions;
use carryforge_timing::{Activity, Conditions, Design, Library, MapParams, map};
use rayon::prelude::*;

use crate::composition::{Block, Composition, module};
use crate::error::HybridError;
use crate::problem::Problem;
use crate::scheme::Scheme;
use crate::search::{SearchParams, synthesize};
use crate::tables::{BlockTable, Tables, pins_of};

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

    fn map_block(&self, block: Block, carry_in: bool, carry_out: bool) -> Result<Design, HybridError> {
        let netlist = Composition(vec![block]).netlist("block", carry_in, self.options.with_carry_out(carry_out))?;
        let mut conditions = self.conditions.clone();
        (conditions.arrival, conditions.required, conditions.max_delay) = (Vec::new(), Vec::new(), None);
        let params = MapParams::default().with_goal(if block.fast { Goal::Delay } else { Goal::Area });
        Ok(map(&netlist, &self.library, &conditions, &params.with_budget(Budget::default().with_effort(Effort::Low)))?)
    }

    /// Maps and times these blocks, with delays in ns.
    ///
    /// # Errors
    /// If the library is incomplete, the conditions do not fit it, or a width is out of range for a table.
    pub fn characterize(&self, blocks: impl IntoIterator<Item = Block>, cost: Cost) -> Result<Tables, HybridError> {
        let table = |block: Block| {
            BlockTable::new(block, 0.0, |_, _| 0.0)?;
            let design = self.map_block(block, true, true)?;
            let delays = design.port_delays();
            // The load on a carry-out stands for the next carry-in, so that one's driver must not count again.
            let driver =
                |pin: usize| if pin == 2 * block.width { 0.0 } else { design.arrival(design.inputs()[pin]).get() };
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
        let width = composition.width();
        let netlist: Netlist = module(&self.name, width, self.carry_in, |builder, a, b, carry_in| {
            let mut sum = Vec::from_iter(carry_in);
            for (low, block) in composition.placed() {
                let (bits, carry) = (low..low + block.width, sum.pop());
                let cells =
                    self.map_block(block, carry.is_some(), bits.end < width || self.options.carry_out)?.to_netlist();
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

/// Searches the tables, maps the result and times it, and searches again with each required time moved
/// by the error seen there. Tables know neither the true slews nor the true loads at the cuts.
///
/// If the deadlines cannot be met, the adder that comes nearest is returned, with a negative
/// [`worst_slack`](Design::worst_slack).
///
/// # Errors
/// If the width is out of range or the tables cannot make it up, the library is incomplete, the
/// conditions do not fit, or the budget ends before the first search does.
pub fn synthesize_mapped(
    width: usize,
    technology: &Technology,
    tables: &Tables,
    params: &SearchParams,
) -> Result<MappedAdder, HybridError> {
    const PASSES: usize = 6;
    HybridError::check_width(width)?;
    let wanted = technology.problem(width);
    let rank = |design: &Design| {
        (
            if params.goal == Goal::Area { -design.worst_slack().unwrap_or(0.0).min(0.0) } else { design.lateness() },
            design.area(),
        )
    };
    let pass = |problem: &Problem| {
        let solution = match synthesize(problem, tables, params) {
            Err(HybridError::Infeasible) => synthesize(problem, tables, &params.clone().with_goal(Goal::Delay))?,
            other => other?,
        };
        Ok::<_, HybridError>((
            MappedAdder { design: technology.map(&solution.composition)?, composition: solution.composition },
            solution.times,
        ))
    };
    let (mut last, mut predicted) = pass(&wanted)?;
    let mut best = last.clone();
    for _ in (1..PASSES).filter(|_| wanted.has_deadline()) {
        let error = |output: usize| last.design.arrival(last.design.output(output)).get() - predicted[output].get();
        // The next composition will have errors of its own, so a miss counts twice.
        let extra = last.design.lateness().max(0.0);
        let corrected = wanted
            .required
            .iter()
            .enumerate()
            .map(|(output, due)| due.map(|due| Time::saturating(due.get() - error(output) - extra)));
        let Ok((next, times)) = pass(&wanted.clone().with_required(corrected)) else { break };
        if next.composition == last.composition {
            break;
        }
        (last, predicted) = (next, times);
        best = if rank(&last.design) < rank(&best.design) { last.clone() } else { best };
    }
    Ok(best)
}
