use crate::random::{RandomWords, input_key};
use crate::{Patterns, SimError};

/// Which patterns to apply. Exhaustive and random ones are computed where they are needed, and take no
/// memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stimulus<'a> {
    /// All patterns, counting up: in pattern `p`, input `i` is bit `i` of `p`.
    Exhaustive,
    /// Uniform random patterns. A seed gives the same sequence on every machine,
    /// and a shorter run is the start of a longer one.
    Random {
        /// The number of patterns.
        count: u64,
        /// The seed.
        seed: u64,
    },
    /// The given patterns.
    Given(&'a Patterns),
}

impl Stimulus<'_> {
    /// The most inputs that [`Exhaustive`](Self::Exhaustive) enumerates.
    pub const MAX_EXHAUSTIVE_INPUTS: usize = 48;

    /// The values of inputs 0 to 5 over 64 consecutive exhaustive patterns: the lanes whose number has
    /// bit 0 set, bit 1, and so on.
    pub const COUNTING_WORDS: [u64; 6] = [
        0xAAAA_AAAA_AAAA_AAAA,
        0xCCCC_CCCC_CCCC_CCCC,
        0xF0F0_F0F0_F0F0_F0F0,
        0xFF00_FF00_FF00_FF00,
        0xFFFF_0000_FFFF_0000,
        0xFFFF_FFFF_0000_0000,
    ];

    /// The number of patterns for a circuit with that many inputs.
    ///
    /// # Errors
    /// If given patterns have another width, or the inputs are too many to enumerate.
    pub fn pattern_count(&self, inputs: usize) -> Result<u64, SimError> {
        match *self {
            Self::Exhaustive if inputs > Self::MAX_EXHAUSTIVE_INPUTS => {
                Err(SimError::TooManyInputs { inputs, limit: Self::MAX_EXHAUSTIVE_INPUTS })
            }
            Self::Exhaustive => Ok(1 << inputs),
            Self::Random { count, .. } => Ok(count),
            Self::Given(patterns) if patterns.width() == inputs => Ok(patterns.len() as u64),
            Self::Given(patterns) => Err(SimError::PatternWidth { expected: inputs, found: patterns.width() }),
        }
    }

    /// Writes the values of one input, 64 patterns to a word, from pattern `64 * first_word` on. Bits
    /// past the last pattern are unspecified.
    ///
    /// # Panics
    /// If given patterns have no such input.
    #[inline(always)]
    pub fn fill(&self, input: usize, first_word: u64, words: &mut [u64]) {
        match *self {
            Self::Exhaustive if input < 6 => words.fill(Self::COUNTING_WORDS[input]),
            Self::Exhaustive => {
                let shift = (input - 6).min(63);
                for (offset, word) in words.iter_mut().enumerate() {
                    *word = ((first_word + offset as u64) >> shift & 1).wrapping_neg();
                }
            }
            Self::Random { seed, .. } => {
                for (position, word) in (first_word..).zip(words) {
                    [*word] = RandomWords::new(seed, position).of(input_key(input));
                }
            }
            Self::Given(patterns) => {
                for (group, word) in (first_word as usize..).zip(words) {
                    *word = if group < patterns.group_count() { patterns.words(group)[input] } else { 0 };
                }
            }
        }
    }

    /// Like [`fill`](Self::fill) for each input in turn, with a row for each. That is several times as fast.
    ///
    /// # Panics
    /// If given patterns have fewer inputs.
    #[inline(always)]
    pub fn fill_rows<const N: usize>(&self, first_word: u64, rows: &mut [[u64; N]]) {
        let block = self.block(first_word);
        for (input, row) in rows.iter_mut().enumerate() {
            block.fill(input, row);
        }
    }

    #[inline(always)]
    pub(crate) fn block<const N: usize>(&self, first_word: u64) -> Block<'_, N> {
        match *self {
            Self::Random { seed, .. } => Block::Random(RandomWords::new(seed, first_word)),
            other => Block::Other(other, first_word),
        }
    }

    /// Stores the patterns for a circuit with that many inputs.
    ///
    /// # Errors
    /// As for [`pattern_count`](Self::pattern_count), or if they exceed [`Patterns::MAX_BITS`].
    pub fn to_patterns(&self, inputs: usize) -> Result<Patterns, SimError> {
        let count = self.pattern_count(inputs)?;
        Patterns::check_storable(count, inputs)?;
        let mut patterns = Patterns::new(inputs);
        let mut rows = vec![[0]; inputs];
        for group in 0..count.div_ceil(64) {
            self.fill_rows(group, &mut rows);
            patterns.append((count - 64 * group).min(64) as usize, |input| rows[input][0]);
        }
        Ok(patterns)
    }
}

/// `N` words of patterns, with the work that all inputs share already done.
pub(crate) enum Block<'a, const N: usize> {
    Random(RandomWords<N>),
    Other(Stimulus<'a>, u64),
}

impl<const N: usize> Block<'_, N> {
    #[inline(always)]
    pub(crate) fn fill(&self, input: usize, words: &mut [u64; N]) {
        match self {
            Self::Random(random) => *words = random.of(input_key(input)),
            Self::Other(stimulus, first_word) => stimulus.fill(input, *first_word, words),
        }
    }
}

impl<'a> From<&'a Patterns> for Stimulus<'a> {
    fn from(patterns: &'a Patterns) -> Self {
        Self::Given(patterns)
    }
}
