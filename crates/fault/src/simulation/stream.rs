//! Fault simulation without dropping.

use std::ops::Range;

use carryforge_netlist::{Budget, StopReason};
use carryforge_sim::{AlignedWords, Engine, Responses, SimError, Stimulus};
use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::cones::Cones;
use super::machine::Goal;
use super::word::{LONG, WIDE, Word};
use super::{GradeParams, Machine, by_region};
use crate::{FaultError, FaultId, FaultList};

/// The patterns on which a fault inverts one output.
#[derive(Clone, Copy, Debug)]
pub struct OutputError {
    words: [u64; LONG],
    /// The words that are in use.
    len: u32,
    output: u32,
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
        &self.words[..self.len as usize]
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

    /// The one output at which a representative's errors are wanted, if not at all of them. A long run then skips
    /// the gates that lead only to the others. This is asked once, before the run.
    fn sole_output(&self, fault: FaultId) -> Option<usize> {
        let _ = fault;
        None
    }
}

/// The least work, in nodes times vectors, that is worth a thread.
const WORK_FOR_A_THREAD: u64 = 1 << 12;

/// From this many patterns on, long blocks repay their memory.
const PATTERNS_FOR_LONG_BLOCKS: u64 = 1 << 13;
/// From this many patterns a thread on, compiling each region's cone repays.
const PATTERNS_FOR_MACHINE_CODE: u64 = 1 << 17;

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
        let sole_outputs = self.classes.iter().map(|class| observer.sole_output(class.representative)).collect();
        let run = Run::new(self, stimulus, sole_outputs, params)?;
        let blocks = run.patterns.div_ceil(64 * run.block_words as u64);
        let stretch = blocks
            .div_ceil(rayon::current_num_threads() as u64)
            .max(1 + WORK_FOR_A_THREAD / (self.model.circuit.len() as u64 + 1));

        let run_stretch = |index: u64| {
            let mut sink = Vectorized { observer: observer.clone(), level: Level::new() };
            run.stretch(index * stretch..blocks.min((index + 1) * stretch), &mut sink)?;
            Ok(sink.observer)
        };
        let join = |mut earlier: O, later: O| {
            earlier.join(later);
            Ok(earlier)
        };
        (0..blocks.div_ceil(stretch)).into_par_iter().map(run_stretch).try_reduce_with(join).unwrap_or(Ok(observer))
    }
}

/// An observer of any type, so that the simulator is not compiled again for each.
trait Sink {
    fn good(&mut self, good: &Responses<'_>);
    fn fault(&mut self, fault: FaultId, good: &Responses<'_>, errors: &[OutputError]);
}

struct Vectorized<O> {
    observer: O,
    level: Level,
}

impl<O: FaultObserver> Sink for Vectorized<O> {
    fn good(&mut self, good: &Responses<'_>) {
        dispatch!(self.level, _ => self.observer.observe_good(good));
    }

    fn fault(&mut self, fault: FaultId, good: &Responses<'_>, errors: &[OutputError]) {
        dispatch!(self.level, _ => self.observer.observe_fault(fault, good, errors));
    }
}

/// What all threads share.
struct Run<'a> {
    list: &'a FaultList,
    stimulus: Stimulus<'a>,
    patterns: u64,
    block_words: usize,
    order: Vec<u32>,
    /// For each class.
    sole_outputs: Vec<Option<usize>>,
    cones: Option<Cones>,
    budget: &'a Budget,
}

/// One thread's memory.
struct Worker<'a, const N: usize> {
    machine: Machine<'a, N>,
    /// The errors that machine code finds, a row for each output of the cone, and its scratch space.
    cone_errors: AlignedWords,
    scratch: AlignedWords,
    /// Room for one fault's errors.
    errors: Vec<OutputError>,
}

impl<'a> Run<'a> {
    fn new(
        list: &'a FaultList,
        stimulus: Stimulus<'a>,
        sole_outputs: Vec<Option<usize>>,
        params: &'a GradeParams,
    ) -> Result<Self, FaultError> {
        let (circuit, budget) = (&list.model.circuit, &params.budget);
        let (patterns, order) = (stimulus.pattern_count(circuit.inputs)?, by_region(circuit, &list.classes));
        let repays = patterns / rayon::current_num_threads() as u64 >= PATTERNS_FOR_MACHINE_CODE;
        let cones = if params.engine == Engine::Compiled || (params.engine == Engine::Auto && repays) {
            Cones::compile(list, &order, &sole_outputs, params).map_err(FaultError::Stopped)?
        } else {
            None
        };
        let block_words = if cones.is_some() || patterns >= PATTERNS_FOR_LONG_BLOCKS { LONG } else { WIDE };
        Ok(Self { list, stimulus, patterns, block_words, order, sole_outputs, cones, budget })
    }

