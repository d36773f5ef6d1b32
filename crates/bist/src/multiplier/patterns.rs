//! The repetitive-pattern generator.

use carryforge_netlist::{Builder, GateSink, Signal};
use carryforge_signature::Polynomial;
use carryforge_sim::Patterns;

use super::weights::Held;
use crate::BistError;
use crate::error::require;
use crate::logic::{any, bits_for, drive, has_value, increment, register};
use crate::self_test::Source;

/// What steps through a generator's states.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Sequencer {
    /// A counter, from 0 up.
    #[default]
    Counter,
    /// A maximal LFSR, from 1. It is smaller, and never reaches 0.
    Lfsr,
}

/// A small register whose upper bits are repeated across the first operand, and its lower bits across the second.
///
/// ```
/// use carryforge_bist::multiplier::{Repetition, Sequencer};
///
/// let patterns = Repetition::new([3, 2], [2, 1], Sequencer::Counter)?.patterns();
/// assert_eq!(patterns.row(0b011), [true, false, true, true, true]);
/// # Ok::<(), carryforge_bist::BistError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Repetition {
    periods: [usize; 2],
    /// For each input, the bit of the register that drives it.
    taps: Vec<usize>,
    feedback: Option<Polynomial>,
    /// After the last state, the first ones come again, each with these inputs held.
    pub(super) weighted: Vec<Held>,
}

impl Repetition {
    /// The most bits of both periods together.
    pub const MAX_BITS: usize = 20;

    /// A generator for operands of these widths, of which the first comes first in a pattern.
    ///
    /// # Errors
    /// If a width or a period is 0, or the periods are longer than [`MAX_BITS`](Self::MAX_BITS) together.
    pub fn new(widths: [usize; 2], periods: [usize; 2], sequencer: Sequencer) -> Result<Self, BistError> {
        require(widths.iter().all(|&width| width <= 1 << 16), || "an operand has at most 65,536 bits".to_owned())?;
        Self::on_inputs([(0..widths[0]).collect(), (widths[0]..widths[0] + widths[1]).collect()], periods, sequencer)
    }

    pub(super) fn on_inputs(
        operands: [Vec<usize>; 2],
        periods: [usize; 2],
        sequencer: Sequencer,
    ) -> Result<Self, BistError> {
        let (bits, most) = (periods[0].saturating_add(periods[1]), Self::MAX_BITS);
        require(!periods.contains(&0) && bits <= most, || {
            format!("periods are at least 1, and at most {most} together")
        })?;
        let mut taps = Vec::new();
        for (operand, (first, period)) in operands.iter().zip([(periods[1], periods[0]), (0, periods[1])]) {
            require(!operand.is_empty(), || "a multiplier needs two operands".to_owned())?;
            taps.extend(operand.iter().enumerate().map(|(bit, &input)| (input, first + bit % period)));
        }
        taps.sort_unstable();
        require(taps.iter().map(|tap| tap.0).eq(0..taps.len()), || "each input must be in one operand".to_owned())?;
        let feedback = (sequencer == Sequencer::Lfsr).then(|| Polynomial::primitive(bits as u32)).transpose()?;
        Ok(Self { periods, taps: taps.into_iter().map(|tap| tap.1).collect(), feedback, weighted: Vec::new() })
    }

    /// The period of each operand.
    #[must_use]
    pub fn periods(&self) -> [usize; 2] {
        self.periods
    }

    /// For each weighted pattern, the inputs that it holds, with their values. Those patterns follow the last state, and
    /// take their other inputs from the first states again.
    #[must_use]
    pub fn weighted(&self) -> &[Vec<(usize, bool)>] {
        &self.weighted
    }

    fn states(&self) -> Vec<u64> {
        let count = 1 << (self.periods[0] + self.periods[1]);
        match self.feedback {
            Some(lfsr) => std::iter::successors(Some(1), |&state| Some(lfsr.times_x(state))).take(count - 1).collect(),
            None => (0..count as u64).collect(),
        }
    }

    /// One pattern for each state, in order, and then the weighted ones.
    #[must_use]
    pub fn patterns(&self) -> Patterns {
        let mut patterns = Patterns::new(self.taps.len());
        for states in self.states().chunks(64) {
            let column = |&tap: &usize| states.iter().rfold(0, |later, state| later << 1 | state >> tap & 1);
            let words: Vec<u64> = self.taps.iter().map(column).collect();
            patterns.push_words(&words, states.len()).expect("there is a word for each tap");
        }
        for (at, held) in self.weighted.iter().enumerate() {
            let mut row = patterns.row(at);
            for &(input, value) in held {
                row[input] = value;
            }
            patterns.push(row).expect("it is a row of these patterns");
        }
        patterns
    }

    pub(super) fn source(&self) -> Result<Source, BistError> {
        let states = self.states();
        let mut builder = Builder::new("generator");
        let test = builder.input("test");
        let stored = register(&mut builder, "state", self.periods[0] + self.periods[1]);
        let done = register(&mut builder, "finished", 1)[0];
        // An LFSR keeps its bit 0 inverted, so that clearing the register gives the state 1.
        let recode = |builder: &mut Builder, mut word: Vec<_>| {
            word[0] = if self.feedback.is_some() { builder.not(word[0]) } else { word[0] };
            word
        };
        let state = recode(&mut builder, stored.clone());
        let next = match self.feedback {
            Some(lfsr) => lfsr.step(&mut builder, &state),
            None => increment(&mut builder, &state),
        };
        let (next, valid) = (recode(&mut builder, next), builder.not(done));
        drive(&mut builder, test, Some(valid), &stored, &next);
        let is_last = has_value(&mut builder, &state, |bit| states[states.len() - 1] >> bit & 1 == 1);
        let mut pattern: Vec<Signal> = self.taps.iter().map(|&tap| state[tap]).collect();
        let mut ends = is_last;
        if !self.weighted.is_empty() {
            let again = register(&mut builder, "weighted", 1)[0];
            let next = builder.or(again, is_last);
            drive(&mut builder, test, None, &[again], &[next]);
            // A counter's first states differ in their low bits.
            let told_by = if self.feedback.is_some() { &state[..] } else { &state[..bits_for(self.weighted.len())] };
            let select = |&value: &u64| {
                let is_now = has_value(&mut builder, told_by, |bit| value >> bit & 1 == 1);
                builder.and(again, is_now)
            };
            let selects: Vec<Signal> = states[..self.weighted.len()].iter().map(select).collect();
            for (input, bit) in pattern.iter_mut().enumerate() {
                let [set, reset] = [true, false].map(|value| {
                    let holders = self.weighted.iter().zip(&selects).filter(|(held, _)| held.contains(&(input, value)));
                    any(&mut builder, &holders.map(|(_, &select)| select).collect::<Vec<_>>())
                });
                let (raised, stays) = (builder.or(*bit, set), builder.not(reset));
                *bit = builder.and(raised, stays);
            }
            ends = selects[selects.len() - 1];
        }
        let finishes = builder.or(done, ends);
        drive(&mut builder, test, None, &[done], &[finishes]);
        builder.output_bus("pattern", &pattern);
        builder.output("valid", valid);
        builder.output("done", done);
        let cycles = states.len() + self.weighted.len();
        Ok(Source { circuit: builder.finish()?.simplified(), patterns: self.patterns(), cycles })
    }
}
