//! Monte-Carlo tree search over [`AddGame`], with the selection rule of the authors' release.

use carryforge_netlist::{Budget, Meter, StopReason};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use crate::problem::Problem;
use crate::ticks::{LEVEL, Ticks};
use crate::{AddGame, PrefixGraph, Span, bounds};

const EXPLORATION: f64 = 10.0 * std::f64::consts::FRAC_1_SQRT_2;
/// The chance of going on down from a node that still has untried actions.
const EARLY_DESCENT: f64 = 0.2;

/// The most depths below the wanted one that a search for size passes through.
const MOST_RUNGS: Ticks = 2;
/// The best graphs of one depth from which the searches at the next start.
const SURVIVORS: usize = 4;
const ITERATIONS_AT_A_ROOT: usize = 2000;

/// The seed and budget of [`tree_search`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TreeSearchParams {
    /// The seed.
    pub seed: u64,
    /// What it may spend. A step is one call of the cost function: 500, 5,000 or 50,000 by effort.
    pub budget: Budget,
}

impl TreeSearchParams {
    /// Sets the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets the budget.
    #[must_use]
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }
}

/// The cheapest graph that [`tree_search`] saw.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TreeSearchOutcome {
    /// The graph.
    pub graph: PrefixGraph,
    /// Its cost.
    pub cost: f64,
    /// Why the search ended.
    pub stop: StopReason,
}

/// Minimises any cost over prefix graphs, by the tree search that Lai et al. run against a synthesis tool.
///
/// Actions add and delete spans of an [`AddGame`], and a roll-out takes 16 of them. Exploration is
/// tuned for costs in which one node is worth about 1. A cost that is not finite forbids a graph.
/// For size under deadlines use [`Method::Lai`](crate::Method::Lai).
///
/// ```
/// use carryforge_prefix::{Family, TreeSearchParams, tree_search};
///
/// let cost = |graph: &carryforge_prefix::PrefixGraph| graph.size() as f64 + 2.0 * f64::from(graph.depth());
/// let found = tree_search(&Family::Serial.build(8)?, &TreeSearchParams::default(), cost);
/// assert_eq!(found.cost, 18.0); // down from 21
/// # Ok::<(), carryforge_prefix::PrefixError>(())
/// ```
pub fn tree_search(
    start: &PrefixGraph,
    params: &TreeSearchParams,
    cost: impl FnMut(&PrefixGraph) -> f64,
) -> TreeSearchOutcome {
    let meter = params.budget.meter("tree search", params.budget.effort().choose(500, 5000, 50_000));
    let (game, cost, stop) = search(AnyCost { cost, meter }, AddGame::new(start), params.seed, 100);
    TreeSearchOutcome { graph: game.to_graph(), cost, stop }
}

/// The smallest graph reached by deletions that keep the constraints and do not raise the size.
pub(crate) fn minimize_size(
    problem: &Problem,
    start: AddGame,
    lower_bound: usize,
    seed: u64,
    budget: &Budget,
) -> (PrefixGraph, StopReason) {
    // As in the paper, each depth starts from the best graph of the depth before.
    let tightened = |levels: Ticks| {
        let deadline = problem.deadline.iter().map(|deadline| deadline - levels * LEVEL).collect();
        Problem { deadline, ..problem.clone() }
    };
    let spare = (1..=MOST_RUNGS).take_while(|&levels| start.meets(&tightened(levels))).count() as Ticks;
    // A search soon settles on one backbone, so many short ones do better than a long one.
    let (searches, steps) = budget.effort().choose((2, 3_000_000), (16, 10_000_000), (200, 30_000_000));
    let (mut survivors, mut stop) = (vec![start], StopReason::Finished);
    for levels in (0..=spare).rev() {
        let problem = &tightened(levels);
        let lower_bound = if levels == 0 { lower_bound } else { bounds::of(problem) };
        let run = |index: u64| {
            let rules = LeastSize { problem, lower_bound, meter: budget.meter("tree search", steps) };
            let start = survivors[index as usize % survivors.len()].clone();
            search(rules, start, seed.rotate_left(32) ^ index, ITERATIONS_AT_A_ROOT)
        };
        let mut found = Vec::new();
        for first in (0..searches).step_by(SURVIVORS) {
            found.par_extend((first..searches.min(first + SURVIVORS as u64)).into_par_iter().map(run));
            if found.iter().any(|result| result.0.size() <= lower_bound) || budget.interruption().is_some() {
                break;
            }
        }
        found.sort_by_key(|result| result.0.size());
        stop = budget.interruption().unwrap_or(found[0].2);
        survivors = found.into_iter().take(SURVIVORS).map(|result| result.0).collect();
    }
    (survivors[0].to_graph(), stop)
}

