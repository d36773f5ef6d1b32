//! Executable pages, and the call into them.
//!
//! # Why the call is safe
//!
//! 1. The only bytes that become executable are those of [`Assembly`]. They are written to private pages that
//!    cannot be executed, and which are then made executable and read-only. No page is ever both.
//! 2. A function there is a straight line of the vector instructions in `x86.rs`, then `vzeroupper` and `ret`. It has
//!    no jump, and changes no general register, flag or stack word. The System V convention, which the call uses on
//!    every system, lets a function change all vector registers.
//! 3. The processor has the instructions: `new` checks that for each program.
//! 4. Every memory operand is one of the three arguments plus a constant that is not negative, and needs no alignment.
//!    The one function that makes such operands records how far they reach, and `run` checks the slices against that.
//! 5. Nothing is stored through the first argument. The other two are exclusive borrows, and any bits are a `u64`.
//!
//! None of this rests on the program or the register allocator: a mistake there gives wrong bits, and nothing worse.

use memmap2::{Mmap, MmapMut};

use crate::x86::{Assembly, Function};
use crate::{InstructionSet, JitError, Program};

pub(crate) fn supports(set: InstructionSet) -> bool {
    match set {
        InstructionSet::Avx2 => is_x86_feature_detected!("avx2"),
        InstructionSet::Avx512 => is_x86_feature_detected!("avx512f"),
    }
}

#[derive(Debug)]
pub(crate) struct Executable {
    pages: Mmap,
    functions: Vec<Function>,
}

impl Executable {
    pub(crate) fn new(programs: impl IntoIterator<Item = Program>) -> Result<Self, JitError> {
        let mut assembly = Assembly::new();
        for program in programs {
            if !supports(program.set) {
                return Err(JitError::Unavailable);
            }
            assembly.add(&program)?;
        }
        let (bytes, functions) = assembly.finish();
        let refused = |error: std::io::Error| JitError::Refused(error.to_string());
        let mut pages = MmapMut::map_anon(bytes.len().max(1)).map_err(refused)?;
        pages[..bytes.len()].copy_from_slice(&bytes);
        Ok(Self { pages: pages.make_exec().map_err(refused)?, functions })
    }

    pub(crate) fn scratch_words(&self) -> usize {
        self.functions.iter().map(|function| function.reach[2]).max().unwrap_or(0)
    }

    #[inline]
    #[allow(unsafe_code, reason = "calling generated code is this crate's job")]
    pub(crate) fn run(&self, program: usize, sources: &[u64], targets: &mut [u64], scratch: &mut [u64]) {
        type Entry = unsafe extern "sysv64" fn(*const u64, *mut u64, *mut u64);
        let Function { start, reach } = self.functions[program];
        assert!(sources.len() >= reach[0], "the sources are too short");
        assert!(targets.len() >= reach[1], "the targets are too short");
        assert!(scratch.len() >= reach[2], "the scratch space is too short");
        // SAFETY: `start` is the first byte of a whole function, in pages that live as long as `self`. The top of this
        // file shows that it touches only the three slices, within the lengths just checked.
        unsafe {
            let entry = std::mem::transmute::<*const u8, Entry>(self.pages[start..].as_ptr());
            entry(sources.as_ptr(), targets.as_mut_ptr(), scratch.as_mut_ptr());
        }
    }
}
