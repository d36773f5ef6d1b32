use std::fmt;
use std::str::FromStr;

use carryforge_netlist::{Budget, StopReason, Time};

use crate::family::plain_name;
use crate::portfolio::Portfolio;
use crate::problem::{Problem, earliest};
use crate::ticks::{self, LEVEL, Ticks};
use crate::{Constraints, Family, PrefixError, PrefixGraph, bounds, check};

/// How [`synthesize`] finds a graph. It parses from and prints as its name on the command line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// `auto`: the best of the methods that suit the constraints.
    #[default]
    Auto,
    /// `zimmermann`: compression and expansion on a [`Grid`](crate::Grid), with the best column cap.
    Zimmermann,
    /// `roy`: bottom-up [enumeration](crate::enumerate) with the settings of Roy et al., up to 1,024 inputs.
    Roy,
    /// `ma` or `pgg`: the same with the semi-regular rules of Ma et al.
    Ma,
    /// `lai` or `mcts`: tree search over deletions in the [`AddGame`](crate::AddGame) of Lai et al.
    Lai,
    /// `zero-deficiency`: the construction that meets Snir's bound, up to width `Fib(depth + 3) - 1`.
    ZeroDeficiency,
    /// `tree-program`: a dynamic programme over binary trees of blocks. It does not aim at a fan-out limit.
    TreeProgram,
    /// `annealing`: simulated annealing on the nodes' parents.
    Annealing,
    /// `exact`: branch and bound over all graphs with one node for a span. It takes up to 32 inputs,
    /// and finishes up to about 14.
    Exact,
    /// A textbook graph, by its family's name.
    Family(Family),
}

/// The first name of a method is the one that it prints as.
const NAMES: [(&str, Method); 11] = [
    ("auto", Method::Auto),
    ("zimmermann", Method::Zimmermann),
    ("roy", Method::Roy),
    ("ma", Method::Ma),
    ("pgg", Method::Ma),
    ("lai", Method::Lai),
    ("mcts", Method::Lai),
    ("zero-deficiency", Method::ZeroDeficiency),
    ("tree-program", Method::TreeProgram),
    ("annealing", Method::Annealing),
    ("exact", Method::Exact),
];

impl Method {
    fn name(self) -> &'static str {
        NAMES.iter().find(|entry| entry.1 == self).map_or("the family", |entry| entry.0)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Family(family) => family.fmt(f),
            _ => f.pad(self.name()),
        }
    }
}

impl FromStr for Method {
    type Err = PrefixError;

    /// Letter case does not matter, and `_` may stand for `-`.
    fn from_str(text: &str) -> Result<Self, PrefixError> {
        let plain = plain_name(text);
        if let Some(entry) = NAMES.iter().find(|entry| entry.0 == plain) {
            return Ok(entry.1);
        }
        text.parse().map(Self::Family).map_err(|error| match error {
            PrefixError::UnknownName { name, known } => {
                PrefixError::UnknownName { name, known: format!("{}, {known}", NAMES.map(|entry| entry.0).join(", ")) }
            }
            other => other,
        })
    }
}

impl From<Family> for Method {
    fn from(family: Family) -> Self {
        Self::Family(family)
    }
}

/// The method, seed and budget of [`synthesize`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SearchParams {
    /// The method.
    pub method: Method,
    /// The seed of the methods that draw random numbers.
    pub seed: u64,
    /// What the search may spend. A work limit applies to each method that runs, in its own steps:
    /// moves for annealing, and states or nodes tried for the others.
    pub budget: Budget,
}

impl SearchParams {
    /// Sets the method.
    #[must_use]
    pub fn with_method(self, method: impl Into<Method>) -> Self {
        Self { method: method.into(), ..self }
    }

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

/// A graph that has passed [`check`], and what is known about it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SearchOutcome {
    /// The graph.
    pub graph: PrefixGraph,
    /// When its latest output is ready, arrival times included.
    pub finish: Time,
    /// No graph that meets the deadlines is smaller. With no deadline, none that is as early.
    pub lower_bound: usize,
    /// Whether the graph's size is that bound, and neither a time limit nor a cancellation cut the search short.
    pub optimal: bool,
    /// The method that made the graph, which is never [`Method::Auto`].
    pub found_by: Method,
    /// Why the search ended.
    pub stop: StopReason,
}

