use std::fmt;
use std::str::FromStr;

use carryforge_netlist::{Budget, StopReason, Time};

use crate::draft::Draft;
use crate::exact::{self, Exact};
use crate::reach::Reach;
use crate::sharing::Tails;
use crate::timing::{self, Ticks};
use crate::{AndOrCircuit, AndOrError, Path, algorithm1, check, programme};

const MILLION: u64 = 1_000_000;
/// The most runs for which the plain programme's states fit in memory.
const MAX_PLAIN_RUNS: usize = 8193;

/// How [`synthesize`] builds a circuit. It parses from and prints as its name on the command line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// `auto`: the fastest, and then the smallest, circuit of the methods that the budget affords.
    #[default]
    Auto,
    /// `exact`: the recursion of Brenner, Hermann and Silvanus (2020), for up to 22 inputs.
    Exact,
    /// `dp`: the dynamic programme of Brenner and Hermann (2020) with undetermined gates, for up to
    /// 400 runs of equal gates. It is nearly always optimal, and takes quartic time.
    DynamicProgram,
    /// `dp-plain`: that programme without undetermined gates, in a form that takes up to 8,193 runs.
    PlainDynamicProgram,
    /// `algorithm1`: Algorithm 1 of Brenner and Hermann (2019) on normalised arrival times. It gives
    /// a formula within `log2 log2 m + log2 log2 log2 m + 4.3` levels of the weight bound.
    Algorithm1,
    /// `algorithm1-raw`: the same without normalisation, for arrival times at most 32 levels apart.
    Algorithm1Raw,
    /// `chain`: the path as it is written, with a tree for each run of equal gates.
    Chain,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[
        Self::Auto,
        Self::Exact,
        Self::DynamicProgram,
        Self::PlainDynamicProgram,
        Self::Algorithm1,
        Self::Algorithm1Raw,
        Self::Chain,
    ];

    fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Exact => "exact",
            Self::DynamicProgram => "dp",
            Self::PlainDynamicProgram => "dp-plain",
            Self::Algorithm1 => "algorithm1",
            Self::Algorithm1Raw => "algorithm1-raw",
            Self::Chain => "chain",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = AndOrError;

    /// Only the letters and digits matter, in either case.
    fn from_str(text: &str) -> Result<Self, AndOrError> {
        let letters = |name: &str| name.to_ascii_lowercase().replace(['-', '_', ' '], "");
        Self::ALL.iter().copied().find(|method| letters(method.name()) == letters(text)).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|method| method.name()).collect();
            AndOrError::UnknownName { name: text.to_owned(), known: names.join(", ") }
        })
    }
}

/// The method and budget of [`synthesize`]. No method draws random numbers.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SearchParams {
    /// The method.
    pub method: Method,
    /// What the search may spend. A step is one split tried, and a work limit applies to each method.
    pub budget: Budget,
}

impl SearchParams {
    /// Sets the method.
    #[must_use]
    pub fn with_method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// Sets the budget.
    #[must_use]
    pub fn with_budget(mut self, budget: Budget) -> Self {
        self.budget = budget;
        self
    }
}

/// A circuit that has passed [`check`], and what is known about it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SearchOutcome {
    /// The circuit.
    pub circuit: AndOrCircuit,
    /// When its output is ready, arrival times included.
    pub delay: Time,
    /// No circuit of And and Or gates is earlier. It is the weight bound, or the exact delay of the
    /// path or of the sub-path on its latest inputs.
    pub lower_bound: Time,
    /// Whether the delay is that bound.
    pub optimal: bool,
    /// The method that made the circuit, which is never [`Method::Auto`].
    pub found_by: Method,
    /// [`StopReason::Finished`], unless the budget cut a method short.
    pub stop: StopReason,
}

/// Builds a circuit of two-input And and Or gates for a path, with the least delay that the method
/// can reach and then with few gates.
///
/// At normal effort [`Method::Auto`] is exact up to 18 inputs, uses undetermined gates up to about
/// 280 (170 if the times have many fractional parts), the plain programme up to 8,193, and
/// Algorithm 1 beyond.
///
/// # Errors
/// If the path is too long for a named method, or the budget stops that method. `Auto` never fails.
pub fn synthesize(path: &Path, params: &SearchParams) -> Result<SearchOutcome, AndOrError> {
    let (arrival, budget) = (path.ticks(), &params.budget);
    let mut stop = StopReason::Finished;
    let mut circuits = Vec::new();
    if params.method == Method::Auto {
        for method in affordable(path, budget) {
            match run(method, path, budget, false) {
                Ok(circuit) => circuits.push((circuit.shared(), method)),
                Err(AndOrError::Stopped(reason)) => stop = reason,
                Err(error) => return Err(error),
            }
        }
    } else {
        circuits.push((run(params.method, path, budget, true)?, params.method));
    }
    let exact_delay = circuits.iter().find(|entry| entry.1 == Method::Exact).map(|entry| entry.0.delay(&arrival));
    let best = circuits.into_iter().min_by_key(|(circuit, _)| (circuit.delay(&arrival), circuit.size()));
    let (circuit, found_by) = best.ok_or(AndOrError::Stopped(stop))?;
    check(&circuit, path)?;
    let (delay, lower_bound) = (circuit.delay(&arrival), exact_delay.unwrap_or_else(|| lower_bound(path)));
    let optimal = delay == lower_bound;
    Ok(SearchOutcome {
        circuit,
        delay: timing::time(delay),
        lower_bound: timing::time(lower_bound),
        optimal,
        found_by,
        stop,
    })
}

