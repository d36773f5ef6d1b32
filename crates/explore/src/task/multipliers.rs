use std::collections::BTreeMap;
use std::sync::Arc;

use carryforge_datapath::{Action, MultGame, Operand, Reduction, Sum, Term};
use carryforge_netlist::{Budget, Builder, Effort, Netlist, Signal, Time};
use carryforge_prefix::{Constraints, Family, Method, PrefixGraph, SearchParams, synthesize};
use carryforge_synth::{MultiplierTask, synthesize_multiplier};
use rayon::prelude::*;

use super::{Proposal, Task};
use crate::{ExploreError, ExploreParams};

#[derive(Clone, Copy)]
pub(super) enum Tree<'a> {
    Plain(Reduction),
    Booth(Reduction),
    Played(&'a MultGame),
}

#[derive(Clone, Copy)]
pub(super) enum Adder<'a> {
    Ripple,
    Textbook(Family),
    /// The smallest graph for the tree's arrival times, with so many levels to spare.
    Timed(u32),
    /// The low columns of a graph that is as wide as the product.
    Given(&'a PrefixGraph),
}

pub(super) fn draw(task: &Task, widths: [usize; 2], tree: Tree<'_>, adder: Adder<'_>) -> Result<Netlist, ExploreError> {
    let mut builder = Builder::new(&task.name);
    let (a, b) = (builder.input_bus("a", widths[0]), builder.input_bus("b", widths[1]));
    let (x, y, width) = (Operand::new(&a), Operand::new(&b), a.len() + b.len());
    let sum: Sum<Signal> = match tree {
        Tree::Plain(reduction) => Sum::new(&mut builder, width, &[Term::product(x, y)], reduction)?,
        Tree::Booth(reduction) => Sum::new(&mut builder, width, &[Term::booth_product(x, y)], reduction)?,
        Tree::Played(game) => game.compress(&mut builder, &a, &b)?,
    };
    let columns = sum.adder_columns();
    let graph = match adder {
        Adder::Ripple => None,
        Adder::Textbook(family) => Some(family.build(columns.len())?),
        Adder::Timed(spare) => {
            let constraints = Constraints::new(columns.len()).with_arrival(sum.arrival()[columns].iter().copied());
            let depth = Time::saturating(constraints.earliest_finish()?.get().ceil() + f64::from(spare));
            let quick = Budget::default().with_effort(Effort::Low);
            Some(
                synthesize(
                    &constraints.with_depth(depth),
                    &SearchParams::default().with_method(Method::Zimmermann).with_budget(quick),
                )?
                .graph,
            )
        }
        Adder::Given(graph) => {
            let split = |id| Some((graph.span(id), graph.span(graph.parents(id)?[0]).lsb));
            let splits: BTreeMap<_, _> = graph.node_ids().filter_map(split).collect();
            Some(PrefixGraph::from_splits(columns.len(), |span| splits[&span])?)
        }
    };
    let total = match graph {
        Some(graph) => sum.add_up(&mut builder, &graph)?,
        None => sum.ripple(&mut builder),
    };
    builder.output_bus("p", &total.bits);
    Ok(builder.finish()?)
}

/// The tree that starts each column of odd height with one half adder.
pub(super) fn half_adder_rule([a_width, b_width]: [usize; 2]) -> Result<MultGame, ExploreError> {
    let mut game = MultGame::new(a_width, b_width)?;
    while !game.is_finished() {
        game.play(if game.times(game.column()).count() % 2 == 1 { Action::HalfAdder } else { Action::FullAdder });
    }
    Ok(game)
}

/// The textbook multipliers, the front of the mapped optimiser, and each tree with each final adder.
pub(super) fn optimised(
    task: &Task,
    widths: [usize; 2],
    params: &ExploreParams,
) -> Result<Vec<Proposal>, ExploreError> {
    let sklansky = Adder::Textbook(Family::Sklansky);
    let mut proposals = Vec::new();
    for (reduction, adder) in
        [(Reduction::Dadda, sklansky), (Reduction::Wallace, sklansky), (Reduction::Array, Adder::Ripple)]
    {
        proposals.push(Proposal::textbook(reduction, draw(task, widths, Tree::Plain(reduction), adder)?));
    }

    let multiplier = MultiplierTask::new(widths[0], widths[1]).with_name(&task.name);
    let found = synthesize_multiplier(
        &multiplier,
        &task.timer.library,
        &task.timer.conditions,
        &task.optimiser_params(params),
    )?;
    for (at, design) in found.front.iter().enumerate() {
        let twin = Some(Arc::new(found.twin(design).clone()));
        proposals.push(Proposal { twin, ..Proposal::new(format!("optimised-{at}"), design.to_netlist()) });
    }

    let rule = half_adder_rule(widths)?;
    let mut trees = vec![("half-adder-rule".to_owned(), Tree::Played(&rule))];
    for reduction in [Reduction::DelayOrdered, Reduction::Dadda, Reduction::Wallace] {
        trees.extend([
            (reduction.to_string(), Tree::Plain(reduction)),
            (format!("booth-{reduction}"), Tree::Booth(reduction)),
        ]);
    }
    let families = [Family::Sklansky, Family::KoggeStone, Family::HanCarlson, Family::BrentKung];
    let mut adders = vec![("ripple".to_owned(), Adder::Ripple)];
    adders.extend(families.map(|family| (family.to_string(), Adder::Textbook(family))));
    adders.extend([0, 1, 2, 4, 8].map(|spare| (format!("timed-{spare}"), Adder::Timed(spare))));
    let pairs: Vec<_> = trees.iter().flat_map(|tree| adders.iter().map(move |adder| (tree, adder))).collect();
    let in_time = pairs.into_par_iter().filter(|_| params.budget.interruption().is_none());
    let built = in_time.map(|(tree, adder)| {
        Ok(Proposal::new(format!("{}-{}", tree.0, adder.0), draw(task, widths, tree.1, adder.1)?))
    });
    proposals.extend(built.collect::<Result<Vec<_>, ExploreError>>()?);
    Ok(proposals)
}
