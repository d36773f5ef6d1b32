//! Stands in for `native.rs` on other processors, and without the feature `native`.

use crate::{InstructionSet, JitError, Program};

pub(crate) fn supports(_: InstructionSet) -> bool {
    false
}

#[derive(Debug)]
pub(crate) enum Executable {}

impl Executable {
    pub(crate) fn new(_: impl IntoIterator<Item = Program>) -> Result<Self, JitError> {
        Err(JitError::Unavailable)
    }

    pub(crate) fn scratch_words(&self) -> usize {
        match *self {}
    }

    pub(crate) fn run(&self, _: usize, _: &[u64], _: &mut [u64], _: &mut [u64]) {
        match *self {}
    }
}
