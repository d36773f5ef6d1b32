//! One thread's part of a run: its memory, and the loop over blocks of patterns.

use std::ops::Range;

use fearless_simd::{Level, dispatch};

use crate::compiled::Compiled;
use crate::kernel::execute;
use crate::stimulus::Block;
use crate::{AlignedWords, Lanes, Responses, Stimulus, Tape};

/// Four vectors an operation hide the cost of decoding it, and keep typical slots in the first cache.
const WORDS_256: usize = 16;
const WORDS_512: usize = 32;
/// The words in a block always divide this.
pub(crate) const LONGEST_BLOCK: usize = WORDS_512;

pub(crate) struct Machine<'a> {
    tape: &'a Tape,
    compiled: Option<&'a Compiled>,
    stimulus: Stimulus<'a>,
    patterns: u64,
    level: Level,
    /// The words in a block.
    stride: usize,
    /// The tape's slots, or the machine code's scratch space.
    slots: AlignedWords,
    /// Only machine code needs its inputs made beforehand.
    inputs: AlignedWords,
    outputs: AlignedWords,
}

impl<'a> Machine<'a> {
    pub(crate) fn new(
        tape: &'a Tape,
        compiled: Option<&'a Compiled>,
        stimulus: Stimulus<'a>,
        patterns: u64,
        lanes: Lanes,
    ) -> Self {
        let stride = match (compiled, lanes.count()) {
            (Some(compiled), _) => compiled.stride,
            (None, 64) => 1,
            (None, 256) => WORDS_256,
            (None, _) => WORDS_512,
        };
        let (slots, inputs) = match compiled {
            Some(compiled) => (compiled.code.scratch_words(), tape.input_count() * compiled.set.words()),
            None => (tape.program.slots * stride, 0),
        };
        let [slots, inputs, outputs] = [slots, inputs, tape.output_count() * stride].map(AlignedWords::zeros);
        Self { tape, compiled, stimulus, patterns, level: lanes.level(), stride, slots, inputs, outputs }
    }

    pub(crate) fn run(&mut self, words: Range<u64>, observe: &mut dyn FnMut(&Responses<'_>)) {
        let Self { level, stride, .. } = *self;
        for first_word in words.step_by(stride) {
            match (self.compiled, stride) {
                (Some(compiled), _) if compiled.set.words() == 4 => {
                    dispatch!(level, _ => self.run_code::<4>(compiled, first_word));
                }
                (Some(compiled), _) => dispatch!(level, _ => self.run_code::<8>(compiled, first_word)),
                (None, 1) => self.interpret::<1>(first_word),
                (None, WORDS_256) => dispatch!(level, _ => self.interpret::<WORDS_256>(first_word)),
                (None, _) => dispatch!(level, _ => self.interpret::<WORDS_512>(first_word)),
            }
            let patterns = (self.patterns - 64 * first_word).min(64 * stride as u64) as usize;
            if !patterns.is_multiple_of(64) {
                self.outputs.chunks_mut(stride).for_each(|output| output[patterns / 64] &= (1 << (patterns % 64)) - 1);
            }
            observe(&Responses { first_pattern: 64 * first_word, patterns, stride, words: &self.outputs, level });
        }
    }

    /// Fills a block of outputs, by one call for each vector of `N` words.
    #[inline(always)]
    fn run_code<const N: usize>(&mut self, compiled: &Compiled, first_word: u64) {
        for offset in (0..self.stride).step_by(N) {
            let (position, rows) = (first_word + offset as u64, self.inputs.as_chunks_mut::<N>().0);
            if let Block::Random(random) = self.stimulus.block(position) {
                for (row, &key) in rows.iter_mut().zip(&compiled.input_keys) {
                    *row = random.of(key);
                    // Keeps the compiler from vectorising across inputs, which costs a transposition.
                    std::hint::black_box(());
                }
            } else {
                self.stimulus.fill_rows(position, rows);
            }
            let outputs = self.outputs.get_mut(offset..).unwrap_or_default();
            compiled.code.run(0, &self.inputs, outputs, &mut self.slots);
        }
    }

    #[inline(always)]
    fn interpret<const N: usize>(&mut self, first_word: u64) {
        let (block, outputs) = (self.stimulus.block(first_word), self.outputs.as_chunks_mut::<N>().0);
        execute::<N>(
            &self.tape.program.operations,
            self.slots.as_chunks_mut().0,
            #[inline(always)]
            |input, slot| block.fill(input, slot),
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
}