    fn stretch(&self, blocks: Range<u64>, sink: &mut dyn Sink) -> Result<(), FaultError> {
        if self.block_words == LONG {
            self.stretch_of::<LONG>(blocks, sink)
        } else {
            self.stretch_of::<WIDE>(blocks, sink)
        }
    }

    fn stretch_of<const N: usize>(&self, blocks: Range<u64>, sink: &mut dyn Sink) -> Result<(), FaultError> {
        let (circuit, level) = (&self.list.model.circuit, Level::new());
        let mut worker = Worker::<N> {
            machine: Machine::new(circuit, &self.list.classes),
            cone_errors: AlignedWords::zeros(self.cones.as_ref().map_or(0, |_| N * circuit.outputs.len())),
            scratch: AlignedWords::zeros(self.cones.as_ref().map_or(0, Cones::scratch_words)),
            errors: Vec::new(),
        };
        for block in blocks.clone() {
            if let Some(reason) = self.budget.interruption() {
                return Err(SimError::Stopped(reason).into());
            }
            if blocks.start == 0 {
                self.budget.report("fault simulation", block, blocks.end);
            }
            dispatch!(level, _ => self.block(&mut worker, block * N as u64, sink)).map_err(FaultError::Stopped)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn block<const N: usize>(
        &self,
        Worker { machine, cone_errors, scratch, errors }: &mut Worker<'_, N>,
        first_word: u64,
        sink: &mut dyn Sink,
    ) -> Result<(), StopReason> {
        machine.load(self.stimulus, first_word, self.patterns);
        let outputs: Vec<[u64; N]> =
            (0..self.list.model.circuit.outputs.len()).map(|output| machine.output(output).0).collect();
        let patterns = (self.patterns - 64 * first_word).min(64 * N as u64) as usize;
        let good = Responses::new(64 * first_word, patterns, N, outputs.as_flattened());
        sink.good(&good);

        let mut order = &self.order[..];
        while let Some(group) = machine.next_group(&mut order, self.budget)? {
            let Some(lanes) = machine.activate(group) else { continue };
            let compiled =
                self.cones.as_ref().and_then(|cones| cones.run(group, &machine.values, cone_errors, scratch));
            if compiled.is_none() {
                machine.propagate(group, lanes, Goal::EachOutput, u64::MAX);
            }
            for (class, active) in &machine.active {
                let mut own = OwnErrors { errors, count: 0, active, sole_output: self.sole_outputs[*class as usize] };
                if let Some(reached) = compiled {
                    for (&output, words) in reached.iter().zip(cone_errors.as_chunks().0) {
                        own.add(output, words);
                    }
                } else {
                    for (output, lanes) in &machine.errors {
                        own.add(*output, &lanes.0);
                    }
                }
                if own.count > 0 {
                    sink.fault(self.list.classes[*class as usize].representative, &good, &own.errors[..own.count]);
                }
            }
        }
        Ok(())
    }
}

/// Picks one fault's errors out of those of its region.
struct OwnErrors<'a, const N: usize> {
    /// The first `count` are in use. The others are kept, since making one costs as much as filling it.
    errors: &'a mut Vec<OutputError>,
    count: usize,
    active: &'a Word<N>,
    sole_output: Option<usize>,
}

impl<const N: usize> OwnErrors<'_, N> {
    #[inline(always)]
    fn add(&mut self, output: u32, words: &[u64; N]) {
        if self.sole_output.is_some_and(|sole| sole != output as usize) {
            return;
        }
        if self.count == self.errors.len() {
            self.errors.push(OutputError { words: [0; LONG], len: N as u32, output });
        }
        let (error, lanes) = (&mut self.errors[self.count], Word(*words) & *self.active);
        error.output = output;
        error.words[..N].copy_from_slice(&lanes.0);
        self.count += usize::from(!lanes.is_zero());
    }
}
