//! Bottom-up enumeration: the public entry point, and the papers' settings.

use carryforge_netlist::{Budget, StopReason};

use crate::pool::Pool;
use crate::problem::{Levels, Problem};
use crate::room::Room;
use crate::{Constraints, PrefixError, PrefixGraph};

/// Each graph of the pool is copied for each column, so the time is quadratic in the width.
const MAX_WIDTH: usize = 1024;

/// The pruning rules of [`enumerate`]. The default prunes only by deadlines and fan-out.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct EnumerationParams {
    /// Roy's Δ: at each width, keep only graphs within this many nodes of the smallest.
    pub size_margin: Option<u32>,
    /// Keep at most this many graphs of each size, those that leave later columns the most time.
    pub store_limit: Option<usize>,
    /// Roy's R: how often a column may come in a row in the sequence. With 1, only a column's first
    /// node may read another column's input.
    pub max_repeats: Option<u32>,
    /// Roy's K: the columns below it follow the binary-tree rules. With `2^m` inputs at depth `m`,
    /// these lose no graph of the least size.
    pub tree_columns: usize,
    /// Ma's rules: the first nodes are exactly the pairs `[2k+1:2k]`, and no upper parent is later
    /// than its lower parent, except at an output.
    pub semi_regular: bool,
    /// What it may spend. A step is one node tried.
    pub budget: Budget,
}

impl EnumerationParams {
    /// Sets [`size_margin`](Self::size_margin).
    #[must_use]
    pub fn with_size_margin(self, nodes: u32) -> Self {
        Self { size_margin: Some(nodes), ..self }
    }

    /// Sets [`store_limit`](Self::store_limit).
    #[must_use]
    pub fn with_store_limit(self, graphs: usize) -> Self {
        Self { store_limit: Some(graphs), ..self }
    }

    /// Sets [`max_repeats`](Self::max_repeats).
    #[must_use]
    pub fn with_max_repeats(self, repeats: u32) -> Self {
        Self { max_repeats: Some(repeats), ..self }
    }

    /// Sets [`tree_columns`](Self::tree_columns).
    #[must_use]
    pub fn with_tree_columns(self, tree_columns: usize) -> Self {
        Self { tree_columns, ..self }
    }

    /// Sets [`semi_regular`](Self::semi_regular).
    #[must_use]
    pub fn with_semi_regular(self, semi_regular: bool) -> Self {
        Self { semi_regular, ..self }
    }

    /// Sets the budget.
    #[must_use]
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }
}

/// What [`enumerate`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Enumeration {
    /// The graphs that the rules left, the smallest first. There is at least one.
    pub graphs: Vec<PrefixGraph>,
    /// The most graphs kept at any width.
    pub peak: usize,
}

impl Enumeration {
    /// The graphs of the least size.
    pub fn smallest(&self) -> &[PrefixGraph] {
        &self.graphs[..self.graphs.partition_point(|graph| graph.size() == self.graphs[0].size())]
    }
}

/// Lists the graphs whose columns are chains, one column at a time and with no duplicates.
///
/// The method is from S. Roy et al., "Towards Optimal Performance-Area Trade-Off in Adders by
/// Synthesis of Parallel Prefix Structures", 2014, and the semi-regular rules from Y. Ma et al.,
/// "Cross-Layer Optimization for High Speed Adders", 2019. Neither says which graphs a full store
/// keeps; here it is those that leave the most time. Times are rounded to whole levels.
///
/// ```
/// use carryforge_prefix::{Constraints, EnumerationParams, enumerate};
///
/// let rules = EnumerationParams::default().with_size_margin(3).with_max_repeats(1).with_tree_columns(32);
/// let found = enumerate(&Constraints::new(32).with_depth(5), &rules)?;
/// assert_eq!((found.smallest().len(), found.graphs[0].size()), (2, 74));
/// # Ok::<(), carryforge_prefix::PrefixError>(())
/// ```
///
/// # Errors
/// If the constraints are malformed or infeasible, or wider than 1,024.
/// [`PrefixError::NotFound`] if the rules leave no graph or the budget runs out.
pub fn enumerate(constraints: &Constraints, params: &EnumerationParams) -> Result<Enumeration, PrefixError> {
    let problem = Problem::new(constraints)?;
    let not_found = |stop| PrefixError::NotFound { method: "enumeration", stop };
    let levels = rounding(&problem)?.ok_or(not_found(StopReason::Finished))?;
    let pool = Pool::grow(&levels, problem.max_fanout, params, None, None).map_err(not_found)?;
    Ok(Enumeration { graphs: pool.graphs().collect(), peak: pool.peak() })
}

pub(crate) fn rounding(problem: &Problem) -> Result<Option<Levels>, PrefixError> {
    if problem.width() > MAX_WIDTH {
        return Err(PrefixError::Parameter(format!("enumeration takes at most {MAX_WIDTH} inputs")));
    }
    Ok(problem.roundings(1).pop())
}

/// The smallest graph under Roy's settings, or Ma's if `semi_regular`.
///
/// Where those end in a pool that cannot be extended, the search runs again and keeps only graphs
/// that compression could finish.
pub(crate) fn smallest(problem: &Problem, semi_regular: bool, budget: &Budget) -> Result<PrefixGraph, PrefixError> {
    let not_found = |stop| PrefixError::NotFound { method: if semi_regular { "ma" } else { "roy" }, stop };
    let levels = rounding(problem)?.ok_or(not_found(StopReason::Finished))?;
    let width = problem.width();
    let store = budget.effort().choose(20, 150, 3000) * 64 / width.max(16) / width.div_ceil(128);
    let margin = if problem.max_fanout.is_some() { 20 } else { 3.min(1024 / width as u32) };
    let loose = EnumerationParams::default()
        .with_size_margin(margin)
        .with_store_limit(store.max(2))
        .with_budget(budget.clone());
    let paper = if semi_regular { loose.clone().with_semi_regular(true) } else { loose.clone().with_max_repeats(1) };

    let mut first_tries = Vec::new();
    match levels.uniform_depth().filter(|_| problem.max_fanout.is_none() && !semi_regular) {
        Some(depth) if depth <= 10 && width == 1 << depth => {
            first_tries.push(paper.clone().with_tree_columns(width).with_store_limit(store * 50));
        }
        Some(_) => {
            let half = 1 << width.ilog2() >> 1;
            first_tries.extend(
                [half, half / 2].map(|columns| paper.clone().with_tree_columns(columns).with_store_limit(store * 20)),
            );
        }
        None if semi_regular => first_tries.push(paper.clone()),
        None => first_tries.extend([paper.clone(), loose.clone()]),
    }
    let mut stop = StopReason::Finished;
    let mut attempt = |params: &EnumerationParams, guard: Option<&Room>| {
        Pool::grow(&levels, problem.max_fanout, params, guard, None)
            .map_err(|reason| stop = reason)
            .ok()?
            .graphs()
            .next()
    };
    let found = first_tries.iter().filter_map(|params| attempt(params, None)).min_by_key(PrefixGraph::size);
    let room = Room::new(&levels);
    let mut second_tries = vec![paper.clone(), loose];
    if problem.max_fanout.is_some() {
        // A tight limit takes many more nodes than the smallest partial graphs have.
        second_tries.insert(0, paper.with_size_margin(2 * width as u32));
    }
    let guarded = || second_tries.iter().find_map(|params| attempt(params, Some(room.as_ref()?)));
    found.or_else(guarded).ok_or(not_found(stop))
}
