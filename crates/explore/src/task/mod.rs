//! The adders and multipliers that we propose.

mod adders;
mod multipliers;
mod search;

use std::collections::BTreeSet;
use std::sync::Arc;

use carryforge_netlist::{Budget, Effort, GateKind, Netlist};
use carryforge_synth::SynthParams;
use rayon::prelude::*;

use crate::error::require;
use crate::evaluator::figures;
use crate::{Candidate, Evaluator, ExploreError, ExploreOutcome, ExploreParams, Method, Timer, explore};

/// The most combinations of settings.
const MOST_SETTINGS: usize = 256;

#[derive(Clone, Copy, Debug)]
enum Circuit {
    Adder(usize),
    Multiplier([usize; 2]),
}

/// An adder or an unsigned multiplier to explore, with the inputs `a` and `b`, and the output `s` or `p`.
///
/// Its designs are correct by construction, but nothing here proves them. `carryforge explore` proves the
/// front before it writes it.
#[derive(Clone, Debug)]
pub struct Task {
    circuit: Circuit,
    name: String,
    timer: Timer,
    is_mapped: bool,
    settings: Vec<(String, Vec<f64>)>,
}

/// A circuit that may become a candidate.
struct Proposal {
    name: String,
    netlist: Netlist,
    is_textbook: bool,
    /// The paper's features, in place of ours.
    features: Option<Vec<f64>>,
    twin: Option<Arc<Netlist>>,
}

impl Proposal {
    fn new(name: impl ToString, netlist: Netlist) -> Self {
        Self { name: name.to_string(), netlist, is_textbook: false, features: None, twin: None }
    }

    fn textbook(name: impl ToString, netlist: Netlist) -> Self {
        Self { is_textbook: true, ..Self::new(name, netlist) }
    }
}

impl Task {
    /// The widest adder.
    pub const MAX_ADDER_WIDTH: usize = 256;
    /// The widest operand of a multiplier.
    pub const MAX_MULTIPLIER_WIDTH: usize = 64;

    /// An adder with a carry out. The timer guides our optimisers, and gives the estimates.
    #[must_use]
    pub fn adder(width: usize, timer: Timer) -> Self {
        Self { circuit: Circuit::Adder(width), name: "adder".to_owned(), timer, is_mapped: false, settings: Vec::new() }
    }

    /// A multiplier with the full product.
    #[must_use]
    pub fn multiplier(a_width: usize, b_width: usize, timer: Timer) -> Self {
        Self {
            circuit: Circuit::Multiplier([a_width, b_width]),
            name: "multiplier".to_owned(),
            ..Self::adder(0, timer)
        }
    }

    /// Sets the module's name, which is `adder` or `multiplier` by default.
    #[must_use]
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Makes the designs of the cells of the timer's library, and not of plain gates for the flow to map.
    #[must_use]
    pub fn with_mapped(self, is_mapped: bool) -> Self {
        Self { is_mapped, ..self }
    }

    /// Adds a setting of the flow, and the values to try. A tree search takes the mean over all values.
    #[must_use]
    pub fn with_setting(mut self, name: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        self.settings.push((name.into(), values.into_iter().collect()));
        self
    }

    /// Finds the front under an evaluator. Making the candidates may take half of a time limit.
    ///
    /// # Errors
    /// As for [`candidates`](Self::candidates) and [`explore`].
    pub fn explore(&self, evaluator: &dyn Evaluator, params: &ExploreParams) -> Result<ExploreOutcome, ExploreError> {
        self.check(params)?;
        match params.method {
            Method::Mcts | Method::Ppo => search::run(self, evaluator, params),
            _ => explore(&self.candidates(&params.clone().with_budget(half_of(&params.budget)))?, evaluator, params),
        }
    }

    /// The designs that a method chooses from, each with the timer's estimate, and under each setting.
    ///
    /// They are the textbook designs and those of our optimisers. For `sweep` and `pal`, an adder's are
    /// enumerated and sampled as in their paper.
    ///
    /// # Errors
    /// If a width or a setting is out of range, or the timer's library is incomplete.
    pub fn candidates(&self, params: &ExploreParams) -> Result<Vec<Candidate>, ExploreError> {
        self.check(params)?;
        let proposals = match (self.circuit, params.method) {
            (_, Method::Retrieval) => return self.screened(params),
            (Circuit::Adder(width), Method::Sweep | Method::Pal) => adders::enumerated(self, width, params)?,
            (Circuit::Adder(width), _) => adders::optimised(self, width, params)?,
            (Circuit::Multiplier(widths), _) => multipliers::optimised(self, widths, params)?,
        };
        let total = proposals.len() as u64;
        let in_time =
            proposals.into_par_iter().enumerate().filter(|&(at, _)| at == 0 || params.budget.interruption().is_none());
        let estimated = in_time.map(|(at, proposal)| {
            params.budget.report("estimates", at as u64, total);
            self.estimated(proposal)
        });
        let (designs, mut keys) = (estimated.collect::<Result<Vec<_>, _>>()?, BTreeSet::new());
        Ok(designs
            .into_iter()
            .filter(|design| keys.insert(design.key()))
            .flat_map(|design| self.under_settings(design))
            .collect())
    }

