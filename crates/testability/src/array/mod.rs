//! One-dimensional arrays of a cell that is given as a flow table, after Sridhar and Hayes, "A Functional
//! Approach to Testing Bit-Sliced Microprocessors" (1981).
//!
//! The first state and all columns are inputs. All cells' outputs, and the last state, are observed.

mod plan;
mod table;
mod walks;

pub use plan::{ArrayPlan, ArrayWitness};
pub use table::FlowTable;
