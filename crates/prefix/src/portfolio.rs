//! Runs one method, or for `auto` each that suits the problem, and keeps the smallest legal graph.

use carryforge_netlist::{Budget, StopReason};

use crate::anneal::{Annealer, spread_starts};
use crate::passes::Passes;
use crate::problem::Problem;
use crate::tree_programme::{self, Breadth};
use crate::{
    AddGame, Family, Method, PrefixError, PrefixGraph, SearchParams, bounds, enumeration, exact, tree_search,
    zero_deficiency, zimmermann,
};

const MILLION: u64 = 1_000_000;

pub(crate) struct Portfolio<'a> {
    problem: &'a Problem,
    seed: u64,
    /// Whether one method runs, and not `auto`.
    is_alone: bool,
    budget: &'a Budget,
    /// Graphs that are on time but may break the fan-out limit, from which annealing can start.
    starts: Vec<PrefixGraph>,
    pub(crate) best: Option<(PrefixGraph, Method)>,
    pub(crate) lower_bound: usize,
    pub(crate) stop: StopReason,
}

impl<'a> Portfolio<'a> {
    /// `best` is `None` afterwards if the method found no graph.
    pub(crate) fn run(problem: &'a Problem, params: &'a SearchParams) -> Result<Self, PrefixError> {
        let mut portfolio = Self {
            problem,
            seed: params.seed,
            is_alone: params.method != Method::Auto,
            budget: &params.budget,
            starts: Vec::new(),
            best: None,
            lower_bound: bounds::of(problem),
            stop: StopReason::Finished,
        };
        match params.method {
            Method::Auto => portfolio.auto()?,
            Method::Annealing => {
                portfolio.offer(zimmermann::candidates(problem), Method::Annealing);
                portfolio.try_method(Method::Annealing)?;
            }
            method => portfolio.try_method(method)?,
        }
        if portfolio.is_optimal() {
            portfolio.stop = StopReason::Finished;
        }
        Ok(portfolio)
    }

    fn auto(&mut self) -> Result<(), PrefixError> {
        let (width, limited) = (self.problem.width(), self.problem.max_fanout.is_some());
        let uniform = self.problem.roundings(1).first().is_some_and(|levels| levels.uniform_depth().is_some());
        self.try_method(Method::Family(Family::Serial))?;
        if !self.is_optimal() {
            self.try_method(Method::Zimmermann)?;
        }
        let methods = [
            (Method::ZeroDeficiency, true),
            (Method::TreeProgram, uniform || width <= 1024),
            (Method::Exact, width <= if limited { 10 } else { 16 }),
            (Method::Roy, width <= 64 && !uniform && !limited),
            (Method::Annealing, true),
            (Method::Roy, width <= 24 && limited),
        ];
        for (method, _) in methods.into_iter().filter(|entry| entry.1) {
            if self.is_optimal() {
                break;
            }
            if let Some(reason) = self.budget.interruption() {
                self.stop = reason;
                break;
            }
            self.try_method(method)?;
        }
        Ok(())
    }

    fn is_optimal(&self) -> bool {
        self.best_size() <= self.lower_bound
    }

    fn best_size(&self) -> usize {
        self.best.as_ref().map_or(usize::MAX, |best| best.0.size())
    }

    fn offer(&mut self, graphs: impl IntoIterator<Item = PrefixGraph>, method: Method) {
        for graph in graphs.into_iter().filter(|graph| self.problem.is_on_time(graph)) {
            if graph.size() < self.best_size() && self.problem.is_met_by(&graph) {
                self.best = Some((graph.clone(), method));
            }
            self.starts.push(graph);
        }
    }

    fn try_method(&mut self, method: Method) -> Result<(), PrefixError> {
        let (problem, width) = (self.problem, self.problem.width());
        let found = match method {
            Method::Auto => return self.auto(),
            Method::Family(family) => vec![family.build(width)?],
            Method::Zimmermann => zimmermann::candidates(problem),
            Method::ZeroDeficiency => zero_deficiency::deepest(problem).into_iter().collect(),
            Method::TreeProgram => self.tree_programme(),
            Method::Exact => self.exact()?.into_iter().collect(),
            Method::Roy | Method::Ma => self.enumerate(method == Method::Ma)?,
            Method::Lai => self.lai()?.into_iter().collect(),
            Method::Annealing => self.anneal().into_iter().collect(),
        };
        self.offer(found, method);
        Ok(())
    }

