//! The adder flow: from a width and its timing to a proved netlist.
//!
//! The module has the inputs `a`, `b` and perhaps `cin`, and the output `s`. With
//! [three addends](AdderParams::addends) it also has the input `c`.
//!
//! Delay is counted in levels. A bit's generate and propagate take one level, each node of the prefix
//! graph one more, and the sum's XOR the last. A carry-in is joined to bit 0 like another node. A node
//! is two gates, so in an And-Or adder each gate of a carry takes half a level.
//!
//! With a cell library, delay and area are that library's, and the netlist that is proved is the mapped one:
//!
//! ```
//! use carryforge::adder::{self, AdderParams};
//! use carryforge::netlist::{Budget, Effort, Time};
//! use carryforge::timing::Library;
//!
//! let params = AdderParams::new(6).with_library(&Library::generic()).with_max_delay(Time::new(0.2)?);
//! let adder = adder::build(&params.with_budget(Budget::default().with_effort(Effort::Low)))?;
//! assert!(adder.delay.get() <= 0.2 && adder.area < 35.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod andor;
mod architecture;
mod chain;
mod hybrid;
mod levels;
mod mapped;
mod params;

use carryforge_hybrid::{Chain, Composition, Problem, Tables};
use carryforge_netlist::{Budget, Builder, Netlist, Signal, Time};
use carryforge_prefix::{Method, Picture, PrefixGraph, SearchParams, synthesize};
use carryforge_timing::Design;
use carryforge_verify::{Arithmetic, Hints, Operation, Proof};

pub use self::architecture::Architecture;
use self::levels::LevelModel;
pub use self::params::AdderParams;
use crate::flow::figures::{Axes, front_plot, ladder, unit_gate_area};
use crate::flow::require_proof;
use crate::{FlowError, Goal};

/// A proved adder.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Adder {
    /// The circuit.
    pub netlist: Netlist,
    /// The prefix graph of its carries, if it has one.
    pub graph: Option<PrefixGraph>,
    /// When each input of that graph is ready, in levels.
    pub graph_arrival: Vec<Time>,
    /// Its blocks, if it is made of any.
    pub blocks: Option<Blocks>,
    /// With three addends: the two adders, and how they are wired.
    pub chain: Option<Chain>,
    /// With a library: the circuit on the timer, for its paths and power.
    pub design: Option<Design>,
    /// When the latest output is ready, in the unit of the arrival times.
    pub delay: Time,
    /// The area in the unit of the library or the tables. With neither, it is in two-input gates, where an
    /// XOR counts as two and an inverter as none.
    pub area: f64,
    /// The proof, whose verdict is always proved.
    pub proof: Proof,
    /// If asked for: adders that meet the limits, from the fastest to the smallest, each proved.
    pub front: Vec<Adder>,
    axes: Axes,
}

/// How a hybrid adder was cut.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Blocks {
    /// The blocks.
    pub composition: Composition,
    /// The tables that chose them, unless there was no choice.
    pub tables: Option<Tables>,
    problem: Problem,
    ready: Vec<Time>,
}

impl Adder {
    /// An SVG picture of its blocks, its prefix graph or its cells: the first that it has.
    #[must_use]
    pub fn to_svg(&self) -> Option<String> {
        let blocks = self
            .blocks
            .as_ref()
            .map(|blocks| blocks.composition.to_svg_titled(&blocks.problem, &blocks.ready, self.axes.time));
        let graph = || Some(Picture::timed(self.graph.as_ref()?, &self.graph_arrival).ok()?.to_svg());
        blocks.or_else(graph).or_else(|| self.design.as_ref().map(carryforge_synth::picture))
    }

    /// The [`front`](Self::front) as an SVG plot of area against delay.
    #[must_use]
    pub fn front_to_svg(&self) -> String {
        front_plot(self.front.iter().map(|adder| (adder.delay.get(), adder.area)), self.axes)
    }
}

/// An adder that is not proved yet.
#[derive(Clone)]
struct Draft {
    netlist: Netlist,
    graph: Option<(PrefixGraph, Vec<Time>)>,
    blocks: Option<Blocks>,
    chain: Option<Chain>,
    design: Option<Design>,
    delay: Time,
    area: f64,
}

impl Draft {
    fn new(netlist: Netlist, delay: Time) -> Self {
        Self { area: unit_gate_area(&netlist), netlist, graph: None, blocks: None, chain: None, design: None, delay }
    }

    fn prove(self, params: &AdderParams) -> Result<Adder, FlowError> {
        let Self { netlist, graph, blocks, chain, design, delay, area } = self;
        let proof = if params.is_chained() {
            chain::prove(&netlist, params)?
        } else {
            require_proof(&netlist, &claim(params), &Hints::default(), params.seed, &params.budget)?
        };
        let axes = match (&design, &params.tables) {
            (None, Some(_)) => Axes::OF_TABLES,
            _ => Axes::new(design.is_some(), params.time_per_level),
        };
        let (graph, graph_arrival) = graph.unzip();
        Ok(Adder {
            netlist,
            graph,
            graph_arrival: graph_arrival.unwrap_or_default(),
            blocks,
            chain,
            design,
            delay,
            area,
            proof,
            front: Vec::new(),
            axes,
        })
    }
}

