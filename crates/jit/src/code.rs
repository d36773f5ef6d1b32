use thiserror::Error;

use crate::Program;
use crate::native::Executable;

/// Why there is no machine code. The caller can still interpret its logic.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum JitError {
    /// The instruction set is not [available](crate::InstructionSet::is_available).
    #[error("this processor or this build lacks the instruction set")]
    Unavailable,
    /// A word is out of an instruction's reach.
    #[error("a vector lies more than 2 GiB into its slice")]
    TooFar,
    /// The assembler or the operating system refused, as one does that forbids executable pages.
    #[error("cannot make machine code: {0}")]
    Refused(String),
}

/// Some programs as machine code. Any number of threads can run it at once.
#[derive(Debug)]
pub struct Code(Executable);

impl Code {
    /// Compiles each program, in linear time.
    ///
    /// # Errors
    /// If this machine cannot run one, or a load or a store is too far into its slice.
    pub fn compile(programs: impl IntoIterator<Item = Program>) -> Result<Self, JitError> {
        Executable::new(programs).map(Self)
    }

    /// The words of scratch space that are enough for every program.
    #[must_use]
    pub fn scratch_words(&self) -> usize {
        self.0.scratch_words()
    }

    /// Runs the program with this number once. It is fastest on slices that start at a multiple of 64 bytes.
    ///
    /// # Panics
    /// If there is no such program, or a slice is too short for it.
    #[inline]
    pub fn run(&self, program: usize, sources: &[u64], targets: &mut [u64], scratch: &mut [u64]) {
        self.0.run(program, sources, targets, scratch);
    }
}
