//! The four papers on built-in self-test.

mod classes;
mod functional;
mod multiplier;
mod weighted;

use super::Paper;

pub(super) const PAPERS: &[Paper] = &[weighted::PAPER, multiplier::PAPER, functional::PAPER, classes::PAPER];