trait Rules {
    const ROLLOUT_STEPS: usize;
    /// The spans that may be worth toggling.
    fn actions(&self, game: &AddGame, rng: &mut Xoshiro256PlusPlus) -> Vec<Span>;
    /// The state after an action and its cost, if the action is allowed.
    fn play(&mut self, game: &AddGame, action: Span) -> Result<Option<(AddGame, f64)>, StopReason>;
    fn cost(&mut self, game: &AddGame) -> f64;
    fn least_cost(&self) -> f64;
}

struct LeastSize<'a> {
    problem: &'a Problem,
    lower_bound: usize,
    meter: Meter<'a>,
}

impl Rules for LeastSize<'_> {
    const ROLLOUT_STEPS: usize = usize::MAX;

    fn actions(&self, game: &AddGame, _: &mut Xoshiro256PlusPlus) -> Vec<Span> {
        game.deletable()
    }

    fn play(&mut self, game: &AddGame, action: Span) -> Result<Option<(AddGame, f64)>, StopReason> {
        let size = game.size();
        self.meter.spend(size as u64)?;
        let mut next = game.clone();
        next.remove(action);
        let new_size = next.size();
        Ok((new_size <= size && next.meets(self.problem)).then_some((next, new_size as f64)))
    }

    fn cost(&mut self, game: &AddGame) -> f64 {
        game.size() as f64
    }

    fn least_cost(&self) -> f64 {
        self.lower_bound as f64
    }
}

struct AnyCost<'a, F> {
    cost: F,
    meter: Meter<'a>,
}

impl<F: FnMut(&PrefixGraph) -> f64> Rules for AnyCost<'_, F> {
    const ROLLOUT_STEPS: usize = 16;

    /// There are quadratically many additions, so a sample of them stands beside the deletions.
    fn actions(&self, game: &AddGame, rng: &mut Xoshiro256PlusPlus) -> Vec<Span> {
        let (mut actions, mut additions) = (game.deletable(), game.addable());
        let sampled = actions.len().max(4);
        actions.extend((0..sampled).map_while(|_| take_random(&mut additions, rng)));
        actions
    }

    fn play(&mut self, game: &AddGame, action: Span) -> Result<Option<(AddGame, f64)>, StopReason> {
        self.meter.spend(1)?;
        let mut next = game.clone();
        if !next.add(action) {
            next.remove(action);
        }
        let cost = self.cost(&next);
        Ok(cost.is_finite().then_some((next, cost)))
    }

    fn cost(&mut self, game: &AddGame) -> f64 {
        Some((self.cost)(&game.to_graph())).filter(|cost| cost.is_finite()).unwrap_or(f64::INFINITY)
    }

    fn least_cost(&self) -> f64 {
        f64::NEG_INFINITY
    }
}

struct Node {
    game: AddGame,
    untried: Vec<Span>,
    /// The children below which something is left to try.
    children: Vec<usize>,
    visits: f64,
    total: f64,
    least: f64,
}

