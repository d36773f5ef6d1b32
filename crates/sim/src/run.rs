//! Runs a tape over many patterns, on vectors and threads.

use std::sync::atomic::{AtomicU64, Ordering};

use carryforge_netlist::Budget;
use rayon::prelude::*;

use crate::machine::{LONGEST_BLOCK, Machine};
use crate::observer::Recorder;
use crate::{Engine, Lanes, Observer, Patterns, SimError, Stimulus, Tape};

/// Options of a simulation run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SimulationParams {
    /// The vector width.
    pub lanes: Lanes,
    /// Whether to compile to machine code.
    pub engine: Engine,
    /// The time limit, cancellation and progress. Effort and work limits have no meaning here.
    pub budget: Budget,
}

impl SimulationParams {
    /// Sets the vector width.
    #[must_use]
    pub fn with_lanes(self, lanes: Lanes) -> Self {
        Self { lanes, ..self }
    }

    /// Sets the engine.
    #[must_use]
    pub fn with_engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    /// Sets the budget.
    #[must_use]
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }
}

/// Word operations between two looks at the clock, and the least that is worth a task of its own.
const WORK_BETWEEN_POLLS: u64 = 1 << 22;
const STRETCHES_FOR_EACH_THREAD: u64 = 16;

impl Tape {
    /// Applies the patterns, and streams the responses to `observer`. Memory does not grow with the
    /// number of patterns.
    ///
    /// # Errors
    /// If the stimulus does not fit the inputs, or the budget stops the run.
    pub fn run<O: Observer>(
        &self,
        stimulus: Stimulus<'_>,
        observer: O,
        params: &SimulationParams,
    ) -> Result<O, SimError> {
        let patterns = stimulus.pattern_count(self.input_count())?;
        let words = patterns.div_ceil(64);
        let poll_words =
            (WORK_BETWEEN_POLLS / (self.operation_count() as u64 + 1) + 1).next_multiple_of(LONGEST_BLOCK as u64);
        let most_stretches = STRETCHES_FOR_EACH_THREAD * rayon::current_num_threads() as u64;
        let stretch_words = (words / most_stretches + 1).next_multiple_of(poll_words);
        let code = self.code_for(words, params);
        let done = AtomicU64::new(0);

        let run_stretch = |stretch: u64| {
            let mut observer = observer.clone();
            let mut machine = Machine::new(self, code, stimulus, patterns, params.lanes);
            let end = words.min((stretch + 1) * stretch_words);
            for first in (stretch * stretch_words..end).step_by(poll_words as usize) {
                if let Some(reason) = params.budget.interruption() {
                    return Err(SimError::Stopped(reason));
                }
                let last = end.min(first + poll_words);
                machine.run(first..last, &mut |block| observer.observe(block));
                let words_done = done.fetch_add(last - first, Ordering::Relaxed) + last - first;
                params.budget.report("simulation", patterns.min(words_done.saturating_mul(64)), patterns);
            }
            Ok(observer)
        };
        let join = |mut earlier: O, later: O| {
            earlier.join(later);
            Ok(earlier)
        };
        let stretches = words.div_ceil(stretch_words);
        if stretches <= 1 {
            return run_stretch(0);
        }
        (0..stretches).into_par_iter().map(run_stretch).try_reduce_with(join).unwrap_or(Ok(observer))
    }

    /// Applies the patterns, and returns one response for each.
    ///
    /// # Errors
    /// As for [`run`](Self::run), or if the responses exceed [`Patterns::MAX_BITS`].
    pub fn responses(&self, stimulus: Stimulus<'_>, params: &SimulationParams) -> Result<Patterns, SimError> {
        Patterns::check_storable(stimulus.pattern_count(self.input_count())?, self.output_count())?;
        Ok(self.run(stimulus, Recorder(Patterns::new(self.output_count())), params)?.0)
    }
}
