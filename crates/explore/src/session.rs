//! Runs evaluations side by side, through the store and within the budget.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};

use carryforge_netlist::StopReason;

use crate::{Candidate, EvaluationError, Evaluator, ExploreError, ExploreOutcome, ExploreParams, Measurement, Trial};

/// After so many failures and no success, the fault is the evaluator's.
const MOST_FAILURES_AT_FIRST: usize = 16;

pub(crate) struct Session<'a> {
    pub(crate) params: &'a ExploreParams,
    evaluator: &'a dyn Evaluator,
    identity: String,
    trials: Vec<Trial>,
    /// Each key's position among the trials.
    positions: BTreeMap<String, usize>,
    evaluations: usize,
}

/// A result, and whether the evaluator made it.
type Answer = (Result<Measurement, EvaluationError>, bool);

impl<'a> Session<'a> {
    pub(crate) fn new(evaluator: &'a dyn Evaluator, params: &'a ExploreParams) -> Self {
        Self {
            params,
            evaluator,
            identity: params.store.as_ref().map(|store| store.identity_of(evaluator)).unwrap_or_default(),
            trials: Vec::new(),
            positions: BTreeMap::new(),
            evaluations: 0,
        }
    }

    pub(crate) fn runs_left(&self) -> usize {
        if self.params.budget.interruption().is_some() { 0 } else { self.params.run_count() - self.trials.len() }
    }

    /// The figures of each design, unless it fails or no run is left for it. A repeated design is free.
    pub(crate) fn measure(&mut self, designs: &[&Candidate]) -> Result<Vec<Option<Measurement>>, ExploreError> {
        let keys: Vec<String> = designs.iter().map(|design| design.key()).collect();
        let mut fresh: BTreeMap<&String, usize> = BTreeMap::new();
        for (at, key) in keys.iter().enumerate().filter(|(_, key)| !self.positions.contains_key(*key)) {
            fresh.entry(key).or_insert(at);
        }
        let mut fresh: Vec<usize> = fresh.into_values().collect();
        fresh.sort_unstable();
        fresh.truncate(self.runs_left());

        let mut rest = &fresh[..];
        while !rest.is_empty() {
            let on_trial = MOST_FAILURES_AT_FIRST.max(self.params.jobs.unwrap_or(1));
            let (now, later) = rest.split_at(if self.has_succeeded() { rest.len() } else { rest.len().min(on_trial) });
            for (at, (result, is_new)) in self.answers(designs, now)? {
                if !matches!(result, Err(EvaluationError::Stopped(_))) {
                    self.evaluations += usize::from(is_new);
                    self.positions.insert(keys[at].clone(), self.trials.len());
                    self.trials.push(Trial { candidate: designs[at].clone(), result });
                }
            }
            if self.trials.len() >= MOST_FAILURES_AT_FIRST {
                self.require_success()?;
            }
            rest = later;
        }
        Ok(keys.iter().map(|key| self.trials[*self.positions.get(key)?].result.clone().ok()).collect())
    }

    /// The answers for the designs at some positions, in that order.
    fn answers(&self, designs: &[&Candidate], positions: &[usize]) -> Result<Vec<(usize, Answer)>, ExploreError> {
        let (next, done) = (AtomicUsize::new(0), AtomicUsize::new(self.trials.len()));
        let work = || {
            let mut answers = Vec::new();
            while let Some(&at) = positions.get(next.fetch_add(1, Ordering::Relaxed)) {
                answers.push((
                    at,
                    self.answer(designs[at]).inspect_err(|_| next.store(positions.len(), Ordering::Relaxed))?,
                ));
                let done = done.fetch_add(1, Ordering::Relaxed) + 1;
                self.params.budget.report("evaluations", done as u64, self.params.run_count() as u64);
            }
            Ok::<_, ExploreError>(answers)
        };
        // Jobs mostly wait for other programs, so they are threads of their own and not the pool's.
        let mut answers = std::thread::scope(|scope| {
            let others: Vec<_> =
                (1..self.params.jobs.unwrap_or(1).min(positions.len())).map(|_| scope.spawn(work)).collect();
            let own = work();
            let others =
                others.into_iter().map(|job| job.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            others.chain([own]).collect::<Result<Vec<_>, _>>()
        })?
        .concat();
        answers.sort_by_key(|answer| answer.0);
        Ok(answers)
    }

    fn answer(&self, design: &Candidate) -> Result<Answer, ExploreError> {
        let ExploreParams { store, budget, objectives, .. } = self.params;
        let stored = store.as_ref().map(|store| store.get(&self.identity, design)).transpose()?.flatten();
        let result = match (stored, budget.interruption()) {
            (Some(stored), _) => Ok(stored),
            (None, Some(reason)) => Err(EvaluationError::Stopped(reason)),
            (None, None) => self.evaluator.evaluate(design, budget).and_then(Measurement::checked),
        };
        if let (Some(store), None, &Ok(measurement)) = (store, stored, &result) {
            store.put(&self.identity, design, measurement)?;
        }
        let lacks_power = || EvaluationError::Failed("it gives no power".to_owned());
        Ok((result.and_then(|found| objectives.of(&found).map(|_| found).ok_or_else(lacks_power)), stored.is_none()))
    }

    fn has_succeeded(&self) -> bool {
        self.trials.iter().any(|trial| trial.result.is_ok())
    }

    fn require_success(&self) -> Result<(), ExploreError> {
        match self.trials.first().map(|trial| &trial.result) {
            Some(Err(error)) if !self.has_succeeded() => Err(ExploreError::Evaluator(error.clone())),
            _ => Ok(()),
        }
    }

    pub(crate) fn finish(self) -> Result<ExploreOutcome, ExploreError> {
        self.require_success()?;
        let own_reason = if self.runs_left() == 0 { StopReason::WorkLimit } else { StopReason::Finished };
        let stop = self.params.budget.interruption().unwrap_or(own_reason);
        Ok(ExploreOutcome {
            trials: self.trials,
            evaluations: self.evaluations,
            objectives: self.params.objectives,
            stop,
            units: self.evaluator.units(),
        })
    }
}
