//! Compiles straight-line bitwise logic to vector machine code in memory. The simulators use it for long runs.
//!
//! A [`Program`] reads vectors from one slice, combines them by gates, and writes vectors to another slice.
//!
//! ```
//! use carryforge_jit::{Code, InstructionSet, Program};
//!
//! // There is none on other processors, or without the feature `native`.
//! if let Some(set) = InstructionSet::best() {
//!     let mut program = Program::new(set);
//!     let [a, b, c] = [0, 8, 16].map(|word| program.load(word));
//!     let majority = program.gate(0b1110_1000, [a, b, c]);
//!     program.store(0, !majority);
//!
//!     let code = Code::compile([program])?;
//!     let (sources, mut targets) = ([[0b0011; 8], [0b0101; 8], [0b1001; 8]], [0; 8]);
//!     code.run(0, sources.as_flattened(), &mut targets, &mut vec![0; code.scratch_words()]);
//!     assert_eq!(targets[0], !0b0001);
//! }
//! # Ok::<(), carryforge_jit::JitError>(())
//! ```
//!
//! The feature `native` brings in the assembler, and the only `unsafe` block of Carryforge. Its safety argument
//! is in `native.rs`.

mod code;
mod instruction_set;
mod program;
mod recipes;
mod registers;

cfg_select! {
    all(feature = "native", target_arch = "x86_64") => {
        mod native;
        mod x86;
        #[cfg(test)]
        mod tests;
    }
    _ => {
        mod absent;
        use absent as native;
    }
}

pub use code::{Code, JitError};
pub use instruction_set::InstructionSet;
pub use program::{Program, Value};
