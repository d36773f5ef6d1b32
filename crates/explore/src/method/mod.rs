//! The methods that choose among given candidates.

mod active;
mod guided;
mod sweep;

use std::fmt;
use std::str::FromStr;

use rand::seq::SliceRandom;

use crate::error::require;
use crate::model::Features;
use crate::session::Session;
use crate::{Candidate, Evaluator, ExploreError, ExploreOutcome, ExploreParams, pareto};

/// The most runs times candidates of a method that learns.
const MOST_MODELLED: usize = 1 << 25;

/// How the designs to measure are chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// `auto`: Gaussian processes learn what the flow adds to the estimates, and each run goes to the design
    /// that could add most to the hypervolume.
    #[default]
    Auto,
    /// `list`: the textbook designs, and then the others by the rank of their estimates.
    List,
    /// `random`: a random sample.
    Random,
    /// `sweep`: support-vector regression on many weighted sums of the objectives, from Ma et al., "Cross-Layer
    /// Optimization for High Speed Adders: A Pareto Driven Machine Learning Approach" (2019).
    Sweep,
    /// `pal`: Pareto active learning, from the same paper.
    Pal,
    /// `mcts`: tree search on measured delay and area, from Lai et al., "Scalable and Effective Arithmetic Tree
    /// Generation for Adder and Multiplier Designs" (2024). For a multiplier it alternates with `ppo`.
    Mcts,
    /// `ppo`: that paper's policy for a multiplier's compressor tree, before Sklansky's adder.
    Ppo,
    /// `retrieval`: that paper's two levels. The designs whose estimates lie nearest their front are measured.
    /// A [`Task`](crate::Task) takes them from `mcts` on its timer, with ten times the runs.
    Retrieval,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] =
        &[Self::Auto, Self::List, Self::Random, Self::Sweep, Self::Pal, Self::Mcts, Self::Ppo, Self::Retrieval];
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for Method {
    type Err = ExploreError;

    fn from_str(text: &str) -> Result<Self, ExploreError> {
        let names: Vec<String> = Self::ALL.iter().map(Self::to_string).collect();
        let found = names.iter().position(|name| name.eq_ignore_ascii_case(text)).map(|at| Self::ALL[at]);
        found.ok_or_else(|| ExploreError::Parameter(format!("the methods are {}", names.join(", "))))
    }
}

/// Finds the front of some candidates, by measuring few of them.
///
/// # Errors
/// If the parameters or the features are unfit, the method makes its own designs, the store cannot be used,
/// or the evaluator fails on every design.
pub fn explore(
    candidates: &[Candidate],
    evaluator: &dyn Evaluator,
    params: &ExploreParams,
) -> Result<ExploreOutcome, ExploreError> {
    params.check()?;
    let shape = |design: &Candidate| (design.features.len(), design.settings.len());
    let is_fit =
        |design: &Candidate| shape(design) == shape(&candidates[0]) && described(design).all(|x| x.abs() < 1e100);
    require(!candidates.is_empty(), || "there is no candidate".to_owned())?;
    require(candidates.iter().all(is_fit), || {
        "all candidates must have as many features and settings, all finite".to_owned()
    })?;

    let mut pool = Pool {
        candidates,
        session: Session::new(evaluator, params),
        is_tried: vec![false; candidates.len()],
        seen: Vec::new(),
    };
    let method = if params.method == Method::Auto && params.shard.is_some() { Method::List } else { params.method };
    let modelled = params.run_count().min(candidates.len()).saturating_mul(candidates.len());
    require(modelled <= MOST_MODELLED || !matches!(method, Method::Auto | Method::Sweep | Method::Pal), || {
        format!("`{method}` takes at most {MOST_MODELLED} runs times candidates")
    })?;
    match method {
        Method::Auto => guided::run(&mut pool)?,
        Method::Sweep => sweep::run(&mut pool)?,
        Method::Pal => active::run(&mut pool)?,
        Method::List => pool.measure_list(pool.ranked())?,
        Method::Random => pool.measure_list(pool.shuffled())?,
        Method::Retrieval => {
            // The paper measures distance in picoseconds and square micrometres.
            let points = candidates
                .iter()
                .map(|design| design.estimate.map(|estimate| [estimate.area, 1000.0 * estimate.delay]));
            let points = points.collect::<Option<Vec<_>>>().unwrap_or_default();
            require(!points.is_empty(), || "`retrieval` needs an estimate of every candidate".to_owned())?;
            pool.measure_list(pareto::by_distance_to_front(&points))?;
        }
        Method::Mcts | Method::Ppo => {
            return Err(ExploreError::Parameter(format!(
                "`{method}` makes its own designs, and takes no list of them"
            )));
        }
    }
    pool.session.finish()
}

