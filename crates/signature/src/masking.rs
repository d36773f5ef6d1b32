//! Exact masking, by fault simulation without dropping.

use carryforge_fault::{FaultId, FaultList, FaultObserver, GradeParams, OutputError, Responses};
use carryforge_netlist::Budget;
use carryforge_sim::{Observer, Stimulus};

use crate::compactor::{Absorber, xor_all};
use crate::{Compactor, OnesCount, Signature, SignatureError, Stretch};

/// A good circuit's signature, and the faults that leave it as it is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Masking {
    /// The signature without faults.
    pub signature: Signature,
    /// The faults that change some response, but not the signature.
    pub masked: Vec<FaultId>,
    /// The faults that change no response to these patterns.
    pub undetectable: Vec<FaultId>,
}

/// What a fault does to a signature.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fate {
    Undetectable,
    Masked,
    Caught,
}

impl Masking {
    /// `fate` is asked once for each class of faults.
    pub(crate) fn new(
        faults: &FaultList,
        signature: Signature,
        mut fate: impl FnMut(FaultId) -> Result<Fate, SignatureError>,
    ) -> Result<Self, SignatureError> {
        let mut fates = vec![Fate::Caught; faults.len()];
        for id in faults.ids().filter(|&id| faults.representative(id) == id) {
            fates[id.index()] = fate(id)?;
        }
        let with = |wanted| faults.ids().filter(|&id| fates[faults.representative(id).index()] == wanted).collect();
        Ok(Self { signature, masked: with(Fate::Masked), undetectable: with(Fate::Undetectable) })
    }
}

/// Finds exactly which faults a compactor masks under some patterns.
///
/// # Errors
/// If the stimulus does not fit the inputs, or the budget stops the run.
pub fn masking<C: Compactor>(
    faults: &FaultList,
    stimulus: Stimulus<'_>,
    compactor: &C,
    budget: &Budget,
) -> Result<Masking, SignatureError> {
    let patterns = stimulus.pattern_count(faults.netlist().inputs().len())?;
    let mut open: Vec<FaultId> = faults.ids().filter(|&id| faults.representative(id) == id).collect();
    if compactor.separates_outputs() && !compactor.merges_outputs() && patterns >= PATTERNS_FOR_SCREENING {
        open = screen(faults, open, stimulus, compactor, budget)?;
    }
    let mut tracker = track(&faults.subset(open.iter().copied()), stimulus, compactor, budget)?;
    let signature = compactor.finish(&tracker.good.states, patterns);
    Masking::new(faults, signature.clone(), |id| {
        Ok(open.binary_search(&id).map_or(Fate::Caught, |position| tracker.fate(position, &signature, patterns)))
    })
}

/// A test this long repays a trial run, and a second pass for the few faults that the first leaves.
const PATTERNS_FOR_SCREENING: u64 = 1 << 16;
const TRIAL_PATTERNS: u64 = 4096;

/// Follows each fault to only one output, which a trial has shown it to reach. Returns the faults that are not
/// caught there, in order.
fn screen<C: Compactor>(
    faults: &FaultList,
    open: Vec<FaultId>,
    stimulus: Stimulus<'_>,
    compactor: &C,
    budget: &Budget,
) -> Result<Vec<FaultId>, SignatureError> {
    let (netlist, trial) = (faults.netlist(), Stimulus::Random { count: TRIAL_PATTERNS, seed: 0 });
    let trial = track(&faults.subset(open.iter().copied()), trial, &OnesCount, budget)?;
    let (mut screened, mut sole_outputs, mut left) = (Vec::new(), Vec::new(), Vec::new());
    for (id, reached) in open.into_iter().zip(&trial.faulty) {
        // The earliest output tends to have the fewest gates before it, and to serve the fault's neighbours too.
        let changed = reached.iter().filter(|&&(output, count)| count != trial.good.states[output]);
        match changed.map(|&(output, _)| output).min_by_key(|&output| netlist.outputs()[output]) {
            Some(output) => {
                screened.push(id);
                sole_outputs.push(output);
            }
            None => left.push(id),
        }
    }
    let patterns = stimulus.pattern_count(netlist.inputs().len())?;
    let mut tracker = track_at(&faults.subset(screened.iter().copied()), sole_outputs, stimulus, compactor, budget)?;
    let signature = compactor.finish(&tracker.good.states, patterns);
    for (position, id) in screened.into_iter().enumerate() {
        if tracker.fate(position, &signature, patterns) != Fate::Caught {
            left.push(id);
        }
    }
    left.sort_unstable();
    Ok(left)
}

