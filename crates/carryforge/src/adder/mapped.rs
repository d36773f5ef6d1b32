//! Adders from a library's cells.

use carryforge_hybrid::{
    Block, Composition, MappedAdder, Scheme, Technology, compare_designs, finalists, mapped_front,
};
use carryforge_netlist::Time;
use carryforge_prefix::{Family, Method};
use carryforge_synth::{AdderTask, SynthError, SynthParams, optimize, synthesize_adder};
use carryforge_timing::{Design, Library};

use super::{AdderParams, Architecture, Blocks, Draft, chain, hybrid, unmapped};
use crate::flow::figures::{cell_area, output_times};
use crate::{FlowError, Goal};

/// A level of a prefix graph takes about this many fan-out-of-four delays.
const LEVEL_DELAY: f64 = 1.6;

/// The best adder for the goal, and the front.
pub(super) fn build(params: &AdderParams, library: &Library) -> Result<(Draft, Vec<Draft>), FlowError> {
    if params.width > AdderTask::MAX_WIDTH {
        return Err(SynthError::Width { width: params.width, limit: AdderTask::MAX_WIDTH }.into());
    }
    let (conditions, search) = params.on_library();
    let search = search.with_restructure(params.architecture == Architecture::default());
    let mut task = AdderTask::new(params.width)
        .with_name(&params.name)
        .with_carry_in(params.carry_in)
        .with_options(params.options());

    if params.is_chained() || matches!(params.architecture, Architecture::Hybrid(_)) {
        let technology = Technology::new(library, conditions)
            .with_name(&params.name)
            .with_carry_in(params.carry_in)
            .with_options(params.options());
        return from_blocks(params, &technology, &search.with_restructure(false));
    }
    let (outcome, graph, blocks) = if search.restructure {
        (synthesize_adder(&task, library, &conditions, &search)?, None, None)
    } else {
        let Draft { netlist, graph, blocks, .. } = structure(params, library)?;
        task.starts.push(netlist);
        if params.architecture == Family::Serial.into() {
            // The same chain, with its full adders marked so that they can become single cells.
            let chain = Composition::new([Block::new(Scheme::Ripple, params.width)])?;
            task.starts.push(chain.netlist(&params.name, params.carry_in, params.options())?);
        }
        (synthesize_adder(&task, library, &conditions, &search)?, graph, blocks)
    };
    let draft =
        |design| Ok::<_, FlowError>(Draft { graph: graph.clone(), ..on_cells(design, blocks.clone(), params)? });
    Ok((draft(outcome.design)?, outcome.front.into_iter().map(draft).collect::<Result<_, _>>()?))
}

/// Fails if the design misses a deadline.
fn on_cells(design: Design, blocks: Option<Blocks>, params: &AdderParams) -> Result<Draft, FlowError> {
    let ready = output_times(&design);
    let delay = params.check_deadlines(&ready, 1e-5)?;
    let blocks = blocks.map(|blocks| Blocks { ready, problem: hybrid::problem(params, |time| time), ..blocks });
    let (netlist, area) = (design.to_netlist(), cell_area(&design));
    Ok(Draft { netlist, graph: None, blocks, chain: None, design: Some(design), delay, area })
}

/// A named architecture's gates, as the model of levels shapes them for the arrival times.
fn structure(params: &AdderParams, library: &Library) -> Result<Draft, FlowError> {
    let level = Time::saturating(LEVEL_DELAY * library.fanout_of_four().unwrap_or(1.0));
    let is_fixed = matches!(params.architecture, Architecture::Prefix(Method::Family(_)) | Architecture::Pure(_));
    let timed = AdderParams { library: None, time_per_level: Some(level), ..params.clone() };
    let free = AdderParams { required: Vec::new(), max_delay: None, ..timed.clone() };
    // Levels only estimate the cells' delays, so a deadline that they miss may still be met.
    if is_fixed { unmapped(&free) } else { unmapped(&timed).or_else(|_| unmapped(&free.with_goal(Goal::Delay))) }
}

/// A hybrid adder or a chain of two, and the front.
fn from_blocks(
    params: &AdderParams,
    technology: &Technology,
    annealing: &SynthParams,
) -> Result<(Draft, Vec<Draft>), FlowError> {
    if params.is_chained() {
        let (chain, start) = chain::mapped(params, technology)?;
        let outcome = optimize(&[start], annealing)?;
        let draft =
            |design| Ok::<_, FlowError>(Draft { chain: Some(chain.clone()), ..on_cells(design, None, params)? });
        return Ok((draft(outcome.design)?, outcome.front.into_iter().map(draft).collect::<Result<_, _>>()?));
    }
    let tables = params.tables.clone().map_or_else(|| technology.tables(params.width), Ok)?;
    let (search, problem) = (hybrid::search_params(params, params.architecture), technology.problem(params.width));
    let draft = |MappedAdder { composition, design, .. }| {
        let blocks = Blocks { composition, tables: Some(tables.clone()), problem: problem.clone(), ready: Vec::new() };
        on_cells(design, Some(blocks), params)
    };
    let by_rank = |a: &MappedAdder, b: &MappedAdder| compare_designs(&a.design, &b.design, search.goal);

    let mut front = Vec::new();
    if params.front_size > 0 {
        front = mapped_front(params.width, technology, &tables, params.front_size, &search)?;
        front.retain(|adder| adder.design.worst_slack().is_none_or(|slack| slack >= 0.0));
    }
    // A front is of blocks as they stand in the tables. Only if none of its adders is on time are cells chosen anew.
    if let Some(best) = front.iter().min_by(|a, b| by_rank(a, b)).cloned() {
        return Ok((draft(best)?, front.into_iter().map(draft).collect::<Result<_, _>>()?));
    }
    // Each finalist is annealed just as it would be by its own method, so that `hybrid` ends no worse than any.
    let (mut annealed, annealing) = (Vec::new(), annealing.clone().with_front_size(0));
    for mut adder in finalists(params.width, technology, &tables, &search)? {
        adder.design = optimize(&[adder.design], &annealing)?.design;
        annealed.push(adder);
        if params.budget.interruption().is_some() {
            break;
        }
    }
    let best = draft(annealed.into_iter().min_by(by_rank).expect("there is a finalist"))?;
    Ok((best.clone(), if params.front_size > 0 { vec![best] } else { Vec::new() }))
}
