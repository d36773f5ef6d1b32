use std::fmt;
use std::str::FromStr;

use carryforge_netlist::{Budget, StopReason, Time};

use crate::family::plain_name;
use crate::problem::Problem;
use crate::{Constraints, Family, PrefixError, PrefixGraph, bounds, check, ticks, zimmermann};

/// How [`synthesize`] finds a graph. It parses from and prints as its name on the command line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// `auto`: the best of the methods that suit the constraints.
    #[default]
    Auto,
    /// `zimmermann`: compression and expansion on a [`Grid`](crate::Grid), with the best column cap.
    Zimmermann,
    /// A textbook graph, by its family's name.
    Family(Family),
}

const NAMES: [(&str, Method); 2] = [("auto", Method::Auto), ("zimmermann", Method::Zimmermann)];

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Family(family) => family.fmt(f),
            _ => f.pad(NAMES.iter().find(|entry| entry.1 == *self).map_or("", |entry| entry.0)),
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
    /// What the search may spend.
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
    /// No graph that meets the deadlines is smaller. If there were none, `finish` stands in for them.
    pub lower_bound: usize,
    /// Whether the graph's size is that bound.
    pub optimal: bool,
    /// The method that made the graph, which is never [`Method::Auto`].
    pub found_by: Method,
    /// Why the search ended.
    pub stop: StopReason,
}

/// Finds a small graph that meets the constraints.
///
/// # Errors
/// [`PrefixError::Infeasible`] if no graph can meet them, [`PrefixError::NotFound`] if this method
/// found none, and [`PrefixError::Invalid`] if a named family breaks them. Any other error means
/// that the constraints or the method's parameters are malformed.
pub fn synthesize(constraints: &Constraints, params: &SearchParams) -> Result<SearchOutcome, PrefixError> {
    let mut problem = Problem::new(constraints)?;
    let stop = StopReason::Finished;
    let (graph, found_by) = match params.method {
        Method::Family(family) => (family.build(problem.width())?, params.method),
        Method::Auto | Method::Zimmermann => {
            let found = zimmermann::candidates(&problem).into_iter().find(|graph| problem.is_met_by(graph));
            (found.ok_or(PrefixError::NotFound { method: "zimmermann", stop })?, Method::Zimmermann)
        }
    };
    check(&graph, constraints)?;
    let times = graph.ticks(&problem.arrival);
    let finish = graph.outputs().iter().map(|id| times[id.index()]).max().unwrap_or(0);
    if !constraints.has_deadline() {
        problem.deadline.fill(finish);
    }
    let lower_bound = bounds::of(&problem);
    Ok(SearchOutcome {
        finish: ticks::to_time(finish),
        lower_bound,
        optimal: graph.size() == lower_bound,
        graph,
        found_by,
        stop,
    })
}
