//! Whether an array or a tree of a cell can be tested with a fixed number of patterns, and with which.
//!
//! ```
//! use carryforge_testability::array::FlowTable;
//! use carryforge_testability::CTestable;
//!
//! // A full adder: the state is the carry, and the column holds the two operand bits.
//! let sum = |carry: usize, bits: usize| carry + bits.count_ones() as usize;
//! let adder = FlowTable::new(2, 4, |carry, bits| (sum(carry, bits) / 2, sum(carry, bits) % 2))?;
//! let CTestable::Yes(plan) = adder.c_testable() else { panic!("a ripple adder is C-testable") };
//!
//! let tests = plan.tests(100)?;
//! assert_eq!((tests.patterns.len(), tests.missed), (8, 0));
//! # Ok::<(), carryforge_testability::TestabilityError>(())
//! ```
//!
//! Unless a function says otherwise, the fault model is that one cell computes any other function.
//! Every test set comes with its netlist, and has been graded by the fault simulator.

pub mod array;
pub mod bijective;
mod cell_logic;
mod chain;
mod detectors;
mod error;
mod graded;
mod integer_program;
mod link;
pub mod lookahead;
pub mod network;
pub mod rewrite;
pub mod slices;
mod table_file;
pub mod tree;

pub use error::TestabilityError;
pub use graded::{CTestable, GradedTests, Minimum};
pub use link::{Direction, Link};
