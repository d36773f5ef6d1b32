//! Fault simulation without dropping.

use carryforge_netlist::{Budget, StopReason};
use carryforge_sim::{Responses, SimError, Stimulus};
use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::word::WIDE;
use super::{GradeParams, Machine, by_region};
use crate::{FaultError, FaultId, FaultList};

/// The patterns on which a fault inverts one output.
#[derive(Clone, Copy, Debug)]
pub struct OutputError {
    output: u32,
    words: [u64; WIDE],
}

impl OutputError {
    /// The output's position.
    #[must_use]
    #[inline(always)]
    pub fn output(&self) -> usize {
        self.output as usize
    }

    /// A bit for each pattern, laid out like [`Responses::output`] and padded with zeros. The faulty response is their XOR.
    #[must_use]
    #[inline(always)]
    pub fn words(&self) -> &[u64] {
        &self.words
    }
}

/// Digests every fault's responses as [`FaultList::stream`] computes them.
///
/// Each thread observes a stretch of the patterns, in order, with a clone of the first observer. The
/// clones are then joined in order. Where the stretches and blocks end is unspecified. Methods marked
/// `#[inline(always)]` are compiled for the processor's widest vectors.
pub trait FaultObserver: Clone + Send + Sync {
    /// Takes the next block of good responses, before any fault's errors in it.
    fn observe_good(&mut self, good: &Responses<'_>);

    /// Takes a fault's errors in that block: at least one, on distinct outputs, in any order. Only the
    /// [representative](FaultList::representative) of each class is reported.
    fn observe_fault(&mut self, fault: FaultId, good: &Responses<'_>, errors: &[OutputError]);

    /// Takes in the observer of the patterns that directly follow this one's.
    fn join(&mut self, later: Self);
}

/// The least work, in nodes times vectors, that is worth a thread.
const WORK_FOR_A_THREAD: u64 = 1 << 12;

impl FaultList {
    /// Simulates every fault on every pattern, and streams the responses to `observer`.
    ///
    /// # Errors
    /// If the stimulus does not fit the inputs, or the budget stops the run.
    pub fn stream<O: FaultObserver>(
        &self,
        stimulus: Stimulus<'_>,
        observer: O,
        params: &GradeParams,
    ) -> Result<O, FaultError> {
        let circuit = &self.model.circuit;
        let patterns = stimulus.pattern_count(circuit.inputs)?;
        let (order, level) = (by_region(circuit, &self.classes), Level::new());
        let vectors = patterns.div_ceil(64 * WIDE as u64);
        let stretch = vectors
            .div_ceil(rayon::current_num_threads() as u64)
            .max(1 + WORK_FOR_A_THREAD / (circuit.len() as u64 + 1));

        let run_stretch = |index: u64| {
            let (mut observer, mut machine) = (observer.clone(), Machine::new(circuit, &self.classes));
            for vector in index * stretch..vectors.min((index + 1) * stretch) {
                if let Some(reason) = params.budget.interruption() {
                    return Err(SimError::Stopped(reason).into());
                }
                if index == 0 {
                    params.budget.report("fault simulation", vector, stretch);
                }
                let first_word = vector * WIDE as u64;
                dispatch!(level, _ => self.stream_vector(&mut machine, stimulus, [first_word, patterns], &order, &params.budget, &mut observer)).map_err(FaultError::Stopped)?;
            }
            Ok(observer)
        };
        let join = |mut earlier: O, later: O| {
            earlier.join(later);
            Ok(earlier)
        };
        (0..vectors.div_ceil(stretch)).into_par_iter().map(run_stretch).try_reduce_with(join).unwrap_or(Ok(observer))
    }

    #[inline(always)]
    fn stream_vector(
        &self,
        machine: &mut Machine<'_, WIDE>,
        stimulus: Stimulus<'_>,
        [first_word, total]: [u64; 2],
        order: &[u32],
        budget: &Budget,
        observer: &mut impl FaultObserver,
    ) -> Result<(), StopReason> {
        machine.load(stimulus, first_word, total);
        let outputs: Vec<[u64; WIDE]> =
            (0..self.model.circuit.outputs.len()).map(|output| machine.output(output).0).collect();
        let first_pattern = 64 * first_word;
        let patterns = (total - first_pattern).min(64 * WIDE as u64) as usize;
        let good = Responses::new(first_pattern, patterns, WIDE, outputs.as_flattened());
        observer.observe_good(&good);

        let mut own_errors = Vec::new();
        machine.simulate(
            order,
            false,
            budget,
            #[inline(always)]
            |class, active, errors| {
                own_errors.clear();
                for &(output, error) in errors {
                    if !(error & active).is_zero() {
                        own_errors.push(OutputError { output, words: (error & active).0 });
                    }
                }
                if !own_errors.is_empty() {
                    observer.observe_fault(self.classes[class as usize].representative, &good, &own_errors);
                }
            },
        )
    }
}
