use std::ops::{Deref, DerefMut};

const WORDS_IN_CACHE_LINE: usize = 8;

/// Words that start at a cache line, so that no vector among them straddles two.
///
/// ```
/// let words = carryforge_sim::AlignedWords::zeros(12);
/// assert_eq!((words.len(), words.as_ptr() as usize % 64), (12, 0));
/// ```
#[derive(Debug)]
pub struct AlignedWords {
    words: Vec<u64>,
    start: usize,
}

impl AlignedWords {
    /// So many words of 0.
    #[must_use]
    pub fn zeros(count: usize) -> Self {
        let mut words = vec![0u64; count + WORDS_IN_CACHE_LINE];
        let start = words.as_ptr().align_offset(8 * WORDS_IN_CACHE_LINE).min(WORDS_IN_CACHE_LINE);
        words.truncate(start + count);
        Self { words, start }
    }
}

impl Deref for AlignedWords {
    type Target = [u64];

    #[inline(always)]
    fn deref(&self) -> &[u64] {
        &self.words[self.start..]
    }
}

impl DerefMut for AlignedWords {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u64] {
        &mut self.words[self.start..]
    }
}
