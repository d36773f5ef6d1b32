//! And-inverter graphs in the AIGER format, version 1.9, as text (`.aag`) or binary (`.aig`).
//!
//! ```
//! use carryforge_formats::aiger;
//!
//! let netlist = aiger::read("and.aag", b"aag 3 2 0 1 1\n2\n4\n6\n6 2 4\ni0 a\ni1 b\no0 y\n")?;
//! assert_eq!(netlist.evaluate(&[true, true]), [true]);
//! assert_eq!(aiger::read("and.aig", &aiger::write_binary(&netlist))?.gate_count(), 1);
//! # Ok::<(), carryforge_formats::ReadError>(())
//! ```

mod read;
mod write;

pub use read::read;
pub use write::{write_ascii, write_binary};
