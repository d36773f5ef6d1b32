//! The searches of Lai et al., which make their designs as they go.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use carryforge_datapath::MultGame;
use carryforge_netlist::{Budget, Netlist};
use carryforge_prefix::{Family, PrefixGraph, TreeSearchParams, tree_search};

use super::multipliers::{self, Adder, Tree};
use super::{Circuit, Proposal, Task, adders};
use crate::session::Session;
use crate::{Candidate, CompressorPolicy, Evaluator, ExploreError, ExploreOutcome, ExploreParams, Measurement, Method};

/// The nanoseconds that a unit of area is worth.
const ADDER_WEIGHT: f64 = 0.001;
const MULTIPLIER_WEIGHT: f64 = 0.01;
const ROUNDS: usize = 3;
/// A search may come back to a design, which is free. It gets so many steps for each of its runs.
const STEPS_PER_RUN: usize = 4;

pub(super) fn run(
    task: &Task,
    evaluator: &dyn Evaluator,
    params: &ExploreParams,
) -> Result<ExploreOutcome, ExploreError> {
    let mut search = Search { task, session: Session::new(evaluator, params), made: 0, known: BTreeMap::new() };
    match (task.circuit, params.method) {
        (Circuit::Adder(width), Method::Mcts) => search.adders(width)?,
        (Circuit::Adder(_), method) => return Err(ExploreError::Parameter(format!("`{method}` is for multipliers"))),
        (Circuit::Multiplier(widths), method) => search.multipliers(widths, method == Method::Mcts)?,
    }
    search.session.finish()
}

struct Search<'a> {
    task: &'a Task,
    session: Session<'a>,
    /// The designs named so far.
    made: usize,
    /// Each proposal as it went to the evaluator, by its own key, so that none is mapped twice.
    known: BTreeMap<String, Candidate>,
}

fn cost(figures: Option<Measurement>, area_weight: f64) -> f64 {
    figures.map_or(f64::INFINITY, |figures| figures.delay + area_weight * figures.area)
}

impl Search<'_> {
    fn name(&mut self, stem: &str) -> String {
        self.made += 1;
        format!("{stem}-{}", self.made)
    }

    /// The mean figures of each proposal over the settings.
    fn measure(&mut self, proposals: Vec<Proposal>) -> Result<Vec<Option<Measurement>>, ExploreError> {
        let mut designs: Vec<Candidate> = Vec::new();
        let count = proposals.len();
        for proposal in proposals {
            let design = match self.known.entry(Candidate::new("", proposal.netlist.clone()).key()) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => new.insert(self.task.unestimated(proposal)?),
            };
            designs.extend(self.task.under_settings(design.clone()));
        }
        let mean = |results: &[Option<Measurement>]| {
            let mean = |figure: fn(Measurement) -> f64| {
                Some(results.iter().map(|result| result.map(figure)).sum::<Option<f64>>()? / results.len() as f64)
            };
            Some(Measurement::new(mean(|figures| figures.area)?, mean(|figures| figures.delay)?))
        };
        Ok(self.session.measure(&designs.iter().collect::<Vec<_>>())?.chunks(designs.len() / count).map(mean).collect())
    }

    /// The cheapest graph that so many runs of a tree search find, and its cost.
    fn graphs(
        &mut self,
        start: &PrefixGraph,
        runs: usize,
        area_weight: f64,
        draw: impl Fn(&PrefixGraph) -> Result<Netlist, ExploreError>,
    ) -> Result<(PrefixGraph, f64), ExploreError> {
        let (floor, mut failure) = (self.session.runs_left().saturating_sub(runs), None);
        let budget = Budget::default().with_work_limit((STEPS_PER_RUN * runs) as u64);
        let params = TreeSearchParams::default()
            .with_seed(self.session.params.seed.wrapping_add(self.made as u64))
            .with_budget(budget);
        let found = tree_search(start, &params, |graph| {
            if failure.is_some() || self.session.runs_left() <= floor {
                return f64::INFINITY;
            }
            let name = self.name("mcts");
            let figures = draw(graph).and_then(|netlist| self.measure(vec![Proposal::new(name, netlist)]));
            // In picoseconds, one node is worth about what the search expects.
            1000.0
                * cost(figures.map_err(|error| failure = Some(error)).ok().and_then(|figures| figures[0]), area_weight)
        });
        failure.map_or(Ok((found.graph, found.cost / 1000.0)), Err)
    }

    fn adders(&mut self, width: usize) -> Result<(), ExploreError> {
        let (task, starts) =
            (self.task, [(Family::Sklansky, ADDER_WEIGHT), (Family::BrentKung, ADDER_WEIGHT), (Family::Serial, 0.0)]);
        let textbook =
            starts.iter().map(|(family, _)| Ok(Proposal::textbook(family, adders::draw(task, &family.build(width)?)?)));
        self.measure(textbook.collect::<Result<_, ExploreError>>()?)?;
        for (done, (family, area_weight)) in starts.into_iter().enumerate() {
            let runs = self.session.runs_left() / (starts.len() - done);
            self.graphs(&family.build(width)?, runs, area_weight, |graph| adders::draw(task, graph))?;
        }
        Ok(())
    }

    /// Rounds of the policy for the compressor tree, each followed by a tree search for the adder if `alternates`.
    fn multipliers(&mut self, widths: [usize; 2], alternates: bool) -> Result<(), ExploreError> {
        let (task, params) = (self.task, self.session.params);
        let draw = |game: &MultGame, graph: &PrefixGraph| {
            multipliers::draw(task, widths, Tree::Played(game), Adder::Given(graph))
        };
        let mut policy = CompressorPolicy::new(widths[0], widths[1], params.seed)?;
        let (mut graph, rule) = (Family::Sklansky.build(widths[0] + widths[1])?, multipliers::half_adder_rule(widths)?);
        // The rule is measured for comparison only: the search goes on from the policy's own trees.
        self.measure(vec![Proposal::textbook("half-adder-rule", draw(&rule, &graph)?)])?;
        let mut best = (rule, f64::INFINITY);
        for rounds_left in (1..=ROUNDS).rev() {
            let runs = self.session.runs_left() / rounds_left;
            let for_adders = if alternates { runs.div_ceil(10) } else { 0 };
            let (floor, mut steps) = (self.session.runs_left().saturating_sub(runs - for_adders), STEPS_PER_RUN * runs);
            while self.session.runs_left() > floor && steps > 0 {
                let batch = params.batch_size().min(steps).min(self.session.runs_left().saturating_sub(floor)).max(1);
                let games: Vec<MultGame> = (0..batch).map(|_| policy.play()).collect();
                let proposals = games.iter().map(|game| Ok(Proposal::new(self.name("ppo"), draw(game, &graph)?)));
                let proposals = proposals.collect::<Result<_, ExploreError>>()?;
                for (game, figures) in games.into_iter().zip(self.measure(proposals)?) {
                    policy.learn(&game, cost(figures, 0.0));
                    if cost(figures, MULTIPLIER_WEIGHT) < best.1 {
                        best = (game, cost(figures, MULTIPLIER_WEIGHT));
                    }
                }
                steps -= batch;
            }
            let found = self.graphs(&graph, for_adders, MULTIPLIER_WEIGHT, |graph| draw(&best.0, graph))?;
            if found.1 < best.1 {
                (graph, best.1) = found;
            }
        }
        Ok(())
    }
}
