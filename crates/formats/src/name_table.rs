//! Hash tables of net names that stay in cache.
//!
//! Tools number their nets, and use them roughly in order. So names that differ only in their last
//! digit get neighbouring buckets, and a table of millions is entered once for ten of them.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasherDefault, DefaultHasher, Hasher};

use rustc_hash::FxHasher;

pub(crate) type NameMap<'s, V> = HashMap<&'s str, V, BuildHasherDefault<NameHasher>>;

/// A set that holds only its names' hashes, and so, very rarely, takes a new name for a known one.
#[derive(Default)]
pub(crate) struct NameFilter(HashSet<u64, BuildHasherDefault<NameHasher>>);

impl NameFilter {
    /// Whether the name is new.
    pub(crate) fn insert(&mut self, name: &str) -> bool {
        self.0.insert(hash::<DefaultHasher>(name.as_bytes()))
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn reserve(&mut self, names: usize) {
        self.0.reserve(names);
    }
}

/// Hashes one name, or passes on a name's hash.
#[derive(Default)]
pub(crate) struct NameHasher(u64);

impl Hasher for NameHasher {
    fn write(&mut self, name: &[u8]) {
        self.0 ^= hash::<FxHasher>(name);
    }

    /// Ignores the terminator that follows a string.
    fn write_u8(&mut self, _: u8) {}

    fn write_u64(&mut self, hash: u64) {
        self.0 ^= hash;
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

fn hash<H: Hasher + Default>(name: &[u8]) -> u64 {
    // As in `n12`, `a[12]` and `_12_`.
    let (stem, digit, closer) = match *name {
        [ref stem @ .., digit @ b'0'..=b'9'] => (stem, digit, 0),
        [ref stem @ .., digit @ b'0'..=b'9', closer @ (b']' | b'_')] => (stem, digit, closer),
        _ => (name, b'0', 1),
    };
    let mut hasher = H::default();
    hasher.write(stem);
    hasher.write_u8(closer);
    // The table takes a bucket from the low bits, and a tag from the top seven.
    hasher.finish().wrapping_add(u64::from(digit - b'0') * (1 << 57 | 1))
}

#[cfg(test)]
mod tests {
    use super::NameFilter;

    #[test]
    fn names_that_differ_only_at_the_end_are_told_apart() {
        let mut filter = NameFilter::default();
        let numbered = (0..120).flat_map(|number| ["", "]", "_", "x"].map(|end| format!("n{number}{end}")));
        let names: Vec<String> = numbered.chain(["", "0", "n", "n]", "n_"].map(String::from)).collect();
        assert!(names.iter().all(|name| filter.insert(name)));
        assert!(!names.iter().any(|name| filter.insert(name)));
    }
}
