use crate::SimError;

/// A list of equally wide bit patterns, packed 64 to a word, as simulators read them.
///
/// ```
/// use carryforge_sim::Patterns;
///
/// let mut patterns = Patterns::new(2);
/// patterns.push([true, false])?;
/// patterns.push([true, true])?;
/// assert_eq!(patterns.row(1), [true, true]);
/// assert_eq!(patterns.words(0), [0b11, 0b10]); // a word for each column, a bit for each pattern
/// # Ok::<(), carryforge_sim::SimError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Patterns {
    width: usize,
    len: usize,
    /// For each group of 64 patterns, one word a column. Bits past `len` are 0.
    words: Vec<u64>,
}

impl Patterns {
    /// The most bits that a simulation stores: 1 GiB.
    pub const MAX_BITS: u64 = 1 << 33;

    /// An empty list of patterns of `width` bits.
    #[must_use]
    pub fn new(width: usize) -> Self {
        Self { width, len: 0, words: Vec::new() }
    }

    /// Collects rows.
    ///
    /// # Errors
    /// If a row has not `width` bits.
    pub fn from_rows<R: AsRef<[bool]>>(width: usize, rows: impl IntoIterator<Item = R>) -> Result<Self, SimError> {
        let mut patterns = Self::new(width);
        rows.into_iter().try_for_each(|row| patterns.push(row))?;
        Ok(patterns)
    }

    /// The bits in each pattern.
    #[must_use]
    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of patterns.
    #[must_use]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there is no pattern.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Appends a pattern.
    ///
    /// # Errors
    /// If it has not [`width`](Self::width) bits.
    pub fn push(&mut self, row: impl AsRef<[bool]>) -> Result<(), SimError> {
        let row = row.as_ref();
        self.check_width(row.len())?;
        self.append(1, |column| u64::from(row[column]));
        Ok(())
    }

    /// Appends the patterns in the low `count` bits of `words`, which has one word for each column.
    /// A count above 64 is taken as 64.
    ///
    /// # Errors
    /// If there are not [`width`](Self::width) words.
    pub fn push_words(&mut self, words: &[u64], count: usize) -> Result<(), SimError> {
        self.check_width(words.len())?;
        self.append(count.min(64), |column| words[column]);
        Ok(())
    }

    /// Appends all patterns of `other`.
    ///
    /// # Errors
    /// If the widths differ.
    pub fn extend_from(&mut self, other: &Self) -> Result<(), SimError> {
        self.check_width(other.width)?;
        (0..other.group_count()).try_for_each(|group| self.push_words(other.words(group), other.len - 64 * group))
    }

    /// One bit of one pattern.
    ///
    /// # Panics
    /// If either index is out of range.
    #[must_use]
    pub fn get(&self, pattern: usize, column: usize) -> bool {
        assert!(pattern < self.len, "pattern {pattern} of {}", self.len);
        self.words(pattern / 64)[column] >> (pattern % 64) & 1 == 1
    }

    /// Changes one bit of one pattern.
    ///
    /// # Panics
    /// If either index is out of range.
    pub fn set(&mut self, pattern: usize, column: usize, value: bool) {
        if self.get(pattern, column) != value {
            self.words[pattern / 64 * self.width + column] ^= 1 << (pattern % 64);
        }
    }

    /// One pattern.
    ///
    /// # Panics
    /// If the index is out of range.
    #[must_use]
    pub fn row(&self, pattern: usize) -> Vec<bool> {
        assert!(pattern < self.len, "pattern {pattern} of {}", self.len);
        self.words(pattern / 64).iter().map(|word| word >> (pattern % 64) & 1 == 1).collect()
    }

    /// All patterns, in order.
    pub fn rows(&self) -> impl DoubleEndedIterator<Item = Vec<bool>> + ExactSizeIterator + '_ {
        (0..self.len).map(|pattern| self.row(pattern))
    }

    /// The number of groups of 64 patterns. The last may be partly filled.
    #[must_use]
    pub fn group_count(&self) -> usize {
        self.len.div_ceil(64)
    }

    /// The patterns from `64 * group` on, as one word for each column. Bits past the end are 0.
    ///
    /// # Panics
    /// If the group is out of range.
    #[must_use]
    pub fn words(&self, group: usize) -> &[u64] {
        &self.words[group * self.width..(group + 1) * self.width]
    }

    pub(crate) fn check_storable(patterns: u64, width: usize) -> Result<(), SimError> {
        if patterns.saturating_mul(width.max(1) as u64) > Self::MAX_BITS {
            return Err(SimError::TooManyToStore { patterns, width, limit: Self::MAX_BITS });
        }
        Ok(())
    }

    /// Appends up to 64 patterns.
    pub(crate) fn append(&mut self, count: usize, word_of: impl Fn(usize) -> u64) {
        if count == 0 {
            return;
        }
        let (first, shift) = (self.len / 64 * self.width, self.len % 64);
        self.len += count;
        self.words.resize(self.group_count() * self.width, 0);
        for column in 0..self.width {
            let word = word_of(column) & (!0 >> (64 - count));
            self.words[first + column] |= word << shift;
            if shift + count > 64 {
                self.words[first + self.width + column] = word >> (64 - shift);
            }
        }
    }

    fn check_width(&self, found: usize) -> Result<(), SimError> {
        if found == self.width { Ok(()) } else { Err(SimError::PatternWidth { expected: self.width, found }) }
    }
}
