use carryforge_netlist::{Builder, Effort, Netlist};
use carryforge_prefix::{
    AdderOptions, Constraints, EnumerationParams, Family, Method, PrefixGraph, SearchParams, enumerate, synthesize,
};
use carryforge_synth::{AdderTask, synthesize_adder};
use rayon::prelude::*;

use super::{Proposal, Task, half_of};
use crate::{ExploreError, ExploreParams, graph_features, quasi_random_sample};

const TEXTBOOK: [Family; 5] =
    [Family::Sklansky, Family::KoggeStone, Family::BrentKung, Family::HanCarlson, Family::Serial];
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
    Ok(proposals)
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