/// Finds a small graph that meets the constraints.
///
/// [`Method::Auto`] runs compression and expansion, the zero-deficiency construction, the tree
/// programme, the exact search, Roy's enumeration and annealing, each where it suits, and stops as
/// soon as a graph meets the [lower bound](crate::lower_bound).
///
/// With no deadline, the graph is as early as any can be. If the method finds none so early, as may
/// happen under a fan-out limit, it tries later and later deadlines.
///
/// ```
/// use carryforge_prefix::{Constraints, SearchParams, synthesize};
///
/// let outcome = synthesize(&Constraints::new(128).with_depth(7), &SearchParams::default())?;
/// assert_eq!((outcome.graph.size(), outcome.optimal), (364, true));
/// # Ok::<(), carryforge_prefix::PrefixError>(())
/// ```
///
/// # Errors
/// [`PrefixError::Infeasible`] if no graph can meet them, [`PrefixError::NotFound`] if this method
/// found none, and [`PrefixError::Invalid`] if a named family breaks them. Any other error means
/// that the constraints or the method's parameters are malformed.
pub fn synthesize(constraints: &Constraints, params: &SearchParams) -> Result<SearchOutcome, PrefixError> {
    let mut problem = Problem::new(constraints)?;
    if let Method::Family(family) = params.method {
        let graph = family.build(problem.width())?;
        check(&graph, constraints)?;
        if !constraints.has_deadline() {
            let finish = finish(&graph, &problem);
            problem.deadline.fill(finish);
        }
        let lower_bound = bounds::of(&problem);
        return Ok(SearchOutcome::new(graph, &problem, lower_bound, params.method, StopReason::Finished));
    }
    let serial_finish = finish(&Family::Serial.build(problem.width())?, &problem);
    let (mut relaxed, mut interruption) = (0, None);
    loop {
        let Portfolio { best, lower_bound, stop, .. } = Portfolio::run(&problem, params)?;
        if let Some((graph, found_by)) = best {
            check(&graph, constraints)?;
            // An interrupted search may have given up on an earlier finish that it could have met.
            let stop = interruption.unwrap_or(stop);
            return Ok(SearchOutcome::new(graph, &problem, lower_bound, found_by, stop));
        }
        if constraints.has_deadline() || problem.deadline[0] >= serial_finish {
            return Err(PrefixError::NotFound { method: params.method.name(), stop });
        }
        interruption = params.budget.interruption();
        let step = (relaxed / 2).max(LEVEL) / LEVEL * LEVEL;
        relaxed += step;
        let later = (problem.deadline[0] + step).min(serial_finish);
        problem.deadline.fill(later);
    }
}

/// The size against depth front: the graph that [`synthesize`] finds for the earliest finish, and for
/// each later level at which a smaller one is found. It ends at the serial graph, or at the deadlines.
///
/// ```
/// use carryforge_prefix::{Constraints, SearchParams, front};
///
/// let points = front(&Constraints::new(8), &SearchParams::default())?;
/// let points: Vec<_> = points.iter().map(|point| (point.graph.depth(), point.graph.size())).collect();
/// assert_eq!(points, [(3, 12), (4, 10), (5, 9), (6, 8), (7, 7)]);
/// # Ok::<(), carryforge_prefix::PrefixError>(())
/// ```
///
/// # Errors
/// As for [`synthesize`], and if the width is above 1,024, since the front has up to a graph for each input.
pub fn front(constraints: &Constraints, params: &SearchParams) -> Result<Vec<SearchOutcome>, PrefixError> {
    const MAX_WIDTH: usize = 1024;
    let problem = Problem::new(constraints)?;
    let width = problem.width();
    if width > MAX_WIDTH {
        return Err(PrefixError::Parameter(format!("a front takes at most {MAX_WIDTH} inputs")));
    }
    if let Method::Family(_) = params.method {
        return Ok(vec![synthesize(constraints, params)?]);
    }
    let mut last = finish(&Family::Serial.build(width)?, &problem);
    if constraints.has_deadline() {
        last = problem.deadline.iter().copied().max().map_or(last, |latest| latest.min(last));
    }
    let mut points: Vec<SearchOutcome> = Vec::new();
    let mut depth = earliest(&problem.arrival);
    loop {
        let deadline = Some(ticks::to_time(depth));
        let required = (0..width).map(|output| constraints.deadline(output).into_iter().chain(deadline).min());
        let failure = match synthesize(&constraints.clone().with_required(required), params) {
            Ok(outcome) => {
                if points.last().is_none_or(|point| outcome.graph.size() < point.graph.size()) {
                    points.retain(|point| point.finish < outcome.finish);
                    points.push(outcome);
                }
                None
            }
            Err(error @ (PrefixError::NotFound { .. } | PrefixError::Infeasible { .. })) => Some(error),
            Err(error) => return Err(error),
        };
        if depth >= last || params.budget.interruption().is_some() {
            return failure.filter(|_| points.is_empty()).map_or(Ok(points), Err);
        }
        depth = (depth + LEVEL).min(last);
    }
}

impl SearchOutcome {
    fn new(graph: PrefixGraph, problem: &Problem, lower_bound: usize, found_by: Method, stop: StopReason) -> Self {
        let finish = ticks::to_time(finish(&graph, problem));
        let is_cut_short = matches!(stop, StopReason::TimeLimit | StopReason::Cancelled);
        Self { optimal: graph.size() == lower_bound && !is_cut_short, graph, finish, lower_bound, found_by, stop }
    }
}

fn finish(graph: &PrefixGraph, problem: &Problem) -> Ticks {
    let times = graph.ticks(&problem.arrival);
    graph.outputs().iter().map(|id| times[id.index()]).max().unwrap_or(0)
}
