//! The four papers on built-in self-test.

use super::Paper;

pub(super) const PAPERS: &[Paper] = &[];
