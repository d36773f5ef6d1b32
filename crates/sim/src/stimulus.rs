use crate::{Patterns, SimError};

/// Which patterns to apply. Exhaustive and random ones are computed where they are needed, and take no
/// memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stimulus<'a> {
    /// All patterns, counting up: in pattern `p`, input `i` is bit `i` of `p`.
    Exhaustive,
    /// Uniform random patterns. A seed gives the same sequence on every machine and in every release,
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

pub(crate) const GOLDEN_GAMMA: u64 = 0x9E37_79B9_7F4A_7C15;

/// The output function of SplitMix64 (Steele, Lea and Flood, "Fast splittable pseudorandom number
/// generators", 2014). As it needs no state, any thread can compute any word.
#[inline(always)]
pub(crate) fn mix(mut x: u64) -> u64 {
    x = (x ^ (x >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    x ^ (x >> 31)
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
                let stream = mix(mix(seed).wrapping_add((input as u64 + 1).wrapping_mul(GOLDEN_GAMMA)));
                let first = stream.wrapping_add(first_word.wrapping_mul(GOLDEN_GAMMA));
                for (offset, word) in words.iter_mut().enumerate() {
                    *word = mix(first.wrapping_add((offset as u64).wrapping_mul(GOLDEN_GAMMA)));
                }
            }
            Self::Given(patterns) => {
                for (group, word) in (first_word as usize..).zip(words) {
                    *word = if group < patterns.group_count() { patterns.words(group)[input] } else { 0 };
                }
            }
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
        for group in 0..count.div_ceil(64) {
            patterns.append((count - 64 * group).min(64) as usize, |input| {
                let mut word = [0];
                self.fill(input, group, &mut word);
                word[0]
            });
        }
        Ok(patterns)
    }
}

impl<'a> From<&'a Patterns> for Stimulus<'a> {
    fn from(patterns: &'a Patterns) -> Self {
        Self::Given(patterns)
    }
}