/// Builds the best adder for `params`, checks it on random patterns, and proves it.
///
/// # Errors
/// If a parameter is unusable, or the limits on delay cannot be met.
pub fn build(params: &AdderParams) -> Result<Adder, FlowError> {
    params.check()?;
    let (best, front) = match &params.library {
        Some(library) => mapped::build(params, library)?,
        None => (unmapped(params)?, unmapped_front(params)?),
    };
    let front = front.into_iter().map(|draft| draft.prove(params)).collect::<Result<_, _>>()?;
    Ok(Adder { front, ..best.prove(params)? })
}

/// The proved adder whose carries are a given prefix graph, such as one that a search has found. Its delay is in
/// levels, with all inputs at 0.
///
/// ```
/// use carryforge::netlist::Budget;
/// use carryforge::prefix::Family;
///
/// let adder = carryforge::adder::from_graph(&Family::BrentKung.build(8)?, "adder", &Budget::default())?;
/// assert!(adder.proof.verdict.is_proved() && adder.netlist.outputs().len() == 9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If the name is empty, or the budget ends before the proof.
pub fn from_graph(graph: &PrefixGraph, name: &str, budget: &Budget) -> Result<Adder, FlowError> {
    let params = AdderParams::new(graph.width()).with_name(name).with_budget(budget.clone());
    params.check()?;
    on_graph(graph.clone(), &params, &LevelModel::new(&params))?.prove(&params)
}

fn on_graph(graph: PrefixGraph, params: &AdderParams, model: &LevelModel) -> Result<Draft, FlowError> {
    let delay = model.check(&graph)?;
    let netlist =
        draw(params, |builder, a, b, carry_in| Ok(graph.adder(builder, a, b, carry_in, params.options())?))?;
    Ok(Draft { graph: Some((graph, model.graph_arrival())), ..Draft::new(netlist, delay) })
}

fn unmapped(params: &AdderParams) -> Result<Draft, FlowError> {
    if params.is_chained() {
        return chain::unmapped(params);
    }
    let model = LevelModel::new(params);
    match params.architecture {
        Architecture::AndOr => andor::build(params, &model).map(|(netlist, delay)| Draft::new(netlist, delay)),
        Architecture::Hybrid(_) | Architecture::Pure(_) => hybrid::build(params),
        Architecture::Prefix(method) => on_graph(timed_graph(params, method)?, params, &model),
    }
}

/// The smallest adder under ever looser limits, from the fastest to the smallest of all.
fn unmapped_front(params: &AdderParams) -> Result<Vec<Draft>, FlowError> {
    if params.front_size == 0 {
        return Ok(Vec::new());
    }
    let [fastest, smallest] = [Goal::Delay, Goal::Area].map(|goal| unmapped(&params.clone().with_goal(goal)));
    let within = |limit| {
        params.budget.interruption().is_none().then_some(())?;
        unmapped(&params.clone().with_goal(Goal::Area).with_max_delay(limit)).ok()
    };
    Ok(ladder([fastest?, smallest?], params.front_size, |draft| (draft.delay, draft.area), within))
}

/// The prefix graph of an adder without a library.
pub(crate) fn timed_graph(params: &AdderParams, method: Method) -> Result<PrefixGraph, FlowError> {
    let search = SearchParams::default().with_method(method).with_seed(params.seed).with_budget(params.budget.clone());
    Ok(synthesize(&LevelModel::new(params).constraints(method)?, &search)?.graph)
}

/// The module, with `add` making the sum from `a`, `b` and the carry-in.
fn draw(
    params: &AdderParams,
    add: impl FnOnce(&mut Builder, &[Signal], &[Signal], Option<Signal>) -> Result<Vec<Signal>, FlowError>,
) -> Result<Netlist, FlowError> {
    let mut builder = Builder::new(&params.name);
    let (a, b) = (builder.input_bus("a", params.width), builder.input_bus("b", params.width));
    let carry_in = params.carry_in.then(|| builder.input("cin"));
    let sum = add(&mut builder, &a, &b, carry_in)?;
    builder.output_bus("s", &sum);
    Ok(builder.finish()?)
}

fn claim(params: &AdderParams) -> Arithmetic {
    let width = params.width;
    let operation = if params.subtract { Operation::Subtract } else { Operation::Add };
    let claim = Arithmetic::new(operation, 0..width, width..2 * width, 0..params.output_count());
    if params.carry_in { claim.with_carry_in(2 * width) } else { claim }
}