fn affordable(path: &Path, budget: &Budget) -> impl Iterator<Item = Method> {
    let (effort, runs) = (budget.effort(), path.runs().len());
    let undetermined = runs <= programme::MAX_RUNS && programme::work(path) <= programme_steps(budget) * 9 / 10;
    let methods = [
        (Method::Exact, path.inputs() <= effort.choose(12, 18, exact::MAX_INPUTS)),
        (Method::DynamicProgram, undetermined),
        (Method::PlainDynamicProgram, runs <= MAX_PLAIN_RUNS),
        (Method::Algorithm1, true),
        (Method::Chain, true),
    ];
    methods.into_iter().filter(|entry| entry.1).map(|entry| entry.0)
}

fn programme_steps(budget: &Budget) -> u64 {
    budget.work_limit().unwrap_or(budget.effort().choose(5, 200, 10_000) * MILLION)
}

/// A method that was asked for `by_name` may take as many steps as it needs, unless there is a work limit.
fn run(method: Method, path: &Path, budget: &Budget, by_name: bool) -> Result<AndOrCircuit, AndOrError> {
    let meter = |stage, steps| budget.meter(stage, if by_name { u64::MAX } else { steps });
    let built = match method {
        Method::Exact => {
            AndOrError::unless_within("`exact`", exact::MAX_INPUTS, path.inputs())?;
            let mut spare = budget.meter("fewest gates", budget.effort().choose(1, 8, 500) * MILLION);
            Exact::new(path)
                .build(&mut meter("exact recursion", budget.effort().choose(5, 100, 20_000) * MILLION), &mut spare)
        }
        Method::DynamicProgram => {
            AndOrError::unless_within("`dp`", programme::MAX_RUNS, path.runs().len())?;
            programme::build(
                path,
                budget.effort().choose(1, 10, 300) * MILLION,
                &mut meter("dynamic programme", programme_steps(budget)),
            )
        }
        Method::PlainDynamicProgram => {
            AndOrError::unless_within("`dp-plain`", MAX_PLAIN_RUNS, path.runs().len())?;
            let mut meter = meter("plain programme", u64::MAX);
            let mut draft = Draft::sharing(&path.ticks());
            let inputs = draft.run_trees(path);
            let times: Vec<_> = inputs.iter().map(|&id| draft.time(id)).collect();
            Reach::fastest(&times, |states| meter.spend(3 * states)).and_then(|(delay, reach)| {
                let wanted = [(0, reach.deadline(delay))];
                Tails { draft: &draft, inputs: &inputs, first_op: path.first_op(), wanted: &wanted }
                    .build(&reach, budget)
            })
        }
        Method::Algorithm1 | Method::Algorithm1Raw => return algorithm1::build(path, method == Method::Algorithm1),
        Method::Chain | Method::Auto => {
            let mut draft = Draft::formula(&path.ticks());
            let runs = draft.run_trees(path).into_iter().enumerate();
            let output = runs
                .rev()
                .reduce(|(_, rest), (place, run)| (place, draft.join(path.first_op().after(place), run, rest)));
            Ok(draft.finish(output.map(|(_, id)| id)))
        }
    };
    built.map_err(AndOrError::Stopped)
}

/// Constants in place of some inputs leave a sub-path, which can be no slower than the whole.
fn lower_bound(path: &Path) -> Ticks {
    const KEPT: usize = 12;
    let mut kept: Vec<_> = (0..path.inputs()).collect();
    kept.sort_by_key(|&input| std::cmp::Reverse(path.arrival()[input]));
    kept.truncate(KEPT);
    kept.sort_unstable();
    let ops = kept[..kept.len() - 1].iter().map(|&input| path.ops()[input]);
    let sub_path = Path::new(ops, kept.iter().map(|&input| path.arrival()[input])).ok();
    let unlimited = Budget::default();
    let exact =
        sub_path.and_then(|path| Exact::new(&path).least_delay(&mut unlimited.meter("lower bound", u64::MAX)).ok());
    timing::tree_time(path.ticks()).max(exact.unwrap_or(Ticks::MIN))
}
