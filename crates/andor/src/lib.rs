//! The fastest circuits for And-Or paths under arrival times, and adders built on them.
//!
//! An And-Or path is `t0 & (t1 | (t2 & …))`. Every carry of an adder is one, and so are many
//! critical paths. [`synthesize`] rebuilds it from two-input gates so that its output is as early
//! as the inputs' arrival times allow.
//!
//! ```
//! use carryforge_andor::{Op, Path, SearchParams, synthesize};
//! use carryforge_netlist::{Builder, Time};
//!
//! let path = Path::alternating(Op::And, [14, 12, 1, 5, 0, 4, 6, 12, 9, 10].map(Time::from))?;
//! let outcome = synthesize(&path, &SearchParams::default())?;
//! assert_eq!((outcome.delay, outcome.optimal), (Time::from(15), true)); // the plain chain takes 20
//!
//! let mut builder = Builder::new("path");
//! let inputs = builder.input_bus("t", 10);
//! let outputs = outcome.circuit.instantiate(&mut builder, &inputs)?;
//! builder.output("y", outputs[0]);
//! # Ok::<(), carryforge_andor::AndOrError>(())
//! ```
//!
//! [`Carries`] gives whole adders and comparators, and [`restructure`] speeds up a netlist's
//! critical paths. Times are in levels: a gate takes 1. They may be fractions, and are rounded to
//! a millionth.

mod algorithm1;
mod carries;
mod chain;
mod check;
mod circuit;
mod draft;
mod error;
mod exact;
mod path;
mod programme;
mod reach;
mod restructure;
mod search;
mod sharing;
mod simulator;
mod state;
mod timing;

pub use algorithm1::guaranteed_delay;
pub use carries::{Carries, CarryParams};
pub use check::{Violation, check, check_tails};
pub use circuit::{AndOrCircuit, Gate, NodeId};
pub use error::AndOrError;
pub use path::{MAX_INPUTS, Op, Path};
pub use restructure::{RestructureOutcome, RestructureParams, restructure};
pub use search::{Method, SearchOutcome, SearchParams, synthesize};
pub use simulator::Simulator;
