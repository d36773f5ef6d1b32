//! One session, and the accumulator that runs it.

use carryforge_sim::Patterns;
use num_bigint::BigUint;

use crate::words::{number, transpose};

/// A stretch of the test with fixed weights. Bit `i` of the accumulator drives input `i`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Session {
    /// For each input, the value at which it is held, or `None` if it is free.
    pub weights: Vec<Option<bool>>,
    /// What the free bits add at each clock edge. Its other bits do not matter.
    pub increment: Vec<bool>,
    /// The number of patterns.
    pub length: usize,
}

impl Session {
    /// A session with these fields.
    #[must_use]
    pub fn new(weights: Vec<Option<bool>>, increment: Vec<bool>, length: usize) -> Self {
        Self { weights, increment, length }
    }

    /// The clock edges after which the free bits, starting as in `start`, first are as in `vector`. This
    /// takes no simulation: packed together, they are an accumulator of their own.
    ///
    /// Returns `None` if `vector` differs from a held bit, or the increment's lowest free bit is 0.
    ///
    /// ```
    /// use carryforge_bist::weighted::Session;
    /// let session = Session::new(vec![None, Some(true), None], vec![true, false, true], 4);
    /// // The free bits count 0, 3, 2, 1.
    /// assert_eq!(session.time_of(&[false; 3], &[true, true, false]), Some(3u8.into()));
    /// ```
    #[must_use]
    pub fn time_of(&self, start: &[bool], vector: &[bool]) -> Option<BigUint> {
        if self.weights.iter().zip(vector).any(|(weight, &bit)| *weight == Some(!bit)) {
            return None;
        }
        let free = |bits: &[bool]| -> Vec<bool> {
            self.weights.iter().zip(bits).filter(|(weight, _)| weight.is_none()).map(|(_, &bit)| bit).collect()
        };
        let modulus = BigUint::from(1u8) << free(vector).len();
        let distance = number(&free(vector)) + &modulus - number(&free(start)) % &modulus;
        Some(distance * number(&free(&self.increment)).modinv(&modulus)? % modulus)
    }
}

/// The weights of a group of equally wide cubes: an input is held if some cube gives it a value, and none
/// gives it the other.
///
/// ```
/// let cubes = [[Some(true), Some(false), None], [Some(true), Some(true), Some(false)]];
/// assert_eq!(carryforge_bist::weighted::group_weights(&cubes), [Some(true), None, Some(false)]);
/// ```
pub fn group_weights<C: AsRef<[Option<bool>]>>(cubes: &[C]) -> Vec<Option<bool>> {
    let weight = |input: usize| {
        let mut values = cubes.iter().filter_map(|cube| *cube.as_ref().get(input)?);
        values.next().filter(|&first| values.all(|value| value == first))
    };
    (0..cubes.first().map_or(0, |cube| cube.as_ref().len())).map(weight).collect()
}

/// The register `A`, in words of 64 bits. What lies above its width is never read.
#[derive(Clone, Debug)]
pub(super) struct Accumulator(Vec<u64>);

impl Accumulator {
    pub(super) fn new(width: usize) -> Self {
        Self(vec![0; width.div_ceil(64)])
    }

    /// Runs a session, and appends its patterns.
    pub(super) fn run(&mut self, session: &Session, patterns: &mut Patterns) {
        let width = session.weights.len();
        let pack = |bit: &dyn Fn(usize) -> bool| -> Vec<u64> {
            let word =
                |first: usize| (first..width.min(first + 64)).rfold(0, |high, at| high << 1 | u64::from(bit(at)));
            (0..width).step_by(64).map(word).collect()
        };
        let free = pack(&|bit| session.weights[bit].is_none());
        let ones = pack(&|bit| session.weights[bit] == Some(true));
        let addend = pack(&|bit| session.weights[bit].map_or(session.increment[bit], |held| !held));
        let mut blocks = vec![[0; 64]; self.0.len()];
        self.0.iter_mut().zip(free.iter().zip(&ones)).for_each(|(word, (free, ones))| *word = *word & free | ones);

        for first in (0..session.length).step_by(64) {
            let count = (session.length - first).min(64);
            for lane in 0..count {
                let mut carry = false;
                for (at, (word, block)) in self.0.iter_mut().zip(&mut blocks).enumerate() {
                    block[lane] = *word;
                    (*word, carry) = word.carrying_add(addend[at], carry);
                    *word = *word & free[at] | ones[at];
                }
            }
            blocks.iter_mut().for_each(transpose);
            patterns
                .push_words(&blocks.as_flattened()[..width], count)
                .expect("sessions are as wide as their patterns");
        }
    }
}