    /// What our optimisers may spend. A flow that maps the logic anew would undo the finer part of their work.
    fn optimiser_params(&self, params: &ExploreParams) -> SynthParams {
        let effort = params.budget.effort();
        let effort = if self.is_mapped { effort } else { effort.choose(Effort::Low, Effort::Low, Effort::Normal) };
        let front = SynthParams::default().with_front_size(params.run_count().clamp(40, 200));
        front.with_seed(params.seed).with_budget(half_of(&params.budget).with_effort(effort))
    }

    /// What a tree search on the timer has seen.
    fn screened(&self, params: &ExploreParams) -> Result<Vec<Candidate>, ExploreError> {
        let runs = (10 * params.run_count()).min(ExploreParams::MAX_RUNS);
        let quick = ExploreParams::default().with_method(Method::Mcts).with_runs(runs).with_seed(params.seed);
        let plain = Self { settings: Vec::new(), ..self.clone() };
        let seen = search::run(&plain, &self.timer, &quick.with_budget(params.budget.clone()))?;
        Ok(seen
            .measured()
            .flat_map(|(design, estimate)| self.under_settings(design.clone().with_estimate(estimate)))
            .collect())
    }

    fn check(&self, params: &ExploreParams) -> Result<(), ExploreError> {
        let (widths, most) = match self.circuit {
            Circuit::Adder(width) => ([width; 2], Self::MAX_ADDER_WIDTH),
            Circuit::Multiplier(widths) => (widths, Self::MAX_MULTIPLIER_WIDTH),
        };
        require(widths.iter().all(|width| (1..=most).contains(width)), || format!("the width must be 1 to {most}"))?;
        let count = self.settings.iter().fold(1usize, |count, (_, values)| count.saturating_mul(values.len()));
        require((1..=MOST_SETTINGS).contains(&count), || {
            format!("the settings must have 1 to {MOST_SETTINGS} combinations")
        })?;
        params.check()
    }

    /// Our features are the figures of a proposal's own cells, and the shape of its logic.
    fn estimated(&self, mut proposal: Proposal) -> Result<Candidate, ExploreError> {
        let (logic, cells) = (proposal.netlist.simplified(), self.timer.implement(&proposal.netlist)?);
        let (own, fanouts) = (figures(&cells), logic.fanouts());
        let xors = logic.gates().filter(|gate| gate.kind.split_inversion().0 == GateKind::Xor).count();
        let widest = logic.signals().map(|signal| fanouts[signal].len()).max().unwrap_or(0);
        let counts = [logic.gate_count(), logic.depth() as usize, xors, widest].map(|count| count as f64 + 1.0);
        let ours = || [own.area, own.delay].into_iter().chain(counts).map(|x| libm::log(x.max(1e-30))).collect();
        let features = proposal.features.take().unwrap_or_else(ours);

        let has_cells = proposal.netlist.cells().iter().any(|cell| cell.cell_type().is_from_library());
        let (estimate, form) = match (self.is_mapped, has_cells) {
            (true, _) => (own, Some(cells.to_netlist())),
            (false, false) => (own, None),
            (false, true) => (figures(&self.timer.implement(&logic)?), Some(logic)),
        };
        Ok(self.candidate(proposal, form).with_features(features).with_estimate(estimate))
    }

    /// A proposal as it goes to the evaluator, without an estimate.
    fn unestimated(&self, proposal: Proposal) -> Result<Candidate, ExploreError> {
        let cells = self.is_mapped.then(|| self.timer.implement(&proposal.netlist)).transpose()?;
        Ok(self.candidate(proposal, cells.map(|cells| cells.to_netlist())))
    }

    /// `form` is what the evaluator gets, if that is not the proposal's own netlist.
    fn candidate(
        &self,
        Proposal { name, netlist, is_textbook, twin, .. }: Proposal,
        form: Option<Netlist>,
    ) -> Candidate {
        let needs_twin = matches!(self.circuit, Circuit::Multiplier(_)) && form.is_some();
        let twin = twin.or_else(|| needs_twin.then(|| Arc::new(netlist.clone())));
        let mut design = Candidate::new(name, form.unwrap_or(netlist)).with_textbook(is_textbook);
        design.twin = twin;
        design
    }

    fn under_settings(&self, design: Candidate) -> Vec<Candidate> {
        self.settings.iter().fold(vec![design], |designs, (name, values)| {
            designs
                .iter()
                .flat_map(|design| values.iter().map(|&value| design.clone().with_setting(name, value)))
                .collect()
        })
    }
}

/// The same budget with half of the time that is left.
fn half_of(budget: &Budget) -> Budget {
    budget.time_left().map_or_else(|| budget.clone(), |left| budget.clone().with_time_limit(left / 2))
}