impl Node {
    fn new(game: AddGame, untried: Vec<Span>) -> Self {
        Self { game, untried, children: Vec::new(), visits: 0.0, total: 0.0, least: f64::INFINITY }
    }
}

fn take_random(items: &mut Vec<Span>, rng: &mut Xoshiro256PlusPlus) -> Option<Span> {
    (!items.is_empty()).then(|| items.swap_remove(rng.random_range(0..items.len() as u32) as usize))
}

/// Plays random actions from `actions` until one is allowed.
fn play_random(
    rules: &mut impl Rules,
    game: &AddGame,
    actions: &mut Vec<Span>,
    rng: &mut Xoshiro256PlusPlus,
) -> Result<Option<(AddGame, f64)>, StopReason> {
    while let Some(action) = take_random(actions, rng) {
        if let Some(next) = rules.play(game, action)? {
            return Ok(Some(next));
        }
    }
    Ok(None)
}

/// Grows a tree for `iterations` roll-outs, moves the root to its best child, and repeats.
fn search(mut rules: impl Rules, start: AddGame, seed: u64, iterations: usize) -> (AddGame, f64, StopReason) {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut best = (start.clone(), rules.cost(&start));
    let mut root = Some(start);
    let mut stop = StopReason::Finished;
    while let Some(game) = root.take() {
        let actions = rules.actions(&game, &mut rng);
        let mut tree = vec![Node::new(game, actions)];
        let grown = (0..iterations).try_for_each(|_| {
            if best.1 <= rules.least_cost() {
                return Err(StopReason::Finished);
            }
            iterate(&mut rules, &mut tree, &mut best, &mut rng)
        });
        match grown {
            Ok(()) => {
                root = tree[0]
                    .children
                    .iter()
                    .map(|&child| &tree[child])
                    .min_by(|a, b| a.least.total_cmp(&b.least))
                    .map(|node| node.game.clone())
            }
            Err(reason) => stop = reason,
        }
    }
    (best.0, best.1, stop)
}

/// Selects, expands, rolls out and backs up, once.
fn iterate<R: Rules>(
    rules: &mut R,
    tree: &mut Vec<Node>,
    best: &mut (AddGame, f64),
    rng: &mut Xoshiro256PlusPlus,
) -> Result<(), StopReason> {
    let (mut path, mut at) = (vec![0], 0);
    while tree[at].untried.is_empty() || rng.random_bool(EARLY_DESCENT) {
        let log_visits = libm::log(tree[at].visits);
        let promise = |node: &Node| {
            EXPLORATION * (log_visits / node.visits).sqrt() - 0.99 * node.least - 0.01 * node.total / node.visits
        };
        let Some(&child) = tree[at].children.iter().max_by(|&&a, &&b| promise(&tree[a]).total_cmp(&promise(&tree[b])))
        else {
            break;
        };
        at = child;
        path.push(at);
    }
    let Node { game, untried, .. } = &mut tree[at];
    let Some((mut game, mut cost)) = play_random(rules, game, untried, rng)? else {
        if let ([.., parent, _], true) = (&path[..], tree[at].children.is_empty()) {
            tree[*parent].children.retain(|&child| child != at);
        }
        return Ok(());
    };
    let child = tree.len();
    tree[at].children.push(child);
    path.push(child);
    tree.push(Node::new(game.clone(), rules.actions(&game, rng)));
    let mut least = cost;
    for step in 0.. {
        least = least.min(cost);
        if cost < best.1 {
            *best = (game.clone(), cost);
        }
        if step == R::ROLLOUT_STEPS {
            break;
        }
        let mut actions = rules.actions(&game, rng);
        let Some(next) = play_random(rules, &game, &mut actions, rng)? else { break };
        (game, cost) = next;
    }
    for node in path {
        let node = &mut tree[node];
        (node.visits, node.total, node.least) = (node.visits + 1.0, node.total + least, node.least.min(least));
    }
    Ok(())
}