fn described(design: &Candidate) -> impl Iterator<Item = f64> {
    design.features.iter().copied().chain(design.settings.iter().map(|setting| setting.1))
}

/// Some designs, of which at least the first `needed` come front after front. Each front starts with its ends,
/// and goes on in ever finer steps between them.
fn in_layers(designs: Vec<usize>, point: impl Fn(usize) -> Vec<f64>, needed: usize) -> Vec<usize> {
    let mut rest: Vec<(usize, Vec<f64>)> = designs.into_iter().map(|at| (at, point(at))).collect();
    let mut list = Vec::new();
    while list.len() < needed && !rest.is_empty() {
        let mut layer = pareto::front(&rest.iter().map(|design| &design.1).collect::<Vec<_>>());
        layer.rotate_right(1);
        let mut places: Vec<usize> = (0..layer.len()).collect();
        places.sort_by_key(|&place| (place > 1, place.reverse_bits()));
        let layer: Vec<usize> = places.into_iter().map(|place| rest[layer[place]].0).collect();
        rest.retain(|design| !layer.contains(&design.0));
        list.extend(layer);
    }
    list.extend(rest.into_iter().map(|design| design.0));
    list
}

struct Pool<'a> {
    candidates: &'a [Candidate],
    session: Session<'a>,
    is_tried: Vec<bool>,
    /// The candidates that have been measured, with their objectives.
    seen: Vec<(usize, Vec<f64>)>,
}

impl<'a> Pool<'a> {
    fn params(&self) -> &'a ExploreParams {
        self.session.params
    }

    fn measure(&mut self, chosen: impl IntoIterator<Item = usize>) -> Result<(), ExploreError> {
        let chosen: Vec<usize> =
            chosen.into_iter().filter(|&at| !std::mem::replace(&mut self.is_tried[at], true)).collect();
        let results = self.session.measure(&chosen.iter().map(|&at| &self.candidates[at]).collect::<Vec<_>>())?;
        let objectives = self.params().objectives;
        self.seen
            .extend(chosen.into_iter().zip(results).filter_map(|(at, result)| Some((at, objectives.of(&result?)?))));
        Ok(())
    }

    fn measure_list(&mut self, list: Vec<usize>) -> Result<(), ExploreError> {
        let (params, candidates, mut keys) = (self.params(), self.candidates, std::collections::BTreeSet::new());
        let list = list.into_iter().filter(|&at| keys.insert(candidates[at].key())).take(params.run_count());
        self.measure(
            list.enumerate()
                .filter(|&(place, _)| params.shard.is_none_or(|shard| shard.has(place)))
                .map(|entry| entry.1),
        )
    }

    /// Measures candidates in some order: so many, and then more until one has succeeded. Says whether one has.
    fn start(&mut self, order: &[usize], count: usize) -> Result<bool, ExploreError> {
        let (first, rest) = order.split_at(count.min(order.len()));
        self.measure(first.iter().copied())?;
        for &next in rest {
            if self.seen.is_empty() && self.session.runs_left() > 0 {
                self.measure([next])?;
            }
        }
        Ok(!self.seen.is_empty())
    }

    /// The papers' random start.
    fn start_at_random(&mut self) -> Result<bool, ExploreError> {
        self.start(&self.shuffled(), self.params().initial_runs.unwrap_or(self.params().run_count().div_ceil(2)))
    }

    fn shuffled(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.candidates.len()).collect();
        order.shuffle(&mut self.params().rng());
        order
    }

    /// The objectives by the estimates, if all candidates have them.
    fn estimates(&self) -> Option<Vec<Vec<f64>>> {
        self.candidates.iter().map(|design| self.params().objectives.of(&design.estimate?.checked().ok()?)).collect()
    }

    /// Textbook designs for up to a third of the runs, and then front after front of the estimates.
    fn ranked(&self) -> Vec<usize> {
        let runs = self.params().run_count();
        let mut list: Vec<usize> =
            (0..self.candidates.len()).filter(|&at| self.candidates[at].is_textbook).take(runs / 3).collect();
        let (mut rest, estimates) = (self.shuffled(), self.estimates());
        rest.retain(|at| !list.contains(at));
        list.extend(match estimates {
            Some(estimates) => in_layers(rest, |at| estimates[at].clone(), runs),
            None => rest,
        });
        list
    }

    fn features(&self) -> Features {
        Features::new(&self.candidates.iter().map(|design| described(design).collect()).collect::<Vec<_>>())
    }

    /// One objective of the measured candidates.
    fn values(&self, objective: usize) -> Vec<f64> {
        self.seen.iter().map(|(_, point)| point[objective]).collect()
    }
}