pub(crate) fn track<'a, C: Compactor>(
    faults: &FaultList,
    stimulus: Stimulus<'_>,
    compactor: &'a C,
    budget: &Budget,
) -> Result<Tracker<'a, C>, SignatureError> {
    track_at(faults, Vec::new(), stimulus, compactor, budget)
}

fn track_at<'a, C: Compactor>(
    faults: &FaultList,
    sole_outputs: Vec<usize>,
    stimulus: Stimulus<'_>,
    compactor: &'a C,
    budget: &Budget,
) -> Result<Tracker<'a, C>, SignatureError> {
    let good = Absorber::new(compactor, faults.netlist().outputs().len());
    let tracker = Tracker {
        before: good.states.clone(),
        error_of: vec![None; good.states.len()],
        good,
        sole_outputs,
        faulty: vec![Vec::new(); faults.len()],
        tracked: Vec::new(),
        is_behind: vec![false; faults.len()],
        block: (0, 0),
        block_words: Vec::new(),
        scratch: Vec::new(),
    };
    let mut tracker = faults.stream(stimulus, tracker, &GradeParams::default().with_budget(budget.clone()))?;
    tracker.catch_up();
    Ok(tracker)
}

/// A fault has a state of its own only for the outputs that it has reached.
pub(crate) struct Tracker<'a, C: Compactor> {
    pub(crate) good: Absorber<'a, C>,
    pub(crate) faulty: Vec<Vec<(usize, C::State)>>,
    /// The one output to which each fault is followed. Empty means all.
    sole_outputs: Vec<usize>,
    /// The good states before the current block.
    before: Vec<C::State>,
    /// The faults with states, and which of them have not yet absorbed the current block.
    tracked: Vec<usize>,
    is_behind: Vec<bool>,
    /// The current block's first pattern and length, and the good words of each stream.
    block: (u64, usize),
    block_words: Vec<u64>,
    error_of: Vec<Option<usize>>,
    scratch: Vec<u64>,
}

impl<C: Compactor> Clone for Tracker<'_, C> {
    fn clone(&self) -> Self {
        Self {
            good: self.good.clone(),
            faulty: self.faulty.clone(),
            sole_outputs: self.sole_outputs.clone(),
            before: self.before.clone(),
            tracked: self.tracked.clone(),
            is_behind: self.is_behind.clone(),
            block: self.block,
            block_words: self.block_words.clone(),
            error_of: self.error_of.clone(),
            scratch: Vec::new(),
        }
    }
}

impl<C: Compactor> Tracker<'_, C> {
    /// What became of a fault, once the run is over.
    fn fate(&mut self, fault: usize, signature: &Signature, patterns: u64) -> Fate {
        let (own, good, compactor) = (&mut self.faulty[fault], &mut self.good.states, self.good.compactor);
        if own.is_empty() {
            return Fate::Undetectable;
        }
        let is_masked = compactor.keeps_signature(good, own, patterns).unwrap_or_else(|| {
            own.iter_mut().for_each(|(stream, state)| std::mem::swap(&mut good[*stream], state));
            let faulty = compactor.finish(good, patterns);
            own.iter_mut().for_each(|(stream, state)| std::mem::swap(&mut good[*stream], state));
            faulty == *signature
        });
        if is_masked { Fate::Masked } else { Fate::Caught }
    }

    /// Gives the current block's good bits to the faults that had no error in it.
    #[inline(always)]
    fn catch_up(&mut self) {
        let ((first_pattern, len), stride) = (self.block, self.block.1.div_ceil(64));
        for &fault in &self.tracked {
            if std::mem::take(&mut self.is_behind[fault]) {
                for (stream, state) in &mut self.faulty[fault] {
                    let words = &self.block_words[*stream * stride..][..stride];
                    self.good.compactor.absorb(state, Stretch { first_pattern, len, words });
                }
            }
        }
    }
}

