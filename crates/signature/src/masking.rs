//! Exact masking, by fault simulation without dropping.

use carryforge_fault::{FaultId, FaultList, FaultObserver, GradeParams, OutputError, Responses};
use carryforge_netlist::Budget;
use carryforge_sim::{Observer, Stimulus};

use crate::compactor::{Absorber, xor_all};
use crate::{Compactor, Signature, SignatureError, Stretch};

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
    let tracker = track(faults, stimulus, compactor, budget)?;
    let signature = compactor.finish(&tracker.good.states, patterns);
    let mut states = tracker.good.states.clone();
    Masking::new(faults, signature.clone(), |id| {
        let own = &tracker.faulty[id.index()];
        if own.is_empty() {
            return Ok(Fate::Undetectable);
        }
        own.iter().for_each(|(stream, state)| states[*stream].clone_from(state));
        let is_masked = compactor.finish(&states, patterns) == signature;
        own.iter().for_each(|&(stream, _)| states[stream].clone_from(&tracker.good.states[stream]));
        Ok(if is_masked { Fate::Masked } else { Fate::Caught })
    })
}

pub(crate) fn track<'a, C: Compactor>(
    faults: &FaultList,
    stimulus: Stimulus<'_>,
    compactor: &'a C,
    budget: &Budget,
) -> Result<Tracker<'a, C>, SignatureError> {
    let good = Absorber::new(compactor, faults.netlist().outputs().len());
    let tracker = Tracker {
        before: good.states.clone(),
        error_of: vec![None; good.states.len()],
        good,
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
