//! Fault simulation of arithmetic blocks and whole data paths, with word operations instead of gates.
//!
//! After Kassab, Mukherjee, Rajski and Tyszer, "Software Accelerated Functional Fault Simulation for
//! Data-Path Architectures" (1995). If a fault changes a full adder's sum by `ds` and its carry by `de`, the
//! block's result changes by `ds + 2 de` times the cell's weight. The cell's inputs follow from the operands,
//! and its faulty outputs from a [`CellTable`].
//!
//! ```
//! use carryforge_bist::functional::{Block, CellTable, Observation, SimulationParams};
//! use carryforge_sim::Stimulus;
//!
//! // Truncation hides faults, and the parity of the lost half shows them again.
//! let (cell, test) = (CellTable::default(), Stimulus::Random { count: 1000, seed: 0 });
//! let detected = |observation| {
//!     Block::multiplier([16, 16], observation, &cell)?.simulate(test, &SimulationParams::default()).map(|found| found.detected())
//! };
//! assert!(detected(Observation::Truncated)? < 6900);
//! assert_eq!(detected(Observation::Xor1)?, 7109);
//! # Ok::<(), carryforge_bist::BistError>(())
//! ```

mod adders;
mod block;
mod circuit;
mod gates;
mod network;
mod program;
mod simulate;
mod table;

pub use self::block::{Block, Observation};
pub use self::circuit::{CircuitGrade, grade_circuit};
pub use self::network::AdderNetwork;
pub use self::program::{Operand, Program, ProgramGrade, ProgramParams};
pub use self::simulate::{Detections, Engine, SimulationParams};
pub use self::table::CellTable;
