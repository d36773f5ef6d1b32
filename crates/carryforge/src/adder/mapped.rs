//! Adders from a library's cells.

use carryforge_hybrid::{Block, Composition, Scheme, Technology, synthesize_mapped};
use carryforge_netlist::Time;
use carryforge_prefix::{Family, Method};
use carryforge_synth::{AdderTask, SynthError, optimize, synthesize_adder};
use carryforge_timing::{Conditions, Design, Library};

use super::{AdderParams, Architecture, Blocks, Draft, hybrid, unmapped};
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

    let (outcome, graph, blocks) = if let Architecture::Hybrid(_) = params.architecture {
        let (start, blocks) = cut_blocks(params, library, conditions)?;
        (optimize(&[start], &search)?, None, Some(blocks))
    } else if search.restructure {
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
    let draft = |design: Design| {
        let ready = output_times(&design);
        let delay = params.check_deadlines(&ready, 1e-5)?;
        let blocks =
            blocks.clone().map(|blocks| Blocks { ready, problem: hybrid::problem(params, |time| time), ..blocks });
        let area = cell_area(&design);
        Ok::<_, FlowError>(Draft {
            netlist: design.to_netlist(),
            graph: graph.clone(),
            blocks,
            design: Some(design),
            delay,
            area,
        })
    };
    Ok((draft(outcome.design)?, outcome.front.into_iter().map(draft).collect::<Result<_, _>>()?))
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

fn cut_blocks(params: &AdderParams, library: &Library, conditions: Conditions) -> Result<(Design, Blocks), FlowError> {
    let technology = Technology::new(library, conditions)
        .with_name(&params.name)
        .with_carry_in(params.carry_in)
        .with_options(params.options());
    let tables = params.tables.clone().map_or_else(|| technology.tables(params.width), Ok)?;
    let best =
        synthesize_mapped(params.width, &technology, &tables, &hybrid::search_params(params, params.architecture))?;
    let problem = technology.problem(params.width);
    Ok((best.design, Blocks { composition: best.composition, tables: Some(tables), problem, ready: Vec::new() }))
}
