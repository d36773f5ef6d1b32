use fearless_simd::{Level, dispatch};

use crate::Patterns;
use crate::stimulus::{GOLDEN_GAMMA, mix};

/// The responses to a run of consecutive patterns, 64 to a word.
#[derive(Clone, Copy, Debug)]
pub struct Responses<'a> {
    pub(crate) first_pattern: u64,
    pub(crate) patterns: usize,
    /// The distance between the words of one output and those of the next.
    pub(crate) stride: usize,
    pub(crate) words: &'a [u64],
    pub(crate) level: Level,
}

impl<'a> Responses<'a> {
    /// Takes `words` that hold one output after another, `stride` words apart. Their bits past the last
    /// pattern must be 0.
    ///
    /// # Panics
    /// If `first_pattern` is no multiple of 64, or `stride` is 0, too small for the patterns, or no divisor of
    /// the number of words.
    #[must_use]
    pub fn new(first_pattern: u64, patterns: usize, stride: usize, words: &'a [u64]) -> Self {
        assert!(first_pattern.is_multiple_of(64), "a block starts at a word");
        assert!(stride >= patterns.div_ceil(64).max(1) && words.len().is_multiple_of(stride), "the stride must fit");
        Self { first_pattern, patterns, stride, words, level: Level::new() }
    }

    /// The number of the first pattern: a multiple of 64.
    #[must_use]
    pub fn first_pattern(&self) -> u64 {
        self.first_pattern
    }

    /// The number of patterns: a multiple of 64, except in the last block of a run.
    #[must_use]
    pub fn pattern_count(&self) -> usize {
        self.patterns
    }

    /// The bits in a response.
    #[must_use]
    pub fn output_count(&self) -> usize {
        self.words.len() / self.stride
    }

    /// The values of one output. Bits past the last pattern are 0.
    ///
    /// # Panics
    /// If there is no such output.
    #[must_use]
    #[inline(always)]
    pub fn output(&self, output: usize) -> &'a [u64] {
        &self.words[output * self.stride..][..self.patterns.div_ceil(64)]
    }
}

/// Digests the responses of [`Tape::run`](crate::Tape::run) as they are computed.
///
/// Each thread observes a stretch of the patterns, in order, with a clone of the first observer. The
/// clones are then joined in order. Where the stretches and blocks end is unspecified.
///
/// ```
/// use carryforge_sim::{Responses, Observer};
///
/// #[derive(Clone, Default)]
/// struct Ones(u64);
///
/// impl Observer for Ones {
///     fn observe(&mut self, block: &Responses<'_>) {
///         self.0 += block.output(0).iter().map(|word| u64::from(word.count_ones())).sum::<u64>();
///     }
///     fn join(&mut self, later: Self) {
///         self.0 += later.0;
///     }
/// }
/// # use carryforge_netlist::{Builder, GateSink};
/// # let mut builder = Builder::new("any");
/// # let x = builder.input_bus("x", 10);
/// # let y = builder.gate(carryforge_netlist::GateKind::Or, &x);
/// # builder.output("y", y);
/// # let or_of_ten = carryforge_sim::Tape::new(&builder.finish()?);
/// let ones = or_of_ten.run(carryforge_sim::Stimulus::Exhaustive, Ones(0), &Default::default())?;
/// assert_eq!(ones.0, 1023);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Observer: Clone + Send + Sync {
    /// Takes the next block of responses.
    fn observe(&mut self, block: &Responses<'_>);

    /// Takes in the observer of the patterns that directly follow this one's.
    fn join(&mut self, later: Self);
}

/// A 64-bit hash of every response bit and its place. It is the same in every release.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Checksum(u64);

impl Checksum {
    /// The hash.
    #[must_use]
    pub fn value(self) -> u64 {
        self.0
    }
}

impl Observer for Checksum {
    fn observe(&mut self, block: &Responses<'_>) {
        self.0 = self.0.wrapping_add(dispatch!(block.level, _ => hash_block(block)));
    }

    fn join(&mut self, later: Self) {
        self.0 = self.0.wrapping_add(later.0);
    }
}

/// A sum of one hash for each word, so that it does not depend on how the patterns were split.
#[inline(always)]
fn hash_block(block: &Responses<'_>) -> u64 {
    let outputs = block.output_count() as u64;
    let step = outputs.wrapping_mul(GOLDEN_GAMMA);
    let mut sum = 0u64;
    for output in 0..outputs {
        let mut place =
            (block.first_pattern / 64).wrapping_mul(step).wrapping_add((output + 1).wrapping_mul(GOLDEN_GAMMA));
        for &word in block.output(output as usize) {
            sum = sum.wrapping_add(mix(word ^ place));
            place = place.wrapping_add(step);
        }
    }
    sum
}

/// Keeps every response.
#[derive(Clone)]
pub(crate) struct Recorder(pub(crate) Patterns);

impl Observer for Recorder {
    fn observe(&mut self, block: &Responses<'_>) {
        for word in 0..block.patterns.div_ceil(64) {
            self.0.append((block.patterns - 64 * word).min(64), |output| block.output(output)[word]);
        }
    }

    fn join(&mut self, later: Self) {
        self.0.extend_from(&later.0).expect("recorders of one run are equally wide");
    }
}
