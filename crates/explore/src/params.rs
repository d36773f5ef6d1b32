use std::str::FromStr;

use carryforge_netlist::Budget;
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use crate::error::require;
use crate::{ExploreError, Method, Objectives, Store};

/// How to explore.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExploreParams {
    /// How designs are chosen.
    pub method: Method,
    /// What is minimised.
    pub objectives: Objectives,
    /// The most designs to measure, those in the store included: by default 20, 60 or 250 by effort.
    pub runs: Option<usize>,
    /// How many of them are drawn at random before a paper's method learns: by default, half.
    pub initial_runs: Option<usize>,
    /// How many evaluations run at once: by default, one.
    pub jobs: Option<usize>,
    /// How many designs an adaptive method chooses at a time: by default, as many as there are jobs. The
    /// result depends on this, and not otherwise on the jobs.
    pub batch: Option<usize>,
    /// The part of a fixed list that this process measures.
    pub shard: Option<Shard>,
    /// Where measurements are kept.
    pub store: Option<Store>,
    /// The seed.
    pub seed: u64,
    /// The effort, time limit, cancellation and progress. Work is limited by `runs`.
    pub budget: Budget,
}

impl ExploreParams {
    /// The most runs. A model's memory grows with the runs times the candidates.
    pub const MAX_RUNS: usize = 10_000;
    /// The most jobs.
    pub const MAX_JOBS: usize = 1024;

    /// Sets the method.
    #[must_use]
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets the objectives.
    #[must_use]
    pub fn with_objectives(self, objectives: Objectives) -> Self {
        Self { objectives, ..self }
    }

    /// Sets the most designs to measure.
    #[must_use]
    pub fn with_runs(self, runs: usize) -> Self {
        Self { runs: Some(runs), ..self }
    }

    /// Sets the size of a paper's random start.
    #[must_use]
    pub fn with_initial_runs(self, runs: usize) -> Self {
        Self { initial_runs: Some(runs), ..self }
    }

    /// Sets how many evaluations run at once.
    #[must_use]
    pub fn with_jobs(self, jobs: usize) -> Self {
        Self { jobs: Some(jobs), ..self }
    }

    /// Sets how many designs are chosen at a time.
    #[must_use]
    pub fn with_batch(self, designs: usize) -> Self {
        Self { batch: Some(designs), ..self }
    }

    /// Measures only one part of a fixed list. [`Method::Auto`] then stands for [`Method::List`].
    #[must_use]
    pub fn with_shard(self, shard: Shard) -> Self {
        Self { shard: Some(shard), ..self }
    }

    /// Keeps measurements in a store, and takes those that it has.
    #[must_use]
    pub fn with_store(self, store: Store) -> Self {
        Self { store: Some(store), ..self }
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

    pub(crate) fn run_count(&self) -> usize {
        self.runs.unwrap_or(self.budget.effort().choose(20, 60, 250))
    }

    pub(crate) fn batch_size(&self) -> usize {
        self.batch.or(self.jobs).unwrap_or(1)
    }

    pub(crate) fn rng(&self) -> Xoshiro256PlusPlus {
        Xoshiro256PlusPlus::seed_from_u64(self.seed)
    }

    pub(crate) fn check(&self) -> Result<(), ExploreError> {
        let limits = [
            ("runs", self.runs, Self::MAX_RUNS),
            ("initial runs", self.initial_runs, self.run_count()),
            ("jobs", self.jobs, Self::MAX_JOBS),
            ("designs in a batch", self.batch, Self::MAX_JOBS),
        ];
        for (name, count, most) in limits {
            require(count.is_none_or(|count| (1..=most).contains(&count)), || {
                format!("there must be 1 to {most} {name}")
            })?;
        }
        let is_fixed = matches!(self.method, Method::Auto | Method::List | Method::Random | Method::Retrieval);
        require(self.shard.is_none() || is_fixed, || {
            format!("`{}` learns as it goes, so it has no list to split: give it several jobs instead", self.method)
        })
    }
}

/// Part K of N of a list, written `K/N`, with K from 1. It has every N-th design.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    part: usize,
    parts: usize,
}

impl Shard {
    /// Part `part` of `parts`.
    ///
    /// # Errors
    /// Unless `part` is 1 to `parts`.
    pub fn new(part: usize, parts: usize) -> Result<Self, ExploreError> {
        require((1..=parts).contains(&part), || format!("there is no shard {part}/{parts}: they count from 1 to N"))?;
        Ok(Self { part, parts })
    }

    pub(crate) fn has(self, position: usize) -> bool {
        position % self.parts + 1 == self.part
    }
}

impl FromStr for Shard {
    type Err = ExploreError;

    fn from_str(text: &str) -> Result<Self, ExploreError> {
        match text.split_once('/').map(|(part, parts)| (part.trim().parse(), parts.trim().parse())) {
            Some((Ok(part), Ok(parts))) => Self::new(part, parts),
            _ => Err(ExploreError::Parameter("expected K/N, such as 2/4".to_owned())),
        }
    }
}

/// The run-time model of Ma et al.
///
/// ```
/// use carryforge_explore::Schedule;
///
/// let active_learning = Schedule::new(700 + 290, 10);
/// assert_eq!(active_learning.duration(5.5, 1), 5500.0);
/// assert_eq!(active_learning.duration(5.5, 10), 599.5);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Schedule {
    independent_runs: usize,
    rounds: usize,
}

impl Schedule {
    /// So many runs that can go side by side, and so many rounds that each wait for the one before.
    #[must_use]
    pub fn new(independent_runs: usize, rounds: usize) -> Self {
        Self { independent_runs, rounds }
    }

    /// The time that the flow takes, in the unit of `one_run`. The models' own time comes on top.
    #[must_use]
    pub fn duration(self, one_run: f64, machines: usize) -> f64 {
        one_run * (self.independent_runs as f64 / machines.max(1) as f64 + self.rounds as f64)
    }
}
