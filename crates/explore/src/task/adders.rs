use carryforge_netlist::{Builder, Effort, Netlist};
use carryforge_prefix::{
    AdderOptions, Constraints, EnumerationParams, Family, Method, PrefixGraph, SearchParams, TreeSearchParams,
    enumerate, synthesize, tree_search,
};
use carryforge_synth::{AdderTask, synthesize_adder};
use carryforge_timing::Design;
use rayon::prelude::*;

use super::{Proposal, Task, half_of};
use crate::{ExploreError, ExploreParams, graph_features, quasi_random_sample};

const TEXTBOOK: [Family; 5] =
    [Family::Sklansky, Family::KoggeStone, Family::BrentKung, Family::HanCarlson, Family::Serial];
/// Where each search for variations starts, and the power of the area by which it multiplies the delay.
const SEARCHES: [(Family, f64); 4] =
    [(Family::Sklansky, 0.2), (Family::HanCarlson, 0.5), (Family::BrentKung, 1.0), (Family::Serial, 2.0)];
const MOST_VARIED_RUNS: usize = 100;
const FULL_EFFORT_WIDTH: usize = 20;
/// The fan-out limits of Ma et al.
const FANOUTS: [u32; 6] = [4, 6, 8, 12, 16, 32];

pub(super) fn draw(task: &Task, graph: &PrefixGraph) -> Result<Netlist, ExploreError> {
    let mut builder = Builder::new(&task.name);
    let [a, b] = ["a", "b"].map(|name| builder.input_bus(name, graph.width()));
    let sum = graph.adder(&mut builder, &a, &b, None, AdderOptions::default())?;
    builder.output_bus("s", &sum);
    Ok(builder.finish()?)
}

/// The textbook adders, the smallest prefix graphs under various limits, and the front of the mapped optimiser.
pub(super) fn optimised(task: &Task, width: usize, params: &ExploreParams) -> Result<Vec<Proposal>, ExploreError> {
    let mut proposals = Vec::new();
    for family in TEXTBOOK {
        proposals.push(Proposal::textbook(family, draw(task, &family.build(width)?)?));
    }
    let others = (0..3).flat_map(|extra_levels| {
        [Family::LadnerFischer { extra_levels }, Family::KoggeStoneBrentKung { extra_levels: extra_levels + 2 }]
    });
    for family in others {
        proposals.push(Proposal::new(family, draw(task, &family.build(width)?)?));
    }

    let share = half_of(&params.budget);
    let least = width.next_power_of_two().ilog2();
    let depths = std::iter::successors(Some(0), |spare| Some(spare + 1 + spare / 3)).map(|spare| least + spare);
    let free = depths.take_while(|&depth| (depth as usize) < width).map(|depth| (depth, None));
    let limited = (least..least + 3).flat_map(|depth| [3, 4, 6].map(|fanout| (depth, Some(fanout))));
    let smallest = |(depth, fanout): (u32, Option<u32>)| {
        let (constraints, budget) = (Constraints::new(width).with_depth(depth), share.clone().with_effort(Effort::Low));
        let (constraints, method, name) = match fanout {
            Some(fanout) => {
                (constraints.with_max_fanout(fanout), Method::Annealing, format!("depth-{depth}-fanout-{fanout}"))
            }
            None => (constraints, Method::Zimmermann, format!("depth-{depth}")),
        };
        let found = synthesize(
            &constraints,
            &SearchParams::default().with_method(method).with_seed(params.seed).with_budget(budget),
        );
        Some(draw(task, &found.ok()?.graph).map(|netlist| Proposal::new(name, netlist)))
    };
    let graphs = free.chain(limited).collect::<Vec<_>>().into_par_iter().filter_map(smallest);
    proposals.extend(graphs.collect::<Result<Vec<_>, _>>()?);

    let adder = AdderTask::new(width).with_name(&task.name);
    let front =
        synthesize_adder(&adder, &task.timer.library, &task.timer.conditions, &task.optimiser_params(params))?.front;
    proposals.extend(
        front.iter().enumerate().map(|(at, design)| Proposal::new(format!("optimised-{at}"), design.to_netlist())),
    );
    proposals.extend(variations(task, width, params)?);
    Ok(proposals)
}

/// The graphs that short tree searches on the timer come across. Each search starts from a textbook graph, and has
/// its own price of area, so that together they cover the trade-off.
fn variations(task: &Task, width: usize, params: &ExploreParams) -> Result<Vec<Proposal>, ExploreError> {
    let wanted = params.budget.effort().choose(2, 8, 40) * params.run_count().min(MOST_VARIED_RUNS);
    // Mapping takes longer for a wide adder.
    let steps = (wanted * FULL_EFFORT_WIDTH / width.max(FULL_EFFORT_WIDTH) / SEARCHES.len()) as u64;
    let search = |(index, &(family, area_power)): (usize, &(Family, f64))| {
        let budget = half_of(&params.budget).with_work_limit(steps);
        let searching =
            TreeSearchParams::default().with_seed(params.seed.wrapping_add(index as u64)).with_budget(budget);
        let mut seen = Vec::new();
        tree_search(&family.build(width)?, &searching, |graph| {
            let Ok(netlist) = draw(task, graph) else { return f64::INFINITY };
            let cells = task.timer.implement(&netlist);
            seen.push(Proposal::new(format!("{family}-varied-{}", seen.len()), netlist));
            // One node is then worth about 1, as the search expects.
            let cost = |cells: Design| libm::log(cells.delay().get()) + area_power * libm::log(cells.area());
            cells.map_or(f64::INFINITY, |cells| 4.0 * width as f64 * cost(cells))
        });
        Ok(seen)
    };
    Ok(SEARCHES
        .par_iter()
        .enumerate()
        .map(search)
        .collect::<Result<Vec<_>, ExploreError>>()?
        .into_iter()
        .flatten()
        .collect())
}

/// Semi-regular graphs with every output at its least level, sampled over their fan-outs and sizes.
pub(super) fn enumerated(task: &Task, width: usize, params: &ExploreParams) -> Result<Vec<Proposal>, ExploreError> {
    let budget = params.budget.clone();
    let rules = EnumerationParams::default().with_semi_regular(true).with_size_margin(20).with_budget(budget);
    let rules = rules.with_store_limit((params.budget.effort().choose(10, 40, 200) * 32 / width.max(32)).max(2));
    let within = |fanout: u32| {
        enumerate(&Constraints::new(width).with_least_output_levels().with_max_fanout(fanout), &rules).ok()
    };
    let graphs: Vec<PrefixGraph> =
        FANOUTS.into_par_iter().filter_map(within).flat_map_iter(|found| found.graphs).collect();

    let proposal = |name: String, graph: &PrefixGraph| {
        Ok(Proposal { features: Some(graph_features(graph)), ..Proposal::new(name, draw(task, graph)?) })
    };
    let sklansky = proposal(Family::Sklansky.to_string(), &Family::Sklansky.build(width)?);
    let sample = quasi_random_sample(&graphs, params.run_count().div_ceil(2), params.seed);
    let sampled = sample.into_iter().map(|at| proposal(format!("enumerated-{at}"), &graphs[at]));
    [sklansky.map(|proposal| Proposal { is_textbook: true, ..proposal })].into_iter().chain(sampled).collect()
}
