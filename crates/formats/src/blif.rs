//! The Berkeley Logic Interchange Format, as ABC and Yosys write it.
//!
//! ```
//! use carryforge_formats::{Source, blif};
//!
//! let text = ".model vote\n.inputs a b c\n.outputs y\n.names a b c y\n11- 1\n1-1 1\n-11 1\n.end\n";
//! let netlist = blif::read(&Source::new("vote.blif", text), &Default::default())?;
//! assert_eq!(netlist.gate_count(), 1);
//! assert_eq!(blif::write(&netlist), text);
//! # Ok::<(), carryforge_formats::ReadError>(())
//! ```

mod read;
mod write;

pub use read::read;
pub use write::write;