impl<C: Compactor> FaultObserver for Tracker<'_, C> {
    #[inline(always)]
    fn observe_good(&mut self, good: &Responses<'_>) {
        self.catch_up();
        self.tracked.iter().for_each(|&fault| self.is_behind[fault] = true);
        self.before.clone_from(&self.good.states);
        self.block = (good.first_pattern(), good.pattern_count());
        let outputs = || (0..good.output_count()).map(|output| good.output(output));
        self.good.absorb(good.first_pattern(), good.pattern_count(), outputs());
        self.block_words.clone_from(&self.good.merged);
        if !self.good.compactor.merges_outputs() {
            outputs().for_each(|words| self.block_words.extend_from_slice(words));
        }
    }

    #[inline(always)]
    fn observe_fault(&mut self, fault: FaultId, _: &Responses<'_>, errors: &[OutputError]) {
        let (compactor, own) = (self.good.compactor, &mut self.faulty[fault.index()]);
        let ((first_pattern, len), stride) = (self.block, self.block.1.div_ceil(64));
        if own.is_empty() {
            self.tracked.push(fault.index());
        }
        self.is_behind[fault.index()] = false;
        if compactor.merges_outputs() {
            own.resize_with(1, || (0, self.before[0].clone()));
            xor_all(&mut self.scratch, len, errors.iter().map(OutputError::words).chain([&self.block_words[..]]));
            return compactor.absorb(&mut own[0].1, Stretch { first_pattern, len, words: &self.scratch });
        }

        errors.iter().enumerate().for_each(|(index, error)| self.error_of[error.output()] = Some(index));
        self.scratch.resize(stride, 0);
        let mut position = 0;
        let mut unseen = errors.iter().map(OutputError::output);
        loop {
            if position == own.len() {
                let Some(stream) = unseen.find(|&stream| self.error_of[stream].is_some()) else { break };
                own.push((stream, self.before[stream].clone()));
            }
            let (stream, state) = &mut own[position];
            let mut words = &self.block_words[*stream * stride..][..stride];
            if let Some(index) = self.error_of[*stream].take() {
                for ((faulty, good), error) in self.scratch.iter_mut().zip(words).zip(errors[index].words()) {
                    *faulty = good ^ error;
                }
                words = &self.scratch;
            }
            compactor.absorb(state, Stretch { first_pattern, len, words });
            position += 1;
        }
    }

    fn sole_output(&self, fault: FaultId) -> Option<usize> {
        self.sole_outputs.get(fault.index()).copied()
    }

    fn join(&mut self, mut later: Self) {
        self.catch_up();
        later.catch_up();
        for (own, theirs) in self.faulty.iter_mut().zip(&later.faulty) {
            theirs.iter().enumerate().for_each(|(index, (stream, _))| self.error_of[*stream] = Some(index));
            for (stream, state) in own.iter_mut() {
                let next = self.error_of[*stream].take().map_or(&later.good.states[*stream], |index| &theirs[index].1);
                self.good.compactor.join(state, next);
            }
            for (stream, next) in theirs.iter().filter(|(stream, _)| self.error_of[*stream].take().is_some()) {
                self.good.compactor.join(&mut own.push_mut((*stream, self.good.states[*stream].clone())).1, next);
            }
        }
        self.good.join(later.good);
    }
}