    fn enumerate(&mut self, semi_regular: bool) -> Result<Vec<PrefixGraph>, PrefixError> {
        let (problem, budget) = (self.problem, self.budget);
        let first = match enumeration::smallest(problem, semi_regular, budget) {
            Err(PrefixError::NotFound { stop, .. }) => {
                self.stop = stop;
                None
            }
            found => Some(found?),
        };
        let mut later = Vec::new();
        // Beside other methods, the further passes would not repay their time.
        if let Some(levels) = enumeration::rounding(problem)?.as_ref().filter(|_| self.is_alone) {
            let (lower_bound, seed) = (self.lower_bound, self.seed);
            later = Passes { problem, levels, semi_regular, lower_bound, seed, budget }.run(first.as_ref());
            self.stop = budget.interruption().unwrap_or(self.stop);
        }
        Ok(first.into_iter().chain(later).collect())
    }

    /// Solves ever more of the programme, for as long as the work lasts.
    fn tree_programme(&mut self) -> Vec<PrefixGraph> {
        let roundings = self.problem.roundings(2);
        let uniform = roundings.first().is_some_and(|levels| levels.uniform_depth().is_some());
        let steps = self.budget.effort().choose(3, 10, 300) * MILLION * if uniform { 7 } else { 1 };
        let mut meter = self.budget.meter("tree programme", steps);
        let narrow = |joins, points, labels| Breadth { joins, points, labels };
        let mut found = Vec::new();
        for breadth in [narrow(2, 4, 2), narrow(4, 12, 3), narrow(64, 24, 8), Breadth::FULL] {
            for levels in &roundings {
                match tree_programme::solve(levels, breadth, &mut meter) {
                    Ok(graph) => found.extend(graph),
                    Err(reason) => {
                        self.stop = reason;
                        return found;
                    }
                }
                if found.last().is_some_and(|graph| graph.size() <= self.lower_bound) {
                    return found;
                }
            }
        }
        found
    }

    fn exact(&mut self) -> Result<Option<PrefixGraph>, PrefixError> {
        if self.problem.width() > exact::MAX_WIDTH {
            return Err(PrefixError::Parameter(format!("`exact` takes at most {} inputs", exact::MAX_WIDTH)));
        }
        let mut meter = self.budget.meter("exact search", self.budget.effort().choose(1, 4, 500) * MILLION);
        let (graph, stop) = exact::search(self.problem, self.best_size(), self.lower_bound, &mut meter);
        self.stop = stop;
        // Under a fan-out limit, a second node for a span might do better still.
        if stop == StopReason::Finished && self.problem.max_fanout.is_none() {
            self.lower_bound = graph.as_ref().map_or(self.best_size(), PrefixGraph::size);
        }
        Ok(graph)
    }

    fn anneal(&mut self) -> Option<PrefixGraph> {
        self.starts.sort_by_key(PrefixGraph::size);
        self.starts.dedup();
        let size = self.starts.first()?.size() as u64;
        let normal = match self.problem.max_fanout {
            // A move costs more in a larger graph, which no longer fits in the cache.
            Some(_) if self.best_size() as u64 > size => {
                (2500 * size * size).min(30_000 * MILLION / size).clamp(MILLION, 70 * MILLION).max(500 * size)
            }
            _ => (15_000 * size).min(2 * MILLION),
        };
        let moves = self.budget.work_limit().unwrap_or(self.budget.effort().choose(normal / 10, normal, normal * 20));
        let annealer =
            Annealer { problem: self.problem, lower_bound: self.lower_bound, seed: self.seed, budget: self.budget };
        let found = annealer.search(&self.starts.iter().collect::<Vec<_>>(), moves);
        self.stop = annealer.stop();
        found
    }

    /// The paper starts from Sklansky. Where that breaks the constraints, another graph stands in.
    fn lai(&mut self) -> Result<Option<PrefixGraph>, PrefixError> {
        let problem = self.problem;
        let legal = |graph: &PrefixGraph| Some(AddGame::new(graph)).filter(|game| game.meets(problem));
        let start = legal(&Family::Sklansky.build(problem.width())?).or_else(|| {
            self.starts = zimmermann::candidates(problem);
            let spread = problem.max_fanout.map(|limit| spread_starts(problem, limit)).unwrap_or_default();
            let given = self.starts.iter().rev().chain(&spread).find_map(legal);
            given.or_else(|| legal(&self.anneal()?))
        });
        Ok(start.map(|start| {
            let (graph, stop) = tree_search::minimize_size(problem, start, self.lower_bound, self.seed, self.budget);
            self.stop = stop;
            graph
        }))
    }
}
