//! Runs a tape over many patterns, on vectors and threads.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use carryforge_netlist::Budget;
use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use crate::kernel::execute;
use crate::observer::Recorder;
use crate::{Lanes, Observer, Patterns, Responses, SimError, Stimulus, Tape};

/// Options of a simulation run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SimulationParams {
    /// The vector width.
    pub lanes: Lanes,
    /// The time limit, cancellation and progress. Effort and work limits have no meaning here.
    pub budget: Budget,
}

impl SimulationParams {
    /// Sets the vector width.
    #[must_use]
    pub fn with_lanes(self, lanes: Lanes) -> Self {
        Self { lanes, ..self }
    }

    /// Sets the budget.
    #[must_use]
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }
}

/// Four vectors an operation hide the cost of decoding it, and keep typical slots in the first cache.
const WORDS_256: usize = 16;
const WORDS_512: usize = 32;
const WORDS_IN_CACHE_LINE: usize = 8;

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
            (WORK_BETWEEN_POLLS / (self.operation_count() as u64 + 1) + 1).next_multiple_of(WORDS_512 as u64);
        let most_stretches = STRETCHES_FOR_EACH_THREAD * rayon::current_num_threads() as u64;
        let stretch_words = (words / most_stretches + 1).next_multiple_of(poll_words);
        let done = AtomicU64::new(0);

        let run_stretch = |stretch: u64| {
            let mut observer = observer.clone();
            let mut machine = Machine::new(self, stimulus, patterns, params.lanes);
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

/// One thread's slots and outputs.
struct Machine<'a> {
    tape: &'a Tape,
    stimulus: Stimulus<'a>,
    patterns: u64,
    level: Level,
    stride: usize,
    memory: Vec<u64>,
}

impl<'a> Machine<'a> {
    fn new(tape: &'a Tape, stimulus: Stimulus<'a>, patterns: u64, lanes: Lanes) -> Self {
        let stride = match lanes.count() {
            64 => 1,
            256 => WORDS_256,
            _ => WORDS_512,
        };
        let memory = vec![0; (tape.program.slots + tape.output_count()) * stride + WORDS_IN_CACHE_LINE];
        Self { tape, stimulus, patterns, level: lanes.level(), stride, memory }
    }

    fn run(&mut self, words: Range<u64>, observe: &mut dyn FnMut(&Responses<'_>)) {
        let Self { tape, stimulus, level, stride, .. } = *self;
        let misalignment = self.memory.as_ptr().align_offset(8 * WORDS_IN_CACHE_LINE).min(WORDS_IN_CACHE_LINE);
        let (slots, outputs) = self.memory[misalignment..].split_at_mut(tape.program.slots * stride);
        let outputs = &mut outputs[..tape.output_count() * stride];

        for first_word in words.step_by(stride) {
            match stride {
                1 => pass::<1>(tape, stimulus, first_word, slots, outputs),
                WORDS_256 => dispatch!(level, _ => pass::<WORDS_256>(tape, stimulus, first_word, slots, outputs)),
                _ => dispatch!(level, _ => pass::<WORDS_512>(tape, stimulus, first_word, slots, outputs)),
            }
            let patterns = (self.patterns - 64 * first_word).min(64 * stride as u64) as usize;
            if !patterns.is_multiple_of(64) {
                outputs.chunks_mut(stride).for_each(|output| output[patterns / 64] &= (1 << (patterns % 64)) - 1);
            }
            observe(&Responses { first_pattern: 64 * first_word, patterns, stride, words: outputs, level });
        }
    }
}

#[inline(always)]
fn pass<const N: usize>(tape: &Tape, stimulus: Stimulus<'_>, first_word: u64, slots: &mut [u64], outputs: &mut [u64]) {
    let outputs = outputs.as_chunks_mut::<N>().0;
    execute::<N>(
        &tape.program.operations,
        slots.as_chunks_mut().0,
        #[inline(always)]
        |input, slot| stimulus.fill(input, first_word, slot),
        #[inline(always)]
        |output, slot, flip| {
            // Through a copy, which the compiler knows not to overlap the output, and so vectorises.
            let mut words = *slot;
            for word in &mut words {
                *word ^= flip;
            }
            outputs[output] = words;
        },
    );
}
