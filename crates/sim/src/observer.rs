use fearless_simd::{Level, dispatch};

use crate::Patterns;
use crate::random::{GOLDEN_GAMMA, mix};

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

/// A 64-bit hash of every response bit and its place. It is the same on every machine.
///
/// Responses that differ have the same hash about once in 2^32 times at worst. It is no proof of equality.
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

/// The words of each output that are hashed side by side.
const HASHED_TOGETHER: usize = 8;

/// A sum of one hash for each word, so that it does not depend on how the patterns were split.
#[inline(always)]
fn hash_block(block: &Responses<'_>) -> u64 {
    let words = block.patterns.div_ceil(64);
    let (whole, mut sum) = (words - words % HASHED_TOGETHER, 0u64);
    for start in (0..whole).step_by(HASHED_TOGETHER) {
        sum = sum.wrapping_add(hash_columns::<HASHED_TOGETHER>(block, start));
    }
    for start in whole..words {
        sum = sum.wrapping_add(hash_columns::<1>(block, start));
    }
    sum
}

/// Hashes `N` words of each output. Each word is XORed with a key of its place, and gives the product of its halves,
/// as in the hash NH (Black, Halevi, Krawczyk, Krovetz and Rogaway, "UMAC", 1999). That is one vector multiplication.
/// The word is added as well, since a half may be 0.
#[inline(always)]
fn hash_columns<const N: usize>(block: &Responses<'_>, start: usize) -> u64 {
    let (mut keys, mut sums) = ([0u64; N], [0u64; N]);
    for (key, position) in keys.iter_mut().zip(block.first_pattern / 64 + start as u64..) {
        *key = mix((position + 1).wrapping_mul(GOLDEN_GAMMA));
    }
    for output in block.words.chunks_exact(block.stride) {
        let words = &output[start..start + N];
        for at in 0..N {
            let keyed = words[at] ^ keys[at];
            sums[at] = sums[at].wrapping_add((keyed & 0xFFFF_FFFF) * (keyed >> 32)).wrapping_add(keyed);
            keys[at] = keys[at].wrapping_add(GOLDEN_GAMMA);
        }
    }
    sums.iter().fold(0, |all, &sum| all.wrapping_add(sum))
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
